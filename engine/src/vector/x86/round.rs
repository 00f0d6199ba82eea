//! One round of a loop as steps on single vectors, in which every value is written once.
//!
//! A round takes several vectors, each some steps behind the one before. The processor then always has
//! independent work at hand, and its one divider is never asked for several results at once.

use std::collections::HashMap;

use inforce_math::rates::{MONTHLY_GROWTH, MONTHLY_PROBABILITY, Monthly};

use super::Width;
use crate::vector::code::{Area, FOLD, Instruction, Op, Place};

/// An index into [`Round::homes`].
pub(super) type Value = usize;

/// Where a vector is in memory. Offsets count lanes from where the area's pointer stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Home {
    Lanes {
        area: Area,
        offset: usize,
    },
    Uniform {
        area: Area,
        offset: usize,
    },
    /// The bits of a number that the code brings along.
    Literal(u64),
    /// A slot for a register that is set aside.
    Spill(usize),
}

impl Home {
    pub fn is_uniform(self) -> bool {
        matches!(self, Self::Uniform { .. } | Self::Literal(_))
    }
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Compute {
        op: Op,
        result: Value,
    },
    /// `displaced` is the value that was there.
    Store {
        home: Home,
        displaced: Option<Value>,
    },
    /// Takes a margin, a conversion's argument and its result. If the margin shows a lane that the short formula
    /// does not suit, the result is put right where it stands.
    Mend(Op),
}

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub kind: Kind,
    values: [Value; 3],
    arity: usize,
}

impl Step {
    fn new(kind: Kind, inputs: &[Value]) -> Self {
        Self { kind, values: [0, 1, 2].map(|at| inputs.get(at).copied().unwrap_or(0)), arity: inputs.len() }
    }

    pub fn inputs(&self) -> &[Value] {
        &self.values[..self.arity]
    }
}

pub(super) struct Round {
    /// Each vector's steps. A step that a vector does without is `None`, so that all keep their places.
    vectors: Vec<Vec<Option<Step>>>,
    /// Where each value is when the round starts, if it is read from memory.
    pub homes: Vec<Option<Home>>,
}

impl Round {
    pub fn new(code: &[Instruction], uniform: &[Area], width: Width, lanes: usize) -> Self {
        let (homes, steps, contents) = Default::default();
        let mut builder = Builder { uniform, width, homes, steps, contents };
        let mut vectors = Vec::new();
        // The vectors that add to the same part of a folded sum go together, and only the last stores it.
        for part in (0..FOLD).step_by(width.lanes()) {
            for start in (part..lanes).step_by(FOLD) {
                code.iter()
                    .for_each(|instruction| builder.instruction(instruction, start, start + FOLD >= lanes));
                vectors.push(std::mem::take(&mut builder.steps));
            }
        }
        Self { vectors, homes: builder.homes }
    }

    /// The steps in running order. `abreast` vectors keep pace and share their uniform values, and about
    /// `ranks` of those are under way at a time.
    pub fn staggered(&self, abreast: usize, ranks: usize) -> Vec<Step> {
        let lag = self.vectors[0].len().div_ceil(ranks).max(1);
        let mut steps = Vec::new();
        for time in 0..self.vectors[0].len() + lag * self.vectors.len() {
            for (rank, at) in self.vectors.chunks(abreast).zip((0..=time).rev().step_by(lag)) {
                steps.extend(rank.iter().filter_map(|vector| *vector.get(at)?));
            }
        }
        steps
    }
}

pub(super) fn formula(conversion: Op) -> &'static Monthly {
    if conversion == Op::MonthlyGrowth { &MONTHLY_GROWTH } else { &MONTHLY_PROBABILITY }
}

/// The value that a place stands for, and the one that its memory really holds.
struct Content {
    latest: Value,
    stored: Option<Value>,
}

struct Builder<'a> {
    uniform: &'a [Area],
    width: Width,
    homes: Vec<Option<Home>>,
    steps: Vec<Option<Step>>,
    contents: HashMap<Home, Content>,
}

impl Builder<'_> {
    fn instruction(&mut self, instruction: &Instruction, start: usize, ends_fold: bool) {
        let &Instruction { op, target, keep, .. } = instruction;
        let mut inputs = [0; 3];
        for (value, &place) in inputs.iter_mut().zip(&instruction.inputs) {
            *value = self.read(self.home(place, start));
        }
        let value = match op {
            Op::Copy => inputs[0],
            Op::MonthlyProbability | Op::MonthlyGrowth => self.conversion(op, inputs[0]),
            _ => self.compute(op, &inputs[..instruction.inputs.len()]),
        };
        let home = self.home(target, start);
        let content = self.contents.entry(home).or_insert(Content { latest: value, stored: None });
        content.latest = value;
        if keep {
            let store =
                || Step::new(Kind::Store { home, displaced: content.stored.replace(value) }, &[value]);
            self.steps.push((ends_fold || target.area != Area::FoldedSums).then(store));
        }
    }

    fn home(&self, place: Place, start: usize) -> Home {
        let (area, offset) = (place.area, place.offset());
        if self.uniform.contains(&area) {
            return Home::Uniform { area, offset };
        }
        Home::Lanes { area, offset: offset + if area == Area::FoldedSums { start % FOLD } else { start } }
    }

    fn read(&mut self, home: Home) -> Value {
        let content = self.contents.entry(home).or_insert_with(|| {
            self.homes.push(Some(home));
            Content { latest: self.homes.len() - 1, stored: Some(self.homes.len() - 1) }
        });
        content.latest
    }

    fn literal(&mut self, number: f64) -> Value {
        self.read(Home::Literal(number.to_bits()))
    }

    fn compute(&mut self, op: Op, inputs: &[Value]) -> Value {
        let result = self.homes.len();
        self.homes.push(None);
        self.steps.push(Some(Step::new(Kind::Compute { op, result }, inputs)));
        result
    }

    /// The short formulas of [`inforce_math::rates`].
    fn conversion(&mut self, op: Op, x: Value) -> Value {
        let formula = formula(op);
        let [low, high, one] = [formula.low, formula.high, 1.0].map(|number| self.literal(number));
        let below = (op == Op::MonthlyProbability).then(|| self.compute(Op::Subtract, &[high, x]));
        let ratio = self.ratio(formula, below.unwrap_or(x));
        // AVX-512 tests both ends of the range in one comparison, and AVX2 the signs of two differences.
        let mut margin = if formula.low == 0.0 { x } else { self.compute(Op::Subtract, &[x, low]) };
        if self.width == Width::Avx2 {
            let below = below.unwrap_or_else(|| self.compute(Op::Subtract, &[high, x]));
            margin = self.compute(Op::Or, &[margin, below]);
        }
        let result = match op {
            Op::MonthlyGrowth => self.compute(Op::MultiplyAdd, &[x, ratio, one]),
            _ => self.compute(Op::Multiply, &[x, ratio]),
        };
        self.steps.push(Some(Step::new(Kind::Mend(op), &[margin, x, result])));
        result
    }

    /// Horner's rule on both polynomials in turns.
    fn ratio(&mut self, formula: &Monthly, x: Value) -> Value {
        let [lead, second, first] =
            [formula.top[0], formula.top[1], formula.bottom[0]].map(|c| self.literal(c));
        let mut top = self.compute(Op::MultiplyAdd, &[lead, x, second]);
        let mut bottom = self.compute(Op::Add, &[x, first]);
        for (&above, &below) in formula.top[2..].iter().zip(&formula.bottom[1..]) {
            let [above, below] = [above, below].map(|number| self.literal(number));
            top = self.compute(Op::MultiplyAdd, &[top, x, above]);
            bottom = self.compute(Op::MultiplyAdd, &[bottom, x, below]);
        }
        self.compute(Op::Divide, &[top, bottom])
    }
}

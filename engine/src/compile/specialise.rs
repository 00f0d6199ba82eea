//! Specialises a kernel's instructions for one signature, at any step but the first.
//!
//! A choice that the signature settles becomes its taken side, and a test for a fault goes where the operands are too
//! tame to have one. No result changes but for the sign of a zero, which no result shows.

use foldhash::HashMap;

use super::branches::SOUND;
use super::instruction::{Opcode, Operand, VirtualInstruction};
use super::signature::{Condition, FIRST_GATE, Signature, TAME};
use crate::vector::{ALL_ONES, Area, Conversion, Function, Op, Place, Test};

/// What is known of a value in every lane.
#[derive(Clone, Copy, PartialEq)]
enum Fact {
    Bits(u64),
    /// It is finite, and its size is at most 2 to this power.
    Within(i32),
    Nothing,
}

const ZERO: Fact = Fact::Bits(0);
const ONES: Fact = Fact::Bits(ALL_ONES.to_bits());
const SIGN: Fact = Fact::Bits((-0f64).to_bits());

impl Fact {
    fn within(power: Option<i32>) -> Self {
        power
            .filter(|&power| power < f64::MAX_EXP - 1)
            .map_or(Self::Nothing, |power| Self::Within(power.max(f64::MIN_EXP)))
    }

    fn power(self) -> Option<i32> {
        match self {
            Self::Bits(bits) => {
                f64::from_bits(bits).is_finite().then_some((bits >> 52 & 0x7ff) as i32 - 1022)
            }
            Self::Within(power) => Some(power),
            Self::Nothing => None,
        }
    }
}

/// What a kernel's instructions are specialised with, whatever the signature.
#[derive(Debug)]
pub(super) struct Setting {
    pub conditions: Vec<Condition>,
    /// The rows that are sound unless the first gate holds, and whether each is a mask.
    pub sound: Vec<(Place, bool)>,
    /// The rows of [`Area::Constants`]. Zero and a mask that holds are among them.
    pub constants: Vec<f64>,
    pub uniform: Vec<Area>,
}

/// The instructions, each at its old index and with its guard still to be inferred. `wide` has a bit for each kind of
/// [`Conversion`] that is to take any rate with no fix-up.
pub(super) fn specialise(
    instructions: &[VirtualInstruction],
    setting: &Setting,
    signature: Signature,
    wide: usize,
) -> Vec<VirtualInstruction> {
    let fact =
        |condition: &Condition| match (signature.holds & condition.bit, signature.fails & condition.bit) {
            (0, _) if condition.is_mask => ZERO,
            (0, _) => Fact::Within(TAME),
            (_, 0) if condition.is_mask => ONES,
            _ => Fact::Nothing,
        };
    let sound = setting
        .sound
        .iter()
        .filter(|_| signature.holds & FIRST_GATE == 0)
        .map(|&(place, is_mask)| (place, if is_mask { ZERO } else { Fact::Within(SOUND) }));
    let given =
        setting.conditions.iter().map(|condition| (condition.place, fact(condition))).chain(sound).collect();
    let mut specialiser = Specialiser { setting, given, wide, instructions: Vec::new(), facts: Vec::new() };
    instructions.iter().for_each(|instruction| specialiser.push(instruction.clone()));
    specialiser.instructions
}

struct Specialiser<'a> {
    setting: &'a Setting,
    given: HashMap<Place, Fact>,
    wide: usize,
    instructions: Vec<VirtualInstruction>,
    /// Of each instruction's result.
    facts: Vec<Fact>,
}

/// What an operation comes to.
enum Outcome {
    /// The input at this position.
    Input(usize),
    Computed(Fact),
}

impl Specialiser<'_> {
    fn push(&mut self, mut instruction: VirtualInstruction) {
        let is_uniform = |input: &Operand| matches!(input, Operand::Place(place) if self.setting.uniform.contains(&place.area));
        let is_wide = |conversion: Conversion| self.wide >> conversion as usize & 1 == 1;
        instruction.opcode = match instruction.opcode {
            Opcode::Op(Op::MonthlyProbability) if is_wide(Conversion::Probability) => {
                Opcode::Op(Op::AnyMonthlyProbability)
            }
            Opcode::Op(Op::MonthlyGrowth)
                if is_wide(Conversion::Growth) && !is_uniform(&instruction.inputs[0]) =>
            {
                Opcode::Call { function: Function::Growth, memo: None }
            }
            other => other,
        };
        let is_call = matches!(instruction.opcode, Opcode::Call { .. });
        instruction.inputs.iter_mut().for_each(|input| *input = self.source(*input, is_call));

        let mut fact = Fact::Nothing;
        if let Opcode::Op(op) = instruction.opcode {
            let facts =
                [0, 1, 2].map(|at| instruction.inputs.get(at).map_or(ZERO, |&input| self.fact(input)));
            let copied;
            (fact, copied) = match outcome(op, facts, instruction.target.is_some()) {
                Outcome::Input(position) => (facts[position], Some(instruction.inputs[position])),
                Outcome::Computed(fact) => (fact, self.constant(fact)),
            };
            if let Some(copied) = copied {
                (instruction.opcode, instruction.inputs) = (Opcode::Op(Op::Copy), vec![copied]);
            }
        }
        if let Some(target) = instruction.target {
            let is_idle = instruction.opcode == Opcode::Op(Op::Copy)
                && self.first_source(instruction.inputs[0]) == Operand::Place(target);
            instruction.guard = instruction.guard.take().filter(|_| !is_idle).and_then(|tests| {
                let open = |test: &Test| self.passes(*test).is_none();
                tests
                    .iter()
                    .all(|&test| self.passes(test) != Some(false))
                    .then(|| tests.into_iter().filter(open).collect())
            });
            // Its row may hold what an earlier step left.
            fact = Fact::Nothing;
        }
        self.instructions.push(instruction);
        self.facts.push(fact);
    }

    fn passes(&self, test: Test) -> Option<bool> {
        let Test::Mask { place, holds } = test else { return Some(false) };
        let Fact::Bits(bits) = self.fact(Operand::Place(place)) else { return None };
        Some((bits != 0) == holds)
    }

    fn fact(&self, input: Operand) -> Fact {
        match input {
            Operand::Result(index) => self.facts[index],
            Operand::Place(Place { area: Area::Constants, row }) => {
                Fact::Bits(self.setting.constants[row].to_bits())
            }
            Operand::Place(place) => self.given.get(&place).copied().unwrap_or(Fact::Nothing),
        }
    }

    /// The row of a constant that a fact amounts to.
    fn constant(&self, fact: Fact) -> Option<Operand> {
        let Fact::Bits(bits) = fact else { return None };
        let row = self.setting.constants.iter().position(|constant| constant.to_bits() == bits)?;
        Some(Operand::Place(Place { area: Area::Constants, row }))
    }

    /// What an input is a plain copy of.
    fn copy_of(&self, input: Operand) -> Option<Operand> {
        let Operand::Result(index) = input else { return None };
        let instruction = &self.instructions[index];
        (instruction.opcode == Opcode::Op(Op::Copy) && instruction.target.is_none())
            .then(|| instruction.inputs[0])
    }

    fn first_source(&self, input: Operand) -> Operand {
        std::iter::successors(Some(input), |&input| self.copy_of(input)).last().unwrap_or(input)
    }

    /// Copy propagation: what a copy was made from, unless that is overwritten within the step, or is no row and a row
    /// is needed. An instruction that never runs leaves its row as it was.
    fn source(&self, input: Operand, needs_row: bool) -> Operand {
        if let Operand::Result(index) = input
            && let VirtualInstruction { target: Some(row), guard: None, .. } = self.instructions[index]
        {
            return Operand::Place(row);
        }
        let will_do = |original: &Operand| match *original {
            Operand::Result(producer) => self.instructions[producer].target.is_none(),
            Operand::Place(place) => {
                place.area != Area::State && !(needs_row && self.setting.uniform.contains(&place.area))
            }
        };
        self.copy_of(input).filter(will_do).unwrap_or(input)
    }
}

/// An operation that `is_sum` multiplies by nothing but a deflator, which is finite.
fn outcome(op: Op, [a, b, c]: [Fact; 3], is_sum: bool) -> Outcome {
    use Outcome::{Computed, Input};
    let (x, y, z) = (a.power(), b.power(), c.power());
    let greater = |p: Option<i32>, q: Option<i32>| Some(p?.max(q?));
    let sum = |p, q| greater(p, q).map(|power| power + 1);
    let product = x.zip(y).map(|(x, y)| x + y);
    match (op, a, b) {
        (Op::Copy, ..) => Input(0),
        (Op::Gather(..), ..) => Computed(Fact::Nothing),
        (_, Fact::Bits(a), Fact::Bits(b)) if let Fact::Bits(c) = c => {
            Computed(Fact::Bits(op.apply(f64::from_bits(a), f64::from_bits(b), f64::from_bits(c)).to_bits()))
        }
        (Op::Select | Op::And, ONES, _) | (Op::Or | Op::Xor | Op::AndNot | Op::Add, ZERO, _) => Input(1),
        (Op::Select, ZERO, _) => Input(2),
        (Op::Select, _, Fact::Bits(_)) if b == c => Input(1),
        (Op::And, _, ONES) | (Op::Or | Op::Xor | Op::Add | Op::Subtract, _, ZERO) => Input(0),
        (Op::And, ZERO, _) | (Op::And | Op::AndNot, _, ZERO) => Computed(ZERO),
        (Op::Or, ONES, _) | (Op::Or, _, ONES) => Computed(ONES),
        (Op::Multiply, ZERO, _) | (Op::Multiply, _, ZERO) if product.is_some() => Computed(ZERO),
        (Op::MultiplyAdd, ZERO, _) if is_sum => Input(2),
        (Op::LessOrEqual, _, Fact::Bits(limit))
            if f64::from_bits(limit) >= 1.0 && x.zip(y).is_some_and(|(x, y)| x < y) =>
        {
            Computed(ONES)
        }
        (Op::Taint, ..) if y.is_some() => Input(0),
        (Op::Unordered, ..) if product.is_some() => Computed(ZERO),
        _ => Computed(Fact::within(match op {
            Op::Add | Op::Subtract => sum(x, y),
            Op::Multiply => product,
            Op::MultiplyAdd => sum(product, z),
            Op::Min | Op::Max => greater(x, y),
            Op::Floor | Op::RoundEven => greater(x, Some(0)),
            Op::Select => greater(y, z),
            // Clearing bits makes no number larger.
            Op::And => x.or(y),
            Op::AndNot => y,
            Op::Xor if b == SIGN => x,
            _ => None,
        })),
    }
}

//! One iteration of an unrolled loop as instructions on single vectors, in static single assignment form.
//!
//! An iteration interleaves several vectors, each some instructions behind the one before. The processor then
//! always has independent work at hand, and its one divider is never asked for several results at once.

use foldhash::HashMap;
use inforce_math::rates::{MONTHLY_GROWTH, MONTHLY_PROBABILITY, Monthly, OF_HALVINGS};

use super::width::Width;
use crate::table::SHORTEST_ARRAY;
use crate::vector::code::{Area, FOLD, Instruction, Place};
use crate::vector::context::KernelContext;
use crate::vector::operation::{Conversion, Op};

/// A value that has no register yet: an index into [`Iteration::addresses`].
pub(super) type VirtualRegister = usize;

/// Where a vector is in memory. Offsets count lanes from where the area's pointer stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Address {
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
    /// A spill slot.
    Spill(usize),
}

impl Address {
    pub fn is_uniform(self) -> bool {
        matches!(self, Self::Uniform { .. } | Self::Literal(_))
    }
}

/// Where an array is, and whether it is short enough to be read as two vectors.
#[derive(Clone, Copy, Debug)]
pub(super) struct Array {
    pub address: usize,
    pub is_short: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Effect {
    /// Takes indexes that are within the array, or any for a short one.
    Gather {
        array: Array,
        result: VirtualRegister,
    },
    Compute {
        op: Op,
        result: VirtualRegister,
    },
    /// `displaced` is the value that was there.
    Store {
        address: Address,
        displaced: Option<VirtualRegister>,
    },
    /// Takes a margin, a conversion's argument and its result. The margin shows whether a lane's argument is
    /// outside the short formula's range. If one is, a slow path corrects the result in its register.
    FixUp(Conversion),
}

#[derive(Clone, Copy)]
pub(super) struct VectorInstruction {
    pub effect: Effect,
    values: [VirtualRegister; 3],
    arity: usize,
}

impl VectorInstruction {
    fn new(effect: Effect, inputs: &[VirtualRegister]) -> Self {
        Self { effect, values: [0, 1, 2].map(|at| inputs.get(at).copied().unwrap_or(0)), arity: inputs.len() }
    }

    pub fn inputs(&self) -> &[VirtualRegister] {
        &self.values[..self.arity]
    }
}

pub(super) struct Iteration {
    /// Each vector's instructions. One that a vector does without is `None`, so that all keep their places.
    vectors: Vec<Vec<Option<VectorInstruction>>>,
    /// Where each value is when the iteration starts, if it is read from memory.
    pub addresses: Vec<Option<Address>>,
}

impl Iteration {
    pub fn new(code: &[Instruction], context: &KernelContext, width: Width, lanes: usize) -> Self {
        let (addresses, instructions, contents) = Default::default();
        let mut expander = Expander { context, width, addresses, instructions, contents };
        let mut vectors = Vec::new();
        // The vectors that add to the same part of a folded sum go together, and only the last stores it.
        for part in (0..FOLD).step_by(width.lanes()) {
            for start in (part..lanes).step_by(FOLD) {
                code.iter()
                    .for_each(|instruction| expander.instruction(instruction, start, start + FOLD >= lanes));
                vectors.push(std::mem::take(&mut expander.instructions));
            }
        }
        Self { vectors, addresses: expander.addresses }
    }

    /// The instructions in running order. A bundle of `lockstep` vectors keeps pace and shares its uniform
    /// values, and about `depth` bundles are in flight at a time.
    pub fn interleaved(&self, lockstep: usize, depth: usize) -> Vec<VectorInstruction> {
        let lag = self.vectors[0].len().div_ceil(depth).max(1);
        let mut instructions = Vec::new();
        for time in 0..self.vectors[0].len() + lag * self.vectors.len() {
            for (bundle, at) in self.vectors.chunks(lockstep).zip((0..=time).rev().step_by(lag)) {
                instructions.extend(bundle.iter().filter_map(|vector| *vector.get(at)?));
            }
        }
        instructions
    }
}

pub(super) fn formula(conversion: Conversion) -> &'static Monthly {
    match conversion {
        Conversion::Probability => &MONTHLY_PROBABILITY,
        Conversion::Growth => &MONTHLY_GROWTH,
    }
}

/// The value that a place stands for, and the one that its memory really holds.
struct Content {
    latest: VirtualRegister,
    stored: Option<VirtualRegister>,
}

struct Expander<'a> {
    context: &'a KernelContext,
    width: Width,
    addresses: Vec<Option<Address>>,
    instructions: Vec<Option<VectorInstruction>>,
    contents: HashMap<Address, Content>,
}

impl Expander<'_> {
    fn instruction(&mut self, instruction: &Instruction, start: usize, ends_fold: bool) {
        let &Instruction { op, target, is_live_out, .. } = instruction;
        let mut inputs = [0; 3];
        for (value, &place) in inputs.iter_mut().zip(&instruction.inputs) {
            *value = self.read(self.address(place, start));
        }
        let value = match op {
            Op::Copy => inputs[0],
            Op::Gather(table, part) => self.gather(self.context.tables[table].array(part), inputs[0]),
            Op::AnyMonthlyProbability => self.any_probability(inputs[0]),
            Op::Taint => {
                let zero = self.literal(0.0);
                self.compute(Op::MultiplyAdd, &[inputs[1], zero, inputs[0]])
            }
            Op::MonthlyProbability => self.conversion(Conversion::Probability, inputs[0]),
            Op::MonthlyGrowth => self.conversion(Conversion::Growth, inputs[0]),
            _ => self.compute(op, &inputs[..instruction.inputs.len()]),
        };
        let address = self.address(target, start);
        let content = self.contents.entry(address).or_insert(Content { latest: value, stored: None });
        content.latest = value;
        if is_live_out {
            let store = || {
                VectorInstruction::new(
                    Effect::Store { address, displaced: content.stored.replace(value) },
                    &[value],
                )
            };
            self.instructions.push((ends_fold || target.area != Area::FoldedSums).then(store));
        }
    }

    fn address(&self, place: Place, start: usize) -> Address {
        let (area, offset) = (place.area, place.offset());
        if self.context.uniform.contains(&area) {
            return Address::Uniform { area, offset };
        }
        Address::Lanes { area, offset: offset + if area == Area::FoldedSums { start % FOLD } else { start } }
    }

    fn read(&mut self, address: Address) -> VirtualRegister {
        let content = self.contents.entry(address).or_insert_with(|| {
            self.addresses.push(Some(address));
            Content { latest: self.addresses.len() - 1, stored: Some(self.addresses.len() - 1) }
        });
        content.latest
    }

    fn literal(&mut self, number: f64) -> VirtualRegister {
        self.read(Address::Literal(number.to_bits()))
    }

    fn compute(&mut self, op: Op, inputs: &[VirtualRegister]) -> VirtualRegister {
        let result = self.addresses.len();
        self.addresses.push(None);
        self.instructions.push(Some(VectorInstruction::new(Effect::Compute { op, result }, inputs)));
        result
    }

    fn gather(&mut self, array: &[f64], mut index: VirtualRegister) -> VirtualRegister {
        assert!(array.len().is_power_of_two() && array.len() >= SHORTEST_ARRAY);
        let is_short = self.width == Width::Avx512 && array.len() == SHORTEST_ARRAY;
        if !is_short {
            let within = self.literal(f64::from_bits(array.len() as u64 - 1));
            index = self.compute(Op::And, &[index, within]);
        }
        let (array, result) =
            (Array { address: array.as_ptr().expose_provenance(), is_short }, self.addresses.len());
        self.addresses.push(None);
        self.instructions.push(Some(VectorInstruction::new(Effect::Gather { array, result }, &[index])));
        result
    }

    /// [`inforce_math::per_step`] as it takes a probability above a half, which gives the same bits for one below.
    fn any_probability(&mut self, q: VirtualRegister) -> VirtualRegister {
        let [zero, half, one, mantissa] =
            [0.0, 0.5, 1.0, f64::from_bits((1 << 52) - 1)].map(|number| self.literal(number));
        let survival = self.compute(Op::Subtract, &[one, q]);
        let left = self.compute(Op::Min, &[survival, half]);
        let place = self.compute(Op::Exponent, &[left]);
        let of_halvings = self.gather(&OF_HALVINGS, place);
        let fraction = self.compute(Op::And, &[left, mantissa]);
        let scaled = self.compute(Op::Or, &[fraction, half]);
        let rest = self.compute(Op::Subtract, &[one, scaled]);
        let rest = self.compute(Op::Min, &[rest, q]);
        let least = self.compute(Op::Min, &[survival, q]);
        let outside = self.compute(Op::Less, &[least, zero]);
        let rest = self.compute(Op::Or, &[rest, outside]);

        let below = self.compute(Op::Subtract, &[half, rest]);
        let ratio = self.ratio(&MONTHLY_PROBABILITY, below);
        let of_rest = self.compute(Op::Multiply, &[rest, ratio]);
        let kept = self.compute(Op::Subtract, &[one, of_halvings]);
        self.compute(Op::MultiplyAdd, &[of_rest, kept, of_halvings])
    }

    /// The short formulas of [`inforce_math::rates`].
    fn conversion(&mut self, conversion: Conversion, x: VirtualRegister) -> VirtualRegister {
        let formula = formula(conversion);
        let [low, high, one] = [formula.low, formula.high, 1.0].map(|number| self.literal(number));
        let below = (conversion == Conversion::Probability).then(|| self.compute(Op::Subtract, &[high, x]));
        let ratio = self.ratio(formula, below.unwrap_or(x));
        // AVX-512 tests both ends of the range in one comparison, and AVX2 the signs of two differences.
        let mut margin = if formula.low == 0.0 { x } else { self.compute(Op::Subtract, &[x, low]) };
        if self.width == Width::Avx2 {
            let below = below.unwrap_or_else(|| self.compute(Op::Subtract, &[high, x]));
            margin = self.compute(Op::Or, &[margin, below]);
        }
        let result = match conversion {
            Conversion::Growth => self.compute(Op::MultiplyAdd, &[x, ratio, one]),
            Conversion::Probability => self.compute(Op::Multiply, &[x, ratio]),
        };
        self.instructions.push(Some(VectorInstruction::new(Effect::FixUp(conversion), &[margin, x, result])));
        result
    }

    /// Horner's rule on both polynomials in turns.
    fn ratio(&mut self, formula: &Monthly, x: VirtualRegister) -> VirtualRegister {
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

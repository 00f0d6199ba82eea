//! What a kernel can compute, and the result of each in one lane, which every backend must give to the bit.

use inforce_formula::program::{Binary, Unary};
use inforce_math::{growth, per_step};

use crate::table::{LinkedTable, Part};

/// Declares [`Op`] and the list of its plain variants, so that the self-test of generated code misses none.
macro_rules! operations {
    ($($(#[$doc:meta])* $op:ident,)*) => {
        /// An operation that is done within a loop; nearly all are one instruction. Comparisons give a mask.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Op {
            $($(#[$doc])* $op,)*
            /// The entry of a table's array that the lowest bits of `a` choose.
            Gather(usize, Part),
        }

        #[cfg(target_arch = "x86_64")]
        impl Op {
            pub const ALL: &[Self] = &[$(Self::$op,)*];
        }
    };
}

operations! {
    Copy,
    Sqrt,
    Floor,
    RoundEven,
    Add,
    Subtract,
    Multiply,
    Divide,
    /// The second operand when either is NaN or both are zero; likewise `Max`.
    Min,
    Max,
    Less,
    LessOrEqual,
    Equal,
    NotEqual,
    /// Whether either operand is NaN.
    Unordered,
    And,
    /// `!a & b`
    AndNot,
    Or,
    Xor,
    /// `b` where the mask `a` holds, else `c`.
    Select,
    /// `a × b + c`, rounded once. No formula's own multiplication and addition are fused.
    MultiplyAdd,
    /// `a`, but a NaN where `b` is not finite: `b × 0 + a`.
    Taint,
    /// `per_step` and `growth` in a monthly projection.
    MonthlyProbability,
    MonthlyGrowth,
    /// The same as `MonthlyProbability`, by a longer formula that needs no fix-up.
    AnyMonthlyProbability,
    /// The bits of `a` from its exponent up, as a whole number.
    Exponent,
}

impl Op {
    /// The number of operands.
    #[cfg(target_arch = "x86_64")]
    pub fn arity(self) -> usize {
        use Op::*;
        match self {
            Copy | Sqrt | Floor | RoundEven | Exponent | Gather(..) => 1,
            MonthlyProbability | AnyMonthlyProbability | MonthlyGrowth => 1,
            Add | Subtract | Multiply | Divide | Min | Max | And | AndNot | Or | Xor => 2,
            Less | LessOrEqual | Equal | NotEqual | Unordered | Taint => 2,
            Select | MultiplyAdd => 3,
        }
    }

    /// The result in one lane. Operands that the operation lacks are ignored. A gather has [`gather`] instead.
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64, c: f64) -> f64 {
        let mask = |holds: bool| f64::from_bits(u64::from(holds).wrapping_neg());
        let (x, y) = (a.to_bits(), b.to_bits());
        match self {
            Self::Copy => a,
            Self::Sqrt => a.sqrt(),
            Self::Floor => a.floor(),
            Self::RoundEven => a.round_ties_even(),
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Min if a < b => a,
            Self::Max if a > b => a,
            Self::Min | Self::Max => b,
            Self::Less => mask(a < b),
            Self::LessOrEqual => mask(a <= b),
            Self::Equal => mask(a == b),
            Self::NotEqual => mask(a != b),
            Self::Unordered => mask(a.is_nan() | b.is_nan()),
            Self::And => f64::from_bits(x & y),
            Self::AndNot => f64::from_bits(!x & y),
            Self::Or => f64::from_bits(x | y),
            Self::Xor => f64::from_bits(x ^ y),
            Self::Select => f64::from_bits(x & y | !x & c.to_bits()),
            Self::MultiplyAdd => a.mul_add(b, c),
            Self::Taint => b * 0.0 + a,
            Self::Exponent => f64::from_bits(x >> 52),
            Self::Gather(..) => unreachable!("a gather needs its array"),
            Self::MonthlyProbability | Self::AnyMonthlyProbability => per_step(a, 12),
            Self::MonthlyGrowth => growth(a, 12),
        }
    }

    /// About how long it occupies the processor, in simple operations.
    pub fn cost(self) -> usize {
        match self {
            Self::Copy => 0,
            Self::Gather(..) => 8,
            Self::Divide => 12,
            Self::AnyMonthlyProbability => 40,
            Self::Sqrt | Self::MonthlyProbability | Self::MonthlyGrowth => 20,
            Self::Floor | Self::RoundEven => 2,
            _ if self.is_comparison() => 2,
            _ => 1,
        }
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Less | Self::LessOrEqual | Self::Equal | Self::NotEqual | Self::Unordered)
    }

    /// Whether it takes several times as long as an addition.
    pub fn is_slow(self) -> bool {
        self.cost() > 2
    }
}

/// A gather in one lane. The array's length is a power of two.
#[inline(always)]
pub(super) fn gather(array: &[f64], index: f64) -> f64 {
    array[index.to_bits() as usize & (array.len() - 1)]
}

/// The operations that turn an annual rate into a monthly one. Each has a short formula for a range of rates,
/// and a fix-up for the lanes outside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Conversion {
    Probability,
    Growth,
}

/// A slow function, which is called on whole rows between loops.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    Exp,
    Ln,
    Power,
    PerStep,
    Growth,
    Lookup(usize),
}

impl Function {
    /// The result in one lane.
    pub fn apply(self, arguments: &[f64], steps_per_year: u32, tables: &[LinkedTable]) -> f64 {
        let unary = |function: Unary| function.apply(arguments[0], steps_per_year);
        match self {
            Self::Exp => unary(Unary::Exp),
            Self::Ln => unary(Unary::Ln),
            Self::PerStep => unary(Unary::PerStep),
            Self::Growth => unary(Unary::Growth),
            Self::Power => Binary::Power.apply(arguments[0], arguments[1]),
            Self::Lookup(table) => tables[table].get(arguments),
        }
    }
}

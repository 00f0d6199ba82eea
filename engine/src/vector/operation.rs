//! What a kernel can compute, and the result of each in one lane, which every backend must give to the bit.

use inforce_formula::program::{Binary, Unary};
use inforce_math::{growth, per_step};

use crate::table::LinkedTable;

/// Declares [`Op`] and the list of all its variants, so that the self-test of generated code misses none.
macro_rules! operations {
    ($($(#[$doc:meta])* $op:ident,)*) => {
        /// An operation that is done within a loop; nearly all are one instruction. Comparisons give a mask.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Op {
            $($(#[$doc])* $op,)*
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
    /// `a × b + c`, rounded once. Formulas never use it, so that they round as they are written.
    MultiplyAdd,
    /// `per_step` and `growth` in a monthly projection.
    MonthlyProbability,
    MonthlyGrowth,
}

impl Op {
    /// The number of operands.
    #[cfg(target_arch = "x86_64")]
    pub fn arity(self) -> usize {
        use Op::*;
        match self {
            Copy | Sqrt | Floor | RoundEven | MonthlyProbability | MonthlyGrowth => 1,
            Add | Subtract | Multiply | Divide | Min | Max | And | AndNot | Or | Xor => 2,
            Less | LessOrEqual | Equal | NotEqual | Unordered => 2,
            Select | MultiplyAdd => 3,
        }
    }

    /// The result in one lane. Operands that the operation lacks are ignored.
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
            Self::MonthlyProbability => per_step(a, 12),
            Self::MonthlyGrowth => growth(a, 12),
        }
    }

    /// Whether it takes several times as long as an addition.
    pub fn is_slow(self) -> bool {
        matches!(self, Self::Divide | Self::Sqrt | Self::MonthlyProbability | Self::MonthlyGrowth)
    }
}

/// The operations that turn an annual rate into a monthly one. Each has a short formula for a range of rates,
/// and a fix-up for the lanes outside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Conversion {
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

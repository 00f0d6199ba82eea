//! What each operation computes. Constant folding and the engine's reference evaluator share this definition.
//!
//! NaN stands for a fault: an operation with no answer gives it, and every operation passes it on.

use crate::program::{Binary, Unary};

/// An infinite result is a fault too.
#[inline(always)]
pub fn finite_or_fault(value: f64) -> f64 {
    if value.is_finite() { value } else { f64::NAN }
}

impl Unary {
    /// The function's value, or NaN for a fault.
    pub fn apply(self, x: f64, steps_per_year: u32) -> f64 {
        match self {
            Self::Negate => -x,
            Self::Abs => x.abs(),
            Self::Floor => x.floor(),
            Self::RoundEven => x.round_ties_even(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => finite_or_fault(inforce_math::exp(x)),
            Self::Ln => finite_or_fault(inforce_math::ln(x)),
            Self::PerStep => inforce_math::per_step(x, steps_per_year),
            Self::Growth => inforce_math::growth(x, steps_per_year),
        }
    }
}

impl Binary {
    /// The function's value, or NaN for a fault.
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide if b == 0.0 => f64::NAN,
            Self::Divide => a / b,
            Self::Power if inforce_math::is_short_exponent(b) => {
                finite_or_fault(inforce_math::short_power(a, b))
            }
            Self::Power => finite_or_fault(inforce_math::pow(a, b)),
            Self::Min if a < b => a,
            Self::Max if a > b => a,
            Self::Min | Self::Max => b,
            Self::Less => f64::from(a < b),
            Self::LessOrEqual => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
            Self::NotEqual => f64::from(a != b),
        }
    }
}

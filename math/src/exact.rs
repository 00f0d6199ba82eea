//! Arithmetic that keeps its rounding error, for the steps that need more than 53 bits.

/// A number held as an unevaluated sum, `low` being far smaller than `high`.
#[derive(Clone, Copy)]
pub(crate) struct Wide {
    pub high: f64,
    pub low: f64,
}

/// The natural logarithm of 2.
pub(crate) const LN_2: Wide = Wide { high: std::f64::consts::LN_2, low: 2.3190468138462996e-17 };

/// Adding this rounds a small number to a whole one, and leaves that in the sum's lowest bits.
pub(crate) const ROUNDER: f64 = (3u64 << 51) as f64;

/// `a + b` exactly, given that `|a| >= |b|` or `a` is zero (Dekker 1971).
#[inline(always)]
pub(crate) fn ordered_sum(a: f64, b: f64) -> Wide {
    let high = a + b;
    Wide { high, low: b - (high - a) }
}

/// `a + b` exactly.
#[inline(always)]
pub(crate) fn sum(a: f64, b: f64) -> Wide {
    let high = a + b;
    let from_b = high - a;
    Wide { high, low: (a - (high - from_b)) + (b - from_b) }
}

/// `a × b` exactly.
#[inline(always)]
pub(crate) fn product(a: f64, b: f64) -> Wide {
    let high = a * b;
    Wide { high, low: a.mul_add(b, -high) }
}

/// A polynomial by Horner's rule, continued from `lead` through ever lower powers.
#[inline(always)]
pub(crate) fn horner(x: f64, lead: f64, rest: &[f64]) -> f64 {
    let mut value = lead;
    for &coefficient in rest {
        value = value.mul_add(x, coefficient);
    }
    value
}

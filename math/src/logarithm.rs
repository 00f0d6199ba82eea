//! `ln x`, as `k ln 2 + 2 atanh(s)` with `x = 2^k m`, `m` within `√2` of 1 and `s = (m − 1)/(m + 1)`.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::exact::{LN_2, ROUNDER, Wide, horner, ordered_sum, product};

/// `(2 atanh(s) − 2s − 2s³/3) / s⁵` in powers of `s²`, highest first.
const TAIL: [f64; 7] = [
    0.12913609688503105,
    0.132859580805572,
    0.15385574777071034,
    0.1818180824781015,
    0.22222222271100717,
    0.2857142857133851,
    0.40000000000000024,
];

const TWO_THIRDS: Wide = Wide { high: 2.0 / 3.0, low: 3.700743415417188e-17 };

/// The natural logarithm, within 1.5 ulp.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    with_edges(x, ln_plus(x, 0.0))
}

/// `ln(1 + x)`, within 1.5 ulp however small `x` is.
#[inline(always)]
pub fn ln_1p(x: f64) -> f64 {
    let shifted = crate::exact::sum(1.0, x);
    let value = with_edges(shifted.high, ln_plus(shifted.high, shifted.low / shifted.high));
    if shifted.high == 1.0 { x } else { value }
}

/// `ln x + correction` for a positive, finite `x`.
#[inline(always)]
fn ln_plus(x: f64, correction: f64) -> f64 {
    let (k, f, s) = reduce(x);
    ln_of_parts(k, f, s, correction)
}

/// `k`, `m − 1` and `s`.
#[inline(always)]
pub(crate) fn reduce(x: f64) -> (f64, f64, f64) {
    let (k, m) = split(x);
    (k, m - 1.0, (m - 1.0) / (m + 1.0))
}

#[inline(always)]
pub(crate) fn ln_of_parts(k: f64, f: f64, s: f64, correction: f64) -> f64 {
    let z = s * s;
    // 2s = f − s f, which leaves the exact `f` as the leading term.
    let small =
        s.mul_add(z.mul_add(tail(z).mul_add(z, TWO_THIRDS.high), -f), k.mul_add(LN_2.low, correction));
    k.mul_add(LN_2.high, f + small)
}

/// `ln x` to about 64 bits, for a positive, finite `x`.
#[inline(always)]
pub(crate) fn ln_wide(x: f64) -> Wide {
    let (k, s) = reduce_wide(x);
    ln_of_reduced(k, s, tail(s.high * s.high))
}

/// The `k` and `s` of [`ln_wide`].
#[inline(always)]
pub(crate) fn reduce_wide(x: f64) -> (f64, Wide) {
    let (k, m) = split(x);
    let f = m - 1.0;
    let divisor = ordered_sum(2.0, f);
    let reciprocal = 1.0 / divisor.high;
    let s = f * reciprocal;
    (k, Wide { high: s, low: (-s).mul_add(divisor.low, (-s).mul_add(divisor.high, f)) * reciprocal })
}

/// The rest of [`ln_wide`], given the [`tail`] of `s²`.
#[inline(always)]
pub(crate) fn ln_of_reduced(k: f64, Wide { high: s, low: s_low }: Wide, tail: f64) -> Wide {
    let z = product(s, s);
    let cube = product(z.high, s);
    let factor = ordered_sum(TWO_THIRDS.high, z.high.mul_add(tail, TWO_THIRDS.low));
    let curve = product(cube.high, factor.high);
    let curve_low = z.low.mul_add(s, cube.low).mul_add(factor.high, cube.high.mul_add(factor.low, curve.low));
    // The derivative of 2 atanh(s) is 2 (1 + z + z² + ...).
    let from_s_low = 2.0 * s_low * z.high.mul_add(z.high, 1.0 + z.high);

    let mantissa = ordered_sum(2.0 * s, curve.high);
    let exponent = product(k, LN_2.high);
    let total = ordered_sum(exponent.high, mantissa.high);
    let low = total.low + k.mul_add(LN_2.low, exponent.low) + (mantissa.low + (curve_low + from_s_low));
    ordered_sum(total.high, low)
}

/// Replaces `value` where `x` is zero, negative, infinite or NaN.
#[inline(always)]
pub(crate) fn with_edges(x: f64, value: f64) -> f64 {
    let value = if x == f64::INFINITY { x } else { value };
    let value = if x == 0.0 { f64::NEG_INFINITY } else { value };
    if x >= 0.0 { value } else { f64::NAN }
}

/// The whole number `k` and the mantissa `m`.
#[inline(always)]
fn split(x: f64) -> (f64, f64) {
    const MANTISSA: u64 = (1 << 52) - 1;
    let subnormal = x < f64::MIN_POSITIVE;
    let normal = if subnormal { x * (1u64 << 54) as f64 } else { x };
    // The offset carries into the exponent exactly when the mantissa is at least √2.
    let bits = normal.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let biased = f64::from_bits(bits >> 52 | ROUNDER.to_bits()) - ROUNDER;
    let k = biased - if subnormal { 1023.0 + 54.0 } else { 1023.0 };
    (k, f64::from_bits((bits & MANTISSA) + FRAC_1_SQRT_2.to_bits()))
}

#[inline(always)]
pub(crate) fn tail(z: f64) -> f64 {
    horner(z, TAIL[0], &TAIL[1..])
}

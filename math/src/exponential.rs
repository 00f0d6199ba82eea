//! `e^x`, as `2^k e^r` with `|r| <= ln(2)/2`.

use std::f64::consts::LOG2_E;

use crate::exact::{LN_2, ROUNDER, Wide, horner, ordered_sum};

/// `(e^r − 1 − r) / r²`, highest power first.
const TAIL: [f64; 11] = [
    2.0914685179115886e-09,
    2.5105214474759006e-08,
    2.7557273647403256e-07,
    2.7557255406285027e-06,
    2.4801587325544365e-05,
    0.00019841269874815834,
    0.001388888888888375,
    0.008333333333326136,
    0.04166666666666667,
    0.1666666666666667,
    0.5,
];

/// Past ±this, every result is zero or infinite.
const LIMIT: f64 = 750.0;

/// `e^x`, within 1 ulp.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let (k, r) = reduce(x);
    scale(exp_of_remainder(r.high + r.low), k)
}

/// `e^x − 1`, within 2 ulp however small `x` is.
#[inline(always)]
pub fn exp_m1(x: f64) -> f64 {
    let (k, r) = reduce(if x < -40.0 { -40.0 } else { x });
    let rounded = r.high + r.low;
    let small = r.high + (rounded * rounded).mul_add(tail(rounded), r.low);
    // Working at half scale keeps 2^k finite when k is 1024.
    let half = power_of_two(if k > 1024.0 { 1023.0 } else { k - 1.0 });
    let scaled = 2.0 * half.mul_add(small, half - 0.5);
    let scaled = if k > 1024.0 { f64::INFINITY } else { scaled };
    if k == 0.0 { small.copysign(x) } else { scaled }
}

/// `e^x` with so little error before the last rounding that a representable answer comes out exactly.
#[inline(always)]
pub(crate) fn exp_wide(x: Wide) -> f64 {
    let (k, r) = reduce_wide(x);
    scale(exp_of_wide_remainder(r), k)
}

#[inline(always)]
pub(crate) fn reduce_wide(x: Wide) -> (f64, Wide) {
    let (k, r) = reduce(x.high);
    (k, crate::exact::sum(r.high, r.low + if x.high.abs() < LIMIT { x.low } else { 0.0 }))
}

#[inline(always)]
pub(crate) fn exp_of_wide_remainder(r: Wide) -> f64 {
    let lead = ordered_sum(1.0, r.high);
    lead.high + (r.high * r.high).mul_add(tail(r.high), r.low.mul_add(lead.high, lead.low))
}

#[inline(always)]
pub(crate) fn exp_of_remainder(r: f64) -> f64 {
    1.0 + (r * r).mul_add(tail(r), r)
}

/// The whole number `k` and the remainder `x − k ln 2`.
#[inline(always)]
pub(crate) fn reduce(x: f64) -> (f64, Wide) {
    let x = x.clamp(-LIMIT, LIMIT);
    let k = x.mul_add(LOG2_E, ROUNDER) - ROUNDER;
    (k, Wide { high: k.mul_add(-LN_2.high, x), low: k * -LN_2.low })
}

#[inline(always)]
fn tail(r: f64) -> f64 {
    horner(r, TAIL[0], &TAIL[1..])
}

/// `value × 2^k`, in two halves so that overflow and subnormal results round as they should.
#[inline(always)]
pub(crate) fn scale(value: f64, k: f64) -> f64 {
    let half = k.mul_add(0.5, ROUNDER) - ROUNDER;
    value * power_of_two(half) * power_of_two(k - half)
}

#[inline(always)]
fn power_of_two(k: f64) -> f64 {
    f64::from_bits((k + (ROUNDER + 1023.0)).to_bits() << 52)
}

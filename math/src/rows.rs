//! The functions over a row of values, each lane with the bits that it would have alone.
//!
//! One value's operations form a chain too long for a processor to overlap with the next vector's. So a row is taken in
//! several short passes, which is two or three times as fast. Call these inside [`VectorPath::run`](crate::VectorPath::run).
//!
//! # Panics
//! A row has at most [`LONGEST`] values, and arguments are at least as long as the results.

use crate::exact::Wide;
use crate::rates::{self, MONTHLY_GROWTH, MONTHLY_PROBABILITY};
use crate::{exponential, logarithm, power};

/// The most values in a row.
pub const LONGEST: usize = 128;

/// Room for what one pass leaves to the next, on whole cache lines.
#[repr(align(64))]
struct Row([f64; LONGEST]);

/// Binds each name to a row of some length.
macro_rules! rows {
    ($length:expr => $($name:ident),*) => {
        $(let mut $name = Row([0.0; LONGEST]); let $name = &mut $name.0[..$length];)*
    };
}

/// [`exp`](crate::exp) in each lane.
#[inline(always)]
pub fn exp(results: &mut [f64], x: &[f64]) {
    let (lanes, x) = (0..results.len(), &x[..results.len()]);
    rows!(results.len() => k);
    for at in lanes.clone() {
        let (whole, r) = exponential::reduce(x[at]);
        (k[at], results[at]) = (whole, r.high + r.low);
    }
    for at in lanes {
        results[at] = exponential::scale(exponential::exp_of_remainder(results[at]), k[at]);
    }
}

/// [`ln`](crate::ln) in each lane.
#[inline(always)]
pub fn ln(results: &mut [f64], x: &[f64]) {
    let (lanes, x) = (0..results.len(), &x[..results.len()]);
    rows!(results.len() => k, f);
    for at in lanes.clone() {
        (k[at], f[at], results[at]) = logarithm::reduce(x[at]);
    }
    for at in lanes {
        results[at] = logarithm::with_edges(x[at], logarithm::ln_of_parts(k[at], f[at], results[at], 0.0));
    }
}

/// [`pow`](crate::pow) in each lane.
#[inline(always)]
pub fn pow(results: &mut [f64], x: &[f64], y: &[f64]) {
    let (lanes, x, y) = (0..results.len(), &x[..results.len()], &y[..results.len()]);
    rows!(results.len() => k, high, low);
    for at in lanes.clone() {
        let (whole, s) = logarithm::reduce_wide(x[at].abs());
        (k[at], high[at], low[at]) = (whole, s.high, s.low);
    }
    for at in lanes.clone() {
        results[at] = logarithm::tail(high[at] * high[at]);
    }
    for at in lanes.clone() {
        let log = logarithm::ln_of_reduced(k[at], Wide { high: high[at], low: low[at] }, results[at]);
        (high[at], low[at]) = (log.high, log.low);
    }
    for at in lanes.clone() {
        let log = Wide { high: high[at], low: low[at] };
        let (whole, r) =
            exponential::reduce_wide(power::log_of_power(x[at].abs(), log, Wide { high: y[at], low: 0.0 }));
        (k[at], high[at], low[at]) = (whole, r.high, r.low);
    }
    for at in lanes.clone() {
        results[at] = exponential::exp_of_wide_remainder(Wide { high: high[at], low: low[at] });
    }
    for at in lanes {
        results[at] = power::with_sign(x[at], y[at], exponential::scale(results[at], k[at]));
    }
}

/// [`per_step`](crate::per_step) in each lane.
#[inline(always)]
#[expect(clippy::redundant_closure, reason = "only a closure can be marked to be inlined")]
pub fn per_step(results: &mut [f64], q: &[f64], steps_per_year: u32) {
    let (lanes, q) = (0..results.len(), &q[..results.len()]);
    match steps_per_year {
        12 if is_within(q, &MONTHLY_PROBABILITY) => each(
            results,
            q,
            #[inline(always)]
            |q| rates::usual_monthly_probability(q),
        ),
        12 => {
            each(
                results,
                q,
                #[inline(always)]
                |q| rates::usual_monthly_probability(rates::halve(q).1),
            );
            for at in lanes {
                results[at] = rates::after_halvings(q[at], rates::halve(q[at]).0, results[at]);
            }
        }
        1 => each(
            results,
            q,
            #[inline(always)]
            |q| rates::general_per_step(q, 1),
        ),
        2 => each(
            results,
            q,
            #[inline(always)]
            |q| rates::general_per_step(q, 2),
        ),
        4 => each(
            results,
            q,
            #[inline(always)]
            |q| rates::general_per_step(q, 4),
        ),
        steps => each(
            results,
            q,
            #[inline(always)]
            |q| rates::general_per_step(q, steps),
        ),
    }
}

/// [`growth`](crate::growth) in each lane.
#[inline(always)]
#[expect(clippy::redundant_closure, reason = "only a closure can be marked to be inlined")]
pub fn growth(results: &mut [f64], i: &[f64], steps_per_year: u32) {
    let i = &i[..results.len()];
    match steps_per_year {
        12 => {
            each(
                results,
                i,
                #[inline(always)]
                |i| rates::usual_monthly_growth(i),
            );
            // A fault has its answer already.
            let is_far = |i: f64| (MONTHLY_GROWTH.margin(i) < 0) & !i.is_nan();
            if i.iter().fold(false, |any, &i| any | is_far(i)) {
                for (result, &i) in results.iter_mut().zip(i) {
                    let general = rates::general_growth(i, 12);
                    *result = if is_far(i) { general } else { *result };
                }
            }
        }
        1 => each(
            results,
            i,
            #[inline(always)]
            |i| rates::general_growth(i, 1),
        ),
        2 => each(
            results,
            i,
            #[inline(always)]
            |i| rates::general_growth(i, 2),
        ),
        4 => each(
            results,
            i,
            #[inline(always)]
            |i| rates::general_growth(i, 4),
        ),
        steps => each(
            results,
            i,
            #[inline(always)]
            |i| rates::general_growth(i, steps),
        ),
    }
}

#[inline(always)]
fn each(results: &mut [f64], arguments: &[f64], function: impl Fn(f64) -> f64) {
    for (result, &x) in results.iter_mut().zip(arguments) {
        *result = function(x);
    }
}

#[inline(always)]
fn is_within(rates: &[f64], formula: &rates::Monthly) -> bool {
    rates.iter().fold(0, |margins, &rate| margins | formula.margin(rate)) >= 0
}

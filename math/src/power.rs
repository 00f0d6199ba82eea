//! `x^y`, as `e^(y ln x)` with the logarithm carried to extra precision.

use crate::exact::{Wide, product};
use crate::exponential::exp_wide;
use crate::logarithm::{ln_wide, with_edges};

/// `x^y`, within 1.5 ulp, and exact for small whole powers that fit in a double.
///
/// The edges are IEEE 754's, except that a NaN argument always gives NaN: a fault is never lost.
#[inline(always)]
pub fn pow(x: f64, y: f64) -> f64 {
    with_sign(x, y, power_of_size(x.abs(), Wide { high: y, low: 0.0 }))
}

/// `x^y`, given `|x|^y`.
#[inline(always)]
pub(crate) fn with_sign(x: f64, y: f64, size_to_y: f64) -> f64 {
    let size = x.abs();
    let size_to_y = if (size == 1.0) | (y == 0.0) { 1.0 } else { size_to_y };

    let whole = y.floor() == y;
    let odd = whole & ((0.5 * y).floor() != 0.5 * y);
    let signed = if odd { size_to_y.copysign(x) } else { size_to_y };
    let undefined = x.is_nan() | y.is_nan() | ((x < 0.0) & (size < f64::INFINITY) & !whole);
    if undefined { f64::NAN } else { signed }
}

/// `size^y` for a `size` that is not negative.
#[inline(always)]
pub(crate) fn power_of_size(size: f64, y: Wide) -> f64 {
    exp_wide(log_of_power(size, ln_wide(size), y))
}

/// `y ln size`, given the logarithm as [`ln_wide`] has it.
#[inline(always)]
pub(crate) fn log_of_power(size: f64, log: Wide, y: Wide) -> Wide {
    let exponent = product(with_edges(size, log.high), y.high);
    Wide { high: exponent.high, low: log.low.mul_add(y.high, log.high.mul_add(y.low, exponent.low)) }
}

/// Whether [`short_power`] takes this exponent: a multiple of a half from −3 to 3, but not 0.
#[inline(always)]
pub fn is_short_exponent(y: f64) -> bool {
    ((2.0 * y).floor() == 2.0 * y) & (y.abs() <= 3.0) & (y != 0.0)
}

/// `x^y` by multiplications, a square root and a reciprocal, within 4 ulp unless a product is subnormal.
///
/// The engine writes out the same operations for an exponent that it knows.
#[inline(always)]
pub fn short_power(x: f64, y: f64) -> f64 {
    let size = y.abs();
    let factor = |least: f64| if size >= least { x } else { 1.0 };
    let root = if size.floor() == size { 1.0 } else { x.sqrt() };
    let power = factor(1.0) * factor(2.0) * factor(3.0) * root;
    if y < 0.0 { 1.0 / power } else { power }
}

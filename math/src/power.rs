//! `x^y`, as `e^(y ln x)` with the logarithm carried to extra precision.

use crate::exact::{Wide, product};
use crate::exponential::exp_wide;
use crate::logarithm::{ln_wide, with_edges};

/// `x^y`, within 1.5 ulp, and exact for small whole powers that fit in a double.
///
/// The edges are IEEE 754's, except that a NaN argument always gives NaN: a fault is never lost.
#[inline(always)]
pub fn pow(x: f64, y: f64) -> f64 {
    let size = x.abs();
    let size_to_y = power_of_size(size, Wide { high: y, low: 0.0 });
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
    let log = ln_wide(size);
    let exponent = product(with_edges(size, log.high), y.high);
    let low = log.low.mul_add(y.high, log.high.mul_add(y.low, exponent.low));
    exp_wide(Wide { high: exponent.high, low })
}

//! Annual rates and probabilities over one step.
//!
//! A monthly projection takes a twelfth root at nearly every step, so the usual range has a short rational
//! function of its own. Which formula a value gets depends on that value alone.

use crate::exact::{Wide, horner};
use crate::power::power_of_size;
use crate::{exp_m1, ln_1p};

/// `1 − (1 − q)^(1/steps_per_year)` within 5 ulp, or NaN unless `q` is from 0 to 1.
#[inline(always)]
pub fn per_step(q: f64, steps_per_year: u32) -> f64 {
    if steps_per_year == 12 && MONTHLY_PROBABILITY.margin(q) >= 0 {
        usual_monthly_probability(q)
    } else if steps_per_year == 12 && is_high_probability(q) {
        high_monthly_probability(q)
    } else {
        general_per_step(q, steps_per_year)
    }
}

/// `(1 + i)^(1/steps_per_year)` within 2 ulp, or NaN when `i` is below −1.
#[inline(always)]
pub fn growth(i: f64, steps_per_year: u32) -> f64 {
    if steps_per_year == 12 && MONTHLY_GROWTH.margin(i) >= 0 {
        usual_monthly_growth(i)
    } else {
        general_growth(i, steps_per_year)
    }
}

/// A short monthly formula: a ratio of polynomials, highest powers first, for arguments in a range.
///
/// The engine writes machine code from these, operation for operation as they are evaluated here.
#[derive(Debug)]
pub struct Monthly {
    /// The least argument.
    pub low: f64,
    /// The greatest.
    pub high: f64,
    /// The numerator's coefficients.
    pub top: &'static [f64],
    /// The denominator's, but for its leading 1.
    pub bottom: &'static [f64],
}

/// The monthly probability over `q`, in the variable `high − q`. In that, every term is positive, so nothing
/// cancels.
pub const MONTHLY_PROBABILITY: Monthly = Monthly {
    low: 0.0,
    high: 0.5,
    top: &[
        0.0030662630759165487,
        0.3598985889822473,
        3.520294816441863,
        10.931105834349799,
        14.17605151220123,
        8.03395024400957,
        1.6427610113824531,
    ],
    bottom: &[
        17.345327327135767,
        86.47968237893477,
        180.71493562581028,
        179.08164740789,
        83.32063342062644,
        14.634662753133307,
    ],
};

/// The monthly rate over `i`, in the variable `i`.
pub const MONTHLY_GROWTH: Monthly = Monthly {
    low: -0.2,
    high: 0.3,
    top: &[
        0.003041570121207139,
        0.3641710277375862,
        3.8554376107051445,
        13.05541541728146,
        17.320605772095274,
        7.845499832970966,
    ],
    bottom: &[
        18.74411456715449,
        104.76522093360433,
        244.13729955866552,
        250.99751834648342,
        94.1459979956516,
    ],
};

impl Monthly {
    /// Negative when `x` is outside the range. Or-ing margins tests a whole row.
    #[inline(always)]
    pub fn margin(&self, x: f64) -> i64 {
        ((x - self.low).to_bits() | (self.high - x).to_bits()).cast_signed()
    }

    #[inline(always)]
    fn ratio(&self, x: f64) -> f64 {
        horner(x, self.top[0], &self.top[1..]) / horner(x, x + self.bottom[0], &self.bottom[1..])
    }
}

/// The monthly [`per_step`] of a probability in the range of [`MONTHLY_PROBABILITY`].
#[inline(always)]
pub fn usual_monthly_probability(q: f64) -> f64 {
    q * MONTHLY_PROBABILITY.ratio(MONTHLY_PROBABILITY.high - q)
}

/// Whether a monthly [`per_step`] is [`high_monthly_probability`].
#[inline(always)]
pub fn is_high_probability(q: f64) -> bool {
    (q > 0.5) & (q <= 0.75)
}

/// The monthly [`per_step`] of a probability above 50% and up to 75%, as lapses reach when rates jump. It is
/// that of losing a half, and then `2q − 1` of the rest.
#[inline(always)]
pub fn high_monthly_probability(q: f64) -> f64 {
    /// `1 − 2^(−1/12)`
    const OF_A_HALF: f64 = 0.05612568731830651;
    usual_monthly_probability(2.0 * q - 1.0).mul_add(1.0 - OF_A_HALF, OF_A_HALF)
}

/// The monthly [`growth`] of a rate in the range of [`MONTHLY_GROWTH`].
#[inline(always)]
pub fn usual_monthly_growth(i: f64) -> f64 {
    i.mul_add(MONTHLY_GROWTH.ratio(i), 1.0)
}

/// [`per_step`] without the short monthly formula.
#[inline(always)]
pub fn general_per_step(q: f64, steps_per_year: u32) -> f64 {
    let root = (1.0 - q).sqrt();
    let value = match steps_per_year {
        1 => q,
        2 => q / (1.0 + root),
        4 => q / ((1.0 + root) * (1.0 + root.sqrt())),
        steps => -exp_m1(ln_1p(-q) / f64::from(steps)),
    };
    if (0.0..=1.0).contains(&q) { value } else { f64::NAN }
}

/// [`growth`] without the short monthly formula.
#[inline(always)]
pub fn general_growth(i: f64, steps_per_year: u32) -> f64 {
    let factor = if i >= -1.0 { 1.0 + i } else { f64::NAN };
    match steps_per_year {
        1 => factor,
        2 => factor.sqrt(),
        4 => factor.sqrt().sqrt(),
        steps => {
            let steps = f64::from(steps);
            let high = 1.0 / steps;
            power_of_size(factor, Wide { high, low: high.mul_add(-steps, 1.0) / steps })
        }
    }
}

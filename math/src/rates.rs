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
    } else if steps_per_year == 12 {
        let (halvings, rest) = halve(q);
        after_halvings(q, halvings, usual_monthly_probability(rest))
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

/// `1 − 2^(−k/12)`, the monthly probability of being halved `k` times in a year, at `62 − k`: the last six bits of the
/// exponent of what is left. Where nothing is left, they are 0.
pub static OF_HALVINGS: [f64; 64] = [
    1.0,
    0.9705039277286971,
    0.96875,
    0.966891778301272,
    0.9649230609903321,
    0.962837277656165,
    0.9606274671907852,
    0.9582862545571864,
    0.9558058261758408,
    0.9531779038476037,
    0.9503937171259937,
    0.9474439740466428,
    0.9443188301162287,
    0.9410078554573942,
    0.9375,
    0.9337835566025441,
    0.9298461219806642,
    0.9256745553123299,
    0.9212549343815705,
    0.9165725091143728,
    0.9116116523516815,
    0.9063558076952074,
    0.9007874342519875,
    0.8948879480932856,
    0.8886376602324576,
    0.8820157109147884,
    0.875,
    0.8675671132050881,
    0.8596922439613284,
    0.8513491106246599,
    0.8425098687631408,
    0.8331450182287458,
    0.8232233047033631,
    0.8127116153904148,
    0.8015748685039751,
    0.7897758961865714,
    0.7772753204649152,
    0.7640314218295766,
    0.75,
    0.7351342264101762,
    0.7193844879226567,
    0.7026982212493197,
    0.6850197375262818,
    0.6662900364574914,
    0.6464466094067263,
    0.6254232307808296,
    0.6031497370079502,
    0.5795517923731427,
    0.5545506409298303,
    0.5280628436591532,
    0.5,
    0.47026845282035235,
    0.4387689758453135,
    0.4053964424986395,
    0.3700394750525634,
    0.3325800729149828,
    0.2928932188134525,
    0.25084646156165924,
    0.20629947401590026,
    0.15910358474628547,
    0.1091012818596607,
    0.05612568731830651,
    0.0,
    0.0,
];

/// Any probability as some halvings and then a loss of at most a half: their place in [`OF_HALVINGS`], and that loss
/// exactly. The engine writes machine code for this and [`after_halvings`].
#[inline(always)]
pub(crate) fn halve(q: f64) -> (usize, f64) {
    const MANTISSA: u64 = (1 << 52) - 1;
    let left = if 1.0 - q < 0.5 { 1.0 - q } else { 0.5 }.to_bits();
    let rest = 1.0 - f64::from_bits(left & MANTISSA | 0.5f64.to_bits());
    ((left >> 52) as usize % OF_HALVINGS.len(), if rest < q { rest } else { q })
}

/// The monthly [`per_step`] of `q`, given what [`halve`] makes of it and the monthly probability of the rest.
#[inline(always)]
#[expect(clippy::manual_range_contains, reason = "`&` needs no branch")]
pub(crate) fn after_halvings(q: f64, place: usize, of_rest: f64) -> f64 {
    let of_halvings = OF_HALVINGS[place];
    if (q >= 0.0) & (q <= 1.0) { of_rest.mul_add(1.0 - of_halvings, of_halvings) } else { f64::NAN }
}

/// Whether a probability is above 50% and up to 75%.
#[deprecated(note = "`per_step` has one formula for every probability above 50%")]
pub fn is_high_probability(q: f64) -> bool {
    (q > 0.5) & (q <= 0.75)
}

/// The monthly [`per_step`] of a probability above 50% and up to 75%.
#[deprecated(note = "use `per_step`")]
pub fn high_monthly_probability(q: f64) -> f64 {
    per_step(q, 12)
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

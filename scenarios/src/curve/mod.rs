//! The risk-free yield curve: the price today of one paid at any later time.

mod adjustment;
mod bootstrap;
mod shift;
mod smith_wilson;

use inforce_math::{exp, exp_m1, ln};
use serde::{Deserialize, Serialize};

use crate::Compounding;
use crate::by_tenor::interpolate;
use crate::rates::Cir;
use adjustment::Adjustment;
pub(crate) use bootstrap::coupon_dates;
pub(crate) use shift::Shift;
pub use smith_wilson::SmithWilson;
use smith_wilson::Wilson;

/// Rates outside this range are taken for mistakes, usually percentages written without their sign.
const PLAUSIBLE_RATES: std::ops::RangeInclusive<f64> = -0.5..=1.0;
const LONGEST_YEARS: f64 = 1000.0;

/// A yield curve. Times are in years from the valuation date, and rates may be negative.
///
/// A curve built from points has constant forward rates between them, and keeps the last beyond them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Curve {
    shape: Shape,
    shifts: Vec<Shift>,
    /// The volatility adjustment that the shape includes.
    #[serde(default)]
    adjustment: Option<Box<Adjustment>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Shape {
    /// (years, log discount factor), starting with (0, 0).
    Points(Vec<(f64, f64)>),
    Wilson(Wilson),
    Cir(Cir),
}

impl Shape {
    fn log_discount(&self, years: f64) -> f64 {
        match self {
            Self::Points(points) => along(points, years),
            Self::Wilson(wilson) => wilson.log_discount(years),
            Self::Cir(model) => model.log_discount(years),
        }
    }

    /// The longest maturity that it was fitted to.
    fn last_point(&self) -> f64 {
        match self {
            Self::Points(points) | Self::Wilson(Wilson { weights: points, .. }) => {
                points.last().map_or(0.0, |&(years, _)| years)
            }
            Self::Cir(_) => 0.0,
        }
    }
}

/// Why a curve cannot be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum CurveError {
    /// No points were given.
    #[error("the curve has no points")]
    Empty,
    /// A maturity is out of range.
    #[error("a maturity must be above 0 and at most {LONGEST_YEARS} years, but one is {years}")]
    Maturity {
        /// The maturity.
        years: f64,
    },
    /// A maturity is given twice.
    #[error("the maturity of {years} years is given twice")]
    Duplicate {
        /// The maturity.
        years: f64,
    },
    /// A rate is out of range.
    #[error("the rate {rate} is not between -0.5 and 1; rates are decimals, so 4.5% is 0.045")]
    Rate {
        /// The rate.
        rate: f64,
    },
    /// A discount factor is not positive, or implies a rate out of range.
    #[error("the discount factor {factor} at {years} years implies no rate between -50% and 100%")]
    DiscountFactor {
        /// The maturity.
        years: f64,
        /// The factor.
        factor: f64,
    },
    /// No positive discount factor prices a bond at par.
    #[error("no discount factor prices the {years}-year bond at par, given the shorter yields")]
    NoParPrice {
        /// The bond's maturity.
        years: f64,
    },
    /// The Smith-Wilson method cannot be applied.
    #[error("Smith-Wilson: {problem}")]
    SmithWilson {
        /// What is wrong.
        problem: String,
    },
}

impl Curve {
    /// The same rate at every maturity.
    ///
    /// # Errors
    /// [`CurveError::Rate`] for a rate outside −50% to 100%.
    pub fn flat(rate: f64, compounding: Compounding) -> Result<Self, CurveError> {
        Self::from_zero_rates(&[(1.0, rate)], compounding)
    }

    /// From (years, zero rate) pairs in any order.
    ///
    /// # Errors
    /// [`CurveError`] for no points, a bad or repeated maturity, or a rate outside −50% to 100%.
    pub fn from_zero_rates(rates: &[(f64, f64)], compounding: Compounding) -> Result<Self, CurveError> {
        let mut points = ordered(rates)?;
        for (years, value) in &mut points {
            *value = -compounding.to_continuous(plausible(*value)?) * *years;
        }
        Ok(Self::through(points))
    }

    /// From (years, discount factor) pairs in any order. The pair (0, 1) may be among them.
    ///
    /// # Errors
    /// [`CurveError`] for no points, a bad or repeated maturity, or a factor that implies no plausible rate.
    pub fn from_discount_factors(factors: &[(f64, f64)]) -> Result<Self, CurveError> {
        let later: Vec<_> = factors.iter().copied().filter(|&point| point != (0.0, 1.0)).collect();
        let mut points = ordered(&later)?;
        for (years, value) in &mut points {
            let error = CurveError::DiscountFactor { years: *years, factor: *value };
            *value = ln(*value);
            plausible(-*value / *years).map_err(|_| error)?;
        }
        Ok(Self::through(points))
    }

    /// From the discount factor at the end of each step, such as a scenario set's mean deflators.
    ///
    /// # Errors
    /// As [`Self::from_discount_factors`].
    pub fn from_step_discounts(steps_per_year: u32, factors: &[f64]) -> Result<Self, CurveError> {
        let ends = (1..).map(|step| f64::from(step) / f64::from(steps_per_year));
        Self::from_discount_factors(&ends.zip(factors.iter().copied()).collect::<Vec<_>>())
    }

    /// Through ordered (years, log discount factor) points.
    pub(crate) fn through(mut points: Vec<(f64, f64)>) -> Self {
        points.insert(0, (0.0, 0.0));
        Self::of(Shape::Points(points))
    }

    pub(crate) fn of_cir(model: Cir) -> Self {
        Self::of(Shape::Cir(model))
    }

    fn of(shape: Shape) -> Self {
        Self { shape, shifts: Vec::new(), adjustment: None }
    }

    pub(crate) fn shifted(mut self, shift: Shift) -> Self {
        self.shifts.push(shift);
        self
    }

    /// The logarithm of [`Self::discount`].
    pub fn log_discount(&self, years: f64) -> f64 {
        if years <= 0.0 {
            return 0.0;
        }
        let shifted = |log_discount, shift: &Shift| shift.apply(years, log_discount, self);
        self.shifts.iter().fold(self.shape.log_discount(years), shifted)
    }

    /// The price today of one paid after `years`.
    pub fn discount(&self, years: f64) -> f64 {
        exp(self.log_discount(years))
    }

    /// The zero rate to a positive maturity.
    pub fn zero_rate(&self, years: f64, compounding: Compounding) -> f64 {
        self.forward_rate(0.0, years, compounding)
    }

    /// The forward rate from `start` to a later `end`.
    pub fn forward_rate(&self, start: f64, end: f64, compounding: Compounding) -> f64 {
        compounding.from_continuous(-self.log_forward(start, end - start) / (end - start))
    }

    /// The semiannual coupon at which a bond of `tenor` years, bought forward at `start`, is worth par.
    pub fn par_yield(&self, start: f64, tenor: f64) -> f64 {
        let coupon = |(years, accrual)| accrual * exp(self.log_forward(start, years));
        -exp_m1(self.log_forward(start, tenor)) / coupon_dates(tenor, 2).map(coupon).sum::<f64>()
    }

    /// The log of the forward price at `start` of one paid `tenor` years after it.
    pub(crate) fn log_forward(&self, start: f64, tenor: f64) -> f64 {
        self.log_discount(start + tenor) - self.log_discount(start)
    }
}

/// Linear through at least two points, and along the last two beyond them.
fn along(points: &[(f64, f64)], years: f64) -> f64 {
    match *points {
        [.., (x0, y0), (x1, y1)] if years > x1 => y1 + (y1 - y0) / (x1 - x0) * (years - x1),
        _ => interpolate(points, years),
    }
}

fn plausible(rate: f64) -> Result<f64, CurveError> {
    if PLAUSIBLE_RATES.contains(&rate) { Ok(rate) } else { Err(CurveError::Rate { rate }) }
}

fn ordered(points: &[(f64, f64)]) -> Result<Vec<(f64, f64)>, CurveError> {
    if let Some(&(years, _)) = points.iter().find(|(years, _)| !(*years > 0.0 && *years <= LONGEST_YEARS)) {
        return Err(CurveError::Maturity { years });
    }
    let mut points = points.to_vec();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    match points.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(CurveError::Duplicate { years: pair[0].0 }),
        None if points.is_empty() => Err(CurveError::Empty),
        None => Ok(points),
    }
}

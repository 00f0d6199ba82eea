//! The volatility adjustment within a curve, which Solvency II's interest rate stress leaves alone.
//!
//! EIOPA adds the adjustment to the basic zero rates up to the last liquid point, and extrapolates again to the
//! same ultimate forward rate. So its effect fades: of the euro's 19 bp at the end of 2022, 7 bp is left at
//! 100 years.

use serde::{Deserialize, Serialize};

use super::{Curve, CurveError, Shape, SmithWilson, plausible};
use crate::Compounding;

/// A given alpha this near to the one that converges in time was found by that rule.
const SAME_ALPHA: f64 = 0.005;

/// What the adjustment adds to each annually compounded zero rate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Adjustment {
    Level(f64),
    Between { with: Shape, without: Shape },
}

impl Adjustment {
    fn at(&self, years: f64) -> f64 {
        let rate = |shape: &Shape| Compounding::Annual.from_continuous(-shape.log_discount(years) / years);
        match self {
            Self::Level(amount) => *amount,
            Self::Between { with, without } => rate(with) - rate(without),
        }
    }
}

impl Curve {
    /// The same curve, known to be `basic` with a volatility adjustment.
    #[must_use]
    pub fn adjusted_from(self, basic: &Self) -> Self {
        let between = Adjustment::Between { with: self.shape.clone(), without: basic.shape.clone() };
        Self { adjustment: (self.shape != basic.shape).then(|| Box::new(between)), ..self }
    }

    /// The same curve, known to include a volatility adjustment of `amount`. It fades past the last liquid point
    /// of `extrapolation`, and without one is the same at every maturity.
    ///
    /// # Errors
    /// [`CurveError`] for an amount out of range, or an extrapolation that cannot be fitted.
    pub fn adjusted_by(self, amount: f64, extrapolation: Option<&SmithWilson>) -> Result<Self, CurveError> {
        let adjustment = match (plausible(amount)?, extrapolation) {
            (0.0, _) => return Ok(self),
            (_, None) => Adjustment::Level(amount),
            (_, Some(method)) => self.fading(amount, method)?,
        };
        Ok(Self { adjustment: Some(Box::new(adjustment)), ..self })
    }

    /// What the volatility adjustment adds to the annually compounded zero rate to a positive maturity.
    pub fn volatility_adjustment(&self, years: f64) -> f64 {
        self.adjustment.as_ref().map_or(0.0, |adjustment| adjustment.at(years))
    }

    /// Both curves are fitted afresh, so that the rounding of published rates cancels in their difference.
    fn fading(&self, amount: f64, method: &SmithWilson) -> Result<Adjustment, CurveError> {
        let last = method.last_liquid_point.unwrap_or(self.shape.last_point());
        let fit = |less: f64, alpha: Option<f64>| {
            let maturities = (1..=1000).map(f64::from).take_while(|&years| years < last).chain([last]);
            let rates: Vec<_> =
                maturities.map(|years| (years, self.zero_rate(years, Compounding::Annual) - less)).collect();
            let convergence_years = method.convergence_years.filter(|_| alpha.is_none());
            let method = SmithWilson { ufr: method.ufr, last_liquid_point: None, alpha, convergence_years };
            Self::from_zero_rates(&rates, Compounding::Annual)?.extrapolated(&method).map(|fit| fit.shape)
        };
        // EIOPA solves alpha for each curve, so the basic curve's differs. Any other alpha serves both.
        let is_solved = |given: &f64| matches!(fit(0.0, None), Ok(Shape::Wilson(solved)) if (solved.alpha - given).abs() < SAME_ALPHA);
        let alpha = method.alpha.filter(|given| !is_solved(given));
        Ok(Adjustment::Between { with: fit(0.0, alpha)?, without: fit(amount, alpha)? })
    }
}

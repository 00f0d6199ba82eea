//! Extrapolation to an ultimate forward rate by the Smith-Wilson method, in the form that EIOPA publishes.

use inforce_math::{exp, exp_m1, ln_1p};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Curve, CurveError, LONGEST_YEARS, Shape, ordered, plausible};
use crate::solve::{linear, root};

const LOWEST_ALPHA: f64 = 0.05;
const MOST_POINTS: usize = 500;

/// How to extrapolate a curve beyond its liquid maturities.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SmithWilson {
    /// The ultimate forward rate, annually compounded.
    pub ufr: f64,
    /// The longest maturity to fit, in years. Default: the curve's last.
    pub last_liquid_point: Option<f64>,
    /// The speed of convergence. Default: the lowest, from 0.05, that brings the forward rate within 1 bp of
    /// the ultimate rate at the convergence point.
    pub alpha: Option<f64>,
    /// The years from the last liquid point to the convergence point. Default: 40, or as many as reach year 60.
    pub convergence_years: Option<f64>,
}

/// A fitted curve: P(t) = exp(−ω t) (1 + Σ H(t, u) Qb).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Wilson {
    omega: f64,
    pub(super) alpha: f64,
    /// (u, Qb).
    pub(super) weights: Vec<(f64, f64)>,
}

impl Wilson {
    pub(super) fn log_discount(&self, years: f64) -> f64 {
        let sum: f64 = self.weights.iter().map(|&(u, weight)| weight * heart(self.alpha, years, u)).sum();
        ln_1p(sum) - self.omega * years
    }

    /// Through (years, log discount factor) points.
    fn fit(points: &[(f64, f64)], omega: f64, alpha: f64) -> Option<Self> {
        let row = |t| points.iter().map(|&(u, _)| heart(alpha, t, u)).collect();
        let matrix: Vec<Vec<f64>> = points.iter().map(|&(t, _)| row(t)).collect();
        let excess: Vec<f64> = points.iter().map(|&(t, log)| exp_m1(log + omega * t)).collect();
        let weights = points.iter().map(|&(u, _)| u).zip(linear(&matrix, &excess)?).collect();
        Some(Self { omega, alpha, weights })
    }

    /// How far the instantaneous forward rate lies from the ultimate rate.
    fn gap(&self, years: f64) -> f64 {
        const HALF_WIDTH: f64 = 1e-3;
        let fall = self.log_discount(years - HALF_WIDTH) - self.log_discount(years + HALF_WIDTH);
        let gap = (fall / (2.0 * HALF_WIDTH) - self.omega).abs();
        if gap.is_nan() { 1.0 } else { gap }
    }

    fn into_curve(self) -> Result<Curve, CurveError> {
        match (1..=200).find(|&years| !self.log_discount(f64::from(years)).is_finite()) {
            Some(years) => {
                Err(refusal(format!("the discount factor at {years} years is not positive; raise alpha")))
            }
            None => Ok(Curve::of(Shape::Wilson(self))),
        }
    }
}

fn heart(alpha: f64, t: f64, u: f64) -> f64 {
    alpha * t.min(u) + 0.5 * (exp(-alpha * (t + u)) - exp(-alpha * (t - u).abs()))
}

fn refusal(problem: impl Into<String>) -> CurveError {
    CurveError::SmithWilson { problem: problem.into() }
}

fn positive(key: &str, value: f64, most: f64) -> Result<f64, CurveError> {
    if value > 0.0 && value <= most {
        return Ok(value);
    }
    Err(refusal(format!("{key} must be above 0 and at most {most}, but is {value}")))
}

impl Curve {
    /// From EIOPA's published parameters: the annually compounded ultimate forward rate, the speed of
    /// convergence, and the fitted vector as (maturity, Qb) pairs.
    ///
    /// # Errors
    /// [`CurveError`] for a parameter out of range, or a vector that makes a discount factor negative.
    pub fn from_smith_wilson(ufr: f64, alpha: f64, vector: &[(f64, f64)]) -> Result<Self, CurveError> {
        let (omega, alpha) = (ln_1p(plausible(ufr)?), positive("alpha", alpha, 10.0)?);
        Wilson { omega, alpha, weights: ordered(vector)? }.into_curve()
    }

    /// The Smith-Wilson curve through this curve's points up to the last liquid one.
    ///
    /// # Errors
    /// [`CurveError`] for a parameter out of range, a curve that was not built from points, or a fit that
    /// does not converge.
    pub fn extrapolated(&self, method: &SmithWilson) -> Result<Self, CurveError> {
        let Shape::Points(points) = &self.shape else {
            return Err(refusal(
                "only a curve of zero rates, par yields or discount factors can be extrapolated",
            ));
        };
        let end = self.shape.last_point();
        let last = positive("last_liquid_point", method.last_liquid_point.unwrap_or(end), end)?;
        let maturities = points[1..].iter().map(|&(years, _)| years).filter(|&years| years < last - 1e-9);
        let liquid: Vec<_> =
            maturities.chain([last]).map(|years| (years, self.log_discount(years))).collect();
        if liquid.len() > MOST_POINTS {
            return Err(refusal(format!("at most {MOST_POINTS} maturities can be fitted")));
        }
        let omega = ln_1p(plausible(method.ufr)?);
        let alpha = match (method.alpha, method.convergence_years) {
            (Some(_), Some(_)) => return Err(refusal("give alpha or convergence_years, not both")),
            (Some(alpha), None) => positive("alpha", alpha, 10.0)?,
            (None, years) => {
                let years = years.unwrap_or((60.0 - last).max(40.0));
                let point = last + positive("convergence_years", years, LONGEST_YEARS)?;
                let excess =
                    |alpha| Wilson::fit(&liquid, omega, alpha).map_or(1.0, |fit| fit.gap(point)) - 1e-4;
                let alpha = if excess(LOWEST_ALPHA) <= 0.0 {
                    Some(LOWEST_ALPHA)
                } else {
                    root(excess, LOWEST_ALPHA, 10.0)
                };
                alpha.ok_or_else(|| refusal(format!("no alpha up to 10 converges by year {point}")))?
            }
        };
        let fit = Wilson::fit(&liquid, omega, alpha);
        fit.ok_or_else(|| refusal("the maturities are too close together to fit"))?.into_curve()
    }
}

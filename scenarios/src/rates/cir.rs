//! The square-root model of Cox, Ingersoll and Ross (1985): dr = κ (θ − r) dt + σ √r dW.

use inforce_math::{exp, ln_1p};
use serde::{Deserialize, Serialize};

use super::decayed;
use crate::square_root::SquareRootStep;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cir {
    pub initial_rate: f64,
    pub mean_reversion: f64,
    pub long_term_rate: f64,
    pub volatility: f64,
}

/// A bond whose log price is `constant − slope r`.
pub(crate) struct CirBond {
    pub constant: f64,
    pub slope: f64,
    /// The derivative of `slope` by the term.
    decay: f64,
}

impl Cir {
    /// The textbook formulas, arranged so that they hold at zero volatility and zero mean reversion too.
    pub fn bond(&self, term: f64) -> CirBond {
        let (kappa, variance) = (self.mean_reversion, self.volatility * self.volatility);
        let gamma = (kappa * kappa + 2.0 * variance).sqrt();
        let over_sum = |x: f64| if gamma > 0.0 { x / (gamma + kappa) } else { 0.0 };
        let span = decayed(gamma, term);
        let u = over_sum(variance) * span;
        let log_ratio = if u > 0.0 { -ln_1p(-u) / u } else { 1.0 };
        CirBond {
            constant: over_sum(2.0 * kappa * self.long_term_rate) * (span * log_ratio - term),
            slope: span / (1.0 - u),
            decay: exp(-gamma * term) / ((1.0 - u) * (1.0 - u)),
        }
    }

    pub fn log_discount(&self, years: f64) -> f64 {
        let bond = self.bond(years);
        bond.constant - bond.slope * self.initial_rate
    }

    /// After `years`, the constant of a bond of `tenor` in the model that is shifted to give it the log forward
    /// price `forward`.
    pub fn log_constant(&self, years: f64, tenor: f64, forward: f64) -> f64 {
        let own = self.log_discount(years + tenor) - self.log_discount(years);
        forward - own + self.bond(tenor).constant
    }

    /// The rate's moments after `years`, under the forward measure of that date.
    pub fn step(&self, years: f64) -> SquareRootStep {
        let CirBond { slope, decay, .. } = self.bond(years);
        SquareRootStep {
            inflow: self.mean_reversion * self.long_term_rate * slope,
            decay,
            spread: self.volatility * self.volatility * slope,
        }
    }
}

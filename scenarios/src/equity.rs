//! The return of an equity index above cash: lognormal, or Heston (1993) by Andersen's (2008) scheme with its
//! martingale correction.

use inforce_math::exp;

use crate::drivers::Variates;
use crate::lanes::{LANES, Lanes, lanes};
use crate::rates::decayed;
use crate::square_root::SquareRootStep;
use crate::{ByTenor, Grid};

#[derive(Clone, Debug)]
pub(crate) enum Volatility {
    /// By years to expiry.
    Term(ByTenor),
    Heston(Heston),
}

/// dv = κ (θ − v) dt + σ √v dW, with `correlation` between W and the index's own noise.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Heston {
    pub initial_variance: f64,
    pub long_term_variance: f64,
    pub mean_reversion: f64,
    pub variance_volatility: f64,
    pub correlation: f64,
}

impl Heston {
    /// The correlation, which means nothing when the variance has no noise.
    fn leverage(&self) -> f64 {
        if self.variance_volatility > 1e-6 { self.correlation } else { 0.0 }
    }
}

/// The variance of the log index up to `years`: linear between expiries, and at a flat volatility outside them.
pub(crate) fn total_variance(table: &ByTenor, years: f64) -> f64 {
    let points = table.points();
    let after = points.partition_point(|&(expiry, _)| expiry <= years);
    if after == 0 || after == points.len() {
        return table.at(years) * table.at(years) * years;
    }
    let around = [points[after - 1], points[after]].map(|(expiry, value)| (expiry, value * value * expiry));
    crate::by_tenor::interpolate(&around, years)
}

impl Volatility {
    /// The weight in the index's noise of the part that its own variance does not drive.
    pub fn shared_part(&self) -> f64 {
        match self {
            Self::Term(_) => 1.0,
            Self::Heston(model) => (1.0 - model.leverage() * model.leverage()).sqrt(),
        }
    }

    pub fn scale(&mut self, factor: f64) {
        match self {
            Self::Term(table) => *table = table.scaled(factor),
            Self::Heston(model) => {
                model.initial_variance *= factor * factor;
                model.long_term_variance *= factor * factor;
            }
        }
    }
}

/// The standard deviation of the log return over each step of `grid`.
pub(crate) fn step_deviations(table: &ByTenor, grid: Grid) -> Vec<f64> {
    let variance = |step| total_variance(table, grid.years(step));
    (0..grid.steps).map(|step| (variance(step + 1) - variance(step)).max(0.0).sqrt()).collect()
}

/// The constants of one Heston step, with the variance integrated by the trapezoid rule.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HestonStep {
    variance: SquareRootStep,
    /// Andersen's K2.
    on_next: f64,
    /// Andersen's K3, which equals K4.
    on_noise: f64,
}

impl HestonStep {
    pub fn new(model: &Heston, years: f64) -> Self {
        let (kappa, sigma, rho) = (model.mean_reversion, model.variance_volatility, model.leverage());
        let span = decayed(kappa, years);
        let slope = if rho == 0.0 { 0.0 } else { rho / sigma };
        Self {
            variance: SquareRootStep {
                inflow: kappa * model.long_term_variance * span,
                decay: exp(-kappa * years),
                spread: sigma * sigma * span,
            },
            on_next: 0.5 * years * (kappa * slope - 0.5) + slope,
            on_noise: 0.5 * years * (1.0 - rho * rho),
        }
    }

    /// Moves `variance` on, and adds the log return above cash to `log_growth`.
    #[inline(always)]
    pub fn advance(
        &self,
        width: usize,
        variates: &Variates,
        noise: &Lanes,
        variance: &mut Lanes,
        log_growth: &mut Lanes,
    ) {
        let (from, mut correction) = (*variance, [0.0; LANES]);
        let tilt = self.on_next + 0.5 * self.on_noise;
        self.variance.draw_tilted(width, &from, variates, variance, (tilt, &mut correction));
        for lane in lanes(width) {
            let drift = self.on_next * variance[lane] - 0.5 * self.on_noise * from[lane] - correction[lane];
            log_growth[lane] +=
                (self.on_noise * (from[lane] + variance[lane])).sqrt().mul_add(noise[lane], drift);
        }
    }
}

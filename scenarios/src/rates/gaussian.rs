//! Hull and White (1990) with one factor or two (G2++), with exact transitions.
//!
//! The short rate is today's forward rate plus the factors x. With B the decayed term and y(t) the factors'
//! covariance, a bond is worth its forward price times exp(−B·x − B·y·B / 2).

use inforce_math::exp;

use super::{State, decayed};
use crate::Grid;
use crate::drivers::Variates;
use crate::lanes::lanes;
use crate::solve::dot;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Factor {
    pub mean_reversion: f64,
    pub volatility: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Gaussian {
    pub factors: [Factor; 2],
    pub correlation: f64,
}

impl Gaussian {
    pub fn one_factor(factor: Factor) -> Self {
        Self { factors: [factor, Factor::default()], correlation: 0.0 }
    }

    /// The fall in a bond's log price for a unit rise in each factor.
    pub fn slopes(&self, tenor: f64) -> [f64; 2] {
        [0, 1].map(|factor| self.slope(factor, tenor))
    }

    pub fn slope(&self, factor: usize, tenor: f64) -> f64 {
        decayed(self.factors[factor].mean_reversion, tenor)
    }

    /// The covariance of the factors `years` after they were known.
    pub fn covariance(&self, years: f64) -> [[f64; 2]; 2] {
        let [first, second] = self.factors;
        let of = |a: Factor, b: Factor| {
            a.volatility * b.volatility * decayed(a.mean_reversion + b.mean_reversion, years)
        };
        let cross = self.correlation * of(first, second);
        [[of(first, first), cross], [cross, of(second, second)]]
    }

    /// The variance of the log price, after `years`, of a bond that then has `tenor` years to run.
    pub fn bond_variance(&self, years: f64, tenor: f64) -> f64 {
        let slopes = self.slopes(tenor);
        dot(&slopes, &self.covariance(years).map(|row| dot(&row, &slopes)))
    }

    pub(super) fn step(&self, grid: Grid) -> GaussianStep {
        let length = grid.years(1);
        let slopes = self.slopes(length);
        let drift = |at| self.covariance(grid.years(at)).map(|row| dot(&row, &slopes));
        // The first normal moves the sum of the factors, and the second moves them against each other.
        let covariance = self.covariance(length);
        let with_sum = covariance.map(|row| row[0] + row[1]);
        let deviation = (with_sum[0] + with_sum[1]).max(0.0).sqrt();
        let level = with_sum.map(|part| if deviation > 1e-12 { part / deviation } else { 0.0 });
        let two_factors = self.factors[1].volatility > 0.0;
        GaussianStep {
            decay: self.factors.map(|factor| exp(-factor.mean_reversion * length)),
            drifts: (0..grid.steps).map(drift).collect(),
            level,
            twist: two_factors.then(|| (covariance[0][0] - level[0] * level[0]).max(0.0).sqrt()),
        }
    }
}

/// The transition over each simulation step.
#[derive(Clone, Debug)]
pub(crate) struct GaussianStep {
    decay: [f64; 2],
    drifts: Vec<[f64; 2]>,
    level: [f64; 2],
    twist: Option<f64>,
}

impl GaussianStep {
    pub fn has_second_factor(&self) -> bool {
        self.twist.is_some()
    }

    #[inline(always)]
    pub fn advance(&self, width: usize, at: usize, variates: &[Variates], state: &mut State) {
        for (factor, values) in state.iter_mut().enumerate().take(1 + usize::from(self.has_second_factor())) {
            let (decay, drift, level) = (self.decay[factor], self.drifts[at][factor], self.level[factor]);
            let normal = &variates[0].normal;
            for lane in lanes(width) {
                values[lane] = decay * (values[lane] + drift) + level * normal[lane];
            }
        }
        if let Some(twist) = self.twist {
            let normal = &variates[1].normal;
            for lane in lanes(width) {
                state[0][lane] += twist * normal[lane];
                state[1][lane] -= twist * normal[lane];
            }
        }
    }
}

//! CIR parameters from a history of rates, by maximum likelihood on the exact transition density.

use inforce_math::exp;

use super::search::{Bounds, Search};
use super::{CalibrationError, check_fields, enough};
use crate::pricing::Noncentral;
use crate::rates::decayed;
use crate::solve::linear;
use crate::square_root::SquareRootStep;

const NAMES: [&str; 3] = ["mean_reversion", "long_term_rate", "volatility"];
const BOUNDS: [Bounds; 3] = [Bounds(1e-4, 100.0), Bounds(1e-5, 1.0), Bounds(1e-4, 1.5)];
const FEWEST: usize = 20;

/// A gap longer than this many usual ones is a break in the series, and not a transition.
const BREAK: f64 = 10.0;

/// A fitted parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// Its key in a valuation file.
    pub name: &'static str,
    /// The maximum-likelihood value.
    pub value: f64,
    /// Its standard error, from the likelihood's curvature; `None` where the likelihood has no peak.
    pub std_error: Option<f64>,
    /// The least-squares value from which the search began.
    pub start: f64,
}

/// The most likely parameters for a history.
#[derive(Clone, Debug, PartialEq)]
pub struct CirFit {
    /// The mean reversion, the long-term rate and the volatility.
    pub parameters: [Estimate; 3],
    /// The last rate observed.
    pub last_rate: f64,
    /// The log likelihood at the fit.
    pub log_likelihood: f64,
    /// The number of moves from one observation to the next that were used.
    pub transitions: usize,
    /// The mean years between observations.
    pub spacing: f64,
    /// The parameters that stopped at the edge of the range searched.
    pub at_bounds: Vec<&'static str>,
}

/// Fits CIR to (years, rate) observations in order of time. They are taken as evenly spaced, so that daily data
/// run on business time.
///
/// # Errors
/// [`CalibrationError`] for too few observations, times out of order, or rates that are not positive or never move.
pub fn fit_cir(history: &[(f64, f64)]) -> Result<CirFit, CalibrationError> {
    enough(FEWEST, history.len())?;
    for (index, &(years, rate)) in history.iter().enumerate() {
        let refuse = |problem: String| Err(CalibrationError::Observation { index, problem });
        if rate <= 0.0 {
            return refuse(format!("the rate is {rate}, and the CIR likelihood needs positive rates"));
        }
        if !years.is_finite() || (index > 0 && years <= history[index - 1].0) {
            return refuse("the observation is not later than the one before it".into());
        }
        check_fields(index, [("rate", rate, 0.0..=1.0)])?;
    }
    let gap = |pair: &[(f64, f64)]| pair[1].0 - pair[0].0;
    let mut gaps: Vec<f64> = history.windows(2).map(gap).collect();
    gaps.sort_by(f64::total_cmp);
    let pairs = || history.windows(2).filter(|pair| gap(pair) <= BREAK * gaps[gaps.len() / 2]);
    let moves: Vec<_> = pairs().map(|pair| (pair[0].1, pair[1].1)).collect();
    let spacing = pairs().map(gap).sum::<f64>() / moves.len() as f64;
    let start = least_squares(&moves, spacing).ok_or_else(|| CalibrationError::Unfit {
        problem: "the rate never moves, so there is nothing to fit".into(),
    })?;
    let cost = |[kappa, theta, sigma]: [f64; 3]| {
        let span = decayed(kappa, spacing);
        let step = SquareRootStep {
            inflow: kappa * theta * span,
            decay: exp(-kappa * spacing),
            spread: sigma * sigma * span,
        };
        -moves.iter().map(|&(from, to)| Noncentral::after(&step, from).log_density(to)).sum::<f64>()
    };
    let search = Search { bounds: BOUNDS, cost };
    let found = search.polish(start);
    let at_bounds = search.at_bounds(NAMES, found);
    let errors = std_errors(cost, found).filter(|_| at_bounds.is_empty());
    let estimate = |i: usize| Estimate {
        name: NAMES[i],
        value: found[i],
        std_error: errors.as_ref().map(|all| all[i]),
        start: start[i],
    };
    Ok(CirFit {
        parameters: std::array::from_fn(estimate),
        last_rate: history[history.len() - 1].1,
        log_likelihood: -cost(found),
        transitions: moves.len(),
        spacing,
        at_bounds,
    })
}

/// (κ, θ, σ) from regressing Δr/√r on 1/√r and √r. Where that finds no reversion, a slow one to the mean.
fn least_squares(moves: &[(f64, f64)], spacing: f64) -> Option<[f64; 3]> {
    let sum =
        |term: &dyn Fn(f64, f64) -> f64| moves.iter().map(|&(from, to)| term(from, to - from)).sum::<f64>();
    let count = moves.len() as f64;
    let total = sum(&|rate, _| rate);
    let normal = [vec![sum(&|rate, _| 1.0 / rate)], vec![count, total]];
    let fit = linear(&normal, &[sum(&|rate, change| change / rate), sum(&|_, change| change)])
        .unwrap_or(vec![0.0; 2]);
    let residual = |rate: f64, change: f64| change - fit[0] - fit[1] * rate;
    let sigma = (sum(&|rate, change| residual(rate, change) * residual(rate, change) / rate)
        / (count * spacing))
        .sqrt();
    let (kappa, theta) = if fit[0] > 0.0 && fit[1] < 0.0 {
        (-fit[1] / spacing, -fit[0] / fit[1])
    } else {
        (0.05, total / count)
    };
    (sigma > 0.0).then_some([kappa, theta, sigma])
}

/// The square roots of the diagonal of the inverse of the cost's second derivatives.
fn std_errors(cost: impl Fn([f64; 3]) -> f64, at: [f64; 3]) -> Option<Vec<f64>> {
    const SHARE: f64 = 0.005;
    let second = |i: usize, j: usize| {
        let corner = |(a, b): (f64, f64)| {
            let mut moved = at;
            moved[i] += a * SHARE * at[i];
            moved[j] += b * SHARE * at[j];
            a * b * cost(moved)
        };
        [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)].map(corner).iter().sum::<f64>()
            / (4.0 * SHARE * SHARE)
    };
    let curvature: Vec<Vec<f64>> = (0..3).map(|i| (0..=i).map(|j| second(i, j)).collect()).collect();
    let unit = |i| [0, 1, 2].map(|j| f64::from(i == j));
    (0..3).map(|i| Some(at[i] * linear(&curvature, &unit(i))?[i].sqrt())).collect()
}

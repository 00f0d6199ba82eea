//! Heston's option prices by Lewis's (2001) Fourier integral, as a correction to Black's.

use inforce_math::ln;

use super::complex::Complex;
use super::{Claim, Distribution};
use crate::equity::Heston;
use crate::rates::decayed;

/// The (node, weight) pairs of one half of the eight-point Gauss-Legendre rule.
const RULE: [(f64, f64); 4] = [
    (0.183_434_642_495_649_8, 0.362_683_783_378_362),
    (0.525_532_409_916_329, 0.313_706_645_877_887_3),
    (0.796_666_477_413_626_7, 0.222_381_034_453_374_5),
    (0.960_289_856_497_536_3, 0.101_228_536_290_376_3),
];
const MOST_PANELS: usize = 300;

/// The undiscounted prices of claims that all expire after `years`.
pub(crate) fn heston_prices(model: &Heston, years: f64, claims: &[Claim]) -> Vec<f64> {
    let excess = model.initial_variance - model.long_term_variance;
    let variance = model.long_term_variance * years + excess * decayed(model.mean_reversion, years);
    let mut prices: Vec<_> =
        claims.iter().map(|claim| claim.price(Distribution::Lognormal, variance.sqrt())).collect();
    if model.variance_volatility < 1e-6 || variance <= 0.0 {
        return prices;
    }
    let moneyness: Vec<f64> = claims.iter().map(|claim| ln(claim.forward / claim.strike)).collect();
    // A panel spans about one turn of the integrand at most.
    let own_turn = (model.initial_variance + model.mean_reversion * model.long_term_variance * years)
        * (model.correlation / model.variance_volatility).abs();
    let widest = 6.0
        / (moneyness.iter().fold(0.0, |most, k| k.abs().max(most)) + own_turn.min(variance.sqrt()) + 1e-3);
    let mut start = 0.0_f64;
    for _ in 0..MOST_PANELS {
        let half_width = 0.5 * start.max(0.5).min(widest);
        let mut largest = 0.0_f64;
        for (node, weight) in RULE.iter().flat_map(|&(node, weight)| [(-node, weight), (node, weight)]) {
            let u = start + half_width * (1.0 + node);
            let square = u * u + 0.25;
            let (black, own) = (libm::exp(-0.5 * variance * square), characteristic(model, years, u));
            largest = largest.max(black).max(own.norm_squared().sqrt());
            let gap = (Complex::real(black) - own) * (weight * half_width / (square * std::f64::consts::PI));
            for ((price, claim), k) in prices.iter_mut().zip(claims).zip(&moneyness) {
                let (sin, cos) = libm::sincos(u * k);
                *price += (claim.forward * claim.strike).sqrt() * (cos * gap.re - sin * gap.im);
            }
        }
        start += 2.0 * half_width;
        if largest < 1e-9 * start {
            break;
        }
    }
    prices
}

/// The characteristic function of the log return at u − i/2, in the form that needs no branch of the logarithm
/// (Albrecher and others 2007).
fn characteristic(model: &Heston, years: f64, u: f64) -> Complex {
    let (sigma, one) = (model.variance_volatility, Complex::real(1.0));
    let square = Complex::real(u * u + 0.25);
    let xi = Complex {
        re: model.mean_reversion - 0.5 * sigma * model.correlation,
        im: -sigma * model.correlation * u,
    };
    let d = (xi * xi + square * (sigma * sigma)).sqrt();
    // (ξ − d) / σ², without the cancellation.
    let limit = square / (xi + d) * -1.0;
    let g = limit * (sigma * sigma) / (xi + d);
    let decay = (d * -years).exp();
    let log = (g * (one - decay) / (one - g)).ln_1p();
    let level =
        (limit * years - log * (2.0 / (sigma * sigma))) * (model.mean_reversion * model.long_term_variance);
    (level + limit * (one - decay) / (one - g * decay) * model.initial_variance).exp()
}

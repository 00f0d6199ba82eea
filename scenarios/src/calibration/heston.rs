//! Heston parameters from the implied volatilities of European options.

use inforce_math::exp;

use super::search::{Bounds, Search};
use super::{CalibrationError, FittedQuote, check_fields, enough};
use crate::equity::Heston;
use crate::pricing::{Claim, Distribution, heston_prices};

const NAMES: [&str; 5] = [
    "initial_variance",
    "long_term_variance",
    "mean_reversion",
    "variance_volatility",
    "variance_correlation",
];
const BOUNDS: [Bounds; 5] =
    [Bounds(1e-3, 2.0), Bounds(1e-3, 2.0), Bounds(0.01, 50.0), Bounds(0.02, 8.0), Bounds(-0.99, 0.99)];
const GENERATIONS: usize = 25;

/// The Black-Scholes volatility of a European option.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OptionQuote {
    /// The index today.
    pub spot: f64,
    /// The strike.
    pub strike: f64,
    /// The years to expiry.
    pub years: f64,
    /// The continuous zero rate to expiry.
    pub rate: f64,
    /// The continuous dividend yield to expiry.
    pub dividend_yield: f64,
    /// The implied volatility, as a decimal.
    pub volatility: f64,
}

/// The parameters with the least sum of squared errors in implied volatility.
#[derive(Clone, Debug, PartialEq)]
pub struct HestonFit {
    /// The parameters, by their keys in a valuation file.
    pub parameters: [(&'static str, f64); 5],
    /// The sum of squared errors, in points of volatility.
    pub squared_error: f64,
    /// The fit of each quote, in order.
    pub quotes: Vec<FittedQuote>,
    /// The parameters that stopped at the edge of the range searched.
    pub at_bounds: Vec<&'static str>,
}

/// The quotes that share an expiry.
struct Smile {
    years: f64,
    positions: Vec<usize>,
    claims: Vec<Claim>,
}

/// Fits Heston by differential evolution from `seed`, and then a local search.
///
/// # Errors
/// [`CalibrationError`] for fewer than five quotes, or a value out of range.
pub fn fit_heston(quotes: &[OptionQuote], seed: u64) -> Result<HestonFit, CalibrationError> {
    enough(NAMES.len(), quotes.len())?;
    let mut smiles: Vec<Smile> = Vec::new();
    for (index, quote) in quotes.iter().enumerate() {
        check_fields(
            index,
            [
                ("spot", quote.spot, 1e-6..=1e12),
                ("strike over spot", quote.strike / quote.spot, 0.05..=20.0),
                ("years", quote.years, 0.002..=100.0),
                ("zero_rate", quote.rate, -0.2..=0.5),
                ("dividend_yield", quote.dividend_yield, -0.2..=0.5),
                ("volatility", quote.volatility, 0.005..=3.0),
            ],
        )?;
        let at = smiles.iter().position(|smile| smile.years == quote.years).unwrap_or_else(|| {
            smiles.push(Smile { years: quote.years, positions: Vec::new(), claims: Vec::new() });
            smiles.len() - 1
        });
        let forward = quote.spot * exp((quote.rate - quote.dividend_yield) * quote.years);
        smiles[at].positions.push(index);
        smiles[at].claims.push(Claim::out_of_the_money(forward, quote.strike));
    }
    let search =
        Search { bounds: BOUNDS, cost: |parameters| squared_error(&fitted(parameters, quotes, &smiles)) };
    let found = search.polish(search.evolve(seed, GENERATIONS));
    let fitted = fitted(found, quotes, &smiles);
    Ok(HestonFit {
        parameters: std::array::from_fn(|i| (NAMES[i], found[i])),
        squared_error: squared_error(&fitted),
        quotes: fitted,
        at_bounds: search.at_bounds(NAMES, found),
    })
}

fn squared_error(quotes: &[FittedQuote]) -> f64 {
    quotes
        .iter()
        .map(|quote| 100.0 * (quote.model_volatility - quote.market_volatility))
        .map(|points| points * points)
        .sum()
}

fn fitted(parameters: [f64; 5], quotes: &[OptionQuote], smiles: &[Smile]) -> Vec<FittedQuote> {
    let [initial_variance, long_term_variance, mean_reversion, variance_volatility, correlation] = parameters;
    let model =
        Heston { initial_variance, long_term_variance, mean_reversion, variance_volatility, correlation };
    let mut fitted = Vec::with_capacity(quotes.len());
    for Smile { years, positions, claims } in smiles {
        for ((&at, claim), price) in positions.iter().zip(claims).zip(heston_prices(&model, *years, claims)) {
            let (volatility, discount) = (quotes[at].volatility, exp(-quotes[at].rate * years));
            let quote = FittedQuote {
                market_price: discount * claim.price(Distribution::Lognormal, volatility * years.sqrt()),
                model_price: discount * price,
                market_volatility: volatility,
                model_volatility: claim.implied_deviation(Distribution::Lognormal, price) / years.sqrt(),
            };
            fitted.push((at, quote));
        }
    }
    fitted.sort_by_key(|&(at, _)| at);
    fitted.into_iter().map(|(_, quote)| quote).collect()
}

//! Hull-White parameters from European swaptions, priced by Jamshidian's (1989) decomposition.

use inforce_math::exp;

use super::search::{Bounds, Search};
use super::{CalibrationError, FittedQuote, check_fields, enough};
use crate::Curve;
use crate::curve::coupon_dates;
use crate::error::within;
use crate::pricing::{Claim, Distribution};
use crate::rates::{Factor, Gaussian};
use crate::solve::root;

const REVERSION: Bounds = Bounds(0.0, 2.0);
const VOLATILITY: Bounds = Bounds(1e-6, 0.2);

/// The volatility of a swaption.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SwaptionQuote {
    /// The years to expiry.
    pub expiry: f64,
    /// The years from expiry to the start of the swap.
    pub delay: f64,
    /// The swap's length in years.
    pub tenor: f64,
    /// The fixed rate; `None` at the money.
    pub strike: Option<f64>,
    /// The implied volatility, as a decimal.
    pub volatility: f64,
}

/// What all the quotes share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SwaptionTerms {
    /// Whether the volatilities are Black's or normal.
    pub distribution: Distribution,
    /// The fixed leg's payments in a year.
    pub payments_per_year: u32,
    /// A mean reversion to keep, so that the volatility alone is fitted.
    pub mean_reversion: Option<f64>,
}

/// The parameters with the least sum of squared relative price errors.
#[derive(Clone, Debug, PartialEq)]
pub struct HullWhiteFit {
    /// The speed of mean reversion.
    pub mean_reversion: f64,
    /// The short rate's volatility.
    pub volatility: f64,
    /// The fit of each quote, in order.
    pub quotes: Vec<FittedQuote>,
    /// The parameters that stopped at the edge of the range searched.
    pub at_bounds: Vec<&'static str>,
}

/// A quote as an option on a coupon bond.
struct Swaption {
    quote: SwaptionQuote,
    /// The option on the swap rate, and the value today of one a year on the fixed leg.
    claim: Claim,
    annuity: f64,
    /// (years after the start, amount, forward price).
    payments: Vec<(f64, f64, f64)>,
    discount: f64,
    market_price: f64,
}

/// Fits Hull-White to swaption volatilities on one curve, which both discounts and projects.
///
/// # Errors
/// [`CalibrationError`] for too few quotes, a value out of range, or a Black volatility on a rate that is not
/// positive.
pub fn fit_hull_white(
    curve: &Curve,
    quotes: &[SwaptionQuote],
    terms: SwaptionTerms,
) -> Result<HullWhiteFit, CalibrationError> {
    enough(if terms.mean_reversion.is_some() { 1 } else { 2 }, quotes.len())?;
    within("the mean reversion", terms.mean_reversion.unwrap_or(0.0), 0.0..=100.0)
        .and(within("the payments a year", f64::from(terms.payments_per_year), 1.0..=12.0))
        .map_err(|error| CalibrationError::Unfit { problem: error.to_string() })?;
    let swaptions =
        quotes.iter().enumerate().map(|(index, quote)| Swaption::new(index, *quote, curve, terms));
    let swaptions = swaptions.collect::<Result<Vec<_>, _>>()?;
    let cost = |[mean_reversion, volatility]: [f64; 2]| {
        let error =
            |swaption: &Swaption| swaption.price(mean_reversion, volatility) / swaption.market_price - 1.0;
        swaptions.iter().map(error).map(|error| error * error).sum()
    };
    let ([mean_reversion, volatility], at_bounds) = if let Some(kept) = terms.mean_reversion {
        let search = Search { bounds: [VOLATILITY], cost: |[volatility]: [f64; 1]| cost([kept, volatility]) };
        let found = search.polish([0.01]);
        ([kept, found[0]], search.at_bounds(["volatility"], found))
    } else {
        let search = Search { bounds: [REVERSION, VOLATILITY], cost };
        let found = search.polish([0.05, 0.01]);
        (found, search.at_bounds(["mean_reversion", "volatility"], found))
    };
    let fitted = |swaption: &Swaption| {
        let model_price = swaption.price(mean_reversion, volatility);
        let deviation = swaption.claim.implied_deviation(terms.distribution, model_price / swaption.annuity);
        FittedQuote {
            market_price: swaption.market_price,
            model_price,
            market_volatility: swaption.quote.volatility,
            model_volatility: deviation / swaption.quote.expiry.sqrt(),
        }
    };
    Ok(HullWhiteFit { mean_reversion, volatility, quotes: swaptions.iter().map(fitted).collect(), at_bounds })
}

impl Swaption {
    fn new(
        index: usize,
        quote: SwaptionQuote,
        curve: &Curve,
        terms: SwaptionTerms,
    ) -> Result<Self, CalibrationError> {
        let SwaptionQuote { expiry, delay, tenor, strike, volatility } = quote;
        let refuse = |problem: String| Err(CalibrationError::Observation { index, problem });
        let plausible = match terms.distribution {
            Distribution::Lognormal => ("Black volatility", volatility, 0.02..=3.0),
            Distribution::Normal => ("normal volatility", volatility, 1e-5..=0.05),
        };
        let at_strike = ("strike", strike.unwrap_or(0.0), -0.2..=0.5);
        check_fields(
            index,
            [
                ("expiry", expiry, 0.002..=100.0),
                ("the years from expiry to start", delay, 0.0..=100.0),
                ("tenor", tenor, 0.08..=100.0),
                at_strike,
                plausible,
            ],
        )?;
        let dates: Vec<_> = coupon_dates(tenor, terms.payments_per_year).collect();
        let forward = |years| exp(curve.log_forward(expiry + delay, years));
        let annuity: f64 = dates.iter().map(|&(years, accrual)| accrual * forward(years)).sum();
        let swap_rate = (1.0 - forward(tenor)) / annuity;
        let claim = Claim::out_of_the_money(swap_rate, strike.unwrap_or(swap_rate));
        if terms.distribution == Distribution::Lognormal && claim.forward.min(claim.strike) <= 0.0 {
            let lowest = claim.forward.min(claim.strike);
            return refuse(format!(
                "a Black volatility needs a positive swap rate and strike, and one is {lowest:.5}; use normal volatilities"
            ));
        }
        let discount = curve.discount(expiry + delay);
        let market_price = discount * annuity * claim.price(terms.distribution, volatility * expiry.sqrt());
        if market_price < 1e-12 {
            return refuse("the swaption is so far out of the money that it has no price to fit".into());
        }
        let principal = |years| if years == tenor { 1.0 } else { 0.0 };
        let payment = |&(years, accrual): &(f64, f64)| {
            (years, claim.strike * accrual + principal(years), forward(years))
        };
        Ok(Self {
            quote,
            claim,
            annuity: discount * annuity,
            payments: dates.iter().map(payment).collect(),
            discount,
            market_price,
        })
    }

    fn price(&self, mean_reversion: f64, volatility: f64) -> f64 {
        let model = Gaussian::one_factor(Factor { mean_reversion, volatility });
        let damping = exp(-mean_reversion * self.quote.delay);
        let bonds: Vec<_> = (self.payments.iter())
            .map(|&(years, amount, forward)| {
                (amount, forward, damping * model.bond_variance(self.quote.expiry, years).sqrt())
            })
            .collect();
        // Each bond's price when the short rate ends `z` standard deviations above its forward.
        let at = |forward: f64, deviation: f64, z: f64| forward * exp(-deviation * (z + 0.5 * deviation));
        let above_par = |z| {
            bonds.iter().map(|&(amount, forward, deviation)| amount * at(forward, deviation, z)).sum::<f64>()
                - 1.0
        };
        let Some(z) = root(above_par, -30.0, 30.0) else { return 0.0 };
        // A call on the swap rate is a put on the bonds.
        let option = |&(amount, forward, deviation): &(f64, f64, f64)| {
            let claim = Claim { forward, strike: at(forward, deviation, z), sign: -self.claim.sign };
            amount * claim.price(Distribution::Lognormal, deviation)
        };
        self.discount * bonds.iter().map(option).sum::<f64>()
    }
}

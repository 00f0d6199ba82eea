//! Model parameters from market quotes or a rate history.

mod cir;
mod heston;
mod hull_white;
mod search;

pub use crate::pricing::Distribution;
pub use cir::{CirFit, Estimate, fit_cir};
pub use heston::{HestonFit, OptionQuote, fit_heston};
pub use hull_white::{HullWhiteFit, SwaptionQuote, SwaptionTerms, fit_hull_white};

/// How a fitted model prices one quote.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FittedQuote {
    /// The quoted price of the out-of-the-money option.
    pub market_price: f64,
    /// The model's price of it.
    pub model_price: f64,
    /// The quoted volatility.
    pub market_volatility: f64,
    /// The volatility that the model's price implies.
    pub model_volatility: f64,
}

/// Why a model cannot be fitted.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum CalibrationError {
    /// There are fewer observations than the parameters need.
    #[error("the fit needs at least {needed} observations, and there are {found}")]
    TooFew {
        /// The least number that will do.
        needed: usize,
        /// The number given.
        found: usize,
    },
    /// One quote or observation cannot be used.
    #[error("{problem}")]
    Observation {
        /// Its position, from 0.
        index: usize,
        /// What is wrong with it.
        problem: String,
    },
    /// A setting, or the data as a whole, cannot be used.
    #[error("{problem}")]
    Unfit {
        /// What is wrong.
        problem: String,
    },
}

fn enough(needed: usize, found: usize) -> Result<(), CalibrationError> {
    if found < needed { Err(CalibrationError::TooFew { needed, found }) } else { Ok(()) }
}

/// Checks the (name, value, range) fields of the observation at `index`.
fn check_fields<const N: usize>(
    index: usize,
    fields: [(&str, f64, std::ops::RangeInclusive<f64>); N],
) -> Result<(), CalibrationError> {
    let checked = fields
        .into_iter()
        .try_for_each(|(name, value, range)| crate::error::within(name, value, range).map(drop));
    checked.map_err(|error| CalibrationError::Observation { index, problem: error.to_string() })
}

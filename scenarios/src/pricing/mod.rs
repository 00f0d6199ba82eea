//! Exact option prices, against which scenarios are tested and models are calibrated.

mod black;
mod complex;
mod heston;
mod noncentral;

pub use black::Distribution;
pub(crate) use black::{Claim, normal_cdf};
pub(crate) use heston::heston_prices;
pub(crate) use noncentral::Noncentral;

//! Options on a lognormal forward (Black 1976) or a normal one (Bachelier), before discounting.

use inforce_math::{exp, ln};

use crate::solve::root;

/// The distribution in whose terms a volatility is quoted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distribution {
    /// Black's: the volatility is relative to the forward.
    Lognormal,
    /// Bachelier's: the volatility is in the forward's own units.
    Normal,
}

/// A European call or put on a forward price or rate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Claim {
    pub forward: f64,
    pub strike: f64,
    /// 1 for a call, −1 for a put.
    pub sign: f64,
}

pub(crate) fn normal_cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x * std::f64::consts::FRAC_1_SQRT_2)
}

impl Claim {
    pub fn call(forward: f64, strike: f64) -> Self {
        Self { forward, strike, sign: 1.0 }
    }

    /// The call or the put, whichever has no intrinsic value.
    pub fn out_of_the_money(forward: f64, strike: f64) -> Self {
        Self { forward, strike, sign: if strike >= forward { 1.0 } else { -1.0 } }
    }

    /// The price when the forward, or its logarithm, has the standard deviation `deviation` at expiry.
    pub fn price(self, distribution: Distribution, deviation: f64) -> f64 {
        let Self { forward, strike, sign } = self;
        let gain = sign * (forward - strike);
        match distribution {
            _ if deviation <= 0.0 => gain.max(0.0),
            Distribution::Lognormal => {
                let d = ln(forward / strike) / deviation + 0.5 * deviation;
                sign * (forward * normal_cdf(sign * d) - strike * normal_cdf(sign * (d - deviation)))
            }
            Distribution::Normal => {
                let d = gain / deviation;
                gain * normal_cdf(d) + deviation * exp(-0.5 * d * d) / std::f64::consts::TAU.sqrt()
            }
        }
    }

    /// The standard deviation that gives `price`, or the nearer of 0 and 10 if none between them does.
    pub fn implied_deviation(self, distribution: Distribution, price: f64) -> f64 {
        let nearer_end = if price > self.price(distribution, 0.0) { 10.0 } else { 0.0 };
        root(|deviation| self.price(distribution, deviation) - price, 0.0, 10.0).unwrap_or(nearer_end)
    }
}

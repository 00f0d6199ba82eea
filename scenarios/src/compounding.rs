//! How often a quoted rate compounds.

use inforce_math::{exp_m1, ln_1p};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How often a quoted rate compounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Compounding {
    /// Once a year: an effective rate.
    Annual,
    /// Twice a year: a bond-equivalent rate.
    Semiannual,
    /// Four times a year.
    Quarterly,
    /// Twelve times a year.
    Monthly,
    /// Continuously: a force of interest.
    Continuous,
}

impl Compounding {
    /// The number of periods in a year; `None` when continuous.
    pub fn periods_per_year(self) -> Option<f64> {
        match self {
            Self::Annual => Some(1.0),
            Self::Semiannual => Some(2.0),
            Self::Quarterly => Some(4.0),
            Self::Monthly => Some(12.0),
            Self::Continuous => None,
        }
    }

    /// The continuous rate equal to `rate` quoted this way.
    pub fn to_continuous(self, rate: f64) -> f64 {
        self.periods_per_year().map_or(rate, |periods| periods * ln_1p(rate / periods))
    }

    /// The rate quoted this way that equals the continuous `rate`.
    pub fn from_continuous(self, rate: f64) -> f64 {
        self.periods_per_year().map_or(rate, |periods| periods * exp_m1(rate / periods))
    }
}

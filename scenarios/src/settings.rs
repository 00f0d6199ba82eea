//! The `[scenarios]` table of a valuation file, as written. `model` turns it into checked parameters.

use std::ops::Range;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::{Models, Rates};
use crate::{ByTenor, Curve, Sampling, SettingError};

/// How scenarios are generated. The default has no models, so every scenario earns the curve's forwards.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ScenarioSettings {
    /// The number of scenarios.
    pub count: usize,
    /// The seed of the random numbers.
    pub seed: u64,
    /// Where the random numbers come from.
    pub sampling: Sampling,
    /// Whether every policy meets the same scenarios. If not, each slice of policies has `count` of its own.
    pub shared: bool,
    /// Whether each even scenario mirrors the random numbers of the one before it.
    pub antithetic: bool,
    /// The simulation steps in each projection step.
    pub substeps: u32,
    /// Whether to shift the set's rates so that its mean deflators equal the curve exactly.
    pub reprice_curve: bool,
    /// The scenarios that `reprice_curve` makes exact, where they are one of the set's
    /// [sections](crate::Design::sections) and not the whole. No file gives it.
    #[serde(skip)]
    pub section: Option<Range<usize>>,
    /// The interest rate model. Without one, rates follow the curve's forwards.
    pub rates: Option<RateSettings>,
    /// Equity indices by name.
    pub equity: IndexMap<String, EquitySettings>,
    /// Bond funds and mixed funds by name.
    pub funds: IndexMap<String, FundSettings>,
}

impl Default for ScenarioSettings {
    fn default() -> Self {
        Self {
            count: 1000,
            seed: 1,
            sampling: Sampling::Random,
            shared: true,
            antithetic: false,
            substeps: 1,
            reprice_curve: false,
            section: None,
            rates: None,
            equity: IndexMap::new(),
            funds: IndexMap::new(),
        }
    }
}

impl ScenarioSettings {
    /// Checks every key.
    ///
    /// # Errors
    /// [`SettingError`] naming the first key that is missing, out of range, or of no use to its model.
    pub fn validate(&self) -> Result<(), SettingError> {
        Models::check(self).map(drop)
    }

    /// The curve of a rate model that has its own, as CIR does. Generating on it leaves the model unshifted.
    pub fn own_curve(&self) -> Option<Curve> {
        match Rates::check(self.rates.as_ref()) {
            Ok(Rates::Cir(model)) => Some(Curve::of_cir(model)),
            _ => None,
        }
    }

    /// The names of the series that describe the set, apart from `discount` and yields, which any tenor has.
    pub fn series_names(&self) -> Vec<String> {
        let assets = self.equity.keys().chain(self.funds.keys());
        let series =
            assets.flat_map(|name| ["return", "index", "opening"].map(|part| format!("{name}_{part}")));
        std::iter::once("cash_return".to_owned()).chain(series).collect()
    }
}

/// A model of interest rates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum RateModel {
    /// One normal factor, fitted to the curve.
    HullWhite,
    /// Two normal factors, fitted to the curve.
    #[serde(rename = "g2++")]
    G2,
    /// A lognormal short rate on a binomial lattice, fitted to the curve.
    BlackDermanToy,
    /// The square-root model of Cox, Ingersoll and Ross, shifted to fit the curve if there is one.
    Cir,
}

/// What a parallel shock moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ShockTarget {
    /// Every zero rate.
    Curve,
    /// The initial short rate alone.
    InitialRate,
}

/// The `[scenarios.rates]` table. Rates and volatilities are decimals a year.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RateSettings {
    /// The model.
    pub model: RateModel,
    /// The short rate's volatility. Black-Derman-Toy also takes a table by years.
    pub volatility: Option<ByTenor>,
    /// The speed of mean reversion (hull-white, g2++, cir).
    pub mean_reversion: Option<f64>,
    /// The second factor's volatility (g2++).
    pub second_volatility: Option<f64>,
    /// The second factor's speed of mean reversion (g2++).
    pub second_mean_reversion: Option<f64>,
    /// The correlation of the two factors (g2++).
    pub correlation: Option<f64>,
    /// The amount that makes the short rate lognormal when added to it (black-derman-toy). Default: 0.
    pub displacement: Option<f64>,
    /// The short rate today (cir).
    pub initial_rate: Option<f64>,
    /// The level to which the short rate reverts (cir).
    pub long_term_rate: Option<f64>,
    /// What a parallel shock moves (cir). Default: the curve.
    pub shocks: Option<ShockTarget>,
}

/// A model of an equity index.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum EquityModel {
    /// A volatility known in advance.
    #[default]
    Lognormal,
    /// Heston's stochastic variance.
    Heston,
}

/// A `[scenarios.equity.NAME]` table: a total-return index that earns cash on average.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct EquitySettings {
    /// The model.
    pub model: EquityModel,
    /// The volatility, or a table of it by years to expiry (lognormal).
    pub volatility: Option<ByTenor>,
    /// The variance today (heston).
    pub initial_variance: Option<f64>,
    /// The level to which the variance reverts (heston).
    pub long_term_variance: Option<f64>,
    /// The variance's speed of mean reversion (heston).
    pub mean_reversion: Option<f64>,
    /// The volatility of the variance (heston).
    pub variance_volatility: Option<f64>,
    /// The correlation of the index with its variance (heston).
    pub variance_correlation: Option<f64>,
    /// The correlation of the index with the short rate.
    pub rate_correlation: f64,
    /// The correlations with other indices, by name.
    pub correlations: IndexMap<String, f64>,
    /// A real-world drift above cash, continuously compounded.
    pub risk_premium: f64,
}

/// A `[scenarios.funds.NAME]` table, with exactly one of its keys.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FundSettings {
    /// Holds a zero-coupon bond of this many years, renewed at every simulation step.
    pub constant_maturity: Option<f64>,
    /// Holds the zero-coupon bond that matures this many years after the valuation date, and then cash.
    pub matures_in: Option<f64>,
    /// Holds `cash`, indices and bond funds in these shares, rebalanced at every simulation step.
    pub weights: Option<IndexMap<String, f64>>,
}

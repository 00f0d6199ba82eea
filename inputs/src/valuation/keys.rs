//! The keys of a valuation file. The comments here are the descriptions in its JSON Schema.

use std::num::NonZeroUsize;

use indexmap::IndexMap;
use inforce_common::Side;
use inforce_scenarios::{Compounding, ScenarioSettings};
use schemars::JsonSchema;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::stress::ShockKeys;
use super::values::{Assumed, Day, NumberOrText};
use crate::{CurveSource, PolicySource, ScenarioSource, TableSource};

/// What to value, on which market, and under which shocks and variants.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "Inforce valuation")]
pub struct ValuationKeys {
    /// The heading of the reports.
    pub title: Option<String>,
    /// The valuation date.
    pub date: Option<Day>,
    /// The length of a projection step.
    pub step: Option<Step>,
    /// The number of steps in a year, for a step that has no name.
    pub steps_per_year: Option<u32>,
    /// How spreads are quoted; annual unless given.
    pub compounding: Option<Compounding>,
    /// The unlikely inputs that are meant as they are, by the keys that their warnings give.
    #[serde(default)]
    pub confirm: Vec<String>,
    /// Assumptions, for every segment whose product declares them.
    #[serde(default)]
    pub assume: IndexMap<String, Assumed>,
    /// Tables, for every segment whose product declares them.
    #[serde(default)]
    pub tables: IndexMap<String, TableSource>,
    /// The risk-free curve.
    pub curve: Option<CurveSource>,
    /// Models to generate scenarios from, or a file of scenarios.
    #[schemars(with = "Option<ScenarioKeys>")]
    pub scenarios: Option<IgnoredAny>,
    /// The blocks of business and of assets.
    #[serde(default)]
    pub segment: Vec<SegmentKeys>,
    /// Rules that join some liabilities to the assets behind them.
    #[serde(default)]
    pub fund: Vec<FundKeys>,
    /// Rules for the figures that are booked, such as capital or a contractual service margin.
    #[serde(default)]
    pub regime: Vec<RegimeKeys>,
    /// Changes of the market, of assumptions or of tables, valued with spreads held.
    #[serde(default)]
    pub shock: Vec<ShockKeys>,
    /// The shocks behind effective and key-rate durations.
    pub durations: Option<DurationKeys>,
    /// Named sets of overrides.
    #[serde(default)]
    pub variant: Vec<VariantKeys>,
    /// What is written.
    pub output: Option<OutputKeys>,
}

/// The two forms of the scenarios' table.
#[derive(JsonSchema)]
#[schemars(untagged)]
#[expect(dead_code, reason = "it only describes the schema; variants are merged before the table is read")]
enum ScenarioKeys {
    Generated(Box<ScenarioSettings>),
    File(Box<ScenarioFileKeys>),
}

/// Scenarios that were generated elsewhere.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ScenarioFileKeys {
    /// The file.
    pub file: ScenarioSource,
    /// The number of its scenarios to use, from the first; all of them, unless given.
    pub count: Option<NonZeroUsize>,
    /// Whether scenarios 1 and 2, 3 and 4 and so on are antithetic pairs, which standard errors must allow for.
    #[serde(default)]
    pub antithetic: bool,
}

/// The length of a projection step.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Step {
    Annual = 1,
    Semiannual = 2,
    Quarterly = 4,
    Monthly = 12,
}

/// A side of the balance sheet.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum SideKey {
    Liability,
    Asset,
}

impl From<SideKey> for Side {
    fn from(side: SideKey) -> Self {
        match side {
            SideKey::Liability => Self::Liability,
            SideKey::Asset => Self::Asset,
        }
    }
}

/// A product with its policies and assumptions.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SegmentKeys {
    /// Its name in the output.
    pub name: Option<String>,
    /// Its side of the balance sheet; liability unless given.
    pub side: Option<SideKey>,
    /// A built-in product's name, or the path of a product file.
    pub product: Option<String>,
    /// Its policies or positions.
    pub policies: Option<PolicySource>,
    /// Values for the product's assumptions.
    #[serde(default)]
    pub assume: IndexMap<String, Assumed>,
    /// A source for each of the product's tables.
    #[serde(default)]
    pub tables: IndexMap<String, TableSource>,
    /// The assets that back a liability: an amount, or a policy formula that is summed.
    pub assets: Option<NumberOrText>,
    /// A policy formula for the market value of each position of an asset.
    pub market_value: Option<String>,
    /// An asset's expected credit losses a year, in basis points.
    pub credit_cost_bp: Option<f64>,
    /// An asset's investment expenses a year, in basis points.
    pub investment_expense_bp: Option<f64>,
    /// Policy formulas, or columns of the policy file, to break durations down by.
    pub durations_by: Option<Vec<String>>,
    /// The keys to break results down by: for each name, a policy formula or a column of the policy file.
    pub group_by: Option<IndexMap<String, String>>,
    /// The keys, quantities or columns of the policy file to write beside each policy's results.
    pub policy_columns: Option<Vec<String>>,
    /// The option to surrender rationally, valued by least-squares Monte Carlo.
    pub surrender_option: Option<OptionKeys>,
}

/// A fund's rules, with its segments and assumptions.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FundKeys {
    /// Its name in the output.
    pub name: Option<String>,
    /// A built-in fund's name, or the path of a fund file.
    pub rules: Option<String>,
    /// The names of its liabilities and assets.
    pub segments: Option<Vec<String>>,
    /// Values for the fund's assumptions.
    #[serde(default)]
    pub assume: IndexMap<String, Assumed>,
    /// A source for each of the fund's tables.
    #[serde(default)]
    pub tables: IndexMap<String, TableSource>,
}

/// A regime's rules, with its segments and assumptions.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RegimeKeys {
    /// Its name in the output.
    pub name: Option<String>,
    /// A built-in regime's name, or the path of a regime file.
    pub rules: Option<String>,
    /// The names of its segments; all, unless given.
    pub segments: Option<Vec<String>>,
    /// The keys of their group_by for whose every combination it is worked out.
    pub by: Option<Vec<String>>,
    /// The folder of the run that it rolls forward from.
    pub last_run: Option<String>,
    /// A row for each group, with the columns that its rules declare.
    pub actuals: Option<PolicySource>,
    /// Values for the regime's assumptions.
    #[serde(default)]
    pub assume: IndexMap<String, Assumed>,
    /// A source for each of the regime's tables.
    #[serde(default)]
    pub tables: IndexMap<String, TableSource>,
}

/// The option to surrender rationally.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct OptionKeys {
    /// A formula for what those in force are paid if all surrender at the end of the step.
    pub payoff: String,
    /// A formula for whether they may; always, unless given.
    pub allowed: Option<String>,
    /// One to four formulas on which the value of staying is regressed.
    pub state: Vec<String>,
    /// The cash flows that surrender ends; all of them, unless given.
    pub forgone: Option<Vec<String>>,
    /// The degree of the polynomial, from 1 to 5; 3 unless given.
    pub degree: Option<usize>,
    /// The number of scenarios to fit the rule on; the run's count, unless given.
    pub fit_scenarios: Option<usize>,
}

/// The shocks behind effective and key-rate durations.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DurationKeys {
    /// Whether to add the shocks.
    pub effective: Option<bool>,
    /// The size of each move in basis points; 25 unless given.
    pub shock_bp: Option<f64>,
    /// The compounding of the zero rates that move; continuous unless given.
    pub compounding: Option<Compounding>,
    /// The tenors of the key rates, in years.
    #[serde(default)]
    pub key_rates: Vec<f64>,
}

/// A named set of overrides.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct VariantKeys {
    /// Its name in the output.
    pub name: Option<String>,
    /// What it builds on: "base" (the default), "previous", or an earlier variant's name.
    pub on: Option<String>,
    /// Assumptions, for every segment whose product declares them.
    #[serde(default)]
    pub assume: IndexMap<String, Assumed>,
    /// Tables, for every segment whose product declares them.
    #[serde(default)]
    pub tables: IndexMap<String, TableSource>,
    /// Overrides for single segments, by name.
    #[serde(default)]
    pub segment: IndexMap<String, SegmentKeys>,
    /// Overrides for single funds, by name.
    #[serde(default)]
    pub fund: IndexMap<String, FundKeys>,
    /// Overrides for single regimes, by name.
    #[serde(default)]
    pub regime: IndexMap<String, RegimeKeys>,
    /// Another valuation date.
    pub date: Option<Day>,
    /// Another curve.
    pub curve: Option<CurveSource>,
    /// The keys of the scenarios' table that change, or false for no scenarios.
    #[schemars(with = "Option<serde_json::Value>")]
    pub scenarios: Option<IgnoredAny>,
    /// Lists of assumptions: one variant is made for each combination.
    #[serde(default)]
    pub grid: IndexMap<String, Vec<Assumed>>,
    /// An assumption to solve for.
    pub seek: Option<SeekKeys>,
}

/// The search for the value of one assumption that meets a target.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SeekKeys {
    /// The assumption to solve for.
    pub assume: String,
    /// Two values on either side of the answer.
    pub between: [f64; 2],
    /// "rsa_bp", or an item, whose present value is meant.
    pub measure: String,
    /// The target: a number, or an earlier variant whose figure is to be matched.
    pub equals: NumberOrText,
    /// The segment measured; the total of all liabilities, unless given.
    pub segment: Option<String>,
}

/// What is written.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct OutputKeys {
    /// The shocks that the table of policy values covers.
    pub policy_values: Option<PolicyValues>,
    /// The items that it covers; all that have a present value, unless given.
    pub policy_items: Option<Vec<String>>,
    /// The items and balances to write for each policy and step, or true for all.
    pub policy_cash_flows: Option<AllOrSome>,
    /// The number of steps to write them for; all, unless given.
    pub policy_steps: Option<NonZeroUsize>,
    /// The levels of percentiles and CTEs, each between 0 and 1.
    pub tail_levels: Option<Vec<f64>>,
}

/// The shocks that the table of policy values covers.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum PolicyValues {
    All,
    Unshocked,
    None,
}

/// Whether to take everything, or some names.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected true, false or a list of names")]
pub enum AllOrSome {
    All(bool),
    Some(Vec<String>),
}

//! The values that each setting with a few choices can take.

use schemars::JsonSchema;
use serde::Deserialize;

/// The character before a number's fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
pub(crate) enum DecimalMark {
    #[serde(rename = ".")]
    Point,
    #[serde(rename = ",")]
    Comma,
}

/// The order of the numbers in a date.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[expect(clippy::enum_variant_names, reason = "the names are the setting's values")]
pub(crate) enum DateOrder {
    DayFirst,
    MonthFirst,
    YearFirst,
}

/// Which numbers are in percent though they have no percent sign.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected true, false or a list of column names")]
pub(crate) enum Percent {
    Rates(bool),
    Columns(Vec<String>),
}

/// What a key past a table's end gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Beyond {
    /// What the product says, which is an error unless it says otherwise.
    Error,
    /// The last value.
    Last,
}

/// What a table's values are. All but the first are turned into yearly probabilities of dying.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Holds {
    /// What the product needs, whatever their name or size.
    AsWritten,
    /// The numbers alive at each age: lx.
    Survivors,
    /// The chances of living a year: px.
    SurvivalRates,
    /// Deaths over years lived: mx.
    CentralRates,
    /// Forces of mortality at exact ages.
    Forces,
    /// The chances of dying before the next age in the table: nqx.
    AbridgedRates,
    /// The chances of dying in a month.
    MonthlyRates,
}

/// What the rows of a select table are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum SelectBy {
    /// A life reads along its row.
    IssueAge,
    /// A life moves down a row each year.
    AttainedAge,
}

/// One of the tables in an SOA file.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a table's number, from 1, or \"ultimate\"")]
pub(crate) enum Part {
    Numbered(usize),
    Named(PartName),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum PartName {
    Ultimate,
}

/// What a curve's numbers are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Quotes {
    ZeroRates,
    ParYields,
    DiscountFactors,
    /// Each runs from the term before it to its own.
    ForwardRates,
}

/// What a curve's terms are counted in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum TermUnit {
    Years,
    Months,
    Days,
    /// 252 to the year.
    BusinessDays,
}

/// What zero rates are between their terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Interpolation {
    /// The forward rate is constant from one term to the next.
    FlatForward,
    /// Each month takes the zero rate of the last term that is not after it.
    Step,
}

/// How a set of scenarios is laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Layout {
    /// A row per scenario and step, from step 1.
    Long,
    /// A row per scenario and time, from time 0.
    Wide,
    /// A file per series, with a row per scenario and a column per time.
    Academy,
}

/// What discounts a set that has no deflators.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Discounting {
    /// The valuation's curve, in every scenario.
    Curve,
    /// Each scenario's shortest yield, earned over each period.
    ShortestYield,
}

/// What a fund's accumulation factors run over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Accumulation {
    /// From time 0.
    Cumulative,
    /// From the time before.
    Periodic,
}

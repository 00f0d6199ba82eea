//! A regime: formulas that are worked out after the projection, for all its segments or for each group.

use std::collections::BTreeMap;

use inforce_formula::query::Floor;
use serde::{Deserialize, Serialize};

use crate::{BlobId, StoredPolicies};

/// The quantities of a liability that are the assets held for its policyholders at a step's start, and their gain over it.
pub const SEPARATE_ACCOUNT: [&str; 2] = ["separate_account", "separate_account_gain"];

/// A regime, as the reports know it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Regime {
    /// Its name in the output tables.
    pub name: String,
    /// Its segments, as indexes into [`Valuation::segments`](crate::Valuation::segments).
    pub segments: Vec<usize>,
    /// The keys of `group_by` that make its groups. With none it has one.
    pub by: Vec<String>,
}

/// One regime under one variant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RegimeCase {
    /// The encoded `Program`. Its own items are followed by one for each of `carried`, and then of `warnings`.
    pub program: BlobId,
    /// The encoded `Table` for each of the program's own tables.
    pub tables: Vec<BlobId>,
    /// Its horizon: a step more than its segments', so that the last is after all has run off.
    pub steps: usize,
    /// The encoded [`RegimeGroups`].
    pub groups: BlobId,
    /// Each series that the run supplies, by its name.
    pub reads: Vec<(String, RegimeRead)>,
    /// The quantities that the next run will read.
    pub carried: Vec<String>,
    /// The message of each `warn if`.
    pub warnings: Vec<String>,
}

/// Where one of a regime's series comes from. Segments and funds are indexes into the valuation's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum RegimeRead {
    /// The mean of an item in each step.
    Total {
        /// Whose it is.
        segments: Vec<usize>,
        /// Its name in their jobs.
        item: String,
        /// How many steps later it is taken.
        ahead: usize,
    },
    /// An item's present value.
    PresentValue {
        /// Whose it is.
        segments: Vec<usize>,
        /// Its name in their jobs.
        item: String,
    },
    /// The fall in assets less liabilities.
    Loss {
        /// Where gains are left out.
        floor: Floor,
        /// The shocks of which the worst counts: for the valuation date, and then for each later year if it has them.
        shocks: Vec<Vec<usize>>,
        /// Whether it is taken at each year's start. If not, every step has today's.
        is_yearly: bool,
    },
    /// The tail of a balance that some funds end with.
    Cte {
        /// Whose it is.
        funds: Vec<usize>,
        /// Its name in their jobs.
        balance: String,
        /// The share of the scenarios that is left out.
        level: f64,
        /// Whether its standard error is meant.
        is_error: bool,
    },
    /// An entry of [`RegimeGroup::last_run`].
    LastRun(String),
}

/// A regime's groups, which stand as the policies of its program.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RegimeGroups {
    /// The groups.
    pub groups: Vec<RegimeGroup>,
    /// Each one's value of the program's columns.
    pub columns: StoredPolicies,
}

/// The policies of a regime's segments that agree on its keys.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RegimeGroup {
    /// Their value of each of [`Regime::by`].
    pub labels: Vec<String>,
    /// Each segment with one of its key groups, or with `None` for all of it. A group that has run off has none.
    pub parts: Vec<(usize, Option<usize>)>,
    /// What the last run left, from today's first step on.
    pub last_run: Carried,
}

/// Quantities by name and step. Each keeps its last value from there on.
pub type Carried = BTreeMap<String, Vec<f64>>;

/// What a run's regimes hand to the next run's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ClosingState {
    /// Always `inforce`.
    pub program: String,
    /// The layout of this file.
    pub format_version: u32,
    /// The valuation date.
    pub date: String,
    /// The number of steps in a year.
    pub steps_per_year: u32,
    /// Each regime that carries anything, by its name.
    pub regimes: BTreeMap<String, RegimeState>,
}

/// One regime within a [`ClosingState`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RegimeState {
    /// Its keys.
    pub by: Vec<String>,
    /// Its groups that have policies.
    pub groups: Vec<GroupState>,
}

/// One group within a [`RegimeState`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct GroupState {
    /// Its value of each key.
    pub labels: Vec<String>,
    /// Its quantities, from the run's first step.
    pub values: Carried,
}

impl ClosingState {
    /// Its name within a run folder.
    pub const FILE: &str = "closing_state.json";
    /// The layout that this release writes.
    pub const FORMAT_VERSION: u32 = 1;

    /// The state at a date, before any regime is added.
    pub fn new(date: String, steps_per_year: u32) -> Self {
        let (program, format_version) = ("inforce".to_owned(), Self::FORMAT_VERSION);
        Self { program, format_version, date, steps_per_year, regimes: BTreeMap::new() }
    }
}

impl Regime {
    /// What messages call one of its groups.
    pub fn label(&self, labels: &[String]) -> String {
        let keys = self.by.iter().zip(labels).map(|(key, label)| format!(", {key} {}", label.escape_debug()));
        format!("regime {}{}", self.name, String::from_iter(keys))
    }
}

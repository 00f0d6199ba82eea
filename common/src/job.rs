//! A job is one book projected on one market: the unit that is split into tasks and merged again.

use std::ops::Range;

use inforce_formula::program::{NodeId, Role, Timing};
use inforce_scenarios::{Curve, Design, ScenarioSettings, Shock, Slice};
use serde::{Deserialize, Serialize};

use crate::{BlobId, Chunk, FundWork, OnCurve, Within};

/// The item that is outgo less income.
pub const NET_OUTGO: &str = "net_outgo";

/// The item that is the gain to policyholders from surrendering rationally.
pub const SURRENDER_OPTION: &str = "surrender_option";

/// What comes before a quantity in the name of the balance that totals it for the regimes.
pub const FOR_REGIMES: &str = "total of ";

/// The policies that share their scenarios where a book does not. Fewer would spend more on making scenarios than
/// they saved in variance. A seed's paths depend on it.
pub const SLICE_POLICIES: usize = 64;

/// How an item counts in net outgo, if it is a cash flow.
pub fn outgo_sign(role: Role) -> Option<f64> {
    match role {
        Role::Outgo => Some(1.0),
        Role::Income => Some(-1.0),
        Role::Report | Role::Balance => None,
    }
}

/// An index into [`Valuation::jobs`](crate::Valuation::jobs).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct JobId(pub usize);

/// An index into [`Valuation::books`](crate::Valuation::books).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct BookId(pub usize);

/// An index into [`Valuation::markets`](crate::Valuation::markets).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct MarketId(pub usize);

/// A product with its assumptions, tables and policies.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Book {
    /// What messages call it: the first segment and variant that use it.
    pub label: String,
    /// The encoded `Program`.
    pub program: BlobId,
    /// The encoded `Table` for each of the program's tables, but those that the market supplies.
    pub tables: Vec<BlobId>,
    /// The policies: in the order of their file, or sorted by group where there are groups.
    pub chunks: Vec<Chunk>,
    /// The number of policies, at least 1.
    pub policies: usize,
    /// The longest horizon, at least 1.
    pub steps: usize,
    /// A rough time to project every policy on one scenario, which sizes the tasks.
    pub cost_ns: u64,
    /// The names that durations are broken down by, such as `policy_year`.
    pub groupings: Vec<String>,
    /// Runs of policies whose flows are kept apart. Either there are none, or they cover the book in order.
    /// An asset with prices has one for each position.
    pub groups: Vec<Group>,
    /// The names of the segment's `group_by`.
    pub keys: Vec<String>,
    /// One for each combination of those keys that a policy has, in order.
    pub key_groups: Vec<KeyGroup>,
    /// What is written beside each policy's results.
    pub shown: Option<ShownColumns>,
}

/// The policies that agree on every key of `group_by`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct KeyGroup {
    /// Their value of each of [`Book::keys`], as text.
    pub labels: Vec<String>,
    /// Their positions in the book.
    pub policies: Range<usize>,
    /// The [`Book::groups`] that they make up.
    pub groups: Range<usize>,
}

/// A segment's `policy_columns`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ShownColumns {
    /// Each one's name, and whether it holds numbers.
    pub names: Vec<(String, bool)>,
    /// Their [`StoredPolicies`](crate::StoredPolicies) for each of [`Book::chunks`].
    pub chunks: Vec<BlobId>,
}

/// Consecutive policies that agree on every key and grouping.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Group {
    /// Their positions in the book.
    pub policies: Range<usize>,
    /// Their value of each of [`Book::groupings`], as text. Groups are sorted by their keys and then by these
    /// (numbers as numbers), the first varying slowest; add up the groups that share a label.
    pub labels: Vec<String>,
    /// For one position of an asset, its market value, from which its own spread is solved.
    pub price: Option<f64>,
}

/// A curve and its scenarios, after one shock.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Market {
    /// The first shock that gives it, for messages.
    pub shock: String,
    /// The encoded [`MarketSource`].
    pub source: BlobId,
    /// The encoded `Block` of its one deterministic scenario, with the series in [`Market::series`].
    pub certainty_equivalent: BlobId,
    /// The certainty-equivalent deflator at the end of each step, which gives the curve's forward rates. It
    /// is as long as the longest book on this market, and its length is the number of steps generated.
    pub discount: Vec<f64>,
    /// The series that any book on this market reads, and those that its yields of any term follow from.
    pub series: Vec<String>,
    /// The number of scenarios; 0 when the market is only deterministic.
    pub scenarios: usize,
    /// Whether scenarios 0 and 1, 2 and 3 and so on are antithetic pairs, each counting as one draw.
    pub antithetic: bool,
    /// Under Sobol sampling, the scenarios in each scrambling, which counts as one draw.
    pub points: Option<usize>,
    /// Whether every policy meets the same scenarios. If not, see [`Job::owner`].
    pub shared: bool,
    /// On a market that only serves [`Job::sections`], the scenarios in each section.
    pub section: Option<usize>,
    /// The number of scenarios in every block but the last. It holds whole antithetic pairs.
    pub block: usize,
}

impl Market {
    /// How its scenarios fall into independent draws.
    pub fn design(&self) -> Design {
        Design { antithetic: self.antithetic, points: self.points }
    }

    /// The scenarios of the block that holds one. On the deterministic basis they mean nothing.
    pub fn block_around(&self, scenario: usize) -> Range<usize> {
        let first = scenario - scenario % self.block;
        first..self.scenarios.min(first + self.block)
    }

    /// The section that a scenario is repriced with, where that is not the whole set.
    pub fn section_of(&self, scenario: usize) -> Option<Range<usize>> {
        let length = self.section.filter(|_| scenario < self.scenarios)?;
        let first = scenario - scenario % length;
        Some(first..first + length)
    }
}

/// What a worker makes a market's scenarios from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MarketSource {
    /// The curve before the shock.
    pub curve: Curve,
    /// The shock.
    pub shock: Shock,
    /// The scenarios.
    pub set: ScenarioSet,
}

impl MarketSource {
    /// The source of the scenarios in a [section](Market::section_of).
    pub fn in_section(mut self, section: Option<Range<usize>>) -> Self {
        if let ScenarioSet::Generated(settings) = &mut self.set {
            settings.section = section;
        }
        self
    }
}

/// Where scenarios come from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ScenarioSet {
    /// From these models.
    Generated(Box<ScenarioSettings>),
    /// From a file: each encoded `Block`, before the shock.
    Imported(Vec<BlobId>),
}

/// Which scenarios a job runs on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Basis {
    /// The one certainty-equivalent scenario.
    Deterministic,
    /// The market's scenarios.
    Stochastic,
}

impl Basis {
    /// Its name in the output tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Deterministic => "deterministic",
            Self::Stochastic => "stochastic",
        }
    }
}

/// One book on one market and basis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    /// The book.
    pub book: BookId,
    /// The market.
    pub market: MarketId,
    /// The basis.
    pub basis: Basis,
    /// What is computed.
    pub work: Work,
    /// The lines of [`Partial::items`](crate::Partial::items): the product's items and then [`NET_OUTGO`];
    /// none when only automatic shocks use the job; [`SURRENDER_OPTION`] alone for an option.
    pub items: Vec<JobItem>,
    /// The index in `items` of the earnings, if the product declares them.
    pub earnings: Option<usize>,
    /// Under Sobol sampling, the items that are valued on the curve. Both jobs of the pair have it.
    pub on_curve: Option<OnCurve>,
    /// Where each slice of its policies has scenarios of its own, the number that tells them from other segments'.
    pub owner: Option<u64>,
    /// On a repriced set, the same job on sections of it that are each repriced alone. That gives its errors.
    pub sections: Option<JobId>,
    /// For a product that reads a fund, the job whose tasks project it.
    pub within: Option<Within>,
    /// What it keeps beyond its totals.
    pub detail: Detail,
}

/// What a projection keeps beyond its totals and the policy values that are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Detail {
    /// Each item's present value for each of [`Book::key_groups`].
    pub group_values: bool,
    /// Its amounts by step too.
    pub group_flows: bool,
    /// Each policy's present value of net outgo, for a regime to floor.
    pub net_by_policy: bool,
}

impl Job {
    /// One with no items, which is part of no other job.
    pub fn new(book: BookId, market: MarketId, basis: Basis, work: Work) -> Self {
        let (items, earnings, on_curve, owner, sections, within, detail) = Default::default();
        Self { book, market, basis, work, items, earnings, on_curve, owner, sections, within, detail }
    }

    /// Whether each policy's present value of an item is kept.
    pub fn keeps_by_policy(&self, item: usize) -> bool {
        self.items[item].by_policy || self.detail.net_by_policy && item + 1 == self.items.len()
    }

    /// The slice whose scenarios a policy meets, by its position in the book; `None` where they are shared.
    pub fn slice_of(&self, policy: usize) -> Option<Slice> {
        self.owner.map(|owner| Slice { owner, index: policy / SLICE_POLICIES })
    }

    /// Its work, if it is a fund's.
    pub fn fund(&self) -> Option<&FundWork> {
        if let Work::Fund(fund) = &self.work { Some(fund) } else { None }
    }

    /// Whether it projects nothing, because the deterministic job gives all its items.
    pub fn is_idle(&self) -> bool {
        self.basis == Basis::Stochastic && self.on_curve.as_ref().is_some_and(|on_curve| on_curve.is_all)
    }
}

/// What a job computes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Work {
    /// The product's cash flows.
    Projection,
    /// The surrender option. Its results have items, and no deflated flows, knots or groups.
    Option(Exercise),
    /// A fund's lines, with those of each segment that reads it.
    Fund(FundWork),
    /// Each policy's amounts by step, as [`Partial::policy_flows`](crate::Partial::policy_flows).
    PolicyFlows,
}

/// The quantities of a product that describe its surrender option.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Exercise {
    /// What a policy is paid on surrendering at the end of a step.
    pub payoff: NodeId,
    /// Whether it may do so.
    pub allowed: Option<NodeId>,
    /// The state that the value of staying is regressed on.
    pub state: Vec<NodeId>,
    /// The product's cash flows that surrender ends, as indexes into its items.
    pub forgone: Vec<usize>,
    /// The degree of the regression's polynomial.
    pub degree: usize,
    /// The number of scenarios that the rule is fitted on. They follow the market's own in the same streams.
    pub fit_scenarios: usize,
}

/// A reported line.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct JobItem {
    /// Its name in the output tables.
    pub name: String,
    /// How it counts. [`NET_OUTGO`] and [`SURRENDER_OPTION`] are reports.
    pub role: Role,
    /// When in the step it falls. One that mixes timings, as [`NET_OUTGO`] does, says `End`.
    pub timing: Timing,
    /// Whether each policy's present value is written. Never for a balance.
    pub by_policy: bool,
}

impl JobItem {
    /// Whether it is written, and is not only there for a regime to read.
    pub fn is_reported(&self) -> bool {
        !self.name.starts_with(FOR_REGIMES)
    }
}

impl Book {
    /// The position among [`Self::key_groups`] of one of [`Self::groups`].
    pub fn key_group_of(&self, group: usize) -> usize {
        self.key_groups.partition_point(|key_group| key_group.groups.end <= group)
    }

    /// The times in years of [`Partial::knots`](crate::Partial::knots): evenly spaced from 0 to the end of
    /// the last step, about three years apart, from 2 to 16 of them.
    pub fn knot_years(&self, steps_per_year: u32) -> Vec<f64> {
        let spans = self.steps.div_ceil(3 * steps_per_year as usize).clamp(1, 15);
        let years = self.steps as f64 / f64::from(steps_per_year);
        (0..=spans).map(|knot| years * knot as f64 / spans as f64).collect()
    }
}

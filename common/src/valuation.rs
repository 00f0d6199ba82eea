//! A valuation with every file read and every override applied: what is reported, and which job holds it.

use inforce_scenarios::Compounding;
use serde::{Deserialize, Serialize};

use crate::{
    Basis, BlobId, Book, BookId, DecodeError, Fund, Job, JobId, Market, MarketId, Regime, RegimeCase,
};

/// Names the arithmetic and the encodings. Two programs with the same one give the same bits.
pub const ENGINE_VERSION: &str = env!("CARGO_PKG_VERSION");

/// Everything that a run's results depend on.
///
/// Reports go down `variants → cases → cells` to a [`JobId`]. Cells with the same inputs share a job, as when
/// a variant leaves a segment unchanged.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Valuation {
    /// The heading of the reports.
    pub title: Option<String>,
    /// The base variant's valuation date, as `2024-12-31`.
    pub date: Option<String>,
    /// The number of projection steps in a year.
    pub steps_per_year: u32,
    /// How spreads are quoted.
    pub compounding: Compounding,
    /// The base variant's seed, when it generates scenarios.
    pub seed: Option<u64>,
    /// Whether the scenarios are meant to earn more than cash, so that failing to price the market is no fault.
    pub is_real_world: bool,
    /// The levels at which percentiles and CTEs are reported, rising, each between 0 and 1.
    pub tail_levels: Vec<f64>,
    /// At least one, and none is named `all`.
    pub segments: Vec<Segment>,
    /// The funds. No segment is in two.
    pub funds: Vec<Fund>,
    /// The regimes.
    pub regimes: Vec<Regime>,
    /// The first is `base`.
    pub variants: Vec<Variant>,
    /// The first is `base`; the user's own follow, then those of the durations, then those of the regimes.
    pub shocks: Vec<ShockLabel>,
    /// The shocks behind effective and key-rate durations; `None` when there are none.
    pub sensitivities: Option<Sensitivities>,
    /// The distinct products with their tables and policies.
    pub books: Vec<Book>,
    /// The distinct curves with their scenarios, one for each shock.
    pub markets: Vec<Market>,
    /// The distinct projections.
    pub jobs: Vec<Job>,
}

/// A block of business or of assets.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Segment {
    /// Its name in the output tables.
    pub name: String,
    /// Its side of the balance sheet.
    pub side: Side,
}

/// A side of the balance sheet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Side {
    /// It is worth the present value of its net outgo.
    Liability,
    /// What the holder receives is income, so it is worth *minus* the present value of its net outgo.
    Asset,
}

/// One set of overrides, applied.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Variant {
    /// Its name in the output tables.
    pub name: String,
    /// The earlier variant that it builds on, against which marginal figures are taken. Only `base` has none.
    pub parent: Option<usize>,
    /// For a point of a grid, the grid's name.
    pub grid: Option<String>,
    /// For a point of a grid, each axis with this point's value on it, as written.
    pub coordinates: Vec<(String, String)>,
    /// The answer to its goal seek, which its cases already assume.
    pub goal: Option<SolvedGoal>,
    /// One for each of [`Valuation::segments`].
    pub cases: Vec<Case>,
    /// For each of [`Valuation::funds`], its jobs under each of [`Valuation::shocks`].
    pub funds: Vec<Vec<CaseJobs>>,
    /// One for each of [`Valuation::regimes`].
    pub regimes: Vec<RegimeCase>,
}

/// The value of an assumption that meets a target.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SolvedGoal {
    /// The assumption.
    pub assumption: String,
    /// Its value.
    pub value: f64,
    /// The segment measured, or `all`.
    pub segment: String,
    /// `rsa_bp`, or an item whose present value is meant.
    pub measure: String,
    /// What the measure should be.
    pub target: f64,
    /// What it is at this value.
    pub reached: f64,
}

/// One segment under one variant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Case {
    /// Its product and policies. A shock that stresses them gives its jobs another book, with the same
    /// policies in the same order and groups.
    pub book: BookId,
    /// For a liability, the assets that back it, without which it has no RSA and is valued at no spread. For
    /// an asset, the sum of its positions' prices.
    pub assets: Option<f64>,
    /// An asset's expected credit losses a year, in basis points.
    pub credit_cost_bp: f64,
    /// An asset's investment expenses a year, in basis points.
    pub investment_expense_bp: f64,
    /// One for each of [`Valuation::shocks`].
    pub cells: Vec<CaseJobs>,
    /// The unshocked jobs that give each policy's amounts by step, one for each basis, where those are asked for.
    pub policy_flows: Vec<JobId>,
}

/// One segment under one variant and one shock. It has at least one of the two bases, and every segment of
/// a variant has the same bases and the same market under a shock.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct CaseJobs {
    /// On the certainty-equivalent scenario. A key-rate shock has it only when there are no scenarios.
    pub deterministic: Option<JobId>,
    /// On the scenarios. A deterministic rate path has none.
    pub stochastic: Option<JobId>,
    /// The rational surrender option: one further item of the stochastic basis, outside net outgo.
    pub option: Option<JobId>,
}

impl CaseJobs {
    /// The projection on a basis, if there is one.
    pub fn on(&self, basis: Basis) -> Option<JobId> {
        if basis == Basis::Stochastic { self.stochastic } else { self.deterministic }
    }

    /// The job that spreads and durations are taken from: the stochastic one, if there is one.
    pub fn main(&self) -> JobId {
        self.stochastic.or(self.deterministic).expect("a cell has a basis")
    }
}

/// A shock, as the reports know it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ShockLabel {
    /// Its name in the output tables.
    pub name: String,
    /// Whether it only serves [`Sensitivities`] or a regime. Its jobs may have no items, and it has no rows of its own.
    pub automatic: bool,
    /// Whether it serves a regime. In a variant whose regimes do not ask for it, it changes nothing.
    pub for_regime: bool,
    /// Its size when it is a parallel move of the curve and nothing else; 0 for `base`.
    pub parallel_bp: Option<f64>,
}

/// The shocks for central differences, as indexes into [`Valuation::shocks`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sensitivities {
    /// The size of each move.
    pub size_bp: f64,
    /// The parallel rise.
    pub up: usize,
    /// The parallel fall.
    pub down: usize,
    /// The key rates, whose moves add up to the parallel one. May be empty.
    pub key_rates: Vec<KeyRateShocks>,
}

/// The two moves of one key rate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct KeyRateShocks {
    /// Its tenor.
    pub years: f64,
    /// The rise.
    pub up: usize,
    /// The fall.
    pub down: usize,
}

impl Valuation {
    /// The job with this id.
    pub fn job(&self, id: JobId) -> &Job {
        &self.jobs[id.0]
    }

    /// The book with this id.
    pub fn book(&self, id: BookId) -> &Book {
        &self.books[id.0]
    }

    /// The market with this id.
    pub fn market(&self, id: MarketId) -> &Market {
        &self.markets[id.0]
    }

    /// The keys of every segment's `group_by`, each once.
    pub fn group_keys(&self) -> Vec<&str> {
        let mut keys = Vec::new();
        for key in self.books.iter().flat_map(|book| &book.keys) {
            keys.extend((!keys.contains(&key.as_str())).then_some(key.as_str()));
        }
        keys
    }

    /// The root blob. It is JSON, because the settings inside it use self-describing forms.
    pub fn to_root(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("a valuation has only text keys")
    }

    /// The inverse of [`Valuation::to_root`].
    ///
    /// # Errors
    /// When the bytes are no root blob of this version.
    pub fn from_root(root: &[u8]) -> Result<Self, DecodeError> {
        serde_json::from_slice(root)
            .map_err(|cause| DecodeError { what: "the valuation", cause: cause.to_string() })
    }

    /// Names a run by its root blob and [`ENGINE_VERSION`]. Results are reused only under the same one.
    pub fn fingerprint(root: &[u8]) -> BlobId {
        BlobId::of(&[ENGINE_VERSION.as_bytes(), &BlobId::of(root).0].concat())
    }
}

//! What coordinator and worker share: the resolved [`Valuation`], its [`Plan`] of [`Task`]s, and the
//! [`Partial`] result of each.
//!
//! A run is one root blob (the encoded valuation) and the further [`Blobs`] that it names by hash. A task is
//! a pure function of those bytes and its own index.

mod blob;
mod fault;
#[doc(hidden)]
pub mod fixture;
mod fund;
mod job;
mod linking;
mod on_curve;
mod packed;
mod partial;
mod plan;
mod policies;
mod provenance;
mod regime;
mod rows;
mod valuation;

pub use blob::{BlobError, BlobId, BlobSource, Blobs, DecodeError, decode, encode};
pub use fault::{describe_fault, describe_fund_fault};
pub use fund::{Fund, FundMember, FundWork, OPENING_ASSETS, OPENING_POSITIONS, Within, year_ends};
pub use job::{
    Basis, Book, BookId, Detail, Exercise, FOR_REGIMES, Group, Job, JobId, JobItem, KeyGroup, Market,
    MarketId, MarketSource, NET_OUTGO, SLICE_POLICIES, SURRENDER_OPTION, ScenarioSet, ShownColumns, Work,
    outgo_sign,
};
pub use linking::{LinkError, LinkedModel, MarketRead, MarketTables, model_without_market, needs_market};
pub use on_curve::{OnCurve, moving_nodes};
pub use partial::{DeflatedFlows, GroupFlows, ItemSums, KeyGroupSums, Partial, PolicyFlows};
pub use plan::{Plan, Task};
pub use policies::{CHUNK_POLICIES, Chunk, PolicyIds, StoredPolicies, select_policies};
pub use provenance::{ControlTotals, Edits, InputFile, Provenance};
pub use regime::{
    Carried, ClosingState, GroupState, Regime, RegimeCase, RegimeGroup, RegimeGroups, RegimeRead,
    RegimeState, SEPARATE_ACCOUNT,
};
pub use rows::{add_into, add_products, add_scaled, sum};
pub use valuation::{
    Case, CaseJobs, ENGINE_VERSION, KeyRateShocks, Segment, Sensitivities, ShockLabel, Side, SolvedGoal,
    Valuation, Variant,
};

/// The earlier name of [`CaseJobs`].
#[deprecated(note = "renamed to `CaseJobs`")]
pub type Cell = CaseJobs;
/// The earlier name of [`ShockLabel`].
#[deprecated(note = "renamed to `ShockLabel`")]
pub type Shock = ShockLabel;
/// The earlier name of [`KeyRateShocks`].
#[deprecated(note = "renamed to `KeyRateShocks`")]
pub type KeyRate = KeyRateShocks;

//! What coordinator and worker share: the resolved [`Valuation`], its [`Plan`] of [`Task`]s, and the
//! [`Partial`] result of each.
//!
//! A run is one root blob (the encoded valuation) and the further [`Blobs`] that it names by hash. A task is
//! a pure function of those bytes and its own index.

mod blob;
mod job;
mod packed;
mod partial;
mod plan;
mod policies;
mod provenance;
mod valuation;

pub use blob::{BlobId, Blobs, DecodeError, decode, encode};
pub use job::{
    Basis, Book, BookId, Exercise, Group, Job, JobId, JobItem, Market, MarketId, NET_OUTGO, SURRENDER_OPTION,
    Work,
};
pub use partial::{DeflatedFlows, GroupFlows, ItemSums, Partial, add_into};
pub use plan::{Plan, Task};
pub use policies::{CHUNK_POLICIES, Chunk, PolicyIds, StoredPolicies, select_policies};
pub use provenance::{ControlTotals, InputFile, Provenance};
pub use valuation::{
    Case, Cell, Compounding, ENGINE_VERSION, KeyRate, Segment, Sensitivities, Shock, Side, Valuation, Variant,
};

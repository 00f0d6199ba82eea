//! Reads users' files into checked, typed values.
//!
//! A [`Reader`] turns *sources*, which say where data is and how to read it, into policies, tables, curves
//! and scenarios. It records each file's hash, and gathers every [`Problem`] instead of stopping at the first.
//!
//! All formats go the same way: `file` identifies the bytes, `sheet` makes rows of cells from them, `cell`
//! reads numbers and dates, and `extract` applies the source's mapping and filter.

mod account;
mod cell;
mod curve;
mod decode;
mod extract;
mod file;
mod ids;
mod inspect;
mod limits;
mod name;
mod parts;
mod policies;
mod problem;
mod query;
mod quotes;
mod reader;
pub mod remote;
mod scenario;
mod sheet;
mod soa;
mod source;
mod table;
mod unit;

pub use account::Account;
pub use curve::{RateHistory, SourcedCurve};
pub use file::FileRecord;
pub use ids::PolicyIds;
pub use inspect::Inspection;
pub use name::nearest_choice;
pub use policies::{ControlTotals, PolicyFile};
pub use problem::{Problem, Problems, Severity};
pub use quotes::QuoteFile;
pub use reader::Reader;
pub use scenario::{
    SCRAMBLING_POINTS_KEY, STEPS_PER_YEAR_KEY, ScenarioBlock, ScenarioRequest, ScenarioSummary,
    ScenarioYields,
};
pub use source::{CurveSource, FileSource, PolicySource, ScenarioSource, TableSource};

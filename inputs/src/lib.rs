//! Turns a valuation file into a resolved valuation.
//!
//! `valuation` reads the file's keys and works out each variant's settings. `load` compiles the products, has
//! [`inforce_files`] read the files that are named, and assembles the jobs. [`load()`] does both, and reports
//! every [`Problem`] at once.

mod load;
mod valuation;

pub use inforce_common::Edits;
pub use inforce_files::{
    Account, ControlTotals, CurveSource, FileRecord, FileSource, Inspection, PolicyFile, PolicyIds,
    PolicySource, Problem, Problems, QuoteFile, RateHistory, Reader, SCRAMBLING_POINTS_KEY,
    STEPS_PER_YEAR_KEY, ScenarioBlock, ScenarioRequest, ScenarioSource, ScenarioSummary, Severity,
    TableSource, remote,
};
pub use load::{Goal, Loaded, Loader, Overrides, Target, beside, load, written};
pub use valuation::{nearest, valuation_schema, with_date};

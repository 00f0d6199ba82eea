//! Turns a run's partial results into RSA, duration, CFOG and the other measures, as tables and reports.
//!
//! [`Run`] merges the results and writes the run folder. [`Results`] reads one back, and [`Table`] is the
//! tidy table that every command writes.

mod diff;
mod error;
mod estimate;
mod figure;
mod folder;
mod listing;
mod manifest;
mod measures;
mod merge;
mod page;
mod policy_values;
mod results;
mod run;
mod schema;
mod spread;
mod summary;
mod table;

pub use diff::{Diff, DiffOptions};
pub use error::ReportError;
pub use folder::write_whole;
pub use manifest::{FileRecord, Manifest};
pub use results::Results;
pub use run::Run;
pub use table::{Cell, Kind, ParquetWriter, Row, Table, write_workbook};

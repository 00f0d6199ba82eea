//! A run's measures as tables on disk, on the terminal, in HTML and in Excel, and the comparison of two runs.
//!
//! [`Run`] takes the measures and writes the run folder. [`Results`] reads one back, and [`Table`] is the
//! tidy table that every command writes.

mod diff;
mod error;
mod figure;
mod folder;
mod listing;
mod manifest;
mod page;
mod results;
mod run;
mod streamed;
mod summary;
mod table;

pub use diff::{Diff, DiffOptions, Rounding, moved_figures};
pub use error::ReportError;
pub use folder::{is_result_name, write_whole};
use inforce_measures::schema;
pub use inforce_measures::{Cell, Kind, RegimePath, cells};
pub use manifest::{FileRecord, Manifest};
pub use results::Results;
pub use run::Run;
pub use table::{ParquetWriter, Row, Table, write_workbook};

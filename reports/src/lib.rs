//! Turns merged results into RSA, duration and CFOG, as tables and reports.

mod error;
mod figure;
mod folder;
mod manifest;
mod schema;
mod table;

pub use error::ReportError;
pub use folder::write_whole;

pub use manifest::{ControlTotal, FileRecord, Manifest, RunInfo};
pub use table::{Cell, Kind, ParquetWriter, Row, Table, write_workbook};

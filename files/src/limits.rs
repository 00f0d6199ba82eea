//! The limits on an input's size, set well above real use. docs/limits.md states them.

use crate::Problem;

/// A bound, and what it bounds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit {
    pub most: usize,
    what: &'static str,
}

const MIB: usize = 1 << 20;

pub(crate) const FILE_MIB: Limit = Limit { most: 32 * 1024, what: "MiB in a file" };
pub(crate) const FOLDER_ENTRIES: Limit = Limit { most: 100_000, what: "files in a folder of Parquet" };
pub(crate) const ROWS: Limit = Limit { most: 100_000_000, what: "rows in a file" };
pub(crate) const COLUMNS: Limit = Limit { most: 16_384, what: "columns" };
pub(crate) const CELL_BYTES: Limit = Limit { most: 65_536, what: "bytes in a cell" };
pub(crate) const ROW_BYTES: Limit = Limit { most: 4 * MIB, what: "bytes in a row" };
pub(crate) const DOCUMENT_BYTES: Limit =
    Limit { most: 32 * MIB, what: "bytes in a valuation, product, SOA or EIOPA file" };
pub(crate) const XML_DEPTH: Limit = Limit { most: 32, what: "levels of XML nesting" };
pub(crate) const WORKBOOK_BYTES: Limit = Limit { most: 1024 * MIB, what: "bytes in an expanded workbook" };
pub(crate) const WORKBOOK_TEXT_BYTES: Limit =
    Limit { most: 128 * MIB, what: "bytes of text and styles in a workbook" };
pub(crate) const SHEET_CELLS: Limit = Limit { most: 20_000_000, what: "cells in a sheet" };
pub(crate) const TABLE_VALUES: Limit = Limit { most: 5_000_000, what: "values in a table" };
pub(crate) const ID_BYTES: Limit = Limit { most: u32::MAX as usize, what: "bytes of policy ids in a file" };
pub(crate) const SCENARIO_ROWS: Limit = Limit { most: 100_000, what: "rows in one scenario" };
pub(crate) const UNSORTED_SCENARIO_VALUES: Limit =
    Limit { most: 30_000_000, what: "values in a scenario file that is not sorted by scenario" };

impl Limit {
    /// The refusal of `file` for being past the limit.
    pub fn refusal(self, file: &str) -> Problem {
        Problem::error(file, format!("this is past the limit of {} {}", self.most, self.what))
    }

    pub fn check(self, count: usize, file: &str) -> Result<(), Problem> {
        if count > self.most { Err(self.refusal(file)) } else { Ok(()) }
    }
}

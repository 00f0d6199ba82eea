//! Naming a place in a sheet: its line, its row or its cell.

use super::Rows;
use crate::Problem;
use crate::cell::{Cell, Flaw};
use crate::source::column_letters;

/// What messages call a sheet and the places in it.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub name: String,
    pub(super) unit: Unit,
    /// The number of columns to the left of the block that is read.
    pub(super) offset: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unit {
    Line,
    Row,
    Cell,
}

impl Origin {
    pub fn error(&self, cause: impl Into<String>) -> Problem {
        Problem::error(&self.name, cause)
    }

    pub fn warning(&self, cause: impl Into<String>) -> Problem {
        Problem::warning(&self.name, cause)
    }

    /// The letters that a spreadsheet puts over the column at `index`.
    pub fn letters(&self, index: usize) -> String {
        column_letters(self.offset + index)
    }

    pub fn row(&self, line: u32) -> String {
        format!("{} {line}", if self.unit == Unit::Line { "line" } else { "row" })
    }

    pub fn at_row(&self, line: u32, cause: impl Into<String>) -> Problem {
        self.error(cause).position(self.row(line))
    }

    /// A problem in the cell of the column at `index`, whose name is `name`.
    pub fn at_cell(&self, line: u32, index: usize, name: &str, cause: impl Into<String>) -> Problem {
        let letters = self.letters(index);
        let position = if self.unit == Unit::Cell { format!("cell {letters}{line}") } else { self.row(line) };
        let name = if name.is_empty() { (self.offset + index + 1).to_string() } else { name.to_owned() };
        self.error(cause).position(position).column(name)
    }

    /// Reads one cell, in the column of the given index and name.
    pub fn value_at(
        &self,
        rows: &Rows,
        row: usize,
        (index, name): (usize, &str),
        read: impl FnOnce(Cell<'_>) -> Result<f64, Flaw>,
    ) -> Result<f64, Problem> {
        let (cell, place) = (rows.cell(row, index), |cause| self.at_cell(rows.line(row), index, name, cause));
        read(cell).map_err(|flaw| match flaw {
            Flaw::Empty => place("the cell is empty".to_owned()),
            flaw => flaw.explain(cell, name, place),
        })
    }
}

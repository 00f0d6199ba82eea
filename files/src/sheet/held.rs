//! A small sheet held whole, for layouts that are not one header over one grid.

use inforce_formula::program::Type;

use super::{Origin, Rows, Sheet};
use crate::cell::{Cell, Notation};
use crate::{Problem, Severity, limits};

pub(crate) struct Held {
    pub origin: Origin,
    pub header: Vec<String>,
    notation: Notation,
    batches: Vec<Rows>,
}

#[derive(Clone, Copy)]
pub(crate) struct HeldRow<'a> {
    held: &'a Held,
    rows: &'a Rows,
    index: usize,
}

impl Held {
    pub fn read(mut sheet: Sheet) -> Result<Self, Problem> {
        sheet.short_rows = true;
        let (origin, header, mut notation) = (sheet.origin.clone(), sheet.header.clone(), sheet.notation);
        let mut scan = sheet.scan(&(0..header.len()).collect::<Vec<_>>())?;
        let (mut batches, mut cells, mut bytes) = (Vec::new(), 0, 0);
        while let Some(rows) = scan.next_rows()? {
            (cells, bytes) = (cells + rows.slots.len(), bytes + rows.text.len());
            limits::TABLE_VALUES.check(cells, &origin.name)?;
            limits::DOCUMENT_BYTES.check(bytes, &origin.name)?;
            batches.push(rows);
        }
        if let Some(problem) = scan.problems.iter().find(|problem| problem.severity() == Severity::Error) {
            return Err(problem.clone());
        }
        let cells = batches.iter().flat_map(|rows| (0..rows.len()).flat_map(|row| rows.cells(row)));
        notation.learn(cells.map(|cell| (Type::Number, cell)));
        Ok(Self { origin, header, notation, batches })
    }

    pub fn rows(&self) -> impl Iterator<Item = HeldRow<'_>> {
        self.batches
            .iter()
            .flat_map(move |rows| (0..rows.len()).map(move |index| HeldRow { held: self, rows, index }))
    }
}

impl<'a> HeldRow<'a> {
    pub fn cell(self, column: usize) -> Cell<'a> {
        self.rows.cell(self.index, column)
    }

    /// The number of cells up to the last that is not empty.
    pub fn extent(self) -> usize {
        self.rows.extent(self.index)
    }

    pub fn value(self, column: usize, kind: Type) -> Result<f64, Problem> {
        self.value_in(column, kind, None)
    }

    /// As [`Self::value`], where `percent` says whether a bare number is in percent.
    pub fn value_in(self, column: usize, kind: Type, percent: Option<bool>) -> Result<f64, Problem> {
        let heading = self.held.header.get(column).map_or("", String::as_str);
        let (origin, notation) = (&self.held.origin, &self.held.notation);
        origin.value_at(self.rows, self.index, (column, heading), |cell| cell.value(kind, percent, notation))
    }

    pub fn error(self, cause: impl Into<String>) -> Problem {
        self.held.origin.at_row(self.rows.line(self.index), cause)
    }
}

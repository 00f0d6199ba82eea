//! Guessing what a column holds, and summing it up.

use inforce_formula::program::Type;

use super::Part;
use crate::cell::{Cell, Flaw, Notation, UNSAVED, ZONED, date};
use crate::problem::{listed, printable};
use crate::sheet::{Origin, Rows};
use crate::{Problem, Problems, name};

const EXAMPLES: usize = 6;

pub(super) struct Column {
    pub index: usize,
    pub kind: Type,
    name: String,
    filled: usize,
    empty: usize,
    range: (f64, f64),
    /// Some distinct texts.
    examples: Vec<String>,
}

pub(super) fn is_number(cell: Cell<'_>) -> bool {
    cell.could_be(Type::Number)
}

impl Column {
    /// Takes a column for numbers or dates if most of its first cells are.
    pub fn guess(rows: &Rows, index: usize, name: &str) -> Self {
        let cells = (0..rows.len()).map(|row| rows.cell(row, index));
        let cells: Vec<Cell<'_>> = cells.filter(|cell| !cell.is_empty() && !cell.marks_no_quote()).collect();
        let mostly = |kind| 2 * cells.iter().filter(|&&cell| cell.could_be(kind)).count() > cells.len();
        let is_code = |cell: &Cell<'_>| match *cell {
            Cell::Text(text) if text.bytes().all(|byte| byte.is_ascii_digit()) => {
                text.len() > 15 || (text.len() > 1 && text.starts_with('0'))
            }
            _ => false,
        };
        let kind = match (mostly(Type::Number), mostly(Type::Date)) {
            // EIOPA lists its parameters and its maturities together, under `Country`.
            _ if crate::policies::is_id(name) || name::same(name, "country") || cells.iter().any(is_code) => {
                Type::Text
            }
            (true, true) if name::fold(name).contains("date") => Type::Date,
            (true, _) => Type::Number,
            (_, true) => Type::Date,
            _ => Type::Text,
        };
        let range = (f64::INFINITY, f64::NEG_INFINITY);
        Self { index, kind, name: name.to_owned(), filled: 0, empty: 0, range, examples: Vec::new() }
    }

    /// Counts a cell, and returns it clean. One that is ambiguous is an error; one of another type stays as it is.
    pub fn take<'a>(
        &mut self,
        rows: &'a Rows,
        row: usize,
        origin: &Origin,
        notation: &Notation,
        problems: &mut Problems,
    ) -> Cell<'a> {
        let cell = rows.cell(row, self.index);
        if let Cell::Unusable(UNSAVED | ZONED) = cell {
            // Its value is unknown, so it cannot be written clean.
            let place = |cause| origin.at_cell(rows.line(row), self.index, &self.name, cause);
            problems.push(Flaw::NotText.explain(cell, &self.name, place));
            return Cell::Empty;
        }
        if cell.is_empty() || (self.kind != Type::Text && cell.marks_no_quote()) {
            self.empty += 1;
            return Cell::Empty;
        }
        self.filled += 1;
        if self.kind == Type::Text {
            let text = cell.spelling();
            if self.examples.len() <= EXAMPLES && !self.examples.iter().any(|example| *example == text) {
                self.examples.push(text.into_owned());
            }
            return cell;
        }
        match cell.value(self.kind, None, notation) {
            Ok(value) => {
                self.range = (self.range.0.min(value), self.range.1.max(value));
                match (self.kind, cell) {
                    (Type::Date, _) => Cell::Date(value as i32),
                    (_, Cell::Integer(_)) => cell,
                    _ => Cell::Number(value),
                }
            }
            Err(flaw) => {
                let line = rows.line(row);
                problems.push(if cell.could_be(self.kind) {
                    flaw.explain(cell, &self.name, |cause| {
                        origin.at_cell(line, self.index, &self.name, cause)
                    })
                } else {
                    let cause =
                        format!("\"{}\" is unlike the column's other cells", printable(&cell.spelling()));
                    Problem::warning(&origin.name, cause)
                        .position(origin.row(line))
                        .column(&self.name)
                        .kind("unlike")
                });
                cell
            }
        }
    }

    /// Its name, its kind and what it holds, unless it has neither a name nor a value.
    pub fn summary(&self) -> Option<Part> {
        let (least, greatest) = self.range;
        let (kind, mut summary) = match self.kind {
            _ if self.filled == 0 && self.name.is_empty() => return None,
            _ if self.filled == 0 => ("empty", String::new()),
            Type::Date => {
                ("date", format!("{} to {}", date::spelling(least as i32), date::spelling(greatest as i32)))
            }
            Type::Text if self.examples.len() > EXAMPLES => ("text", listed(&self.examples[..3]) + ", ..."),
            Type::Text => ("text", listed(&self.examples)),
            _ => ("number", format!("{least} to {greatest}")),
        };
        if self.empty > 0 && self.filled > 0 {
            summary += &format!(" ({} empty)", self.empty);
        }
        Some(Part { name: self.name.clone(), kind: kind.to_owned(), summary })
    }
}

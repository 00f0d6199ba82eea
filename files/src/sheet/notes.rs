//! The footnotes under the data, which may state a unit, a date or a convention as a title does.

use inforce_formula::program::Type;

use super::Rows;
use super::delimited::Delimited;
use super::header::is_label;
use crate::FileSource;
use crate::cell::Cell;
use crate::decode::Decoded;
use crate::file::InputFile;

const MOST_NOTES: usize = 100;

#[derive(Clone, Default)]
pub(crate) struct Notes {
    /// The cells of each.
    pub rows: Vec<Vec<String>>,
    /// The number of rows of figures among them.
    figures: usize,
}

impl Notes {
    /// Those below `last_row`, or without it the sentences that stand alone in the last rows.
    pub(super) fn among(rows: &Rows, last_row: Option<u32>) -> Self {
        let mut notes = Self::default();
        let is_lone = |&row: &usize| rows.extent(row) == 1 && is_sentence(rows.cell(row, 0));
        let last_of_data = || (0..rows.len()).rfind(|row| !is_lone(row)).map(|row| rows.line(row));
        last_row.or_else(last_of_data).into_iter().for_each(|last| notes.add(rows, last));
        notes
    }

    /// Those below line `last` of a text too long for one batch. What lies there need not be well formed.
    pub(super) fn of_long_text(input: &InputFile, source: &FileSource, last: u32) -> Self {
        let mut notes = Self::default();
        let text = Decoded::open(input, source.encoding.as_deref())
            .and_then(|decoded| Delimited::open(input.name(), decoded, source));
        let Ok(mut text) = text else { return notes };
        while let Some(rows) = text.next_rows().ok().filter(|rows| !rows.is_empty()) {
            notes.add(&rows, last);
        }
        notes
    }

    /// Whether another table stands below the data, so that they may be about that one.
    pub fn may_be_anothers(&self) -> bool {
        self.figures > 1
    }

    fn add(&mut self, rows: &Rows, last: u32) {
        for row in (0..rows.len()).filter(|&row| rows.line(row) > last) {
            let count = |test: fn(Cell<'_>) -> bool| rows.cells(row).filter(|&cell| test(cell)).count();
            let figures = count(|cell| cell.could_be(Type::Number));
            // Text that is lined up with spaces has a cell for each word.
            if figures > 0 && count(is_sentence) == 0 && count(is_label) <= 2 * figures {
                self.figures += 1;
            } else if self.rows.len() < MOST_NOTES {
                self.rows.push(rows.names(row));
            }
        }
    }
}

fn is_sentence(cell: Cell<'_>) -> bool {
    matches!(cell, Cell::Text(text) if text.split_whitespace().count() > 2) && is_label(cell)
}

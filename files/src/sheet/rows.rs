//! Some rows of cells, held compactly.

use std::collections::BTreeMap;

use jiff::tz::TimeZone;

use crate::cell::{Cell, instant};
use crate::source::Block;

/// A batch of rows. Rows with nothing in them are left out.
#[derive(Debug, Default)]
pub(crate) struct Rows {
    pub(super) text: String,
    pub(super) slots: Vec<Slot>,
    pub(super) spans: Vec<Span>,
    /// Where each of the file's columns is in a row, when only some were read.
    pub(super) positions: Vec<usize>,
}

/// A cell, whose text lies in [`Rows::text`].
#[derive(Clone, Copy, Debug)]
pub(super) enum Slot {
    Empty,
    Text { start: u32, end: u32 },
    Number(f64),
    Fraction(f64),
    Integer(i64),
    Date(i32),
    Truth(bool),
    Unusable(&'static &'static str),
}

/// A row: its line in the file, and its range of slots.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    pub line: u32,
    pub start: u32,
    pub end: u32,
}

impl Rows {
    pub fn len(&self) -> usize {
        self.spans.len()
    }

    pub fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    pub fn line(&self, row: usize) -> u32 {
        self.spans[row].line
    }

    /// The number of cells in a row, empty ones included.
    pub fn width(&self, row: usize) -> usize {
        (self.spans[row].end - self.spans[row].start) as usize
    }

    /// The number of cells up to a row's last that is not empty.
    pub fn extent(&self, row: usize) -> usize {
        (0..self.width(row)).rfind(|&column| !self.cell(row, column).is_empty()).map_or(0, |last| last + 1)
    }

    #[inline]
    pub fn cell(&self, row: usize, column: usize) -> Cell<'_> {
        let Span { start, end, .. } = self.spans[row];
        let column = self.positions.get(column).copied().unwrap_or(column);
        match self.slots[start as usize..end as usize].get(column) {
            None | Some(Slot::Empty) => Cell::Empty,
            Some(&Slot::Text { start, end }) => Cell::from_text(&self.text[start as usize..end as usize]),
            Some(&Slot::Number(number)) => Cell::Number(number),
            Some(&Slot::Fraction(number)) => Cell::Fraction(number),
            Some(&Slot::Integer(integer)) => Cell::Integer(integer),
            Some(&Slot::Date(day)) => Cell::Date(day),
            Some(&Slot::Truth(truth)) => Cell::Truth(truth),
            Some(&Slot::Unusable(what)) => Cell::Unusable(what),
        }
    }

    pub fn cells(&self, row: usize) -> impl Iterator<Item = Cell<'_>> + Clone {
        (0..self.width(row)).map(move |column| self.cell(row, column))
    }

    /// A row as column names.
    pub fn names(&self, row: usize) -> Vec<String> {
        self.cells(row).map(|cell| cell.spelling().into_owned()).collect()
    }

    /// Keeps the cells of a block, from its first column. Those to its right are emptied, so that a line with too
    /// many cells still shows.
    pub(super) fn crop(&mut self, block: Block) {
        for span in &mut self.spans {
            let end = span.end as usize;
            self.slots[end.min(span.start as usize + block.last + 1)..end].fill(Slot::Empty);
            span.start = span.end.min(span.start + block.first as u32);
        }
        self.spans = (0..self.len()).filter(|&row| self.extent(row) > 0).map(|row| self.spans[row]).collect();
    }

    /// Turns each text that names an instant into its day in `zone`.
    pub(super) fn localise(&mut self, zone: &TimeZone) {
        for slot in &mut self.slots {
            if let Slot::Text { start, end } = *slot
                && let Some(day) = instant::day_in(&self.text[start as usize..end as usize], zone)
            {
                *slot = Slot::Date(day);
            }
        }
    }

    /// The row that is on a line of the file.
    pub(super) fn at_line(&self, line: u32) -> Option<usize> {
        self.spans.binary_search_by_key(&line, |span| span.line).ok()
    }

    /// Puts in the cells at some lines and columns, whether or not those rows are there yet.
    pub(super) fn patch(&mut self, patches: &BTreeMap<(u32, usize), Slot>) {
        if patches.is_empty() {
            return;
        }
        let (slots, spans) = (std::mem::take(&mut self.slots), std::mem::take(&mut self.spans));
        let mut patches = patches.iter().peekable();
        for Span { line, start, end } in spans {
            while let Some((&(line, column), &slot)) = patches.next_if(|((own, _), _)| *own < line) {
                self.put(line, column, slot);
            }
            slots[start as usize..end as usize]
                .iter()
                .enumerate()
                .for_each(|(column, &slot)| self.put(line, column, slot));
        }
        patches.for_each(|(&(line, column), &slot)| self.put(line, column, slot));
    }

    pub(super) fn store(&mut self, text: &str) -> Slot {
        let start = self.text.len() as u32;
        self.text.push_str(text);
        Slot::Text { start, end: self.text.len() as u32 }
    }

    /// Puts a cell in the last row, or in a new one if `line` is new.
    pub(super) fn put(&mut self, line: u32, column: usize, slot: Slot) {
        let next = self.slots.len() as u32;
        let start = self.spans.pop_if(|span| span.line == line).map_or(next, |span| span.start);
        let at = start as usize + column;
        if at >= self.slots.len() {
            self.slots.resize(at + 1, Slot::Empty);
        }
        self.slots[at] = slot;
        self.spans.push(Span { line, start, end: self.slots.len() as u32 });
    }
}

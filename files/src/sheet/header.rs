//! Finding the header under any title.

use inforce_formula::program::Type;

use super::Rows;
use crate::cell::Cell;
use crate::name;

/// The header is among this many rows.
pub(super) const SEARCHED_ROWS: usize = 100;

/// The first row with the most of the `expected` names, and their number.
pub(super) fn best_match(rows: &Rows, expected: &[String]) -> Option<(usize, usize)> {
    let expected: Vec<String> = expected.iter().map(|name| name::fold(name)).collect();
    let matches = |row| {
        let texts = rows.cells(row).filter(|&cell| is_label(cell));
        let names: Vec<String> = texts.map(|cell| name::fold(&cell.spelling())).collect();
        (row, expected.iter().filter(|name| names.contains(name)).count())
    };
    let searched = 0..rows.len().min(SEARCHED_ROWS);
    searched.rev().map(matches).max_by_key(|&(_, count)| count).filter(|&(_, count)| count > 0)
}

/// The header's row: the one with the expected names, or else the first that is as wide as the data.
pub(super) fn find(rows: &Rows, expected: &[String]) -> usize {
    let by_shape = by_shape(rows);
    match best_match(rows, expected) {
        // One name alone may be a word of the title, such as `Date,2024-12-31`, or a cell of the data.
        Some((row, 1)) if row != by_shape && filled(rows, row) < filled(rows, by_shape) => by_shape,
        Some((row, _)) => row,
        None => by_shape,
    }
}

fn by_shape(rows: &Rows) -> usize {
    let searched = rows.len().min(SEARCHED_ROWS);
    let mut counts: Vec<usize> = (0..searched).map(|row| filled(rows, row)).collect();
    counts.sort_unstable();
    let typical = counts.get(searched / 2).copied().unwrap_or(0);
    let is_wide = |&row: &usize| filled(rows, row) >= typical.min(2) && 2 * filled(rows, row) > typical;
    let first = (0..searched).find(is_wide).unwrap_or(0);
    // A title can be as wide as the data. It gives way to a later row of words that heads some figures, if that
    // row is fuller or stands after a gap. Otherwise that row is data with a bad cell.
    let has_figures = |row: usize| rows.cells(row).any(|cell| !cell.is_empty() && !is_label(cell));
    let stands_out = |row: usize| {
        row == first
            || has_figures(first)
            || filled(rows, row) > filled(rows, first)
            || rows.line(row) > rows.line(row - 1) + 1
    };
    let heads_figures = |&row: &usize| {
        !has_figures(row)
            && has_figures(row + 1)
            && filled(rows, row) >= filled(rows, first).max(typical)
            && stands_out(row)
    };
    let within_reach = first..searched.saturating_sub(1).min(first + 8);
    within_reach.into_iter().find(heads_figures).unwrap_or(first)
}

fn filled(rows: &Rows, row: usize) -> usize {
    rows.cells(row).filter(|cell| !cell.is_empty()).count()
}

fn is_label(cell: Cell<'_>) -> bool {
    let Cell::Text(text) = cell else { return false };
    let is_figure = || cell.could_be(Type::Number) || cell.could_be(Type::Date);
    !cell.marks_no_quote() && (text.starts_with(char::is_alphabetic) || !is_figure())
}

//! Finding the header under any title.

use inforce_formula::program::Type;

use super::{Pattern, Rows};
use crate::cell::Cell;
use crate::name;
use crate::unit::{self, Unit};

/// The header is among this many rows.
pub(super) const SEARCHED_ROWS: usize = 100;

/// The first row with the most of the `expected` names, and their number.
pub(super) fn best_match(rows: &Rows, expected: &[String]) -> Option<(usize, usize)> {
    let searched = 0..rows.len().min(SEARCHED_ROWS);
    searched
        .rev()
        .map(|row| (row, matches(rows, row, expected)))
        .max_by_key(|&(_, count)| count)
        .filter(|&(_, count)| count > 0)
}

/// The number of the `expected` names that a row has, with or without a unit.
pub(super) fn matches(rows: &Rows, row: usize, expected: &[String]) -> usize {
    let labels: Vec<_> = rows.cells(row).filter(|&cell| is_label(cell)).map(Cell::spelling).collect();
    let folded: Vec<String> = labels.iter().map(|label| name::fold(label)).collect();
    let is_there = |wanted: &&String| {
        let start = name::fold(wanted);
        let mut alike = labels.iter().zip(&folded).filter(|(_, folded)| folded.starts_with(&start));
        alike.any(|(label, folded)| *folded == start || unit::heads(label, wanted))
    };
    expected.iter().filter(is_there).count()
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

/// The line of the first row above the header that looks like the data below it.
pub(super) fn data_above(rows: &Rows, header: usize) -> Option<u32> {
    let first = Some(header + 1).filter(|&first| first < rows.len())?;
    let pattern = Some(Pattern::of(rows, first, 0..rows.width(header)))
        .filter(|pattern| !pattern.could_be_a_title())?;
    // Published tables number their columns.
    let numbers_columns = |row| {
        let numbers = rows.cells(row).filter(|cell| !cell.is_empty()).zip(1..);
        numbers
            .into_iter()
            .all(|(cell, number): (_, u32)| cell.spelling().trim_matches(['(', ')']) == number.to_string())
    };
    // Rows under a header of their own are another table.
    (0..header)
        .take_while(|&row| !pattern.is_headed_by(rows, row))
        .find(|&row| pattern.fits(rows, row) && !numbers_columns(row))
        .map(|row| rows.line(row))
}

/// Adds the units to their headings if `row` holds nothing else, and says whether it did.
pub(super) fn join_units(header: &mut [String], rows: &Rows, row: usize) -> bool {
    if row + 1 >= rows.len() {
        return false;
    }
    // A dash stands for no unit.
    let mut units = rows.names(row);
    units.iter_mut().filter(|text| text.chars().all(|each| each == '-')).for_each(String::clear);
    // A unit stands over a figure. Over a word, `BP` or `USD` is data.
    let is_unit = |(column, text): (usize, &String)| {
        // `$000` is a unit, and `$1,000` an amount.
        let is_number = Cell::Text(text).could_be(Type::Number)
            && text.contains(|each| matches!(each, '1'..='9'))
            || text.chars().all(|each| each.is_ascii_digit());
        text.is_empty() || (Unit::of(text).is_some() && !is_number && !is_label(rows.cell(row + 1, column)))
    };
    let are_units = rows.extent(row) > 0 && units.iter().enumerate().all(is_unit);
    for (heading, unit) in header.iter_mut().zip(&units).filter(|(_, unit)| are_units && !unit.is_empty()) {
        *heading = format!("{heading} ({})", unit.trim_matches(['(', ')', '[', ']']));
    }
    are_units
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

pub(super) fn is_label(cell: Cell<'_>) -> bool {
    let Cell::Text(text) = cell else { return false };
    let is_figure = || cell.could_be(Type::Number) || cell.could_be(Type::Date);
    !cell.marks_no_quote() && (text.starts_with(char::is_alphabetic) || !is_figure())
}

//! Rate tables as one row for each rate.

use super::{Inspection, Output, Part};
use crate::cell::Cell;
use crate::problem::printable;
use crate::soa::SoaFile;

const VALUE: Cell<'static> = Cell::Text("value");

/// Writes the keys as the file has them, under every axis that any of its tables has.
pub(super) fn inspect(file: &SoaFile, output: &mut Output<'_>) -> Inspection {
    let axes: indexmap::IndexSet<&String> = file.tables.iter().flat_map(|table| &table.axes).collect();
    output.row(
        [Cell::Text("table")].into_iter().chain(axes.iter().map(|axis| Cell::Text(axis))).chain([VALUE]),
    );
    let mut parts = Vec::new();
    for (number, table) in (1..).zip(&file.tables) {
        for (keys, rate) in &table.cells {
            let key = |axis: &&String| {
                table
                    .axes
                    .iter()
                    .position(|own| own == *axis)
                    .map_or(Cell::Empty, |at| Cell::Integer(keys[at].into()))
            };
            output.row(
                [Cell::Integer(number)].into_iter().chain(axes.iter().map(key)).chain([Cell::Number(*rate)]),
            );
        }
        let summary = format!("{} rates. {}", table.cells.len(), printable(&table.description));
        parts.push(Part { name: format!("part {number}"), kind: table.outline(), summary });
    }
    let facts = [("format", file.format), ("name", &file.name), ("identity", &file.identity)];
    Inspection { facts: facts.into_iter().map(|(name, value)| (name, value.to_owned())).collect(), parts }
}

/// A sheet's header. That of a Prophet table, whose first `keys` columns are keys, ends in `value`.
pub(super) fn table_header(header: &[String], keys: Option<usize>) -> Vec<Cell<'_>> {
    let mut cells: Vec<Cell<'_>> =
        header[..keys.unwrap_or(header.len())].iter().map(|name| Cell::Text(name)).collect();
    if let Some(keys) = keys {
        cells.extend((header.len() > keys + 1).then_some(Cell::Text("column")));
        cells.push(VALUE);
    }
    cells
}

pub(super) fn write_table_row(header: &[String], keys: usize, cells: &[Cell<'_>], output: &mut Output<'_>) {
    for (heading, &value) in header.iter().zip(cells).skip(keys).filter(|(_, value)| !value.is_empty()) {
        let column = (header.len() > keys + 1).then_some(Cell::Text(heading));
        output.row(cells[..keys].iter().copied().chain(column).chain([value]));
    }
}

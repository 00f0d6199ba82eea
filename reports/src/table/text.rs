//! Tables on a terminal.

use std::fmt;

use comfy_table::{CellAlignment, LineStyle, TableStyle};

use super::{Cell, Kind, Table};
use crate::figure::{decimals_for, fixed, printable};

/// Aligned columns. Each column of numbers shows six significant digits of its largest, or the decimals that the format asks for.
impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let largest =
            |name| self.rows().filter_map(|row| row.number(name)).fold(0.0, |most, x| x.abs().max(most));
        let decimals: Vec<usize> = self
            .names
            .iter()
            .map(|name| formatter.precision().unwrap_or_else(|| decimals_for(largest(name), 6)))
            .collect();
        let rows = self.rows().map(|row| {
            let shown = row.cells().zip(&decimals).map(|(cell, &decimals)| match cell {
                Cell::Null => String::new(),
                Cell::Text(text) => text.to_owned(),
                Cell::Integer(integer) => integer.to_string(),
                Cell::Number(number) => fixed(number, decimals),
                Cell::Boolean(truth) => truth.to_string(),
            });
            shown.collect()
        });
        let header: Vec<_> = self.columns().map(|(name, kind)| (name, kind != Kind::Text)).collect();
        formatter.write_str(&aligned(&header, rows))
    }
}

/// Lays out rows under a header, which gives each column's title and whether it aligns to the right.
pub(crate) fn aligned(header: &[(&str, bool)], rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut table = comfy_table::Table::new();
    table.load_style(TableStyle::new().header_separator(LineStyle::none().fill('-')));
    table.set_header(header.iter().map(|(title, _)| printable(title)));
    table.add_rows(rows.map(|row| row.iter().map(|cell| printable(cell)).collect::<Vec<_>>()));
    for (column, &(_, right)) in table.column_iter_mut().zip(header) {
        column.set_cell_alignment(if right { CellAlignment::Right } else { CellAlignment::Left });
    }
    table.trim_fmt()
}

#[cfg(test)]
mod tests {
    use crate::{Kind, Table, cells};

    #[test]
    fn numbers_line_up_on_the_right() {
        let mut table = Table::new("t", [("item", Kind::Text), ("value", Kind::Number)]);
        table.push(cells!["premium", 12_500.0]);
        table.push(cells!["tax", -3.0]);
        let expected = " item        value\n-------------------\n premium  12,500.0\n tax          -3.0";
        assert_eq!(table.to_string(), expected);
    }
}

//! Tables for spreadsheets: CSV and Excel workbooks, in which users' text stays text.

use std::io::{self, Write};
use std::path::Path;

use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};

use super::{Cell, Table};
use crate::{ReportError, write_whole};

impl Table {
    /// The most rows that an Excel sheet holds below its header.
    pub const SHEET_ROWS: usize = 1_048_575;

    /// Writes CSV for a spreadsheet. A byte-order mark tells Excel that it is UTF-8, and a text that a
    /// spreadsheet would run as a formula gets a leading apostrophe. Numbers keep every digit.
    ///
    /// # Errors
    /// Those of `sink`.
    pub fn write_csv(&self, mut sink: impl Write) -> io::Result<()> {
        sink.write_all("\u{feff}".as_bytes())?;
        let mut writer = csv::Writer::from_writer(&mut sink);
        writer.write_record(self.names.iter().map(|name| inert(name)))?;
        writer.flush()?;
        drop(writer);
        self.write_csv_rows(sink)
    }

    /// Continues a file that [`Self::write_csv`] began.
    pub(crate) fn write_csv_rows(&self, sink: impl Write) -> io::Result<()> {
        let mut writer = csv::Writer::from_writer(sink);
        for row in self.rows() {
            writer.write_record(row.cells().map(|cell| match cell {
                Cell::Null => String::new(),
                Cell::Text(text) => inert(text),
                Cell::Integer(integer) => integer.to_string(),
                Cell::Number(number) if number != 0.0 && number.abs() < 1e-6 => format!("{number:e}"),
                Cell::Number(number) => number.to_string(),
                Cell::Boolean(truth) => truth.to_string(),
            }))?;
        }
        writer.flush()
    }

    fn fill(&self, sheet: &mut Worksheet) -> Result<(), XlsxError> {
        let bold = Format::new().set_bold();
        sheet.set_name(&self.name)?.set_freeze_panes(1, 0)?;
        for (column, name) in (0..=u16::MAX).zip(&self.names) {
            sheet.write_string_with_format(0, column, name, &bold)?;
            sheet.set_column_width(column, name.len().clamp(14, 60) as f64 + 3.0)?;
        }
        for (line, row) in (1..).zip(self.rows()) {
            for (column, cell) in (0..=u16::MAX).zip(row.cells()) {
                match cell {
                    Cell::Null => continue,
                    Cell::Text(text) => sheet.write_string(line, column, text)?,
                    Cell::Integer(integer) => sheet.write_number(line, column, integer as f64)?,
                    Cell::Number(number) => sheet.write_number(line, column, number)?,
                    Cell::Boolean(truth) => sheet.write_boolean(line, column, truth)?,
                };
            }
        }
        sheet.autofilter(0, 0, self.len as u32, self.names.len().saturating_sub(1) as u16).map(drop)
    }
}

/// Spreadsheets that split on semicolons or tabs start a new cell after one, so those count as starts too.
fn inert(text: &str) -> String {
    let mut safe = String::with_capacity(text.len() + 1);
    for piece in text.split_inclusive([';', '\t', '\r', '\n']) {
        if piece.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']) {
            safe.push('\'');
        }
        safe.push_str(piece);
    }
    safe
}

/// Writes an Excel workbook with a sheet for each table. The file appears whole or not at all.
///
/// # Errors
/// [`ReportError::Sheet`] for a table past Excel's limits, and [`ReportError::Write`].
pub fn write_workbook<'a>(
    path: &Path,
    tables: impl IntoIterator<Item = &'a Table>,
) -> Result<(), ReportError> {
    let mut workbook = Workbook::new();
    for table in tables {
        let too_large = |cause| ReportError::Sheet { table: table.name.clone(), cause };
        if table.len > Table::SHEET_ROWS {
            return Err(too_large(format!(
                "it has {} rows, and a sheet holds {}",
                table.len,
                Table::SHEET_ROWS
            )));
        }
        table.fill(workbook.add_worksheet()).map_err(|error| too_large(error.to_string()))?;
    }
    write_whole(path, |file| file.write_all(&workbook.save_to_buffer().map_err(io::Error::other)?))
}

#[cfg(test)]
mod tests {
    use crate::{Kind, Table, cells};

    #[test]
    fn text_is_no_formula_in_csv_and_negative_numbers_stay_numbers() {
        let mut table = Table::new("t", [("name", Kind::Text), ("value", Kind::Number)]);
        for name in ["=1+1", " @sum", "a;=1", "up-100", "台灣壽險"] {
            table.push(cells![name, -1.5]);
        }
        let mut bytes = Vec::new();
        table.write_csv(&mut bytes).unwrap();
        let expected =
            "\u{feff}name,value\n'=1+1,-1.5\n' @sum,-1.5\na;'=1,-1.5\nup-100,-1.5\n台灣壽險,-1.5\n";
        assert_eq!(String::from_utf8(bytes).unwrap(), expected);
    }
}

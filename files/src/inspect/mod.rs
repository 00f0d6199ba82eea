//! Showing how a file is understood, and writing its data as clean CSV.

mod column;
mod rates;

use std::fmt;
use std::io::{self, Write};

use serde::Serialize;

use column::Column;

use crate::cell::Cell;
use crate::problem::printable;
use crate::reader::Stop;
use crate::sheet::{Rows, Sheet};
use crate::soa::{self, Opened};
use crate::{FileSource, Problem, Reader};

/// The most columns, or tables of an SOA file, that are displayed.
const MOST_SHOWN: usize = 40;

/// How a file was understood.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Inspection {
    facts: indexmap::IndexMap<&'static str, String>,
    parts: Vec<Part>,
}

/// A column, or one table of an SOA file.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
struct Part {
    name: String,
    kind: String,
    summary: String,
}

/// Where clean rows go.
struct Output<'a> {
    writer: Option<csv::Writer<&'a mut dyn Write>>,
    failure: Option<io::Error>,
}

impl Reader {
    /// Reads a whole file without a product to say what it should hold, and writes it to `csv` if given.
    ///
    /// # Errors
    /// Only those of writing to `csv`. What is wrong with the file is recorded, and gives `None`.
    pub fn inspect(
        &mut self,
        source: &FileSource,
        csv: Option<&mut dyn Write>,
    ) -> io::Result<Option<Inspection>> {
        let writer = csv.map(|out| csv::WriterBuilder::new().flexible(true).from_writer(out));
        let mut output = Output { writer, failure: None };
        let inspection =
            self.attempt(|reader| match soa::open_or(reader, source, |reader| open(reader, source))? {
                Opened::Soa(file) => Ok(rates::inspect(&file, &mut output)),
                Opened::Sheet(sheet) => inspect_sheet(reader, *sheet, &mut output),
            });
        match (output.failure, output.writer) {
            (Some(failure), _) => Err(failure),
            (None, Some(mut writer)) => writer.flush().map(|()| inspection),
            (None, None) => Ok(inspection),
        }
    }
}

/// Opens a sheet at its header, unless its first row is all figures.
fn open(reader: &mut Reader, source: &FileSource) -> Result<Sheet, Problem> {
    let mut sheet = Sheet::headless(reader, source)?;
    match sheet.preview().filter(|rows| !rows.is_empty()) {
        Some(rows) if soa::is_export(rows) => {}
        Some(rows)
            if source.header_row.is_none()
                && (0..rows.extent(0).max(2)).all(|at| column::is_number(rows.cell(0, at))) =>
        {
            let width = (0..rows.len()).map(|row| rows.extent(row)).max().unwrap_or(0);
            sheet.header = (1..=width).map(|number| format!("column_{number}")).collect();
        }
        _ => sheet.take_header(source.header_row, &[])?,
    }
    Ok(sheet)
}

fn inspect_sheet(reader: &mut Reader, mut sheet: Sheet, output: &mut Output<'_>) -> Result<Inspection, Stop> {
    let mut facts: indexmap::IndexMap<_, _> = std::mem::take(&mut sheet.facts).into_iter().collect();
    facts.extend(crate::curve::describe(&sheet.header).map(|contents| ("contents", contents.to_owned())));
    facts.extend(sheet.header_line.map(|line| ("header", sheet.origin.row(line))));
    let (origin, mut notation, mut header) = (sheet.origin.clone(), sheet.notation, sheet.header.clone());
    let filled =
        sheet.preview().and_then(|rows| (0..rows.len()).map(|row| rows.extent(row)).max()).unwrap_or(0);
    while header.len() > filled && header.pop_if(|name| name.is_empty()).is_some() {}
    let keys = Some(sheet.declared_keys()).filter(|keys| (1..header.len()).contains(keys));
    // Only a grid of rates, with numbers for headings, may have rows that stop short.
    sheet.short_rows = header.last().is_some_and(|name| column::is_number(Cell::from_text(name)));

    output.row(rates::table_header(&header, keys));
    let mut scan = sheet.scan(&(0..header.len()).collect::<Vec<_>>())?;
    let (mut columns, mut count) = (Vec::new(), 0);
    scan.for_each(|rows: &Rows| {
        if count == 0 {
            columns =
                header.iter().enumerate().map(|(index, name)| Column::guess(rows, index, name)).collect();
            let cells = |row| columns.iter().map(move |column| (column.kind, rows.cell(row, column.index)));
            notation.learn((0..rows.len()).flat_map(cells));
        }
        for row in 0..rows.len() {
            let clean =
                |column: &mut Column| column.take(rows, row, &origin, &notation, &mut reader.problems);
            let cells: Vec<Cell<'_>> = columns.iter_mut().map(clean).collect();
            match keys {
                _ if reader.problems.has_errors() => {}
                Some(keys) => rates::write_table_row(&header, keys, &cells, output),
                None => output.row(cells),
            }
        }
        count += rows.len();
        Ok::<_, Problem>(output.failure.is_none())
    })?;
    reader.problems.extend(scan.problems);
    notation.doubt(&origin.name).into_iter().for_each(|doubt| reader.report(doubt));

    facts.extend(notation.facts());
    facts.insert("rows", count.to_string());
    let parts = match count {
        0 => header.into_iter().map(|name| Part { name, ..Part::default() }).collect(),
        _ => columns.iter().filter_map(Column::summary).collect(),
    };
    Ok(Inspection { facts, parts })
}

impl Output<'_> {
    fn row<'c>(&mut self, cells: impl IntoIterator<Item = Cell<'c>>) {
        let Some(writer) = self.writer.as_mut().filter(|_| self.failure.is_none()) else { return };
        let field = |cell: Cell<'_>| match cell {
            // A spreadsheet would run such a text as a formula.
            Cell::Text(text)
                if text.len() > 1 && text.starts_with(['=', '+', '-', '@']) && !column::is_number(cell) =>
            {
                format!("'{text}")
            }
            cell => cell.spelling().into_owned(),
        };
        self.failure =
            writer.write_record(cells.into_iter().map(field)).err().map(|error| match error.into_kind() {
                csv::ErrorKind::Io(error) => error,
                other => io::Error::other(format!("{other:?}")),
            });
    }
}

impl fmt::Display for Inspection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, value) in &self.facts {
            writeln!(out, "{:<14}{}", format!("{name}:"), value.replace(char::is_control, " "))?;
        }
        let shown = || self.parts.iter().take(MOST_SHOWN);
        let names = shown().map(|part| printable(&part.name).chars().count()).max().unwrap_or(0);
        let kinds = shown().map(|part| part.kind.chars().count()).max().unwrap_or(0);
        writeln!(out)?;
        for Part { name, kind, summary } in shown() {
            let line = format!("{:<names$}  {kind:<kinds$}  {summary}", printable(name));
            writeln!(out, "{}", line.trim_end())?;
        }
        match self.parts.len().saturating_sub(MOST_SHOWN) {
            0 => Ok(()),
            more => writeln!(out, "and {more} more"),
        }
    }
}

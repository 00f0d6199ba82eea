//! Rows picked from the tables and formatted for reading, on the terminal or on the page.

use std::collections::HashMap;
use std::fmt;

use serde::Serialize;

use crate::figure::{decimals_for, fixed, printable};
use crate::schema::{ALL_SEGMENTS, BASE, Schema};
use crate::table::text::aligned;
use crate::{Cell, Results, Row};

/// More columns than this do not fit a printed page, so a pivot continues in another listing.
const PIVOT_COLUMNS: usize = 6;

/// How a column is shown.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Text,
    /// With this many decimal places.
    Fixed(usize),
    /// With the decimal places that suit the listing's largest amount.
    Amount,
    /// A share, in percent.
    Percent,
    /// The standard error of the column before.
    Error,
}

/// A column of a listing.
#[derive(Clone, Copy)]
pub(crate) struct Column<'a> {
    title: &'a str,
    name: &'a str,
    format: Format,
    /// Another table, whose row for the same segment, variant and shock holds the value.
    joined: Option<&'static Schema>,
}

pub(crate) const fn column<'a>(title: &'a str, name: &'a str, format: Format) -> Column<'a> {
    Column { title, name, format, joined: None }
}

pub(crate) const fn error(name: &str) -> Column<'_> {
    column("s.e.", name, Format::Error)
}

pub(crate) const SEGMENT: Column = column("Segment", "segment", Format::Text);
pub(crate) const VARIANT: Column = column("Variant", "variant", Format::Text);
pub(crate) const SHOCK: Column = column("Shock", "shock", Format::Text);

impl Column<'_> {
    pub(crate) const fn of(self, schema: &'static Schema) -> Self {
        Self { joined: Some(schema), ..self }
    }
}

/// One formatted cell.
#[derive(Clone, Default, Serialize)]
pub(crate) struct Shown {
    pub(crate) text: String,
    /// For a figure, its table, row and column.
    source: Option<String>,
}

impl Shown {
    pub(crate) fn text(text: &str) -> Self {
        Self { text: printable(text), source: None }
    }

    pub(crate) fn figure(row: Row<'_>, column: &str, show: impl Fn(f64) -> String) -> Self {
        let (table, index) = row.place();
        let shown = |number| Self { text: show(number), source: Some(format!("{table} {index} {column}")) };
        row.number(column).map(shown).unwrap_or_default()
    }
}

#[derive(Serialize)]
struct Heading {
    title: String,
    /// `text`, `figure` or `error`.
    class: &'static str,
}

#[derive(Serialize)]
struct Line {
    cells: Vec<Shown>,
    total: bool,
}

/// A titled table of text.
#[derive(Default, Serialize)]
pub(crate) struct Listing {
    title: String,
    headings: Vec<Heading>,
    lines: Vec<Line>,
    notes: Vec<String>,
}

/// The decimal places for amounts of which these are the largest.
pub(crate) fn amount_decimals(amounts: impl Iterator<Item = f64>) -> usize {
    match decimals_for(amounts.fold(0.0, |most, amount| amount.abs().max(most)), 5) {
        1 => 2,
        decimals => decimals.min(6),
    }
}

/// The decimal places for an error whose figure has `decimals`: up to two more, where it would else show as nil.
pub(crate) fn error_decimals(error: f64, decimals: usize) -> usize {
    (decimals..=decimals + 2).find(|&places| fixed(error, places) != fixed(0.0, places)).unwrap_or(decimals)
}

/// The distinct values, in the order first met.
pub(crate) fn distinct<T: Clone + Eq + std::hash::Hash>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = std::collections::HashSet::new();
    values.into_iter().filter(|value| seen.insert(value.clone())).collect()
}

fn show(row: Row<'_>, name: &str, format: Format, decimals: usize) -> Shown {
    match (format, row.cell(name)) {
        (Format::Text, Cell::Boolean(truth)) => Shown::text(if truth { "yes" } else { "no" }),
        (Format::Text, _) => Shown::text(row.text(name)),
        (Format::Percent, _) => Shown::figure(row, name, |share| format!("{}%", (share * 1e8).round() / 1e6)),
        (Format::Error, _) => Shown::figure(row, name, |error| format!("± {}", fixed(error, decimals))),
        (Format::Fixed(_) | Format::Amount, _) => Shown::figure(row, name, |number| fixed(number, decimals)),
    }
}

impl Listing {
    /// A listing of plain texts. `right` says how many of the last columns are figures.
    pub(crate) fn plain(
        title: &str,
        headings: &[&str],
        right: usize,
        rows: impl Iterator<Item = Vec<String>>,
    ) -> Self {
        let class = |index| if index + right < headings.len() { "text" } else { "figure" };
        Self {
            title: printable(title),
            headings: headings
                .iter()
                .enumerate()
                .map(|(index, &title)| Heading { title: title.to_owned(), class: class(index) })
                .collect(),
            lines: rows
                .map(|row| Line { cells: row.iter().map(|text| Shown::text(text)).collect(), total: false })
                .collect(),
            notes: Vec::new(),
        }
    }

    /// The first `limit` rows. A column that is empty, or says `base` throughout, is left out, and the rows'
    /// notes become footnotes. `joined` is needed only by columns of other tables.
    pub(crate) fn new<'a>(
        joined: Option<&'a Results>,
        title: &str,
        rows: &[Row<'a>],
        columns: &[Column],
        limit: usize,
    ) -> Self {
        let (rows, rest) = rows.split_at(rows.len().min(limit));
        let key = |row: Row<'a>| ["segment", "variant", "shock"].map(|name| row.text(name));
        let sources = |column: &Column| -> Vec<Option<Row<'a>>> {
            let Some((results, schema)) = joined.zip(column.joined) else {
                return rows.iter().copied().map(Some).collect();
            };
            let joined: HashMap<_, _> =
                results.select(schema, &[]).into_iter().map(|row| (key(row), row)).collect();
            rows.iter().map(|&row| joined.get(&key(row)).copied()).collect()
        };
        let sources: Vec<_> = columns.iter().map(sources).collect();
        let amounts = columns.iter().zip(&sources).filter(|(column, _)| column.format == Format::Amount);
        let amounts = amount_decimals(
            amounts
                .flat_map(|(column, rows)| rows.iter().flatten().filter_map(|row| row.number(column.name))),
        );

        let lines =
            rows.iter().map(|row| Line { cells: Vec::new(), total: row.text("segment") == ALL_SEGMENTS });
        let mut listing = Self { title: printable(title), lines: lines.collect(), ..Self::default() };
        if listing.lines.iter().all(|line| line.total) {
            listing.lines.iter_mut().for_each(|line| line.total = false);
        }
        let mut decimals = 0;
        for (column, rows) in columns.iter().zip(sources) {
            let class;
            (decimals, class) = match column.format {
                Format::Text => (0, "text"),
                Format::Fixed(decimals) => (decimals, "figure"),
                Format::Amount | Format::Percent => (amounts, "figure"),
                Format::Error => {
                    let errors = rows.iter().flatten().filter_map(|row| row.number(column.name));
                    (error_decimals(errors.fold(0.0, f64::max), decimals), "error")
                }
            };
            let cells = rows.iter().map(|row| {
                row.map(|row| show(row, column.name, column.format, decimals)).unwrap_or_default()
            });
            listing.add_column(column.title, class, cells.collect());
        }
        let notes = distinct(rows.iter().map(|row| row.text("note")).filter(|note| !note.is_empty()));
        if notes.len() == 1 && rows.iter().all(|row| row.text("note") == notes[0]) {
            listing.notes.push(format!("Note: {}.", printable(notes[0])));
        } else {
            let mark = |row: &Row<'_>| {
                notes
                    .iter()
                    .position(|&note| note == row.text("note"))
                    .map(|index| format!("[{}]", index + 1))
            };
            listing.add_column(
                "",
                "text",
                rows.iter().map(|row| Shown::text(&mark(row).unwrap_or_default())).collect(),
            );
            listing
                .notes
                .extend(notes.iter().zip(1..).map(|(note, mark)| format!("[{mark}] {}.", printable(note))));
        }
        if let Some(row) = rest.first() {
            listing.notes.push(format!(
                "{} more rows are in {}.parquet.",
                fixed(rest.len() as f64, 0),
                row.place().0
            ));
        }
        listing
    }

    /// One figure of some rows, spread over lines and columns by the two labels that come with each row.
    pub(crate) fn pivot(
        title: &str,
        corner: &str,
        entries: &[(String, String, Row<'_>)],
        name: &str,
        format: Format,
    ) -> Vec<Self> {
        Self::pivot_from(None, title, corner, entries, name, format)
    }

    /// As [`Self::pivot`], under a first line that has a label and another figure of each column's rows.
    pub(crate) fn pivot_from(
        first: Option<(&str, &str)>,
        title: &str,
        corner: &str,
        entries: &[(String, String, Row<'_>)],
        name: &str,
        format: Format,
    ) -> Vec<Self> {
        let first = first.filter(|(_, name)| entries.iter().any(|(.., row)| row.number(name).is_some()));
        let lines = distinct(entries.iter().map(|(line, ..)| line));
        let cells: HashMap<_, _> = entries.iter().map(|(line, column, row)| ((line, column), *row)).collect();
        let decimals = match format {
            Format::Fixed(decimals) => decimals,
            _ => amount_decimals(entries.iter().filter_map(|(.., row)| row.number(name))),
        };
        let part = |columns: &[&String]| {
            let labels = first.iter().map(|(label, _)| *label).chain(lines.iter().map(|line| line.as_str()));
            let mut listing = Self::plain(title, &[corner], 0, labels.map(|label| vec![label.to_owned()]));
            listing.lines[0].total = first.is_some();
            for &column in columns {
                let cell = |&line| {
                    cells
                        .get(&(line, column))
                        .map(|&row| show(row, name, format, decimals))
                        .unwrap_or_default()
                };
                let own = entries.iter().find(|(_, other, _)| other == column);
                let first = first.zip(own).map(|((_, name), (.., row))| show(*row, name, format, decimals));
                listing.add_column(
                    column,
                    "figure",
                    first.into_iter().chain(lines.iter().map(cell)).collect(),
                );
            }
            listing
        };
        distinct(entries.iter().map(|(_, column, _)| column)).chunks(PIVOT_COLUMNS).map(part).collect()
    }

    fn add_column(&mut self, title: &str, class: &'static str, cells: Vec<Shown>) {
        if cells.iter().any(|cell| !cell.text.is_empty() && cell.text != BASE) {
            self.headings.push(Heading { title: printable(title), class });
            self.lines.iter_mut().zip(cells).for_each(|(line, cell)| line.cells.push(cell));
        }
    }

    pub(crate) fn noting(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// With each remark that applies.
    pub(crate) fn noting_where<'a>(self, remarks: impl IntoIterator<Item = (bool, &'a str)>) -> Self {
        remarks
            .into_iter()
            .filter(|(applies, _)| *applies)
            .fold(self, |listing, (_, remark)| listing.noting(remark))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.lines.is_empty() && self.notes.is_empty()
    }
}

impl fmt::Display for Listing {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(formatter, "{}", self.title)?;
        if !self.lines.is_empty() {
            let header: Vec<_> =
                self.headings.iter().map(|heading| (&heading.title[..], heading.class != "text")).collect();
            let rows =
                self.lines.iter().map(|line| line.cells.iter().map(|cell| cell.text.clone()).collect());
            writeln!(formatter, "{}", aligned(&header, rows))?;
        }
        self.notes.iter().try_for_each(|note| writeln!(formatter, " {note}"))
    }
}

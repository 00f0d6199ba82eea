//! A stored run against the same valuation repeated by another release, figure by figure. Bytes cannot be
//! compared, since a release may add columns and rows, and may round differently.

use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::path::Path;

use crate::figure::printable;
use crate::schema::{self, Schema};
use crate::{Cell, Kind, Manifest, ReportError, Row, Table};

/// Columns of numbers that say which row it is, and are no figures.
const NUMBERS_THAT_LABEL: [&str; 3] = ["level", "tenor_years", "years"];
/// Columns of text that are remarks, and do not say which row it is.
const REMARKS: [&str; 2] = ["note", "measured_on"];
/// The most differences that are named for one table.
const NAMED: usize = 5;

/// How far two releases' roundings may take a figure apart.
#[derive(Clone, Copy, Debug)]
pub struct Rounding;

impl Rounding {
    const OF_ITSELF: f64 = 1e-9;
    const OF_LARGEST: f64 = 1e-11;

    /// Whether `fresh` is `stored` but for rounding, among figures of which `largest` is the largest in size.
    pub fn explains(self, stored: f64, fresh: f64, largest: f64) -> bool {
        (fresh - stored).abs() <= Self::OF_ITSELF * stored.abs() + Self::OF_LARGEST * largest
    }
}

impl fmt::Display for Rounding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{:e} of each figure plus {:e} of the largest of its kind",
            Self::OF_ITSELF,
            Self::OF_LARGEST
        )
    }
}

/// A sentence for each figure in `stored` that `fresh` lacks, or has moved by more than [`Rounding`]. Past a few
/// in one table, the rest are counted.
///
/// # Errors
/// [`ReportError::Read`] when either folder holds no whole run.
pub fn moved_figures(stored: &Path, fresh: &Path) -> Result<Vec<String>, ReportError> {
    let manifests = [Manifest::read(stored)?, Manifest::read(fresh)?];
    let mut sentences = Vec::new();
    for schema in schema::ALL {
        match manifests.each_ref().map(|manifest| manifest.output(schema).is_some()) {
            [true, true] => sentences.extend(compare(schema, [stored, fresh])?),
            [true, false] => sentences.push(format!("{} is no longer written", schema.file())),
            [false, _] => {}
        }
    }
    Ok(sentences)
}

/// The stored table's columns, and what has been found in it.
struct Comparison {
    file: String,
    labels: Vec<String>,
    /// Each column of figures, with the size that its rounding is judged by.
    figures: Vec<(String, f64)>,
    named: Vec<String>,
    count: usize,
}

fn compare(schema: &Schema, folders: [&Path; 2]) -> Result<Vec<String>, ReportError> {
    let paths = folders.map(|folder| folder.join(schema.file()));
    let mut comparison = Comparison::of(schema, &paths[0])?;
    let mut sources = [
        Table::read_parquet_in_parts(&paths[0], &[])?.peekable(),
        Table::read_parquet_in_parts(&paths[1], &[])?.peekable(),
    ];
    // The files are read side by side, and only the rows not yet met in the other are held.
    let mut unmatched: [HashMap<String, VecDeque<Vec<Option<f64>>>>; 2] = Default::default();
    let mut rows_read = [0, 0];
    while let Some(run) =
        (0..2).filter(|&run| sources[run].peek().is_some()).min_by_key(|&run| rows_read[run])
    {
        let Some(part) = sources[run].next().transpose()? else { continue };
        rows_read[run] += part.len();
        for row in part.rows() {
            let label = comparison.label(row);
            let own: Vec<_> = comparison.figures.iter().map(|(column, _)| row.number(column)).collect();
            // Policies may share an id, and are then paired in order.
            match unmatched[1 - run].get_mut(&label).and_then(VecDeque::pop_front) {
                Some(other) => {
                    let (stored, fresh) = if run == 0 { (&own, &other) } else { (&other, &own) };
                    comparison.add(&label, stored, fresh);
                    if unmatched[1 - run][&label].is_empty() {
                        unmatched[1 - run].remove(&label);
                    }
                }
                None => unmatched[run].entry(label).or_default().push_back(own),
            }
        }
    }
    let mut lost: Vec<_> = unmatched[0].iter().collect();
    lost.sort_by_key(|(label, _)| *label);
    for (label, rows) in lost {
        rows.iter().for_each(|stored| comparison.add(label, stored, &vec![None; stored.len()]));
    }
    let Comparison { file, mut named, count, .. } = comparison;
    named.extend((count > NAMED).then(|| format!("{file}: {} more figures differ", count - NAMED)));
    Ok(named)
}

impl Comparison {
    fn of(schema: &Schema, stored: &Path) -> Result<Self, ReportError> {
        let (mut labels, mut figures) = (Vec::new(), Vec::<(String, f64)>::new());
        for part in Table::read_parquet_in_parts(stored, &[])? {
            let part = part?;
            for (name, kind) in part.columns().filter(|_| labels.is_empty()).collect::<Vec<_>>() {
                match kind {
                    Kind::Number if !NUMBERS_THAT_LABEL.contains(&name) => {
                        figures.push((name.to_owned(), 0.0))
                    }
                    Kind::Boolean => {}
                    _ if REMARKS.contains(&name) => {}
                    _ => labels.push(name.to_owned()),
                }
            }
            for (column, largest) in &mut figures {
                *largest = part
                    .rows()
                    .filter_map(|row| row.number(column))
                    .fold(*largest, |most, x| x.abs().max(most));
            }
        }
        // An error that is nil in theory is all rounding, which is that of the amounts behind it.
        let largest_of_all = figures.iter().fold(0.0, |most, (_, largest)| largest.max(most));
        for (_, largest) in figures.iter_mut().filter(|(column, _)| column.contains("std_error")) {
            *largest = largest_of_all;
        }
        Ok(Self { file: schema.file(), labels, figures, named: Vec::new(), count: 0 })
    }

    fn label(&self, row: Row<'_>) -> String {
        let parts = self.labels.iter().filter_map(|column| match row.cell(column) {
            Cell::Text(text) => Some(format!("{column} {text}")),
            _ => row.number(column).map(|number| format!("{column} {number}")),
        });
        parts.collect::<Vec<_>>().join(", ")
    }

    fn add(&mut self, label: &str, stored: &[Option<f64>], fresh: &[Option<f64>]) {
        for (((column, largest), stored), fresh) in self.figures.iter().zip(stored).zip(fresh) {
            let Some(stored) = *stored else { continue };
            if fresh.is_some_and(|fresh| Rounding.explains(stored, fresh, *largest)) {
                continue;
            }
            self.count += 1;
            if self.count <= NAMED {
                let fresh = fresh.map_or("absent".to_owned(), |fresh| fresh.to_string());
                let sentence = format!("{}: {column} of {label} was {stored}, and is now {fresh}", self.file);
                self.named.push(printable(&sentence));
            }
        }
    }
}

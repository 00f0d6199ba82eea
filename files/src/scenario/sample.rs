//! What a file of scenarios says of itself in its first rows: the length of its steps, and what its other columns are.

use inforce_formula::program::Type;
use parquet::file::metadata::ParquetMetaDataReader;

use crate::cell::Notation;
use crate::file::{Format, guarded};
use crate::sheet::{Rows, Sheet};
use crate::{FileSource, Reader, unit};

/// The key under which `inforce scenarios` records its step in a Parquet file.
pub const STEPS_PER_YEAR_KEY: &str = "steps_per_year";
/// The key under which it records the scenarios in each scrambling of a Sobol set.
pub const SCRAMBLING_POINTS_KEY: &str = "scrambling_points";

/// The first batch of rows. It is empty if they cannot be read, which the reading proper then explains.
#[derive(Default)]
pub(super) struct Sample {
    rows: Rows,
    notation: Notation,
    recorded: Option<u32>,
}

impl Sample {
    pub fn take(reader: &mut Reader, settings: &FileSource, expected: &[&str]) -> Self {
        let take = |reader: &mut Reader| {
            let sheet = Sheet::open(reader, settings, expected).ok()?;
            let (mut notation, columns) = (sheet.notation, Vec::from_iter(0..sheet.header.len()));
            let rows = sheet.scan(&columns).ok()?.next_rows().ok()??;
            let cells =
                (0..rows.len().min(100)).flat_map(|row| columns.iter().map(move |&column| (row, column)));
            notation.learn(cells.flat_map(|(row, column)| {
                [Type::Number, Type::Date].map(|kind| (kind, rows.cell(row, column)))
            }));
            Some(Self {
                rows,
                notation,
                recorded: recorded(reader, settings.file.as_deref()?, STEPS_PER_YEAR_KEY),
            })
        };
        reader.aside(take).unwrap_or_default()
    }

    /// A column's values in the rows whose cell in the column `group` is that of the first row.
    pub fn values(&self, column: usize, kind: Type, group: usize) -> Option<Vec<f64>> {
        let rows = (0..self.rows.len()).filter(|&row| self.rows.cell(row, group) == self.rows.cell(0, group));
        rows.map(|row| self.rows.cell(row, column).value(kind, None, &self.notation).ok()).collect()
    }

    /// The number of rows a year, if a column's name or its values say.
    pub fn times_per_year(&self, header: &[String], scenario: usize, time: usize) -> Option<u32> {
        let per_year = |at: usize| {
            let known = [("year", 1.0), ("quarter", 4.0), ("month", 12.0), ("date", 365.25)];
            let words = unit::words(&header[at]);
            known
                .into_iter()
                .find(|(unit, _)| words.iter().any(|word| word.trim_end_matches('s') == *unit))
                .map(|(_, count)| count)
        };
        let beside = |at: usize| {
            // A bare time that rises by 1 could be in any unit.
            let is_bare = crate::name::is_any(&header[at], &["time", "t"]);
            let count =
                per_year(at).filter(|_| unit::words(&header[at]).len() <= 2).or(is_bare.then_some(1.0))?;
            let kind = if count > 12.0 { Type::Date } else { Type::Number };
            let (steps, values) =
                (self.values(time, Type::Number, scenario)?, self.values(at, kind, scenario)?);
            let slope = (values.last()? - values[0]) / (steps.last()? - steps[0]);
            let is_on_line = |(step, value): (&f64, &f64)| {
                (value - values[0] - slope * (step - steps[0])).abs() < 0.15 * slope
            };
            let times = count / slope;
            let is_whole =
                (1.0..=366.0).contains(&times.round()) && (times / times.round() - 1.0).abs() < 0.04;
            (steps.iter().zip(&values).all(is_on_line) && is_whole && !(is_bare && slope >= 1.0))
                .then_some(times.round() as u32)
        };
        let own = per_year(time).filter(|&count| count <= 12.0).map(|count| count as u32);
        let could_be_time =
            |&at: &usize| at != time && at != scenario && !super::catalogue::is_series(&header[at]);
        self.recorded.or(own).or_else(|| (0..header.len()).filter(could_be_time).find_map(beside))
    }
}

pub(super) fn recorded(reader: &mut Reader, file: &str, key: &str) -> Option<u32> {
    let input = reader.open(file).ok().filter(|input| input.format == Format::Parquet)?;
    let footer =
        guarded(file, || Ok(ParquetMetaDataReader::new().parse_and_finish(&input.open()?).ok())).ok()??;
    let entry = footer.file_metadata().key_value_metadata()?.iter().find(|entry| entry.key == key)?;
    entry.value.as_ref()?.parse().ok()
}

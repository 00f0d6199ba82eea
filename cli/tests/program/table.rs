//! Reads an output table with the Parquet library alone, so that tests do not trust the program's reader.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;

use parquet::file::reader::SerializedFileReader;
use parquet::record::Field;

/// Rows with every cell as text; a null is empty.
#[derive(Clone, Debug)]
pub struct Table(pub Vec<BTreeMap<String, String>>);

impl Table {
    pub fn read(path: &Path) -> Self {
        let file = File::open(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let text = |field: Field| match field {
            Field::Null => String::new(),
            Field::Str(text) => text,
            Field::Double(number) => number.to_string(),
            other => other.to_string(),
        };
        let rows = SerializedFileReader::new(file).unwrap().into_iter().map(|row| {
            row.unwrap().into_columns().into_iter().map(|(name, field)| (name, text(field))).collect()
        });
        Self(rows.collect())
    }

    /// The rows that match every `column=value` in a list such as `"segment=all shock=base"`.
    pub fn filter(&self, conditions: &str) -> Self {
        let conditions: Vec<_> = conditions.split_whitespace().map(|c| c.split_once('=').unwrap()).collect();
        Self(self.0.iter().filter(|row| conditions.iter().all(|(k, v)| row[*k] == *v)).cloned().collect())
    }

    /// A column's numbers.
    #[track_caller]
    pub fn numbers(&self, column: &str) -> Vec<f64> {
        let parse = |row: &BTreeMap<String, String>| {
            row[column].parse().unwrap_or_else(|_| panic!("{column} is no number in {row:?}"))
        };
        self.0.iter().map(parse).collect()
    }

    /// The number in the one row that matches.
    #[track_caller]
    pub fn number(&self, conditions: &str, column: &str) -> f64 {
        let numbers = self.filter(conditions).numbers(column);
        assert_eq!(numbers.len(), 1, "rows with {conditions}");
        numbers[0]
    }
}

/// Asserts that `actual` is within `tolerance` of `expected`.
#[track_caller]
pub fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not within {tolerance} of {expected}");
}

//! A table's rows while they are being put together.

use inforce_engine::{Column, KeyColumn, Table};
use inforce_formula::program::Type;

use super::Request;
use super::role::Role;
use crate::extract::{Builder, Dictionary};
use crate::problem::listed;
use crate::query::brief;
use crate::{Problem, limits};

/// Rows by column. A text is its code in a dictionary that all columns share.
#[derive(Debug)]
pub(super) struct Entries {
    /// `None` for a key that the table does not vary by.
    pub keys: Vec<Option<Key>>,
    pub values: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Key {
    pub values: Vec<f64>,
    keep_last: bool,
    /// Whether a value past the last is an error even so.
    pub is_strict: bool,
}

impl Entries {
    pub fn new(varies: impl Iterator<Item = bool>) -> Self {
        Self { keys: varies.map(|varies| varies.then(Key::default)).collect(), values: Vec::new() }
    }

    /// Adds a row; `key` is asked for each key that varies.
    pub fn push(&mut self, key: impl Fn(usize) -> f64, value: f64) {
        for (index, column) in self.keys.iter_mut().enumerate() {
            column.iter_mut().for_each(|column| column.values.push(key(index)));
        }
        self.values.push(value);
    }

    /// A row's value of a key, or 0 for one that does not vary.
    pub fn key(&self, key: usize, row: usize) -> f64 {
        self.keys[key].as_ref().map_or(0.0, |key| key.values[row])
    }

    /// Adds a key at `index` that has one value in every row, or that does not vary.
    pub fn with_key(mut self, index: usize, value: Option<f64>) -> Self {
        self.keys.insert(
            index,
            value.map(|value| Key { values: vec![value; self.values.len()], ..Key::default() }),
        );
        self
    }

    /// Adds the rows of `other`, or returns a key that only one of the two varies by.
    pub fn append(&mut self, other: Self) -> Result<(), usize> {
        for (index, (own, other)) in self.keys.iter_mut().zip(other.keys).enumerate() {
            match (own, other) {
                (Some(own), Some(other)) => {
                    own.values.extend(other.values);
                    own.keep_last &= other.keep_last;
                }
                (None, None) => {}
                _ => return Err(index),
            }
        }
        self.values.extend(other.values);
        Ok(())
    }

    /// Lets the keys that grow with time run past the table's end. An age at issue does not grow, so one past
    /// the end stays an error unless it is the only number key.
    pub fn keep_last(&mut self, request: &Request<'_>) {
        let numbers = self.keys.iter_mut().zip(&request.keys).filter(|(_, declared)| !declared.is_text);
        let numbers: Vec<_> = numbers.filter_map(|(key, declared)| Some((key.as_mut()?, declared))).collect();
        let alone = numbers.len() == 1;
        for (key, declared) in numbers {
            let grows = !matches!(Role::named(&declared.name), Some(Role::IssueAge | Role::BirthYear));
            key.keep_last = alone || (grows && !key.is_strict);
        }
    }

    pub fn check(&self, title: &str) -> Result<(), Problem> {
        limits::TABLE_VALUES.check(self.values.len(), title)?;
        match self.values.iter().all(|value| value.is_finite()) {
            _ if self.values.is_empty() => Err(Problem::error(title, "the table has no values")),
            false => Err(Problem::error(title, "a value is too large to be a number")),
            true => Ok(()),
        }
    }

    /// The range of each key and of the values, as in `mortality: age 0 to 120; from 0.0003 to 1`.
    pub fn outline(&self, request: &Request<'_>, texts: &Dictionary) -> String {
        let range = |values: &[f64], is_text: bool| {
            if is_text {
                let codes: indexmap::IndexSet<usize> = values.iter().map(|&code| code as usize).collect();
                return listed(codes.iter().map(|&code| &texts.texts[code]));
            }
            let [least, greatest] =
                [f64::min, f64::max].map(|pick| brief(values.iter().copied().reduce(pick).unwrap_or(0.0)));
            format!("{least} to {greatest}")
        };
        let keys = self.keys.iter().zip(&request.keys).map(|(key, declared)| match key {
            Some(key) => format!("{} {}", declared.name, range(&key.values, declared.is_text)),
            None => format!("any {}", declared.name),
        });
        let values = format!("{} {}", request.name, range(&self.values, request.kind == Type::Text));
        [values].into_iter().chain(keys).collect::<Vec<_>>().join("; ")
    }

    pub fn into_table(self, source: String, request: &Request<'_>, texts: &Dictionary) -> Table {
        let column = |values: Vec<f64>, is_text: bool| {
            if !is_text {
                return Column::Numbers(values);
            }
            let mut own = Dictionary::default();
            let codes = values.iter().map(|&code| own.code(&texts.texts[code as usize])).collect();
            Column::Texts { dictionary: own.texts, codes }
        };
        let keys = self.keys.into_iter().zip(&request.keys).map(|(key, declared)| match key {
            Some(Key { values, keep_last, .. }) => {
                KeyColumn::Values { column: column(values, declared.is_text), keep_last }
            }
            None => KeyColumn::Any,
        });
        Table { source, keys: keys.collect(), values: column(self.values, request.kind == Type::Text) }
    }
}

/// A value read by `column`, with a text's code moved to the shared dictionary. An absent value stays NaN.
pub(super) fn shared(value: f64, kind: Type, column: &Builder<'_>, texts: &mut Dictionary) -> f64 {
    match column.dictionary.texts.get(value as usize) {
        Some(text) if kind == Type::Text && !value.is_nan() => texts.code(text).into(),
        _ => value,
    }
}

//! The columns that nothing reads, among which may be one that was needed and took its default.

use inforce_formula::program::Type;

use super::{Builder, Want};
use crate::cell::Cell;
use crate::problem::listed;
use crate::sheet::{Origin, Rows, Sheet};
use crate::{FileSource, Problems, name};

/// The most that a column has held in the rows kept so far.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Content {
    Nothing,
    Words,
    Figures,
}

pub(super) struct Unread {
    /// Each one's index, name and content.
    columns: Vec<(usize, String, Content)>,
    /// The name and type of each needed column that takes its default.
    defaults: Vec<(String, Type)>,
    /// The further names that the product declares. A column by one of them is no other one misnamed.
    unneeded: Vec<String>,
    /// Those of them that the source lacks. The product might have read one, were it not misspelt.
    absent: Vec<String>,
}

impl Unread {
    pub fn new(
        sheet: &Sheet,
        source: &FileSource,
        columns: &[Builder<'_>],
        read: &[usize],
        unneeded: &[String],
    ) -> Self {
        // Parquet's other columns are not decoded, so they may hold anything.
        let content = if sheet.preview().is_some() { Content::Nothing } else { Content::Figures };
        let is_absent = |name: &str| {
            matches!(sheet.locate(source, name, &[]), Ok(None))
                && name::entry(&source.constants, name).is_none()
        };
        let defaults = columns.iter().filter(|column| falls_on_default(column, source));
        Self {
            columns: sheet.unread(read).into_iter().map(|(index, name)| (index, name, content)).collect(),
            defaults: defaults.map(|column| (column.want.name.clone(), column.want.kind)).collect(),
            unneeded: unneeded.to_vec(),
            // Dates are passed over, since `maturity_age` and `issue_rate` are no misspellings.
            absent: unneeded
                .iter()
                .filter(|name| !name.ends_with("date") && is_absent(name))
                .cloned()
                .collect(),
        }
    }

    pub fn columns(&self) -> impl Iterator<Item = (usize, &str)> {
        self.columns.iter().map(|(index, name, _)| (*index, name.as_str()))
    }

    pub fn names(&self) -> Vec<String> {
        self.columns.iter().map(|(_, name, _)| name.clone()).collect()
    }

    pub fn watch(&mut self, rows: &Rows, kept: &[bool]) {
        for (index, _, content) in self.columns.iter_mut().filter(|_| !self.defaults.is_empty()) {
            for row in (0..rows.len()).filter(|&row| kept[row]) {
                *content = match rows.cell(row, *index) {
                    _ if *content == Content::Figures => break,
                    Cell::Empty => continue,
                    Cell::Text(text) if !text.contains(char::is_numeric) => Content::Words,
                    _ => Content::Figures,
                };
            }
        }
    }

    /// Warns of each default that one of the columns could have been meant to replace, by its name or its content.
    pub fn warn_of_defaults(&self, origin: &Origin, problems: &mut Problems) {
        let unknown = || {
            self.columns
                .iter()
                .filter(|(_, name, _)| !self.unneeded.iter().any(|known| name::same(name, known)))
        };
        let all: Vec<_> = unknown().map(|(_, name, _)| name.clone()).collect();
        let misspelt = self.absent.iter().filter(|name| name::nearest(name, &all).is_some());
        for (name, kind) in
            self.defaults.iter().cloned().chain(misspelt.map(|name| (name.clone(), Type::Text)))
        {
            let name = &name;
            let least =
                if matches!(kind, Type::Text | Type::Boolean) { Content::Words } else { Content::Figures };
            let likely = listed(unknown().filter(|(.., content)| *content >= least).map(|(_, name, _)| name));
            let cause = match self.absent.contains(name) {
                true => format!("there is no column {name}"),
                false => format!("there is no column {name}, so its default is used"),
            };
            let (cause, help) = match name::nearest(name, &all) {
                Some(near) => (
                    format!("{cause}; there is one called {}", listed([near])),
                    format!(
                        "if that is the same thing, write `columns = {{ {name} = \"{near}\" }}`, or else confirm a value in `constants`"
                    ),
                ),
                None if likely.is_empty() => continue,
                None => (
                    format!("{cause}; not read are {likely}"),
                    format!(
                        "map one with `columns = {{ {name} = \"...\" }}`, or confirm a value in `constants`"
                    ),
                ),
            };
            problems.push(origin.warning(cause).help(help));
        }
    }
}

pub(super) fn falls_on_default(column: &Builder<'_>, source: &FileSource) -> bool {
    let Want { name, default, is_placeholder, .. } = &column.want;
    default.is_some()
        && !is_placeholder
        && column.index().is_none()
        && name::entry(&source.constants, name).is_none()
}

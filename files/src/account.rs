//! What was understood of each file, for a person to compare with what the file was meant to say.

use std::fmt;

use indexmap::IndexMap;
use serde::Serialize;

use crate::Reader;
use crate::problem::printable;

/// What one reading made of one file. It displays as the file's name over a line for each fact and column.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Account {
    file: String,
    /// Such as the sheet, the rows, and a curve's date.
    facts: IndexMap<String, String>,
    /// For each name that was needed: where it came from, its unit and its range.
    columns: IndexMap<String, String>,
}

impl Reader {
    /// What was understood of each file so far, in the order read. Readings that came to the same are one.
    pub fn accounts(&self) -> Vec<Account> {
        let mut seen = std::collections::HashSet::new();
        self.accounts.iter().filter(|account| seen.insert(account.to_string())).cloned().collect()
    }

    /// Adds a line to what `check` shows of the latest reading of `file`, as in
    /// `reader.note("rates.csv", "date", "2024-12-31")`.
    pub fn note(&mut self, file: &str, label: &str, text: impl Into<String>) {
        self.account(file).facts.insert(label.to_owned(), text.into());
    }

    pub(crate) fn note_column(&mut self, file: &str, name: &str, text: String) {
        self.account(file).columns.insert(name.to_owned(), text);
    }

    /// Starts the account of a new reading of `file`.
    pub(crate) fn begin_account(&mut self, file: &str) {
        self.accounts.push(Account { file: file.to_owned(), ..Account::default() });
    }

    fn account(&mut self, file: &str) -> &mut Account {
        let is_of_file = |account: &Account| {
            account
                .file
                .strip_prefix(file)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(", sheet "))
        };
        let index = self.accounts.iter().rposition(is_of_file).unwrap_or_else(|| {
            self.begin_account(file);
            self.accounts.len() - 1
        });
        &mut self.accounts[index]
    }
}

impl fmt::Display for Account {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let facts = self.facts.iter().map(|(label, text)| (format!("{label}:"), text));
        let lines: Vec<_> =
            facts.chain(self.columns.iter().map(|(name, text)| (printable(name), text))).collect();
        let width = lines.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
        writeln!(out, "{}", self.file.replace(char::is_control, " "))?;
        lines.iter().try_for_each(|(label, text)| {
            writeln!(out, "  {label:<width$}  {}", text.replace(char::is_control, " "))
        })
    }
}

//! The rows of a table, which are looked up by their keys: several for one key, or one with no value.

use std::collections::HashMap;

use inforce_engine::Table;
use inforce_formula::program::{Matching, TableUse, Type};

use super::{Blank, Builder, Extract};
use crate::cell::Cell;
use crate::problem::listed;
use crate::{Problem, Reader, TableSource, name, policies};

impl Reader {
    /// As [`Self::table`], with a warning of an empty value that the product would fill from the row before it.
    /// Whoever leaves the last years of a scale of charges empty means nil, and not the last charge for ever.
    pub fn table_without_gaps(&mut self, source: &TableSource, table: &TableUse) -> Option<Table> {
        self.gaps.clear();
        let read = self.table(source, table)?;
        if table.keys.iter().any(|key| matches!(key.matching, Matching::Band | Matching::Clamp)) {
            for gap in std::mem::take(&mut self.gaps) {
                self.query(&format!("tables.{}.blanks", table.name), gap);
            }
        }
        Some(read)
    }
}

fn is_key(column: &Builder<'_>) -> bool {
    column.want.blank == Blank::Repeated
}

impl Extract<'_> {
    pub(super) fn has_keys(&self) -> bool {
        self.columns.iter().any(is_key)
    }

    /// For each column, whether `sum` names it.
    pub fn summed_columns(&self) -> Result<Vec<bool>, Problem> {
        let names = self.sum.unwrap_or_default();
        let is_amount = |column: &Builder<'_>| {
            let is_of_numbers = matches!(column.want.kind, Type::Number | Type::Integer)
                || (column.want.is_rate && self.has_keys());
            is_of_numbers && column.index().is_some() && !is_key(column)
        };
        let is_named = |column: &Builder<'_>, name: &str| {
            is_amount(column) && name::is_any(name, &[&column.want.name, column.heading()])
        };
        if let Some(odd) = names.iter().find(|name| !self.columns.iter().any(|column| is_named(column, name)))
        {
            let amounts = self.columns.iter().filter(|column| is_amount(column)).map(Builder::heading);
            let problem = self
                .origin
                .error(format!("`sum` names {odd}, which is not a column of amounts that is read"));
            return Err(problem.help(format!("the amounts are {}", listed(amounts))));
        }
        Ok(self.columns.iter().map(|column| names.iter().any(|name| is_named(column, name))).collect())
    }

    /// Adds the values that `sum` names to the first row with the same keys, and leaves the others none. Without
    /// `sum`, a table by policy that has two rows for one is queried, since they may be its riders.
    pub(super) fn sum_by_keys(&mut self) -> Result<(), Problem> {
        let is_by_policy =
            self.columns.iter().any(|column| is_key(column) && policies::is_id(&column.want.name));
        if self.sum.is_none() && !is_by_policy {
            return Ok(());
        }
        let (is_summed, mut firsts) = (self.summed_columns()?, HashMap::new());
        for row in 0..self.lines.len() {
            let key = |key: &Builder<'_>| {
                key.codes.get(row).map_or_else(|| key.numbers[row].to_bits(), |&code| code.into())
            };
            let keys: Vec<u64> = self.columns.iter().filter(|column| is_key(column)).map(key).collect();
            let first = *firsts.entry(keys).or_insert(row);
            for (column, &is_summed) in self.columns.iter_mut().zip(&is_summed).filter(|_| first != row) {
                let (Some(&own), Blank::Absent) =
                    (column.numbers.get(row).filter(|own| !own.is_nan()), column.want.blank)
                else {
                    continue;
                };
                let earlier = column.numbers[first];
                if is_summed {
                    (column.numbers[first], column.numbers[row]) =
                        (if earlier.is_nan() { own } else { earlier + own }, f64::NAN);
                } else if self.sum.is_none() && !earlier.is_nan() && column.want.kind == Type::Number {
                    let cause =
                        format!("this policy has a value at {} as well", self.origin.row(self.lines[first]));
                    let problem = self.origin.at_row(self.lines[row], cause).kind("duplicate");
                    let add = format!("write `sum = [{:?}]` to add them up", column.heading());
                    self.problems.push(match own == earlier {
                        true => problem
                            .into_warning()
                            .help(format!("{add}, or `sum = []` to count the same value once")),
                        false => problem.help(format!("{add}, or choose among them with `filter`")),
                    });
                }
            }
        }
        Ok(())
    }

    /// A warning of the first empty value that follows one other than 0 or 1, at which scales and life tables end.
    pub(super) fn first_gap(&self) -> Option<Problem> {
        let values: Vec<_> = self
            .columns
            .iter()
            .filter(|column| column.want.blank == Blank::Absent && !column.numbers.is_empty())
            .collect();
        let runs_across = values.len() > 1
            && values.iter().all(|column| Cell::from_text(column.heading()).could_be(Type::Number));
        let before = |row: usize, at: usize| match runs_across {
            true => Some(values[at.checked_sub(1)?].numbers[row]),
            false => Some(values[at].numbers[row.checked_sub(1)?]),
        };
        let mut cells = (0..self.lines.len()).flat_map(|row| (0..values.len()).map(move |at| (row, at)));
        let (row, at) = cells.find(|&(row, at)| {
            values[at].numbers[row].is_nan()
                && before(row, at).is_some_and(|value| !value.is_nan() && value != 0.0 && value != 1.0)
        })?;
        let cause = "there is no value here, so the product may take the one before it";
        let help = "if that means nil, write `blanks = { value = 0 }` for empty cells, or `recode.value = { \"-\" = 0 }` for dashes";
        Some(
            self.origin
                .at_cell(self.lines[row], values[at].index()?, values[at].heading(), cause)
                .into_warning()
                .help(help),
        )
    }
}

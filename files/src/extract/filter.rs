//! Choosing the rows that meet a source's filter.

use std::cmp::Ordering;

use inforce_formula::program::Type;

use crate::cell::{Cell, Flaw, Notation};
use crate::problem::printable;
use crate::sheet::{Origin, Rows, Sheet};
use crate::source::{Condition, OneOrMore, Scalar};
use crate::{FileSource, Problem, Problems};

/// Whether a row is kept, given how its cell compares with a bound.
type Keeps = fn(Ordering) -> bool;

/// The condition on one column.
pub(super) struct Filter<'a> {
    pub index: usize,
    heading: String,
    /// The values listed, each with whether a row has had it.
    listed: Vec<(&'a Scalar, bool)>,
    keeps_listed: bool,
    bounds: Vec<(&'a Scalar, Keeps)>,
    /// In a column that is blank where it repeats, the verdict on the row above.
    pub above: Option<bool>,
}

impl<'a> Filter<'a> {
    pub fn new(
        sheet: &Sheet,
        source: &FileSource,
        name: &str,
        condition: &'a Condition,
    ) -> Result<Self, Problem> {
        let index =
            sheet.locate(source, name, &[])?.ok_or_else(|| sheet.missing(name, "`filter` names it"))?;
        let (listed, keeps_listed, bounds) = match condition {
            Condition::Is(values) => (values.values(), true, Vec::new()),
            Condition::Within(within) => {
                let keeps: [Keeps; 4] = [Ordering::is_ge, Ordering::is_le, Ordering::is_gt, Ordering::is_lt];
                let bounds = [&within.min, &within.max, &within.above, &within.below].into_iter().zip(keeps);
                let bounds = bounds.filter_map(|(bound, keeps)| Some((bound.as_ref()?, keeps))).collect();
                (within.not.as_ref().map_or(&[][..], OneOrMore::values), false, bounds)
            }
        };
        let listed = listed.iter().map(|value| (value, false)).collect();
        Ok(Self { index, heading: sheet.header[index].clone(), listed, keeps_listed, bounds, above: None })
    }

    /// The type that the column is compared as.
    pub fn kind(&self) -> Type {
        let values =
            self.bounds.iter().map(|(bound, _)| bound).chain(self.listed.iter().map(|(value, _)| value));
        values.map(|value| kind_of(value)).next().unwrap_or(Type::Text)
    }

    /// Clears `kept` for the rows that fail. A row that cannot be judged is an error.
    pub fn apply(
        &mut self,
        rows: &Rows,
        kept: &mut [bool],
        origin: &Origin,
        notation: &Notation,
        problems: &mut Problems,
    ) {
        for (row, kept) in kept.iter_mut().enumerate() {
            let cell = rows.cell(row, self.index);
            let verdict = match self.above {
                Some(verdict) if cell.is_empty() => Ok(verdict),
                _ => self.judge(cell, notation),
            };
            if let (true, Err(flaw)) = (*kept, verdict) {
                let place = |cause| origin.at_cell(rows.line(row), self.index, &self.heading, cause);
                problems.push(match flaw {
                    Flaw::Empty => place("the cell is empty, so the filter cannot judge its row".to_owned())
                        .help("add `not = \"\"` to the condition to leave such rows out")
                        .kind("empty"),
                    flaw => flaw.explain(cell, &self.heading, place),
                });
            }
            self.above = self.above.and(Some(verdict == Ok(true)));
            *kept &= verdict == Ok(true);
        }
    }

    fn judge(&mut self, cell: Cell<'_>, notation: &Notation) -> Result<bool, Flaw> {
        let mut is_listed = false;
        for (value, met) in &mut self.listed {
            let equal = match &**value {
                Scalar::Text(text) => super::same_text(text, &cell.spelling()),
                value => match compare(cell, value, notation) {
                    Err(Flaw::Empty | Flaw::NotNumber) => false,
                    ordering => ordering?.is_eq(),
                },
            };
            *met |= equal;
            is_listed |= equal;
        }
        if is_listed != self.keeps_listed {
            return Ok(false);
        }
        let within = |all, &(bound, keeps): &(_, Keeps)| Ok(keeps(compare(cell, bound, notation)?) && all);
        self.bounds.iter().try_fold(true, within)
    }

    /// Warns of listed values that no row had, which may be misspelt.
    pub fn finish(&self, origin: &Origin, problems: &mut Problems) {
        for (value, _) in self.listed.iter().filter(|(value, met)| !met && !value.cell().is_empty()) {
            let cause = format!("no row has the filter's value \"{}\"", printable(&value.cell().spelling()));
            problems.push(Problem::warning(&origin.name, cause).column(&self.heading).kind("unmet"));
        }
    }
}

fn kind_of(value: &Scalar) -> Type {
    match value {
        Scalar::Integer(_) | Scalar::Number(_) => Type::Number,
        Scalar::Text(_) => Type::Text,
        Scalar::Truth(_) => Type::Boolean,
        Scalar::Date(_) => Type::Date,
    }
}

fn compare(cell: Cell<'_>, value: &Scalar, notation: &Notation) -> Result<Ordering, Flaw> {
    let read = |cell: Cell<'_>| cell.value(kind_of(value), None, notation);
    Ok(read(cell)?.total_cmp(&read(value.cell())?))
}

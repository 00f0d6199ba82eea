//! Where the measures' rows and warnings go.

use std::collections::BTreeMap;

use inforce_common::ClosingState;

use crate::Cell;
use crate::schema::Schema;

/// Takes each row, with the table that it belongs to.
pub type EachRow<'a> = dyn FnMut(&Schema, &[Cell<'_>]) + 'a;

/// What the measures give besides their rows.
#[derive(Debug)]
#[non_exhaustive]
pub struct Measured {
    /// What a reader should know.
    pub warnings: Vec<String>,
    /// What the base variant's regimes hand to the next run, if anything.
    pub closing_state: Option<ClosingState>,
}

pub(crate) struct Findings<'a> {
    pub(crate) each_row: &'a mut EachRow<'a>,
    /// The first warning of each kind, and how many more there were.
    warnings: BTreeMap<String, (String, usize)>,
    pub(crate) closing_state: Option<ClosingState>,
}

impl<'a> Findings<'a> {
    pub(crate) fn new(each_row: &'a mut EachRow<'a>) -> Self {
        Self { each_row, warnings: BTreeMap::new(), closing_state: None }
    }

    pub(crate) fn warn(&mut self, kind: impl Into<String>, warning: impl FnOnce() -> String) {
        self.warnings.entry(kind.into()).and_modify(|(_, more)| *more += 1).or_insert_with(|| (warning(), 0));
    }

    pub(crate) fn finish(self) -> Measured {
        let counted = self.warnings.into_values().map(|(warning, more)| match more {
            0 => warning,
            _ => format!("{warning} (and {more} more of this kind)"),
        });
        Measured { warnings: counted.collect(), closing_state: self.closing_state }
    }
}

//! Where the measures' rows and warnings go.

use std::collections::BTreeMap;

use crate::Cell;
use crate::schema::Schema;

/// Takes each row, with the table that it belongs to.
pub type EachRow<'a> = dyn FnMut(&Schema, &[Cell<'_>]) + 'a;

pub(crate) struct Findings<'a> {
    pub(crate) each_row: &'a mut EachRow<'a>,
    /// The first warning of each kind, and how many more there were.
    warnings: BTreeMap<&'static str, (String, usize)>,
}

impl<'a> Findings<'a> {
    pub(crate) fn new(each_row: &'a mut EachRow<'a>) -> Self {
        Self { each_row, warnings: BTreeMap::new() }
    }

    pub(crate) fn warn(&mut self, kind: &'static str, warning: impl FnOnce() -> String) {
        self.warnings.entry(kind).and_modify(|(_, more)| *more += 1).or_insert_with(|| (warning(), 0));
    }

    pub(crate) fn into_warnings(self) -> Vec<String> {
        let counted = self.warnings.into_values().map(|(warning, more)| match more {
            0 => warning,
            _ => format!("{warning} (and {more} more of this kind)"),
        });
        counted.collect()
    }
}

//! Table lookups: `index` searches a table's rows, `dense` lays them out as arrays, and `computed` asks the caller.

mod computed;
mod dense;
mod index;

use std::sync::Arc;

pub use self::computed::{ComputedTable, TableValues};
pub(crate) use self::dense::{Dimension, Part, SHORTEST_ARRAY, Stretches, WHOLE};
pub(crate) use self::index::TableIndex;
use crate::symbols::Symbols;

/// One of a program's tables, ready to be read.
#[derive(Clone, Debug)]
pub(crate) enum LinkedTable {
    Rows(Arc<TableIndex>),
    Computed(Arc<dyn ComputedTable>),
}

impl LinkedTable {
    /// The value at `keys`, or NaN when there is none or a key is NaN.
    pub fn get(&self, keys: &[f64]) -> f64 {
        match self {
            Self::Rows(index) => index.get(keys),
            Self::Computed(table) => table.get(keys),
        }
    }

    /// An array of a table that has a layout.
    pub fn array(&self, part: Part) -> &[f64] {
        let Self::Rows(index) = self else { unreachable!("a computed table has no layout") };
        index.array(part)
    }

    /// Why `keys` have no value, and what to do about it.
    pub fn explain_miss(&self, keys: &[f64], symbols: &Symbols) -> (String, Option<String>) {
        match self {
            Self::Rows(index) => index.explain_miss(keys, symbols),
            Self::Computed(table) => table.explain(keys),
        }
    }
}

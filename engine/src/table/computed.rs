//! Tables whose values the caller computes, such as the prices on a shocked curve.

use std::fmt::Debug;
use std::sync::Arc;

use crate::data::Table;

/// A function of numbers that a program reads as a table. The same keys must always give the same bits.
pub trait ComputedTable: Debug + Send + Sync {
    /// The finite value at these keys, or NaN for a fault. A key may be infinite, and a NaN must give a NaN.
    fn get(&self, keys: &[f64]) -> f64;

    /// Why finite keys have no value, and what to do about it.
    fn explain(&self, keys: &[f64]) -> (String, Option<String>);

    /// What [`Self::get`] gives in each of up to 128 lanes. There is a row for each key, as long as `values`.
    fn fill(&self, rows: &[&[f64]], values: &mut [f64]) {
        let mut keys = vec![0.0; rows.len()];
        for (lane, value) in values.iter_mut().enumerate() {
            keys.iter_mut().zip(rows).for_each(|(key, row)| *key = row[lane]);
            *value = self.get(&keys);
        }
    }
}

/// Where one of a program's tables gets its values.
#[derive(Clone, Debug)]
pub enum TableValues {
    /// From rows.
    Rows(Arc<Table>),
    /// From a function.
    Computed(Arc<dyn ComputedTable>),
}

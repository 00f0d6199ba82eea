//! The range that a product declares for an input, as in `assume multiple = 1, from 0, usually 0 to 10`.

use std::ops::RangeInclusive;

use crate::program::{Origin, Type};

/// The values that an input may have, and those that it usually has.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Bounds {
    pub possible: Option<RangeInclusive<f64>>,
    pub usual: Option<RangeInclusive<f64>>,
}

/// An input that a program reads, with its declared range.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bounded {
    /// Its name in the product.
    pub name: String,
    /// Where its values are.
    pub values: BoundedValues,
    /// What they are.
    pub kind: Type,
    /// A value outside this is refused.
    pub possible: Option<RangeInclusive<f64>>,
    /// A value outside this is queried.
    pub usual: Option<RangeInclusive<f64>>,
    /// Where it is declared.
    pub origin: Origin,
}

/// Where the values of a [`Bounded`] input are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BoundedValues {
    /// An index into [`Program::columns`](crate::Program::columns).
    Column(usize),
    /// An index into [`Program::tables`](crate::Program::tables).
    Table(usize),
    /// The value of an assumption, or the one number that a valuation gives for a table.
    Constant(f64),
}

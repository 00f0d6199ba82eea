//! Projects a compiled product over policies and scenarios on vector code.
//!
//! A [`Model`] is a [`Program`](inforce_formula::Program) with its tables. `compile` splits the program into
//! kernels by what each value depends on, `vector` runs a kernel over a row of lanes, and `project` drives
//! the kernels through policies, scenarios and steps. `plain` evaluates one value at a time: it is the
//! oracle for the rest, and it explains a fault.

mod compile;
mod data;
mod error;
mod model;
mod plain;
mod project;
mod symbols;
mod table;
#[cfg(test)]
mod tests;
mod vector;

pub use data::{Column, EachStep, Keep, KeyColumn, Market, Policies, Projection, Table};
pub use error::{Fault, ModelError};
pub use inforce_formula::program::fold_text;
pub use model::{MAX_YEARS, Model};
pub use plain::Trace;
pub use vector::Backend;

//! Projects a compiled product over policies and scenarios on vector code.
//!
//! A [`Model`] is a [`Program`](inforce_formula::Program) with its tables. `compile` splits the program into
//! kernels by what each value depends on, `vector` runs a kernel over a row of lanes, and `project` drives
//! the kernels through policies, scenarios and steps. `reference` evaluates one value at a time: it is the
//! oracle for the rest, and it explains a fault.

mod compile;
mod data;
mod error;
mod linked;
mod model;
mod project;
mod reference;
mod symbols;
mod table;
#[cfg(test)]
mod tests;
mod vector;

#[allow(deprecated)]
pub use data::Market;
pub use data::{Column, EachStep, Keep, KeyColumn, Policies, Projection, ScenarioView, Table};
pub use error::{Fault, ModelError};
pub use inforce_formula::program::fold_text;
pub use model::{MAX_YEARS, Model};
pub use reference::Trace;
pub use vector::Backend;

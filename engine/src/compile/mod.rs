//! A program becomes kernels, one for each kind of dependence, so that a value is computed only as often as
//! it varies.
//!
//! | pass | its work |
//! |---|---|
//! | `analysis` | Finds what each of the program's nodes varies with |
//! | `lower` | Rewrites the nodes as a `graph` of processor operations |
//! | `weights` | Finds the reports that follow from other lines' totals |
//! | `outputs` | Adds the sums that a projection keeps |
//! | `partition` | Divides what those sums need among the kernels |
//! | `selection` | Lists a kernel's work, each piece an `instruction` |
//! | `fast_path` | Specialises that list for a step in which no rare condition holds |
//! | `guards` | Finds what a branch can skip |
//! | `schedule` | Groups the instructions into loops, and orders each |
//! | `allocation` | Gives each result a row |
//!
//! `pipeline` runs the passes from `lower` on, in this order. The crate's documentation follows one formula
//! through them.

mod allocation;
mod analysis;
mod fast_path;
mod graph;
mod guards;
mod instruction;
mod lower;
mod outputs;
mod partition;
mod pipeline;
mod schedule;
mod selection;
mod weights;

pub(crate) use analysis::Analysis;
pub(crate) use graph::Input;
pub(crate) use outputs::{LaneAxis, Outputs, Term};
pub(crate) use pipeline::{Pipeline, pipeline};
#[cfg(test)]
pub(crate) use weights::{Weights, of_program as weights};

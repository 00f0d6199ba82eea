//! A program becomes kernels, one for each kind of dependence, so that a value is computed only as often as
//! it varies.
//!
//! `analysis` classes the program's nodes, `lower` rewrites them as a `graph` of processor operations,
//! `weights` finds the lines that follow from others, `outputs` adds the sums that a projection keeps, and
//! `stages` deals the graph out to kernels. Within a kernel, `jobs` lists the work, `usual` shortens it for the
//! usual step, `guards` finds what a branch can skip, `schedule` groups it into loops, and `placement`
//! gives each result a row.

mod analysis;
mod graph;
mod guards;
mod jobs;
mod lower;
mod outputs;
mod placement;
mod schedule;
mod stages;
mod usual;
mod weights;

pub(crate) use analysis::Analysis;
pub(crate) use graph::Input;
pub(crate) use outputs::{Lanes, Outputs, Term};
pub(crate) use stages::{Pipeline, pipeline};
#[cfg(test)]
pub(crate) use weights::{Weights, of_model as weights};

//! A program becomes kernels, one for each kind of dependence, so that a value is computed only as often as
//! it varies.
//!
//! | pass | its work |
//! |---|---|
//! | `analysis` | Finds what each of the program's nodes varies with |
//! | `lower` | Rewrites the nodes as a `graph` of processor operations |
//! | `weights` | Finds the reports that follow from other lines' totals |
//! | `outputs` | Adds the sums that a projection keeps |
//! | `branches` | Finds the conditions that are worth a branch where the lanes are policies |
//! | `partition` | Divides what those sums need among the kernels |
//! | `selection` | Lists a kernel's work, each piece an `instruction` |
//! | `signature` | Finds the conditions that are known before a step runs |
//! | `specialise` | Simplifies the list for one outcome of those conditions |
//! | `guards` | Finds what a branch can skip |
//! | `schedule` | Groups the instructions into loops, and orders each |
//! | `allocation` | Gives each result a row |
//!
//! `pipeline` runs the passes from `lower` to `partition`, and `versions` the rest, as they are needed. The crate's documentation follows one formula
//! through them.

mod allocation;
mod analysis;
mod axis;
mod branches;
mod graph;
mod guards;
mod instruction;
mod lower;
mod outputs;
mod partition;
mod pipeline;
mod schedule;
mod selection;
mod signature;
mod specialise;
mod versions;
mod weights;

pub(crate) use analysis::Analysis;
pub(crate) use axis::LaneAxis;
pub(crate) use branches::PHASE_STEPS;
pub(crate) use graph::Input;
pub(crate) use instruction::Opcode;
pub(crate) use outputs::{Outputs, Term};
pub(crate) use partition::Stage;
pub(crate) use pipeline::{Pipeline, pipeline};
pub(crate) use signature::{Condition, GATE_BITS, Signature};
pub(crate) use versions::{Case, Version, Versions};
#[cfg(test)]
pub(crate) use weights::{Weights, of_program as weights};

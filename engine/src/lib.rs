//! Projects a compiled product over policies and scenarios on vector code.
//!
//! A [`Model`] is a [`Program`](inforce_formula::Program) with its tables. `compile` splits the program into
//! kernels by what each value depends on, `vector` runs a kernel over a row of lanes, and `project` drives
//! the kernels through policies, scenarios and steps. `reference` evaluates one value at a time: it is the
//! oracle for the rest, and it explains a fault. docs/architecture.md defines the engine's terms, and says
//! where a change goes.
//!
//! # One formula, from text to totals
//!
//! A single premium, less a charge of 5%, follows the equity market and is paid out at the end of its term.
//! Here are two such policies on 16 scenarios, in yearly steps.
//!
//! ```
//! use std::sync::Arc;
//!
//! use inforce_engine::{Column, Model, Policies, ScenarioView};
//!
//! let program = inforce_formula::compile(
//!     "policy premium: number
//!      policy term: integer
//!      market equity_return
//!      horizon = term
//!      account = prev(account, 95% * premium) * (1 + equity_return)
//!      outgo maturity at end = if last_step then account else 0",
//!     1,
//! )?;
//! let model = Model::new(Arc::new(program), &[])?;
//!
//! let (premiums, terms) = (Column::Numbers(vec![100.0, 200.0]), Column::Numbers(vec![1.0, 2.0]));
//! let policies = Policies { count: 2, columns: vec![premiums, terms] };
//! // In both years, the even scenarios gain a quarter and the odd ones lose a quarter.
//! let returns = [0.25, -0.25].repeat(16);
//! let market = ScenarioView { scenarios: 16, steps: 2, discount: &[1.0; 32], series: vec![&returns] };
//!
//! let projection = model.project(&policies, &market, false)?;
//! let (first_year, second_year) = projection.flows[0].split_at(16);
//! assert_eq!(first_year, [95.0 * 1.25, 95.0 * 0.75].repeat(8));
//! assert_eq!(second_year, [190.0 * 1.25 * 1.25, 190.0 * 0.75 * 0.75].repeat(8));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! ## From nodes to kernels
//!
//! The program arrives as a graph of nodes, in which `last_step` has become `t == term - 1`.
//! `compile::analysis` finds what each node varies with, and `compile::lower` rewrites it as operations that
//! a processor has. `prev` becomes a *carry*, a value that one step leaves for the next. A comparison gives a
//! *mask*, whose bits are all ones or all zeros, and an `if` selects by that mask.
//!
//! | value | operation | varies with | kernel | row |
//! |---|---|---|---|---|
//! | `1 + equity_return` | `Add` | scenario, step | market | `Market[0]` |
//! | `95% * premium` | `Multiply` | policy | policy | `Policies[1]` |
//! | `term - 1` | `Subtract` | policy | policy | `Policies[0]` |
//! | `last_step` | `Equal` | policy, step | sweep | `PolicySteps[0]` |
//! | `prev(account, ...)` | a carry | everything | main | `State[0]` |
//! | `account` | `Multiply` | everything | main | `Scratch[0]` |
//! | `maturity` | `Select` | everything | none | |
//!
//! `compile::outputs` asks for the total of `maturity`, in the row `Sums[0]`. With 16 scenarios or more, the
//! main kernel's lanes are scenarios, so `last_step` is *uniform*: the same in every lane. The `Select` is
//! therefore dropped, and the total gains `account` on a branch. `compile::partition` then gives each value
//! that the total needs to the kernel that runs as often as it varies, and a row to each that a later kernel
//! reads. Of the product's arithmetic, one multiplication is left for every policy, scenario and step.
//!
//! ## From a kernel to loops
//!
//! `compile::selection` lists each kernel's instructions, with the copies that start the carry and bring it
//! up to date. `compile::guards` finds the tests under which each instruction is needed, `compile::schedule`
//! puts those with the same tests in one loop over the lanes, and `compile::allocation` gives each result a
//! row. The main kernel's *general version* comes out as:
//!
//! ```text
//! loop if first step
//!     State[0] = Copy(Policies[1])
//! loop
//!     Scratch[0] = Multiply(State[0], Market[0])
//!     State[0] = Copy(Scratch[0])
//! loop if PolicySteps[0]
//!     Sums[0] = Add(State[0], Sums[0])
//! ```
//!
//! Before a policy takes a step, the uniform masks that the kernel reads make up a *signature*. Once a
//! signature has come up often enough, `compile::specialise` makes a version for it alone. Here there is one
//! such mask, `last_step`, and where it fails the version is:
//!
//! ```text
//! loop
//!     Scratch[0] = Multiply(State[0], Market[0])
//!     State[0] = Copy(Scratch[0])
//! ```
//!
//! That saves only two tests. A real product's version also sheds the options that the policy lacks and the
//! masks that deal with faults, and what is left joins into one loop.
//!
//! ## From loops to machine code
//!
//! `vector::interpreter` can run that listing as it stands. `vector::x86` unrolls each loop, interleaves its
//! vectors and allocates registers, so that `Scratch[0]` never reaches memory. On AVX2, 16 lanes are four
//! vectors, and that version is:
//!
//! ```text
//! vmovupd      ymm0, [rdi]            ; Market[0]
//! vmulpd       ymm0, ymm0, [rbp]      ; State[0]
//! vmovupd      ymm1, [rdi+0x40]
//! vmulpd       ymm1, ymm1, [rbp+0x40]
//! vmovupd      [rbp], ymm0
//! vmovupd      [rbp+0x40], ymm1
//! ...                                 ; and the other two
//! ```
//!
//! ## From machine code to totals
//!
//! `project` runs the market kernel for each step, sorts the policies by options and horizon, and runs the policy
//! kernel with a policy in each lane. Then, at each step, it runs the sweep for both policies at once, and the
//! main kernel for each that is in force. Every policy has a `State[0]` of its own, and every step a `Sums[0]`.
//! In the lane of the first scenario:
//!
//! | step | premium | last step | `State[0]` | `Sums[0]` |
//! |---|---|---|---|---|
//! | 0 | 200 | no | 190 × 1.25 = 237.5 | 0 |
//! | 0 | 100 | yes | 95 × 1.25 = 118.75 | 118.75 |
//! | 1 | 200 | yes | 237.5 × 1.25 = 296.875 | 296.875 |
//!
//! `project::totals` checks that each step's sums are finite, and hands them over as [`Projection::flows`].

mod compile;
mod data;
mod error;
mod fund;
mod linked;
mod model;
mod profile;
mod project;
mod readings;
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
pub use fund::{
    EachPartStep, Exchanged, FundError, FundMarket, FundProjection, Loop, MAX_FUND_SCENARIOS, Member,
    check_order, project_fund,
};
pub use inforce_formula::program::fold_text;
pub use model::{MAX_YEARS, Model};
pub use profile::{Cause, Frequency, NodeTime, Profile};
pub use readings::reads_fund_in_every_step;
pub use reference::Trace;
pub use table::{ComputedTable, TableValues};
pub use vector::Backend;

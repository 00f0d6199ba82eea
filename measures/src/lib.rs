//! Turns a run's partial results into RSA, duration, CFOG and the other measures, with their standard
//! errors. This crate does no I/O.
//!
//! [`Partials::measure`] merges the results in the plan's order, and hands over the rows of the tables in
//! [`schema`]. docs/methods.md defines each figure.

mod balance_sheet;
mod cell;
mod cfog;
mod changes;
mod duration;
mod estimate;
mod findings;
mod funds;
mod groups;
mod held;
mod items;
mod layout;
mod market;
mod merge;
mod number;
mod partials;
mod precision;
mod projected;
mod regimes;
mod rsa;
pub mod schema;
mod scope;
mod spread;
mod tail;
mod take;

pub use cell::{Cell, Kind};
pub use findings::{EachRow, Measured};
pub use items::role_name;
pub use merge::gain;
pub use number::fixed;
pub use partials::{MeasureError, Partials, PolicyValues};
pub use regimes::{RegimeInputs, RegimePath};

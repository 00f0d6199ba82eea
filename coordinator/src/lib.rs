//! Gets every task of a run done exactly once, on local threads or on workers, and journals the results.

mod error;
mod journal;
mod local;

pub use error::RunError;
pub use journal::{Journal, Recovery};
pub use local::{Progress, run_local};

//! Gets every task of a run done exactly once, on local threads or on workers, and journals the results.

mod error;
mod journal;
mod local;
mod scheduler;
mod server;
mod shard;
mod survey;

pub use error::RunError;
pub use journal::lock::state_folder;
pub use journal::{Journal, Recovery};
pub use local::{Progress, run_local};
pub use scheduler::Timeouts;
pub use server::{Certificates, Listen, Server, Stopper, Workload, join_file, prometheus_text};
pub use shard::Shard;
pub use survey::Survey;

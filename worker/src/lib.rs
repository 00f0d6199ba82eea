//! Runs valuation tasks, locally or for a coordinator.

mod client;
mod task;

pub use client::{OpenRunner, Worker, WorkerError};
pub use task::{PolicyPath, TaskProfile, TaskRunner};

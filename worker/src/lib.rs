//! Runs valuation tasks, locally or for a coordinator.

mod client;

pub use client::{OpenRunner, Worker, WorkerError};

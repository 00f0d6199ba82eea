//! The contract between a coordinator and its workers.
//!
//! A run is opaque here: a root blob, further blobs named by their hash, and a [`Runner`] that turns a task
//! index into result bytes.

mod work;

pub use work::{Blobs, Digest, MAX_RESULT_BYTES, Runner, TaskError, hex, run_catching_panics};

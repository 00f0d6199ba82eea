//! What a run looks like to the code that distributes it: one result for each task index.

use std::panic::{AssertUnwindSafe, catch_unwind};

/// A BLAKE3 hash.
pub type Digest = [u8; 32];

/// The largest result that a task may have.
pub const MAX_RESULT_BYTES: usize = 1 << 30;

/// Why a task gave no result, and so whether running it again can help.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TaskError {
    /// A mistake in the model or its inputs. It fails the run at once, with this message.
    #[error("{0}")]
    Mistake(String),
    /// A fault of the machine or the network. The task is tried again a bounded number of times.
    #[error("{0}")]
    Passing(String),
}

/// A pure function from task index to encoded result. Many threads call it at once.
pub trait Runner: Send + Sync {
    /// Runs one task on the calling thread.
    ///
    /// # Errors
    /// A [`TaskError`], which says whether another try can help.
    fn run(&self, task: usize) -> Result<Vec<u8>, TaskError>;
}

impl<F: Fn(usize) -> Result<Vec<u8>, TaskError> + Send + Sync> Runner for F {
    fn run(&self, task: usize) -> Result<Vec<u8>, TaskError> {
        self(task)
    }
}

/// Calls `work`, so that a panic in it costs one try of one task and not the whole process.
///
/// # Errors
/// The error of `work`, or [`TaskError::Passing`] if it panics.
pub fn run_catching_panics<T>(work: impl FnOnce() -> Result<T, TaskError>) -> Result<T, TaskError> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Err(TaskError::Passing(format!("internal error: {text}")))
    })
}

//! What a run looks like to the code that distributes it: blobs in, one result per task out.

use std::collections::{BTreeMap, HashMap};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// A BLAKE3 hash.
pub type Digest = [u8; 32];

/// The largest result that a task may have.
pub const MAX_RESULT_BYTES: usize = 1 << 30;

/// A digest in lower-case hexadecimal.
pub fn hex(digest: &Digest) -> String {
    blake3::Hash::from_bytes(*digest).to_string()
}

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

/// A run's inputs, each named by the BLAKE3 hash of its bytes.
pub trait Blobs: Send + Sync {
    /// The bytes with this hash. On a worker this may wait for the network.
    ///
    /// # Errors
    /// When the run has no such blob, or it cannot be fetched now.
    fn get(&self, hash: &Digest) -> Result<Arc<[u8]>, TaskError>;
}

fn found(blob: Option<&Arc<[u8]>>, hash: &Digest) -> Result<Arc<[u8]>, TaskError> {
    blob.cloned().ok_or_else(|| TaskError::Passing(format!("the run has no input with hash {}", hex(hash))))
}

impl Blobs for HashMap<Digest, Arc<[u8]>> {
    fn get(&self, hash: &Digest) -> Result<Arc<[u8]>, TaskError> {
        found(HashMap::get(self, hash), hash)
    }
}

impl Blobs for BTreeMap<Digest, Arc<[u8]>> {
    fn get(&self, hash: &Digest) -> Result<Arc<[u8]>, TaskError> {
        found(BTreeMap::get(self, hash), hash)
    }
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

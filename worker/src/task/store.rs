//! A valuation's inputs, fetched by hash and decoded when a task first needs them.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use inforce_common::{
    BlobId, BlobSource, BookId, CHUNK_POLICIES, PolicyIds, StoredPolicies, Valuation, decode, select_policies,
};
use inforce_engine::Policies;
use inforce_proto::TaskError;
use serde::de::DeserializeOwned;

pub struct Store {
    pub valuation: Valuation,
    blobs: Arc<dyn BlobSource>,
}

/// A value that is made on first use. A failure is not kept, as the next try may succeed.
pub struct Lazy<T>(Mutex<Option<Arc<T>>>);

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T> Lazy<T> {
    /// The value, waiting for it if another thread is making it.
    pub fn get(&self, make: impl FnOnce() -> Result<T, TaskError>) -> Result<Arc<T>, TaskError> {
        let mut slot = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        match &*slot {
            Some(value) => Ok(value.clone()),
            None => Ok(slot.insert(Arc::new(make()?)).clone()),
        }
    }
}

impl Store {
    pub fn new(valuation: Valuation, blobs: Arc<dyn BlobSource>) -> Self {
        Self { valuation, blobs }
    }

    pub fn decode<T: DeserializeOwned>(&self, id: BlobId) -> Result<T, TaskError> {
        let bytes = self.blobs.fetch(id).map_err(|error| TaskError::Passing(error.to_string()))?;
        decode(&bytes).map_err(|error| TaskError::Passing(error.to_string()))
    }

    /// Some policies of one chunk, by their positions in the book.
    pub fn policies(&self, book: BookId, positions: Range<usize>) -> Result<Policies, TaskError> {
        let chunk = self.valuation.book(book).chunks[positions.start / CHUNK_POLICIES];
        let all = Policies::from(self.decode::<StoredPolicies>(chunk.columns)?);
        let first = positions.start % CHUNK_POLICIES;
        Ok(if positions.len() == all.count {
            all
        } else {
            select_policies(&all, first..first + positions.len())
        })
    }

    pub fn policy_id(&self, book: BookId, position: usize) -> Result<String, TaskError> {
        let ids: PolicyIds = self.decode(self.valuation.book(book).chunks[position / CHUNK_POLICIES].ids)?;
        Ok(ids.get(position % CHUNK_POLICIES).unwrap_or_default().to_owned())
    }
}

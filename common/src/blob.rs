//! Inputs as bytes that are named by their hash, so that any copy of them can be checked.

use std::collections::BTreeMap;
use std::fmt;

use bytes::Bytes;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// The BLAKE3 hash of a blob.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct BlobId(pub [u8; 32]);

impl BlobId {
    /// The name of these bytes.
    pub fn of(bytes: &[u8]) -> Self {
        Self(*blake3::hash(bytes).as_bytes())
    }
}

impl fmt::Display for BlobId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&blake3::Hash::from_bytes(self.0).to_hex())
    }
}

impl fmt::Debug for BlobId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A blob could not be had. Another try may help.
#[derive(Clone, Debug, thiserror::Error)]
#[error("input {id} could not be fetched: {cause}")]
pub struct BlobError {
    /// The blob.
    pub id: BlobId,
    /// What went wrong.
    pub cause: String,
}

/// Bytes are not what they were expected to be.
#[derive(Clone, Debug, thiserror::Error)]
#[error("cannot decode {what}: {cause}")]
pub struct DecodeError {
    /// What the bytes were read as.
    pub what: &'static str,
    /// What went wrong.
    pub cause: String,
}

/// Somewhere to get blobs from: memory, or a coordinator.
pub trait BlobSource: Send + Sync {
    /// The bytes with this hash. The call may block.
    ///
    /// # Errors
    /// When the source has no such blob or cannot be reached.
    fn fetch(&self, id: BlobId) -> Result<Bytes, BlobError>;
}

/// Blobs in memory.
#[derive(Clone, Debug, Default)]
pub struct Blobs(BTreeMap<BlobId, Bytes>);

impl Blobs {
    /// Keeps these bytes, once however often they are added.
    pub fn insert(&mut self, bytes: Vec<u8>) -> BlobId {
        let id = BlobId::of(&bytes);
        self.0.entry(id).or_insert_with(|| bytes.into_boxed_slice().into());
        id
    }

    /// Takes over another store's blobs.
    pub fn extend(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    /// The bytes with this hash.
    pub fn get(&self, id: BlobId) -> Option<&Bytes> {
        self.0.get(&id)
    }

    /// The value in the blob with this hash.
    ///
    /// # Errors
    /// When there is no such blob, or it holds something else.
    pub fn decode<T: DeserializeOwned>(&self, id: BlobId) -> Result<T, DecodeError> {
        let missing =
            || DecodeError { what: std::any::type_name::<T>(), cause: format!("there is no blob {id}") };
        decode(self.get(id).ok_or_else(missing)?)
    }
}

impl BlobSource for Blobs {
    fn fetch(&self, id: BlobId) -> Result<Bytes, BlobError> {
        self.get(id).cloned().ok_or_else(|| BlobError { id, cause: "it is no part of this run".into() })
    }
}

/// A value as the bytes of a blob or a result.
pub fn encode<T: Serialize>(value: &T) -> Vec<u8> {
    postcard::to_stdvec(value).expect("plain data with known lengths always encodes")
}

/// The inverse of [`encode`].
///
/// # Errors
/// When the bytes are not exactly one `T`.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, DecodeError> {
    let error = |cause: String| DecodeError { what: std::any::type_name::<T>(), cause };
    match postcard::take_from_bytes(bytes) {
        Ok((value, [])) => Ok(value),
        Ok((_, rest)) => Err(error(format!("{} bytes are left over", rest.len()))),
        Err(cause) => Err(error(cause.to_string())),
    }
}

//! Inputs as bytes that are named by their hash, so that any copy of them can be checked.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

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

/// Bytes are not what they were expected to be.
#[derive(Clone, Debug, thiserror::Error)]
#[error("cannot decode {what}: {cause}")]
pub struct DecodeError {
    /// What the bytes were read as.
    pub what: &'static str,
    /// What went wrong.
    pub cause: String,
}

/// Blobs in memory.
#[derive(Clone, Debug, Default)]
pub struct Blobs(BTreeMap<[u8; 32], Arc<[u8]>>);

impl Blobs {
    /// Keeps these bytes, once however often they are added.
    pub fn insert(&mut self, bytes: &[u8]) -> BlobId {
        let id = BlobId::of(bytes);
        self.0.entry(id.0).or_insert_with(|| bytes.into());
        id
    }

    /// Takes over another store's blobs.
    pub fn extend(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    /// The value in the blob with this hash.
    ///
    /// # Errors
    /// When there is no such blob, or it holds something else.
    pub fn decode<T: DeserializeOwned>(&self, id: BlobId) -> Result<T, DecodeError> {
        let missing =
            || DecodeError { what: std::any::type_name::<T>(), cause: format!("there is no blob {id}") };
        decode(self.0.get(&id.0).ok_or_else(missing)?)
    }

    /// Every blob by its hash, as runners and coordinators take them. The bytes are shared, not copied.
    pub fn by_hash(&self) -> BTreeMap<[u8; 32], Arc<[u8]>> {
        self.0.clone()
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

//! Fetches inputs from the coordinator as tasks need them, checks them against their hash, and keeps some.

use std::sync::{Arc, Mutex};

use bytes::Bytes;
use inforce_common::{BlobError, BlobId, BlobSource};
use inforce_proto::v1::FetchRequest;
use inforce_proto::{Client, explain};
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinSet;
use tonic::Status;

use super::pool::lock;

/// Inputs are kept up to this size, and the least recently used go first.
const CACHE_BYTES: usize = 512 << 20;

pub(super) struct Request {
    id: BlobId,
    reply: oneshot::Sender<Result<Vec<u8>, Status>>,
}

struct Entry {
    id: BlobId,
    size: usize,
    /// Locked during the fetch, so that threads that want the same input share one.
    bytes: Arc<Mutex<Option<Bytes>>>,
}

pub(super) struct RemoteBlobs {
    requests: mpsc::UnboundedSender<Request>,
    /// From the least to the most recently used.
    cache: Mutex<Vec<Entry>>,
}

impl RemoteBlobs {
    pub fn new() -> (Self, mpsc::UnboundedReceiver<Request>) {
        let (requests, receiver) = mpsc::unbounded_channel();
        (Self { requests, cache: Mutex::default() }, receiver)
    }

    fn slot(&self, id: BlobId) -> Arc<Mutex<Option<Bytes>>> {
        let mut cache = lock(&self.cache);
        let known = cache.iter().rposition(|entry| entry.id == id).map(|place| cache.remove(place));
        let entry = known.unwrap_or_else(|| Entry { id, size: 0, bytes: Arc::default() });
        cache.push_mut(entry).bytes.clone()
    }

    fn make_room(&self, id: BlobId, size: usize) {
        let mut cache = lock(&self.cache);
        cache.iter_mut().filter(|entry| entry.id == id).for_each(|entry| entry.size = size);
        let mut total: usize = cache.iter().map(|entry| entry.size).sum();
        while total > CACHE_BYTES && cache.len() > 1 {
            total -= cache.remove(0).size;
        }
    }

    fn download(&self, id: BlobId) -> Result<Bytes, String> {
        let (reply, answer) = oneshot::channel();
        let _ = self.requests.send(Request { id, reply });
        let bytes = answer.blocking_recv().map_err(|_| "the connection to the coordinator broke")?;
        let bytes = bytes.map_err(|status| explain(&status))?;
        if BlobId::of(&bytes) != id {
            return Err("the bytes that came do not have that hash".into());
        }
        Ok(bytes.into_boxed_slice().into())
    }
}

impl BlobSource for RemoteBlobs {
    fn fetch(&self, id: BlobId) -> Result<Bytes, BlobError> {
        let slot = self.slot(id);
        let mut slot = lock(&slot);
        if let Some(bytes) = &*slot {
            return Ok(bytes.clone());
        }
        let bytes = self.download(id).map_err(|cause| BlobError { id, cause })?;
        self.make_room(id, bytes.len());
        Ok(slot.insert(bytes).clone())
    }
}

/// Serves the task threads' requests. Dropping it fails the fetches under way, so none outlives its session.
pub(super) async fn fetch_on_request<Never>(
    client: &Client,
    requests: &mut mpsc::UnboundedReceiver<Request>,
) -> Never {
    let mut fetches = JoinSet::new();
    while let Some(Request { id, reply }) = requests.recv().await {
        while fetches.try_join_next().is_some() {}
        let client = client.clone();
        fetches.spawn(async move { drop(reply.send(fetch(client, id).await)) });
    }
    std::future::pending().await
}

async fn fetch(mut client: Client, id: BlobId) -> Result<Vec<u8>, Status> {
    let mut pieces = client.fetch(FetchRequest { hash: id.0.to_vec().into() }).await?.into_inner();
    let mut bytes = Vec::new();
    while let Some(piece) = pieces.message().await? {
        bytes.extend_from_slice(&piece.data);
    }
    Ok(bytes)
}

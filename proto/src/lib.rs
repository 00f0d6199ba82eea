//! The contract between a coordinator and its workers: the gRPC messages, and how a client gets in.
//!
//! A run is opaque here: a root blob, further blobs named by their hash, and a [`Runner`] that turns a task
//! index into result bytes.

mod access;
mod secret;
mod wire;
mod work;

pub use access::{Access, AccessError, Client, explain, host_name};
pub use secret::{Secret, write_private};
pub use wire::{MAX_MESSAGE_BYTES, heartbeat_interval, pieces, result_messages};
pub use work::{Digest, MAX_RESULT_BYTES, Runner, TaskError, run_catching_panics};

/// The code generated from inforce.proto, which documents it.
#[allow(missing_docs, clippy::missing_errors_doc)]
pub mod v1 {
    tonic::include_proto!("inforce.v1");
}

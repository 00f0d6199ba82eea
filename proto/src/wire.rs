//! Sizes and rhythms that both ends of a connection agree on.

use std::time::Duration;

use bytes::Bytes;

use crate::v1::{FromWorker, ResultPiece, ToWorker, from_worker, to_worker};

const PIECE_BYTES: usize = 256 << 10;

/// The largest message that a coordinator reads: one piece and its framing.
pub const MAX_MESSAGE_BYTES: usize = PIECE_BYTES + 1024;

/// How often to send a heartbeat to a peer that gives up after `silence`.
pub fn heartbeat_interval(silence: Duration) -> Duration {
    (silence / 5).max(Duration::from_millis(1))
}

/// `bytes` in pieces that each fit a message. There is always at least one.
pub fn pieces(bytes: Bytes) -> impl ExactSizeIterator<Item = Bytes> + Send {
    let starts = (0..bytes.len().max(1)).step_by(PIECE_BYTES);
    starts.map(move |start| bytes.slice(start..bytes.len().min(start + PIECE_BYTES)))
}

/// The messages that carry the result of `task`.
pub fn result_messages(task: u64, result: Bytes) -> impl Iterator<Item = FromWorker> + Send {
    let pieces = pieces(result);
    let count = pieces.len();
    pieces.enumerate().map(move |(index, data)| {
        from_worker::Message::Result(ResultPiece { task, data, last: index + 1 == count }).into()
    })
}

impl From<from_worker::Message> for FromWorker {
    fn from(message: from_worker::Message) -> Self {
        Self { message: Some(message) }
    }
}

impl From<to_worker::Message> for ToWorker {
    fn from(message: to_worker::Message) -> Self {
        Self { message: Some(message) }
    }
}

//! Flushes a file to the disk from a thread of its own, so that no task waits.

use std::fs::File;
use std::io;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::Duration;

/// A killed process loses nothing that it has appended. A power cut loses at most this much.
const INTERVAL: Duration = Duration::from_secs(2);

/// Dropping it ends the thread, and closes its copy of the file.
#[derive(Debug)]
pub(super) struct Syncer {
    stop: mpsc::Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Syncer {
    pub fn start(file: &File) -> io::Result<Self> {
        let file = file.try_clone()?;
        let (stop, stopped) = mpsc::channel();
        let thread = std::thread::Builder::new().name("journal".into()).spawn(move || {
            while stopped.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
                // Every read checks its checksum, so a failed flush can cost work but cannot change a figure.
                if let Err(error) = file.sync_data() {
                    tracing::warn!(%error, "the journal could not be flushed to disk");
                }
            }
        })?;
        Ok(Self { stop, thread: Some(thread) })
    }
}

impl Drop for Syncer {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

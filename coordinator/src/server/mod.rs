//! The gRPC server that leases a run's tasks to workers.
//!
//! Connections are served on a small tokio runtime. They turn messages into events for the driver, which owns
//! the scheduler and the journal on the caller's thread.

mod driver;
mod listen;
mod metrics;
mod service;
mod session;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use inforce_common::BlobSource;
use inforce_proto::Access;
use tokio::runtime::Runtime;
use tokio::sync::mpsc;

use crate::{Journal, Progress, RunError, Timeouts};
use driver::{Driver, Event};
pub use listen::{Certificates, Listen, join_file};
pub use metrics::prometheus_text;
use service::Shared;

/// Events that may wait for the driver. When the disk falls behind, workers are held up and memory stays put.
const EVENT_BACKLOG: usize = 64;
const TICK: Duration = Duration::from_millis(100);
/// How long workers get to hear that the run is over.
const FAREWELL: Duration = Duration::from_secs(2);

/// What workers need to run a run's tasks.
pub struct Workload {
    /// The version that a worker must have.
    pub engine_version: String,
    /// The blob that describes the run.
    pub root: Bytes,
    /// The blobs that it names.
    pub blobs: Arc<dyn BlobSource>,
    /// Says what is wrong with a result, if anything, so that a malformed one never enters the journal.
    pub check_result: fn(&[u8]) -> Result<(), String>,
}

/// A listening coordinator whose join file is written.
pub struct Server {
    runtime: Runtime,
    events: mpsc::Receiver<Event>,
    shared: Arc<Shared>,
    access: Access,
    local_url: String,
    join_file: PathBuf,
}

/// Ends a run from another thread.
#[derive(Clone)]
pub struct Stopper(mpsc::Sender<Event>);

impl Stopper {
    /// Makes [`Server::run`] fail with `reason`. False if the run had already ended. Not for async code.
    pub fn stop(&self, reason: String) -> bool {
        self.0.blocking_send(Event::Stop { reason }).is_ok()
    }

    /// Says that the workers started for this run have all ended, so that it fails with `reason` as soon as no
    /// other worker is connected. Not for async code.
    pub fn expect_no_more_workers(&self, reason: String) {
        let _ = self.0.blocking_send(Event::NoMoreWorkers { reason });
    }
}

impl Server {
    /// Starts listening, and writes the join file.
    ///
    /// # Errors
    /// When the address is taken, the certificates are unusable, or the join file cannot be written.
    pub fn start(
        journal: &Journal,
        workload: Workload,
        listen: &Listen,
        timeouts: Timeouts,
    ) -> Result<Self, RunError> {
        let threads = std::thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(2).min(8));
        let runtime =
            tokio::runtime::Builder::new_multi_thread().worker_threads(threads).enable_all().build();
        let runtime = runtime.map_err(RunError::system("start the network threads"))?;
        let (sender, events) = mpsc::channel(EVENT_BACKLOG);
        let listener = runtime.block_on(async { listen.open(journal.path()) })?;
        let (access, local_url) = (listener.access.clone(), listener.local_url.clone());
        let shared =
            Arc::new(Shared::new(workload, journal.tasks(), access.secret.clone(), timeouts, sender));
        runtime.spawn(service::serve(listener, shared.clone()));
        runtime.spawn(tick(shared.events.clone()));
        Ok(Self { runtime, events, shared, access, local_url, join_file: listen.join_file.clone() })
    }

    /// Where workers find this coordinator, and how they get in.
    pub fn access(&self) -> &Access {
        &self.access
    }

    /// The address for a worker on this machine, which needs no name to be resolved if that can be helped.
    pub fn local_url(&self) -> &str {
        &self.local_url
    }

    /// A handle for ending the run early.
    pub fn stopper(&self) -> Stopper {
        Stopper(self.shared.events.clone())
    }

    /// Leases out every task that `journal` lacks, and returns when all have a result.
    ///
    /// Workers are dismissed on success and on a mistake in the model. After any other failure they keep
    /// calling, and the join file stays, so that they serve the resumed run.
    ///
    /// # Errors
    /// A mistake in the model, a task out of tries, too long without workers, a stop, or a disk that refuses.
    pub fn run(mut self, journal: &Journal, progress: &dyn Fn(Progress)) -> Result<(), RunError> {
        let mut driver = Driver::new(journal, &self.shared);
        let outcome = driver.run(&mut self.events, progress);
        if matches!(outcome, Ok(()) | Err(RunError::Mistake(_))) {
            let _ = std::fs::remove_file(&self.join_file);
            driver.dismiss_workers(&mut self.events, FAREWELL);
        }
        drop(self.events);
        self.runtime.shutdown_timeout(FAREWELL);
        outcome
    }
}

async fn tick(events: mpsc::Sender<Event>) {
    while events.send(Event::Tick).await.is_ok() {
        tokio::time::sleep(TICK).await;
    }
}

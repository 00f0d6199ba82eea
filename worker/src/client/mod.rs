//! The gRPC client: joins a coordinator, runs what it is given, and calls again when the connection breaks.
//!
//! The network has a thread to itself, so heartbeats go out however busy the task threads are.

mod inputs;
mod pool;
mod session;

use std::io::ErrorKind;
use std::sync::Arc;
use std::time::{Duration, Instant};

use inforce_common::BlobSource;
use inforce_proto::{Access, AccessError, Runner, TaskError};
use tokio::sync::watch;

use session::{Break, Session};

const FIRST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

/// Makes the runner of a run from its root blob and the source of its other blobs.
pub type OpenRunner = dyn Fn(&[u8], Arc<dyn BlobSource>) -> Result<Arc<dyn Runner>, TaskError> + Send + Sync;

/// A worker that serves one coordinator.
pub struct Worker {
    /// Its name in the coordinator's logs and status.
    pub name: String,
    /// The version of the code behind `open_runner`, which must be the coordinator's.
    pub engine_version: String,
    /// How many tasks it runs at once.
    pub threads: usize,
    /// How long it keeps calling a coordinator that does not answer.
    pub give_up: Duration,
    /// Where the coordinator is. It is asked before every call, since a restarted coordinator may have moved.
    pub access: Box<dyn Fn() -> Result<Access, AccessError> + Send + Sync>,
    /// What runs the tasks.
    pub open_runner: Arc<OpenRunner>,
}

/// Why a worker ended before its run did.
#[derive(Debug, thiserror::Error)]
pub enum WorkerError {
    /// The address, secret or certificate is unusable.
    #[error(transparent)]
    Access(#[from] AccessError),
    /// The coordinator turned the worker away.
    #[error("the coordinator refused this worker: {0}")]
    Refused(String),
    /// The coordinator stayed out of reach.
    #[error("gave up on the coordinator after {} s: {cause}", waited.as_secs_f64())]
    GaveUp {
        /// How long the worker tried.
        waited: Duration,
        /// What happened on the last try.
        cause: String,
    },
    /// The system refused threads.
    #[error("cannot start threads: {0}")]
    Threads(#[from] rayon::ThreadPoolBuildError),
}

impl Worker {
    /// Works until the run is over. When `stop` turns true it gives its tasks back and returns at once.
    ///
    /// # Errors
    /// When it is refused, or cannot reach the coordinator for [`Self::give_up`].
    pub async fn serve(&self, mut stop: watch::Receiver<bool>) -> Result<(), WorkerError> {
        let (mut pool, mut pause, mut waiting_since, mut last_cause) =
            (None, FIRST_PAUSE, Instant::now(), None);
        loop {
            let patience = self.give_up.saturating_sub(waiting_since.elapsed());
            let opened = tokio::select! {
                opened = Session::open(self, patience) => opened,
                () = stopped(&mut stop) => return Ok(()),
            };
            let problem = match opened {
                Ok(session) => {
                    let Err(problem) = session.work(self, &mut pool, &mut stop).await else { return Ok(()) };
                    (pause, waiting_since, last_cause) = (FIRST_PAUSE, Instant::now(), None);
                    problem
                }
                Err(problem) => problem,
            };
            let cause = match problem {
                Break::Passing(cause) => cause,
                // A coordinator deletes its join file when it needs no more work.
                Break::Final(WorkerError::Access(AccessError::Unreadable { cause, .. }))
                    if cause.kind() == ErrorKind::NotFound && pool.is_some() =>
                {
                    tracing::info!("the run is over");
                    return Ok(());
                }
                Break::Final(WorkerError::Access(error)) if may_pass(&error) => error.to_string(),
                Break::Final(error) => return Err(error),
            };
            if waiting_since.elapsed() >= self.give_up {
                return Err(WorkerError::GaveUp { waited: self.give_up, cause });
            }
            if last_cause.as_ref() != Some(&cause) {
                tracing::warn!(cause, "waiting for the coordinator");
                last_cause = Some(cause);
            }
            tokio::select! {
                () = tokio::time::sleep(pause) => pause = (pause * 2).min(LONGEST_PAUSE),
                () = stopped(&mut stop) => return Ok(()),
            }
        }
    }
}

/// Workers may start before their coordinator has written its join file or opened its port.
fn may_pass(error: &AccessError) -> bool {
    match error {
        AccessError::Unreadable { cause, .. } => {
            !matches!(cause.kind(), ErrorKind::PermissionDenied | ErrorKind::IsADirectory)
        }
        error => matches!(error, AccessError::Unreachable { .. }),
    }
}

async fn stopped(stop: &mut watch::Receiver<bool>) {
    if stop.wait_for(|&stop| stop).await.is_err() {
        std::future::pending().await
    }
}

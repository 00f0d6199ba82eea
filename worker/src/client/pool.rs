//! The threads that run leased tasks, in the order in which they were leased.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use inforce_common::{BlobId, BlobSource};
use inforce_proto::{MAX_RESULT_BYTES, Runner, TaskError, run_catching_panics};
use tokio::sync::mpsc;

use super::inputs::{RemoteBlobs, Request};
use super::{OpenRunner, Worker, WorkerError};

pub(super) struct Outcome {
    pub task: u64,
    /// The connection during which the task started.
    pub session: u64,
    pub result: Result<Vec<u8>, TaskError>,
}

/// All that a worker keeps for one run, across connections.
pub(super) struct Pool {
    pub root: BlobId,
    pub queue: Queue,
    pub outcomes: mpsc::UnboundedReceiver<Outcome>,
    /// Inputs that task threads are waiting for.
    pub requests: mpsc::UnboundedReceiver<Request>,
}

pub(super) struct Queue {
    threads: rayon::ThreadPool,
    shared: Arc<Shared>,
}

struct Shared {
    root: BlobId,
    blobs: Arc<dyn BlobSource>,
    open_runner: Arc<OpenRunner>,
    runner: Mutex<Option<Arc<dyn Runner>>>,
    leases: Mutex<Leases>,
    outcomes: mpsc::UnboundedSender<Outcome>,
}

#[derive(Default)]
struct Leases {
    session: u64,
    unstarted: VecDeque<u64>,
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Pool {
    pub fn new(worker: &Worker, root: BlobId) -> Result<Self, WorkerError> {
        let (blobs, requests) = RemoteBlobs::new();
        let (sender, outcomes) = mpsc::unbounded_channel();
        let shared = Arc::new(Shared {
            root,
            blobs: Arc::new(blobs),
            open_runner: worker.open_runner.clone(),
            runner: Mutex::default(),
            leases: Mutex::default(),
            outcomes: sender,
        });
        let threads = rayon::ThreadPoolBuilder::new().num_threads(worker.threads).build()?;
        Ok(Self { root, queue: Queue { threads, shared }, outcomes, requests })
    }
}

impl Queue {
    pub fn add(&self, tasks: &[u64]) {
        lock(&self.shared.leases).unstarted.extend(tasks);
        for _ in tasks {
            let shared = self.shared.clone();
            self.threads.spawn(move || shared.run_next());
        }
    }

    pub fn remove(&self, tasks: &[u64]) {
        lock(&self.shared.leases).unstarted.retain(|task| !tasks.contains(task));
    }

    pub fn session(&self) -> u64 {
        lock(&self.shared.leases).session
    }

    /// Drops the tasks that have not started. The others finish, and the next session delivers their results.
    pub fn end_session(&self) {
        let mut leases = lock(&self.shared.leases);
        leases.session += 1;
        leases.unstarted.clear();
    }
}

impl Shared {
    fn run_next(&self) {
        let mut leases = lock(&self.leases);
        let (Some(task), session) = (leases.unstarted.pop_front(), leases.session) else { return };
        drop(leases);
        let result = run_catching_panics(|| match self.runner()?.run(task as usize)? {
            result if result.len() > MAX_RESULT_BYTES => {
                Err(TaskError::Passing("its result is too large".into()))
            }
            result => Ok(result),
        });
        let _ = self.outcomes.send(Outcome { task, session, result });
    }

    /// A run that cannot be opened fails its tasks with the reason, and the worker stays in touch.
    fn runner(&self) -> Result<Arc<dyn Runner>, TaskError> {
        let mut runner = lock(&self.runner);
        if let Some(runner) = &*runner {
            return Ok(runner.clone());
        }
        let root = self.blobs.fetch(self.root).map_err(|error| TaskError::Passing(error.to_string()))?;
        Ok(runner.insert((self.open_runner)(&root, self.blobs.clone())?).clone())
    }
}

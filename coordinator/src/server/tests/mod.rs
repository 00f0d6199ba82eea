//! A real server and real clients on loopback, in one process, with tasks whose faults the test chooses.

mod admission;
mod faults;

use std::thread::{self, JoinHandle};
use std::time::Instant;

use inforce_common::BlobId;
use inforce_proto::TaskError;
use inforce_proto::v1::{RunStatus, StatusRequest};
use inforce_worker::{Worker, WorkerError};

use super::*;

/// Long enough that a loaded machine never meets it.
const PATIENCE: Duration = Duration::from_secs(120);
const PATIENT: Timeouts = Timeouts { silence: PATIENCE, give_up: PATIENCE };
const ENGINE: &str = "1.2.3";
const ROOT: &[u8] = b"the valuation";

fn block_on<T>(future: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(future)
}

fn answer(task: usize) -> Result<Vec<u8>, TaskError> {
    Ok(format!("result {task}").into())
}

/// An output folder and what its run is made of.
struct Setup {
    out: tempfile::TempDir,
    tasks: usize,
    inputs: Vec<Vec<u8>>,
    listen: Listen,
    timeouts: Timeouts,
}

/// A coordinator at work on its own thread.
struct Running {
    access: Access,
    stopper: Stopper,
    thread: JoinHandle<Result<Journal, RunError>>,
}

impl Setup {
    fn new(tasks: usize) -> Self {
        let out = tempfile::tempdir().unwrap();
        let listen = Listen::loopback(join_file(out.path()));
        Self { out, tasks, inputs: Vec::new(), listen, timeouts: PATIENT }
    }

    fn start(&self) -> Running {
        let journal = Journal::open(self.out.path(), [1; 32], self.tasks).unwrap();
        let mut blobs = inforce_common::Blobs::default();
        self.inputs.iter().for_each(|input| _ = blobs.insert(input.clone()));
        let workload = Workload {
            engine_version: ENGINE.into(),
            root: ROOT.into(),
            blobs: Arc::new(blobs),
            check_result: |result| if result == b"garbage" { Err("garbage".into()) } else { Ok(()) },
        };
        let server = Server::start(&journal, workload, &self.listen, self.timeouts).unwrap();
        let (access, stopper) = (server.access().clone(), server.stopper());
        Running {
            access,
            stopper,
            thread: thread::spawn(move || server.run(&journal, &|_| {}).map(|()| journal)),
        }
    }
}

impl Running {
    /// A worker with one thread, not yet started.
    fn worker(
        &self,
        run: impl Fn(usize, &dyn BlobSource) -> Result<Vec<u8>, TaskError> + Send + Sync + 'static,
    ) -> Worker {
        let (access, run) = (self.access.clone(), Arc::new(run));
        Worker {
            name: "tester".into(),
            engine_version: ENGINE.into(),
            threads: 1,
            give_up: PATIENCE,
            access: Box::new(move || Ok(access.clone())),
            open_runner: Arc::new(move |root, blobs| {
                assert_eq!(root, ROOT);
                let run = run.clone();
                Ok(Arc::new(move |task| run(task, &*blobs)))
            }),
        }
    }

    fn wait_for(&self, condition: impl Fn(&RunStatus) -> bool) -> RunStatus {
        let start = Instant::now();
        block_on(async {
            let mut client = self.access.connect().await.unwrap();
            loop {
                let status = client.status(StatusRequest {}).await.unwrap().into_inner();
                if condition(&status) {
                    return status;
                }
                assert!(start.elapsed() < PATIENCE, "{status:?}");
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
        })
    }

    fn end(self) -> Result<Journal, RunError> {
        self.thread.join().unwrap()
    }

    /// The run must succeed, with [`answer`] for every task.
    fn assert_right(self) -> Journal {
        let journal = self.end().unwrap();
        assert!((0..journal.tasks()).all(|task| journal.read(task).ok() == answer(task).ok()));
        journal
    }

    /// Lets an honest worker finish the run.
    fn finish_honestly(self) {
        serve(self.worker(|task, _| answer(task))).unwrap();
        self.assert_right();
    }
}

fn serve(worker: Worker) -> Result<(), WorkerError> {
    block_on(worker.serve(tokio::sync::watch::channel(false).1))
}

/// A worker on its own thread, which stops when this is dropped.
struct Background(tokio::sync::watch::Sender<bool>);

impl Background {
    fn start(worker: Worker) -> Self {
        let (stop, stopped) = tokio::sync::watch::channel(false);
        thread::spawn(move || block_on(worker.serve(stopped)));
        Self(stop)
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.0.send_replace(true);
    }
}

/// Holds tasks back until the test opens it.
#[derive(Clone, Default)]
struct Gate(Arc<std::sync::OnceLock<()>>);

impl Gate {
    fn open(&self) {
        self.0.get_or_init(|| ());
    }

    fn pass(&self) {
        self.0.wait();
    }
}

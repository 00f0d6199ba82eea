//! One connection to the coordinator, from Hello until the run ends or the connection breaks.

use std::time::Duration;

use inforce_common::BlobId;
use inforce_proto::v1::{Failure, FromWorker, Goodbye, Heartbeat, Hello, ToWorker, from_worker, to_worker};
use inforce_proto::{Client, TaskError, explain, heartbeat_interval, result_messages};
use tokio::sync::{mpsc, watch};
use tokio::time::timeout;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Status, Streaming};

use super::pool::{Outcome, Pool, Queue};
use super::{Worker, WorkerError, inputs, stopped};

/// The bounds on the time for one try at connecting. Packets into a partition get no answer at all.
const CONNECT_LIMITS: (Duration, Duration) = (Duration::from_secs(2), Duration::from_secs(15));
const GOODBYE_LIMIT: Duration = Duration::from_secs(2);
/// Keeps a failure's message within the limit on a message's size.
const MAX_CAUSE_CHARS: usize = 16_000;

/// Why a connection ended early.
pub(super) enum Break {
    Passing(String),
    Final(WorkerError),
}

impl<E: Into<WorkerError>> From<E> for Break {
    fn from(error: E) -> Self {
        Self::Final(error.into())
    }
}

fn classify(status: Status) -> Break {
    match status.code() {
        Code::Unauthenticated | Code::FailedPrecondition | Code::InvalidArgument | Code::Unimplemented => {
            WorkerError::Refused(status.message().to_owned()).into()
        }
        _ => Break::Passing(format!("the connection broke: {}", explain(&status))),
    }
}

pub(super) struct Session {
    client: Client,
    outbox: mpsc::Sender<FromWorker>,
    inbox: Streaming<ToWorker>,
    root: BlobId,
    silence: Duration,
}

impl Session {
    pub async fn open(worker: &Worker, patience: Duration) -> Result<Self, Break> {
        let limit = patience.clamp(CONNECT_LIMITS.0, CONNECT_LIMITS.1);
        timeout(limit, Self::greet(worker)).await.map_err(|_| Break::Passing("it does not answer".into()))?
    }

    async fn greet(worker: &Worker) -> Result<Self, Break> {
        let access = (worker.access)()?;
        let mut client = access.connect().await?;
        let (outbox, stream) = mpsc::channel(4);
        let threads = u32::try_from(worker.threads).unwrap_or(u32::MAX);
        let hello =
            Hello { engine_version: worker.engine_version.clone(), name: worker.name.clone(), threads };
        let _ = outbox.send(from_worker::Message::Hello(hello).into()).await;
        let mut inbox = client.work(ReceiverStream::new(stream)).await.map_err(classify)?.into_inner();
        let unwelcome = || Break::Passing("it sent no welcome".into());
        let to_worker::Message::Welcome(welcome) = next(&mut inbox).await? else { return Err(unwelcome()) };
        let root = BlobId(welcome.root[..].try_into().map_err(|_| unwelcome())?);
        tracing::info!(url = access.url, worker = worker.name, threads, "joined the run");
        Ok(Self { client, outbox, inbox, root, silence: Duration::from_millis(welcome.silence_ms) })
    }

    /// Returns `Ok` when the worker's part is over. The `pool` of an earlier session is kept for the same run.
    pub async fn work(
        mut self,
        worker: &Worker,
        pool: &mut Option<Pool>,
        stop: &mut watch::Receiver<bool>,
    ) -> Result<(), Break> {
        let pool = match pool.take().filter(|pool| pool.root == self.root) {
            Some(kept) => pool.insert(kept),
            None => pool.insert(Pool::new(worker, self.root)?),
        };
        let ending = tokio::select! {
            ending = listen(&mut self.inbox, &pool.queue, self.silence) => ending.map(|()| "the run is over"),
            never = report(&self.outbox, &mut pool.outcomes, &pool.queue, self.silence) => never,
            never = inputs::fetch_on_request(&self.client, &mut pool.requests) => never,
            () = stopped(stop) => Ok("told to stop: gave the tasks back"),
        };
        pool.queue.end_session();
        let why = ending?;
        let goodbye = async {
            let _ = self.outbox.send(from_worker::Message::Goodbye(Goodbye {}).into()).await;
            while next(&mut self.inbox).await.is_ok() {}
        };
        let _ = timeout(GOODBYE_LIMIT, goodbye).await;
        tracing::info!("{why}");
        Ok(())
    }
}

async fn next(inbox: &mut Streaming<ToWorker>) -> Result<to_worker::Message, Break> {
    let message = inbox.message().await.map_err(classify)?.and_then(|message| message.message);
    message.ok_or_else(|| Break::Passing("it closed the connection".into()))
}

/// Does as the coordinator says until it says that the run is over.
async fn listen(inbox: &mut Streaming<ToWorker>, queue: &Queue, silence: Duration) -> Result<(), Break> {
    loop {
        match timeout(silence, next(inbox)).await.map_err(|_| Break::Passing("it fell silent".into()))?? {
            to_worker::Message::Assign(assigned) => queue.add(&assigned.tasks),
            to_worker::Message::Revoke(revoked) => queue.remove(&revoked.tasks),
            to_worker::Message::Finished(_) => return Ok(()),
            to_worker::Message::Welcome(_) | to_worker::Message::Heartbeat(_) => {}
        }
    }
}

/// Sends outcomes as they come, and a heartbeat when there are none. It never returns: if the connection
/// breaks, the listening side finds out why.
async fn report<Never>(
    outbox: &mpsc::Sender<FromWorker>,
    outcomes: &mut mpsc::UnboundedReceiver<Outcome>,
    queue: &Queue,
    silence: Duration,
) -> Never {
    loop {
        let messages = match timeout(heartbeat_interval(silence), outcomes.recv()).await {
            Ok(Some(Outcome { task, result: Ok(result), .. })) => {
                result_messages(task, result.into()).collect()
            }
            Ok(Some(Outcome { task, session, result: Err(error) })) => {
                let mistake = matches!(error, TaskError::Mistake(_));
                // A fault from an earlier connection was most likely that connection's, and is not the task's.
                if !mistake && session != queue.session() {
                    continue;
                }
                let cause = error.to_string().chars().take(MAX_CAUSE_CHARS).collect();
                vec![from_worker::Message::Failure(Failure { task, cause, mistake }).into()]
            }
            Ok(None) | Err(_) => vec![from_worker::Message::Heartbeat(Heartbeat {}).into()],
        };
        for message in messages {
            if outbox.send(message).await.is_err() {
                return std::future::pending().await;
            }
        }
    }
}

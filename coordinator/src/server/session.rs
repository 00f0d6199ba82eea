//! One worker's stream: checks each message, puts results together, and tells the driver.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use inforce_proto::v1::from_worker::Message;
use inforce_proto::v1::{Failure, FromWorker, Heartbeat, Hello, ResultPiece, ToWorker, Welcome, to_worker};
use inforce_proto::{MAX_RESULT_BYTES, TaskError, heartbeat_interval};
use tokio::sync::{mpsc, oneshot};
use tokio::time::{sleep, timeout};
use tonic::{Code, Status, Streaming};

use super::driver::{Event, Link};
use super::service::Shared;
use crate::scheduler::{Departure, WorkerId};

pub(super) type Outbox = mpsc::UnboundedSender<Result<ToWorker, Status>>;

const MAX_THREADS: u32 = 4096;
const MAX_NAME_CHARS: usize = 128;

/// Serves one worker until it leaves, breaks the protocol, or is dropped by the driver.
pub(super) async fn attend(shared: Arc<Shared>, mut inbox: Streaming<FromWorker>, outbox: Outbox) {
    let refuse = |status| drop(outbox.send(Err(shared.refuse(status))));
    let (name, threads) = match greet(&shared, &mut inbox).await {
        Ok(Some(worker)) => worker,
        Ok(None) => return,
        Err(status) => return refuse(status),
    };
    let id = WorkerId(shared.sessions.fetch_add(1, Relaxed));
    let silence = shared.timeouts.silence;
    let welcome = Welcome { root: shared.root.0.to_vec().into(), silence_ms: silence.as_millis() as u64 };
    let _ = outbox.send(Ok(to_worker::Message::Welcome(welcome).into()));
    let (_keeps_open, dropped) = oneshot::channel();
    let link = Link { name, outbox: outbox.clone(), _keeps_open };
    let _ = shared.events.send(Event::Join { id, threads, link }).await;
    let heartbeats = async {
        while outbox.send(Ok(to_worker::Message::Heartbeat(Heartbeat {}).into())).is_ok() {
            sleep(heartbeat_interval(silence)).await;
        }
        // The reader may still have results and a goodbye to get through.
        std::future::pending().await
    };
    let departure = tokio::select! {
        ending = relay(&shared, id, &mut inbox) => ending.unwrap_or_else(|status| {
            refuse(status);
            Departure::Orderly
        }),
        _ = dropped => return,
        departure = heartbeats => departure,
    };
    let _ = shared.events.send(Event::Leave { id, departure }).await;
}

/// The next message, or `None` once the connection is gone. An error is the sender's fault.
async fn next(inbox: &mut Streaming<FromWorker>) -> Result<Option<Message>, Status> {
    match inbox.message().await {
        Ok(Some(FromWorker { message: None })) => Err(Status::invalid_argument("a message of no known kind")),
        Ok(message) => Ok(message.and_then(|message| message.message)),
        // tonic gives a message that it cannot decode the same code as a connection that broke.
        Err(status) if status.code() == Code::OutOfRange || status.message().contains("Protobuf") => {
            Err(Status::invalid_argument(status.message()))
        }
        Err(_) => Ok(None),
    }
}

/// The worker's name and threads.
async fn greet(
    shared: &Shared,
    inbox: &mut Streaming<FromWorker>,
) -> Result<Option<(String, usize)>, Status> {
    let Hello { engine_version, name, threads } = match timeout(shared.timeouts.silence, next(inbox)).await {
        Ok(Ok(Some(Message::Hello(hello)))) => hello,
        Ok(Ok(Some(_))) => return Err(Status::invalid_argument("the first message must be Hello")),
        Ok(Err(status)) => return Err(status),
        Ok(Ok(None)) | Err(_) => return Ok(None),
    };
    let (name, ours) = (printable(&name), &shared.workload.engine_version);
    if engine_version != *ours {
        let theirs = printable(&engine_version);
        let cause = format!("worker {name} has engine version {theirs}, but the coordinator has {ours}");
        return Err(Status::failed_precondition(cause));
    }
    if !(1..=MAX_THREADS).contains(&threads) {
        return Err(Status::invalid_argument(format!(
            "a worker has 1 to {MAX_THREADS} threads, not {threads}"
        )));
    }
    Ok(Some((name, threads as usize)))
}

fn printable(text: &str) -> String {
    text.chars().filter(|c| !c.is_control()).take(MAX_NAME_CHARS).collect()
}

async fn relay(
    shared: &Shared,
    id: WorkerId,
    inbox: &mut Streaming<FromWorker>,
) -> Result<Departure, Status> {
    let known = |task: u64| {
        let task = usize::try_from(task).ok().filter(|&task| task < shared.tasks);
        task.ok_or_else(|| Status::invalid_argument("a task that the run does not have"))
    };
    let mut unfinished: Option<(u64, Vec<u8>)> = None;
    while let Some(message) = next(inbox).await? {
        let event = match message {
            Message::Hello(_) => return Err(Status::invalid_argument("a second Hello")),
            Message::Goodbye(_) => return Ok(Departure::Orderly),
            Message::Heartbeat(_) => Event::Heard { id },
            Message::Failure(Failure { task, cause, mistake }) => {
                let error = if mistake { TaskError::Mistake(cause) } else { TaskError::Passing(cause) };
                Event::Failed { id, task: known(task)?, error }
            }
            Message::Result(ResultPiece { task, data, last }) => {
                let index = known(task)?;
                let (begun, mut result) = unfinished.take().unwrap_or((task, Vec::new()));
                if begun != task || result.len() + data.len() > MAX_RESULT_BYTES {
                    return Err(Status::invalid_argument("a result that is interrupted or too large"));
                }
                result.extend_from_slice(&data);
                if last {
                    let malformed = |cause| Status::invalid_argument(format!("a malformed result: {cause}"));
                    (shared.workload.check_result)(&result).map_err(malformed)?;
                    Event::Finished { id, task: index, result }
                } else {
                    unfinished = Some((task, result));
                    Event::Heard { id }
                }
            }
        };
        let _ = shared.events.send(event).await;
    }
    Ok(Departure::Lost)
}

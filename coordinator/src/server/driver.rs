//! Feeds events to the scheduler, carries out its actions, and journals results.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use inforce_proto::TaskError;
use inforce_proto::v1::to_worker::Message;
use inforce_proto::v1::{Finished, RunStatus, Tasks, WorkerStatus};
use tokio::sync::{mpsc, oneshot};

use super::TICK;
use super::service::Shared;
use super::session::Outbox;
use crate::scheduler::{Action, Departure, Scheduler, WorkerId};
use crate::{Journal, Progress, RunError};

/// A run with no workers says so after this long, and again whenever the wait has doubled.
const FIRST_NOTICE: Duration = Duration::from_secs(2);

pub(super) enum Event {
    Join { id: WorkerId, threads: usize, link: Link },
    Leave { id: WorkerId, departure: Departure },
    Heard { id: WorkerId },
    Finished { id: WorkerId, task: usize, result: Vec<u8> },
    Failed { id: WorkerId, task: usize, error: TaskError },
    Status { reply: oneshot::Sender<RunStatus> },
    NoMoreWorkers { reason: String },
    Stop { reason: String },
    Tick,
}

/// The way to one worker. Dropping it ends the worker's stream.
pub(super) struct Link {
    pub name: String,
    pub outbox: Outbox,
    pub _keeps_open: oneshot::Sender<()>,
}

impl Link {
    fn send(&self, message: Message) {
        // A worker that has gone is about to be reported as such.
        let _ = self.outbox.send(Ok(message.into()));
    }
}

pub(super) struct Driver<'a> {
    journal: &'a Journal,
    shared: &'a Shared,
    scheduler: Scheduler,
    links: BTreeMap<WorkerId, Link>,
    started: Instant,
    result_bytes: u64,
    next_notice: Duration,
    no_more_workers: Option<String>,
}

impl<'a> Driver<'a> {
    pub fn new(journal: &'a Journal, shared: &'a Shared) -> Self {
        Self {
            scheduler: Scheduler::new(shared.tasks, &journal.missing(), shared.timeouts),
            journal,
            shared,
            links: BTreeMap::new(),
            started: Instant::now(),
            result_bytes: 0,
            next_notice: FIRST_NOTICE,
            no_more_workers: None,
        }
    }

    pub fn run(
        &mut self,
        events: &mut mpsc::Receiver<Event>,
        progress: &dyn Fn(Progress),
    ) -> Result<(), RunError> {
        let (mut clock, mut shown) = (Instant::now(), None);
        loop {
            let done = self.scheduler.counts().done;
            let now = Progress { done, total: self.shared.tasks, workers: Some(self.links.len()) };
            if shown.replace(now) != Some(now) {
                progress(now);
            }
            if let Some(outcome) = self.scheduler.take_outcome() {
                return outcome;
            }
            if let Some(reason) = self.no_more_workers.take_if(|_| self.links.is_empty()) {
                return Err(RunError::Stopped { reason });
            }
            let event = events.blocking_recv().unwrap_or(Event::Tick);
            // Time during which the coordinator itself was stalled must not count as its workers' silence.
            let before = std::mem::replace(&mut clock, Instant::now());
            self.scheduler.advance((clock - before).min(2 * TICK));
            self.handle(event)?;
            self.act();
        }
    }

    /// Tells every worker that the run is over, and waits up to `limit` for them to go.
    pub fn dismiss_workers(&mut self, events: &mut mpsc::Receiver<Event>, limit: Duration) {
        let status = self.status();
        tracing::info!(
            done = status.done,
            resumed = status.resumed,
            workers_lost = status.workers_lost,
            retries = status.retries,
            stragglers = status.stragglers,
            duplicates = status.duplicates,
            "the workers' part is over"
        );
        self.links.values().for_each(|link| link.send(Message::Finished(Finished {})));
        let deadline = Instant::now() + limit;
        while !self.links.is_empty() && Instant::now() < deadline {
            match events.blocking_recv() {
                Some(Event::Leave { id, .. }) => drop(self.links.remove(&id)),
                Some(Event::Join { id, link, .. }) => {
                    link.send(Message::Finished(Finished {}));
                    self.links.insert(id, link);
                }
                _ => {}
            }
        }
    }

    fn handle(&mut self, event: Event) -> Result<(), RunError> {
        match event {
            Event::Join { id, threads, link } => {
                tracing::info!(worker = link.name, threads, "a worker joined");
                self.links.insert(id, link);
                self.next_notice = Duration::ZERO;
                self.scheduler.join(id, threads);
            }
            Event::Leave { id, departure } => {
                match (self.links.remove(&id), departure) {
                    (Some(link), Departure::Orderly) => tracing::info!(worker = link.name, "a worker left"),
                    (Some(link), Departure::Lost) => lost(&link, "its connection broke"),
                    (None, _) => {}
                }
                self.scheduler.leave(id, departure);
            }
            Event::Heard { id } => self.scheduler.hear(id),
            Event::Finished { id, task, result } => {
                self.result_bytes += result.len() as u64;
                if self.scheduler.finish(id, task) {
                    // The worker's next tasks go out first, so that it does not wait for the disk.
                    self.act();
                    self.journal.append(task, &result)?;
                }
            }
            Event::Failed { id, task, error } => {
                if let (TaskError::Passing(cause), Some(link)) = (&error, self.links.get(&id)) {
                    tracing::warn!(task, worker = link.name, cause, "a task failed");
                }
                self.scheduler.fail(id, task, error);
            }
            Event::Status { reply } => drop(reply.send(self.status())),
            Event::NoMoreWorkers { reason } => self.no_more_workers = Some(reason),
            Event::Stop { reason } => return Err(RunError::Stopped { reason }),
            Event::Tick => {
                self.scheduler.tick();
                self.notice_if_alone();
            }
        }
        Ok(())
    }

    fn act(&mut self) {
        for action in self.scheduler.take_actions() {
            let (id, message) = match action {
                Action::Assign(id, tasks) => {
                    (id, Message::Assign(Tasks { tasks: tasks.iter().map(|&task| task as u64).collect() }))
                }
                Action::Revoke(id, task) => (id, Message::Revoke(Tasks { tasks: vec![task as u64] })),
                Action::Disconnect(id) => {
                    self.links.remove(&id).inspect(|link| lost(link, "it fell silent"));
                    continue;
                }
            };
            self.links.get(&id).inspect(|link| link.send(message));
        }
    }

    fn notice_if_alone(&mut self) {
        if let Some(time) = self.scheduler.time_alone().filter(|time| *time >= self.next_notice) {
            let giving_up_in_s =
                self.shared.timeouts.give_up.saturating_sub(time).as_secs_f64().round() as u64;
            tracing::warn!(giving_up_in_s, "no workers are connected");
            self.next_notice = (time * 2).max(15 * FIRST_NOTICE);
        }
    }

    fn status(&self) -> RunStatus {
        let counts = self.scheduler.counts();
        let workers = self.scheduler.workers().iter().map(|(id, worker)| WorkerStatus {
            name: self.links.get(id).map(|link| link.name.clone()).unwrap_or_default(),
            threads: worker.threads as u32,
            held: worker.held() as u64,
            done: worker.done,
        });
        RunStatus {
            tasks: self.shared.tasks as u64,
            done: counts.done as u64,
            resumed: self.journal.recovery().resumed as u64,
            elapsed_seconds: self.started.elapsed().as_secs_f64(),
            workers: workers.collect(),
            workers_lost: counts.workers_lost,
            retries: counts.retries,
            stragglers: counts.stragglers,
            duplicates: counts.duplicates,
            refusals: self.shared.refusals.load(Relaxed),
            input_bytes: self.shared.input_bytes.load(Relaxed),
            result_bytes: self.result_bytes,
        }
    }
}

fn lost(link: &Link, cause: &str) {
    tracing::warn!(worker = link.name, cause, "a worker was lost, and its tasks go to others");
}

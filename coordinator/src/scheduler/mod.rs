//! Decides which worker runs which task. A state machine with no I/O and no clock of its own.
//!
//! The caller reports what happened and what time it is, then carries out the [`Action`]s. Tasks are pure, so
//! one may run any number of times: the first result counts.

mod assign;
#[cfg(test)]
mod simulation;
#[cfg(test)]
mod tests;
mod worker;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use inforce_proto::TaskError;

use crate::RunError;
use crate::local::TRIES;
use worker::Worker;
pub(crate) use worker::WorkerId;

/// How many workers may be lost while running one task before the task is taken to be what kills them.
const LOSSES: u32 = 16;

/// How long a coordinator waits.
#[derive(Clone, Copy, Debug)]
pub struct Timeouts {
    /// A worker that has sent nothing for this long is lost.
    pub silence: Duration,
    /// The run fails after this long with no worker.
    pub give_up: Duration,
}

/// What the caller must do.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Assign(WorkerId, Vec<usize>),
    /// Tell the worker not to start this task.
    Revoke(WorkerId, usize),
    /// The worker fell silent and has been forgotten: close its connection.
    Disconnect(WorkerId),
}

/// Whether a worker's departure could be the doing of a task it ran.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Departure {
    Orderly,
    Lost,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counts {
    pub done: usize,
    pub workers_lost: u64,
    pub retries: u64,
    pub stragglers: u64,
    pub duplicates: u64,
}

/// The bad luck of an unfinished task. It is not journalled: a restart gives every task its full allowance.
#[derive(Default)]
struct Faults {
    failed_on: Vec<WorkerId>,
    losses: u32,
}

struct Mistake {
    task: usize,
    message: String,
    /// Until then, lower tasks may finish and show an earlier mistake.
    deadline: Duration,
}

pub(crate) struct Scheduler {
    timeouts: Timeouts,
    now: Duration,
    done: Vec<bool>,
    /// Every task before this one is done.
    first_unfinished: usize,
    /// How many workers hold each task.
    holders: Vec<u16>,
    /// Unfinished tasks that nobody holds.
    waiting: BTreeSet<usize>,
    faults: BTreeMap<usize, Faults>,
    workers: BTreeMap<WorkerId, Worker>,
    threads: usize,
    /// A running mean of the time that a task takes.
    usual_time: Duration,
    alone_since: Duration,
    mistake: Option<Mistake>,
    exhausted: Option<RunError>,
    counts: Counts,
    actions: Vec<Action>,
}

impl Scheduler {
    /// A run of `tasks` tasks, of which `missing` are still to do, at time zero.
    pub fn new(tasks: usize, missing: &[usize], timeouts: Timeouts) -> Self {
        let mut done = vec![true; tasks];
        missing.iter().for_each(|&task| done[task] = false);
        Self {
            timeouts,
            now: Duration::ZERO,
            done,
            first_unfinished: missing.first().copied().unwrap_or(tasks),
            holders: vec![0; tasks],
            waiting: missing.iter().copied().collect(),
            faults: BTreeMap::new(),
            workers: BTreeMap::new(),
            threads: 0,
            usual_time: Duration::ZERO,
            alone_since: Duration::ZERO,
            mistake: None,
            exhausted: None,
            counts: Counts { done: tasks - missing.len(), ..Counts::default() },
            actions: Vec::new(),
        }
    }

    pub fn advance(&mut self, elapsed: Duration) {
        self.now += elapsed;
    }

    /// Acts on the passing of time. Call it several times a second.
    pub fn tick(&mut self) {
        let silent =
            self.workers.iter().filter(|(_, worker)| self.now - worker.heard > self.timeouts.silence);
        for id in silent.map(|(&id, _)| id).collect::<Vec<_>>() {
            self.remove(id, Departure::Lost);
            self.actions.push(Action::Disconnect(id));
        }
        self.feed_all();
        self.duplicate_stragglers();
    }

    pub fn join(&mut self, id: WorkerId, threads: usize) {
        self.workers.insert(id, Worker::new(threads, self.now));
        self.threads += threads;
        self.feed(id);
    }

    pub fn leave(&mut self, id: WorkerId, departure: Departure) {
        self.remove(id, departure);
        self.feed_all();
    }

    pub fn hear(&mut self, id: WorkerId) {
        if let Some(worker) = self.workers.get_mut(&id) {
            worker.heard = self.now;
        }
    }

    /// Takes a result from any worker, even a forgotten one. True if it is the task's first, to be journalled.
    pub fn finish(&mut self, id: WorkerId, task: usize) -> bool {
        if let Some(time) = self.release(id, task) {
            self.usual_time = (self.usual_time * 7 + time) / 8;
        }
        let first = !std::mem::replace(&mut self.done[task], true);
        if first {
            self.counts.done += 1;
            self.waiting.remove(&task);
            self.faults.remove(&task);
            self.workers.entry(id).and_modify(Worker::note_success);
            while self.done.get(self.first_unfinished) == Some(&true) {
                self.first_unfinished += 1;
            }
        } else {
            self.counts.duplicates += 1;
        }
        self.feed(id);
        first
    }

    pub fn fail(&mut self, id: WorkerId, task: usize, error: TaskError) {
        let held = self.release(id, task).is_some();
        match error {
            _ if !self.is_wanted(task) => {}
            TaskError::Mistake(message) => {
                let deadline =
                    self.mistake.take().map_or(self.now + self.timeouts.silence, |old| old.deadline);
                self.mistake = Some(Mistake { task, message, deadline });
                self.waiting.split_off(&task);
            }
            TaskError::Passing(cause) if held => {
                self.counts.retries += 1;
                self.workers.entry(id).and_modify(|worker| worker.rest(self.now));
                let failed_on = &mut self.faults.entry(task).or_default().failed_on;
                failed_on.push(id);
                if failed_on.len() >= TRIES as usize {
                    self.exhausted = Some(RunError::Exhausted { task, tries: TRIES, cause });
                }
                self.wait_again(task);
            }
            TaskError::Passing(_) => {}
        }
        self.feed_all();
    }

    /// How the run ended, once it has. The scheduler is spent after that.
    pub fn take_outcome(&mut self) -> Option<Result<(), RunError>> {
        let abandoned = self.time_alone().is_some_and(|time| time >= self.timeouts.give_up);
        if let Some(mistake) = &self.mistake {
            let settled = self.first_unfinished >= mistake.task || self.now >= mistake.deadline;
            return (settled || abandoned).then(|| Err(RunError::Mistake(mistake.message.clone())));
        }
        if self.first_unfinished == self.done.len() {
            return Some(Ok(()));
        }
        let gave_up = abandoned.then_some(RunError::NoWorkers { waited: self.timeouts.give_up });
        self.exhausted.take().or(gave_up).map(Err)
    }

    pub fn take_actions(&mut self) -> Vec<Action> {
        std::mem::take(&mut self.actions)
    }

    /// For how long there has been no worker, if there is none.
    pub fn time_alone(&self) -> Option<Duration> {
        self.workers.is_empty().then(|| self.now - self.alone_since)
    }

    pub fn counts(&self) -> Counts {
        self.counts
    }

    pub fn workers(&self) -> &BTreeMap<WorkerId, Worker> {
        &self.workers
    }

    /// Whether the run's outcome can still depend on `task`.
    fn is_wanted(&self, task: usize) -> bool {
        !self.done[task] && self.mistake.as_ref().is_none_or(|mistake| task < mistake.task)
    }

    fn release(&mut self, id: WorkerId, task: usize) -> Option<Duration> {
        self.hear(id);
        let time = self.workers.get_mut(&id)?.release(task, self.now)?;
        self.holders[task] -= 1;
        Some(time)
    }

    fn wait_again(&mut self, task: usize) {
        if self.holders[task] == 0 && self.is_wanted(task) {
            self.waiting.insert(task);
        }
    }

    fn remove(&mut self, id: WorkerId, departure: Departure) {
        let Some(worker) = self.workers.remove(&id) else { return };
        self.threads -= worker.threads;
        self.alone_since = self.now;
        let running: Vec<_> = worker.running.iter().map(|&(task, _)| task).collect();
        for &task in running.iter().chain(&worker.queued) {
            self.holders[task] -= 1;
            self.wait_again(task);
        }
        if departure == Departure::Lost {
            self.counts.workers_lost += 1;
            running.into_iter().rev().for_each(|task| self.note_loss(task));
        }
    }

    fn note_loss(&mut self, task: usize) {
        if self.is_wanted(task) {
            let losses = &mut self.faults.entry(task).or_default().losses;
            *losses += 1;
            if *losses >= LOSSES {
                let cause = "its worker was lost, perhaps for want of memory".into();
                self.exhausted = Some(RunError::Exhausted { task, tries: LOSSES, cause });
            }
        }
    }
}

//! What the scheduler knows about one connected worker.

use std::time::Duration;

/// One stay of one worker. A worker that reconnects gets a new id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct WorkerId(pub u64);

/// The first pause after a passing fault. It doubles with each further fault, up to 64 times as long.
const FIRST_REST: Duration = Duration::from_millis(100);

pub(crate) struct Worker {
    pub threads: usize,
    /// Tasks taken to be running, with their start. A worker starts its tasks in the order it got them.
    pub running: Vec<(usize, Duration)>,
    pub queued: Vec<usize>,
    pub heard: Duration,
    pub done: u64,
    rests_until: Duration,
    rests_in_a_row: u32,
}

impl Worker {
    pub fn new(threads: usize, now: Duration) -> Self {
        let (running, queued) = (Vec::new(), Vec::new());
        Self { threads, running, queued, heard: now, done: 0, rests_until: now, rests_in_a_row: 0 }
    }

    pub fn held(&self) -> usize {
        self.running.len() + self.queued.len()
    }

    pub fn is_resting(&self, now: Duration) -> bool {
        now < self.rests_until
    }

    pub fn has_free_thread(&self, now: Duration) -> bool {
        self.running.len() < self.threads && !self.is_resting(now)
    }

    pub fn take(&mut self, task: usize, now: Duration) {
        if self.running.len() < self.threads {
            self.running.push((task, now))
        } else {
            self.queued.push(task)
        }
    }

    /// Lets go of `task`, and tells how long it ran. `None` if the worker did not hold it.
    pub fn release(&mut self, task: usize, now: Duration) -> Option<Duration> {
        let Some(place) = self.running.iter().position(|&(running, _)| running == task) else {
            self.queued.remove(self.queued.iter().position(|&queued| queued == task)?);
            return Some(Duration::ZERO);
        };
        let (_, start) = self.running.remove(place);
        if !self.queued.is_empty() {
            self.running.push((self.queued.remove(0), now));
        }
        Some(now - start)
    }

    pub fn note_success(&mut self) {
        self.done += 1;
        self.rests_in_a_row = 0;
    }

    /// A sick machine fails tasks faster than a healthy one finishes them, so it must not get more at once.
    pub fn rest(&mut self, now: Duration) {
        if !self.is_resting(now) {
            self.rests_until = now + FIRST_REST * (1 << self.rests_in_a_row.min(6));
            self.rests_in_a_row += 1;
        }
    }
}

//! Hands out tasks: long runs of neighbours while many are left, single tasks near the end, and at the very
//! end the tasks that others have not started or are slow over.

use std::collections::BTreeMap;
use std::time::Duration;

use super::{Action, Scheduler, WorkerId};

/// The most tasks queued for each thread. Neighbours share scenarios, and a queue hides the network's delay.
const QUEUE_PER_THREAD: usize = 7;

/// A task is a straggler once it has run for this many times the usual time, and at least [`MIN_STRAGGLE`].
const STRAGGLE_FACTOR: u32 = 4;
const MIN_STRAGGLE: Duration = Duration::from_secs(2);

impl Scheduler {
    pub(super) fn feed_all(&mut self) {
        for id in self.workers.keys().copied().collect::<Vec<_>>() {
            self.feed(id);
        }
    }

    pub(super) fn feed(&mut self, id: WorkerId) {
        let Some(worker) = self.workers.get(&id).filter(|worker| !worker.is_resting(self.now)) else {
            return;
        };
        let (threads, held) = (worker.threads, worker.held());
        // Half the worker's fair share of what is left, so that queues shrink to nothing as the end nears.
        let share = self.waiting.len() * threads / (2 * self.threads);
        if held >= threads + share.min(threads) {
            return;
        }
        let wanted = threads + share.min(QUEUE_PER_THREAD * threads) - held;
        let mut tasks: Vec<_> =
            self.waiting.iter().copied().filter(|&task| self.suits(task, id)).take(wanted).collect();
        for task in &tasks {
            self.waiting.remove(task);
        }
        while held + tasks.len() < threads
            && let Some(task) = self.take_unstarted(id)
        {
            tasks.push(task);
        }
        self.assign(id, tasks);
    }

    /// Gives workers with a free thread a copy of each task that is taking too long.
    pub(super) fn duplicate_stragglers(&mut self) {
        let free = self.workers.iter().filter(|(_, worker)| worker.has_free_thread(self.now));
        let mut free: Vec<_> = free.map(|(&id, _)| id).collect();
        if free.is_empty() {
            return;
        }
        let mut latest_starts = BTreeMap::new();
        for &(task, start) in self.workers.values().flat_map(|worker| &worker.running) {
            let latest = latest_starts.entry(task).or_insert(start);
            *latest = start.max(*latest);
        }
        let patience = (self.usual_time * STRAGGLE_FACTOR).max(MIN_STRAGGLE);
        for (task, start) in latest_starts {
            // Each copy waits twice as long as the last, so a task that is slow by nature gets few.
            let overdue = self.now - start > patience * (1 << (self.holders[task] - 1).min(16));
            if !overdue || !self.is_wanted(task) {
                continue;
            }
            let lacks = |id: &WorkerId| self.workers[id].running.iter().all(|&(running, _)| running != task);
            if let Some(place) = free.iter().position(|id| lacks(id) && self.suits(task, *id)) {
                self.counts.stragglers += 1;
                self.assign(free.remove(place), vec![task]);
            }
        }
    }

    /// A task goes back to a worker on which it failed only when it has failed on all of them.
    fn suits(&self, task: usize, id: WorkerId) -> bool {
        self.faults.get(&task).is_none_or(|faults| {
            !faults.failed_on.contains(&id) || self.workers.keys().all(|id| faults.failed_on.contains(id))
        })
    }

    /// Takes a task from the back of the longest queue.
    fn take_unstarted(&mut self, taker: WorkerId) -> Option<usize> {
        let candidates = self.workers.iter().filter_map(|(&id, worker)| {
            let place =
                worker.queued.iter().rposition(|&task| self.is_wanted(task) && self.suits(task, taker))?;
            Some((place, id))
        });
        let (place, id) = candidates.max()?;
        let task = self.workers.get_mut(&id)?.queued.remove(place);
        self.holders[task] -= 1;
        self.actions.push(Action::Revoke(id, task));
        Some(task)
    }

    fn assign(&mut self, id: WorkerId, tasks: Vec<usize>) {
        let Some(worker) = self.workers.get_mut(&id).filter(|_| !tasks.is_empty()) else { return };
        for &task in &tasks {
            worker.take(task, self.now);
            self.holders[task] += 1;
        }
        self.actions.push(Action::Assign(id, tasks));
    }
}

//! Runs tasks on this machine's threads, with no network.

use std::sync::{Mutex, MutexGuard, PoisonError};

use inforce_proto::{Runner, TaskError, run_catching_panics};

use crate::{Journal, RunError};

/// How often a task is tried before its passing fault fails the run.
pub(crate) const TRIES: u32 = 4;

/// How far a run has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    /// Finished tasks, with those of an earlier try.
    pub done: usize,
    /// All tasks.
    pub total: usize,
    /// Workers connected now, or `None` when the run uses local threads.
    pub workers: Option<usize>,
}

/// Runs every task that `journal` lacks on up to `threads` threads. It calls `progress` at the start and
/// after each task.
///
/// # Errors
/// The failure of the lowest task that fails, whichever thread meets a failure first; or a disk that refuses.
pub fn run_local(
    journal: &Journal,
    runner: &dyn Runner,
    threads: usize,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<(), RunError> {
    run_tasks(journal, &journal.missing(), journal.tasks(), runner, threads, progress)
}

struct Queue {
    next: usize,
    done: usize,
    failure: Option<(usize, RunError)>,
}

/// Runs `missing`, the unfinished ones among `total` tasks.
pub(crate) fn run_tasks(
    journal: &Journal,
    missing: &[usize],
    total: usize,
    runner: &dyn Runner,
    threads: usize,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<(), RunError> {
    let done = total - missing.len();
    progress(Progress { done, total, workers: None });
    let queue = Mutex::new(Queue { next: 0, done, failure: None });
    let lock = || -> MutexGuard<'_, Queue> { queue.lock().unwrap_or_else(PoisonError::into_inner) };
    // Tasks start in order, so when one fails every lower one has started and will be heard from.
    let take = || {
        let mut queue = lock();
        queue.next += 1;
        missing.get(queue.next - 1).copied().filter(|_| queue.failure.is_none())
    };
    let work = || {
        while let Some(task) = take() {
            let outcome = run_with_retries(runner, task).and_then(|result| journal.append(task, &result));
            let mut queue = lock();
            match outcome {
                Ok(()) => {
                    queue.done += 1;
                    progress(Progress { done: queue.done, total, workers: None });
                }
                Err(_) if queue.failure.as_ref().is_some_and(|(lowest, _)| *lowest < task) => {}
                Err(error) => queue.failure = Some((task, error)),
            }
        }
    };
    match threads.min(missing.len()) {
        0 | 1 => work(),
        threads => {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            pool.map_err(RunError::system("start threads"))?.broadcast(|_| work());
        }
    }
    lock().failure.take().map_or(Ok(()), |(_, error)| Err(error))
}

fn run_with_retries(runner: &dyn Runner, task: usize) -> Result<Vec<u8>, RunError> {
    let mut tries = 0;
    loop {
        tries += 1;
        match run_catching_panics(|| runner.run(task)) {
            Ok(result) => return Ok(result),
            Err(TaskError::Mistake(message)) => return Err(RunError::Mistake(message)),
            Err(TaskError::Passing(cause)) if tries == TRIES => {
                return Err(RunError::Exhausted { task, tries, cause });
            }
            Err(TaskError::Passing(cause)) => tracing::warn!(task, cause, "a task failed and is tried again"),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;
    use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

    use super::*;

    fn open(tasks: usize) -> (tempfile::TempDir, Journal) {
        let out = tempfile::tempdir().unwrap();
        let journal = Journal::open(out.path(), [1; 32], tasks).unwrap();
        (out, journal)
    }

    #[test]
    fn only_missing_tasks_run_and_each_runs_once() {
        let (_out, journal) = open(50);
        journal.append(3, &[3]).unwrap();
        let calls = AtomicU32::new(0);
        let runner = |task: usize| {
            calls.fetch_add(1, Relaxed);
            Ok(vec![task as u8])
        };
        let seen = Mutex::new(Vec::new());
        run_local(&journal, &runner, 4, &|progress| seen.lock().unwrap().push(progress.done)).unwrap();
        assert_eq!(calls.into_inner(), 49);
        assert_eq!(seen.into_inner().unwrap(), Vec::from_iter(1..=50));
        assert!((0..50).all(|task| journal.read(task).unwrap() == [task as u8]));
    }

    #[test]
    fn the_lowest_mistake_is_reported_and_no_more_tasks_start() {
        let (_out, journal) = open(1000);
        let all_started = Barrier::new(3);
        let runner = |task: usize| {
            assert!(task < 3);
            all_started.wait();
            Err(TaskError::Mistake(format!("mistake {task}")))
        };
        assert_eq!(run_local(&journal, &runner, 3, &|_| {}).unwrap_err().to_string(), "mistake 0");
    }

    #[test]
    fn a_passing_fault_is_retried_a_bounded_number_of_times() {
        for (faults, succeeds) in [(TRIES - 1, true), (TRIES, false)] {
            let (_out, journal) = open(1);
            let calls = AtomicU32::new(0);
            let runner = |_| match calls.fetch_add(1, Relaxed) < faults {
                true => Err(TaskError::Passing("input/output error".into())),
                false => Ok(Vec::new()),
            };
            assert_eq!(run_local(&journal, &runner, 1, &|_| {}).is_ok(), succeeds);
            assert_eq!(calls.into_inner(), TRIES);
        }
    }
}

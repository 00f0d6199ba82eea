//! A progress bar with the time left, drawn on a terminal; or with `--progress`, lines that say the same.

use std::io::IsTerminal;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressStyle};
use inforce_common::Plan;
use inforce_coordinator::Progress;

use crate::{logging, terminal};

/// The least time between lines.
const LINE_INTERVAL: Duration = Duration::from_millis(500);
/// Before this, the pace so far says little.
const SETTLING: Duration = Duration::from_millis(500);

/// It clears itself when dropped.
pub struct ProgressBar(Option<Drawn>);

struct Drawn {
    bar: indicatif::ProgressBar,
    /// The share of the work in the first tasks, by their number. Tasks differ in size, and finish nearly in order.
    shares: Vec<f64>,
    /// When the first update came, and the share that an earlier try had done.
    start: Mutex<Option<(Instant, f64)>>,
    last_line: Mutex<Option<Instant>>,
}

impl ProgressBar {
    pub fn new(plan: &Plan) -> Self {
        Self((std::io::stderr().is_terminal() || logging::wants_progress()).then(|| {
            let mut shares = vec![0.0];
            (0..plan.task_count()).for_each(|task| shares.push(shares[task] + plan.cost_ns(task) as f64));
            let total = shares[plan.task_count()].max(1.0);
            shares.iter_mut().for_each(|share| *share /= total);
            let style =
                ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg:48}").expect("a valid template");
            Drawn {
                bar: indicatif::ProgressBar::new(1000).with_style(style),
                shares,
                start: Mutex::new(None),
                last_line: Mutex::new(None),
            }
        }))
    }

    pub fn update(&self, progress: Progress) {
        let Some(Drawn { bar, shares, start, last_line }) = &self.0 else { return };
        // A shard has only some of the plan's tasks.
        let share = match progress.total + 1 == shares.len() {
            true => shares[progress.done.min(progress.total)],
            false => progress.done as f64 / progress.total.max(1) as f64,
        };
        let (since, resumed) =
            *start.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert((Instant::now(), share));
        let mut message = format!("{} of {} tasks", progress.done, progress.total);
        message.extend(progress.workers.map(|workers| format!(", {workers} workers")));
        message.extend(
            time_left(since.elapsed(), resumed, share).map(|left| format!(", {} left", HumanDuration(left))),
        );
        if !logging::wants_progress() {
            bar.set_message(message);
            return bar.set_position((share * 1000.0) as u64);
        }
        let mut last_line = last_line.lock().unwrap_or_else(PoisonError::into_inner);
        if last_line.is_none_or(|last| last.elapsed() >= LINE_INTERVAL) || progress.done == progress.total {
            *last_line = Some(Instant::now());
            terminal::tell("progress", format_args!("{}%, {message}", (share * 100.0).floor()));
        }
    }
}

impl Drop for Drawn {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// The time to finish at the pace that took the share of the work from `resumed` to `share`.
fn time_left(elapsed: Duration, resumed: f64, share: f64) -> Option<Duration> {
    let seconds = elapsed.as_secs_f64() * (1.0 - share) / (share - resumed);
    Duration::try_from_secs_f64(seconds).ok().filter(|_| elapsed >= SETTLING)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_resumed_from_a_journal_does_not_count_towards_the_pace() {
        assert_eq!(time_left(Duration::from_secs(10), 0.5, 0.625), Some(Duration::from_secs(30)));
        assert_eq!(time_left(Duration::from_secs(10), 0.5, 0.5), None);
    }
}

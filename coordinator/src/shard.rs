//! Splits a run among processes that share a disk and have no coordinator, and gathers what they wrote.
//!
//! A shard is a journal of its share of the tasks, so a shard that is started again resumes.

use std::fmt;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use inforce_proto::{Digest, Runner};

use crate::journal::format::Scan;
use crate::journal::lock::{FolderLock, Sharing, open_or_create, state_folder, win};
use crate::journal::read_header;
use crate::local::run_tasks;
use crate::{Journal, Progress, RunError};

const MAX_SHARDS: usize = 1_000_000;
/// Shards take turns at up to this many neighbouring tasks, which share scenarios.
const TURN: usize = 8;
/// A message names at most this many shards.
const MAX_NAMED: usize = 20;

/// One of `count` shares of a run, written `I/N`.
///
/// Schedulers number their jobs from 0 or from 1, so `0/N` is another name for `N/N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shard {
    count: usize,
    /// From 1 to `count`.
    number: usize,
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = text.split_once('/').and_then(|(i, n)| Some((i.parse().ok()?, n.parse().ok()?)));
        match numbers {
            Some((number, count @ 1..=MAX_SHARDS)) if number <= count => {
                Ok(Self { count, number: if number == 0 { count } else { number } })
            }
            _ => Err("write I/N, such as 3/8, with I from 1 to N or from 0 to N-1".into()),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}

impl Shard {
    /// Runs the tasks of this shard that its file in `out` lacks, and returns that file's path.
    ///
    /// # Errors
    /// As for [`crate::run_local`]; or when a whole run, a merge or this same shard is using the folder.
    pub fn run(
        self,
        out: &Path,
        fingerprint: Digest,
        tasks: usize,
        runner: &dyn Runner,
        threads: usize,
        progress: &(dyn Fn(Progress) + Sync),
    ) -> Result<PathBuf, RunError> {
        let lock = FolderLock::take(out, Sharing::AmongShards)?;
        let path = state_folder(out).join(format!("shard-{}-of-{}", self.number, self.count));
        let file = open_or_create(&path).map_err(RunError::file("open", &path))?;
        if !win(&file, Sharing::Exclusive).map_err(RunError::file("lock", &path))? {
            return Err(RunError::FolderInUse { folder: out.to_owned() });
        }
        let journal = Journal::recover(lock, path.clone(), file, fingerprint, tasks)?;
        let mut missing = journal.missing();
        missing.retain(|&task| self.holds(task, tasks));
        run_tasks(&journal, &missing, self.size(tasks), runner, threads, progress)?;
        journal.sync()?;
        Ok(path)
    }

    /// How many of `tasks` tasks are this shard's.
    pub(crate) fn size(self, tasks: usize) -> usize {
        (0..tasks).filter(|&task| self.holds(task, tasks)).count()
    }

    fn holds(self, task: usize, tasks: usize) -> bool {
        Self::holding(task, tasks, self.count) == self
    }

    fn holding(task: usize, tasks: usize, count: usize) -> Self {
        let turn = (tasks / (TURN * count)).clamp(1, TURN);
        Self { count, number: task / turn % count + 1 }
    }

    /// The shard files in a run's state folder, in order.
    pub(crate) fn files(state: &Path) -> Result<Vec<(Self, PathBuf)>, RunError> {
        let mut files = Vec::new();
        for entry in fs::read_dir(state).map_err(RunError::file("read", state))? {
            let path = entry.map_err(RunError::file("read", state))?.path();
            let name = path.file_name().and_then(|name| name.to_str()?.strip_prefix("shard-"));
            files.extend(
                name.and_then(|name| name.replace("-of-", "/").parse().ok()).map(|shard| (shard, path)),
            );
        }
        files.sort();
        Ok(files)
    }
}

impl Journal {
    /// Takes in the results of the shards in the output folder.
    ///
    /// # Errors
    /// When tasks are left without a result. It names each shard that is missing, unfinished or foreign.
    pub fn gather_shards(&self) -> Result<(), RunError> {
        let state = self.path().parent().unwrap_or(self.path());
        let (mut ours, mut foreign) = (Vec::new(), Vec::new());
        for (shard, path) in Shard::files(state)? {
            if self.take_in(&path)? { ours.push(shard) } else { foreign.push(shard) }
        }
        let missing = self.missing();
        if missing.is_empty() {
            foreign.iter().for_each(|shard| tracing::warn!(%shard, "ignored a shard of another run"));
            return Ok(());
        }
        // Shards of an earlier split may be lying about: go by the split that most files belong to.
        let known = if ours.is_empty() { &foreign } else { &ours };
        let split = known.chunk_by(|a, b| a.count == b.count).max_by_key(|split| split.len());
        let Some(count) = split.map(|split| split[0].count) else {
            return Err(RunError::Shards {
                folder: state.to_owned(),
                problems: vec!["there are none".into()],
            });
        };
        let mut owners: Vec<_> =
            missing.iter().map(|&task| Shard::holding(task, self.tasks(), count)).collect();
        owners.sort();
        let lacking: Vec<_> = owners.chunk_by(|a, b| a == b).map(|tasks| (tasks[0], tasks.len())).collect();
        let describe = |&(shard, tasks): &(Shard, usize)| {
            let alias = if shard.number == count { format!(" (or 0/{count})") } else { String::new() };
            let problem = if foreign.contains(&shard) {
                "is foreign: it was run on other inputs or flags, or by another engine version".into()
            } else if ours.contains(&shard) {
                format!(
                    "is unfinished or damaged: it lacks {tasks} of its {} tasks",
                    shard.size(self.tasks())
                )
            } else {
                "is missing".into()
            };
            format!("shard {shard}{alias} {problem}")
        };
        let mut problems: Vec<_> = lacking.iter().take(MAX_NAMED).map(describe).collect();
        if lacking.len() > MAX_NAMED {
            problems.push(format!("and {} more", lacking.len() - MAX_NAMED));
        }
        Err(RunError::Shards { folder: state.to_owned(), problems })
    }

    /// Copies a shard's sound records. False if the shard belongs to another run.
    fn take_in(&self, path: &Path) -> Result<bool, RunError> {
        let mut file = File::open(path).map_err(RunError::file("read", path))?;
        if read_header(&mut file, path)?.is_some_and(|header| header.fingerprint != self.fingerprint()) {
            return Ok(false);
        }
        let mut scan = Scan::new(file, self.fingerprint()).map_err(RunError::file("read", path))?;
        while let Some((_, record)) = scan.next_record().map_err(RunError::file("read", path))? {
            self.append(record.task as usize, &record.result)?;
        }
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TASKS: usize = 100;

    fn run(out: &Path, shard: &str, fingerprint: u8) -> PathBuf {
        let runner = |task| Ok(vec![task as u8, fingerprint]);
        shard.parse::<Shard>().unwrap().run(out, [fingerprint; 32], TASKS, &runner, 2, &|_| {}).unwrap()
    }

    #[test]
    fn shards_numbered_from_0_or_from_1_cover_every_task() {
        for numbers in [0..3, 1..4] {
            let out = tempfile::tempdir().unwrap();
            numbers.for_each(|number| drop(run(out.path(), &format!("{number}/3"), 1)));
            let journal = Journal::open(out.path(), [1; 32], TASKS).unwrap();
            journal.gather_shards().unwrap();
            assert!((0..TASKS).all(|task| journal.read(task).unwrap() == [task as u8, 1]));
        }
    }

    #[test]
    fn shares_add_up_and_are_nearly_equal() {
        for (tasks, count) in [(1, 1), (2, 5), (100, 3), (1000, 7), (5000, 64)] {
            let sizes: Vec<_> = (1..=count).map(|number| Shard { count, number }.size(tasks)).collect();
            assert_eq!(sizes.iter().sum::<usize>(), tasks);
            assert!(sizes[0] - sizes[count - 1] <= 1 + tasks / count / 8, "{sizes:?}");
        }
    }

    #[test]
    fn missing_foreign_and_unfinished_shards_are_named() {
        let out = tempfile::tempdir().unwrap();
        run(out.path(), "1/4", 1);
        run(out.path(), "2/4", 2);
        let torn = File::options().write(true).open(run(out.path(), "3/4", 1)).unwrap();
        torn.set_len(torn.metadata().unwrap().len() - 1).unwrap();
        let error =
            Journal::open(out.path(), [1; 32], TASKS).unwrap().gather_shards().unwrap_err().to_string();
        for phrase in
            ["2/4 is foreign", "3/4 is unfinished or damaged: it lacks 1 of", "4/4 (or 0/4) is missing"]
        {
            assert!(error.contains(phrase), "{error}");
        }
        assert!(!error.contains("1/4"), "{error}");
    }

    #[test]
    fn a_malformed_shard_flag_is_refused() {
        for text in ["", "3", "4/3", "0/0", "-1/3", "a/b", "1/2/3"] {
            assert!(text.parse::<Shard>().is_err(), "{text}");
        }
    }
}

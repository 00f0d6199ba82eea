//! What an output folder shows of an unfinished run, read without disturbing it.

use std::fs::File;
use std::path::Path;

use crate::journal::format::Scan;
use crate::journal::lock::{Sharing, state_folder, try_lock};
use crate::journal::{FILE_NAME, read_header};
use crate::{RunError, Shard};

/// An unfinished run, as its files show it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Survey {
    /// Whether a process is at work in the folder.
    pub running: bool,
    /// Tasks that have a sound result in the journal or in a shard.
    pub done: usize,
    /// All tasks.
    pub tasks: usize,
}

impl Survey {
    /// The unfinished run in `out`, if there is one. Of files from several runs, the newest decides.
    ///
    /// # Errors
    /// When a journal or shard is unreadable or of an unknown format.
    pub fn of(out: &Path) -> Result<Option<Self>, RunError> {
        let state = state_folder(out);
        let Ok(lock) = File::open(state.join("lock")) else { return Ok(None) };
        let running = try_lock(&lock, Sharing::Exclusive).is_ok_and(|won| !won);
        drop(lock);
        let mut paths: Vec<_> = Shard::files(&state)?.into_iter().map(|(_, path)| path).collect();
        paths.push(state.join(FILE_NAME));
        paths.sort_by_cached_key(|path| {
            std::cmp::Reverse(path.metadata().and_then(|file| file.modified()).ok())
        });
        let mut run = None;
        for path in &paths {
            let Ok(mut file) = File::open(path) else { continue };
            let Some(header) = read_header(&mut file, path)? else { continue };
            let (newest, done) = run.get_or_insert_with(|| (header, vec![false; header.tasks as usize]));
            if header == *newest {
                let mut scan = Scan::new(file, header.fingerprint).map_err(RunError::file("read", path))?;
                while let Some((_, record)) = scan.next_record().map_err(RunError::file("read", path))? {
                    done.get_mut(record.task as usize).into_iter().for_each(|done| *done = true);
                }
            }
        }
        let done = run.map(|(_, done)| done).unwrap_or_default();
        Ok(Some(Self { running, done: done.iter().filter(|&&done| done).count(), tasks: done.len() }))
    }
}

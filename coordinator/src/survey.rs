//! What an output folder shows of an unfinished run, read without disturbing it.

use std::fs::File;
use std::path::Path;

use crate::journal::format::Scan;
use crate::journal::lock::{is_held, lock_file, state_folder};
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
        if !lock_file(&state).exists() {
            return Ok(None);
        }
        let mut paths: Vec<_> = Shard::files(&state)?.into_iter().map(|(_, path)| path).collect();
        let running = is_held(&lock_file(&state)) || paths.iter().any(|shard| is_held(shard));
        paths.push(state.join(FILE_NAME));
        paths.sort_by_cached_key(|path| {
            std::cmp::Reverse(path.metadata().and_then(|file| file.modified()).ok())
        });
        let mut run = None;
        for path in &paths {
            let Ok(mut file) = File::open(path) else { continue };
            // Windows lets no one read a shard that is being written.
            if cfg!(windows) && is_held(path) {
                continue;
            }
            let Some(header) = read_header(&mut file, path)? else { continue };
            let (newest, done) = run.get_or_insert_with(|| (header, vec![false; header.tasks as usize]));
            if header == *newest {
                let mut scan = Scan::new(file, header.fingerprint).map_err(RunError::file("read", path))?;
                while let Some((_, record)) = scan.next_record().map_err(RunError::file("read", path))? {
                    done.get_mut(record.task as usize).into_iter().for_each(|done| *done = true);
                }
            }
        }
        if run.is_none() && !running {
            return Ok(None);
        }
        let done = run.map(|(_, done)| done).unwrap_or_default();
        Ok(Some(Self { running, done: done.iter().filter(|&&done| done).count(), tasks: done.len() }))
    }
}

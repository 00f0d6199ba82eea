//! The journal of finished tasks, which lets the same command resume an interrupted run.
//!
//! Results go to disk as they arrive, and only an offset per task stays in memory.

pub(crate) mod format;
pub(crate) mod lock;
mod syncer;
#[cfg(test)]
mod tests;

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use inforce_proto::{Digest, MAX_RESULT_BYTES};

use crate::RunError;
use format::{Header, Record, Scan, VERSION, record_head};
use lock::{FolderLock, Sharing, lock_file, open_or_create, state_folder};
use syncer::Syncer;

pub(crate) const FILE_NAME: &str = "journal";

/// What opening a journal found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Recovery {
    /// Tasks that an earlier try finished, which are not run again.
    pub resumed: usize,
    /// Bytes that failed their checksum. The tasks they held are run again.
    pub damaged_bytes: u64,
    /// The folder held an unfinished run of other inputs, whose results were dropped.
    pub stale: bool,
}

impl Recovery {
    fn log(self, tasks: usize) {
        if self.stale {
            tracing::warn!(
                "the inputs have changed since the interrupted run, so none of its work is reused"
            );
        }
        if self.damaged_bytes > 0 {
            tracing::warn!(
                bytes = self.damaged_bytes,
                "part of the journal is damaged, and its tasks run again"
            );
        }
        if self.resumed > 0 {
            tracing::warn!(done = self.resumed, tasks, "resuming an interrupted run");
        }
    }
}

/// The results of one run, on disk in `OUT/.inforce/`. It holds the lock on the output folder while it lives.
#[derive(Debug)]
pub struct Journal {
    path: PathBuf,
    fingerprint: Digest,
    recovery: Recovery,
    state: Mutex<State>,
    _syncer: Syncer,
    /// Dropped last, once the file is closed.
    _lock: FolderLock,
}

#[derive(Debug)]
struct State {
    file: File,
    end: u64,
    offsets: Vec<Option<NonZeroU64>>,
    done: usize,
}

impl Journal {
    /// Locks the folder `out`, creating it if need be, and takes up what an interrupted run with the same
    /// `fingerprint` left there.
    ///
    /// # Errors
    /// When another run holds the folder, the journal is of an unknown format, or the disk refuses.
    pub fn open(out: &Path, fingerprint: Digest, tasks: usize) -> Result<Self, RunError> {
        let lock = FolderLock::take(out, Sharing::Exclusive)?;
        let path = state_folder(out).join(FILE_NAME);
        let file = open_or_create(&path).map_err(RunError::file("open", &path))?;
        Self::recover(lock, path, file, fingerprint, tasks)
    }

    pub(crate) fn recover(
        lock: FolderLock,
        path: PathBuf,
        mut file: File,
        fingerprint: Digest,
        tasks: usize,
    ) -> Result<Self, RunError> {
        let header = Header { version: VERSION, fingerprint, tasks: tasks as u64 };
        let stale = read_header(&mut file, &path)?.is_some_and(|found| found != header);
        if stale {
            file.set_len(0).map_err(RunError::file("write", &path))?;
        }
        let (mut state, damaged_bytes) = State::scan(file, &header).map_err(RunError::file("read", &path))?;
        state.restore_ends(&header).map_err(RunError::file("write", &path))?;
        let recovery = Recovery { resumed: state.done, damaged_bytes, stale };
        recovery.log(tasks);
        Ok(Self {
            _syncer: Syncer::start(&state.file).map_err(RunError::file("sync", &path))?,
            recovery,
            state: Mutex::new(state),
            _lock: lock,
            path,
            fingerprint,
        })
    }

    /// What was found on opening.
    pub fn recovery(&self) -> Recovery {
        self.recovery
    }

    /// The file that holds the results.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The tasks that have no result yet, in order.
    pub fn missing(&self) -> Vec<usize> {
        let state = self.state();
        (0..state.offsets.len()).filter(|&task| state.offsets[task].is_none()).collect()
    }

    /// The result of `task`, checked against its checksum.
    ///
    /// # Errors
    /// When the task has no result, or its bytes cannot be read or have changed on disk.
    pub fn read(&self, task: usize) -> Result<Vec<u8>, RunError> {
        let record = self.state().read(task).map_err(RunError::file("read", &self.path))?;
        record
            .filter(|record| record.task == task as u64 && record.is_sound(&self.fingerprint))
            .map(|record| record.result)
            .ok_or_else(|| RunError::Damaged { path: self.path.clone(), task })
    }

    /// Deletes the run's state and unlocks the folder. Call it once the output is in place, or when the inputs
    /// have a mistake. A journal that is only dropped stays on disk, to be resumed.
    pub fn discard(self) {
        let Some(state) = self.path.parent() else { return };
        let paths = fs::read_dir(state).into_iter().flatten().flatten().map(|entry| entry.path());
        // What cannot be deleted is harmless: the fingerprint guards any later use of it.
        for path in paths.filter(|path| *path != lock_file(state)) {
            let _ = fs::remove_file(path);
        }
    }

    /// Records the result of `task`, unless it already has one.
    pub(crate) fn append(&self, task: usize, result: &[u8]) -> Result<(), RunError> {
        if result.len() > MAX_RESULT_BYTES {
            return Err(RunError::file("write", &self.path)(io::ErrorKind::FileTooLarge.into()));
        }
        let head = record_head(&self.fingerprint, task as u64, result);
        self.state().append(task, &head, result).map_err(RunError::file("write", &self.path))
    }

    /// Waits until every result is on the disk.
    pub(crate) fn sync(&self) -> Result<(), RunError> {
        self.state().file.sync_data().map_err(RunError::file("write", &self.path))
    }

    pub(crate) fn fingerprint(&self) -> Digest {
        self.fingerprint
    }

    /// How many tasks the run has, finished or not.
    pub(crate) fn tasks(&self) -> usize {
        self.state().offsets.len()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A run that got nowhere leaves nothing behind. An empty shard stays, to show that it has run.
impl Drop for Journal {
    fn drop(&mut self) {
        if self.state().done == 0 && self.path.ends_with(FILE_NAME) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// The header of a journal or shard, or `None` if it is absent or damaged.
pub(crate) fn read_header(file: &mut File, path: &Path) -> Result<Option<Header>, RunError> {
    match Header::read(file).map_err(RunError::file("read", path))? {
        Some(header) if header.version != VERSION => {
            Err(RunError::UnknownFormat { path: path.to_owned(), found: header.version, known: VERSION })
        }
        header => Ok(header),
    }
}

impl State {
    /// Indexes the sound records, and counts the damaged bytes.
    fn scan(file: File, header: &Header) -> io::Result<(Self, u64)> {
        let mut offsets = vec![None; header.tasks as usize];
        let mut scan = Scan::new(&file, header.fingerprint)?;
        while let Some((offset, record)) = scan.next_record()? {
            if let Some(slot) = offsets.get_mut(record.task as usize) {
                *slot = NonZeroU64::new(offset);
            }
        }
        let (end, damaged_bytes) = (scan.end, scan.damaged_bytes());
        Ok((Self { done: offsets.iter().flatten().count(), file, end, offsets }, damaged_bytes))
    }

    /// Writes the header, which may be new or damaged, and cuts off a torn tail.
    fn restore_ends(&mut self, header: &Header) -> io::Result<()> {
        self.file.rewind()?;
        self.file.write_all(&header.encode())?;
        self.file.set_len(self.end)
    }

    fn append(&mut self, task: usize, head: &[u8], result: &[u8]) -> io::Result<()> {
        if self.offsets.get(task) != Some(&None) {
            return Ok(());
        }
        self.file.seek(SeekFrom::Start(self.end))?;
        if let Err(error) = self.file.write_all(head).and_then(|()| self.file.write_all(result)) {
            let _ = self.file.set_len(self.end);
            return Err(error);
        }
        self.offsets[task] = NonZeroU64::new(self.end);
        self.end += (head.len() + result.len()) as u64;
        self.done += 1;
        Ok(())
    }

    fn read(&mut self, task: usize) -> io::Result<Option<Record>> {
        let Some(Some(offset)) = self.offsets.get(task).copied() else { return Ok(None) };
        self.file.seek(SeekFrom::Start(offset.get()))?;
        match Record::read(&mut self.file, self.end - offset.get()) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(None),
            record => record,
        }
    }
}

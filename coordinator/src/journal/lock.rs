//! Keeps two runs out of one output folder.
//!
//! The lock is the operating system's, so it goes with the process however that ends.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use crate::RunError;

/// The folder inside `out` that holds an unfinished run's state.
pub fn state_folder(out: &Path) -> PathBuf {
    out.join(".inforce")
}

/// A lock is tried this often, since [`is_held`] takes one for an instant.
const TRIES: usize = 16;

/// Whether other holders are kept out, or only exclusive ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sharing {
    Exclusive,
    AmongShards,
}

/// A held lock on an output folder. Dropping it removes the folders it made, if they are still empty.
#[derive(Debug)]
pub(crate) struct FolderLock {
    file: File,
    /// Dropped after the file is closed: until then, NFS keeps a deleted file under another name.
    folders: Folders,
}

#[derive(Debug)]
struct Folders {
    state: PathBuf,
    made_out: Option<PathBuf>,
}

impl FolderLock {
    pub fn take(out: &Path, sharing: Sharing) -> Result<Self, RunError> {
        let state = state_folder(out);
        let path = lock_file(&state);
        let made_out = (!out.exists()).then(|| out.to_owned());
        // A run that is just ending removes the file and its folder, so a lock may be won on a dead file.
        for _ in 0..TRIES {
            fs::create_dir_all(&state).map_err(RunError::file("create", &state))?;
            let file = match open_or_create(&path) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
                file => file.map_err(RunError::file("create", &path))?,
            };
            if !win(&file, sharing).map_err(RunError::file("lock", &path))? {
                break;
            }
            if is_still_at(&file, &path) {
                return Ok(Self { file, folders: Folders { state, made_out } });
            }
        }
        Err(RunError::FolderInUse { folder: out.to_owned() })
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        let state = &self.folders.state;
        let holds_only_the_lock = fs::read_dir(state).is_ok_and(|entries| entries.count() == 1);
        // Windows does not let a holder take a lock again.
        let _ = self.file.unlock();
        if holds_only_the_lock && self.file.try_lock().is_ok() {
            let _ = fs::remove_file(lock_file(state));
        }
        // A child process that is being started holds a copy of the descriptor, so closing is not enough.
        let _ = self.file.unlock();
    }
}

impl Drop for Folders {
    fn drop(&mut self) {
        if fs::remove_dir(&self.state).is_ok() {
            let _ = self.made_out.as_ref().map(fs::remove_dir);
        }
    }
}

pub(crate) fn open_or_create(path: &Path) -> io::Result<File> {
    File::options().read(true).write(true).create(true).truncate(false).open(path)
}

/// Whether the lock was won.
pub(crate) fn win(file: &File, sharing: Sharing) -> io::Result<bool> {
    for _ in 0..TRIES {
        match if sharing == Sharing::Exclusive { file.try_lock() } else { file.try_lock_shared() } {
            Ok(()) => return Ok(true),
            Err(TryLockError::WouldBlock) => std::thread::sleep(std::time::Duration::from_millis(10)),
            Err(TryLockError::Error(error)) => return Err(error),
        }
    }
    Ok(false)
}

/// The file whose lock a whole run holds alone.
pub(crate) fn lock_file(state: &Path) -> PathBuf {
    state.join("lock")
}

/// Whether a process holds a file's lock alone. It asks for a shared one, as NFS gives a reader no other.
pub(crate) fn is_held(path: &Path) -> bool {
    File::open(path).is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

#[cfg(unix)]
fn is_still_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    matches!((file.metadata(), fs::metadata(path)), (Ok(held), Ok(named)) if held.ino() == named.ino())
}

#[cfg(not(unix))]
fn is_still_at(_: &File, path: &Path) -> bool {
    path.exists()
}

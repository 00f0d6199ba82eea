//! Why a run's tasks did not all get done.

use std::io;
use std::path::{Path, PathBuf};

/// Why a run's tasks did not all get done.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RunError {
    /// A mistake in the model, in the runner's own words.
    #[error("{0}")]
    Mistake(String),
    /// A task met a passing fault on every try.
    #[error("task {task} failed {tries} times, the last time with: {cause}")]
    Exhausted {
        /// The task's index.
        task: usize,
        /// How often it was tried.
        tries: u32,
        /// The last fault.
        cause: String,
    },
    /// No worker was connected for too long.
    #[error("gave up after {} s with no workers", waited.as_secs_f64())]
    NoWorkers {
        /// How long the run waited.
        waited: std::time::Duration,
    },
    /// The run was told to stop.
    #[error("{reason}")]
    Stopped {
        /// Why, in the caller's words.
        reason: String,
    },
    /// The shards in a folder do not add up to the run.
    #[error("cannot merge the shards in {}:\n  {}", folder.display(), problems.join("\n  "))]
    Shards {
        /// Where the shards were looked for.
        folder: PathBuf,
        /// What is wrong with each.
        problems: Vec<String>,
    },
    /// The user's certificate or key cannot be used.
    #[error("cannot use the certificate and its key: {cause}")]
    Certificate {
        /// The TLS library's reason.
        cause: String,
    },
    /// The address to advertise, or a file in the join file's place, is unusable.
    #[error(transparent)]
    Access(#[from] inforce_proto::AccessError),
    /// Another process is writing to the output folder.
    #[error("another run is using the output folder {}", folder.display())]
    FolderInUse {
        /// The output folder.
        folder: PathBuf,
    },
    /// A journal or shard written in a format that this release does not know.
    #[error("{} has format version {found}, and this release reads version {known}", path.display())]
    UnknownFormat {
        /// The file.
        path: PathBuf,
        /// The version in the file.
        found: u32,
        /// The version that this release reads.
        known: u32,
    },
    /// A result that was sound when it was written has changed on disk.
    #[error("the result of task {task} in {} is missing or damaged", path.display())]
    Damaged {
        /// The journal.
        path: PathBuf,
        /// The task's index.
        task: usize,
    },
    /// A file could not be read or written.
    #[error("cannot {action} {}: {cause}", path.display())]
    File {
        /// What was being done, such as `write`.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        cause: io::Error,
    },
    /// The system refused a thread, a process or a socket.
    #[error("cannot {action}: {cause}")]
    System {
        /// What was being done.
        action: String,
        /// The system's reason.
        cause: String,
    },
}

const RESUME: &str = "finished tasks are kept: the same command resumes the run";

impl RunError {
    /// Whether the user's input is at fault (exit code 2) and not the machine (exit code 1).
    pub fn is_mistake(&self) -> bool {
        match self {
            Self::Mistake(_)
            | Self::UnknownFormat { .. }
            | Self::Shards { .. }
            | Self::Certificate { .. }
            | Self::Access(_) => true,
            // A lock on NFS outlives its machine by a minute or two.
            Self::FolderInUse { .. }
            | Self::Exhausted { .. }
            | Self::NoWorkers { .. }
            | Self::Stopped { .. }
            | Self::Damaged { .. }
            | Self::File { .. }
            | Self::System { .. } => false,
        }
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&'static str> {
        match self {
            Self::FolderInUse { .. } => Some("wait for it to finish, or choose another folder with --out"),
            Self::UnknownFormat { .. } => {
                Some("finish the run with the release that began it, or delete the file to start again")
            }
            Self::File { cause, .. }
                if matches!(cause.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded) =>
            {
                Some("free some space, then run the same command: finished tasks are kept")
            }
            Self::Shards { .. } => {
                Some("run each shard with --shard I/N and the same valuation, flags and --out as the merge")
            }
            Self::Exhausted { .. } | Self::NoWorkers { .. } | Self::Stopped { .. } | Self::Damaged { .. } => {
                Some(RESUME)
            }
            _ => None,
        }
    }

    pub(crate) fn file(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::File { action, path: path.to_owned(), cause }
    }

    /// Makes a [`RunError::System`] from the cause of a failed `action`.
    pub fn system<E: ToString>(action: impl Into<String>) -> impl FnOnce(E) -> Self {
        move |cause| Self::System { action: action.into(), cause: cause.to_string() }
    }
}

//! What can go wrong while writing or reading results.

use std::io;
use std::path::{Path, PathBuf};

use inforce_measures::MeasureError;

/// A failure to produce or read a run's results.
#[derive(Debug, thiserror::Error)]
pub enum ReportError {
    /// A file could not be written, as on a full disk.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        cause: io::Error,
    },
    /// A file of a run is missing or damaged.
    #[error("cannot read {}: {cause}", path.display())]
    Read {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// The output folder holds someone else's file under the name of a result.
    #[error("{} was not written by inforce, and the results would replace it; move it, or choose another folder with --out", path.display())]
    Foreign {
        /// The file in the way.
        path: PathBuf,
    },
    /// A table does not fit an Excel sheet.
    #[error("the table {table} does not fit an Excel sheet: {cause}; write CSV instead")]
    Sheet {
        /// The table's name.
        table: String,
        /// The limit that it passes.
        cause: String,
    },
    /// A task's result is missing, or does not belong to the valuation.
    #[error("the result of task {task} cannot be merged: {cause}")]
    Merge {
        /// The task's index in the plan.
        task: usize,
        /// What is wrong with it.
        cause: String,
    },
    /// A regime's formula has no answer, or its check fails.
    #[error("{0}")]
    Rules(String),
    /// The results would replace an input.
    #[error("the results would replace {}, which this run rolls forward from; choose another folder with --out", path.display())]
    LastRun {
        /// The closing state.
        path: PathBuf,
    },
    /// The run lacks an input that its valuation names.
    #[error("an input of the run cannot be read: {0}")]
    Input(#[from] inforce_common::DecodeError),
}

impl From<MeasureError> for ReportError {
    fn from(error: MeasureError) -> Self {
        match error {
            MeasureError::Merge { task, cause } => Self::Merge { task, cause },
            MeasureError::Rules(message) => Self::Rules(message),
            MeasureError::Input(error) => Self::Input(error),
        }
    }
}

impl ReportError {
    /// Whether the user's input or arguments are at fault, rather than the machine.
    pub fn is_user_mistake(&self) -> bool {
        matches!(
            self,
            Self::Read { .. }
                | Self::Foreign { .. }
                | Self::Sheet { .. }
                | Self::Rules(_)
                | Self::LastRun { .. }
        )
    }

    pub(crate) fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Write { path: path.to_owned(), cause }
    }

    pub(crate) fn reading(path: &Path, cause: impl ToString) -> Self {
        Self::Read { path: path.to_owned(), cause: cause.to_string() }
    }
}

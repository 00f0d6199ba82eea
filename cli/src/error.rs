//! How a command fails, and the exit code that tells a script why.

use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::process::ExitCode;

use inforce_coordinator::RunError;
use inforce_inputs::Problems;
use inforce_proto::TaskError;
use inforce_reports::ReportError;

/// Why a command stopped.
#[derive(Debug)]
pub struct CliError {
    code: u8,
    message: String,
}

impl CliError {
    /// A mistake in the user's files or flags: exit code 2. If the system failed to read one, another try may
    /// succeed, and the code is 1.
    pub fn input(message: impl Display) -> Self {
        let message = message.to_string();
        Self { code: if tells_of_passing_fault(&message) { 1 } else { 2 }, message }
    }

    /// Any other failure: exit code 1.
    pub fn other(message: impl Display) -> Self {
        Self { code: 1, message: message.to_string() }
    }

    /// The same failure, as one that another try may not meet.
    pub fn passing(self) -> Self {
        Self { code: 1, ..self }
    }

    /// The same failure, with a last line that says what was being done.
    pub fn during(self, work: impl Display) -> Self {
        Self { message: format!("{}\n  during: {work}", self.message.trim_end()), ..self }
    }

    /// Prints the message, led by `error:` unless it brings its own.
    pub fn report(&self) -> ExitCode {
        let message = self.message.trim_end();
        let labelled = |label: &'static str| Some((label, message.strip_prefix(label)?.strip_prefix(": ")?));
        let (label, rest) = labelled("error").or(labelled("warning")).unwrap_or(("error", message));
        crate::terminal::tell(label, rest);
        ExitCode::from(self.code)
    }
}

/// Whether a message quotes an error of the system that is not the user's to mend, such as a stale NFS handle.
///
/// The decoders of Parquet, zip and XML pass such an error on as text, so only the text is common to every path.
fn tells_of_passing_fault(message: &str) -> bool {
    let mut codes =
        message.split("(os error ").skip(1).filter_map(|rest| rest.split_once(')')?.0.parse().ok());
    codes.any(|code| {
        !matches!(
            io::Error::from_raw_os_error(code).kind(),
            ErrorKind::NotFound
                | ErrorKind::PermissionDenied
                | ErrorKind::IsADirectory
                | ErrorKind::NotADirectory
                | ErrorKind::InvalidFilename
                | ErrorKind::InvalidInput
        )
    })
}

impl From<Problems> for CliError {
    fn from(problems: Problems) -> Self {
        Self::input(problems)
    }
}

impl From<RunError> for CliError {
    fn from(error: RunError) -> Self {
        let message =
            error.help().map_or_else(|| error.to_string(), |help| format!("{error}\n  help: {help}"));
        if error.is_mistake() { Self::input(message) } else { Self::other(message) }
    }
}

impl From<TaskError> for CliError {
    fn from(error: TaskError) -> Self {
        match error {
            TaskError::Mistake(message) => Self::input(message),
            TaskError::Passing(message) => Self::other(message),
        }
    }
}

impl From<ReportError> for CliError {
    fn from(error: ReportError) -> Self {
        if error.is_user_mistake() { Self::input(error) } else { Self::other(error) }
    }
}

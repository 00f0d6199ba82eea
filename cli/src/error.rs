//! How a command fails, and the exit code that tells a script why.

use std::fmt::Display;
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
    /// A mistake in the user's files or flags: exit code 2.
    pub fn input(message: impl Display) -> Self {
        Self { code: 2, message: message.to_string() }
    }

    /// Any other failure: exit code 1.
    pub fn other(message: impl Display) -> Self {
        Self { code: 1, message: message.to_string() }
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

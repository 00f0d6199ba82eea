//! How a command fails, and the exit code that tells a script why.

use std::fmt::Display;
use std::io::Write;
use std::process::ExitCode;

/// Why a command stopped.
#[derive(Debug)]
pub struct CliError {
    code: u8,
    message: String,
}

impl CliError {
    /// A mistake in the user's files or flags: exit code 2.
    #[allow(dead_code)]
    pub fn input(message: impl Display) -> Self {
        Self { code: 2, message: message.to_string() }
    }

    /// Any other failure: exit code 1.
    pub fn other(message: impl Display) -> Self {
        Self { code: 1, message: message.to_string() }
    }

    /// Prints the message, led by `error:` unless it brings its own.
    pub fn report(&self) -> ExitCode {
        let message = self.message.trim_end();
        let lead =
            if message.starts_with("error") || message.starts_with("warning") { "" } else { "error: " };
        // With standard error closed there is nowhere left to complain.
        let _ = writeln!(std::io::stderr(), "{lead}{message}");
        ExitCode::from(self.code)
    }
}

//! Standard output, which may be a terminal, a file or a pipe that closes early.

use std::fmt::Display;
use std::io::{ErrorKind, Write};

use crate::error::CliError;

/// Writes to standard output. A reader that has seen enough, such as `head`, is no failure.
pub fn print(text: impl Display) -> Result<(), CliError> {
    let mut out = std::io::BufWriter::new(std::io::stdout().lock());
    match write!(out, "{text}").and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(CliError::other(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

//! Standard output and standard error, either of which may be a terminal, a file or a pipe that closes early.

use std::fmt::Display;
use std::io::{ErrorKind, IsTerminal, Write};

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

/// Writes a JSON value to standard output.
pub fn print_json(json: &serde_json::Value) -> Result<(), CliError> {
    print(format_args!("{json:#}\n"))
}

/// Writes a line to standard error, led by a label such as `warning`. On a terminal the label is coloured,
/// unless `NO_COLOR` is set.
pub fn tell(label: &str, message: impl Display) {
    let mut out = std::io::stderr().lock();
    let coloured = out.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let (on, off) = match label {
        "error" if coloured => ("\x1b[1;31m", "\x1b[0m"),
        "warning" if coloured => ("\x1b[1;33m", "\x1b[0m"),
        _ => ("", ""),
    };
    // With standard error closed there is nowhere left to complain.
    let _ = writeln!(out, "{on}{label}:{off} {message}");
}

/// Tells the user each warning.
pub fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| tell("warning", warning));
}

/// Tells the user each warning, or under `--strict` fails with them.
pub fn warn_unless_strict(warnings: &[String], is_strict: bool) -> Result<(), CliError> {
    if is_strict && !warnings.is_empty() {
        return Err(CliError::input(warnings.join("\nerror: ")));
    }
    warn(warnings);
    Ok(())
}

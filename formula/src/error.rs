//! Mistakes in a product or in a valuation's assumptions.

use std::fmt;

use crate::source::Stretch;

/// One mistake. It displays as place and cause, then the marked line, then the help.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// The place and the cause, on one line.
    pub message: String,
    /// The line of the product with the mistake marked.
    pub snippet: Option<String>,
    /// What to do about it.
    pub help: Option<String>,
    /// The name in [`Settings::assume`](crate::Settings::assume) whose entry is at fault, if any is.
    pub assumption: Option<String>,
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.message)?;
        if let Some(snippet) = &self.snippet {
            write!(out, "\n{snippet}")?;
        }
        if let Some(help) = &self.help {
            write!(out, "\n  help: {help}")?;
        }
        Ok(())
    }
}

/// Every mistake that one pass found; never empty.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
pub struct Errors(pub Vec<Diagnostic>);

/// A mistake, without its place in words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    /// Missing when it lies in the product as a whole.
    pub at: Option<Stretch>,
    /// The cause, and on a second line any help.
    pub message: String,
}

//! Logs on standard error: lines for people, or JSON for a collector.

use std::io::{IsTerminal, Stderr, Write};
use std::sync::OnceLock;

use clap::ValueEnum;
use tracing::Level;

static FORMAT: OnceLock<Format> = OnceLock::new();
static PROGRESS: OnceLock<bool> = OnceLock::new();

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
}

#[derive(Clone, Copy, ValueEnum)]
enum Detail {
    Error,
    Warn,
    Info,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Logs")]
pub struct LogArgs {
    /// The form of log lines on standard error
    #[arg(long, value_name = "FORMAT", env = "INFORCE_LOG_FORMAT", value_enum, default_value_t)]
    log_format: Format,
    /// The least that is logged [default: info on a cluster, otherwise warn]
    #[arg(long, value_name = "LEVEL", env = "INFORCE_LOG_LEVEL")]
    log_level: Option<Detail>,
    /// Tell the progress of a run in lines, in place of the bar
    #[arg(long)]
    progress: bool,
}

impl LogArgs {
    pub fn start(&self, on_a_cluster: bool) {
        let level = match self.log_level.unwrap_or(if on_a_cluster { Detail::Info } else { Detail::Warn }) {
            Detail::Error => Level::ERROR,
            Detail::Warn => Level::WARN,
            Detail::Info => Level::INFO,
        };
        PROGRESS.get_or_init(|| self.progress);
        let logger =
            tracing_subscriber::fmt().with_max_level(level).with_target(false).log_internal_errors(false);
        match FORMAT.get_or_init(|| self.log_format) {
            Format::Json => logger.json().flatten_event(true).with_writer(std::io::stderr).init(),
            Format::Text => logger.with_writer(over_the_progress_bar).init(),
        }
    }
}

/// The value of `--log-format` that makes another process log as this one does.
pub fn format_name() -> &'static str {
    if FORMAT.get() == Some(&Format::Json) { "json" } else { "text" }
}

/// Whether `--progress` was given.
pub fn wants_progress() -> bool {
    PROGRESS.get() == Some(&true)
}

/// Clears the line first. The bar draws itself again below.
fn over_the_progress_bar() -> Stderr {
    let mut stderr = std::io::stderr();
    if stderr.is_terminal() {
        let _ = stderr.write_all(b"\r\x1b[K");
    }
    stderr
}

//! The `inforce` command: parses the arguments and hands them to one subcommand.

mod completions;
mod error;
mod terminal;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::error::CliError;

/// A valuation engine for life insurers.
#[derive(Parser)]
#[command(name = "inforce", version, propagate_version = true)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

/// Each subcommand is a file with its `Args` and a function `execute`.
#[derive(Subcommand)]
enum Command {
    /// Print a shell's completion script
    Completions(completions::Args),
}

fn execute(cli: Cli) -> Result<(), CliError> {
    match cli.command {
        Command::Completions(args) => completions::execute(&args),
    }
}

fn main() -> ExitCode {
    match execute(Cli::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => error.report(),
    }
}

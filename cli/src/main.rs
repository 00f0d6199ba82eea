//! The `inforce` command: parses the arguments and hands them to one subcommand.

mod calibrate;
mod check;
mod cluster;
mod completions;
mod diff;
mod error;
mod explain;
mod inspect;
mod logging;
mod lsp;
mod memory;
mod merge;
mod new;
mod prepare;
mod profile;
mod progress;
mod report;
mod run;
mod scenarios;
mod seek;
mod status;
mod storage;
mod terminal;
mod verify;
mod worker;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use inforce_math::VectorPath;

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
    /// Value a book, print the results and write them as Parquet tables and a report
    Run(Box<run::Args>),
    /// Report every problem in a valuation's inputs, how each file was understood, and the control totals
    Check(check::Args),
    /// Show how a data file is understood, or print it as clean CSV
    Inspect(inspect::Args),
    /// Start a valuation of your own from an example
    New(new::Args),
    /// Show every quantity of one policy by step, or how one value came about
    Explain(explain::Args),
    /// Show where a valuation's time goes, by formula and line, and why
    Profile(profile::Args),
    /// Check a run's inputs and outputs against its manifest, and recompute a sample
    Verify(verify::Args),
    /// Run tasks for a coordinator
    Worker(worker::Args),
    /// Write a run's results from the shards that `run --shard` left
    Merge(run::RunArgs),
    /// Show how far a run has come
    Status(status::Args),
    /// Write a valuation's scenarios as Parquet, and test them for market consistency
    Scenarios(scenarios::Args),
    /// Fit a rate or equity model to market quotes or to a rate history
    Calibrate(calibrate::Args),
    /// Print the JSON Schema of a valuation file
    Schema,
    /// Rebuild a run's report from its tables, or export them for spreadsheets
    Report(report::Args),
    /// Compare two runs: inputs, figures and the policies that moved most
    Diff(diff::Args),
    /// Serve an editor: mistakes as one types, definitions, hover and completion
    Lsp(lsp::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
}

fn execute(cli: Cli) -> Result<(), CliError> {
    VectorPath::from_environment().map_err(CliError::input)?;
    let _copies = storage::Copies::start();
    match cli.command {
        Command::Run(args) => run::execute(&args),
        Command::Check(args) => check::execute(&args),
        Command::Inspect(args) => inspect::execute(&args),
        Command::New(args) => new::execute(&args),
        Command::Explain(args) => explain::execute(args),
        Command::Profile(args) => profile::execute(&args),
        Command::Verify(args) => verify::execute(&args),
        Command::Worker(args) => worker::execute(&args),
        Command::Merge(args) => merge::execute(&args),
        Command::Status(args) => status::execute(&args),
        Command::Scenarios(args) => scenarios::execute(&args),
        Command::Calibrate(args) => calibrate::execute(&args),
        Command::Schema => terminal::print_json(&inforce_inputs::valuation_schema()),
        Command::Report(args) => report::execute(&args),
        Command::Diff(args) => diff::execute(&args),
        Command::Lsp(args) => lsp::execute(&args),
        Command::Completions(args) => completions::execute(&args),
    }
}

fn main() -> ExitCode {
    match execute(Cli::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if storage::met_passing_fault() => error.passing().report(),
        Err(error) => error.report(),
    }
}

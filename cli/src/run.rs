//! `inforce run`: loads a valuation, gets its tasks done, and writes the results.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use inforce_coordinator::{Journal, run_local};
use inforce_reports::Results;

use crate::error::CliError;
use crate::prepare::{Prepared, ThreadArgs, ValuationArgs};
use crate::progress::ProgressBar;
use crate::terminal;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    valuation: ValuationArgs,
    /// The folder for the results
    #[arg(long, value_name = "DIR", default_value = "results")]
    out: PathBuf,
    #[command(flatten)]
    threads: ThreadArgs,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

pub fn execute(args: &Args) -> Result<(), CliError> {
    let start = Instant::now();
    let threads = args.threads.apply()?;
    let prepared = args.valuation.prepare()?;
    let results = value(&prepared, &args.out, threads, start.elapsed())?;
    show(&results, &args.out, args.json)
}

/// Runs every task that the folder's journal lacks, and writes the results there.
pub fn value(
    prepared: &Prepared,
    out: &Path,
    threads: usize,
    loading: Duration,
) -> Result<Results, CliError> {
    let start = Instant::now();
    let journal = Journal::open(out, prepared.fingerprint.0, prepared.plan.task_count())?;
    let bar = ProgressBar::new(&prepared.plan);
    let outcome = run_local(&journal, &prepared.runner()?, threads, &|progress| bar.update(progress));
    drop(bar);
    if let Err(error) = outcome {
        if error.is_mistake() {
            journal.discard();
        }
        return Err(error.into());
    }
    let read = |task| journal.read(task).map_err(|error| error.to_string());
    let results =
        prepared.finished(&read).write(out, &[("input", loading), ("projection", start.elapsed())])?;
    journal.discard();
    Ok(results)
}

/// Prints a run's results and warnings.
pub fn show(results: &Results, out: &Path, json: bool) -> Result<(), CliError> {
    if json {
        terminal::print_json(&results.to_json())?;
    } else {
        let report = out.join("report.html");
        terminal::print(format_args!(
            "{}\n\nThe tables are in {}, and the report is {}\n",
            results.to_string().trim_end(),
            out.display(),
            report.display()
        ))?;
    }
    terminal::warn(results.warnings());
    Ok(())
}

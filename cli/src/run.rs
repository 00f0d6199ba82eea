//! `inforce run`: loads a valuation, gets its tasks done, and writes the results.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use inforce_coordinator::{Journal, Progress, RunError, Shard, run_local};
use inforce_inputs::Loader;
use inforce_reports::{ReportError, Results};

use crate::cluster::ClusterArgs;
use crate::error::CliError;
use crate::logging::LogArgs;
use crate::prepare::{Prepared, ThreadArgs, ValuationArgs, dated_out};
use crate::progress::ProgressBar;
use crate::storage::Out;
use crate::terminal;

/// The flags that `run` and `merge` share.
#[derive(clap::Args)]
pub struct RunArgs {
    #[command(flatten)]
    pub valuation: ValuationArgs,
    /// The folder or s3:// URL for the results; {date} in it is the valuation date
    #[arg(long, value_name = "DIR", default_value = "results")]
    out: PathBuf,
    #[command(flatten)]
    pub threads: ThreadArgs,
    /// Print the results as JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub log: LogArgs,
}

impl RunArgs {
    /// Opens the valuation file, whose date may be part of the folder for the results.
    pub fn open(&self) -> Result<(Loader, Out), CliError> {
        let loader = self.valuation.open()?;
        let out = Out::new(&dated_out(&self.out, &loader)?);
        Ok((loader, out))
    }
}

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    cluster: ClusterArgs,
}

pub fn execute(Args { run: args, cluster }: &Args) -> Result<(), CliError> {
    let start = Instant::now();
    args.log.start(cluster.is_open());
    let threads = args.threads.apply()?;
    let (loader, out) = args.open()?;
    let coordinator = cluster.coordinator(&out.folder, args.threads.threads)?;
    let prepared = Prepared::load(loader)?;
    let results = match (cluster.shard, coordinator) {
        (Some(shard), _) => return run_shard(&prepared, &out, shard, threads),
        (None, Some(coordinator)) => value_with(&prepared, &out, start.elapsed(), |journal, progress| {
            coordinator.fill(&prepared, journal, progress)
        })?,
        (None, None) => value(&prepared, &out, threads, start.elapsed())?,
    };
    show(&results, &out, args)
}

fn run_shard(prepared: &Prepared, out: &Out, shard: Shard, threads: usize) -> Result<(), CliError> {
    let (runner, bar) = (prepared.runner()?, ProgressBar::new(&prepared.plan));
    let (fingerprint, tasks) = (prepared.fingerprint.0, prepared.plan.task_count());
    out.check(&prepared.provenance)?;
    let path =
        shard.run(&out.folder, fingerprint, tasks, &runner, threads, &|progress| bar.update(progress))?;
    drop(bar);
    out.publish_shard(&path)?;
    let path = Path::new(&out.to_string()).join(path.strip_prefix(&out.folder).unwrap_or(&path));
    terminal::print(format_args!(
        "Shard {shard} is in {}. When all are done, run `inforce merge`\n",
        path.display()
    ))
}

/// Runs every task that the folder's journal lacks on this machine's threads, and writes the results there.
pub fn value(prepared: &Prepared, out: &Out, threads: usize, loading: Duration) -> Result<Results, CliError> {
    let runner = prepared.runner()?;
    value_with(prepared, out, loading, move |journal, progress| {
        run_local(journal, &runner, threads, progress)
    })
}

/// Has `fill` complete the folder's journal, and writes the results there.
pub fn value_with(
    prepared: &Prepared,
    out: &Out,
    loading: Duration,
    fill: impl FnOnce(&Journal, &(dyn Fn(Progress) + Sync)) -> Result<(), RunError>,
) -> Result<Results, CliError> {
    if let Some(shortage) = crate::memory::shortage(&prepared.valuation) {
        return Err(CliError::input(shortage));
    }
    out.check(&prepared.provenance)?;
    let start = Instant::now();
    let journal = Journal::open(&out.folder, prepared.fingerprint.0, prepared.plan.task_count())?;
    let bar = ProgressBar::new(&prepared.plan);
    let outcome = fill(&journal, &|progress| bar.update(progress));
    drop(bar);
    if let Err(error) = outcome {
        if matches!(error, RunError::Mistake(_)) {
            journal.discard();
        }
        return Err(error.into());
    }
    let read = |task| journal.read(task).map_err(|error| error.to_string());
    let results =
        prepared.finished(&read).write(&out.folder, &[("input", loading), ("projection", start.elapsed())]);
    if let Ok(results) = &results {
        out.publish(results.manifest())?;
    }
    // A mistake in a regime is mended by an edit, after which these results no longer serve.
    if matches!(results, Ok(_) | Err(ReportError::Rules(_))) {
        journal.discard();
    }
    let results = results?;
    out.tidy();
    Ok(results)
}

/// Prints a run's results and warnings.
pub fn show(results: &Results, out: &Out, args: &RunArgs) -> Result<(), CliError> {
    let out = PathBuf::from(out.to_string());
    if args.json {
        let mut json = results.to_json();
        if out != args.out {
            json["out"] = out.to_string_lossy().into();
        }
        terminal::print_json(&json)?;
    } else {
        let report = out.join("report.html");
        terminal::print(format_args!(
            "{}\n\nThe tables are in {}, and the report is {}\n",
            results.to_string().trim_end(),
            out.display(),
            report.display()
        ))?;
    }
    terminal::warn_unless_strict(results.warnings(), args.valuation.strict)
}

//! From the arguments that name a valuation to a run that is ready: loaded, its goals met, and planned.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use inforce_common::{BlobId, Blobs, Plan, Provenance, Valuation};
use inforce_inputs::{Edits, Loaded, Loader, Overrides, Problem, Problems, remote, with_date};
use inforce_proto::{Runner, TaskError};
use inforce_reports::Run;
use inforce_worker::TaskRunner;
use rayon::prelude::*;

use crate::error::CliError;
use crate::seek;

/// A valuation file, and the settings that take the place of its own.
#[derive(clap::Args)]
pub struct ValuationArgs {
    /// The valuation file, or the folder that holds a valuation.toml
    #[arg(default_value = "valuation.toml")]
    pub valuation: PathBuf,
    /// The number of scenarios, in place of the file's
    #[arg(long, value_name = "N")]
    pub scenarios: Option<NonZeroUsize>,
    /// The seed of the scenarios, in place of the file's
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Make every warning an error
    #[arg(long)]
    pub strict: bool,
    #[command(flatten)]
    pub edits: EditArgs,
}

/// Changes to the valuation file for this command alone.
#[derive(Clone, clap::Args)]
pub struct EditArgs {
    /// The valuation date: 2024-12-31, today, or latest, which is the last in the curve's file
    #[arg(long, value_name = "DATE")]
    date: Option<String>,
    /// Change a key of the file, as in scenarios.rates.volatility=0.012 or segment.NAME.assets=1e6; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Value only these segments
    #[arg(long, value_name = "NAME,...")]
    segments: Vec<String>,
    /// Value only these variants, with the base and any that they build on
    #[arg(long, value_name = "NAME,...")]
    variants: Vec<String>,
    /// Value only these shocks, with the base and those for durations
    #[arg(long, value_name = "NAME,...")]
    shocks: Vec<String>,
}

impl From<Edits> for EditArgs {
    fn from(Edits { date, set, segments, variants, shocks }: Edits) -> Self {
        Self { date, set, segments, variants, shocks }
    }
}

impl From<EditArgs> for Edits {
    fn from(EditArgs { date, set, segments, variants, shocks }: EditArgs) -> Self {
        Self { date, set, segments, variants, shocks }
    }
}

/// The valuation file that a path names: itself, or the one in that folder.
pub fn valuation_file(path: &Path) -> PathBuf {
    let is_folder = remote::url(path).map_or(path.is_dir(), |url| !url.ends_with(".toml"));
    if is_folder { remote::join(path, "valuation.toml") } else { path.to_owned() }
}

/// The path that `--out` gives, with the valuation date in it.
pub fn dated_out(out: &Path, loader: &Loader) -> Result<PathBuf, CliError> {
    let Some(text) = out.to_str() else { return Ok(out.to_owned()) };
    let refuse = |cause: String| CliError::input(format!("--out {text}: {cause}"));
    // Any other URL would become a local folder with a colon in its name. One letter is a drive on Windows.
    let is_scheme = |word: &str| word.len() > 1 && word.chars().all(|each| each.is_ascii_alphanumeric());
    if text.split_once("://").is_some_and(|(scheme, _)| is_scheme(scheme) && scheme != "s3") {
        return Err(refuse("the only URLs that results can go to start with s3://".to_owned()));
    }
    with_date(text, loader.date()).map(PathBuf::from).map_err(refuse)
}

impl ValuationArgs {
    /// Reads the valuation file alone.
    pub fn open(&self) -> Result<Loader, Problems> {
        let file = valuation_file(&self.valuation);
        if remote::local(&file).is_ok_and(|file| !file.exists()) {
            let mut problems = Problems::default();
            let problem = Problem::error(file.to_string_lossy(), "there is no such file");
            problems.push(problem.help("name a valuation file, or make one with `inforce new`"));
            return Err(problems);
        }
        let overrides = Overrides { scenarios: self.scenarios.map(usize::from), seed: self.seed };
        Ok(Loader::open_edited(&file, overrides, &self.edits.clone().into())?.strict(self.strict))
    }

    /// Reads every input and meets every goal.
    pub fn prepare(&self) -> Result<Prepared, CliError> {
        Prepared::load(self.open()?)
    }
}

/// How much of this machine to use.
#[derive(clap::Args)]
pub struct ThreadArgs {
    /// The number of threads [default: one for each core, or each that Slurm granted]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
}

/// The cores that Slurm granted this job. It does not always confine a job to them.
fn slurm_cores() -> Option<usize> {
    let cores = |name| std::env::var(name).ok()?.parse().ok().filter(|cores| (1..=4096).contains(cores));
    cores("SLURM_CPUS_PER_TASK").or_else(|| cores("SLURM_CPUS_ON_NODE"))
}

/// The threads that this process may use when no flag says.
pub fn available_threads() -> usize {
    slurm_cores().unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
}

impl ThreadArgs {
    pub fn count(&self) -> usize {
        self.threads.map_or_else(available_threads, usize::from)
    }

    /// Holds reading and writing to this many threads too, and gives the number.
    pub fn apply(&self) -> Result<usize, CliError> {
        let Some(threads) = self.threads.map(usize::from).or_else(slurm_cores) else {
            return Ok(available_threads());
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
        pool.map(|()| threads).map_err(|error| CliError::other(format!("cannot start threads: {error}")))
    }
}

/// A valuation with its tasks laid out.
pub struct Prepared {
    pub valuation: Valuation,
    pub blobs: Arc<Blobs>,
    pub provenance: Provenance,
    pub plan: Plan,
    pub root: Vec<u8>,
    pub fingerprint: BlobId,
}

impl Prepared {
    /// Reads the rest of an opened valuation, and meets every goal.
    pub fn load(mut loader: Loader) -> Result<Self, CliError> {
        seek::meet_goals(&mut loader)?;
        Ok(Self::new(loader.finish()?))
    }

    pub fn new(Loaded { valuation, blobs, provenance }: Loaded) -> Self {
        let (plan, root) = (Plan::new(&valuation), valuation.to_root());
        Self {
            fingerprint: Valuation::fingerprint(&root),
            valuation,
            blobs: Arc::new(blobs),
            provenance,
            plan,
            root,
        }
    }

    /// Runs tasks in this process.
    pub fn runner(&self) -> Result<TaskRunner, CliError> {
        Ok(TaskRunner::new(&self.root, self.blobs.clone())?)
    }

    /// The results of some tasks, kept in memory.
    pub fn run_tasks(&self, tasks: Vec<usize>) -> Result<Vec<Vec<u8>>, CliError> {
        let runner = self.runner()?;
        let results: Vec<_> = tasks.into_par_iter().map(|task| runner.run(task)).collect();
        Ok(results.into_iter().collect::<Result<_, TaskError>>()?)
    }

    /// The finished run, whose results `read` gives by task.
    pub fn finished<'a>(&'a self, read: &'a (dyn Fn(usize) -> Result<Vec<u8>, String> + Sync)) -> Run<'a> {
        Run {
            valuation: &self.valuation,
            plan: &self.plan,
            blobs: &self.blobs,
            provenance: &self.provenance,
            read,
        }
    }
}

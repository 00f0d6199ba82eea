//! The flags that spread `inforce run` over processes and machines, and the coordinator that they start.

pub mod access;
mod children;
pub mod signals;
mod slurm;
mod watch;

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::time::Duration;

use inforce_common::{ENGINE_VERSION, Partial, decode};
use inforce_coordinator::{
    Certificates, Journal, Listen, Progress, RunError, Server, Shard, Timeouts, Workload, join_file,
};

use crate::error::CliError;
use crate::prepare::Prepared;
use children::Children;
use slurm::SlurmJob;

const GIVE_UP: Duration = Duration::from_secs(600);
/// A queue may hold a job for hours. A job that has left the queue is noticed sooner.
const GIVE_UP_ON_SLURM: Duration = Duration::from_secs(12 * 3600);

#[derive(clap::Args)]
#[command(next_help_heading = "Cluster")]
#[command(group = clap::ArgGroup::new("coordinator").multiple(true).args(["workers", "listen", "slurm"]))]
pub struct ClusterArgs {
    /// Start N worker processes on this machine, each with --threads threads
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    workers: Option<u16>,
    /// Take workers on this address, such as 0.0.0.0:7070
    #[arg(long, value_name = "ADDR", value_parser = address)]
    listen: Option<SocketAddr>,
    /// Submit N workers to Slurm, each with --threads cores, and cancel them at the end
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    slurm: Option<u32>,
    /// An option for sbatch, such as --sbatch=--partition=short; may be repeated
    #[arg(long, value_name = "OPTION", requires = "slurm", allow_hyphen_values = true)]
    sbatch: Vec<String>,
    /// Run share I of N, counted from 0 or 1, for `inforce merge` to finish
    #[arg(long, value_name = "I/N", conflicts_with_all = ["coordinator", "json"])]
    pub shard: Option<Shard>,
    /// The host that workers should dial [default: the address listened on, or this machine's name]
    #[arg(long, value_name = "HOST", requires = "coordinator")]
    advertise: Option<String>,
    /// Where to write the file that workers join with [default: OUT/.inforce/join.json]
    #[arg(long, value_name = "FILE", requires = "coordinator")]
    join_file: Option<PathBuf>,
    /// A file that holds the run's secret [default: $INFORCE_SECRET, or a random one]
    #[arg(long, value_name = "FILE", requires = "coordinator")]
    secret_file: Option<PathBuf>,
    /// Use TLS on loopback too
    #[arg(long, requires = "coordinator")]
    tls: bool,
    /// Your own certificate chain for the coordinator, as PEM
    #[arg(long, value_name = "FILE", requires_all = ["coordinator", "tls_key", "tls_ca"])]
    tls_cert: Option<PathBuf>,
    /// Its private key
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// The certificate of the authority that signed it
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_ca: Option<PathBuf>,
    /// Take a worker for lost after this much silence
    #[arg(long, value_name = "SECONDS", default_value = "20", value_parser = seconds)]
    worker_timeout: Duration,
    /// Fail after this long with no workers [default: 600, or 43200 with --slurm]
    #[arg(long, value_name = "SECONDS", requires = "coordinator", value_parser = seconds)]
    give_up_after: Option<Duration>,
}

/// A coordinator whose flags and files have been checked.
pub struct Coordinator<'a> {
    args: &'a ClusterArgs,
    listen: Listen,
    out: &'a Path,
    /// For each worker that it starts, if the user chose.
    threads: Option<u16>,
}

impl ClusterArgs {
    /// Whether workers that this process did not start, or that run elsewhere, are expected.
    pub fn is_open(&self) -> bool {
        self.listen.is_some() || self.slurm.is_some()
    }

    /// The coordinator that the flags ask for, if any.
    pub fn coordinator<'a>(
        &'a self,
        out: &'a Path,
        threads: Option<u16>,
    ) -> Result<Option<Coordinator<'a>>, CliError> {
        if !self.is_open() && self.workers.is_none() {
            return Ok(None);
        }
        let mut listen = Listen::loopback(self.join_file.clone().unwrap_or_else(|| join_file(out)));
        let everywhere = self.slurm.map(|_| SocketAddr::from(([0; 4], 0)));
        listen.address = self.listen.or(everywhere).unwrap_or(listen.address);
        listen.advertise = self.advertise.clone();
        listen.secret = access::given_secret(self.secret_file.as_deref())?;
        listen.always_tls = self.tls;
        if let (Some(chain), Some(key), Some(authority)) = (&self.tls_cert, &self.tls_key, &self.tls_ca) {
            let (chain, authority) =
                (access::read_certificates(chain)?, access::read_certificates(authority)?);
            listen.certificates = Some(Certificates { chain, key: access::read(key)?, authority });
        }
        Ok(Some(Coordinator { args: self, listen, out, threads }))
    }
}

impl Coordinator<'_> {
    /// Has workers run every task that `journal` lacks.
    pub fn fill(
        &self,
        prepared: &Prepared,
        journal: &Journal,
        progress: &dyn Fn(Progress),
    ) -> Result<(), RunError> {
        if journal.missing().is_empty() {
            return Ok(());
        }
        let args = self.args;
        let workload = Workload {
            engine_version: ENGINE_VERSION.into(),
            root: prepared.root.clone().into(),
            blobs: prepared.blobs.clone(),
            check_result: |bytes| decode::<Partial>(bytes).map(drop).map_err(|error| error.to_string()),
        };
        let give_up =
            args.give_up_after.unwrap_or(if args.slurm.is_some() { GIVE_UP_ON_SLURM } else { GIVE_UP });
        let timeouts = Timeouts { silence: args.worker_timeout, give_up };
        let server = Server::start(journal, workload, &self.listen, timeouts)?;
        let stopper = server.stopper();
        signals::on_stop(move || stopper.stop("interrupted".into()))?;
        tracing::info!(
            url = server.access().url,
            tasks = prepared.plan.task_count(),
            "listening; add workers with: inforce worker --join {}",
            self.listen.join_file.display()
        );
        let _children = args.workers.map(|count| Children::start(self, count, &server)).transpose()?;
        let _job = args.slurm.map(|count| SlurmJob::submit(self, count, &server)).transpose()?;
        server.run(journal, progress)
    }
}

/// This program, for starting workers.
fn own_program() -> Result<PathBuf, RunError> {
    std::env::current_exe().map_err(RunError::system("find this program's file"))
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let address = text.to_socket_addrs().ok().and_then(|mut addresses| addresses.next());
    address.ok_or_else(|| "write HOST:PORT, such as 0.0.0.0:7070 for every network, or 127.0.0.1:7070".into())
}

/// Parses a flag that gives a time to wait.
pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|seconds| (0.1..=1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or_else(|| "write a number of seconds, 0.1 or more".into())
}

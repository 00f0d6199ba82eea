//! `inforce worker`: runs tasks for a coordinator.

use std::sync::Arc;
use std::time::Duration;

use inforce_common::ENGINE_VERSION;
use inforce_worker::{TaskRunner, Worker, WorkerError};

use crate::cluster::access::AccessArgs;
use crate::cluster::{seconds, signals};
use crate::error::CliError;
use crate::logging::LogArgs;
use crate::prepare::ThreadArgs;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    access: AccessArgs,
    #[command(flatten)]
    threads: ThreadArgs,
    /// The worker's name in logs and status [default: HOST/PID]
    #[arg(long)]
    name: Option<String>,
    /// Exit after this long without reaching the coordinator
    #[arg(long, value_name = "SECONDS", default_value = "600", value_parser = seconds)]
    give_up_after: Duration,
    /// Stop when standard input closes, which ties a worker to the process that started it
    #[arg(long, hide = true)]
    until_stdin_closes: bool,
    #[command(flatten)]
    log: LogArgs,
}

pub fn execute(args: &Args) -> Result<(), CliError> {
    args.log.start(true);
    let unnamed = || CliError::input("name the coordinator with --join FILE or --connect URL");
    let own_name = || format!("{}/{}", inforce_proto::host_name(), std::process::id());
    let worker = Worker {
        name: args.name.clone().unwrap_or_else(own_name),
        engine_version: ENGINE_VERSION.into(),
        threads: args.threads.count(),
        give_up: args.give_up_after,
        access: args.access.source()?.ok_or_else(unnamed)?,
        open_runner: Arc::new(|root, blobs| Ok(Arc::new(TaskRunner::new(root, blobs)?))),
    };
    let (stop, stopped) = tokio::sync::watch::channel(false);
    if args.until_stdin_closes {
        let stop = stop.clone();
        std::thread::spawn(move || {
            let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
            stop.send_replace(true);
        });
    }
    signals::on_stop(move || !stop.send_replace(true))?;
    let runtime = signals::runtime()?;
    let outcome = runtime.block_on(worker.serve(stopped));
    // A name lookup that hangs must not hold up the exit.
    runtime.shutdown_background();
    outcome.map_err(|error| match error {
        WorkerError::Access(error) => error.into(),
        WorkerError::Refused(_) => CliError::input(error),
        WorkerError::GaveUp { .. } | WorkerError::Threads(_) => CliError::other(error),
    })
}

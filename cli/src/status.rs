//! `inforce status`: how far a run has come, from its coordinator or from its folder.

use std::path::PathBuf;
use std::time::Duration;

use indicatif::HumanDuration;
use inforce_coordinator::{Survey, join_file, prometheus_text};
use inforce_proto::v1::{RunStatus, StatusRequest};
use inforce_proto::{Access, explain};
use serde_json::json;

use crate::cluster::access::AccessArgs;
use crate::cluster::signals;
use crate::error::CliError;
use crate::storage::Out;
use crate::terminal;

const ANSWER_LIMIT: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
pub struct Args {
    /// The run's output folder
    #[arg(default_value = "results", conflicts_with_all = ["join", "connect"])]
    folder: PathBuf,
    #[command(flatten)]
    access: AccessArgs,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Print the coordinator's metrics in Prometheus's text format
    #[arg(long, conflicts_with = "json")]
    metrics: bool,
}

pub fn execute(args: &Args) -> Result<(), CliError> {
    let out = Out::new(&args.folder);
    let status = match args.access.source()? {
        Some(source) => ask(&source()?)?,
        None => match Access::read(&join_file(&out.folder))
            .map_err(CliError::from)
            .and_then(|access| ask(&access))
        {
            Ok(status) => status,
            Err(error) if args.metrics => return Err(error),
            Err(_) => return show_folder(&out, args.json),
        },
    };
    if args.json {
        let mut json = json!(status);
        json["state"] = "running".into();
        return terminal::print_json(&json);
    }
    terminal::print(if args.metrics { prometheus_text(&status) } else { describe(&status) })
}

fn ask(access: &Access) -> Result<RunStatus, CliError> {
    let call = async {
        let reply = access.connect().await?.status(StatusRequest {}).await;
        reply.map(|reply| reply.into_inner()).map_err(|status| match status.code() {
            tonic::Code::Unauthenticated => CliError::input(format!("{}: {}", access.url, status.message())),
            _ => CliError::other(format!("{}: {}", access.url, explain(&status))),
        })
    };
    let answer = signals::runtime()?.block_on(async { tokio::time::timeout(ANSWER_LIMIT, call).await });
    answer.map_err(|_| CliError::other(format!("{} does not answer", access.url)))?
}

fn describe(status: &RunStatus) -> String {
    let RunStatus { tasks, done, workers_lost, retries, stragglers, refusals, .. } = *status;
    let mut text = format!("running: {done} of {tasks} tasks done");
    let left = status.elapsed_seconds * tasks.saturating_sub(done) as f64
        / done.saturating_sub(status.resumed) as f64;
    text.extend(
        Duration::try_from_secs_f64(left).map(|left| format!(", about {} left", HumanDuration(left))),
    );
    text += &format!(
        "\n{} workers, {workers_lost} lost; {retries} retries, {stragglers} stragglers, {refusals} refusals\n",
        status.workers.len()
    );
    if let Some(width) = status.workers.iter().map(|worker| worker.name.chars().count().max(6)).max() {
        text += &format!("\n{:width$}  threads  leased     done\n", "worker");
        for worker in &status.workers {
            text += &format!(
                "{:width$}  {:7}  {:6}  {:7}\n",
                worker.name, worker.threads, worker.held, worker.done
            );
        }
    }
    text
}

fn show_folder(out: &Out, as_json: bool) -> Result<(), CliError> {
    let (json, text) = match Survey::of(&out.folder)? {
        Some(Survey { running, done, tasks }) => {
            let state = if running { "running" } else { "unfinished" };
            let advice = if running {
                ""
            } else {
                "; the same `inforce run` resumes it, and `inforce merge` joins shards"
            };
            let json = json!({ "state": state, "tasks": tasks, "done": done });
            (json, format!("{state}: {done} of {tasks} tasks done{advice}\n"))
        }
        None if out.has_finished_run()? => (json!({ "state": "finished" }), "finished\n".into()),
        None => return Err(CliError::input(format!("{out} holds no run"))),
    };
    if as_json { terminal::print_json(&json) } else { terminal::print(text) }
}

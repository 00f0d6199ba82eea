//! `--slurm N`: a job array of workers, submitted at the start of a run and cancelled at its end.

use std::path::{Path, PathBuf, absolute};
use std::process::{Command, Stdio};
use std::time::Duration;

use inforce_coordinator::{RunError, Server, state_folder};

use super::access::SECRET_VARIABLE;
use super::watch::Watch;
use super::{Coordinator, own_program};
use crate::logging;

const JOB_NAME: &str = "inforce-worker";
/// Slurm's controller serves a whole site, so it is asked seldom.
const QUEUE_INTERVAL: Duration = Duration::from_secs(15);

/// Dropping it cancels the job.
pub struct SlurmJob {
    id: String,
    /// The file that holds the id, from which a resumed run cancels the job of one that was killed.
    record: PathBuf,
    _watch: Watch,
}

impl SlurmJob {
    pub fn submit(coordinator: &Coordinator, count: u32, server: &Server) -> Result<Self, RunError> {
        let state = state_folder(coordinator.out);
        let record = state.join("slurm-job");
        if let Some(id) = std::fs::read_to_string(&record).ok().filter(|id| id.parse::<u64>().is_ok()) {
            // Slurm uses ids again, so the name must match too.
            let _ = output(Command::new("scancel").args(["--name", JOB_NAME, &id]));
        }
        let worker = format!(
            "exec {} worker --join {} --log-format {}",
            quoted(&own_program()?)?,
            quoted(&coordinator.listen.join_file)?,
            logging::format_name()
        );
        let logs = whole_path(&state)?.replace('%', "%%");
        let mut sbatch = Command::new("sbatch");
        sbatch.args(["--parsable", "--requeue", "--open-mode=append", "--job-name", JOB_NAME]);
        sbatch.args([format!("--array=1-{count}"), format!("--output={logs}/worker-%a.log")]);
        sbatch.args(coordinator.threads.map(|threads| format!("--cpus-per-task={threads}")));
        sbatch.args(&coordinator.args.sbatch).args(["--wrap", &worker]);
        // Slurm stores a job's environment. And if this process is itself a job, its cores are not the workers'.
        sbatch.env_remove(SECRET_VARIABLE).env_remove("SLURM_CPUS_PER_TASK");
        let reply = output(&mut sbatch).map_err(RunError::system("submit the workers with sbatch"))?;
        let id: String =
            reply.lines().last().unwrap_or("").chars().take_while(char::is_ascii_digit).collect();
        if id.is_empty() {
            return Err(RunError::system("read a job id from sbatch")(format!("it said {reply:?}")));
        }
        tracing::info!(job = id, workers = count, "submitted the workers to Slurm");
        let _ = std::fs::write(&record, &id);
        let job = id.clone();
        let all_ended = move || {
            let queued = output(Command::new("squeue").args(["--noheader", "--jobs", &job]));
            let ended =
                queued.map_or_else(|error| error.contains("Invalid job id"), |queued| queued.is_empty());
            ended.then(|| {
                format!("every worker of Slurm job {job} has ended: see their logs in {}", state.display())
            })
        };
        Ok(Self { id, record, _watch: Watch::start(server.stopper(), QUEUE_INTERVAL, all_ended) })
    }
}

impl Drop for SlurmJob {
    fn drop(&mut self) {
        match output(Command::new("scancel").arg(&self.id)) {
            Ok(_) => drop(std::fs::remove_file(&self.record)),
            Err(cause) => tracing::warn!(job = self.id, cause, "could not cancel the workers' job"),
        }
    }
}

/// What a command printed, or why it failed.
fn output(command: &mut Command) -> Result<String, String> {
    let output = command.stdin(Stdio::null()).output().map_err(|error| error.to_string())?;
    let text = |bytes| String::from_utf8_lossy(bytes).trim().to_owned();
    if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) }
}

fn whole_path(path: &Path) -> Result<String, RunError> {
    let whole = absolute(path).ok().and_then(|path| path.into_os_string().into_string().ok());
    whole.ok_or_else(|| RunError::system(format!("pass {} to Slurm", path.display()))("the path is not text"))
}

/// A path as one word of a shell command.
fn quoted(path: &Path) -> Result<String, RunError> {
    Ok(format!("'{}'", whole_path(path)?.replace('\'', r"'\''")))
}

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

/// What tells a job from every other. Each cluster has its own ids, and uses them again.
#[derive(Clone, Debug, PartialEq)]
struct Identity {
    id: u64,
    cluster: Option<String>,
    name: String,
}

impl Identity {
    /// Reads `ID` or `ID;CLUSTER`, as sbatch prints them, and on a second line any other name than ours.
    fn parse(text: &str) -> Option<Self> {
        let (job, name) = text.split_once('\n').unwrap_or((text, JOB_NAME));
        let (id, cluster) =
            job.split_once(';').map_or((job, None), |(id, cluster)| (id, Some(cluster.into())));
        Some(Self { id: id.parse().ok()?, cluster, name: name.to_owned() })
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.args(self.cluster.iter().map(|cluster| format!("--clusters={cluster}")));
        command
    }

    fn cancel(&self) -> Result<String, String> {
        output(self.command("scancel").args(["--name", &self.name, &self.id.to_string()]))
    }

    fn has_ended(&self) -> bool {
        match output(self.command("squeue").args(["--noheader", "--jobs", &self.id.to_string()])) {
            Ok(queued) => queued.lines().all(|line| line.starts_with("CLUSTER:")),
            Err(error) => error.contains("Invalid job id"),
        }
    }
}

/// The workers' name, which the user's options for sbatch may change.
fn job_name(options: &[String]) -> &str {
    let mut named = options.iter().enumerate().filter_map(|(at, option)| {
        let next = || options.get(at + 1).map(String::as_str);
        let (flag, value) = option.split_once('=').map_or((option.as_str(), None), |(a, b)| (a, Some(b)));
        match option.strip_prefix("-J") {
            Some("") => next(),
            Some(name) => Some(name),
            // Slurm takes the start of a long option for the whole.
            None if flag.starts_with("--j") && "--job-name".starts_with(flag) => value.or_else(next),
            None => None,
        }
    });
    named.next_back().unwrap_or(JOB_NAME)
}

/// Dropping it cancels the job.
pub struct SlurmJob {
    job: Identity,
    /// The file that identifies it, from which a resumed run cancels the job of one that was killed.
    record: PathBuf,
    _watch: Watch,
}

impl SlurmJob {
    pub fn submit(coordinator: &Coordinator, count: u32, server: &Server) -> Result<Self, RunError> {
        let state = state_folder(coordinator.out);
        let record = state.join("slurm-job");
        if let Some(earlier) = std::fs::read_to_string(&record).ok().and_then(|text| Identity::parse(&text)) {
            let _ = earlier.cancel();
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
        let written =
            format!("{}\n{}", reply.lines().last().unwrap_or(""), job_name(&coordinator.args.sbatch));
        let job = Identity::parse(&written)
            .ok_or_else(|| RunError::system("read a job id from sbatch")(format!("it said {reply:?}")))?;
        tracing::info!(
            job = job.id.to_string(),
            cluster = job.cluster,
            workers = count,
            "submitted the workers to Slurm"
        );
        let _ = std::fs::write(&record, written);
        let watched = job.clone();
        let all_ended = move || {
            watched.has_ended().then(|| {
                format!(
                    "every worker of Slurm job {} has ended: see their logs in {}",
                    watched.id,
                    state.display()
                )
            })
        };
        Ok(Self { job, record, _watch: Watch::start(server.stopper(), QUEUE_INTERVAL, all_ended) })
    }
}

impl Drop for SlurmJob {
    fn drop(&mut self) {
        match self.job.cancel() {
            Ok(_) => drop(std::fs::remove_file(&self.record)),
            Err(cause) => {
                tracing::warn!(job = self.job.id.to_string(), cause, "could not cancel the workers' job")
            }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_is_known_by_the_last_name_that_sbatch_was_given() {
        let cases = [
            ("--time=5", JOB_NAME),
            ("--job-name=a=b", "a=b"),
            ("--job-name a --time=5", "a"),
            ("--job=a -Jb", "b"),
            ("-J a", "a"),
        ];
        for (options, name) in cases {
            assert_eq!(job_name(&Vec::from_iter(options.split(' ').map(String::from))), name);
        }
    }

    #[test]
    fn the_record_of_release_0_1_1_is_a_job_of_ours_on_the_local_cluster() {
        assert_eq!(
            Identity::parse("4711"),
            Some(Identity { id: 4711, cluster: None, name: JOB_NAME.into() })
        );
        assert_eq!(Identity::parse("--user=root"), None);
    }
}

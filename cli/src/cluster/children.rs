//! `--workers N`: worker processes on this machine, which never outlive their run.

use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use inforce_coordinator::{RunError, Server};

use super::watch::Watch;
use super::{Coordinator, own_program};
use crate::logging;
use crate::prepare::available_threads;

#[derive(Default)]
pub struct Children {
    processes: Arc<Mutex<Vec<Child>>>,
    _watch: Option<Watch>,
}

fn lock(processes: &Mutex<Vec<Child>>) -> MutexGuard<'_, Vec<Child>> {
    processes.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Children {
    pub fn start(coordinator: &Coordinator, count: u16, server: &Server) -> Result<Self, RunError> {
        let threads =
            coordinator.threads.map_or((available_threads() / usize::from(count)).max(1), usize::from);
        let mut command = Command::new(own_program()?);
        command.args(["worker", "--join"]).arg(&coordinator.listen.join_file);
        command.args(["--connect", server.local_url(), "--threads", &threads.to_string()]);
        command.args(["--log-level", "error", "--log-format", logging::format_name()]);
        // The pipe closes when this process ends, even if it is killed.
        command.arg("--until-stdin-closes").stdin(Stdio::piped()).stdout(Stdio::null());
        let mut children = Self::default();
        for _ in 0..count {
            lock(&children.processes).push(command.spawn().map_err(RunError::system("start a worker"))?);
        }
        let processes = children.processes.clone();
        let all_ended = move || {
            let statuses: Vec<_> = lock(&processes).iter_mut().map(|child| child.try_wait().ok()?).collect();
            let last = statuses.into_iter().collect::<Option<Vec<_>>>()?.pop()?;
            Some(format!("every worker process has ended ({last})"))
        };
        let interval = Duration::from_millis(250);
        children._watch =
            (!coordinator.args.is_open()).then(|| Watch::start(server.stopper(), interval, all_ended));
        Ok(children)
    }
}

impl Drop for Children {
    fn drop(&mut self) {
        let mut processes = lock(&self.processes);
        processes.iter_mut().for_each(|child| drop(child.kill()));
        processes.iter_mut().for_each(|child| drop(child.wait()));
    }
}

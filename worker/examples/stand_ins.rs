//! Stand-in workers for benchmarks/coordinator.py: real clients that answer every task with one real result.
//!
//! Usage: `stand_ins JOIN_FILE WORKERS SECONDS`. The results are wrong for all tasks but one, so the run they
//! serve must be stopped before its end. They serve only a coordinator on loopback, and stop after `SECONDS`.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use inforce_common::{ENGINE_VERSION, Plan, Valuation};
use inforce_proto::{Access, Runner, TaskError};
use inforce_worker::{OpenRunner, TaskRunner, Worker};

/// The threads that each claims to have. They set how many tasks it leases at once.
const THREADS: usize = 2;

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, join_file, workers, seconds] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: stand_ins JOIN_FILE WORKERS SECONDS".into());
    };
    let access = Access::read(join_file.as_ref())?;
    if !access.url.contains("://127.0.0.1:") {
        return Err("the coordinator must listen on 127.0.0.1".into());
    }
    let result = OnceLock::new();
    let open_runner: Arc<OpenRunner> = Arc::new(move |root, blobs| {
        let result: &Result<Vec<u8>, TaskError> = result.get_or_init(|| {
            let valuation =
                Valuation::from_root(root).map_err(|error| TaskError::Passing(error.to_string()))?;
            let plan = Plan::new(&valuation);
            let typical = plan.task_count() / 2;
            let result = TaskRunner::new(root, blobs)?.run(typical)?;
            println!("{{\"result_bytes\": {}}}", result.len());
            Ok(result)
        });
        let result = result.clone();
        Ok(Arc::new(move |_| result.clone()))
    });
    let (_running, stopped) = tokio::sync::watch::channel(false);
    let mut stand_ins = tokio::task::JoinSet::new();
    for number in 0..workers.parse::<u16>()? {
        let (access, stopped) = (access.clone(), stopped.clone());
        let worker = Worker {
            name: format!("stand-in-{number}"),
            engine_version: ENGINE_VERSION.into(),
            threads: THREADS,
            give_up: Duration::from_secs(30),
            access: Box::new(move || Ok(access.clone())),
            open_runner: open_runner.clone(),
        };
        stand_ins.spawn(async move { worker.serve(stopped).await });
    }
    let endings = tokio::time::timeout(Duration::from_secs(seconds.parse()?), stand_ins.join_all()).await?;
    Ok(endings.into_iter().collect::<Result<(), _>>()?)
}

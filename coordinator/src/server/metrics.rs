//! A run's status in Prometheus's text format.

use inforce_proto::v1::RunStatus;

/// The metrics that the coordinator serves at `/metrics`.
pub fn prometheus_text(status: &RunStatus) -> String {
    let threads = status.workers.iter().map(|worker| u64::from(worker.threads)).sum();
    let metrics = [
        ("tasks", "Tasks in the run.", status.tasks),
        ("tasks_done", "Tasks that have a result.", status.done),
        ("tasks_resumed", "Results taken up from the journal.", status.resumed),
        ("tasks_leased", "Tasks running or queued on workers.", status.workers.iter().map(|w| w.held).sum()),
        ("workers", "Connected workers.", status.workers.len() as u64),
        ("worker_threads", "Threads of connected workers.", threads),
        ("elapsed_seconds", "Time since the coordinator started.", status.elapsed_seconds as u64),
        ("workers_lost_total", "Workers that broke off or fell silent.", status.workers_lost),
        ("retries_total", "Passing faults in tasks.", status.retries),
        ("stragglers_total", "Further copies of slow tasks.", status.stragglers),
        ("duplicates_total", "Results for tasks that already had one.", status.duplicates),
        ("refusals_total", "Calls and messages turned away.", status.refusals),
        ("input_bytes_total", "Bytes of input sent to workers.", status.input_bytes),
        ("result_bytes_total", "Bytes of results received.", status.result_bytes),
    ];
    metrics
        .map(|(name, help, value)| {
            let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
            format!("# HELP inforce_{name} {help}\n# TYPE inforce_{name} {kind}\ninforce_{name} {value}\n")
        })
        .concat()
}

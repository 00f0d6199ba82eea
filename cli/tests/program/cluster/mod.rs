//! Real coordinators, workers and shards, and faults dealt to them. Every run must give the reference's bytes.
#![cfg(unix)]

mod access;
mod journal;
mod modes;
mod shards;
mod valve;
mod workers;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::sandbox::Sandbox;
use valve::Valve;

/// Long enough that only a hang meets it.
const PATIENCE: Duration = Duration::from_secs(180);
const JOIN_FILE: &str = "results/.inforce/join.json";

const PRODUCT: &str = "
policy fund: number
horizon = 120
value = prev(value, fund) * growth(max(1%, yield(5) - 1%))
opening = prev(closing, 1)
leavers = if last_step then opening else opening * per_step(5% + max(0, yield(5) - 3%))
closing = opening - leavers
outgo benefits at end = leavers * value
";

const VALUATION: &str = r#"
step = "monthly"
curve = { flat = 0.03 }

[scenarios]
count = 512
seed = 1
rates = { model = "hull-white", mean_reversion = 0.05, volatility = 0.01 }

[[segment]]
name = "savings"
product = "savings.product"
policies = "policies.csv"
assets = "fund"
"#;

/// A book whose sums run over several chunks of policies and several blocks of scenarios.
fn book() -> Sandbox {
    let sandbox = Sandbox::new();
    let rows: String = (1..=600).map(|id| format!("{id},{}.{}\n", 1000 + id * 37 % 991, id % 10)).collect();
    sandbox.write("policies.csv", format!("policy_id,fund\n{rows}"));
    sandbox.write("savings.product", PRODUCT).write("valuation.toml", VALUATION);
    sandbox
}

/// The book's Parquet files from one undisturbed thread.
static REFERENCE: LazyLock<BTreeMap<String, Vec<u8>>> = LazyLock::new(|| {
    let sandbox = book();
    sandbox.succeed(&["run", "--threads", "1"]);
    sandbox.parquet_files("results")
});

#[track_caller]
fn assert_reference_bytes(sandbox: &Sandbox) {
    assert!(sandbox.parquet_files("results") == *REFERENCE, "the Parquet files differ from the reference");
    assert!(!sandbox.path("results/.inforce").exists(), "a finished run left its state behind");
}

#[track_caller]
fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(15));
    }
}

fn status(sandbox: &Sandbox) -> Value {
    serde_json::from_slice(&sandbox.run(&["status", "--json"]).stdout).unwrap_or_default()
}

#[track_caller]
fn wait_for_status(sandbox: &Sandbox, what: &str, condition: impl Fn(&Value) -> bool) -> Value {
    wait_for(what, || Some(status(sandbox)).filter(&condition))
}

fn count(value: &Value) -> u64 {
    value.as_u64().or(value.as_array().map(|items| items.len() as u64)).unwrap_or(0)
}

/// A process in the background, which is killed when this is dropped.
struct Process {
    child: Child,
    log: tempfile::NamedTempFile,
}

impl Process {
    fn start(mut command: Command) -> Self {
        let log = tempfile::NamedTempFile::new().unwrap();
        command.stdout(Stdio::null()).stderr(File::options().append(true).open(&log).unwrap());
        Self { child: command.spawn().unwrap(), log }
    }

    fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    #[track_caller]
    fn wait_for_log(&self, phrase: &str) {
        wait_for(phrase, || self.log().contains(phrase).then_some(()));
    }

    fn signal(&self, name: &str) {
        signal(name, &self.child.id().to_string());
    }

    #[track_caller]
    fn end(&mut self) -> ExitStatus {
        wait_for("a process to end", || self.child.try_wait().unwrap())
    }

    #[track_caller]
    fn assert_exit(&mut self, code: i32) {
        assert_eq!(self.end().code(), Some(code), "{}", self.log());
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("the log of process {}:\n{}", self.child.id(), self.log());
        }
    }
}

fn signal(name: &str, process_id: &str) {
    assert!(Command::new("sh").args(["-c", "kill -s $0 $1", name, process_id]).status().unwrap().success());
}

/// A coordinator that is ready for workers, and its address. Its port is any free one on loopback.
fn coordinator(sandbox: &Sandbox, flags: &[&str]) -> (Process, String) {
    let process = Process::start(sandbox.command(&[&["run", "--listen", "127.0.0.1:0"], flags].concat()));
    process.wait_for_log("listening");
    let url = join_file(sandbox)["url"].as_str().unwrap().to_owned();
    (process, url)
}

fn join_file(sandbox: &Sandbox) -> Value {
    serde_json::from_str(&sandbox.read(JOIN_FILE)).unwrap()
}

fn worker(sandbox: &Sandbox, flags: &[&str]) -> Process {
    Process::start(sandbox.command(&[&["worker", "--threads", "1", "--join", JOIN_FILE], flags].concat()))
}

/// A run that is held part-way, by a shut valve between the coordinator and its workers.
struct Midway {
    sandbox: Sandbox,
    coordinator: Process,
    workers: Vec<Process>,
    valve: Valve,
}

impl Midway {
    fn new(workers: u64, flags: &[&str]) -> Self {
        let sandbox = book();
        let (coordinator, _) = coordinator(&sandbox, flags);
        let valve = Valve::before(sandbox.path(JOIN_FILE));
        let processes = (0..workers).map(|_| worker(&sandbox, &["--connect", &valve.url])).collect();
        wait_for_status(&sandbox, "the workers", |status| count(&status["workers"]) == workers);
        let status = wait_for_status(&sandbox, "the first results", |status| {
            let enough = count(&status["done"]) >= 3;
            valve.allow(if enough { 0 } else { 16 << 10 });
            enough
        });
        assert!(count(&status["done"]) < count(&status["tasks"]) / 2, "{status}");
        Self { sandbox, coordinator, workers: processes, valve }
    }

    /// A new worker finishes the run.
    #[track_caller]
    fn finish_with_a_new_worker(&mut self) {
        let _worker = worker(&self.sandbox, &[]);
        self.coordinator.assert_exit(0);
        assert_reference_bytes(&self.sandbox);
    }
}

//! The secret as a user handles it, and the flags around it.

use std::os::unix::fs::PermissionsExt;

use super::*;

const SECRET: &str = "correct-horse-battery-staple-0123456789";

#[test]
fn only_the_secret_admits_a_worker_and_it_shows_in_no_log_or_output() {
    let sandbox = book();
    sandbox.write("secret", format!("{SECRET}\n")).write("wrong", SECRET.to_uppercase());
    let (mut run, url) = coordinator(&sandbox, &["--secret-file", "secret"]);
    assert_eq!(fs::metadata(sandbox.path(JOIN_FILE)).unwrap().permissions().mode() & 0o777, 0o600);

    sandbox.refuse(&["worker", "--connect", &url], &["secret", "--join"]);
    sandbox
        .refuse(&["worker", "--connect", &url, "--secret-file", "wrong"], &["the secret is not this run's"]);
    sandbox
        .refuse(&["status", "--connect", &url, "--secret-file", "wrong"], &["the secret is not this run's"]);
    let metrics = sandbox.succeed(&["status", "--metrics"]);
    for line in ["inforce_refusals_total 2", "inforce_tasks_done 0", "inforce_input_bytes_total 0"] {
        assert!(metrics.lines().any(|found| found == line), "{metrics}");
    }

    let mut command = sandbox.command(&["worker", "--connect", &url]);
    command.env("INFORCE_SECRET", SECRET);
    let mut worker = Process::start(command);
    run.assert_exit(0);
    worker.assert_exit(0);
    assert_reference_bytes(&sandbox);
    let help = sandbox.command(&["worker", "--help"]).env("INFORCE_SECRET", SECRET).output().unwrap().stdout;
    let outputs =
        fs::read_dir(sandbox.path("results")).unwrap().map(|file| fs::read(file.unwrap().path()).unwrap());
    for bytes in outputs.chain([run.log().into(), worker.log().into(), help]) {
        assert!(!String::from_utf8_lossy(&bytes).contains(SECRET));
    }
}

#[test]
fn bad_cluster_flags_exit_2_and_touch_nothing() {
    let sandbox = book();
    sandbox.write("short", "hunter2").write("future.json", r#"{"format_version": 2}"#);
    let policies = sandbox.read("policies.csv");
    let cases: [(&[&str], &str); 9] = [
        (&["run", "--workers", "0"], "--workers"),
        (&["run", "--listen", "7070"], "HOST:PORT"),
        (&["run", "--shard", "4/3"], "I/N"),
        (&["run", "--shard", "1/3", "--workers", "2"], "cannot be used with"),
        (&["run", "--workers", "1", "--secret-file", "short"], "short: a secret must be at least 32"),
        (&["run", "--workers", "1", "--join-file", "policies.csv"], "policies.csv is not a join file"),
        (&["worker"], "--join FILE or --connect URL"),
        (&["worker", "--join", "future.json"], "format version 2"),
        (&["status"], "results holds no run"),
    ];
    for (arguments, phrase) in cases {
        sandbox.refuse(arguments, &[phrase]);
    }
    assert!(sandbox.read("policies.csv") == policies && !sandbox.path("results").exists());
}

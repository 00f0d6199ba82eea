//! Workers and coordinators that come, go, freeze and die.

use std::os::unix::process::ExitStatusExt;

use super::*;

/// With this, no worker is ever lost for its silence.
const NEVER_SILENT: [&str; 2] = ["--worker-timeout", "600"];
/// More work than any test waits for.
const ENDLESS: [&str; 2] = ["--scenarios", "1000000"];

#[test]
fn two_threads_and_three_worker_processes_give_the_same_bytes() {
    for flags in [&["--threads", "2"][..], &["--workers", "3"], &["--workers", "2", "--tls"]] {
        let sandbox = book();
        sandbox.succeed(&[&["run"], flags].concat());
        assert_reference_bytes(&sandbox);
    }
}

#[test]
fn a_killed_workers_tasks_go_to_the_other() {
    let mut run = Midway::new(2, &NEVER_SILENT);
    assert!(
        status(&run.sandbox)["workers"].as_array().unwrap().iter().all(|worker| count(&worker["held"]) > 0)
    );
    run.workers[0].signal("KILL");
    assert_eq!(run.workers[0].end().signal(), Some(9));
    run.valve.open();
    run.coordinator.assert_exit(0);
    assert!(run.coordinator.log().contains("its connection broke"));
    run.workers[1].assert_exit(0);
    assert_reference_bytes(&run.sandbox);
}

#[test]
fn a_frozen_worker_is_taken_for_lost_and_rejoins_when_it_is_resumed() {
    let mut run = Midway::new(1, &["--worker-timeout", "2"]);
    run.workers[0].signal("STOP");
    run.valve.open();
    let status = wait_for_status(&run.sandbox, "the loss", |status| {
        count(&status["workers_lost"]) > 0 && count(&status["workers"]) == 0
    });
    assert!(count(&status["done"]) < count(&status["tasks"]));
    run.coordinator.wait_for_log("it fell silent");
    run.workers[0].signal("CONT");
    run.coordinator.assert_exit(0);
    assert!(run.workers[0].log().matches("joined the run").count() >= 2);
    assert_reference_bytes(&run.sandbox);
}

#[test]
fn a_straggling_workers_tasks_are_duplicated_and_counted_once() {
    let mut run = Midway::new(1, &[&NEVER_SILENT[..], &["--log-format", "json"]].concat());
    run.workers[0].signal("STOP");
    run.finish_with_a_new_worker();
    let lines: Vec<Value> = run.coordinator.log().lines().filter_map(|line| line.parse().ok()).collect();
    let summary = lines.iter().find(|line| line["message"] == "the workers' part is over").unwrap();
    assert!(count(&summary["stragglers"]) >= 1 && summary["workers_lost"] == 0, "{summary}");
    run.workers[0].signal("CONT");
    run.workers[0].assert_exit(0);
}

#[test]
fn when_all_workers_are_lost_the_run_says_so_and_replacements_finish_it() {
    let mut run = Midway::new(2, &NEVER_SILENT);
    let said_before = run.coordinator.log().matches("no workers are connected").count();
    run.workers.clear();
    run.valve.open();
    wait_for_status(&run.sandbox, "both losses", |status| status["workers_lost"] == 2);
    let said = || run.coordinator.log().matches("no workers are connected").count();
    wait_for("the notice", || (said() > said_before).then_some(()));
    run.finish_with_a_new_worker();
}

#[test]
fn on_sigterm_a_worker_gives_its_tasks_back_and_exits_0() {
    let sandbox = book();
    let _coordinator = coordinator(&sandbox, &[NEVER_SILENT, ENDLESS].concat());
    let mut worker = worker(&sandbox, &[]);
    wait_for_status(&sandbox, "a lease", |status| count(&status["workers"][0]["held"]) > 0);
    worker.signal("TERM");
    worker.assert_exit(0);
    let status = wait_for_status(&sandbox, "its leaving", |status| count(&status["workers"]) == 0);
    assert_eq!(status["workers_lost"], 0);
}

#[test]
fn a_killed_coordinator_resumes_with_all_finished_work_and_the_same_worker() {
    let mut run = Midway::new(1, &NEVER_SILENT);
    let done = count(&status(&run.sandbox)["done"]);
    run.coordinator.signal("KILL");
    assert_eq!(run.coordinator.end().signal(), Some(9));
    assert_eq!(status(&run.sandbox)["state"], "unfinished");
    let (mut again, _) = coordinator(&run.sandbox, &NEVER_SILENT);
    assert!(count(&status(&run.sandbox)["resumed"]) >= done);
    run.valve.open();
    again.assert_exit(0);
    run.workers[0].assert_exit(0);
    assert_reference_bytes(&run.sandbox);
}

#[test]
fn a_second_run_cannot_share_the_folder_and_ctrl_c_keeps_finished_work() {
    let mut run = Midway::new(1, &NEVER_SILENT);
    let second = run.sandbox.run(&["run"]);
    assert_eq!(second.status.code(), Some(1), "a scheduler should try again");
    assert!(
        String::from_utf8_lossy(&second.stderr).contains("another run is using the output folder results")
    );
    run.coordinator.signal("INT");
    run.coordinator.assert_exit(1);
    assert!(run.coordinator.log().contains("the same command resumes"));
    let resumed = run.sandbox.run(&["run"]);
    assert!(String::from_utf8_lossy(&resumed.stderr).contains("resuming an interrupted run"));
    assert_reference_bytes(&run.sandbox);
}

#[test]
fn a_run_without_workers_and_a_worker_without_a_run_give_up() {
    let sandbox = book();
    let mut alone =
        Process::start(sandbox.command(&["run", "--listen", "127.0.0.1:0", "--give-up-after", "0.2"]));
    alone.assert_exit(1);
    assert!(alone.log().contains("gave up after 0.2 s with no workers"));
    let mut worker = worker(&book(), &["--give-up-after", "0.2"]);
    worker.assert_exit(1);
    assert!(worker.log().contains("gave up on the coordinator after 0.2 s"));
}

#[test]
fn a_mistake_in_the_model_reads_the_same_from_workers_as_from_threads() {
    let sandbox = book();
    sandbox.edit("savings.product", "leavers * value", "leavers * value / (fund - 1111.3)");
    let message = sandbox.refuse(&["run", "--threads", "1"], &["savings.product"]);
    assert_eq!(sandbox.refuse(&["run", "--workers", "2"], &[]), message);
    assert!(!sandbox.path("results").exists());
}

#[test]
fn worker_processes_end_with_their_run_and_their_run_with_them() {
    let sandbox = book();
    let arguments = [&["run", "--workers", "2"][..], &ENDLESS].concat();
    let both_joined = || wait_for_status(&sandbox, "the workers", |status| count(&status["workers"]) == 2);

    let mut run = Process::start(sandbox.command(&arguments));
    for worker in both_joined()["workers"].as_array().unwrap() {
        signal("KILL", worker["name"].as_str().unwrap().rsplit('/').next().unwrap());
    }
    run.assert_exit(1);
    assert!(run.log().contains("every worker process has ended"));

    let mut run = sandbox.command(&arguments).stderr(Stdio::piped()).spawn().unwrap();
    both_joined();
    run.kill().unwrap();
    // The workers share the run's standard error, which therefore closes only when they have ended.
    let reader = std::thread::spawn(move || run.wait_with_output());
    wait_for("the workers to end", || reader.is_finished().then_some(()));
}

//! Faults that other schedulers shipped with.

use std::sync::Mutex;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use super::*;
use crate::local::TRIES;

#[test]
fn a_worker_busy_on_every_thread_keeps_up_its_heartbeats() {
    let silence = Duration::from_secs(3);
    let setup = Setup { timeouts: Timeouts { silence, ..PATIENT }, ..Setup::new(2) };
    let running = setup.start();
    let gate = Gate::default();
    let held = gate.clone();
    let worker = running.worker(move |task, _| {
        while held.0.get().is_none() {
            thread::yield_now();
        }
        answer(task)
    });
    let _worker = Background::start(Worker { threads: 2, ..worker });
    let joined = running.wait_for(|status| !status.workers.is_empty()).elapsed_seconds;
    let status = running.wait_for(|status| status.elapsed_seconds > joined + 1.5 * silence.as_secs_f64());
    assert_eq!((status.workers_lost, status.workers[0].held), (0, 2));
    gate.open();
    running.assert_right();
}

#[test]
fn with_no_workers_the_run_gives_up_and_says_why() {
    let timeouts = Timeouts { give_up: Duration::from_millis(200), ..PATIENT };
    let error = Setup { timeouts, ..Setup::new(1) }.start().end().unwrap_err();
    assert_eq!(error.to_string(), "gave up after 0.2 s with no workers");
}

#[test]
fn a_run_that_cannot_be_decoded_fails_with_that_cause_and_not_as_a_lost_worker() {
    let setup = Setup::new(1);
    let running = setup.start();
    let mut worker = running.worker(|task, _| answer(task));
    worker.open_runner = Arc::new(|_, _| Err(TaskError::Passing("cannot decode the valuation".into())));
    let _worker = Background::start(worker);
    let error = running.end().unwrap_err().to_string();
    assert_eq!(
        error,
        format!("task 0 failed {TRIES} times, the last time with: cannot decode the valuation")
    );
}

#[test]
fn inputs_and_results_over_4_mib_travel_whole() {
    let large: Vec<u8> = (0..251).collect::<Vec<_>>().repeat(20_000);
    let setup = Setup { inputs: vec![large.clone()], ..Setup::new(2) };
    let (running, id) = (setup.start(), BlobId::of(&large));
    serve(running.worker(move |task, blobs| Ok(blobs.fetch(id).unwrap().repeat(task)))).unwrap();
    let journal = running.end().unwrap();
    assert!(journal.read(0).unwrap().is_empty() && journal.read(1).unwrap() == large);
}

#[test]
fn a_passing_fault_or_a_panic_is_retried() {
    let setup = Setup::new(5);
    let (running, tries) = (setup.start(), Arc::new(AtomicU32::new(0)));
    let counted = tries.clone();
    let worker = running.worker(move |task, _| match (task == 3).then(|| counted.fetch_add(1, Relaxed)) {
        Some(0) => Err(TaskError::Passing("input/output error".into())),
        Some(1) => panic!("a test of a panicking task"),
        _ => answer(task),
    });
    serve(worker).unwrap();
    running.assert_right();
    assert_eq!(tries.load(Relaxed), 3);
}

#[test]
fn a_mistake_in_the_model_is_not_retried_and_dismisses_the_workers() {
    let setup = Setup::new(10_000);
    let (running, calls) = (setup.start(), Arc::new(Mutex::new(Vec::new())));
    let seen = calls.clone();
    let worker = running.worker(move |task, _| {
        seen.lock().unwrap().push(task);
        if task < 2 { answer(task) } else { Err(TaskError::Mistake(format!("division by zero in {task}"))) }
    });
    serve(worker).unwrap();
    assert_eq!(running.end().unwrap_err().to_string(), "division by zero in 2");
    let calls = calls.lock().unwrap();
    assert!(calls.len() <= 8 && calls.is_sorted_by(|a, b| a < b), "{calls:?}");
}

#[test]
fn a_worker_fetches_only_the_inputs_of_its_tasks_and_each_once() {
    let inputs: Vec<_> = (0..8).map(|chunk| vec![chunk; 1000]).collect();
    let ids: Vec<_> = inputs.iter().map(|input| BlobId::of(input)).collect();
    let setup = Setup { inputs, ..Setup::new(31) };
    let (running, gate) = (setup.start(), Gate::default());
    let held = gate.clone();
    let worker = running.worker(move |task, blobs| {
        blobs.fetch(ids[task % 3]).unwrap();
        if task == 30 {
            held.pass();
        }
        answer(task)
    });
    let _worker = Background::start(Worker { threads: 4, ..worker });
    assert_eq!(running.wait_for(|status| status.done == 30).input_bytes, 3000 + ROOT.len() as u64);
    gate.open();
    running.assert_right();
}

#[test]
fn a_worker_rides_out_restarts_and_each_restart_gives_a_task_its_exact_tries() {
    let setup = Setup::new(4);
    let (mut running, calls) = (setup.start(), Arc::new([0; 4].map(AtomicU32::new)));
    let counted = calls.clone();
    let mut worker = running.worker(move |task, _| match counted[task].fetch_add(1, Relaxed) {
        tries if task == 3 && tries < 2 * TRIES => Err(TaskError::Passing("input/output error".into())),
        _ => answer(task),
    });
    let path = setup.listen.join_file.clone();
    worker.access = Box::new(move || Access::read(&path));
    let _worker = Background::start(worker);
    for start in 1..=2 {
        assert!(matches!(running.end(), Err(RunError::Exhausted { task: 3, tries: TRIES, .. })));
        assert_eq!(calls[3].load(Relaxed), start * TRIES);
        running = setup.start();
    }
    assert_eq!(running.assert_right().recovery().resumed, 3);
    assert!(calls[..3].iter().all(|calls| calls.load(Relaxed) == 1));
}

#[test]
fn a_stopped_worker_gives_its_tasks_back_without_finishing_them() {
    let setup = Setup::new(20);
    let (running, gate) = (setup.start(), Gate::default());
    let (held, begun) = (gate.clone(), Arc::new(AtomicU32::new(0)));
    let counted = begun.clone();
    let worker = Background::start(running.worker(move |_, _| {
        counted.fetch_add(1, Relaxed);
        held.pass();
        Ok(b"too late".into())
    }));
    // Tasks are leased before the worker has read its welcome, and until then it has no session to leave.
    running.wait_for(|status| status.workers.iter().any(|worker| worker.held > 0) && begun.load(Relaxed) > 0);
    drop(worker);
    assert_eq!(running.wait_for(|status| status.workers.is_empty()).workers_lost, 0);
    running.finish_honestly();
    gate.open();
}

#[test]
fn a_stopped_run_keeps_its_join_file_and_secret_for_the_next_start() {
    let setup = Setup::new(1);
    let first = setup.start();
    let before = std::fs::read_to_string(&setup.listen.join_file).unwrap();
    assert!(first.stopper.stop("interrupted".into()));
    assert_eq!(first.end().unwrap_err().to_string(), "interrupted");
    let second = setup.start();
    let secret = |text: &str| text.lines().find(|line| line.contains("secret")).unwrap().to_owned();
    assert_eq!(secret(&before), secret(&std::fs::read_to_string(&setup.listen.join_file).unwrap()));
    second.finish_honestly();
    assert!(!setup.listen.join_file.exists());
}

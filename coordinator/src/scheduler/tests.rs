use super::*;

const A: WorkerId = WorkerId(1);
const B: WorkerId = WorkerId(2);
const SECOND: Duration = Duration::from_secs(1);

fn scheduler(tasks: usize) -> Scheduler {
    Scheduler::new(tasks, &Vec::from_iter(0..tasks), Timeouts { silence: 20 * SECOND, give_up: 60 * SECOND })
}

/// Lets time pass while `alive` send heartbeats, and returns the actions so far.
fn wait(scheduler: &mut Scheduler, seconds: u32, alive: &[WorkerId]) -> Vec<Action> {
    for _ in 0..seconds {
        scheduler.advance(SECOND);
        alive.iter().for_each(|&id| scheduler.hear(id));
        scheduler.tick();
    }
    scheduler.take_actions()
}

fn passing() -> TaskError {
    TaskError::Passing("input/output error".into())
}

#[test]
fn a_worker_gets_a_run_of_neighbours_and_more_before_it_runs_dry() {
    let mut scheduler = scheduler(100);
    scheduler.join(A, 1);
    (0..7).for_each(|task| assert!(scheduler.finish(A, task)));
    let expected = [Action::Assign(A, (0..8).collect()), Action::Assign(A, (8..15).collect())];
    assert_eq!(scheduler.take_actions(), expected);
}

#[test]
fn a_silent_workers_tasks_go_to_another_and_a_busy_one_is_left_alone() {
    let mut scheduler = scheduler(1);
    scheduler.join(A, 1);
    assert_eq!(wait(&mut scheduler, 1000, &[A]), [Action::Assign(A, vec![0])]);
    assert_eq!(wait(&mut scheduler, 21, &[]), [Action::Disconnect(A)]);
    scheduler.join(B, 1);
    assert_eq!(scheduler.take_actions(), [Action::Assign(B, vec![0])]);
}

#[test]
fn a_straggler_is_duplicated_and_counted_once() {
    let mut scheduler = scheduler(1);
    scheduler.join(A, 1);
    scheduler.join(B, 1);
    assert_eq!(wait(&mut scheduler, 2, &[A, B]), [Action::Assign(A, vec![0])]);
    assert_eq!(wait(&mut scheduler, 1, &[A, B]), [Action::Assign(B, vec![0])]);
    assert_eq!([scheduler.finish(B, 0), scheduler.finish(A, 0)], [true, false]);
    assert_eq!(scheduler.counts().done, 1);
}

#[test]
fn a_late_worker_takes_over_tasks_that_have_not_started() {
    let mut scheduler = scheduler(2);
    scheduler.join(A, 1);
    scheduler.join(B, 1);
    let expected = [Action::Assign(A, vec![0, 1]), Action::Revoke(A, 1), Action::Assign(B, vec![1])];
    assert_eq!(scheduler.take_actions(), expected);
}

#[test]
fn losing_every_worker_ends_the_run_after_the_set_time() {
    let mut scheduler = scheduler(5);
    scheduler.join(A, 1);
    wait(&mut scheduler, 100, &[A]);
    scheduler.leave(A, Departure::Lost);
    wait(&mut scheduler, 59, &[]);
    assert!(scheduler.take_outcome().is_none());
    wait(&mut scheduler, 1, &[]);
    assert!(matches!(scheduler.take_outcome(), Some(Err(RunError::NoWorkers { .. }))));
}

#[test]
fn a_failed_task_is_tried_on_another_worker() {
    let mut scheduler = scheduler(1);
    scheduler.join(A, 1);
    scheduler.join(B, 1);
    scheduler.fail(A, 0, passing());
    assert_eq!(wait(&mut scheduler, 10, &[A, B]), [Action::Assign(A, vec![0]), Action::Assign(B, vec![0])]);
}

#[test]
fn a_task_that_kills_its_workers_ends_the_run() {
    let mut scheduler = scheduler(1);
    for id in (0..LOSSES.into()).map(WorkerId) {
        assert!(scheduler.take_outcome().is_none());
        scheduler.join(id, 1);
        scheduler.leave(id, Departure::Lost);
    }
    assert!(matches!(scheduler.take_outcome(), Some(Err(RunError::Exhausted { task: 0, .. }))));
}

#[test]
fn the_lowest_mistake_is_reported_without_running_later_tasks() {
    let mut scheduler = scheduler(1000);
    scheduler.join(A, 1);
    scheduler.join(B, 1);
    scheduler.take_actions();
    scheduler.fail(B, 8, TaskError::Mistake("later".into()));
    scheduler.finish(A, 0);
    assert!(scheduler.take_outcome().is_none());
    scheduler.fail(A, 1, TaskError::Mistake("earlier".into()));
    assert_eq!(scheduler.take_outcome().unwrap().unwrap_err().to_string(), "earlier");
    assert_eq!(scheduler.take_actions(), []);
}

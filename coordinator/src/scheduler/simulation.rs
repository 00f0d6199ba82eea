//! Drives the scheduler through seeded schedules of faults, with a simulated clock, network and journal.

use std::collections::VecDeque;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::*;

const STEP: Duration = Duration::from_secs(1);
const TIMEOUTS: Timeouts = Timeouts { silence: Duration::from_secs(6), give_up: Duration::from_secs(1000) };

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fault {
    Kill,
    KillAll,
    Goodbye,
    Freeze,
    DropConnection,
    HangThread,
    PassingError,
    SendTwice,
    Restart,
    RestartWithDamage,
    Join,
}

const FAULTS: [Fault; 11] = {
    use Fault::*;
    [
        Kill,
        KillAll,
        Goodbye,
        Freeze,
        DropConnection,
        HangThread,
        PassingError,
        SendTwice,
        Restart,
        RestartWithDamage,
        Join,
    ]
};

#[derive(Default)]
struct Machine {
    session: Option<WorkerId>,
    threads: usize,
    /// Messages on their way here, and reports on their way back.
    inbox: VecDeque<Action>,
    outbox: VecDeque<(usize, Result<(), TaskError>)>,
    queue: VecDeque<usize>,
    /// Tasks with the steps they still need.
    running: Vec<(usize, u32)>,
    frozen_steps: u32,
}

struct World {
    random: ChaCha8Rng,
    scheduler: Scheduler,
    machines: Vec<Machine>,
    /// How many results of each task the journal holds.
    journal: Vec<u32>,
    /// The passing faults given to each task, which stay within its allowance.
    errors: Vec<u32>,
    mistakes: BTreeSet<usize>,
    sessions: u64,
}

fn below(random: &mut ChaCha8Rng, limit: usize) -> usize {
    random.next_u32() as usize % limit
}

impl World {
    fn new(seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let tasks = 1 + below(&mut random, 40);
        let mistakes =
            (0..if seed.is_multiple_of(10) { 3 } else { 0 }).map(|_| below(&mut random, tasks)).collect();
        let scheduler = Scheduler::new(tasks, &Vec::from_iter(0..tasks), TIMEOUTS);
        let (journal, errors) = (vec![0; tasks], vec![0; tasks]);
        Self { random, scheduler, machines: Vec::new(), journal, errors, mistakes, sessions: 0 }
    }

    /// Returns whether the fault found something to act on.
    fn inject(&mut self, fault: Fault) -> bool {
        let chosen = below(&mut self.random, self.machines.len().max(1));
        let amount = below(&mut self.random, 12);
        match (fault, self.machines.get_mut(chosen)) {
            (Fault::Join, _) => self.machines.push(Machine { threads: 1 + amount % 3, ..Machine::default() }),
            (Fault::Restart | Fault::RestartWithDamage, _) => {
                if fault == Fault::RestartWithDamage {
                    self.journal.iter_mut().skip(amount).take(5).for_each(|count| *count = 0);
                }
                let missing: Vec<_> =
                    (0..self.journal.len()).filter(|&task| self.journal[task] == 0).collect();
                self.scheduler = Scheduler::new(self.journal.len(), &missing, TIMEOUTS);
                self.machines.iter_mut().for_each(|machine| machine.session = None);
            }
            (_, None) => return false,
            (Fault::KillAll, _) => self.machines.clear(),
            (Fault::Kill, _) => drop(self.machines.remove(chosen)),
            (Fault::Goodbye, _) => {
                let Some(id) = self.machines.remove(chosen).session else { return false };
                self.scheduler.leave(id, Departure::Orderly);
            }
            (Fault::Freeze, Some(machine)) => machine.frozen_steps = amount as u32,
            (Fault::DropConnection, Some(machine)) => {
                let Some(id) = machine.session.take() else { return false };
                machine.outbox.clear();
                self.scheduler.leave(id, Departure::Lost);
            }
            (Fault::HangThread, Some(machine)) => {
                let Some((_, steps)) = machine.running.first_mut() else { return false };
                *steps = u32::MAX;
            }
            (Fault::PassingError, Some(machine)) => {
                let Some(&(task, _)) =
                    machine.running.last().filter(|(task, _)| self.errors[*task] + 1 < TRIES)
                else {
                    return false;
                };
                machine.running.pop();
                self.errors[task] += 1;
                machine.outbox.push_back((task, Err(TaskError::Passing("input/output error".into()))));
            }
            (Fault::SendTwice, Some(machine)) => {
                let Some(&(task, Ok(()))) = machine.outbox.back() else { return false };
                machine.outbox.push_back((task, Ok(())));
            }
        }
        true
    }

    fn step(&mut self) {
        self.scheduler.advance(STEP);
        for index in 0..self.machines.len() {
            let machine = &mut self.machines[index];
            machine.frozen_steps = machine.frozen_steps.saturating_sub(1);
            if machine.frozen_steps == 0 {
                self.talk(index);
                self.work(index);
            }
        }
        self.scheduler.tick();
        for action in self.scheduler.take_actions() {
            let (Action::Assign(id, _) | Action::Revoke(id, _) | Action::Disconnect(id)) = action;
            if let Some(machine) = self.machines.iter_mut().find(|machine| machine.session == Some(id)) {
                machine.inbox.push_back(action);
            }
        }
    }

    /// Delivers some of what is under way in each direction, in order.
    fn talk(&mut self, index: usize) {
        let machine = &mut self.machines[index];
        let id = *machine.session.get_or_insert_with(|| {
            machine.inbox.clear();
            machine.queue.clear();
            self.sessions += 1;
            self.scheduler.join(WorkerId(self.sessions), machine.threads);
            WorkerId(self.sessions)
        });
        self.scheduler.hear(id);
        for (task, report) in machine.outbox.drain(..below(&mut self.random, 6).min(machine.outbox.len())) {
            match report {
                Ok(()) => self.journal[task] += u32::from(self.scheduler.finish(id, task)),
                Err(error) => self.scheduler.fail(id, task, error),
            }
        }
        for action in machine.inbox.drain(..below(&mut self.random, 6).min(machine.inbox.len())) {
            match action {
                Action::Assign(_, tasks) => machine.queue.extend(tasks),
                Action::Revoke(_, task) => machine.queue.retain(|&queued| queued != task),
                Action::Disconnect(_) => machine.session = None,
            }
        }
    }

    fn work(&mut self, index: usize) {
        let machine = &mut self.machines[index];
        machine.running.iter_mut().for_each(|(_, steps)| *steps -= 1);
        for (task, _) in machine.running.extract_if(.., |(_, steps)| *steps == 0) {
            let mistake = self.mistakes.contains(&task).then(|| TaskError::Mistake(task.to_string()));
            machine.outbox.push_back((task, mistake.map_or(Ok(()), Err)));
        }
        while machine.running.len() < machine.threads
            && let Some(task) = machine.queue.pop_front()
        {
            machine.running.push((task, 1 + below(&mut self.random, 2) as u32));
        }
    }

    /// Faults strike for a while. Then one healthy machine joins, and the run must end.
    fn run(&mut self, fired: &mut BTreeMap<Fault, u32>) -> Option<Result<(), RunError>> {
        let calm_from = below(&mut self.random, 30);
        self.inject(Fault::Join);
        self.inject(Fault::Join);
        for step in 0..calm_from + 900 {
            if step < calm_from {
                let fault = FAULTS[below(&mut self.random, FAULTS.len())];
                *fired.entry(fault).or_default() += u32::from(self.inject(fault));
            } else if step == calm_from {
                self.inject(Fault::Join);
            }
            self.step();
            if let Some(outcome) = self.scheduler.take_outcome() {
                return Some(outcome);
            }
        }
        None
    }
}

#[test]
fn through_10000_fault_schedules_each_task_counts_once_and_every_run_ends() {
    let mut fired = BTreeMap::new();
    let (mut duplicates, mut stragglers) = (0, 0);
    for seed in 0..10_000 {
        let mut world = World::new(seed);
        match world.run(&mut fired) {
            Some(Ok(())) if world.mistakes.is_empty() => {
                assert!(world.journal.iter().all(|&count| count == 1), "seed {seed}: {:?}", world.journal);
                assert_eq!(world.scheduler.counts().done, world.journal.len(), "seed {seed}");
            }
            Some(Err(RunError::Mistake(task))) => assert!(world.mistakes.contains(&task.parse().unwrap())),
            outcome => panic!("seed {seed} ended with {outcome:?}"),
        }
        duplicates += world.scheduler.counts().duplicates;
        stragglers += world.scheduler.counts().stragglers;
    }
    assert!(FAULTS.iter().all(|fault| fired[fault] > 500), "{fired:?}");
    assert!(duplicates > 500 && stragglers > 500, "{duplicates} duplicates, {stragglers} stragglers");
}

//! The work of one kernel for one step: its values, and the copies and sums that keep them.

use std::collections::HashMap;

use super::graph::{Id, Kind};
use super::guards::Guard;
use super::stages::Stage;
use crate::vector::{Area, Function, Op, Place, Test};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Op(Op),
    Call { function: Function, remember: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    Job(usize),
    Place(Place),
}

#[derive(Clone, Debug)]
pub(super) struct Job {
    pub action: Action,
    pub inputs: Vec<Source>,
    /// The row that it must write. Without one, the result is only for other jobs.
    pub target: Option<Place>,
    /// When it runs; `None` for never.
    pub guard: Option<Guard>,
    /// Jobs that must run first, because they use what this one overwrites.
    pub after: Vec<usize>,
}

impl Job {
    pub fn producers(&self) -> impl Iterator<Item = usize> {
        self.inputs.iter().filter_map(|input| if let Source::Job(job) = input { Some(*job) } else { None })
    }

    pub fn predecessors(&self) -> impl Iterator<Item = usize> {
        self.producers().chain(self.after.iter().copied())
    }
}

/// A kernel's jobs, each after its predecessors.
pub(super) struct Jobs {
    pub list: Vec<Job>,
    /// The own rows taken by carries and held values.
    pub own_rows: usize,
}

impl Jobs {
    pub fn new(stage: &Stage) -> Self {
        let jobs = Self { list: Vec::new(), own_rows: 0 };
        let mut builder = Builder {
            stage,
            jobs,
            sources: HashMap::new(),
            carry_rows: HashMap::new(),
            held: HashMap::new(),
            users: HashMap::new(),
            last_user: last_users(stage),
        };
        for &id in &stage.values {
            let source = builder.value(id);
            builder.sources.insert(id, source);
            if let Some(&place) = stage.shared.get(&id) {
                builder.copy(id, place, Guard::new());
            }
        }
        builder.sums();
        builder.carries();
        builder.jobs
    }
}

/// For each value, the last value of the stage that reads it; the greatest id if something reads it afterwards.
fn last_users(stage: &Stage) -> HashMap<Id, Id> {
    let graph = stage.graph;
    let by_values =
        stage.values.iter().flat_map(|&id| graph[id].operands.iter().map(move |&operand| (operand, id)));
    let summed = stage.sums.iter().map(|sum| sum.amount);
    let afterwards = graph.carried.iter().copied().chain(summed);
    by_values.chain(afterwards.map(|id| (id, Id(usize::MAX)))).collect()
}

fn uniform_place(stage: &Stage, id: Id) -> Option<Place> {
    stage.shared.get(&id).copied().filter(|place| stage.uniform.contains(&place.area))
}

/// A value that stays in its row until a branch changes it.
#[derive(Clone, Copy)]
struct Held {
    branch: Test,
    /// What the row holds before the first step, and the job that changes it.
    start: Source,
    update: usize,
}

struct Builder<'a> {
    stage: &'a Stage<'a>,
    jobs: Jobs,
    sources: HashMap<Id, Source>,
    /// The row of each carry that is still to be brought up to date.
    carry_rows: HashMap<Id, Place>,
    held: HashMap<Id, Held>,
    /// The jobs that touch each value.
    users: HashMap<Id, Vec<usize>>,
    last_user: HashMap<Id, Id>,
}

impl Builder<'_> {
    /// The value as an input of the next job to be pushed.
    fn read(&mut self, id: Id) -> Source {
        self.users.entry(id).or_default().push(self.jobs.list.len());
        self.sources.get(&id).copied().unwrap_or_else(|| Source::Place(self.stage.shared[&id]))
    }

    fn push(&mut self, action: Action, inputs: Vec<Source>, store: Option<(Place, Guard)>) -> usize {
        let (target, guard) = store.unzip();
        self.jobs.list.push(Job { action, inputs, target, guard, after: Vec::new() });
        self.jobs.list.len() - 1
    }

    fn own_row(&mut self) -> Place {
        self.jobs.own_rows += 1;
        Place { area: Area::Own, row: self.jobs.own_rows - 1 }
    }

    fn compute(&mut self, op: Op, operands: &[Id]) -> Source {
        let inputs = operands.iter().map(|&id| self.read(id)).collect();
        Source::Job(self.push(Action::Op(op), inputs, None))
    }

    fn copy(&mut self, id: Id, target: Place, guard: Guard) -> usize {
        let input = self.read(id);
        self.push(Action::Op(Op::Copy), vec![input], Some((target, guard)))
    }

    /// A monthly conversion is short enough to be done within a loop. Only outside the main kernel, where it
    /// may be of a very old life's mortality and take the long formula, is it worth remembering.
    fn action(&self, function: Function, remember: bool) -> Action {
        let in_loop = self.stage.steps_per_year == 12 && (self.stage.is_main() || !remember);
        match function {
            Function::PerStep if in_loop => Action::Op(Op::MonthlyProbability),
            Function::Growth if in_loop => Action::Op(Op::MonthlyGrowth),
            _ => Action::Call { function, remember },
        }
    }

    fn value(&mut self, id: Id) -> Source {
        let value = &self.stage.graph[id];
        match value.kind {
            Kind::Op(op) => self.held(id).unwrap_or_else(|| self.compute(op, &value.operands)),
            Kind::Call { function, .. }
                if let [argument] = value.operands[..]
                    && let Some(&held) = self.held.get(&argument) =>
            {
                // A function of a held value is held too.
                let (row, action) = (self.own_row(), self.action(function, false));
                let start = self.push(action, vec![held.start], Some((row, Guard::from([Test::FirstStep]))));
                self.jobs.list[held.update].after.push(start);
                let input = self.read(argument);
                let update = self.push(action, vec![input], Some((row, Guard::from([held.branch]))));
                self.held.insert(id, Held { start: Source::Job(start), update, ..held });
                Source::Job(update)
            }
            Kind::Call { function, remember } if let Action::Op(op) = self.action(function, remember) => {
                self.compute(op, &value.operands)
            }
            Kind::Call { function, remember } => {
                // A call takes whole rows, so a uniform argument is spread over one first.
                let spread = |&id: &Id| uniform_place(self.stage, id).map(|_| self.compute(Op::Copy, &[id]));
                let spread: Vec<_> = value.operands.iter().map(spread).collect();
                let inputs = value
                    .operands
                    .iter()
                    .zip(spread)
                    .map(|(&id, row)| row.unwrap_or_else(|| self.read(id)))
                    .collect();
                Source::Job(self.push(Action::Call { function, remember }, inputs, None))
            }
            Kind::Carry(_) => {
                let row = self.own_row();
                self.carry_rows.insert(id, row);
                let Some(&first) = value.operands.first() else { return Source::Place(row) };
                let start = self.copy(first, row, Guard::from([Test::FirstStep]));
                self.users.entry(id).or_default().push(start);
                Source::Job(start)
            }
            Kind::Constant(_) | Kind::Input(_) => Source::Place(self.stage.shared[&id]),
        }
    }

    /// `x = if branch then y else prev(x)` writes `y` into the carry's row on that branch, and else does nothing.
    fn held(&mut self, id: Id) -> Option<Source> {
        let graph = self.stage.graph;
        let (Kind::Op(Op::Select), &[mask, then, carry]) = (graph[id].kind, &graph[id].operands[..]) else {
            return None;
        };
        let place = uniform_place(self.stage, mask)?;
        if !matches!(graph[carry].kind, Kind::Carry(index) if graph.carried[index] == id)
            || self.last_user[&carry] != id
        {
            return None;
        }
        let row = self.carry_rows.remove(&carry)?;
        let branch = Test::Mask { place, holds: true };
        let job = self.copy(then, row, Guard::from([branch]));
        self.held.insert(id, Held { branch, start: self.sources[&carry], update: job });
        self.jobs.list[job].after = self.users.remove(&carry).unwrap_or_default();
        Some(Source::Job(job))
    }

    fn sums(&mut self) {
        let (totals, values) = self.stage.lanes.sum_areas();
        for (row, sum) in self.stage.sums.iter().enumerate() {
            let passes = |mask| Test::Mask { place: self.stage.shared[mask], holds: true };
            let (amount, guard): (Id, Guard) = (sum.amount, sum.branches.iter().map(passes).collect());
            let total = Place { area: totals, row };
            let inputs = vec![self.read(amount), Source::Place(total)];
            self.push(Action::Op(Op::Add), inputs, Some((total, guard.clone())));
            for &(row, deflator) in &sum.values {
                let value = Place { area: values, row };
                let inputs = vec![self.read(amount), self.read(deflator), Source::Place(value)];
                self.push(Action::Op(Op::MultiplyAdd), inputs, Some((value, guard.clone())));
            }
        }
    }

    /// Brings each carry up to date, once everything has read its old value.
    fn carries(&mut self) {
        let mut updates = Vec::new();
        for &id in &self.stage.values {
            let (Kind::Carry(index), Some(&row)) = (self.stage.graph[id].kind, self.carry_rows.get(&id))
            else {
                continue;
            };
            let next = self.stage.graph.carried[index];
            if next != id {
                // Another carry's row may be overwritten first, so its value is set aside.
                let aside = self.carry_rows.contains_key(&next).then(|| self.compute(Op::Copy, &[next]));
                updates.push((id, row, next, aside));
            }
        }
        for (id, row, next, aside) in updates {
            let input = aside.unwrap_or_else(|| self.read(next));
            let job = self.push(Action::Op(Op::Copy), vec![input], Some((row, Guard::new())));
            self.jobs.list[job].after = self.users.remove(&id).unwrap_or_default();
        }
    }
}

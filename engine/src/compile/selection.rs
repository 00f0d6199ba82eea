//! Instruction selection: the work of one kernel for one step, which is its values, and the copies and sums
//! that keep them.

use foldhash::HashMap;
use inforce_formula::program::NodeId;

use super::graph::{Id, ValueKind};
use super::instruction::{Guard, Opcode, Operand, VirtualInstruction};
use super::partition::Partition;
use crate::vector::{Area, Function, Op, Place, Test};

/// A kernel's instructions, each after its predecessors.
pub(super) struct Selection {
    pub list: Vec<VirtualInstruction>,
    /// The state rows taken by carries and memoised calls.
    pub state_rows: usize,
}

impl Selection {
    pub fn new(partition: &Partition) -> Self {
        let selection = Self { list: Vec::new(), state_rows: 0 };
        let mut selector = Selector {
            partition,
            selection,
            operands: HashMap::default(),
            carry_rows: HashMap::default(),
            users: HashMap::default(),
            last_user: last_users(partition),
            origin: None,
        };
        for &id in &partition.values {
            selector.origin = partition.graph[id].origin;
            let operand = selector.value(id);
            selector.operands.insert(id, operand);
            if let Some(&place) = partition.shared.get(&id) {
                selector.copy(id, place, Guard::new());
            }
        }
        selector.sums();
        selector.carries();
        selector.selection
    }
}

/// For each value, the last value of the partition that reads it; the greatest id if something reads it
/// afterwards.
fn last_users(partition: &Partition) -> HashMap<Id, Id> {
    let graph = partition.graph;
    let by_values =
        partition.values.iter().flat_map(|&id| graph[id].operands.iter().map(move |&operand| (operand, id)));
    let summed = partition.sums.iter().map(|sum| sum.amount);
    let afterwards = graph.carried.iter().copied().chain(summed);
    by_values.chain(afterwards.map(|id| (id, Id(usize::MAX)))).collect()
}

fn uniform_place(partition: &Partition, id: Id) -> Option<Place> {
    partition.shared.get(&id).copied().filter(|place| partition.uniform.contains(&place.area))
}

struct Selector<'a> {
    partition: &'a Partition<'a>,
    selection: Selection,
    operands: HashMap<Id, Operand>,
    /// The row of each carry that is still to be brought up to date.
    carry_rows: HashMap<Id, Place>,
    /// The instructions that touch each value.
    users: HashMap<Id, Vec<usize>>,
    last_user: HashMap<Id, Id>,
    /// That of the instructions pushed next.
    origin: Option<NodeId>,
}

impl Selector<'_> {
    /// The value as an input of the next instruction to be pushed.
    fn read(&mut self, id: Id) -> Operand {
        self.users.entry(id).or_default().push(self.selection.list.len());
        self.operands.get(&id).copied().unwrap_or_else(|| Operand::Place(self.partition.shared[&id]))
    }

    fn push(&mut self, opcode: Opcode, inputs: Vec<Operand>, store: Option<(Place, Guard)>) -> usize {
        let (target, guard) = store.unzip();
        self.selection.list.push(VirtualInstruction {
            opcode,
            inputs,
            target,
            guard,
            after: Vec::new(),
            origin: self.origin,
        });
        self.selection.list.len() - 1
    }

    fn state_row(&mut self) -> Place {
        self.selection.state_rows += 1;
        Place { area: Area::State, row: self.selection.state_rows - 1 }
    }

    fn compute(&mut self, op: Op, operands: &[Id]) -> Operand {
        let inputs = operands.iter().map(|&id| self.read(id)).collect();
        Operand::Result(self.push(Opcode::Op(op), inputs, None))
    }

    fn copy(&mut self, id: Id, target: Place, guard: Guard) -> usize {
        let input = self.read(id);
        self.push(Opcode::Op(Op::Copy), vec![input], Some((target, guard)))
    }

    /// A monthly conversion is short enough to be done within a loop.
    fn in_loop(&self, function: Function) -> Option<Op> {
        match function {
            _ if self.partition.steps_per_year != 12 => None,
            Function::PerStep => Some(Op::MonthlyProbability),
            Function::Growth => Some(Op::MonthlyGrowth),
            _ => None,
        }
    }

    fn value(&mut self, id: Id) -> Operand {
        let value = &self.partition.graph[id];
        match value.kind {
            ValueKind::Op(op) => {
                self.update_in_place(id).unwrap_or_else(|| self.compute(op, &value.operands))
            }
            ValueKind::Call { function, .. } if let Some(op) = self.in_loop(function) => {
                self.compute(op, &value.operands)
            }
            ValueKind::Call { function, memoise } => {
                // A call takes whole rows, so a uniform argument is broadcast over one first.
                let broadcast =
                    |&id: &Id| uniform_place(self.partition, id).map(|_| self.compute(Op::Copy, &[id]));
                let broadcast: Vec<_> = value.operands.iter().map(broadcast).collect();
                let inputs = value
                    .operands
                    .iter()
                    .zip(broadcast)
                    .map(|(&id, row)| row.unwrap_or_else(|| self.read(id)))
                    .collect();
                let memo = memoise.then_some(self.selection.state_rows);
                self.selection.state_rows += if memoise { 1 + value.operands.len() } else { 0 };
                Operand::Result(self.push(Opcode::Call { function, memo }, inputs, None))
            }
            ValueKind::Carry(_) => {
                let row = self.state_row();
                self.carry_rows.insert(id, row);
                let Some(&first) = value.operands.first() else { return Operand::Place(row) };
                let start = self.copy(first, row, Guard::from([Test::FirstStep]));
                self.users.entry(id).or_default().push(start);
                Operand::Result(start)
            }
            ValueKind::Constant(_) | ValueKind::Input(_) => Operand::Place(self.partition.shared[&id]),
        }
    }

    /// `x = if branch then y else prev(x)` writes `y` into the carry's row on that branch, and else does nothing.
    fn update_in_place(&mut self, id: Id) -> Option<Operand> {
        let graph = self.partition.graph;
        let (ValueKind::Op(Op::Select), &[mask, then, carry]) = (graph[id].kind, &graph[id].operands[..])
        else {
            return None;
        };
        let place = uniform_place(self.partition, mask)?;
        if !matches!(graph[carry].kind, ValueKind::Carry(index) if graph.carried[index] == id)
            || self.last_user[&carry] != id
        {
            return None;
        }
        let row = self.carry_rows.remove(&carry)?;
        let branch = Test::Mask { place, holds: true };
        let update = self.copy(then, row, Guard::from([branch]));
        self.selection.list[update].after = self.users.remove(&carry).unwrap_or_default();
        Some(Operand::Result(update))
    }

    fn sums(&mut self) {
        let (totals, values) = self.partition.lanes.sum_areas();
        for (row, sum) in self.partition.sums.iter().enumerate() {
            let passes = |mask| Test::Mask { place: self.partition.shared[mask], holds: true };
            let (amount, guard): (Id, Guard) = (sum.amount, sum.branches.iter().map(passes).collect());
            self.origin = sum.origin;
            let total = Place { area: totals, row };
            let inputs = vec![self.read(amount), Operand::Place(total)];
            self.push(Opcode::Op(Op::Add), inputs, Some((total, guard.clone())));
            for &(row, deflator) in &sum.values {
                let value = Place { area: values, row };
                let inputs = vec![self.read(amount), self.read(deflator), Operand::Place(value)];
                self.push(Opcode::Op(Op::MultiplyAdd), inputs, Some((value, guard.clone())));
            }
        }
    }

    /// Brings each carry up to date, once everything has read its old value.
    fn carries(&mut self) {
        let mut updates = Vec::new();
        for &id in &self.partition.values {
            let (ValueKind::Carry(index), Some(&row)) =
                (self.partition.graph[id].kind, self.carry_rows.get(&id))
            else {
                continue;
            };
            let next = self.partition.graph.carried[index];
            if next != id {
                // Another carry's row may be overwritten first, so its value is copied to a temporary.
                let temporary = self.carry_rows.contains_key(&next).then(|| self.compute(Op::Copy, &[next]));
                updates.push((id, row, next, temporary));
            }
        }
        for (id, row, next, temporary) in updates {
            self.origin = self.partition.graph[id].origin;
            let input = temporary.unwrap_or_else(|| self.read(next));
            let update = self.push(Opcode::Op(Op::Copy), vec![input], Some((row, Guard::new())));
            self.selection.list[update].after = self.users.remove(&id).unwrap_or_default();
        }
    }
}

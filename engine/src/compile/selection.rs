//! Instruction selection: the work of one kernel for one step, which is its values, and the copies and sums
//! that keep them.

use std::collections::HashMap;

use super::graph::{Id, ValueKind};
use super::instruction::{Guard, Opcode, Operand, VirtualInstruction};
use super::partition::Partition;
use crate::vector::{Area, Function, Op, Place, Test};

/// A kernel's instructions, each after its predecessors.
pub(super) struct Selection {
    pub list: Vec<VirtualInstruction>,
    /// The state rows taken by carries and by values that are updated in place.
    pub state_rows: usize,
}

impl Selection {
    pub fn new(partition: &Partition) -> Self {
        let selection = Self { list: Vec::new(), state_rows: 0 };
        let mut selector = Selector {
            partition,
            selection,
            operands: HashMap::new(),
            carry_rows: HashMap::new(),
            in_place: HashMap::new(),
            users: HashMap::new(),
            last_user: last_users(partition),
        };
        for &id in &partition.values {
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

/// A value that is updated in place: it stays in its row until a branch changes it.
#[derive(Clone, Copy)]
struct InPlace {
    branch: Test,
    /// What the row holds before the first step, and the instruction that changes it.
    start: Operand,
    update: usize,
}

struct Selector<'a> {
    partition: &'a Partition<'a>,
    selection: Selection,
    operands: HashMap<Id, Operand>,
    /// The row of each carry that is still to be brought up to date.
    carry_rows: HashMap<Id, Place>,
    in_place: HashMap<Id, InPlace>,
    /// The instructions that touch each value.
    users: HashMap<Id, Vec<usize>>,
    last_user: HashMap<Id, Id>,
}

impl Selector<'_> {
    /// The value as an input of the next instruction to be pushed.
    fn read(&mut self, id: Id) -> Operand {
        self.users.entry(id).or_default().push(self.selection.list.len());
        self.operands.get(&id).copied().unwrap_or_else(|| Operand::Place(self.partition.shared[&id]))
    }

    fn push(&mut self, opcode: Opcode, inputs: Vec<Operand>, store: Option<(Place, Guard)>) -> usize {
        let (target, guard) = store.unzip();
        self.selection.list.push(VirtualInstruction { opcode, inputs, target, guard, after: Vec::new() });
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

    /// A monthly conversion is short enough to be done within a loop. Only outside the main kernel, where it
    /// may be of a very old life's mortality and take the long formula, is it worth memoising.
    fn opcode(&self, function: Function, memoise: bool) -> Opcode {
        let in_loop = self.partition.steps_per_year == 12 && (self.partition.is_main() || !memoise);
        match function {
            Function::PerStep if in_loop => Opcode::Op(Op::MonthlyProbability),
            Function::Growth if in_loop => Opcode::Op(Op::MonthlyGrowth),
            _ => Opcode::Call { function, memoise },
        }
    }

    fn value(&mut self, id: Id) -> Operand {
        let value = &self.partition.graph[id];
        match value.kind {
            ValueKind::Op(op) => {
                self.update_in_place(id).unwrap_or_else(|| self.compute(op, &value.operands))
            }
            ValueKind::Call { function, .. }
                if let [argument] = value.operands[..]
                    && let Some(&of_argument) = self.in_place.get(&argument) =>
            {
                // A function of a value that is updated in place is updated in place too.
                let (row, opcode) = (self.state_row(), self.opcode(function, false));
                let start =
                    self.push(opcode, vec![of_argument.start], Some((row, Guard::from([Test::FirstStep]))));
                self.selection.list[of_argument.update].after.push(start);
                let input = self.read(argument);
                let update = self.push(opcode, vec![input], Some((row, Guard::from([of_argument.branch]))));
                self.in_place.insert(id, InPlace { start: Operand::Result(start), update, ..of_argument });
                Operand::Result(update)
            }
            ValueKind::Call { function, memoise } if let Opcode::Op(op) = self.opcode(function, memoise) => {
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
                Operand::Result(self.push(Opcode::Call { function, memoise }, inputs, None))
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
        self.in_place.insert(id, InPlace { branch, start: self.operands[&carry], update });
        self.selection.list[update].after = self.users.remove(&carry).unwrap_or_default();
        Some(Operand::Result(update))
    }

    fn sums(&mut self) {
        let (totals, values) = self.partition.lanes.sum_areas();
        for (row, sum) in self.partition.sums.iter().enumerate() {
            let passes = |mask| Test::Mask { place: self.partition.shared[mask], holds: true };
            let (amount, guard): (Id, Guard) = (sum.amount, sum.branches.iter().map(passes).collect());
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
            let input = temporary.unwrap_or_else(|| self.read(next));
            let update = self.push(Opcode::Op(Op::Copy), vec![input], Some((row, Guard::new())));
            self.selection.list[update].after = self.users.remove(&id).unwrap_or_default();
        }
    }
}

//! Row allocation: gives each instruction's result a row, reusing scratch rows so that a kernel's working set
//! stays in the cache.

use super::instruction::{Opcode, Operand, VirtualInstruction};
use crate::vector::{Area, Body, Call, Instruction, Op, Place, Region};

/// A region for each of the schedule's groups.
pub(super) fn regions(instructions: &[VirtualInstruction], groups: &[Vec<usize>]) -> Vec<Region> {
    let mut rows = RowAllocator::default();
    let mut reads_left = vec![0; instructions.len()];
    for &index in groups.iter().flatten() {
        instructions[index].producers().for_each(|producer| reads_left[producer] += 1);
    }
    let mut places = vec![Place { area: Area::Scratch, row: 0 }; instructions.len()];

    let mut regions = Vec::new();
    for group in groups {
        let mut code = Vec::new();
        let mut call = None;
        for &index in group {
            let instruction = &instructions[index];
            let place = |input: &Operand| match *input {
                Operand::Result(producer) => places[producer],
                Operand::Place(place) => place,
            };
            let inputs: Vec<Place> = instruction.inputs.iter().map(place).collect();
            places[index] = match instruction.opcode {
                Opcode::Op(op) => {
                    let target = instruction.target.unwrap_or_else(|| rows.scratch());
                    code.push(Instruction { op, inputs, target, is_live_out: true });
                    target
                }
                Opcode::Call { function, memo } => {
                    let mut state = memo
                        .into_iter()
                        .flat_map(|first| first..)
                        .map(|row| Place { area: Area::State, row });
                    let target =
                        instruction.target.or_else(|| state.next()).unwrap_or_else(|| rows.scratch());
                    let memo = state.take(inputs.len()).collect();
                    call = Some(Call { function, arguments: inputs, target, memo });
                    target
                }
            };
            for producer in instruction.producers() {
                reads_left[producer] -= 1;
                if reads_left[producer] == 0 {
                    rows.release(places[producer]);
                }
            }
        }

        // Later groups read a value from where it was copied to, so that it is not stored twice.
        for instruction in group.iter().map(|&index| &instructions[index]) {
            if let (Opcode::Op(Op::Copy), Some(copy), [Operand::Result(value)]) =
                (instruction.opcode, instruction.target, &instruction.inputs[..])
                && instruction.guard.as_ref().is_some_and(|guard| guard.is_empty())
                && reads_left[*value] > 0
                && places[*value].area == Area::Scratch
            {
                rows.release(std::mem::replace(&mut places[*value], copy));
            }
        }
        for (allocated, &index) in code.iter_mut().zip(group) {
            allocated.is_live_out = instructions[index].target.is_some()
                || reads_left[index] > 0 && places[index] == allocated.target;
        }
        let guard = instructions[group[0]].guard.iter().flatten().copied().collect();
        regions.push(Region { guard, body: call.map_or(Body::Loop(code), Body::Call) });
    }
    regions
}

#[derive(Default)]
struct RowAllocator {
    scratch: usize,
    free: Vec<Place>,
}

impl RowAllocator {
    fn scratch(&mut self) -> Place {
        self.free.pop().unwrap_or_else(|| {
            self.scratch += 1;
            Place { area: Area::Scratch, row: self.scratch - 1 }
        })
    }

    fn release(&mut self, place: Place) {
        if place.area == Area::Scratch {
            self.free.push(place);
        }
    }
}

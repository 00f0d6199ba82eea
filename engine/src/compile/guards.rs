//! Turns a condition that is the same in every lane into a real branch.
//!
//! An instruction runs under the tests that all its users share. Running it more often than that is harmless:
//! its inputs may be stale, but so is the need for its result.

use foldhash::HashMap;

use super::instruction::{Guard, Opcode, Operand, VirtualInstruction};
use crate::vector::{Area, Op, Test};

/// A loop of its own costs about as much as this many simple operations.
const LOOP_COST: usize = 3;

/// Sets the guard of each instruction that has no target. A dead one keeps `None`.
pub(super) fn infer(instructions: &mut [VirtualInstruction], uniform: &[Area]) {
    for user in (0..instructions.len()).rev() {
        let (earlier, [instruction, ..]) = instructions.split_at_mut(user) else { continue };
        let Some(guard) = &instruction.guard else { continue };
        for (position, input) in instruction.inputs.iter().enumerate() {
            let Operand::Result(producer) = *input else { continue };
            let producer = &mut earlier[producer];
            if producer.target.is_some() {
                continue;
            }
            let mut needed = guard.clone();
            if let (Opcode::Op(Op::Select), Operand::Place(place)) =
                (instruction.opcode, instruction.inputs[0])
                && uniform.contains(&place.area)
            {
                needed.insert(Test::Mask { place, holds: position == 1 });
            }
            producer.guard = Some(producer.guard.take().map_or(needed.clone(), |others| &others & &needed));
        }
    }
    drop_small_branches(instructions);
}

fn drop_small_branches(instructions: &mut [VirtualInstruction]) {
    let mut costs: HashMap<Option<Guard>, usize> = HashMap::default();
    for instruction in instructions.iter() {
        let is_simple = matches!(instruction.opcode, Opcode::Op(op) if !op.is_slow());
        *costs.entry(instruction.guard.clone()).or_default() +=
            if is_simple && instruction.target.is_none() { 1 } else { LOOP_COST };
    }
    for instruction in instructions {
        if instruction.guard.is_some() && costs[&instruction.guard] < LOOP_COST {
            instruction.guard = Some(Guard::new());
        }
    }
}

//! Keeps a loop's values in vector registers.
//!
//! A register caches a row. When none is free, the one needed furthest ahead gives way (Belady 1966), and
//! registers that the loop can spare hold uniform values from before it starts. A loop does several
//! vectors side by side when the registers suffice, so that the processor has independent work at hand.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use iced_x86::IcedError;

use super::assembler::{Assembler, Operand, Slot, Width};
use crate::vector::code::{Area, GROUP, Instruction, Op, Place};

/// The position of a read that never comes.
const NEVER: usize = usize::MAX;

/// An [`Instruction`] on one vector.
struct Step {
    op: Op,
    inputs: Vec<Slot>,
    target: Slot,
    keep: bool,
}

pub(super) fn compile(code: &[Instruction], uniform: &[Area], width: Width) -> Result<Vec<u8>, IcedError> {
    let mut lanes = GROUP;
    let (steps, used) = loop {
        let steps = side_by_side(code, uniform, width, lanes);
        let (_, used) = assemble(&steps, uniform, width, &[])?;
        if used < width.registers() || lanes == width.lanes() {
            break (steps, used);
        }
        lanes /= 2;
    };
    let mut reads: BTreeMap<Slot, usize> = BTreeMap::new();
    for &slot in steps.iter().flat_map(|step| &step.inputs).filter(|slot| uniform.contains(&slot.area)) {
        *reads.entry(slot).or_default() += 1;
    }
    let mut hoisted: Vec<Slot> = reads.keys().copied().collect();
    hoisted.sort_by_key(|slot| Reverse(reads[slot]));
    hoisted.truncate(width.registers() - used);
    Ok(assemble(&steps, uniform, width, &hoisted)?.0)
}

/// The code for a group of lanes, taken `lanes` at a time.
fn side_by_side(code: &[Instruction], uniform: &[Area], width: Width, lanes: usize) -> Vec<Step> {
    let step = |&Instruction { op, ref inputs, target, keep }: &Instruction, lane: usize| {
        let slot = |place: &Place| Slot {
            area: place.area,
            offset: place.offset() + if uniform.contains(&place.area) { 0 } else { lane },
        };
        Step { op, inputs: inputs.iter().map(slot).collect(), target: slot(&target), keep }
    };
    let mut steps = Vec::new();
    for first in (0..GROUP).step_by(lanes) {
        for instruction in code {
            steps.extend((first..first + lanes).step_by(width.lanes()).map(|lane| step(instruction, lane)));
        }
    }
    steps
}

/// The function, and the number of registers that it used besides the hoisted ones.
fn assemble(
    code: &[Step],
    uniform: &[Area],
    width: Width,
    hoisted: &[Slot],
) -> Result<(Vec<u8>, usize), IcedError> {
    let slots = code.iter().flat_map(|step| step.inputs.iter().chain([&step.target]));
    let mut assembler = Assembler::new(width, &slots.map(|slot| slot.area).collect::<Vec<_>>(), uniform)?;
    let mut held = vec![None; width.registers()];
    for (register, &slot) in hoisted.iter().enumerate() {
        assembler.broadcast(register, slot)?;
        held[register] = Some(Held { slot, next_read: 0, unsaved: false });
    }
    assembler.begin_loop();
    let mut file =
        RegisterFile { assembler, uniform, held, first_free: hoisted.len(), busy: Vec::new(), used: 0 };
    for (step, reads) in code.iter().zip(next_reads(code)) {
        file.instruction(step, &reads)?;
    }
    Ok((file.assembler.finish()?, file.used))
}

/// When an instruction's inputs and its result are next read.
struct NextReads {
    inputs: Vec<usize>,
    result: usize,
}

fn next_reads(code: &[Step]) -> Vec<NextReads> {
    let mut next: HashMap<Slot, usize> = HashMap::new();
    let backwards = code.iter().enumerate().rev().map(|(position, instruction)| {
        let result = next.remove(&instruction.target).unwrap_or(NEVER);
        let inputs = instruction.inputs.iter().map(|slot| next.get(slot).copied().unwrap_or(NEVER)).collect();
        next.extend(instruction.inputs.iter().map(|&slot| (slot, position)));
        NextReads { inputs, result }
    });
    let mut reads: Vec<_> = backwards.collect();
    reads.reverse();
    reads
}

#[derive(Clone, Copy)]
struct Held {
    slot: Slot,
    next_read: usize,
    /// Whether the row in memory lacks this value.
    unsaved: bool,
}

struct RegisterFile<'a> {
    assembler: Assembler,
    uniform: &'a [Area],
    held: Vec<Option<Held>>,
    /// Registers below this are hoisted.
    first_free: usize,
    /// The registers of the instruction in hand.
    busy: Vec<usize>,
    used: usize,
}

impl RegisterFile<'_> {
    fn instruction(&mut self, instruction: &Step, reads: &NextReads) -> Result<(), IcedError> {
        let &Step { op, target, keep, .. } = instruction;
        let mut inputs: Vec<(Slot, usize)> =
            instruction.inputs.iter().copied().zip(reads.inputs.iter().copied()).collect();
        self.busy = inputs.iter().filter_map(|&(slot, _)| self.find(slot)).collect();
        let commutes = matches!(op, Op::Add | Op::Multiply | Op::And | Op::Or | Op::Xor | Op::MultiplyAdd);
        if commutes && self.stays_in_memory(inputs[0]) {
            inputs.swap(0, 1);
        }

        let result = match (op, &inputs[..]) {
            (Op::Copy, &[x]) if reads.result == NEVER => {
                let source = self.register(x)?;
                self.release(&inputs);
                return if keep { self.assembler.store(target, source) } else { Ok(()) };
            }
            (_, &[x]) => {
                let x = self.operand(x)?;
                let result = self.reuse(&inputs)?;
                self.assembler.unary(op, result, x)?;
                result
            }
            (_, &[a, b]) => {
                let (a, b) = (self.register(a)?, self.operand(b)?);
                let result = self.reuse(&inputs)?;
                self.assembler.binary(op, result, a, b)?;
                result
            }
            _ => {
                let (a, b, result) = (self.register(inputs[0])?, self.operand(inputs[1])?, self.vacate()?);
                if op == Op::Select {
                    let otherwise = self.register(inputs[2])?;
                    self.assembler.select(result, a, b, otherwise)?;
                } else {
                    let addend = self.operand(inputs[2])?;
                    self.assembler.unary(Op::Copy, result, addend)?;
                    self.assembler.multiply_add(result, a, b)?;
                }
                self.release(&inputs);
                result
            }
        };
        if keep {
            self.assembler.store(target, result)?;
        }
        self.held[result] =
            (reads.result != NEVER).then_some(Held { slot: target, next_read: reads.result, unsaved: !keep });
        Ok(())
    }

    fn find(&self, slot: Slot) -> Option<usize> {
        self.held.iter().position(|held| held.is_some_and(|held| held.slot == slot))
    }

    /// Whether an input is a row that no register holds and nothing reads again.
    fn stays_in_memory(&self, (slot, next_read): (Slot, usize)) -> bool {
        next_read == NEVER && !self.uniform.contains(&slot.area) && self.find(slot).is_none()
    }

    fn operand(&mut self, input: (Slot, usize)) -> Result<Operand, IcedError> {
        Ok(if self.stays_in_memory(input) {
            Operand::Row(input.0)
        } else {
            Operand::Register(self.register(input)?)
        })
    }

    fn register(&mut self, (slot, next_read): (Slot, usize)) -> Result<usize, IcedError> {
        if let Some(register) = self.find(slot) {
            return Ok(register);
        }
        let register = self.vacate()?;
        if self.uniform.contains(&slot.area) {
            self.assembler.broadcast(register, slot)?;
        } else {
            self.assembler.unary(Op::Copy, register, Operand::Row(slot))?;
        }
        self.held[register] = Some(Held { slot, next_read, unsaved: false });
        Ok(register)
    }

    /// Notes that the inputs have been read, and frees the registers of those not read again.
    fn release(&mut self, inputs: &[(Slot, usize)]) {
        for &(slot, next_read) in inputs {
            if let Some(register) = self.find(slot).filter(|&register| register >= self.first_free) {
                let held = &mut self.held[register];
                *held = held.filter(|_| next_read != NEVER).map(|held| Held { next_read, ..held });
            }
        }
    }

    /// A register for a result, which may be an input's.
    fn reuse(&mut self, inputs: &[(Slot, usize)]) -> Result<usize, IcedError> {
        self.release(inputs);
        self.busy.clear();
        self.vacate()
    }

    /// An empty register that the instruction in hand is not using.
    fn vacate(&mut self) -> Result<usize, IcedError> {
        let candidates = (self.first_free..self.held.len()).filter(|register| !self.busy.contains(register));
        let distance = |register: &usize| {
            (self.held[*register].map_or(NEVER, |held| held.next_read), Reverse(*register))
        };
        let register = candidates.max_by_key(distance).expect("an instruction needs at most four registers");
        if let Some(Held { slot, unsaved: true, .. }) = self.held[register].take() {
            self.assembler.store(slot, register)?;
        }
        self.busy.push(register);
        self.used = self.used.max(register + 1 - self.first_free);
        Ok(register)
    }
}

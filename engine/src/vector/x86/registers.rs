//! Keeps a loop's values in vector registers.
//!
//! A register caches a row. When none is free, the one needed furthest ahead gives way (Belady 1966), and
//! registers that the loop can spare hold uniform values from before it starts.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use iced_x86::IcedError;

use super::assembler::{Assembler, Operand, Width};
use crate::vector::code::{Area, Instruction, Op, Place};

/// The position of a read that never comes.
const NEVER: usize = usize::MAX;

pub(super) fn compile(code: &[Instruction], uniform: &[Area], width: Width) -> Result<Vec<u8>, IcedError> {
    let (_, used) = assemble(code, uniform, width, &[])?;
    let mut reads: BTreeMap<Place, usize> = BTreeMap::new();
    for &place in
        code.iter().flat_map(|instruction| &instruction.inputs).filter(|place| uniform.contains(&place.area))
    {
        *reads.entry(place).or_default() += 1;
    }
    let mut hoisted: Vec<Place> = reads.keys().copied().collect();
    hoisted.sort_by_key(|place| Reverse(reads[place]));
    hoisted.truncate(width.registers() - used);
    Ok(assemble(code, uniform, width, &hoisted)?.0)
}

/// The function, and the number of registers that it used besides the hoisted ones.
fn assemble(
    code: &[Instruction],
    uniform: &[Area],
    width: Width,
    hoisted: &[Place],
) -> Result<(Vec<u8>, usize), IcedError> {
    let places = code.iter().flat_map(|instruction| instruction.inputs.iter().chain([&instruction.target]));
    let mut assembler = Assembler::new(width, &places.map(|place| place.area).collect::<Vec<_>>(), uniform)?;
    for (register, &place) in hoisted.iter().enumerate() {
        assembler.broadcast(register, place)?;
    }
    assembler.begin_loop();
    let mut held = vec![None; width.registers()];
    for (slot, &place) in held.iter_mut().zip(hoisted) {
        *slot = Some(Held { place, next_read: 0, unsaved: false });
    }
    let mut file =
        RegisterFile { assembler, uniform, held, first_free: hoisted.len(), busy: Vec::new(), used: 0 };
    for (instruction, reads) in code.iter().zip(next_reads(code)) {
        file.instruction(instruction, &reads)?;
    }
    Ok((file.assembler.finish()?, file.used))
}

/// When an instruction's inputs and its result are next read.
struct NextReads {
    inputs: Vec<usize>,
    result: usize,
}

fn next_reads(code: &[Instruction]) -> Vec<NextReads> {
    let mut next: HashMap<Place, usize> = HashMap::new();
    let backwards = code.iter().enumerate().rev().map(|(position, instruction)| {
        let result = next.remove(&instruction.target).unwrap_or(NEVER);
        let inputs =
            instruction.inputs.iter().map(|place| next.get(place).copied().unwrap_or(NEVER)).collect();
        next.extend(instruction.inputs.iter().map(|&place| (place, position)));
        NextReads { inputs, result }
    });
    let mut reads: Vec<_> = backwards.collect();
    reads.reverse();
    reads
}

#[derive(Clone, Copy)]
struct Held {
    place: Place,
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
    fn instruction(&mut self, instruction: &Instruction, reads: &NextReads) -> Result<(), IcedError> {
        let &Instruction { op, target, keep, .. } = instruction;
        let mut inputs: Vec<(Place, usize)> =
            instruction.inputs.iter().copied().zip(reads.inputs.iter().copied()).collect();
        self.busy = inputs.iter().filter_map(|&(place, _)| self.find(place)).collect();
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
        self.held[result] = (reads.result != NEVER).then_some(Held {
            place: target,
            next_read: reads.result,
            unsaved: !keep,
        });
        Ok(())
    }

    fn find(&self, place: Place) -> Option<usize> {
        self.held.iter().position(|held| held.is_some_and(|held| held.place == place))
    }

    /// Whether an input is a row that no register holds and nothing reads again.
    fn stays_in_memory(&self, (place, next_read): (Place, usize)) -> bool {
        next_read == NEVER && !self.uniform.contains(&place.area) && self.find(place).is_none()
    }

    fn operand(&mut self, input: (Place, usize)) -> Result<Operand, IcedError> {
        Ok(if self.stays_in_memory(input) {
            Operand::Row(input.0)
        } else {
            Operand::Register(self.register(input)?)
        })
    }

    fn register(&mut self, (place, next_read): (Place, usize)) -> Result<usize, IcedError> {
        if let Some(register) = self.find(place) {
            return Ok(register);
        }
        let register = self.vacate()?;
        if self.uniform.contains(&place.area) {
            self.assembler.broadcast(register, place)?;
        } else {
            self.assembler.unary(Op::Copy, register, Operand::Row(place))?;
        }
        self.held[register] = Some(Held { place, next_read, unsaved: false });
        Ok(register)
    }

    /// Notes that the inputs have been read, and frees the registers of those not read again.
    fn release(&mut self, inputs: &[(Place, usize)]) {
        for &(place, next_read) in inputs {
            if let Some(register) = self.find(place).filter(|&register| register >= self.first_free) {
                let held = &mut self.held[register];
                *held = held.filter(|_| next_read != NEVER).map(|held| Held { next_read, ..held });
            }
        }
    }

    /// A register for a result, which may be an input's.
    fn reuse(&mut self, inputs: &[(Place, usize)]) -> Result<usize, IcedError> {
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
        if let Some(Held { place, unsaved: true, .. }) = self.held[register].take() {
            self.assembler.store(place, register)?;
        }
        self.busy.push(register);
        self.used = self.used.max(register + 1 - self.first_free);
        Ok(register)
    }
}

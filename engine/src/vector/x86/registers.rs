//! Register allocation: keeps an iteration's values in vector registers.
//!
//! When none is free, the value needed furthest ahead is evicted (Belady 1966). Registers that the iteration
//! can spare hold uniform values from before the loop starts.

use std::cmp::Reverse;

use super::abi::FixUp;
use super::iteration::{Address, Array, Effect, VectorInstruction, VirtualRegister};
use super::width::Width;
use crate::vector::operation::Op;

/// The first spill slots are for saving every register around a fix-up.
pub(super) const SAVED: usize = 32;

/// The position of a read that never comes.
const NEVER: usize = usize::MAX;

/// The most registers that one instruction needs.
const MOST_AT_ONCE: usize = 4;

/// A read this few instructions ahead is likely that of a vector in lockstep.
const SOON: usize = 4;

/// The operand that an instruction can take from memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum RegisterOrMemory {
    Register(usize),
    Memory(Address),
}

/// An instruction on numbered vector registers.
#[derive(Clone, Copy, Debug)]
pub(super) enum MachineInstruction {
    /// `target = op(x)`
    Unary {
        op: Op,
        target: usize,
        x: RegisterOrMemory,
    },
    /// `target = a op b`
    Binary {
        op: Op,
        target: usize,
        a: usize,
        b: RegisterOrMemory,
    },
    /// The result replaces `first`. `roles` says which of the operation's inputs each operand is.
    Ternary {
        op: Op,
        first: usize,
        second: usize,
        third: RegisterOrMemory,
        roles: [usize; 3],
    },
    /// AVX2's `Select`.
    Blend {
        target: usize,
        mask: usize,
        then: RegisterOrMemory,
        otherwise: usize,
    },
    /// The three registers differ. AVX2 overwrites `spare` with a mask.
    Gather {
        array: Array,
        target: usize,
        index: usize,
        spare: usize,
    },
    Store {
        address: Address,
        source: usize,
    },
    FixUp {
        margin: usize,
        fix_up: FixUp,
    },
}

/// What a loop does before it starts, and in each iteration.
#[derive(Default)]
pub(super) struct Loop {
    pub preheader: Vec<MachineInstruction>,
    pub body: Vec<MachineInstruction>,
    /// How often an iteration spills a value, and the slots that this takes.
    pub spills: usize,
    pub slots: usize,
    /// The registers that the iteration takes, from the first.
    used: usize,
}

impl Loop {
    /// `addresses` says where each value is when an iteration starts.
    pub fn new(instructions: &[VectorInstruction], addresses: &[Option<Address>], width: Width) -> Self {
        RegisterAllocator::assign(instructions, addresses, width, &[])
    }

    /// The same loop with the most read of its uniform values in the registers that it left idle.
    pub fn hoisted(
        self,
        instructions: &[VectorInstruction],
        addresses: &[Option<Address>],
        width: Width,
    ) -> Self {
        let mut reads = vec![0; addresses.len()];
        let uniform = |value: &&VirtualRegister| addresses[**value].is_some_and(Address::is_uniform);
        instructions
            .iter()
            .flat_map(VectorInstruction::inputs)
            .filter(uniform)
            .for_each(|&value| reads[value] += 1);
        let mut hoisted: Vec<VirtualRegister> = (0..reads.len()).filter(|&value| reads[value] > 0).collect();
        hoisted.sort_by_key(|&value| Reverse(reads[value]));
        hoisted.truncate(width.registers() - self.used.max(MOST_AT_ONCE));
        if hoisted.is_empty() {
            self
        } else {
            RegisterAllocator::assign(instructions, addresses, width, &hoisted)
        }
    }
}

struct RegisterAllocator {
    width: Width,
    code: Loop,
    /// Where each value can be read in memory.
    addresses: Vec<Option<Address>>,
    /// The position of each value's next read.
    next_read: Vec<usize>,
    occupants: Vec<Option<VirtualRegister>>,
    /// The register of each value.
    registers: Vec<Option<usize>>,
    free_slots: Vec<usize>,
    /// Registers from this one on are hoisted.
    free: usize,
    /// The number of instructions begun.
    position: usize,
    /// A bit for each register of the instruction in hand.
    busy: u32,
}

impl RegisterAllocator {
    fn assign(
        instructions: &[VectorInstruction],
        addresses: &[Option<Address>],
        width: Width,
        hoisted: &[VirtualRegister],
    ) -> Loop {
        let mut next_read = vec![NEVER; addresses.len()];
        let mut reads_after = vec![[NEVER; 3]; instructions.len()];
        for (position, instruction) in instructions.iter().enumerate().rev() {
            reads_after[position]
                .iter_mut()
                .zip(instruction.inputs())
                .for_each(|(after, &value)| *after = next_read[value]);
            instruction.inputs().iter().for_each(|&value| next_read[value] = position);
        }
        let mut allocator = Self {
            width,
            code: Loop { slots: SAVED, ..Loop::default() },
            addresses: addresses.to_vec(),
            next_read,
            occupants: vec![None; width.registers()],
            registers: vec![None; addresses.len()],
            free_slots: Vec::new(),
            free: width.registers() - hoisted.len(),
            busy: 0,
            position: 0,
        };
        for (target, &value) in (allocator.free..).zip(hoisted) {
            allocator.code.preheader.push(MachineInstruction::Unary {
                op: Op::Copy,
                target,
                x: RegisterOrMemory::Memory(allocator.address(value)),
            });
            allocator.bind(target, value);
        }
        instructions
            .iter()
            .zip(reads_after)
            .for_each(|(instruction, reads_after)| allocator.visit(instruction, reads_after));
        allocator.code
    }

    fn visit(&mut self, instruction: &VectorInstruction, reads_after: [usize; 3]) {
        let inputs = instruction.inputs();
        self.position += 1;
        for (&value, after) in inputs.iter().zip(reads_after) {
            self.busy |= self.find(value).map_or(0, |register| 1 << register);
            self.next_read[value] = after;
        }
        let instruction = match instruction.effect {
            Effect::Compute { op, result } => {
                let (instruction, target) = self.compute(op, inputs);
                self.bind(target, result);
                instruction
            }
            Effect::Gather { array, result } => {
                let (index, target) = (self.register(inputs[0]), self.allocate());
                let spare = if self.width == Width::Avx2 { self.allocate() } else { target };
                self.bind(target, result);
                MachineInstruction::Gather { array, target, index, spare }
            }
            Effect::Store { address, displaced } => {
                let source = self.register(inputs[0]);
                if let Some(old) = displaced.filter(|&old| self.addresses[old] == Some(address)) {
                    if !self.is_dead(old) {
                        self.register(old);
                    }
                    self.addresses[old] = None;
                }
                self.addresses[inputs[0]].get_or_insert(address);
                MachineInstruction::Store { address, source }
            }
            Effect::FixUp(conversion) => {
                let [margin, argument, result] = [0, 1, 2].map(|input| self.register(inputs[input]));
                self.forget_slot(inputs[2]);
                MachineInstruction::FixUp { margin, fix_up: FixUp { conversion, argument, result } }
            }
        };
        self.code.body.push(instruction);
        self.release();
        for &value in inputs {
            if self.is_dead(value) {
                self.forget_slot(value);
            }
        }
    }

    fn is_dead(&self, value: VirtualRegister) -> bool {
        self.next_read[value] == NEVER
    }

    fn forget_slot(&mut self, value: VirtualRegister) {
        if let Some(Address::Spill(slot)) = self.addresses[value] {
            self.addresses[value] = None;
            self.free_slots.push(slot);
        }
    }

    /// Puts a value in a register, in place of what was there.
    fn bind(&mut self, register: usize, value: VirtualRegister) {
        self.empty(register);
        (self.occupants[register], self.registers[value]) = (Some(value), Some(register));
    }

    fn empty(&mut self, register: usize) {
        if let Some(value) = self.occupants[register].take() {
            self.registers[value] = None;
        }
    }

    /// The instruction, and the register of its result.
    fn compute(&mut self, op: Op, inputs: &[VirtualRegister]) -> (MachineInstruction, usize) {
        match *inputs {
            [x] => {
                // AVX2 shifts nothing but a register.
                let x = if op == Op::Exponent {
                    RegisterOrMemory::Register(self.register(x))
                } else {
                    self.operand(x)
                };
                let target = self.reuse();
                (MachineInstruction::Unary { op, target, x }, target)
            }
            [a, b] => {
                let commutes = matches!(op, Op::Add | Op::Multiply | Op::And | Op::Or | Op::Xor);
                let (a, b) = if commutes && self.stays_in_memory(a) { (b, a) } else { (a, b) };
                let (a, b, target) = (self.register(a), self.operand(b), self.reuse());
                (MachineInstruction::Binary { op, target, a, b }, target)
            }
            [mask, then, otherwise] if op == Op::Select && self.width == Width::Avx2 => {
                let (mask, otherwise, then) =
                    (self.register(mask), self.register(otherwise), self.operand(then));
                let target = self.reuse();
                (MachineInstruction::Blend { target, mask, then, otherwise }, target)
            }
            _ => self.ternary(op, inputs),
        }
    }

    /// The result overwrites an input that is not read again, or else a fresh copy of one.
    fn ternary(&mut self, op: Op, inputs: &[VirtualRegister]) -> (MachineInstruction, usize) {
        let dead = |allocator: &Self, value: VirtualRegister| {
            allocator.find(value).filter(|&register| register < allocator.free && allocator.is_dead(value))
        };
        let mut roles = [0, 1, 2];
        roles.sort_by_key(|&role| (dead(self, inputs[role]).is_none(), self.find(inputs[role]).is_some()));
        if self.stays_in_memory(inputs[roles[1]]) {
            roles.swap(1, 2);
        }
        let (second, third) = (self.register(inputs[roles[1]]), self.operand(inputs[roles[2]]));
        let value = inputs[roles[0]];
        let first = dead(self, value).unwrap_or_else(|| {
            let x = self
                .find(value)
                .map_or_else(|| RegisterOrMemory::Memory(self.address(value)), RegisterOrMemory::Register);
            let target = self.allocate();
            self.code.body.push(MachineInstruction::Unary { op: Op::Copy, target, x });
            target
        });
        (MachineInstruction::Ternary { op, first, second, third, roles }, first)
    }

    fn find(&self, value: VirtualRegister) -> Option<usize> {
        self.registers[value]
    }

    fn address(&self, value: VirtualRegister) -> Address {
        self.addresses[value].expect("a value that no register holds is in memory")
    }

    /// Whether a value is best read from memory by the instruction itself. AVX-512 can broadcast one that way.
    fn stays_in_memory(&self, value: VirtualRegister) -> bool {
        self.find(value).is_none()
            && if self.address(value).is_uniform() {
                self.width == Width::Avx512
            } else {
                self.is_dead(value)
            }
    }

    fn operand(&mut self, value: VirtualRegister) -> RegisterOrMemory {
        if self.stays_in_memory(value) {
            RegisterOrMemory::Memory(self.address(value))
        } else {
            RegisterOrMemory::Register(self.register(value))
        }
    }

    fn register(&mut self, value: VirtualRegister) -> usize {
        self.find(value).unwrap_or_else(|| {
            let target = self.allocate();
            self.code.body.push(MachineInstruction::Unary {
                op: Op::Copy,
                target,
                x: RegisterOrMemory::Memory(self.address(value)),
            });
            self.bind(target, value);
            target
        })
    }

    /// Ends an instruction, and frees the registers of the values that are not read again.
    fn release(&mut self) {
        while self.busy != 0 {
            let register = self.busy.trailing_zeros() as usize;
            self.busy &= self.busy - 1;
            if register < self.free && self.occupants[register].is_some_and(|value| self.is_dead(value)) {
                self.empty(register);
            }
        }
    }

    /// A register for a result, which may be an input's.
    fn reuse(&mut self) -> usize {
        self.release();
        self.allocate()
    }

    /// How little a value would be missed. A uniform one costs no store, and no more than a load to get back.
    fn distance(&self, value: VirtualRegister) -> (bool, usize) {
        (
            self.addresses[value].is_some_and(Address::is_uniform)
                && self.next_read[value] > self.position + SOON,
            self.next_read[value],
        )
    }

    /// An empty register that the instruction in hand is not using.
    fn allocate(&mut self) -> usize {
        let candidates = (0..self.free).filter(|register| self.busy & 1 << register == 0);
        let register = (candidates.clone().find(|&register| self.occupants[register].is_none()))
            .or_else(|| {
                candidates.max_by_key(|&register| self.occupants[register].map(|value| self.distance(value)))
            })
            .expect("no instruction needs every register");
        if let Some(value) = self.occupants[register].filter(|&value| self.addresses[value].is_none()) {
            let slot = self.free_slots.pop().unwrap_or(self.code.slots);
            self.code
                .body
                .push(MachineInstruction::Store { address: Address::Spill(slot), source: register });
            self.code.spills += 1;
            self.code.slots = self.code.slots.max(slot + 1);
            self.addresses[value] = Some(Address::Spill(slot));
        }
        self.empty(register);
        self.busy |= 1 << register;
        self.code.used = self.code.used.max(register + 1);
        register
    }
}

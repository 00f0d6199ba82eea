//! Keeps a round's values in vector registers.
//!
//! When none is free, the value needed furthest ahead gives way (Belady 1966). Registers that the round can
//! spare hold uniform values from before the loop starts.

use std::cmp::Reverse;

use super::Width;
use super::round::{Home, Kind, Step, Value};
use crate::vector::code::Op;

/// The first spill slots are for saving every register around a mend.
pub(super) const SAVED: usize = 32;

/// The position of a read that never comes.
const NEVER: usize = usize::MAX;

/// The most registers that one instruction needs.
const MOST_AT_ONCE: usize = 4;

/// A read this few steps ahead is likely that of a vector abreast.
const SOON: usize = 4;

/// The operand that an instruction can take from memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    Register(usize),
    Memory(Home),
}

/// An instruction on numbered vector registers.
#[derive(Clone, Copy, Debug)]
pub(super) enum Action {
    /// `target = op(x)`
    Unary {
        op: Op,
        target: usize,
        x: Operand,
    },
    /// `target = a op b`
    Binary {
        op: Op,
        target: usize,
        a: usize,
        b: Operand,
    },
    /// The result replaces `first`. `roles` says which of the operation's inputs each operand is.
    Ternary {
        op: Op,
        first: usize,
        second: usize,
        third: Operand,
        roles: [usize; 3],
    },
    /// AVX2's `Select`.
    Blend {
        target: usize,
        mask: usize,
        then: Operand,
        otherwise: usize,
    },
    Store {
        home: Home,
        source: usize,
    },
    Mend {
        margin: usize,
        mend: Mend,
    },
}

/// A conversion, with the registers of its argument and result.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mend {
    pub op: Op,
    pub argument: usize,
    pub result: usize,
}

/// What a loop does before it starts, and in each round.
#[derive(Default)]
pub(super) struct Loop {
    pub before: Vec<Action>,
    pub round: Vec<Action>,
    /// How often a round sets a value aside for want of registers, and the slots that this takes.
    pub spills: usize,
    pub slots: usize,
    /// The registers that the round takes, from the first.
    used: usize,
}

impl Loop {
    /// `homes` says where each value is when a round starts.
    pub fn new(steps: &[Step], homes: &[Option<Home>], width: Width) -> Self {
        RegisterFile::assign(steps, homes, width, &[])
    }

    /// The same loop with the most read of its uniform values in the registers that it left idle.
    pub fn hoisted(self, steps: &[Step], homes: &[Option<Home>], width: Width) -> Self {
        let mut reads = vec![0; homes.len()];
        let uniform = |value: &&Value| homes[**value].is_some_and(Home::is_uniform);
        steps.iter().flat_map(Step::inputs).filter(uniform).for_each(|&value| reads[value] += 1);
        let mut hoisted: Vec<Value> = (0..reads.len()).filter(|&value| reads[value] > 0).collect();
        hoisted.sort_by_key(|&value| Reverse(reads[value]));
        hoisted.truncate(width.registers() - self.used.max(MOST_AT_ONCE));
        if hoisted.is_empty() { self } else { RegisterFile::assign(steps, homes, width, &hoisted) }
    }
}

struct RegisterFile {
    width: Width,
    code: Loop,
    /// Where each value can be read in memory.
    homes: Vec<Option<Home>>,
    /// The position of each value's next read.
    next_read: Vec<usize>,
    held: Vec<Option<Value>>,
    /// The register of each value.
    registers: Vec<Option<usize>>,
    idle_slots: Vec<usize>,
    /// Registers from this one on are hoisted.
    free: usize,
    /// The number of steps begun.
    position: usize,
    /// A bit for each register of the instruction in hand.
    busy: u32,
}

impl RegisterFile {
    fn assign(steps: &[Step], homes: &[Option<Home>], width: Width, hoisted: &[Value]) -> Loop {
        let mut next_read = vec![NEVER; homes.len()];
        let mut reads_after = vec![[NEVER; 3]; steps.len()];
        for (position, step) in steps.iter().enumerate().rev() {
            reads_after[position]
                .iter_mut()
                .zip(step.inputs())
                .for_each(|(after, &value)| *after = next_read[value]);
            step.inputs().iter().for_each(|&value| next_read[value] = position);
        }
        let mut file = Self {
            width,
            code: Loop { slots: SAVED, ..Loop::default() },
            homes: homes.to_vec(),
            next_read,
            held: vec![None; width.registers()],
            registers: vec![None; homes.len()],
            idle_slots: Vec::new(),
            free: width.registers() - hoisted.len(),
            busy: 0,
            position: 0,
        };
        for (target, &value) in (file.free..).zip(hoisted) {
            file.code.before.push(Action::Unary {
                op: Op::Copy,
                target,
                x: Operand::Memory(file.home(value)),
            });
            file.hold(target, value);
        }
        steps.iter().zip(reads_after).for_each(|(step, reads_after)| file.step(step, reads_after));
        file.code
    }

    fn step(&mut self, step: &Step, reads_after: [usize; 3]) {
        let inputs = step.inputs();
        self.position += 1;
        for (&value, after) in inputs.iter().zip(reads_after) {
            self.busy |= self.find(value).map_or(0, |register| 1 << register);
            self.next_read[value] = after;
        }
        let action = match step.kind {
            Kind::Compute { op, result } => {
                let (action, target) = self.compute(op, inputs);
                self.hold(target, result);
                action
            }
            Kind::Store { home, displaced } => {
                let source = self.register(inputs[0]);
                if let Some(old) = displaced.filter(|&old| self.homes[old] == Some(home)) {
                    if !self.is_spent(old) {
                        self.register(old);
                    }
                    self.homes[old] = None;
                }
                self.homes[inputs[0]].get_or_insert(home);
                Action::Store { home, source }
            }
            Kind::Mend(op) => {
                let [margin, argument, result] = [0, 1, 2].map(|input| self.register(inputs[input]));
                self.forget_slot(inputs[2]);
                Action::Mend { margin, mend: Mend { op, argument, result } }
            }
        };
        self.code.round.push(action);
        self.release();
        for &value in inputs {
            if self.is_spent(value) {
                self.forget_slot(value);
            }
        }
    }

    fn is_spent(&self, value: Value) -> bool {
        self.next_read[value] == NEVER
    }

    fn forget_slot(&mut self, value: Value) {
        if let Some(Home::Spill(slot)) = self.homes[value] {
            self.homes[value] = None;
            self.idle_slots.push(slot);
        }
    }

    /// Puts a value in a register, in place of what was there.
    fn hold(&mut self, register: usize, value: Value) {
        self.empty(register);
        (self.held[register], self.registers[value]) = (Some(value), Some(register));
    }

    fn empty(&mut self, register: usize) {
        if let Some(value) = self.held[register].take() {
            self.registers[value] = None;
        }
    }

    /// The instruction, and the register of its result.
    fn compute(&mut self, op: Op, inputs: &[Value]) -> (Action, usize) {
        match *inputs {
            [x] => {
                let (x, target) = (self.operand(x), self.reuse());
                (Action::Unary { op, target, x }, target)
            }
            [a, b] => {
                let commutes = matches!(op, Op::Add | Op::Multiply | Op::And | Op::Or | Op::Xor);
                let (a, b) = if commutes && self.stays_in_memory(a) { (b, a) } else { (a, b) };
                let (a, b, target) = (self.register(a), self.operand(b), self.reuse());
                (Action::Binary { op, target, a, b }, target)
            }
            [mask, then, otherwise] if op == Op::Select && self.width == Width::Avx2 => {
                let (mask, otherwise, then) =
                    (self.register(mask), self.register(otherwise), self.operand(then));
                let target = self.reuse();
                (Action::Blend { target, mask, then, otherwise }, target)
            }
            _ => self.ternary(op, inputs),
        }
    }

    /// The result overwrites an input that is not read again, or else a fresh copy of one.
    fn ternary(&mut self, op: Op, inputs: &[Value]) -> (Action, usize) {
        let spent = |file: &Self, value: Value| {
            file.find(value).filter(|&register| register < file.free && file.is_spent(value))
        };
        let mut roles = [0, 1, 2];
        roles.sort_by_key(|&role| (spent(self, inputs[role]).is_none(), self.find(inputs[role]).is_some()));
        if self.stays_in_memory(inputs[roles[1]]) {
            roles.swap(1, 2);
        }
        let (second, third) = (self.register(inputs[roles[1]]), self.operand(inputs[roles[2]]));
        let value = inputs[roles[0]];
        let first = spent(self, value).unwrap_or_else(|| {
            let x = self.find(value).map_or_else(|| Operand::Memory(self.home(value)), Operand::Register);
            let target = self.vacate();
            self.code.round.push(Action::Unary { op: Op::Copy, target, x });
            target
        });
        (Action::Ternary { op, first, second, third, roles }, first)
    }

    fn find(&self, value: Value) -> Option<usize> {
        self.registers[value]
    }

    fn home(&self, value: Value) -> Home {
        self.homes[value].expect("a value that no register holds is in memory")
    }

    /// Whether a value is best read from memory by the instruction itself. AVX-512 can spread one that way.
    fn stays_in_memory(&self, value: Value) -> bool {
        self.find(value).is_none()
            && if self.home(value).is_uniform() { self.width == Width::Avx512 } else { self.is_spent(value) }
    }

    fn operand(&mut self, value: Value) -> Operand {
        if self.stays_in_memory(value) {
            Operand::Memory(self.home(value))
        } else {
            Operand::Register(self.register(value))
        }
    }

    fn register(&mut self, value: Value) -> usize {
        self.find(value).unwrap_or_else(|| {
            let target = self.vacate();
            self.code.round.push(Action::Unary {
                op: Op::Copy,
                target,
                x: Operand::Memory(self.home(value)),
            });
            self.hold(target, value);
            target
        })
    }

    /// Ends an instruction, and frees the registers of the values that are not read again.
    fn release(&mut self) {
        while self.busy != 0 {
            let register = self.busy.trailing_zeros() as usize;
            self.busy &= self.busy - 1;
            if register < self.free && self.held[register].is_some_and(|value| self.is_spent(value)) {
                self.empty(register);
            }
        }
    }

    /// A register for a result, which may be an input's.
    fn reuse(&mut self) -> usize {
        self.release();
        self.vacate()
    }

    /// How little a value would be missed. A uniform one costs no store, and no more than a load to get back.
    fn distance(&self, value: Value) -> (bool, usize) {
        (
            self.homes[value].is_some_and(Home::is_uniform) && self.next_read[value] > self.position + SOON,
            self.next_read[value],
        )
    }

    /// An empty register that the instruction in hand is not using.
    fn vacate(&mut self) -> usize {
        let candidates = (0..self.free).filter(|register| self.busy & 1 << register == 0);
        let register = (candidates.clone().find(|&register| self.held[register].is_none()))
            .or_else(|| {
                candidates.max_by_key(|&register| self.held[register].map(|value| self.distance(value)))
            })
            .expect("no instruction needs every register");
        if let Some(value) = self.held[register].filter(|&value| self.homes[value].is_none()) {
            let slot = self.idle_slots.pop().unwrap_or(self.code.slots);
            self.code.round.push(Action::Store { home: Home::Spill(slot), source: register });
            self.code.spills += 1;
            self.code.slots = self.code.slots.max(slot + 1);
            self.homes[value] = Some(Home::Spill(slot));
        }
        self.empty(register);
        self.busy |= 1 << register;
        self.code.used = self.code.used.max(register + 1);
        register
    }
}

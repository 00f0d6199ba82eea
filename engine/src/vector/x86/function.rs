//! A kernel as one function: for each run, the choice of version, its guards, its loops and its calls.
//!
//! A general register points at each area. Within a loop, those of rows move along with the lanes, so that no
//! address needs an index.

use std::collections::BTreeSet;
use std::mem::offset_of;

use iced_x86::Register::{R15, RAX, RBX, RCX, RDI, RDX, RSI};
use iced_x86::{Code, IcedError, Instruction as X86, MemoryOperand, Register};

use super::assembler::{Assembler, Encoded, LITERALS, Label, POINTERS, SPILLS, at};
use super::registers::{Action, Operand};
use super::round::Home;
use super::unrolling::unroll;
use super::{Arguments, Errand, Width};
use crate::vector::code::{Area, Body, Instruction, Op, Test, Version};

const ARGUMENTS: Register = RBX;
/// The number of runs done, and of the rounds that a loop has still to do.
const RUN: Register = R15;
const ROUNDS_LEFT: Register = RCX;

/// What the calling convention has a function keep, and what it lets one overwrite.
const KEPT: [Register; 6] = [RBX, Register::RBP, Register::R12, Register::R13, Register::R14, R15];
const OVERWRITTEN: [Register; 8] =
    [RCX, RDX, RSI, RDI, Register::R8, Register::R9, Register::R10, Register::R11];

pub(super) struct Function {
    pub bytes: Vec<u8>,
    pub literals: Vec<u64>,
    /// What it may ask Rust to do, by index.
    pub errands: Vec<Errand>,
    /// The spill slots that it touches.
    pub slots: usize,
}

pub(super) fn compile(
    versions: &[Version],
    uniform: &[Area],
    width: Width,
    lanes: usize,
) -> Result<Function, IcedError> {
    let mut code = Assembler::new(width)?;
    let errand_routine = code.label();
    let mut writer = Writer {
        code,
        uniform,
        width,
        lanes,
        errands: Vec::new(),
        detours: Vec::new(),
        errand_routine,
        slots: 0,
    };
    writer.runs(versions)?;
    writer.routines()?;
    let (bytes, literals) = writer.code.finish();
    Ok(Function { bytes, literals, errands: writer.errands, slots: writer.slots })
}

/// A rare way out of a loop to an errand, and back.
struct Detour {
    start: Label,
    errand: usize,
    back: Label,
}

struct Writer<'a> {
    code: Assembler,
    uniform: &'a [Area],
    width: Width,
    lanes: usize,
    errands: Vec<Errand>,
    detours: Vec<Detour>,
    /// Runs the errand whose index is in `RAX`.
    errand_routine: Label,
    slots: usize,
}

impl Writer<'_> {
    fn runs(&mut self, versions: &[Version]) -> Encoded {
        let places = versions.iter().flat_map(Version::places);
        let areas: BTreeSet<usize> = places.map(|place| place.area as usize).collect();
        self.stack(Code::Push_r64, KEPT.into_iter())?;
        self.code.emit(X86::with2(Code::Mov_r64_rm64, ARGUMENTS, RDI))?;
        self.load(SPILLS, offset_of!(Arguments, spills))?;
        self.load(LITERALS, offset_of!(Arguments, literals))?;
        for &area in &areas {
            self.load(POINTERS[area], offset_of!(Arguments, memory))?;
            self.load(RAX, offset_of!(Arguments, runs.first) + 8 * area)?;
            self.advance(POINTERS[area])?;
        }
        self.code.emit(X86::with2(Code::Xor_r64_rm64, RUN, RUN))?;

        let [start, end] = [(); 2].map(|()| self.code.label());
        for (index, version) in versions.iter().enumerate() {
            let next_version = self.unless(&version.when)?;
            for segment in &version.segments {
                let next_segment = self.unless(&segment.guard)?;
                match &segment.body {
                    Body::Loop(code) => self.lanes(code, index == 0 && segment.guard.is_empty())?,
                    Body::Call(call) => {
                        self.errands.push(Errand::Call(call.clone()));
                        self.call(self.errand_routine, self.errands.len() - 1)?;
                    }
                }
                self.code.place(next_segment);
            }
            self.code.jump(Code::Jmp_rel32_64, end)?;
            self.code.place(next_version);
        }
        self.code.place(end);
        for &area in &areas {
            self.load(RAX, offset_of!(Arguments, runs.spacing) + 8 * area)?;
            self.advance(POINTERS[area])?;
        }
        self.code.emit(X86::with1(Code::Inc_rm64, RUN))?;
        self.code.emit(X86::with2(
            Code::Cmp_r64_rm64,
            RUN,
            at(ARGUMENTS, offset_of!(Arguments, runs.count)),
        ))?;
        self.code.jump(Code::Jb_rel32_64, start)?;

        self.code.emit(Ok(X86::with(Code::VEX_Vzeroupper)))?;
        self.stack(Code::Pop_r64, KEPT.into_iter().rev())?;
        self.code.emit(Ok(X86::with(Code::Retnq)))
    }

    /// Jumps to the label returned, which is still to be placed, unless all the tests pass.
    fn unless(&mut self, tests: &[Test]) -> Result<Label, IcedError> {
        let label = self.code.label();
        for test in tests {
            let (compare, value, holds) = match *test {
                Test::FirstStep => {
                    (Code::Cmp_rm8_imm8, at(ARGUMENTS, offset_of!(Arguments, runs.first_step)), true)
                }
                Test::Mask { place, holds } => {
                    (Code::Cmp_rm64_imm8, at(POINTERS[place.area as usize], 8 * place.offset()), holds)
                }
            };
            self.code.emit(X86::with2(compare, value, 0))?;
            self.code.jump(if holds { Code::Je_rel32_64 } else { Code::Jne_rel32_64 }, label)?;
        }
        Ok(label)
    }

    /// A segment's loop over the lanes. A hot one runs in nearly every step.
    fn lanes(&mut self, code: &[Instruction], is_hot: bool) -> Encoded {
        let (rounds, code_of_loop) = unroll(code, self.uniform, self.width, self.lanes, is_hot);
        self.slots = self.slots.max(code_of_loop.slots);
        self.actions(code_of_loop.before)?;
        if rounds == 1 {
            return self.actions(code_of_loop.round);
        }
        let places = code.iter().flat_map(|step| step.inputs.iter().chain([&step.target]));
        let moves = |area: &Area| !self.uniform.contains(area) && *area != Area::FoldedSums;
        let moving: BTreeSet<Area> = places.map(|place| place.area).filter(moves).collect();
        let shift = |code: &mut Assembler, op: Code, lanes: usize| {
            moving
                .iter()
                .try_for_each(|&area| code.emit(X86::with2(op, POINTERS[area as usize], 8 * lanes as i32)))
        };
        self.code.emit(X86::with2(Code::Mov_rm64_imm32, ROUNDS_LEFT, rounds as i32))?;
        let start = self.code.label();
        self.actions(code_of_loop.round)?;
        shift(&mut self.code, Code::Add_rm64_imm32, self.lanes / rounds)?;
        self.code.emit(X86::with1(Code::Dec_rm64, ROUNDS_LEFT))?;
        self.code.jump(Code::Jne_rel32_64, start)?;
        shift(&mut self.code, Code::Sub_rm64_imm32, self.lanes)
    }

    fn actions(&mut self, actions: Vec<Action>) -> Encoded {
        for action in actions {
            let Action::Mend { margin, mend } = action else {
                self.code.action(&action)?;
                continue;
            };
            let start = self.code.label();
            self.code.test_margin(mend.op, margin)?;
            self.code.jump(Code::Jne_rel32_64, start)?;
            self.detours.push(Detour { start, errand: self.errands.len(), back: self.code.label() });
            self.errands.push(Errand::Mend(mend));
        }
        Ok(())
    }

    /// What stands after the function's end: the ways to Rust and back.
    fn routines(&mut self) -> Encoded {
        self.code.place(self.errand_routine);
        self.errand()?;
        self.code.emit(Ok(X86::with(Code::Retnq)))?;
        if self.detours.is_empty() {
            return Ok(());
        }

        let saving_routine = self.code.label();
        for source in 0..self.width.registers() {
            self.code.action(&Action::Store { home: Home::Spill(source), source })?;
        }
        self.errand()?;
        for target in 0..self.width.registers() {
            self.code.action(&Action::Unary {
                op: Op::Copy,
                target,
                x: Operand::Memory(Home::Spill(target)),
            })?;
        }
        self.code.emit(Ok(X86::with(Code::Retnq)))?;
        for Detour { start, errand, back } in std::mem::take(&mut self.detours) {
            self.code.place(start);
            self.call(saving_routine, errand)?;
            self.code.jump(Code::Jmp_rel32_64, back)?;
        }
        Ok(())
    }

    fn call(&mut self, routine: Label, errand: usize) -> Encoded {
        self.code.emit(X86::with2(Code::Mov_r64_imm64, RAX, errand as u64))?;
        self.code.jump(Code::Call_rel32_64, routine)
    }

    /// Two return addresses and an even number of registers leave the stack aligned for Rust.
    fn errand(&mut self) -> Encoded {
        self.stack(Code::Push_r64, OVERWRITTEN.into_iter())?;
        for (parameter, value) in [(RDI, ARGUMENTS), (RSI, RAX), (RDX, RUN)] {
            self.code.emit(X86::with2(Code::Mov_r64_rm64, parameter, value))?;
        }
        self.code.emit(Ok(X86::with(Code::VEX_Vzeroupper)))?;
        self.code.emit(X86::with1(Code::Call_rm64, at(ARGUMENTS, offset_of!(Arguments, run_errand))))?;
        self.stack(Code::Pop_r64, OVERWRITTEN.into_iter().rev())
    }

    fn stack(&mut self, code: Code, mut registers: impl Iterator<Item = Register>) -> Encoded {
        registers.try_for_each(|register| self.code.emit(X86::with1(code, register)))
    }

    fn load(&mut self, register: Register, argument: usize) -> Encoded {
        self.code.emit(X86::with2(Code::Mov_r64_rm64, register, at(ARGUMENTS, argument)))
    }

    /// Moves a pointer by the number of lanes in `RAX`.
    fn advance(&mut self, pointer: Register) -> Encoded {
        self.code.emit(X86::with2(
            Code::Lea_r64_m,
            pointer,
            MemoryOperand::with_base_index_scale(pointer, RAX, 8),
        ))
    }
}

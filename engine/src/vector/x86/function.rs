//! A kernel as one function: for each invocation, its guards, loops and calls.
//!
//! A general register points at each area. Within a loop, those of rows move along with the lanes, so that no
//! address needs an index.

use std::collections::BTreeSet;
use std::mem::offset_of;

use iced_x86::Register::{R15, RAX, RBX, RCX, RDI, RDX, RSI};
use iced_x86::{Code, IcedError, Instruction as X86, MemoryOperand, Register};

use super::abi::{Arguments, RuntimeCall};
use super::assembler::{Assembler, Encoded, LITERALS, Label, POINTERS, SPILLS, at};
use super::iteration::Address;
use super::registers::{MachineInstruction, RegisterOrMemory};
use super::unrolling::unroll;
use super::width::Width;
use crate::vector::code::{Area, Body, Instruction, Region, Test};
use crate::vector::context::KernelContext;
use crate::vector::operation::Op;

const ARGUMENTS: Register = RBX;
/// The number of lanes that a loop has still to do.
const LANES_LEFT: Register = RCX;

/// The general registers that the calling convention has a function preserve, and those that it need not.
const CALLEE_SAVED: [Register; 6] = [RBX, Register::RBP, Register::R12, Register::R13, Register::R14, R15];
const CALLER_SAVED: [Register; 8] =
    [RCX, RDX, RSI, RDI, Register::R8, Register::R9, Register::R10, Register::R11];

pub(super) struct Assembled {
    pub bytes: Vec<u8>,
    pub literals: Vec<u64>,
    /// What it may ask Rust to do, by index.
    pub runtime_calls: Vec<RuntimeCall>,
    /// The spill slots that it touches.
    pub slots: usize,
}

pub(super) fn compile(
    regions: &[Region],
    context: &KernelContext,
    width: Width,
    lanes: usize,
) -> Result<Assembled, IcedError> {
    let mut code = Assembler::new(width)?;
    let trampoline = code.label();
    let mut emitter = Emitter {
        code,
        context,
        width,
        lanes,
        runtime_calls: Vec::new(),
        slow_paths: Vec::new(),
        trampoline,
        slots: 0,
    };
    emitter.invocations(regions)?;
    emitter.routines()?;
    let (bytes, literals) = emitter.code.finish();
    Ok(Assembled { bytes, literals, runtime_calls: emitter.runtime_calls, slots: emitter.slots })
}

/// The out-of-line code that leaves a loop for a fix-up, and returns to it.
struct SlowPath {
    start: Label,
    runtime_call: usize,
    back: Label,
}

struct Emitter<'a> {
    code: Assembler,
    context: &'a KernelContext,
    width: Width,
    lanes: usize,
    runtime_calls: Vec<RuntimeCall>,
    slow_paths: Vec<SlowPath>,
    /// Makes the runtime call whose index is in `RAX`.
    trampoline: Label,
    slots: usize,
}

impl Emitter<'_> {
    fn invocations(&mut self, regions: &[Region]) -> Encoded {
        let places = regions.iter().flat_map(Region::places);
        let areas: BTreeSet<usize> = places.map(|place| place.area as usize).collect();
        self.stack(Code::Push_r64, CALLEE_SAVED.into_iter())?;
        self.code.emit(X86::with2(Code::Mov_r64_rm64, ARGUMENTS, RDI))?;
        self.load(SPILLS, offset_of!(Arguments, spills))?;
        self.load(LITERALS, offset_of!(Arguments, literals))?;
        for &area in &areas {
            self.load(POINTERS[area], offset_of!(Arguments, memory))?;
            self.load(RAX, offset_of!(Arguments, invocations.first) + 8 * area)?;
            self.advance(POINTERS[area])?;
        }

        let start = self.code.label();
        for (index, region) in regions.iter().enumerate() {
            let next_region = self.unless(&region.guard)?;
            match &region.body {
                Body::Loop(code) => self.lanes(code, region.guard.is_empty())?,
                Body::Call(call) => {
                    self.runtime_calls.push(RuntimeCall::Function(call.clone(), index));
                    self.call(self.trampoline, self.runtime_calls.len() - 1)?;
                }
            }
            self.code.place(next_region);
        }
        for &area in &areas {
            self.load(RAX, offset_of!(Arguments, invocations.spacing) + 8 * area)?;
            self.advance(POINTERS[area])?;
        }
        self.code.emit(X86::with1(Code::Inc_rm64, at(ARGUMENTS, offset_of!(Arguments, invocation))))?;
        self.load(RAX, offset_of!(Arguments, invocation))?;
        self.code.emit(X86::with2(
            Code::Cmp_r64_rm64,
            RAX,
            at(ARGUMENTS, offset_of!(Arguments, invocations.count)),
        ))?;
        self.code.jump(Code::Jb_rel32_64, start)?;

        self.code.emit(Ok(X86::with(Code::VEX_Vzeroupper)))?;
        self.stack(Code::Pop_r64, CALLEE_SAVED.into_iter().rev())?;
        self.code.emit(Ok(X86::with(Code::Retnq)))
    }

    /// Jumps to the label returned, which is still to be placed, unless all the tests pass.
    fn unless(&mut self, tests: &[Test]) -> Result<Label, IcedError> {
        let label = self.code.label();
        for test in tests {
            let (compare, value, holds) = match *test {
                Test::FirstStep => {
                    (Code::Cmp_rm8_imm8, at(ARGUMENTS, offset_of!(Arguments, invocations.first_step)), true)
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

    /// A region's loop over the lanes. A hot one runs in nearly every step.
    fn lanes(&mut self, code: &[Instruction], is_hot: bool) -> Encoded {
        let (iterations, code_of_loop) = unroll(code, self.context, self.width, self.lanes, is_hot);
        self.slots = self.slots.max(code_of_loop.slots);
        self.instructions(code_of_loop.preheader)?;
        let is_fixed = self.context.is_across_scenarios();
        if iterations == 1 && is_fixed {
            return self.instructions(code_of_loop.body);
        }
        let places = code.iter().flat_map(Instruction::places);
        let moves = |area: &Area| !self.context.uniform.contains(area) && *area != Area::FoldedSums;
        let moving: BTreeSet<Area> = places.map(|place| place.area).filter(moves).collect();
        let pointers = || moving.iter().map(|&area| POINTERS[area as usize]);
        let (lanes, stride) = (offset_of!(Arguments, invocations.lanes), (self.lanes / iterations) as i32);
        self.load(LANES_LEFT, lanes)?;
        let start = self.code.label();
        self.instructions(code_of_loop.body)?;
        pointers()
            .try_for_each(|pointer| self.code.emit(X86::with2(Code::Add_rm64_imm32, pointer, 8 * stride)))?;
        self.code.emit(X86::with2(Code::Sub_rm64_imm32, LANES_LEFT, stride))?;
        self.code.jump(Code::Jne_rel32_64, start)?;
        self.code.emit(X86::with3(Code::Imul_r64_rm64_imm8, RAX, at(ARGUMENTS, lanes), -1))?;
        pointers().try_for_each(|pointer| self.advance(pointer))
    }

    fn instructions(&mut self, instructions: Vec<MachineInstruction>) -> Encoded {
        for instruction in instructions {
            let MachineInstruction::FixUp { margin, fix_up } = instruction else {
                self.code.encode(&instruction)?;
                continue;
            };
            let start = self.code.label();
            self.code.test_margin(fix_up.conversion, margin)?;
            self.code.jump(Code::Jne_rel32_64, start)?;
            self.slow_paths.push(SlowPath {
                start,
                runtime_call: self.runtime_calls.len(),
                back: self.code.label(),
            });
            self.runtime_calls.push(RuntimeCall::FixUp(fix_up));
        }
        Ok(())
    }

    /// What stands after the function's end: the ways to Rust and back.
    fn routines(&mut self) -> Encoded {
        self.code.place(self.trampoline);
        self.runtime_call()?;
        self.code.emit(Ok(X86::with(Code::Retnq)))?;
        if self.slow_paths.is_empty() {
            return Ok(());
        }

        let saving_trampoline = self.code.label();
        for source in 0..self.width.registers() {
            self.code.encode(&MachineInstruction::Store { address: Address::Spill(source), source })?;
        }
        self.runtime_call()?;
        for target in 0..self.width.registers() {
            self.code.encode(&MachineInstruction::Unary {
                op: Op::Copy,
                target,
                x: RegisterOrMemory::Memory(Address::Spill(target)),
            })?;
        }
        self.code.emit(Ok(X86::with(Code::Retnq)))?;
        for SlowPath { start, runtime_call, back } in std::mem::take(&mut self.slow_paths) {
            self.code.place(start);
            self.call(saving_trampoline, runtime_call)?;
            self.code.jump(Code::Jmp_rel32_64, back)?;
        }
        Ok(())
    }

    fn call(&mut self, routine: Label, runtime_call: usize) -> Encoded {
        self.code.emit(X86::with2(Code::Mov_r64_imm64, RAX, runtime_call as u64))?;
        self.code.jump(Code::Call_rel32_64, routine)
    }

    /// Two return addresses and an even number of registers leave the stack aligned for Rust.
    fn runtime_call(&mut self) -> Encoded {
        self.stack(Code::Push_r64, CALLER_SAVED.into_iter())?;
        for (parameter, value) in [(RDI, ARGUMENTS), (RSI, RAX)] {
            self.code.emit(X86::with2(Code::Mov_r64_rm64, parameter, value))?;
        }
        self.code.emit(Ok(X86::with(Code::VEX_Vzeroupper)))?;
        self.code.emit(X86::with1(Code::Call_rm64, at(ARGUMENTS, offset_of!(Arguments, call_runtime))))?;
        self.stack(Code::Pop_r64, CALLER_SAVED.into_iter().rev())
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

//! Encodes one loop over the lanes, which does a group of them in each round.
//!
//! A general register points at each area. For rows it points past the last lane, and the index runs up from
//! minus the row's length to zero, which makes the loop's end a single add and branch.

use iced_x86::{Code, Encoder, IcedError, Instruction, MemoryOperand, Register};

use crate::vector::code::{Area, GROUP, Op};

/// Functions and loops start on a multiple of this many bytes.
pub(super) const ALIGNMENT: usize = 32;

/// The pointer to each area. The arguments' registers come last, as they are overwritten.
const POINTERS: [Register; Area::COUNT] = [
    Register::RAX,
    Register::RCX,
    Register::R8,
    Register::R9,
    Register::R10,
    Register::R11,
    Register::RBX,
    Register::RBP,
    Register::RSI,
];
const MEMORY: Register = Register::RDI;
const FRAME: Register = Register::RSI;
const INDEX: Register = Register::RDX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Width {
    Avx2,
    Avx512,
}

impl Width {
    pub fn registers(self) -> usize {
        self.pick(16, 32)
    }

    pub fn lanes(self) -> usize {
        self.pick(4, 8)
    }

    fn pick<T>(self, avx2: T, avx512: T) -> T {
        if self == Self::Avx2 { avx2 } else { avx512 }
    }
}

/// One register's worth of a row, or a uniform value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Slot {
    pub area: Area,
    /// Its distance in lanes from the area's start, in the loop's first round.
    pub offset: usize,
}

/// The operand that an instruction can take from memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    Register(usize),
    Row(Slot),
}

pub(super) struct Assembler {
    width: Width,
    encoder: Encoder,
    length: usize,
    loop_start: usize,
}

type Encoded = Result<(), IcedError>;

/// Builds an instruction from registers, an [`Operand`], and whatever follows it.
macro_rules! with_operand {
    ($self:ident, $build:ident($($before:expr),*; $operand:expr $(; $after:expr)?)) => {
        match $operand {
            Operand::Register(index) => Instruction::$build($($before,)* $self.vector(index) $(, $after)?),
            Operand::Row(slot) => Instruction::$build($($before,)* row(slot) $(, $after)?),
        }
    };
}

impl Assembler {
    /// Starts a function that reads the given areas, of which `uniform` are single values.
    pub fn new(width: Width, areas: &[Area], uniform: &[Area]) -> Result<Self, IcedError> {
        let mut this = Self { width, encoder: Encoder::try_new(64)?, length: 0, loop_start: 0 };
        this.emit(Instruction::with1(Code::Push_r64, Register::RBX))?;
        this.emit(Instruction::with1(Code::Push_r64, Register::RBP))?;
        let mut areas = areas.to_vec();
        areas.sort_unstable();
        areas.dedup();
        for area in areas {
            let pointer = POINTERS[area as usize];
            this.emit(Instruction::with2(
                Code::Mov_r64_rm64,
                pointer,
                MemoryOperand::with_base_displ(FRAME, 8 * area as i64),
            ))?;
            if !uniform.contains(&area) && area != Area::FoldedSums {
                this.emit(Instruction::with2(Code::Add_r64_rm64, pointer, INDEX))?;
            }
            this.emit(Instruction::with2(
                Code::Lea_r64_m,
                pointer,
                MemoryOperand::with_base_index_scale(MEMORY, pointer, 8),
            ))?;
        }
        this.emit(Instruction::with3(Code::Imul_r64_rm64_imm8, INDEX, INDEX, -8))?;
        Ok(this)
    }

    pub fn begin_loop(&mut self) {
        // The recommended no-ops of one to four bytes.
        const NO_OPS: [&[u8]; 4] = [&[0x90], &[0x66, 0x90], &[0x0f, 0x1f, 0x00], &[0x0f, 0x1f, 0x40, 0x00]];
        self.loop_start = self.length.next_multiple_of(ALIGNMENT / 2);
        while self.length < self.loop_start {
            let no_op = NO_OPS[(self.loop_start - self.length).min(4) - 1];
            no_op.iter().for_each(|&byte| self.encoder.write_u8(byte));
            self.length += no_op.len();
        }
    }

    pub fn finish(mut self) -> Result<Vec<u8>, IcedError> {
        self.emit(Instruction::with2(Code::Add_rm64_imm32, INDEX, 8 * GROUP as i32))?;
        self.emit(Instruction::with_branch(Code::Jne_rel32_64, self.loop_start as u64))?;
        self.emit(Ok(Instruction::with(Code::VEX_Vzeroupper)))?;
        self.emit(Instruction::with1(Code::Pop_r64, Register::RBP))?;
        self.emit(Instruction::with1(Code::Pop_r64, Register::RBX))?;
        self.emit(Ok(Instruction::with(Code::Retnq)))?;
        Ok(self.encoder.take_buffer())
    }

    pub fn broadcast(&mut self, target: usize, slot: Slot) -> Encoded {
        let code = self.width.pick(Code::VEX_Vbroadcastsd_ymm_m64, Code::EVEX_Vbroadcastsd_zmm_k1z_xmmm64);
        let value = MemoryOperand::with_base_displ(POINTERS[slot.area as usize], 8 * slot.offset as i64);
        self.emit(Instruction::with2(code, self.vector(target), value))
    }

    pub fn store(&mut self, slot: Slot, source: usize) -> Encoded {
        let code = self.width.pick(Code::VEX_Vmovupd_ymmm256_ymm, Code::EVEX_Vmovupd_zmmm512_k1z_zmm);
        self.emit(Instruction::with2(code, row(slot), self.vector(source)))
    }

    /// `target = op(x)`
    pub fn unary(&mut self, op: Op, target: usize, x: Operand) -> Encoded {
        let (width, target) = (self.width, self.vector(target));
        let round = width
            .pick(Code::VEX_Vroundpd_ymm_ymmm256_imm8, Code::EVEX_Vrndscalepd_zmm_k1z_zmmm512b64_imm8_sae);
        let sqrt = width.pick(Code::VEX_Vsqrtpd_ymm_ymmm256, Code::EVEX_Vsqrtpd_zmm_k1z_zmmm512b64_er);
        let copy = width.pick(Code::VEX_Vmovupd_ymm_ymmm256, Code::EVEX_Vmovupd_zmm_k1z_zmmm512);
        self.emit(match op {
            Op::RoundEven => with_operand!(self, with3(round, target; x; 0b1000)),
            Op::Floor => with_operand!(self, with3(round, target; x; 0b1001)),
            Op::Sqrt => with_operand!(self, with2(sqrt, target; x)),
            _ => with_operand!(self, with2(copy, target; x)),
        })
    }

    /// `target = a op b`
    pub fn binary(&mut self, op: Op, target: usize, a: usize, b: Operand) -> Encoded {
        use Code::*;
        let (avx2, avx512) = match op {
            Op::Add => (VEX_Vaddpd_ymm_ymm_ymmm256, EVEX_Vaddpd_zmm_k1z_zmm_zmmm512b64_er),
            Op::Subtract => (VEX_Vsubpd_ymm_ymm_ymmm256, EVEX_Vsubpd_zmm_k1z_zmm_zmmm512b64_er),
            Op::Multiply => (VEX_Vmulpd_ymm_ymm_ymmm256, EVEX_Vmulpd_zmm_k1z_zmm_zmmm512b64_er),
            Op::Divide => (VEX_Vdivpd_ymm_ymm_ymmm256, EVEX_Vdivpd_zmm_k1z_zmm_zmmm512b64_er),
            Op::Min => (VEX_Vminpd_ymm_ymm_ymmm256, EVEX_Vminpd_zmm_k1z_zmm_zmmm512b64_sae),
            Op::Max => (VEX_Vmaxpd_ymm_ymm_ymmm256, EVEX_Vmaxpd_zmm_k1z_zmm_zmmm512b64_sae),
            Op::And => (VEX_Vandpd_ymm_ymm_ymmm256, EVEX_Vandpd_zmm_k1z_zmm_zmmm512b64),
            Op::AndNot => (VEX_Vandnpd_ymm_ymm_ymmm256, EVEX_Vandnpd_zmm_k1z_zmm_zmmm512b64),
            Op::Or => (VEX_Vorpd_ymm_ymm_ymmm256, EVEX_Vorpd_zmm_k1z_zmm_zmmm512b64),
            Op::Xor => (VEX_Vxorpd_ymm_ymm_ymmm256, EVEX_Vxorpd_zmm_k1z_zmm_zmmm512b64),
            Op::Equal => return self.compare(0, target, a, b),
            Op::Less => return self.compare(1, target, a, b),
            Op::LessOrEqual => return self.compare(2, target, a, b),
            Op::Unordered => return self.compare(3, target, a, b),
            Op::NotEqual => return self.compare(4, target, a, b),
            Op::Copy | Op::Sqrt | Op::Floor | Op::RoundEven | Op::Select | Op::MultiplyAdd => {
                (INVALID, INVALID)
            }
        };
        self.emit(
            with_operand!(self, with3(self.width.pick(avx2, avx512), self.vector(target), self.vector(a); b)),
        )
    }

    fn compare(&mut self, predicate: i32, target: usize, a: usize, b: Operand) -> Encoded {
        let (target, a) = (self.vector(target), self.vector(a));
        if self.width == Width::Avx2 {
            return self.emit(
                with_operand!(self, with4(Code::VEX_Vcmppd_ymm_ymm_ymmm256_imm8, target, a; b; predicate)),
            );
        }
        let code = Code::EVEX_Vcmppd_kr_k1_zmm_zmmm512b64_imm8_sae;
        self.emit(with_operand!(self, with4(code, Register::K1, a; b; predicate)))?;
        self.emit(Instruction::with2(Code::EVEX_Vpmovm2q_zmm_kr, target, Register::K1))
    }

    /// `target = if mask { then } else { otherwise }`. The target is none of the operands.
    pub fn select(&mut self, target: usize, mask: usize, then: Operand, otherwise: usize) -> Encoded {
        let [result, mask_register, otherwise] = [target, mask, otherwise].map(|index| self.vector(index));
        if self.width == Width::Avx2 {
            let code = Code::VEX_Vblendvpd_ymm_ymm_ymmm256_ymm;
            return self.emit(with_operand!(self, with4(code, result, otherwise; then; mask_register)));
        }
        // The truth table of `if first { third } else { second }`.
        const CHOOSE: i32 = 0b1010_1100;
        self.unary(Op::Copy, target, Operand::Register(mask))?;
        self.emit(with_operand!(self, with4(Code::EVEX_Vpternlogq_zmm_k1z_zmm_zmmm512b64_imm8, result, otherwise; then; CHOOSE)))
    }

    /// `target += a × b`
    pub fn multiply_add(&mut self, target: usize, a: usize, b: Operand) -> Encoded {
        let code = self
            .width
            .pick(Code::VEX_Vfmadd231pd_ymm_ymm_ymmm256, Code::EVEX_Vfmadd231pd_zmm_k1z_zmm_zmmm512b64_er);
        self.emit(with_operand!(self, with3(code, self.vector(target), self.vector(a); b)))
    }

    fn vector(&self, index: usize) -> Register {
        self.width.pick(Register::YMM0, Register::ZMM0) + index as u32
    }

    fn emit(&mut self, instruction: Result<Instruction, IcedError>) -> Encoded {
        self.length += self.encoder.encode(&instruction?, self.length as u64)?;
        Ok(())
    }
}

fn row(slot: Slot) -> MemoryOperand {
    let index = if slot.area == Area::FoldedSums { Register::None } else { INDEX };
    MemoryOperand::with_base_index_scale_displ_size(
        POINTERS[slot.area as usize],
        index,
        1,
        8 * slot.offset as i64,
        1,
    )
}

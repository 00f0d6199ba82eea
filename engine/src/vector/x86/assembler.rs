//! Encodes instructions: the vector ones of a loop, and jumps to places that are not yet known.

use iced_x86::{Code, Encoder, IcedError, Instruction as X86, MemoryOperand, Register};
use inforce_math::rates::Monthly;

use super::iteration::{Address, Array, formula};
use super::registers::{MachineInstruction, RegisterOrMemory};
use super::width::Width;
use crate::vector::code::{Area, FOLD};
use crate::vector::operation::{Conversion, Op};

/// The general register that points at each area. With the two of `function`, the two below, `RAX` and the
/// stack pointer, these are all sixteen: a further area must share one, or load its pointer for each loop.
pub(super) const POINTERS: [Register; Area::COUNT] = {
    use Register::*;
    [RDX, RSI, RDI, R8, R9, R15, R10, R11, RBP, R12]
};
/// Those that point at the spill slots and the literals.
pub(super) const SPILLS: Register = Register::R13;
pub(super) const LITERALS: Register = Register::R14;

/// A place in the code.
#[derive(Clone, Copy)]
pub(super) struct Label(usize);

pub(super) struct Assembler {
    width: Width,
    encoder: Encoder,
    length: usize,
    labels: Vec<usize>,
    /// Where each jump ends, and where it goes.
    jumps: Vec<(usize, Label)>,
    literals: Vec<u64>,
}

pub(super) type Encoded = Result<(), IcedError>;

/// Builds an instruction from registers, a [`RegisterOrMemory`], and whatever follows it.
macro_rules! with_operand {
    ($self:ident, $build:ident($($before:expr),*; $operand:expr $(; $after:expr)?)) => {
        match $operand {
            RegisterOrMemory::Register(index) => X86::$build($($before,)* $self.vector(index) $(, $after)?),
            RegisterOrMemory::Memory(address) => X86::$build($($before,)* $self.memory(address) $(, $after)?),
        }
    };
}

impl Assembler {
    pub fn new(width: Width) -> Result<Self, IcedError> {
        let (labels, jumps, literals) = Default::default();
        Ok(Self { width, encoder: Encoder::try_new(64)?, length: 0, labels, jumps, literals })
    }

    /// The code and its literals.
    pub fn finish(mut self) -> (Vec<u8>, Vec<u64>) {
        let mut bytes = self.encoder.take_buffer();
        for (end, Label(label)) in self.jumps {
            let distance = self.labels[label].wrapping_sub(end) as u32;
            bytes[end - 4..end].copy_from_slice(&distance.to_le_bytes());
        }
        (bytes, self.literals)
    }

    pub fn emit(&mut self, instruction: Result<X86, IcedError>) -> Encoded {
        self.length += self.encoder.encode(&instruction?, self.length as u64)?;
        Ok(())
    }

    /// A label that stands here, unless it is moved later by [`Self::place`].
    pub fn label(&mut self) -> Label {
        self.labels.push(self.length);
        Label(self.labels.len() - 1)
    }

    pub fn place(&mut self, label: Label) {
        self.labels[label.0] = self.length;
    }

    /// A jump or call that takes a 32-bit distance.
    pub fn jump(&mut self, code: Code, label: Label) -> Encoded {
        self.emit(X86::with_branch(code, 0))?;
        self.jumps.push((self.length, label));
        Ok(())
    }

    /// Sets the zero flag if the margin shows that a conversion's short formula suits every lane.
    pub fn test_margin(&mut self, conversion: Conversion, margin: usize) -> Encoded {
        let margin = self.vector(margin);
        if self.width == Width::Avx2 {
            return self.emit(X86::with2(Code::VEX_Vtestpd_ymm_ymmm256, margin, margin));
        }
        // Read as whole numbers with no sign, a negative margin and a NaN are above the limit too. A margin
        // that has been rounded must stay short of the range's length.
        const ABOVE: i32 = 6;
        let &Monthly { low, high, .. } = formula(conversion);
        let limit =
            self.memory(Address::Literal(if low == 0.0 { high } else { (high - low).next_down() }.to_bits()));
        let compare = Code::EVEX_Vpcmpuq_kr_k1_zmm_zmmm512b64_imm8;
        self.emit(X86::with4(compare, Register::K1, margin, limit, ABOVE))?;
        self.emit(X86::with2(Code::VEX_Kortestb_kr_kr, Register::K1, Register::K1))
    }

    /// Any instruction but a fix-up, which has its own control flow.
    pub fn encode(&mut self, instruction: &MachineInstruction) -> Encoded {
        let encoded = match *instruction {
            MachineInstruction::Unary { op, target, x } => self.unary(op, self.vector(target), x),
            MachineInstruction::Binary { op, target, a, b } => {
                return self.binary(op, self.vector(target), self.vector(a), b);
            }
            MachineInstruction::Ternary { op, first, second, third, roles } => {
                self.ternary(op, self.vector(first), self.vector(second), third, roles)
            }
            MachineInstruction::Blend { target, mask, then, otherwise } => {
                let [target, mask, otherwise] = [target, mask, otherwise].map(|index| self.vector(index));
                with_operand!(self, with4(Code::VEX_Vblendvpd_ymm_ymm_ymmm256_ymm, target, otherwise; then; mask))
            }
            MachineInstruction::Gather { array, target, index, spare } => {
                // A gather keeps the lanes that it does not read, so it would wait for whatever the register last held.
                if !array.is_short {
                    self.binary(
                        Op::Xor,
                        self.vector(target),
                        self.vector(index),
                        RegisterOrMemory::Register(index),
                    )?;
                }
                return self.gather(array, [target, index, spare].map(|index| self.vector(index)));
            }
            MachineInstruction::Store { address, source } => {
                let code = self.width.pick(Code::VEX_Vmovupd_ymmm256_ymm, Code::EVEX_Vmovupd_zmmm512_k1z_zmm);
                X86::with2(code, self.memory(address), self.vector(source))
            }
            MachineInstruction::FixUp { .. } => unreachable!("a fix-up is a test and a jump"),
        };
        self.emit(encoded)
    }

    fn gather(&mut self, array: Array, [target, index, spare]: [Register; 3]) -> Encoded {
        use Code::*;
        use Register::{K0, K1, RAX};
        self.emit(X86::with2(Mov_r64_imm64, RAX, array.address as u64))?;
        if array.is_short {
            self.emit(X86::with2(EVEX_Vmovupd_zmm_k1z_zmmm512, target, at(RAX, 0)))?;
            return self.emit(X86::with3(
                EVEX_Vpermt2pd_zmm_k1z_zmm_zmmm512b64,
                target,
                index,
                at(RAX, 8 * FOLD),
            ));
        }
        let entries = MemoryOperand::with_base_index_scale(RAX, index, 8);
        if self.width == Width::Avx2 {
            self.emit(X86::with3(VEX_Vpcmpeqd_ymm_ymm_ymmm256, spare, spare, spare))?;
            return self.emit(X86::with3(VEX_Vgatherqpd_ymm_vm64y_ymm, target, entries, spare));
        }
        self.emit(X86::with3(VEX_Kxnorw_kr_kr_kr, K1, K0, K0))?;
        let mut gather = X86::with2(EVEX_Vgatherqpd_zmm_k1_vm64z, target, entries)?;
        gather.set_op_mask(K1);
        self.emit(Ok(gather))
    }

    fn unary(&mut self, op: Op, target: Register, x: RegisterOrMemory) -> Result<X86, IcedError> {
        use Code::*;
        let width = self.width;
        let rounding =
            width.pick(VEX_Vroundpd_ymm_ymmm256_imm8, EVEX_Vrndscalepd_zmm_k1z_zmmm512b64_imm8_sae);
        let sqrt = width.pick(VEX_Vsqrtpd_ymm_ymmm256, EVEX_Vsqrtpd_zmm_k1z_zmmm512b64_er);
        let shift = width.pick(VEX_Vpsrlq_ymm_ymm_imm8, EVEX_Vpsrlq_zmm_k1z_zmmm512b64_imm8);
        let copy = width.pick(VEX_Vmovupd_ymm_ymmm256, EVEX_Vmovupd_zmm_k1z_zmmm512);
        let broadcast = width.pick(VEX_Vbroadcastsd_ymm_m64, EVEX_Vbroadcastsd_zmm_k1z_xmmm64);
        match (op, x) {
            (Op::RoundEven, _) => with_operand!(self, with3(rounding, target; x; 0b1000)),
            (Op::Floor, _) => with_operand!(self, with3(rounding, target; x; 0b1001)),
            (Op::Exponent, RegisterOrMemory::Register(x)) => X86::with3(shift, target, self.vector(x), 52),
            (Op::Sqrt, _) => with_operand!(self, with2(sqrt, target; x)),
            (Op::Copy, RegisterOrMemory::Memory(address)) if address.is_uniform() => {
                X86::with2(broadcast, target, MemoryOperand { is_broadcast: false, ..self.memory(address) })
            }
            (Op::Copy, _) => with_operand!(self, with2(copy, target; x)),
            _ => no_encoding(op),
        }
    }

    fn binary(&mut self, op: Op, target: Register, a: Register, b: RegisterOrMemory) -> Encoded {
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
            _ => no_encoding(op),
        };
        let instruction = with_operand!(self, with3(self.width.pick(avx2, avx512), target, a; b));
        self.emit(instruction)
    }

    fn compare(&mut self, predicate: i32, target: Register, a: Register, b: RegisterOrMemory) -> Encoded {
        let (code, mask) = self.width.pick(
            (Code::VEX_Vcmppd_ymm_ymm_ymmm256_imm8, target),
            (Code::EVEX_Vcmppd_kr_k1_zmm_zmmm512b64_imm8_sae, Register::K1),
        );
        let instruction = with_operand!(self, with4(code, mask, a; b; predicate));
        self.emit(instruction)?;
        if mask == target { Ok(()) } else { self.emit(X86::with2(Code::EVEX_Vpmovm2q_zmm_kr, target, mask)) }
    }

    fn ternary(
        &mut self,
        op: Op,
        first: Register,
        second: Register,
        third: RegisterOrMemory,
        roles: [usize; 3],
    ) -> Result<X86, IcedError> {
        use Code::*;
        if op == Op::MultiplyAdd {
            let (avx2, avx512) = match roles {
                [2, _, _] => (VEX_Vfmadd231pd_ymm_ymm_ymmm256, EVEX_Vfmadd231pd_zmm_k1z_zmm_zmmm512b64_er),
                [_, 2, _] => (VEX_Vfmadd132pd_ymm_ymm_ymmm256, EVEX_Vfmadd132pd_zmm_k1z_zmm_zmmm512b64_er),
                _ => (VEX_Vfmadd213pd_ymm_ymm_ymmm256, EVEX_Vfmadd213pd_zmm_k1z_zmm_zmmm512b64_er),
            };
            return with_operand!(self, with3(self.width.pick(avx2, avx512), first, second; third));
        }
        if op != Op::Select {
            no_encoding(op)
        }
        // A `Select` takes a truth table, which is the choice applied to each operand's own.
        let mut tables = [0; 3];
        roles.into_iter().zip([0xf0, 0xcc, 0xaa]).for_each(|(role, table)| tables[role] = table);
        let [mask, then, otherwise]: [i32; 3] = tables;
        let table = mask & then | !mask & otherwise;
        with_operand!(self, with4(EVEX_Vpternlogq_zmm_k1z_zmm_zmmm512b64_imm8, first, second; third; table))
    }

    fn vector(&self, index: usize) -> Register {
        self.width.pick(Register::YMM0, Register::ZMM0) + index as u32
    }

    fn memory(&mut self, address: Address) -> MemoryOperand {
        let (base, offset) = match address {
            Address::Lanes { area, offset } | Address::Uniform { area, offset } => {
                (POINTERS[area as usize], offset)
            }
            Address::Spill(slot) => (SPILLS, slot * FOLD),
            Address::Literal(bits) => {
                if !self.literals.contains(&bits) {
                    self.literals.push(bits);
                }
                (LITERALS, self.literals.iter().take_while(|&&other| other != bits).count())
            }
        };
        MemoryOperand { is_broadcast: address.is_uniform(), ..at(base, 8 * offset) }
    }
}

/// The self-test encodes every operation, so one that lacks its instruction fails the crate's tests.
fn no_encoding(op: Op) -> ! {
    panic!("the assembler has no instruction for {op:?}")
}

/// The memory some bytes past a pointer.
pub(super) fn at(base: Register, bytes: usize) -> MemoryOperand {
    MemoryOperand::with_base_displ(base, bytes as i64)
}

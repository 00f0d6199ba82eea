//! The form of a kernel's work from instruction selection until each result is given a row.

use std::collections::BTreeSet;

use crate::vector::{Function, Op, Place, Test};

/// Tests that must all pass.
pub(super) type Guard = BTreeSet<Test>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Opcode {
    Op(Op),
    Call { function: Function, memoise: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    /// The result of an earlier instruction, by its index.
    Result(usize),
    Place(Place),
}

/// An instruction whose operands may be other instructions' results, as with virtual registers.
#[derive(Clone, Debug)]
pub(super) struct VirtualInstruction {
    pub opcode: Opcode,
    pub inputs: Vec<Operand>,
    /// The row that it must write. Without one, the result is only for other instructions.
    pub target: Option<Place>,
    /// When it runs; `None` for never.
    pub guard: Option<Guard>,
    /// Anti-dependences: the instructions that must run first, because they use what this one overwrites.
    pub after: Vec<usize>,
}

impl VirtualInstruction {
    pub fn producers(&self) -> impl Iterator<Item = usize> {
        self.inputs
            .iter()
            .filter_map(|input| if let Operand::Result(index) = input { Some(*index) } else { None })
    }

    pub fn predecessors(&self) -> impl Iterator<Item = usize> {
        self.producers().chain(self.after.iter().copied())
    }
}

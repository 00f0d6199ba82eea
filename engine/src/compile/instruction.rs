//! The form of a kernel's work from instruction selection until each result is given a row.

use std::collections::BTreeSet;

use inforce_formula::program::NodeId;

use crate::vector::{Function, Op, Place, Test};

/// Tests that must all pass.
pub(super) type Guard = BTreeSet<Test>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Opcode {
    Op(Op),
    /// A memoised call has state rows from `memo` on: one for its result, and one for each argument.
    Call {
        function: Function,
        memo: Option<usize>,
    },
}

impl Opcode {
    /// About how long it takes, in simple operations.
    pub fn cost(self) -> usize {
        match self {
            Self::Op(op) => op.cost(),
            Self::Call { function: Function::Power, .. } => 100,
            Self::Call { .. } => 30,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operand {
    /// The result of an earlier instruction, by its index.
    Result(usize),
    Place(Place),
}

/// An instruction whose operands may be other instructions' results, as with virtual registers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct VirtualInstruction {
    pub opcode: Opcode,
    pub inputs: Vec<Operand>,
    /// The row that it must write. Without one, the result is only for other instructions.
    pub target: Option<Place>,
    /// When it runs; `None` for never.
    pub guard: Option<Guard>,
    /// Anti-dependences: the instructions that must run first, because they use what this one overwrites.
    pub after: Vec<usize>,
    /// The node that it is work for.
    pub origin: Option<NodeId>,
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

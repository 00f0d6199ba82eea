//! The fast path: a version of a kernel that is specialised for a step in which no rare condition holds.
//!
//! Most steps are neither the last nor faulty, yet a general loop pays for both in every lane. Which
//! conditions are rare is a static prediction that affects speed alone: the fast path runs only when the
//! prediction is right.

use std::collections::{BTreeMap, BTreeSet};

use super::graph::{Graph, ValueKind};
use super::instruction::{Opcode, Operand, VirtualInstruction};
use super::partition::Partition;
use crate::vector::{ALL_ONES, Area, Op, Place, Test};

/// For each value, whether it is predicted to be a mask that holds, or to have no bit set.
fn predictions(graph: &Graph) -> Vec<Option<bool>> {
    let mut predictions: Vec<Option<bool>> = Vec::with_capacity(graph.values.len());
    for value in &graph.values {
        let of = |position: usize| predictions[value.operands[position].0];
        predictions.push(match value.kind {
            ValueKind::Constant(0) | ValueKind::Op(Op::Unordered) => Some(false),
            ValueKind::Constant(bits) if bits == ALL_ONES.to_bits() => Some(true),
            ValueKind::Op(Op::NotEqual) if graph.is(value.operands[1], 0.0) => of(0),
            ValueKind::Op(Op::Equal) if of(0) == Some(false) && of(1) == Some(false) => Some(true),
            ValueKind::Op(op @ (Op::Equal | Op::NotEqual)) if value.varies.step => Some(op == Op::NotEqual),
            ValueKind::Op(op @ (Op::And | Op::Or)) => {
                let decisive = Some(op == Op::Or);
                if of(0) == decisive || of(1) == decisive { decisive } else { of(0).and(of(1)) }
            }
            ValueKind::Op(Op::Xor) => of(0).zip(of(1)).map(|(a, b)| a != b),
            ValueKind::Op(Op::Select) => of(0).and_then(|holds| of(if holds { 1 } else { 2 })),
            _ => None,
        });
    }
    predictions
}

/// The fast path's instructions, and the tests that a step must pass to take it. Guards are not yet inferred.
pub(super) fn specialise(
    instructions: &[VirtualInstruction],
    partition: &Partition,
) -> (Vec<VirtualInstruction>, Vec<Test>) {
    let predictions = predictions(partition.graph);
    let uniform = partition.shared.iter().filter(|(_, place)| partition.uniform.contains(&place.area));
    let mut predicted: BTreeMap<Place, bool> =
        uniform.filter_map(|(id, &place)| Some((place, predictions[id.0]?))).collect();
    let checks = partition.sums.iter().filter(|sum| sum.is_check);
    predicted.extend(checks.flat_map(|sum| &sum.branches).map(|failed| (partition.shared[failed], false)));
    // An update in place, such as a yearly reset, is a loop of its own already.
    for instruction in instructions
        .iter()
        .filter(|instruction| instruction.target.is_some_and(|target| target.area == Area::State))
    {
        for test in instruction.guard.iter().flatten() {
            if let Test::Mask { place, .. } = test {
                predicted.remove(place);
            }
        }
    }

    let mut path =
        FastPath { predicted, uniform: partition.uniform, tests: BTreeSet::new(), instructions: Vec::new() };
    instructions.iter().for_each(|instruction| path.push(instruction.clone()));
    (path.instructions, path.tests.into_iter().collect())
}

struct FastPath<'a> {
    predicted: BTreeMap<Place, bool>,
    uniform: &'a [Area],
    /// The predictions that have been relied on.
    tests: BTreeSet<Test>,
    instructions: Vec<VirtualInstruction>,
}

impl FastPath<'_> {
    fn push(&mut self, mut instruction: VirtualInstruction) {
        let is_call = matches!(instruction.opcode, Opcode::Call { .. });
        instruction.inputs.iter_mut().for_each(|input| *input = self.copy_source(*input, is_call));
        // Adding zero changes only the sign of a zero, which no result shows.
        let kept = match (instruction.opcode, &instruction.inputs[..]) {
            (Opcode::Op(Op::Select), &[mask, then, _]) if self.relies_on(mask, true) => Some(then),
            (Opcode::Op(Op::Select), &[mask, _, otherwise]) if self.relies_on(mask, false) => Some(otherwise),
            (Opcode::Op(Op::Or | Op::Add | Op::Subtract), &[x, zero]) if self.relies_on(zero, false) => {
                Some(x)
            }
            (Opcode::Op(Op::Or | Op::Add), &[zero, x]) if self.relies_on(zero, false) => Some(x),
            _ => None,
        };
        if let Some(kept) = kept {
            (instruction.opcode, instruction.inputs) = (Opcode::Op(Op::Copy), vec![kept]);
        }
        for test in instruction.guard.clone().into_iter().flatten() {
            let Test::Mask { place, holds } = test else { continue };
            if self.relies_on(Operand::Place(place), !holds) {
                instruction.guard = None;
                break;
            }
            if let (true, Some(guard)) =
                (self.relies_on(Operand::Place(place), holds), &mut instruction.guard)
            {
                guard.remove(&test);
            }
        }
        self.instructions.push(instruction);
    }

    /// Whether an input is predicted to hold, or to be zero. If so, the fast path will test that, even of
    /// a constant, so that no result depends on a prediction.
    fn relies_on(&mut self, input: Operand, holds: bool) -> bool {
        let Operand::Place(place) = input else { return false };
        let is_predicted = self.predicted.get(&place) == Some(&holds);
        self.tests.extend(is_predicted.then_some(Test::Mask { place, holds }));
        is_predicted
    }

    /// Copy propagation: what a copy was made from, unless that is overwritten within the step, or is no row
    /// and a row is needed.
    fn copy_source(&self, input: Operand, needs_row: bool) -> Operand {
        let Operand::Result(index) = input else { return input };
        let instruction = &self.instructions[index];
        let (Opcode::Op(Op::Copy), None, &[original]) =
            (instruction.opcode, instruction.target, &instruction.inputs[..])
        else {
            return input;
        };
        let will_do = match original {
            Operand::Result(producer) => self.instructions[producer].target.is_none(),
            Operand::Place(place) => {
                place.area != Area::State && !(needs_row && self.uniform.contains(&place.area))
            }
        };
        if will_do { original } else { input }
    }
}

//! Runs a loop one operation at a time over the whole row. It serves every processor, and is the oracle for
//! the generated code.

use std::array;
use std::cell::Cell;

use inforce_math::VectorPath;

use super::code::{Area, Frame, GROUP, Instruction, Op, Place};

type Group = [Cell<f64>; GROUP];

/// A uniform value or a folded sum is one group, which `mask` keeps every index at.
#[derive(Clone, Copy)]
struct Row<'a> {
    groups: &'a [Group],
    mask: usize,
}

pub(super) fn run(
    path: VectorPath,
    code: &[Instruction],
    uniform: &[Area],
    memory: &mut [f64],
    frame: &Frame,
    lanes: usize,
) {
    let cells = Cell::from_mut(memory).as_slice_of_cells();
    path.run(
        #[inline(always)]
        || {
            for instruction in code {
                step(instruction, uniform, cells, frame, lanes);
            }
        },
    );
}

#[inline(always)]
fn step(instruction: &Instruction, uniform: &[Area], cells: &[Cell<f64>], frame: &Frame, lanes: usize) {
    let row_at = |place: Place| {
        let (lanes, mask) = if place.area == Area::FoldedSums { (GROUP, 0) } else { (lanes, usize::MAX) };
        Row { groups: cells[frame.at(place)..][..lanes].as_chunks().0, mask }
    };
    let spread: [[Group; 1]; 3] = Default::default();
    let mut rows = [Row { groups: &spread[0], mask: 0 }; 3];
    for ((row, spread), &place) in rows.iter_mut().zip(&spread).zip(&instruction.inputs) {
        *row = if uniform.contains(&place.area) {
            let value = cells[frame.at(place)].get();
            spread[0].iter().for_each(|lane| lane.set(value));
            Row { groups: spread, mask: 0 }
        } else {
            row_at(place)
        };
    }
    let target = row_at(instruction.target);
    // Each arm has its operation as a constant, and so compiles to a loop of its own.
    macro_rules! one_loop_for {
        ($($op:ident)*) => { match instruction.op { $(Op::$op => apply(Op::$op, rows, target, lanes),)* } };
    }
    one_loop_for!(
        Copy Sqrt Floor RoundEven Add Subtract Multiply Divide Min Max Less LessOrEqual Equal NotEqual Unordered
        And AndNot Or Xor Select MultiplyAdd
    );
}

#[inline(always)]
fn apply(op: Op, [a, b, c]: [Row; 3], target: Row, lanes: usize) {
    for index in 0..lanes / GROUP {
        let (a, b, c) = (load(a, index), load(b, index), load(c, index));
        for (lane, cell) in target.groups[index & target.mask].iter().enumerate() {
            cell.set(op.apply(a[lane], b[lane], c[lane]));
        }
    }
}

#[inline(always)]
fn load(row: Row, index: usize) -> [f64; GROUP] {
    let group = &row.groups[index & row.mask];
    array::from_fn(|lane| group[lane].get())
}

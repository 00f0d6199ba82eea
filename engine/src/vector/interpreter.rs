//! Runs a kernel one operation at a time over the whole row. It serves every processor, and is the oracle for
//! the generated code.

use std::array;
use std::cell::Cell;

use super::calls;
use super::code::{Area, Body, FOLD, Frame, Instruction, Invocations, LANES, Place, Region, Test};
use super::context::KernelContext;
use super::meter::Meter;
use super::operation::{Conversion, Op, gather};

type Strip = [Cell<f64>; FOLD];

/// A uniform value or a folded sum is one strip, which `mask` keeps every index at.
#[derive(Clone, Copy)]
struct Row<'a> {
    strips: &'a [Strip],
    mask: usize,
}

pub(super) fn run(
    regions: &[Region],
    context: &KernelContext,
    memory: &mut [f64],
    invocations: &Invocations,
    meter: &Meter,
) {
    for frame in (0..invocations.count).map(|index| invocations.frame(index)) {
        let passes = |tests: &[Test], memory: &[f64]| {
            tests.iter().all(|test| match *test {
                Test::FirstStep => invocations.first_step,
                Test::Mask { place, holds } => (memory[frame.at(place)].to_bits() != 0) == holds,
            })
        };
        for (index, region) in regions.iter().enumerate() {
            match &region.body {
                _ if !passes(&region.guard, memory) => {}
                Body::Call(call) => {
                    calls::run(call, context, memory, &frame, invocations.lanes, (meter, index))
                }
                Body::Loop(code) => run_loop(code, context, memory, &frame, invocations.lanes),
            }
        }
    }
}

fn run_loop(code: &[Instruction], context: &KernelContext, memory: &mut [f64], frame: &Frame, lanes: usize) {
    let cells = Cell::from_mut(memory).as_slice_of_cells();
    context.backend.path.run(
        #[inline(always)]
        || {
            for instruction in code {
                execute(instruction, context, cells, frame, lanes);
            }
        },
    );
}

#[inline(always)]
fn execute(
    instruction: &Instruction,
    context: &KernelContext,
    cells: &[Cell<f64>],
    frame: &Frame,
    lanes: usize,
) {
    let row_at = |place: Place| {
        let (lanes, mask) = if place.area == Area::FoldedSums { (FOLD, 0) } else { (lanes, usize::MAX) };
        Row { strips: cells[frame.at(place)..][..lanes].as_chunks().0, mask }
    };
    let broadcast: [[Strip; 1]; 3] = Default::default();
    let mut rows = [Row { strips: &broadcast[0], mask: 0 }; 3];
    for ((row, broadcast), &place) in rows.iter_mut().zip(&broadcast).zip(&instruction.inputs) {
        *row = if context.uniform.contains(&place.area) {
            let value = cells[frame.at(place)].get();
            broadcast[0].iter().for_each(|lane| lane.set(value));
            Row { strips: broadcast, mask: 0 }
        } else {
            row_at(place)
        };
    }
    let target = row_at(instruction.target);
    // Each arm has its operation as a constant, and so compiles to a loop of its own.
    macro_rules! one_loop_for {
        ($($op:ident)*) => {
            match instruction.op {
                $(Op::$op => return apply(Op::$op, rows, target, lanes),)*
                Op::Gather(table, part) => return read(context.tables[table].array(part), rows[0], target, lanes),
                Op::MonthlyProbability | Op::AnyMonthlyProbability => Conversion::Probability,
                Op::MonthlyGrowth => Conversion::Growth,
            }
        };
    }
    let conversion = one_loop_for!(
        Copy Sqrt Floor RoundEven Add Subtract Multiply Divide Min Max Less LessOrEqual Equal NotEqual Unordered
        And AndNot Or Xor Select MultiplyAdd Taint Exponent
    );
    convert(conversion, context, rows[0], target, lanes);
}

#[inline(always)]
fn apply(op: Op, [a, b, c]: [Row; 3], target: Row, lanes: usize) {
    for index in 0..lanes / FOLD {
        let (a, b, c) = (a.load(index), b.load(index), c.load(index));
        for (lane, cell) in target.strips[index & target.mask].iter().enumerate() {
            cell.set(op.apply(a[lane], b[lane], c[lane]));
        }
    }
}

#[inline(always)]
fn read(array: &[f64], indexes: Row, target: Row, lanes: usize) {
    for (index, strip) in target.strips[..lanes / FOLD].iter().enumerate() {
        strip.iter().zip(indexes.load(index)).for_each(|(cell, index)| cell.set(gather(array, index)));
    }
}

/// A conversion has a branch, which a whole row takes at once.
#[inline(always)]
fn convert(conversion: Conversion, context: &KernelContext, argument: Row, target: Row, lanes: usize) {
    let [mut rates, mut results] = [[[0.0; FOLD]; LANES / FOLD]; 2];
    let (rates, results) = (&mut rates[..lanes / FOLD], &mut results[..lanes / FOLD]);
    rates.iter_mut().enumerate().for_each(|(index, rates)| *rates = argument.load(index));
    calls::convert_monthly(
        context.backend.path,
        conversion,
        results.as_flattened_mut(),
        rates.as_flattened(),
    );
    target
        .strips
        .as_flattened()
        .iter()
        .zip(results.as_flattened())
        .for_each(|(cell, &result)| cell.set(result));
}

impl Row<'_> {
    #[inline(always)]
    fn load(self, index: usize) -> [f64; FOLD] {
        let strip = &self.strips[index & self.mask];
        array::from_fn(|lane| strip[lane].get())
    }
}

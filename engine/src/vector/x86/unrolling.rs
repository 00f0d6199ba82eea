//! Chooses how many vectors a loop takes in each iteration, and how many of them are in flight at a time.

use super::iteration::Iteration;
use super::registers::Loop;
use super::width::Width;
use crate::vector::code::{FOLD, GRANULE, Instruction};
use crate::vector::context::KernelContext;

/// The most instructions in an iteration. The longer it is, the less its start and end count, but the
/// processor's cache of decoded instructions must hold it. A loop that seldom runs is kept short, and so is
/// quick to compile.
const LONGEST_HOT: usize = 800;
const LONGEST_COLD: usize = 128;

/// This many vectors in flight cover the time that each waits for its own results.
const IN_FLIGHT: usize = 12;

/// Fewer are taken if more than one instruction in this many would be a spill.
const INSTRUCTIONS_PER_SPILL: usize = 8;

/// The number of iterations that do a row of this many lanes, and their code. Code that takes any number of
/// granules does one in each.
pub(super) fn unroll(
    code: &[Instruction],
    context: &KernelContext,
    width: Width,
    lanes: usize,
    is_hot: bool,
) -> (usize, Loop) {
    let length = Iteration::new(code, context, width, FOLD).interleaved(1, 1).len();
    let (strips, longest) = (lanes / FOLD, if is_hot { LONGEST_HOT } else { LONGEST_COLD });
    let fits =
        |iterations: &usize| strips.is_multiple_of(*iterations) && strips / iterations * length <= longest;
    let iterations = if context.is_across_scenarios() {
        (1..strips).find(fits).unwrap_or(strips)
    } else {
        lanes / GRANULE
    };
    let iteration = Iteration::new(code, context, width, lanes / iterations);

    // AVX2 spends an instruction on fetching a uniform value, which a pair of vectors can share.
    let lockstep = width.pick(2, 1);
    let mut depth = IN_FLIGHT / lockstep;
    loop {
        let instructions = iteration.interleaved(lockstep, depth);
        let allocated = Loop::new(&instructions, &iteration.addresses, width);
        if depth == 1 || INSTRUCTIONS_PER_SPILL * allocated.spills <= instructions.len() {
            return (iterations, allocated.hoisted(&instructions, &iteration.addresses, width));
        }
        depth = depth * 2 / 3;
    }
}

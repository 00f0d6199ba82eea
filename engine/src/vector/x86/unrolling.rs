//! Chooses how many vectors a loop takes in each round, and how many of them are under way at a time.

use super::Width;
use super::registers::Loop;
use super::round::Round;
use crate::vector::code::{Area, FOLD, Instruction};

/// The most steps in a round. The longer it is, the less its start and end count, but the processor's cache
/// of decoded instructions must hold it. A loop that seldom runs is kept short, and so is quick to compile.
const LONGEST_HOT: usize = 800;
const LONGEST_COLD: usize = 128;

/// This many vectors under way cover the time that each waits for its own results.
const UNDER_WAY: usize = 6;

/// Fewer are taken if more than one step in this many would set a value aside.
const STEPS_PER_SPILL: usize = 8;

/// The number of rounds that do a row of this many lanes, and their code.
pub(super) fn unroll(
    code: &[Instruction],
    uniform: &[Area],
    width: Width,
    lanes: usize,
    is_hot: bool,
) -> (usize, Loop) {
    let length = Round::new(code, uniform, width, FOLD).staggered(1, 1).len();
    let (stretches, longest) = (lanes / FOLD, if is_hot { LONGEST_HOT } else { LONGEST_COLD });
    let fits = |rounds: &usize| stretches.is_multiple_of(*rounds) && stretches / rounds * length <= longest;
    let rounds = (1..stretches).find(fits).unwrap_or(stretches);
    let round = Round::new(code, uniform, width, lanes / rounds);

    // AVX2 spends an instruction on fetching a uniform value, which a pair of vectors can share.
    let abreast = width.pick(2, 1);
    let mut ranks = UNDER_WAY / abreast;
    loop {
        let steps = round.staggered(abreast, ranks);
        let plain = Loop::new(&steps, &round.homes, width);
        if ranks == 1 || STEPS_PER_SPILL * plain.spills <= steps.len() {
            return (rounds, plain.hoisted(&steps, &round.homes, width));
        }
        ranks = ranks * 2 / 3;
    }
}

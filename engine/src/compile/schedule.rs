//! Instruction scheduling: groups a kernel's instructions into as few loops as their calls and branches allow.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use foldhash::HashMap;

use super::instruction::{Opcode, VirtualInstruction};

/// A slow operation takes about as long as this many others in a chain.
const SLOW: usize = 12;

/// Groups of instructions in running order. A group is one call, or operations that share a guard.
///
/// Groups are formed from the end backwards, each as large as it can be. A value is thereby computed in the
/// loop that uses it, where it can stay in a register.
pub(super) fn groups(instructions: &[VirtualInstruction]) -> Vec<Vec<usize>> {
    let runs = |index: &usize| instructions[*index].guard.is_some();
    let is_call = |index: usize| matches!(instructions[index].opcode, Opcode::Call { .. });
    let mut successors = vec![0; instructions.len()];
    for index in (0..instructions.len()).filter(runs) {
        instructions[index].predecessors().for_each(|earlier| successors[earlier] += 1);
    }

    let mut ready: Vec<usize> =
        (0..instructions.len()).filter(|index| runs(index) && successors[*index] == 0).collect();
    let mut groups = Vec::new();
    // Calls and branches go first, so that the unguarded work behind them all forms one loop.
    let urgency =
        |index: usize| (is_call(index), instructions[index].guard.as_ref().map(|guard| guard.len()), index);
    while let Some(leader) = ready.iter().copied().max_by_key(|&index| urgency(index)) {
        let joins = |index: usize| {
            index == leader
                || !(is_call(leader) || is_call(index))
                    && instructions[index].guard == instructions[leader].guard
        };
        let mut pending: Vec<usize> = ready.extract_if(.., |index| joins(*index)).collect();
        let mut group = Vec::new();
        while let Some(index) = pending.pop() {
            group.push(index);
            for earlier in instructions[index].predecessors().filter(runs) {
                successors[earlier] -= 1;
                if successors[earlier] == 0 {
                    if joins(earlier) { &mut pending } else { &mut ready }.push(earlier);
                }
            }
        }
        groups.push(in_running_order(instructions, &group));
    }
    groups.reverse();
    groups
}

/// Each instruction's place in line when the critical path goes first, and the rest just before it is needed.
/// That keeps few values alive at once.
fn priorities(instructions: &[VirtualInstruction], group: &[usize]) -> HashMap<usize, usize> {
    let mut depths: BTreeMap<usize, usize> = group.iter().map(|&index| (index, 0)).collect();
    for index in depths.keys().copied().collect::<Vec<_>>() {
        let own = if matches!(instructions[index].opcode, Opcode::Op(op) if op.is_slow()) { SLOW } else { 1 };
        let before = instructions[index].producers().filter_map(|producer| depths.get(&producer)).max();
        depths.insert(index, own + before.unwrap_or(&0));
    }
    // An instruction comes up twice: to put its producers ahead of it, and then to take its place.
    let mut pending: Vec<(usize, bool)> = depths
        .keys()
        .rev()
        .filter(|&&index| instructions[index].target.is_some())
        .map(|&index| (index, false))
        .collect();
    pending.splice(..0, depths.keys().map(|&index| (index, false)));
    let mut priorities = HashMap::default();
    while let Some((index, is_ready)) = pending.pop() {
        if is_ready {
            priorities.insert(index, priorities.len());
        } else if !priorities.contains_key(&index) {
            pending.push((index, true));
            let first = pending.len();
            pending.extend(
                instructions[index]
                    .producers()
                    .filter(|index| depths.contains_key(index))
                    .map(|index| (index, false)),
            );
            pending[first..].sort_by_key(|(index, _)| depths[index]);
        }
    }
    priorities
}

/// List scheduling by [`priorities`], except that a result is stored as soon as it can be, which frees its
/// register.
fn in_running_order(instructions: &[VirtualInstruction], group: &[usize]) -> Vec<usize> {
    let mut followers: HashMap<usize, Vec<usize>> = group.iter().map(|&index| (index, Vec::new())).collect();
    let mut waiting: HashMap<usize, usize> = HashMap::default();
    for &index in group {
        for earlier in instructions[index].predecessors() {
            if let Some(followers) = followers.get_mut(&earlier) {
                followers.push(index);
                *waiting.entry(index).or_default() += 1;
            }
        }
    }
    let priorities = priorities(instructions, group);
    let rank = |index: usize| (instructions[index].target.is_some(), Reverse(priorities[&index]), index);
    let mut ready: BinaryHeap<_> =
        group.iter().filter(|index| !waiting.contains_key(index)).map(|&index| rank(index)).collect();
    let mut order = Vec::new();
    while let Some((_, _, index)) = ready.pop() {
        order.push(index);
        for &follower in &followers[&index] {
            if *waiting.entry(follower).and_modify(|count| *count -= 1).or_default() == 0 {
                ready.push(rank(follower));
            }
        }
    }
    order
}

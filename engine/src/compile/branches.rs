//! Finds the conditions that decide most work, so that lanes of policies can take them as branches.
//!
//! An *option* holds for a policy's whole life. A *gate* holds in some of its steps, as an anniversary does. Policies that
//! agree on them are put side by side, and a gate is computed ahead of the main kernel so that a version can be chosen.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::analysis::Varies;
use super::graph::{Graph, Id, ValueKind};
use super::instruction::Opcode;
use crate::vector::{ALL_ONES, Op};

/// An option or a gate must decide this many simple operations.
const LEAST_OF_OPTION: usize = 2;
const LEAST_OF_GATE: usize = 10;

/// A gate is computed in every step, so it may take only this many operations that a branch could otherwise skip.
const MOST_FORCED: usize = 24;

const MOST_GATES: usize = 8;
pub(super) const MOST_MASKS: usize = 16;

/// The gates that order policies, and the bits that each has in a phase.
const PHASE_GATES: usize = 4;
pub(crate) const PHASE_STEPS: u32 = 13;

/// A number that the gates' sweep leaves to the main kernel is sound if its size is at most 2 to this power.
pub(super) const SOUND: i32 = 400;

/// What is computed ahead of the main kernel.
#[derive(Default)]
pub(super) struct Gates {
    /// If `sound` has any, a mask of the lanes in which some are not; then the gates, and the other masks that come with them.
    pub masks: Vec<Id>,
    /// The numbers and the masks of faults that the main kernel reads from the gates' sweep. Such a mask is sound if it fails.
    pub sound: Vec<Id>,
}

impl Gates {
    pub fn new(graph: &mut Graph, roots: &[Id]) -> Self {
        let gates = gates(graph, roots);
        let (is_needed, is_ahead) =
            (graph.needed_by(roots.iter().copied()), graph.needed_by(gates.iter().copied()));
        let readers = (0..is_needed.len()).filter(|&id| is_needed[id] && !is_ahead[id]);
        let is_swept = |id: &Id| {
            is_ahead[id.0] && graph[*id].varies.policy && graph[*id].varies.step && !gates.contains(id)
        };
        let read: BTreeSet<Id> = readers.flat_map(|id| graph.sources(Id(id))).filter(is_swept).collect();
        let (sound, others): (Vec<_>, Vec<_>) =
            read.into_iter().partition(|&id| !graph[id].is_mask || graph[id].is_of_faults);

        let [sign, limit, ones] = [-0.0, f64::from_bits(((1023 + SOUND) as u64) << 52), ALL_ONES]
            .map(|number| graph.constant(number));
        // A mask that holds is a NaN.
        let are_sound = sound.iter().fold(ones, |all, &value| {
            let size = graph.op(Op::AndNot, &[sign, value]);
            let is_sound = graph.op(Op::LessOrEqual, &[size, limit]);
            graph.op(Op::And, &[all, is_sound])
        });
        let unsound = (!sound.is_empty()).then(|| graph.op(Op::Xor, &[are_sound, ones]));
        Self { masks: unsound.into_iter().chain(gates).chain(others).take(MOST_MASKS).collect(), sound }
    }
}

/// The gates among what `roots` need, the most important first.
fn gates(graph: &Graph, roots: &[Id]) -> Vec<Id> {
    let is_gate = |id: Id| {
        let Varies { policy, step, scenario, sweep: _ } = graph[id].varies;
        policy
            && step
            && !scenario
            && matches!(graph[id].kind, ValueKind::Op(op) if op.is_comparison() && op != Op::Unordered)
    };
    let mut is_paid_for = certain(graph, roots);
    let is_cheap = |&gate: &Id| {
        let is_needed = graph.needed_by([gate]);
        let forced = Vec::from_iter(in_each_step(graph, &is_needed).filter(|id| !is_paid_for[id.0]));
        let is_cheap = forced.iter().map(|&id| cost(graph, id)).sum::<usize>() <= MOST_FORCED;
        forced.iter().for_each(|id| is_paid_for[id.0] = is_cheap);
        is_cheap
    };
    ranked(graph, roots, LEAST_OF_GATE).filter(|&id| is_gate(id)).filter(is_cheap).take(MOST_GATES).collect()
}

/// A value with a bit for each option that holds, the highest for the most important.
pub(super) fn options(graph: &mut Graph, roots: &[Id]) -> Id {
    let options: Vec<Id> =
        ranked(graph, roots, LEAST_OF_OPTION).filter(|&id| graph[id].varies == Varies::POLICY).collect();
    let bits = (0..u64::BITS).rev().map(|position| f64::from_bits(1 << position));
    combined(graph, Op::Or, options.into_iter().zip(bits))
}

/// An amount that, halved with each step and summed over [`PHASE_STEPS`], has a bit for each step in which a gate holds.
pub(super) fn phase(graph: &mut Graph, roots: &[Id]) -> Id {
    let weights = std::iter::successors(Some(1.0), |weight| Some(weight / f64::from(1 << PHASE_STEPS)));
    combined(graph, Op::Add, gates(graph, roots).into_iter().zip(weights).take(PHASE_GATES))
}

fn combined(graph: &mut Graph, op: Op, masks: impl Iterator<Item = (Id, f64)>) -> Id {
    masks.fold(graph.constant(0.0), |all, (mask, number)| {
        let number = graph.constant(number);
        let part = graph.op(Op::And, &[mask, number]);
        graph.op(op, &[all, part])
    })
}

/// Those of the needed values that are computed in each step of each policy.
fn in_each_step(graph: &Graph, is_needed: &[bool]) -> impl DoubleEndedIterator<Item = Id> {
    (0..is_needed.len())
        .map(Id)
        .filter(|&id| is_needed[id.0] && graph[id].varies.policy && graph[id].varies.step)
}

fn cost(graph: &Graph, id: Id) -> usize {
    match graph[id].kind {
        ValueKind::Op(op) => op.cost(),
        ValueKind::Call { function, .. } => Opcode::Call { function, memo: None }.cost(),
        ValueKind::Constant(_) | ValueKind::Input(_) | ValueKind::Carry(_) => 0,
    }
}

/// For each value, whether it is needed whichever side each choice takes.
fn certain(graph: &Graph, roots: &[Id]) -> Vec<bool> {
    let is_needed = graph.needed_by(roots.iter().copied());
    let mut is_certain = vec![false; is_needed.len()];
    let carried = in_each_step(graph, &is_needed).filter_map(|id| {
        if let ValueKind::Carry(carry) = graph[id].kind { Some(&graph.carried[carry]) } else { None }
    });
    roots.iter().chain(carried).for_each(|id| is_certain[id.0] = true);
    for id in in_each_step(graph, &is_needed).rev() {
        for (position, operand) in graph[id].operands.iter().enumerate() {
            is_certain[operand.0] |=
                is_certain[id.0] && (position == 0 || graph[id].kind != ValueKind::Op(Op::Select));
        }
    }
    is_certain
}

/// The masks that decide at least some work in each step of each policy, most first.
fn ranked(graph: &Graph, roots: &[Id], least: usize) -> impl Iterator<Item = Id> + use<> {
    let (is_needed, is_certain) = (graph.needed_by(roots.iter().copied()), certain(graph, roots));
    let each_step: Vec<Id> = in_each_step(graph, &is_needed).collect();
    let mut users = vec![0; is_needed.len()];
    each_step.iter().flat_map(|&id| &graph[id].operands).for_each(|operand| users[operand.0] += 1);

    // The work that a branch could save with a value is its own, and its share of its operands'.
    let mut work = vec![0.0; is_needed.len()];
    let below = |work: &[f64], id: Id| {
        graph[id].operands.iter().map(|operand| work[operand.0] / f64::from(users[operand.0])).sum::<f64>()
    };
    for &id in each_step.iter().filter(|id| !is_certain[id.0]) {
        work[id.0] = cost(graph, id) as f64 + below(&work, id);
    }
    let mut decided = vec![0.0; is_needed.len()];
    for &id in each_step.iter().rev() {
        let saved = match graph[id].kind {
            _ if graph[id].is_mask => decided[id.0],
            ValueKind::Op(Op::Select) => below(&work, id),
            _ => 0.0,
        };
        graph[id]
            .operands
            .iter()
            .filter(|&&operand| graph[operand].is_mask)
            .for_each(|mask| decided[mask.0] += 1.0 + saved);
    }
    let mut masks: Vec<Id> =
        (0..decided.len()).map(Id).filter(|id| decided[id.0] as usize >= least).collect();
    masks.sort_by_key(|id| Reverse(decided[id.0] as usize));
    masks.into_iter()
}

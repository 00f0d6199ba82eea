//! Finds the reports that are weighted sums of other lines, as most of a profit statement is.
//!
//! Such a report is totalled from the others' totals, and need not be computed for each policy and scenario.
//! That changes its rounding. Cash flows and balances are never treated so, because spreads and options turn on
//! their signs.

use std::collections::{BTreeMap, BTreeSet};

use inforce_formula::program::{Program, Role};

use super::graph::{Id, ValueKind};
use super::lower::Lowering;
use crate::vector::Op;

/// A longer sum is computed as it is written, which bounds the work on a product with thousands of lines.
const MOST_PARTS: usize = 64;

/// Weights by line. One that has cancelled to zero stays, so that a fault in its line is not lost.
pub(crate) type Weights = BTreeMap<usize, f64>;

/// Each line in terms of those that must be added up policy by policy. Each of those has a weight of 1 on
/// itself, or on the first line with the same amount.
pub(super) fn of_lines(lowering: &Lowering, program: &Program) -> Vec<Weights> {
    let graph = &lowering.graph;
    let amounts: Vec<Id> = program.items.iter().map(|item| lowering.number(item.node)).collect();
    let first_lines: BTreeMap<Id, usize> =
        amounts.iter().enumerate().rev().map(|(line, &id)| (id, line)).collect();
    let others = program.items.iter().zip(&amounts).filter(|(item, _)| item.role != Role::Report);
    let as_written: BTreeSet<Id> = others.map(|(_, &id)| id).collect();
    let mut found: Vec<Option<Weights>> = Vec::with_capacity(graph.values.len());
    for (id, value) in graph.values.iter().enumerate() {
        let combined = |terms: &[(Id, f64)]| {
            let mut all = Weights::new();
            for &(id, factor) in terms {
                for (&line, weight) in found[id.0].as_ref()? {
                    *all.entry(line).or_default() += factor * weight;
                }
            }
            (all.len() <= MOST_PARTS && all.values().all(|weight| weight.is_finite())).then_some(all)
        };
        let weights = match (value.kind, &value.operands[..]) {
            _ if as_written.contains(&Id(id)) => None,
            (ValueKind::Op(Op::Add), &[a, b]) => combined(&[(a, 1.0), (b, 1.0)]),
            (ValueKind::Op(Op::Subtract), &[a, b]) => combined(&[(a, 1.0), (b, -1.0)]),
            (ValueKind::Op(Op::Multiply), &[a, b]) => {
                graph.as_constant(b).and_then(|factor| combined(&[(a, factor)]))
            }
            _ => graph.negated(Id(id)).and_then(|a| combined(&[(a, -1.0)])),
        };
        found.push(weights.or_else(|| Some(Weights::from([(*first_lines.get(&Id(id))?, 1.0)]))));
    }
    amounts.iter().map(|id| found[id.0].clone().expect("a line is at least its own part")).collect()
}

#[cfg(test)]
pub(crate) fn of_program(
    linked: &crate::linked::LinkedProgram,
    analysis: &super::analysis::Analysis,
    lanes: super::axis::LaneAxis,
) -> Vec<Weights> {
    of_lines(&Lowering::new(linked, analysis, lanes), &linked.program)
}

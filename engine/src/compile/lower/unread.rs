//! Stops a state from moving in the policies whose options leave it unread.
//!
//! A branch skips what only its untaken side reads, but a carry must be brought up to date in every step, in case a later
//! one reads it. Where every way from the carry to a line passes the same condition on the policy alone, none will.

use std::collections::BTreeSet;

use inforce_formula::program::{Node, NodeId, Program};

use super::Lowering;
use super::resting::{LEAST_WORK, cost};
use crate::compile::analysis::{Analysis, Varies, operands};
use crate::compile::graph::Id;
use crate::vector::{ALL_ONES, Op};

/// Conditions on the policy alone, each with the truth that it must have.
type Options = BTreeSet<(NodeId, bool)>;

/// Any beyond this many are forgotten, which only keeps a state moving.
const MOST_OPTIONS: usize = 8;

/// For each node, the options without which no line reads it; none where too little work would be saved.
pub(super) fn needed_options(program: &Program, analysis: &Analysis) -> Vec<Options> {
    let implied = implied_options(program, analysis);
    let mut needs: Vec<Option<Options>> = vec![None; program.nodes.len()];
    let lines =
        program.items.iter().map(|item| item.node).chain(program.checks.iter().map(|check| check.node));
    lines.chain([program.horizon]).for_each(|node| needs[node.index()] = Some(Options::new()));
    let mut moved = true;
    while std::mem::take(&mut moved) {
        for (index, node) in program.nodes.iter().enumerate().rev() {
            let Some(own) = needs[index].clone() else { continue };
            let reads = match *node {
                Node::If { condition, then, otherwise } => {
                    let side = |truth: usize| joined(&own, &implied[condition.index()][truth]);
                    vec![(then, side(1)), (otherwise, side(0)), (condition, own)]
                }
                Node::Prev { of, first: edge } | Node::Next { of, last: edge } => {
                    vec![(of, own.clone()), (edge, own)]
                }
                _ => operands(node).into_iter().map(|x| (x, own.clone())).collect(),
            };
            for (read, options) in reads {
                let need = &mut needs[read.index()];
                let shared = Some(need.as_ref().map_or_else(|| options.clone(), |others| others & &options));
                moved |= read.index() >= index && *need != shared;
                *need = shared;
            }
        }
    }

    let mut work = Vec::<usize>::new();
    for ((node, need), varies) in program.nodes.iter().zip(&needs).zip(&analysis.varies) {
        let is_optional = varies.policy && varies.step && need.as_ref().is_some_and(|need| !need.is_empty());
        let below: usize = operands(node).iter().map(|x| work[x.index()]).sum();
        work.push(if is_optional { (cost(node) + below).min(LEAST_WORK) } else { 0 });
    }
    let worth_while =
        |(need, work): (Option<Options>, usize)| need.filter(|_| work == LEAST_WORK).unwrap_or_default();
    needs.into_iter().zip(work).map(worth_while).collect()
}

/// For each node, the options that follow from its being false, and from its being true.
fn implied_options(program: &Program, analysis: &Analysis) -> Vec<[Options; 2]> {
    let mut implied = Vec::<[Options; 2]>::new();
    for (id, node) in (0..).map(NodeId).zip(&program.nodes) {
        let options = [false, true].map(|truth| {
            let is_ruled_out =
                |side: NodeId| matches!(program.nodes[side.index()], Node::Number(x) if (x != 0.0) != truth);
            let through = |condition: NodeId, taken: usize, side: NodeId| {
                joined(&implied[condition.index()][taken], &implied[side.index()][usize::from(truth)])
            };
            match *node {
                _ if analysis.varies[id.index()] == Varies::POLICY => Options::from([(id, truth)]),
                // `and`, `or` and `not` are choices with a constant side.
                Node::If { condition, then, otherwise } if is_ruled_out(otherwise) => {
                    through(condition, 1, then)
                }
                Node::If { condition, then, otherwise } if is_ruled_out(then) => {
                    through(condition, 0, otherwise)
                }
                _ => Options::new(),
            }
        });
        implied.push(options);
    }
    implied
}

fn joined(a: &Options, b: &Options) -> Options {
    a.union(b).copied().take(MOST_OPTIONS).collect()
}

impl Lowering<'_> {
    /// Has a carry keep its value in the policies that lack some of `options`.
    pub(super) fn stop_without(&mut self, carry: Id, index: usize, options: &Options) {
        let mut is_read = self.graph.constant(ALL_ONES);
        for &(node, truth) in options {
            // Where the condition is a fault, so is the choice, whatever its sides are.
            let holds = self.condition(node).holds;
            let mask = if truth { holds } else { self.not(holds) };
            is_read = self.graph.op(Op::And, &[is_read, mask]);
        }
        self.graph.carried[index] = self.graph.op(Op::Select, &[is_read, self.graph.carried[index], carry]);
    }
}

//! Keeps a value from one step to the next while all that it follows from rests.
//!
//! Two kinds of node move seldom, and say when: a `div` of the step, such as the policy year, and a value that is
//! `prev` of itself unless a condition holds, such as a rate that is reset on anniversaries. What is computed from those
//! and from the policy alone becomes `if moved then ... else prev(...)`, which a branch can skip.

use std::collections::BTreeSet;

use foldhash::HashMap;
use inforce_formula::program::{Binary, Node, NodeId, Program, Unary};

use super::Lowering;
use crate::compile::analysis::{Analysis, Varies, operands};
use crate::compile::axis::LaneAxis;
use crate::compile::graph::{Id, Input};
use crate::vector::{ALL_ONES, Op};

/// Less work than this many simple operations is not worth a row to keep it in.
pub(super) const LEAST_WORK: usize = 8;

/// A node that follows from more such nodes than this is taken to move in every step.
const MOST_TRIGGERS: usize = 6;

/// A value keeps itself through at most this many choices in turn.
const DEEPEST: u32 = 3;

pub(super) struct Resting {
    /// For each node that rests, the nodes that can move it.
    triggers: Vec<Option<BTreeSet<NodeId>>>,
    /// Whether each is to be kept.
    is_kept: Vec<bool>,
    /// The mask of the steps in which each trigger moves.
    moves: HashMap<NodeId, Id>,
}

impl Resting {
    pub fn new(program: &Program, analysis: &Analysis, lanes: LaneAxis) -> Self {
        let (mut triggers, mut work) = (Vec::<Option<BTreeSet<NodeId>>>::new(), Vec::new());
        for (id, node) in (0..).map(NodeId).zip(&program.nodes) {
            let (varies, operands) = (analysis.varies[id.index()], operands(node));
            let inherited = operands
                .iter()
                .try_fold(BTreeSet::new(), |all, x| Some(&all | triggers[x.index()].as_ref()?));
            let inherited = inherited.filter(|all| all.len() <= MOST_TRIGGERS);
            let is_quotient =
                |x: NodeId| matches!(program.nodes[x.index()], Node::Binary(Binary::Divide, ..));
            let found = match *node {
                _ if !varies.step => Some(BTreeSet::new()),
                Node::Step | Node::Series(_) | Node::Prev { .. } | Node::Next { .. } => None,
                _ if inherited.is_some() => inherited,
                Node::Unary(Unary::Floor, x)
                    if is_quotient(x)
                        && !varies.scenario
                        && varies.sweep == 0
                        && program.steps_per_year > 1 =>
                {
                    Some([id].into())
                }
                Node::If { .. } if varies.sweep == 0 && keeps_itself(program, analysis, id, id, DEEPEST) => {
                    Some([id].into())
                }
                _ => None,
            };
            let is_computed =
                varies.policy && found.as_ref().is_some_and(|all| !all.is_empty() && !all.contains(&id));
            let below: usize = operands.iter().map(|x| work[x.index()]).sum();
            work.push(if is_computed { (cost(node) + below).min(LEAST_WORK) } else { 0 });
            triggers.push(found);
        }

        // Sums and multiples are never kept, so that `weights` can see through them, and nor are comparisons.
        let is_passed = |node: &Node| {
            !matches!(node, Node::Binary(Binary::Divide | Binary::Power | Binary::Min | Binary::Max, ..))
                && matches!(node, Node::Binary(..) | Node::Unary(Unary::Negate, _))
        };
        let mut is_read = vec![false; work.len()];
        program.items.iter().for_each(|item| is_read[item.node.index()] = true);
        for (index, node) in program.nodes.iter().enumerate().rev() {
            if work[index] < LEAST_WORK || is_read[index] && is_passed(node) {
                operands(node).iter().for_each(|x| is_read[x.index()] = true);
            }
        }
        // Where the lanes are scenarios, the sweep is too small a part of the work to repay it.
        let is_hot = |index: usize| lanes == LaneAxis::Policies || analysis.varies[index].scenario;
        let is_kept = |index: usize| {
            is_read[index] && work[index] == LEAST_WORK && !is_passed(&program.nodes[index]) && is_hot(index)
        };
        Self { is_kept: (0..work.len()).map(is_kept).collect(), triggers, moves: HashMap::default() }
    }

    pub fn rests(&self, node: NodeId) -> bool {
        self.triggers[node.index()].is_some()
    }
}

pub(super) fn cost(node: &Node) -> usize {
    match node {
        Node::Lookup { .. } | Node::Binary(Binary::Power, ..) => LEAST_WORK,
        Node::Unary(Unary::Sqrt | Unary::Exp | Unary::Ln | Unary::PerStep | Unary::Growth, _) => LEAST_WORK,
        Node::Binary(Binary::Divide, ..) => 4,
        _ => 1,
    }
}

/// Whether `node` is `prev(x, ...)`, or offers it on conditions that no scenario moves.
fn keeps_itself(program: &Program, analysis: &Analysis, x: NodeId, node: NodeId, depth: u32) -> bool {
    match program.nodes[node.index()] {
        Node::Prev { of, .. } => of == x,
        Node::If { condition, then, otherwise }
            if depth > 0 && !analysis.varies[condition.index()].scenario =>
        {
            [then, otherwise].iter().any(|&side| keeps_itself(program, analysis, x, side, depth - 1))
        }
        _ => false,
    }
}

impl Lowering<'_> {
    /// A node's value, computed only when it can have moved if that is worth while.
    pub(super) fn kept_while_resting(&mut self, node: NodeId, value: Id) -> Id {
        let varies = self.graph[value].varies;
        if !(self.resting.is_kept[node.index()] && varies.policy && varies.step && varies.sweep == 0) {
            return value;
        }
        let (step, zero) = (self.graph.input(Input::Step), self.graph.constant(0.0));
        let mut moved = self.graph.op(Op::Equal, &[step, zero]);
        for trigger in self.resting.triggers[node.index()].clone().into_iter().flatten() {
            let moves = self.moves(trigger);
            moved = self.graph.op(Op::Or, &[moved, moves]);
        }
        let carry = self.carry(node, &[zero], varies);
        self.graph.op(Op::Select, &[moved, value, carry])
    }

    fn moves(&mut self, trigger: NodeId) -> Id {
        if let Some(&mask) = self.resting.moves.get(&trigger) {
            return mask;
        }
        let mask = if matches!(self.linked.program.nodes[trigger.index()], Node::If { .. }) {
            self.leaves_prev(trigger, trigger, DEEPEST)
        } else {
            let now = self.number(trigger);
            let (before, index) = self.graph.carry(&[], self.graph[now].varies.and(Varies::STEP));
            self.graph.carried[index] = now;
            self.graph.op(Op::NotEqual, &[now, before])
        };
        self.resting.moves.insert(trigger, mask);
        mask
    }

    /// The mask of the steps in which `node` may be something other than `prev(x, ...)`.
    fn leaves_prev(&mut self, x: NodeId, node: NodeId, depth: u32) -> Id {
        let offers = keeps_itself(&self.linked.program, self.analysis, x, node, depth);
        match self.linked.program.nodes[node.index()] {
            Node::If { condition, then, otherwise } if offers => {
                let [then, otherwise] = [then, otherwise].map(|side| self.leaves_prev(x, side, depth - 1));
                let condition = self.condition(condition);
                let chosen = self.select(condition.holds, then, otherwise);
                self.graph.op(Op::Or, &[chosen, condition.faulty])
            }
            _ => self.graph.constant(if offers { 0.0 } else { ALL_ONES }),
        }
    }
}

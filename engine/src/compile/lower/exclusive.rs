//! Lets the two sides of a choice share one slow operation.
//!
//! Every lane computes both sides of `if c then exp(a) else 2 * exp(b)`, but needs only one. So both sides read
//! `exp(if c then a else b)`.

use inforce_formula::program::{Binary, Node, NodeId, Program, Unary};

use super::Lowering;
use crate::compile::analysis::operands;
use crate::vector::Op;

/// How far below a choice its sides are searched.
const DEEPEST: usize = 6;

/// A slow function of one value, with the exponent of a power.
#[derive(PartialEq)]
enum Slow {
    Unary(Unary),
    Power(NodeId),
}

pub(super) fn readers(program: &Program) -> Vec<u32> {
    let carried =
        |node: &Node| if let Node::Prev { of, .. } | Node::Next { of, .. } = node { Some(*of) } else { None };
    let by_nodes = program.nodes.iter().flat_map(|node| operands(node).into_iter().chain(carried(node)));
    let by_lines =
        program.items.iter().map(|item| item.node).chain(program.checks.iter().map(|check| check.node));
    let mut readers = vec![0; program.nodes.len()];
    by_nodes.chain(by_lines).for_each(|node| readers[node.index()] += 1);
    readers
}

impl Lowering<'_> {
    /// Before a choice that differs by lane is lowered, lowers its sides again if they can share a slow operation.
    pub(super) fn share_slow_work(&mut self, choice: NodeId) {
        let Node::If { condition, then, otherwise } = self.linked.program.nodes[choice.index()] else {
            return;
        };
        if !self.varies_with_everything(condition) {
            return;
        }
        let [of_then, of_otherwise] = [then, otherwise].map(|side| self.slow_work(vec![side]));
        let mut pairs = of_then.iter().flat_map(|a| of_otherwise.iter().map(move |b| (a, b)));
        let Some(((_, x, first), (_, y, second))) = pairs.find(|(a, b)| a.0 == b.0) else { return };

        let (own, nodes) = (self.number(*x), &self.linked.program.nodes);
        self.numbers[x.index()] =
            self.graph.op(Op::Select, &[self.condition(condition).holds, own, self.number(*y)]);
        let slow = first[first.len() - 1];
        self.graph.origin = Some(slow);
        let shared = self.lower_number(slow, &nodes[slow.index()]);
        self.numbers[x.index()] = own;
        for (slow, above) in [first, second].into_iter().filter_map(|path| path.split_last()) {
            self.numbers[slow.index()] = shared;
            for &node in above.iter().rev() {
                self.graph.origin = Some(node);
                self.numbers[node.index()] = self.lower_number(node, &nodes[node.index()]);
            }
        }
        (self.graph.origin, self.readers[choice.index()]) = (Some(choice), u32::MAX);
    }

    fn varies_with_everything(&self, node: NodeId) -> bool {
        self.analysis.varies[node.index()].policy && self.analysis.varies[node.index()].scenario
    }

    /// Each slow operation that nothing needs but the end of `path`, with its argument and the path to it.
    fn slow_work(&self, path: Vec<NodeId>) -> Vec<(Slow, NodeId, Vec<NodeId>)> {
        let node = path[path.len() - 1];
        if self.readers[node.index()] != 1
            || path.len() > DEEPEST
            || !self.varies_with_everything(node)
            || self.resting.rests(node)
        {
            return Vec::new();
        }
        let below = match self.linked.program.nodes[node.index()] {
            Node::Unary(
                function @ (Unary::Sqrt | Unary::Exp | Unary::Ln | Unary::PerStep | Unary::Growth),
                x,
            ) => {
                return vec![(Slow::Unary(function), x, path)];
            }
            Node::Binary(Binary::Power, x, exponent) if x != exponent => {
                return vec![(Slow::Power(exponent), x, path)];
            }
            Node::Unary(_, x) => vec![x],
            Node::Binary(
                Binary::Add
                | Binary::Subtract
                | Binary::Multiply
                | Binary::Divide
                | Binary::Min
                | Binary::Max,
                a,
                b,
            )
            | Node::If { then: a, otherwise: b, .. } => vec![a, b],
            _ => Vec::new(),
        };
        below.into_iter().flat_map(|next| self.slow_work([&path[..], &[next]].concat())).collect()
    }
}

//! Works out, from a program, a smaller one that says in which steps each policy reads its fund.
//!
//! A rate that is reset on anniversaries reads the fund once a year. In between, the policy can run ahead of the fund.

use std::collections::BTreeSet;

use inforce_formula::Program;
use inforce_formula::exchange::Exchange;
use inforce_formula::program::{Binary, Item, Node, NodeId, Role, Timing, Unary};

use crate::compile::Analysis;

/// A value reads the fund in the steps where any of these nodes is 1, or in every step if there is no set.
type Reading = Option<BTreeSet<NodeId>>;

struct Builder(Program);

impl Builder {
    fn add(&mut self, node: Node) -> NodeId {
        let Self(program) = self;
        program.origins.push(program.origins[program.horizon.index()].clone());
        program.nodes.push(node);
        NodeId(program.nodes.len() as u32 - 1)
    }

    fn binary(&mut self, operation: Binary, a: NodeId, b: NodeId) -> NodeId {
        self.add(Node::Binary(operation, a, b))
    }

    fn any(&mut self, reading: Reading) -> NodeId {
        let constant = self.add(Node::Number(f64::from(reading.is_none())));
        reading.into_iter().flatten().fold(constant, |any, node| self.binary(Binary::Max, any, node))
    }

    /// Of a choice on a condition that no scenario moves.
    fn choice(&mut self, condition: NodeId, sides: [&Reading; 2]) -> Reading {
        let mut shared = match sides {
            [then, otherwise] if then == otherwise => return then.clone(),
            [Some(then), Some(otherwise)] => then & otherwise,
            _ => BTreeSet::new(),
        };
        let [then, otherwise] = sides.map(|side| self.any(side.as_ref().map(|side| side - &shared)));
        shared.insert(self.add(Node::If { condition, then, otherwise }));
        Some(shared)
    }
}

fn union(readings: &[Reading], nodes: impl IntoIterator<Item = NodeId>) -> Reading {
    nodes.into_iter().try_fold(BTreeSet::new(), |all, node| Some(&all | readings[node.index()].as_ref()?))
}

/// A program with two items: 1 in the steps in which the policy reads the fund, and that times the step's place in its
/// year. `None` where it reads the fund in every step.
pub(crate) fn of(program: &Program, analysis: &Analysis) -> Option<Program> {
    let mut builder = Builder(Program { earnings: None, checks: Vec::new(), ..program.clone() });
    let (step, zero) = (builder.add(Node::Step), builder.add(Node::Number(0.0)));
    let (is_first, never) = (builder.binary(Binary::Equal, step, zero), Some(BTreeSet::new()));
    let (mut readings, mut carried) = (Vec::<Reading>::new(), Vec::new());
    for node in &program.nodes {
        readings.push(match node.clone() {
            Node::Series(series) if Exchange::of(&program.series[series]).is_some() => None,
            Node::If { condition, then, otherwise } if !analysis.varies[condition.index()].scenario => {
                builder.choice(condition, [then, otherwise].map(|side| &readings[side.index()]))
            }
            Node::Prev { of, first } => {
                carried.push(of);
                builder.choice(is_first, [&readings[first.index()], &never])
            }
            Node::Next { .. } => never.clone(),
            mut node => union(&readings, node.operands_mut().into_iter().map(|operand| *operand)),
        });
    }
    let lines =
        program.items.iter().map(|item| item.node).chain(program.checks.iter().map(|check| check.node));
    let reads = builder.any(Some(union(&readings, lines.chain(carried))?));

    let year = builder.add(Node::Number(program.steps_per_year.into()));
    let years = builder.binary(Binary::Divide, step, year);
    let whole = builder.add(Node::Unary(Unary::Floor, years));
    let start = builder.binary(Binary::Multiply, whole, year);
    let place = builder.binary(Binary::Subtract, step, start);
    let placed = builder.binary(Binary::Multiply, reads, place);
    let item = |node| Item { name: String::new(), role: Role::Outgo, timing: Timing::Start, node };
    Some(Program { items: vec![item(reads), item(placed)], ..builder.0 })
}

/// Whether a product reads its fund in every step, so that no policy can run ahead of it.
pub fn reads_fund_in_every_step(program: &Program) -> bool {
    Analysis::new(program).is_ok_and(|analysis| of(program, &analysis).is_none())
}

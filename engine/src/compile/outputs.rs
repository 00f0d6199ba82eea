//! The sums that a projection keeps. Whatever none of them needs is never computed.

use inforce_formula::program::{Program, Role};

use super::analysis::Varies;
use super::graph::{Graph, Id, Input, Kind};
use super::lower::Lowering;
use crate::vector::{Area, Op};

/// What the lanes of the main kernel run across.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lanes {
    Scenarios,
    Policies,
}

impl Lanes {
    /// The areas of the totals by step, which are summed over policies, and of the policies' present values,
    /// which are summed over scenarios.
    pub fn sum_areas(self) -> (Area, Area) {
        if self == Self::Scenarios { (Area::Sums, Area::FoldedSums) } else { (Area::FoldedSums, Area::Sums) }
    }

    /// Whether all the lanes share one such value.
    fn share(self, varies: Varies) -> bool {
        !if self == Self::Scenarios { varies.scenario } else { varies.policy }
    }
}

/// What a pipeline is for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Outputs {
    Horizon,
    Items { lanes: Lanes, policy_values: bool },
}

/// An amount that the main kernel adds up, lane by lane.
pub(super) struct Sum {
    pub amount: Id,
    /// Masks that are the same in every lane. Where one of them fails, there is nothing to add.
    pub branches: Vec<Id>,
    /// The deflator, when each policy's present value is kept as well.
    pub deflator: Option<Id>,
}

/// One sum per item, then those of the checks, whose amount is a fault where a check fails and else zero.
pub(super) fn sums(
    lowering: &mut Lowering,
    program: &Program,
    lanes: Lanes,
    policy_values: bool,
) -> Vec<Sum> {
    let mut amounts = Vec::new();
    for item in &program.items {
        let discounted = policy_values && item.role != Role::Balance;
        amounts.push((
            lowering.number(item.node),
            discounted.then(|| lowering.graph.input(Input::Deflator(item.timing))),
        ));
    }

    // Checks that are the same in every lane are joined apart, and cost the main kernel one branch.
    let mut failures = [lowering.graph.constant(0.0); 2];
    for check in &program.checks {
        let condition = lowering.condition(check.node);
        let broken = lowering.not(condition.holds);
        let failed = lowering.graph.op(Op::Or, &[broken, condition.faulty]);
        let joined = &mut failures[usize::from(lanes.share(lowering.graph[failed].varies))];
        *joined = lowering.graph.op(Op::Or, &[*joined, failed]);
    }
    amounts.extend(
        failures.into_iter().filter(|&failed| !lowering.graph.is(failed, 0.0)).map(|failed| (failed, None)),
    );
    amounts.into_iter().map(|(amount, deflator)| sum(&mut lowering.graph, lanes, amount, deflator)).collect()
}

fn sum(graph: &mut Graph, lanes: Lanes, mut amount: Id, deflator: Option<Id>) -> Sum {
    let mut branches = Vec::new();
    while let (Kind::Op(Op::Select), &[mask, then, otherwise]) =
        (graph[amount].kind, &graph[amount].operands[..])
        && lanes.share(graph[mask].varies)
        && graph.is(otherwise, 0.0)
    {
        branches.push(mask);
        amount = then;
    }
    if lanes.share(graph[amount].varies) {
        let zero = graph.constant(0.0);
        branches.push(graph.op(Op::NotEqual, &[amount, zero]));
    }
    if lanes == Lanes::Policies {
        let [step, horizon] = [Input::Step, Input::Horizon].map(|input| graph.input(input));
        let in_force = graph.op(Op::Less, &[step, horizon]);
        amount = graph.op(Op::And, &[in_force, amount]);
    }
    Sum { amount, branches, deflator }
}

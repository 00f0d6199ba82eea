//! The sums that a projection keeps. Whatever none of them needs is never computed.

use inforce_formula::program::Program;

use super::analysis::Varies;
use super::graph::{Graph, Id, Input, Kind};
use super::lower::Lowering;
use crate::data::Keep;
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
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Outputs {
    Horizon,
    Items { lanes: Lanes, keep: Vec<Keep> },
}

/// An amount that the main kernel adds up, lane by lane.
pub(super) struct Sum {
    pub amount: Id,
    /// Masks that are the same in every lane. Where one of them fails, there is nothing to add.
    pub branches: Vec<Id>,
    /// The deflator, when each policy's present value is kept as well.
    pub deflator: Option<Id>,
    pub is_check: bool,
}

/// One sum per item that is kept, then those of the checks, whose amount is a fault where a check fails and
/// else zero. A sum has the same row in both areas.
pub(super) fn sums(lowering: &mut Lowering, program: &Program, lanes: Lanes, keep: &[Keep]) -> Vec<Sum> {
    let mut sums = Vec::new();
    for (item, &keep) in program.items.iter().zip(keep).filter(|(_, keep)| **keep != Keep::Nothing) {
        let amount = lowering.number(item.node);
        let deflator =
            (keep == Keep::PolicyValues).then(|| lowering.graph.input(Input::Deflator(item.timing)));
        sums.push(Sum { deflator, ..sum(&mut lowering.graph, lanes, amount) });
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
    for failed in failures {
        if !lowering.graph.is(failed, 0.0) {
            sums.push(Sum { is_check: true, ..sum(&mut lowering.graph, lanes, failed) });
        }
    }
    sums
}

fn sum(graph: &mut Graph, lanes: Lanes, mut amount: Id) -> Sum {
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
    Sum { amount, branches, deflator: None, is_check: false }
}

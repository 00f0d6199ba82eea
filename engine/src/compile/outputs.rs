//! The sums that a projection keeps. Whatever none of them needs is never computed.

use foldhash::HashMap;
use inforce_formula::program::{NodeId, Program, Timing};

use super::axis::LaneAxis;
use super::graph::{Graph, Id, Input, ValueKind};
use super::lower::Lowering;
use super::weights;
use crate::data::Keep;
use crate::vector::Op;

/// What a pipeline is for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Outputs {
    Horizon,
    /// A bit for each of the policy's options, the highest for the one that decides most work.
    Options,
    /// A sum for each policy that tells in which steps its gates hold.
    Phases,
    Items {
        lanes: LaneAxis,
        keep: Vec<Keep>,
    },
}

/// An amount that the main kernel adds up, lane by lane.
pub(super) struct Sum {
    pub amount: Id,
    /// Masks that are the same in every lane. Where one of them fails, there is nothing to add.
    pub branches: Vec<Id>,
    /// For each present value that is kept by policy, its row and its deflator.
    pub values: Vec<(usize, Id)>,
    /// The node that it is the sum of, unless it is of checks.
    pub origin: Option<NodeId>,
}

/// A row of sums, and its weight.
pub(crate) type Term = (usize, f64);

/// How an item follows from the sums. What is not kept has no terms.
#[derive(Debug, Default)]
pub(crate) struct ItemTerms {
    pub totals: Vec<Term>,
    pub values: Vec<Term>,
}

/// The sums that the items need, in the order of their rows of totals, and each item's line. After them come
/// the sums of the checks, whose amount is a fault where a check fails and else zero.
pub(super) fn sums(
    lowering: &mut Lowering,
    program: &Program,
    lanes: LaneAxis,
    keep: &[Keep],
) -> (Vec<Sum>, Vec<ItemTerms>) {
    let (mut sums, mut lines) = (Vec::<Sum>::new(), Vec::new());
    let (mut total_rows, mut value_rows) = (HashMap::default(), HashMap::default());
    for ((item, &keep), weights) in program.items.iter().zip(keep).zip(weights::of_lines(lowering, program)) {
        let (has_totals, has_values) = match keep {
            Keep::Nothing => (false, false),
            Keep::Totals => (true, false),
            Keep::PolicyValues => (true, true),
        };
        let mut line = ItemTerms::default();
        for (part, weight) in weights.into_iter().filter(|_| has_totals) {
            let amount = lowering.number(program.items[part].node);
            let row = *total_rows.entry(part).or_insert_with(|| {
                sums.push(sum(&mut lowering.graph, lanes, amount, Some(program.items[part].node)));
                sums.len() - 1
            });
            line.totals.push((row, weight));
            if has_values {
                let (deflator, next) = (lowering.graph.input(Input::Deflator(item.timing)), value_rows.len());
                let value_row = *value_rows.entry((part, deflator)).or_insert_with(|| {
                    sums[row].values.push((next, deflator));
                    next
                });
                line.values.push((value_row, weight));
            }
        }
        lines.push(line);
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
            sums.push(sum(&mut lowering.graph, lanes, failed, None));
        }
    }
    (sums, lines)
}

/// One line that keeps nothing but each policy's present value of an amount at the step's end; none if that is zero.
pub(super) fn discounted(graph: &mut Graph, amount: Id) -> (Vec<Sum>, Vec<ItemTerms>) {
    if graph.is(amount, 0.0) {
        return Default::default();
    }
    let values = vec![(0, graph.input(Input::Deflator(Timing::End)))];
    let line = ItemTerms { totals: Vec::new(), values: vec![(0, 1.0)] };
    (vec![Sum { values, ..sum(graph, LaneAxis::Policies, amount, None) }], vec![line])
}

fn sum(graph: &mut Graph, lanes: LaneAxis, mut amount: Id, origin: Option<NodeId>) -> Sum {
    graph.origin = origin;
    let mut branches = Vec::new();
    while let (ValueKind::Op(Op::Select), &[mask, then, otherwise]) =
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
    if lanes == LaneAxis::Policies {
        let [step, horizon] = [Input::Step, Input::Horizon].map(|input| graph.input(input));
        let in_force = graph.op(Op::Less, &[step, horizon]);
        amount = graph.op(Op::And, &[in_force, amount]);
    }
    Sum { amount, branches, values: Vec::new(), origin }
}

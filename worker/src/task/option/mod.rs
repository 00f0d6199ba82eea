//! The value of surrendering at the best moment, by least-squares Monte Carlo (Longstaff and Schwartz 2001).
//!
//! Going back from the last step, the value of staying is regressed on the policy's state, over scenarios that
//! the run does not otherwise use. That rule is then applied to the run's own scenarios, so it cannot see their
//! future and the value is biased low, never high.

mod regression;

use std::ops::Range;
use std::sync::Arc;

use inforce_common::{
    Exercise, ItemSums, Job, LinkedModel, Partial, Task, add_products, add_scaled, outgo_sign,
    select_policies, sum,
};
use inforce_engine::{Model, Policies};
use inforce_formula::Program;
use inforce_formula::program::{Item, Node, NodeId, Role, Timing};
use inforce_proto::TaskError;
use inforce_scenarios::Block;

use self::regression::Polynomial;
use super::deflators::Deflators;
use super::projection::slices;
use super::{TaskRunner, view};

/// One policy's step on many scenarios.
#[derive(Clone, Default)]
struct Step {
    /// What surrender pays at its end; 0 where that is not allowed.
    payoff: Vec<f64>,
    discount: Vec<f64>,
    state: Vec<Vec<f64>>,
    /// The step's cash flows to the policyholder that an earlier surrender ends.
    flow: Vec<f64>,
    deflated_flow: Vec<f64>,
}

/// Some scenarios of a market, block by block, each with the number of its first and the model for it.
type Scenarios = Vec<(usize, Arc<Block>, Arc<LinkedModel>)>;

/// The option of each of a task's policies.
pub fn value(runner: &TaskRunner, task: &Task, job: &Job, exercise: &Exercise) -> Result<Partial, TaskError> {
    let store = &runner.store;
    let market = store.valuation.market(job.market);
    let model = |scenario| {
        runner.models.altered(store, job, scenario, |program| watching(program, exercise)).map(Arc::new)
    };
    // A draw of the valuation is never among those that the rule is fitted on.
    let after = market.scenarios.next_multiple_of(market.design().draw().max(2));
    let whole = model(after)?;
    let blocks = |job: &Job, policy: usize, range: Range<usize>| -> Result<Scenarios, TaskError> {
        let block = |first: usize| {
            let block =
                runner.block(job, policy, first..range.end.min(first + market.block), std::iter::empty())?;
            let has_own = market.section_of(first).is_some() && !whole.reads.is_empty();
            Ok((first, block, if has_own { model(first)? } else { whole.clone() }))
        };
        range.clone().step_by(market.block).map(block).collect()
    };
    // Every slice's rule is fitted on the same scenarios.
    let fitting = blocks(&Job { owner: None, ..job.clone() }, 0, after..after + exercise.fit_scenarios)?;
    let policies = store.policies(job.book, task.policies.clone())?;

    let mut sums = ItemSums { by_scenario: vec![0.0; task.scenarios.len()], ..ItemSums::default() };
    let mut add = |position: usize, valuing: &Scenarios| {
        let row = position - task.policies.start;
        let policy = select_policies(&policies, row..row + 1);
        let project = |scenarios: &Scenarios| {
            let mut steps = Vec::new();
            for (first, block, linked) in scenarios {
                extend(&mut steps, &linked.model, &policy, &market.series, block, exercise)
                    .map_err(|fault| runner.blame(job, position, *first, fault))?;
            }
            // At the horizon a policy has had its maturity benefit, and has nothing left to surrender.
            if let Some(last) = steps.last_mut().filter(|_| !exercise.forgone.is_empty()) {
                last.payoff.fill(0.0);
            }
            Ok::<_, TaskError>(steps)
        };
        let rule = fit(&project(&fitting)?, exercise.degree);
        let gains = apply(&rule, &project(valuing)?, task.scenarios.len(), &mut sums.by_step);
        add_scaled(&mut sums.by_scenario, 1.0, &gains);
        sums.by_policy.extend(job.items[0].by_policy.then(|| sum(&gains)));
        Ok::<_, TaskError>(())
    };
    for mut slice in slices(job, task.policies.clone()) {
        let valuing = blocks(job, slice.start, task.scenarios.clone())?;
        slice.try_for_each(|position| add(position, &valuing))?;
    }
    Ok(Partial { items: vec![sums], ..Partial::default() })
}

/// The program that reports the payoff where it is allowed, then the state, then the forgone cash flows.
fn watching(program: &Program, exercise: &Exercise) -> Program {
    let mut watching = Program { earnings: None, ..program.clone() };
    let mut add = |node, like: NodeId| {
        watching.nodes.push(node);
        watching.origins.push(program.origins[like.index()].clone());
        NodeId(watching.nodes.len() as u32 - 1)
    };
    let payoff = exercise.allowed.map_or(exercise.payoff, |condition| {
        let otherwise = add(Node::Number(0.0), condition);
        add(Node::If { condition, then: exercise.payoff, otherwise }, condition)
    });
    let watch = |node: &NodeId| Item {
        name: program.origins[node.index()].quantity.clone(),
        role: Role::Balance,
        timing: Timing::End,
        node: *node,
    };
    let forgone = exercise.forgone.iter().map(|index| program.items[*index].clone());
    let first = Item { node: payoff, ..watch(&exercise.payoff) };
    watching.items = [first].into_iter().chain(exercise.state.iter().map(watch)).chain(forgone).collect();
    watching
}

/// Projects a policy on one more block, and appends its scenarios to each step.
fn extend(
    steps: &mut Vec<Step>,
    model: &Model,
    policy: &Policies,
    series: &[String],
    block: &Block,
    exercise: &Exercise,
) -> Result<(), inforce_engine::Fault> {
    let (market, states) = (view(model, series, block), exercise.state.len());
    let projection = model.project(policy, &market, false)?;
    let deflators = Deflators::new(&market, model.program(), projection.steps);
    steps.resize(projection.steps, Step { state: vec![Vec::new(); states], ..Step::default() });
    for (index, step) in steps.iter_mut().enumerate() {
        let row = |item: usize| &projection.flows[item][index * block.scenarios..][..block.scenarios];
        let first = step.payoff.len();
        step.payoff.extend(row(0));
        step.discount.extend(deflators.row(Timing::End, index));
        step.state.iter_mut().zip(1..).for_each(|(state, item)| state.extend(row(item)));
        step.flow.resize(step.payoff.len(), 0.0);
        step.deflated_flow.resize(step.payoff.len(), 0.0);
        for (position, item) in model.program().items.iter().enumerate() {
            if let Some(sign) = outgo_sign(item.role) {
                add_scaled(&mut step.flow[first..], sign, row(position));
                add_products(
                    &mut step.deflated_flow[first..],
                    sign,
                    row(position),
                    deflators.row(item.timing, index),
                );
            }
        }
    }
    Ok(())
}

/// For each step, the value of staying as a function of the state; `None` where surrender never pays anything.
fn fit(steps: &[Step], degree: usize) -> Vec<Option<Polynomial>> {
    // In each scenario, the deflated value of all that follows the step in hand, under the rule so far.
    let mut future = vec![0.0; steps.first().map_or(0, |step| step.payoff.len())];
    let fit_step = |step: &Step| {
        let paying: Vec<usize> = (0..future.len()).filter(|scenario| step.payoff[*scenario] > 0.0).collect();
        let targets: Vec<f64> =
            paying.iter().map(|scenario| future[*scenario] / step.discount[*scenario]).collect();
        let staying = Polynomial::fit(&step.state, &paying, &targets, degree);
        for scenario in paying {
            if surrenders(staying.as_ref(), step, scenario) {
                future[scenario] = step.payoff[scenario] * step.discount[scenario];
            }
        }
        add_scaled(&mut future, 1.0, &step.deflated_flow);
        staying
    };
    let mut rule: Vec<_> = steps.iter().rev().map(fit_step).collect();
    rule.reverse();
    rule
}

fn surrenders(staying: Option<&Polynomial>, step: &Step, scenario: usize) -> bool {
    step.payoff[scenario] > 0.0
        && staying.is_some_and(|staying| step.payoff[scenario] > staying.at(&step.state, scenario))
}

/// Each scenario's deflated gain from following the rule. The undiscounted gains are added to `by_step`.
fn apply(rule: &[Option<Polynomial>], steps: &[Step], scenarios: usize, by_step: &mut Vec<f64>) -> Vec<f64> {
    let (mut gains, mut gone) = (vec![0.0; scenarios], vec![false; scenarios]);
    by_step.resize(by_step.len().max(steps.len()), 0.0);
    for ((staying, step), total) in rule.iter().zip(steps).zip(by_step) {
        for scenario in 0..scenarios {
            if gone[scenario] {
                gains[scenario] -= step.deflated_flow[scenario];
                *total -= step.flow[scenario];
            } else if surrenders(staying.as_ref(), step, scenario) {
                gone[scenario] = true;
                gains[scenario] = step.payoff[scenario] * step.discount[scenario];
                *total += step.payoff[scenario];
            }
        }
    }
    gains
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The eight paths of Longstaff and Schwartz (2001), section 1: a put struck at 1.10, with interest at 6%.
    #[test]
    fn the_papers_eight_paths_give_its_stopping_rule_and_value() {
        let prices = [
            [1.09, 1.16, 1.22, 0.93, 1.11, 0.76, 0.92, 0.88],
            [1.08, 1.26, 1.07, 0.97, 1.56, 0.77, 0.84, 1.22],
            [1.34, 1.54, 1.03, 0.92, 1.52, 0.90, 1.01, 1.34],
        ];
        let step = |(prices, year): ([f64; 8], i32)| Step {
            payoff: prices.map(|price| (1.10 - price).max(0.0)).into(),
            discount: vec![inforce_math::exp(-0.06 * f64::from(year)); 8],
            state: vec![prices.into()],
            flow: vec![0.0; 8],
            deflated_flow: vec![0.0; 8],
        };
        let steps: Vec<_> = prices.into_iter().zip(1..).map(step).collect();
        let mut by_step = Vec::new();
        let gains = apply(&fit(&steps, 2), &steps, 8, &mut by_step);
        assert!((sum(&gains) / 8.0 - 0.1144).abs() < 5e-5, "{gains:?}");
        for (paid, expected) in by_step.iter().zip([0.17 + 0.34 + 0.18 + 0.22, 0.0, 0.07]) {
            assert!((paid - expected).abs() < 1e-12, "{by_step:?}");
        }
    }
}

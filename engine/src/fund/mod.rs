//! Projects a fund and its segments together, a step at a time, each reading what the others hand over.
//!
//! The engine tells a fund from a segment by nothing but the names of their series and items: see
//! [`inforce_formula::exchange`].

mod schedule;

use std::collections::BTreeMap;

use inforce_formula::exchange::Exchange;
use inforce_formula::program::Role;

pub use self::schedule::{Loop, check_order};
use self::schedule::{Pass, Schedule, is_in_step};
use crate::compile::{LaneAxis, Outputs};
use crate::data::{Keep, Policies, ScenarioView};
use crate::error::Fault;
use crate::model::Model;
use crate::project::{PolicyRange, Stepper, Stumble};
use crate::reference::Trace;
use crate::vector::LANES;

/// The most scenarios that a fund is projected on at once.
pub const MAX_FUND_SCENARIOS: usize = LANES;

/// A fund's own formulas, or one of its segments.
pub struct Member<'a> {
    /// Its program, with the items that it hands over.
    pub model: &'a Model,
    /// Its policies, in parts whose results are kept apart. A fund has one policy with no columns.
    pub parts: Vec<Policies>,
    /// What to keep of each of the program's own items.
    pub keep: Vec<Keep>,
}

/// The scenarios that a fund is projected on.
pub struct FundMarket<'a> {
    /// At most [`MAX_FUND_SCENARIOS`] scenarios, with the series that any member reads of the market.
    pub view: ScenarioView<'a>,
    /// The names of those series.
    pub names: &'a [String],
}

/// Takes a member, a part of it and a step, with the totals as [`EachStep`](crate::EachStep) does.
pub type EachPartStep<'a> = dyn FnMut(usize, usize, usize, &[f64]) + 'a;

/// What a fund's projection gives besides its totals.
#[derive(Debug)]
pub struct FundProjection {
    /// By member, part and own item, each policy's present value summed over the scenarios.
    pub policy_values: Vec<Vec<Vec<Vec<f64>>>>,
    /// What the members handed each other.
    pub exchanged: Exchanged,
}

/// Why a fund cannot be projected.
#[derive(Debug)]
pub enum FundError {
    /// Its programs have no order.
    Loop(Loop),
    /// A formula has no answer, or a check fails.
    Fault {
        /// The member.
        member: usize,
        /// The part, within which the fault counts its policy.
        part: usize,
        /// The fault.
        fault: Box<Fault>,
        /// What had been handed over until then, with nil for the rest.
        exchanged: Exchanged,
    },
}

/// The series that a fund's members supply.
#[derive(Debug, Default)]
pub struct Exchanged {
    scenarios: usize,
    steps: usize,
    positions: BTreeMap<String, usize>,
    /// By step and scenario, running on with nil as far as any is read ahead.
    values: Vec<Vec<f64>>,
}

/// Where a member finds one of its series.
#[derive(Clone, Copy)]
enum Source<'a> {
    Market(&'a [f64]),
    Exchanged { position: usize, ahead: usize },
}

impl Exchanged {
    /// The values of a series by step and scenario, if it is one of these.
    pub fn series(&self, name: &str) -> Option<&[f64]> {
        let exchange = Exchange::of(name)?;
        let position = *self.positions.get(&exchange.item())?;
        Some(self.read(Source::Exchanged { position, ahead: exchange.ahead() }))
    }

    fn read<'a>(&'a self, source: Source<'a>) -> &'a [f64] {
        match source {
            Source::Market(values) => values,
            Source::Exchanged { position, ahead } => {
                &self.values[position][ahead.min(self.steps) * self.scenarios..]
                    [..self.steps * self.scenarios]
            }
        }
    }

    /// Makes room for an item or a series, and returns its position.
    fn position(&mut self, exchange: &Exchange) -> usize {
        let position = *self.positions.entry(exchange.item()).or_insert(self.values.len());
        self.values.resize(self.positions.len(), Vec::new());
        let (values, steps) = (&mut self.values[position], self.steps + exchange.ahead().min(self.steps));
        values.resize(values.len().max(steps * self.scenarios), 0.0);
        position
    }

    fn view<'a>(&'a self, market: &ScenarioView<'a>, sources: &[Source<'a>]) -> ScenarioView<'a> {
        let ScenarioView { scenarios, steps, discount, series: _ } = *market;
        ScenarioView {
            scenarios,
            steps,
            discount,
            series: sources.iter().map(|&source| self.read(source)).collect(),
        }
    }
}

/// How a member is joined to the others.
struct Wiring<'a> {
    sources: Vec<Source<'a>>,
    keep: Vec<Keep>,
    /// The own items that are kept, whose totals come first.
    own_rows: usize,
    /// For each item that is handed over, the position of its series and its sign.
    targets: Vec<(usize, f64)>,
}

impl<'a> Wiring<'a> {
    fn new(member: &Member, market: &FundMarket<'a>, exchanged: &mut Exchanged) -> Self {
        let program = member.model.program();
        let source = |name: &String| match Exchange::of(name) {
            Some(exchange) => {
                Some(Source::Exchanged { position: exchanged.position(&exchange), ahead: exchange.ahead() })
            }
            None => {
                Some(Source::Market(market.view.series[market.names.iter().position(|known| known == name)?]))
            }
        };
        let sources = program.series.iter().filter_map(source).collect();
        let targets = program.items.iter().filter_map(|item| {
            Some((
                exchanged.position(&Exchange::of(&item.name)?),
                if item.role == Role::Income { -1.0 } else { 1.0 },
            ))
        });
        let targets: Vec<_> = targets.collect();
        let keep = member.keep.iter().copied().chain(targets.iter().map(|_| Keep::Totals)).collect();
        let own_rows = member.keep.iter().filter(|keep| **keep != Keep::Nothing).count();
        Self { sources, keep, own_rows, targets }
    }

    /// Adds the totals of some items to their series.
    fn hand_over(&self, items: impl Iterator<Item = usize>, step: usize, totals: &[f64], to: &mut Exchanged) {
        let (first, scenarios) = (self.keep.len() - self.targets.len(), to.scenarios);
        for item in items {
            let (position, sign) = self.targets[item - first];
            let own = &totals[(self.own_rows + item - first) * scenarios..][..scenarios];
            to.values[position][step * scenarios..]
                .iter_mut()
                .zip(own)
                .for_each(|(sum, own)| *sum += sign * own);
        }
    }
}

/// Projects a fund on the calling thread. The order of each sum follows from the arguments alone. Put the members
/// with fewest policies first, as they may have to take a step more than once.
///
/// # Errors
/// A loop, or the first fault that is met.
///
/// # Panics
/// If there are more than [`MAX_FUND_SCENARIOS`] scenarios.
pub fn project_fund(
    members: &[Member],
    market: &FundMarket,
    each_step: &mut EachPartStep,
) -> Result<FundProjection, FundError> {
    let ScenarioView { scenarios, steps, .. } = market.view;
    assert!((1..=MAX_FUND_SCENARIOS).contains(&scenarios), "a fund takes one row of scenarios");
    let programs: Vec<_> = members.iter().map(|member| member.model.program()).collect();
    let schedule = Schedule::new(&programs).map_err(FundError::Loop)?;
    let mut exchanged = Exchanged { scenarios, steps, ..Exchanged::default() };
    let wirings = members.iter().map(|member| Wiring::new(member, market, &mut exchanged)).collect();
    let mut fund = Fund { members, market: &market.view, wirings, exchanged, each_step };
    match fund.project(&schedule) {
        Ok(policy_values) => Ok(FundProjection { policy_values, exchanged: fund.exchanged }),
        Err((member, part, fault)) => {
            Err(FundError::Fault { member, part, fault, exchanged: fund.exchanged })
        }
    }
}

struct Fund<'a, 'e> {
    members: &'a [Member<'a>],
    market: &'a ScenarioView<'a>,
    wirings: Vec<Wiring<'a>>,
    exchanged: Exchanged,
    each_step: &'a mut EachPartStep<'e>,
}

/// A fault, with its member and part.
type Placed = (usize, usize, Box<Fault>);

impl Fund<'_, '_> {
    fn project(&mut self, schedule: &Schedule) -> Result<Vec<Vec<Vec<Vec<f64>>>>, Placed> {
        let (members, lanes) = (self.members, LaneAxis::for_scenarios(self.market.scenarios));
        let pipeline = |(member, wiring): (&Member, &Wiring)| {
            is_in_step(member.model.program())
                .then(|| member.model.pipeline(Outputs::Items { lanes, keep: wiring.keep.clone() }))
        };
        let pipelines: Vec<_> = members.iter().zip(&self.wirings).map(pipeline).collect();
        let (mut values, mut steppers) = (Vec::new(), Vec::new());
        for (index, (member, pipeline)) in members.iter().zip(&pipelines).enumerate() {
            let (mut own_values, mut own_steppers) = (Vec::new(), Vec::new());
            for (part, policies) in member.parts.iter().enumerate() {
                let placed = |fault| (index, part, Box::new(fault));
                let Some(pipeline) = pipeline else {
                    own_values.push(self.project_alone(index, part).map_err(placed)?);
                    continue;
                };
                let model = member.model;
                let columns = model.encode(policies).map_err(placed)?;
                let horizons = model.checked_horizons(policies, &columns).map_err(placed)?;
                let view = self.exchanged.view(self.market, &self.wirings[index].sources);
                model.check_market(&view, &horizons).map_err(placed)?;
                // Neighbours that share their anniversaries share a version of the kernel, whatever the lanes are.
                let likeness = model.likeness(&columns, &horizons, LaneAxis::Policies);
                let given = PolicyRange {
                    columns: &columns,
                    horizons: &horizons,
                    likeness: &likeness,
                    range: 0..policies.count,
                };
                let steps = horizons.iter().max().map_or(0, |&steps| steps as usize);
                // With few scenarios, finding when the policies read the fund would cost as much as it saved.
                let readings = (lanes == LaneAxis::Scenarios).then(|| model.readings()).flatten();
                own_steppers
                    .push((Stepper::new(pipeline, readings, &given, view.scenarios, model.tuning), steps));
            }
            values.push(own_values);
            steppers.push(own_steppers);
        }
        let mut totals = Vec::new();
        for step in 0..steppers.iter().flatten().map(|(_, steps)| *steps).max().unwrap_or(0) {
            for pass in schedule.of(step) {
                let parts = steppers[pass.member].iter_mut().enumerate();
                for (part, (stepper, _)) in parts.filter(|(_, (_, steps))| step < *steps) {
                    self.pass(pass, (part, stepper), step, &mut totals)?;
                }
            }
        }
        for ((values, steppers), member) in values.iter_mut().zip(steppers).zip(members) {
            values.extend(steppers.into_iter().map(|(stepper, _)| stepper.policy_values()));
            values.iter_mut().for_each(|items| items.truncate(member.keep.len()));
        }
        Ok(values)
    }

    /// Projects a part that reads nothing of the others.
    fn project_alone(&mut self, index: usize, part: usize) -> Result<Vec<Vec<f64>>, Fault> {
        let (Member { model, parts, keep }, wiring) = (&self.members[index], &self.wirings[index]);
        let none = Exchanged::default();
        let view = none.view(self.market, &wiring.sources);
        model.project_by_step(&parts[part], &view, &wiring.keep, &mut |step, totals| {
            wiring.hand_over(keep.len()..wiring.keep.len(), step, totals, &mut self.exchanged);
            (self.each_step)(index, part, step, &totals[..wiring.own_rows * view.scenarios]);
        })
    }

    fn pass(
        &mut self,
        pass: &Pass,
        (part, stepper): (usize, &mut Stepper),
        step: usize,
        totals: &mut Vec<f64>,
    ) -> Result<(), Placed> {
        let wiring = &self.wirings[pass.member];
        let view = self.exchanged.view(self.market, &wiring.sources);
        let trial = pass.is_trial.then_some(&pass.items[..]);
        if let Err(stumble) = stepper.pass(step, &view, trial, totals) {
            let member = &self.members[pass.member];
            let fault = find_fault(member.model, &member.parts[part], &view, &stumble, trial);
            return Err((pass.member, part, Box::new(fault)));
        }
        wiring.hand_over(pass.items.iter().copied(), step, totals, &mut self.exchanged);
        if !pass.is_trial {
            (self.each_step)(pass.member, part, step, &totals[..wiring.own_rows * self.market.scenarios]);
        }
        Ok(())
    }
}

/// Asks the reference evaluator why a total is not finite. Later steps, and in a trial other items, read what is not yet known.
fn find_fault(
    model: &Model,
    policies: &Policies,
    view: &ScenarioView,
    Stumble { policies: suspects, step, scenario }: &Stumble,
    trial: Option<&[usize]>,
) -> Fault {
    let step = *step;
    let in_trace = |trace: Trace| {
        let fault = match trial {
            _ if step >= trace.steps() => None,
            Some(items) => {
                items.iter().find_map(|&item| trace.number(model.program().items[item].node, step).err())
            }
            None => trace.first_fault(),
        };
        [fault, trace.first_overflow()]
            .into_iter()
            .flatten()
            .find(|fault| fault.step.is_some_and(|at| at <= step))
    };
    let mut suspects = suspects.clone();
    suspects.sort_unstable();
    let found = suspects
        .iter()
        .find_map(|&policy| model.trace(policies, policy, view, *scenario).map_or_else(Some, in_trace));
    found.unwrap_or_else(|| {
        let fault = model.fault(suspects[0], "the amounts are too large to add up".to_owned());
        Fault { scenario: Some(*scenario), step: Some(step), ..fault }
    })
}

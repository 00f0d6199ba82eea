//! Drives a pipeline's kernels through policies, scenarios and steps.
//!
//! Policies are taken a row at a time, the longest horizons first. What does not depend on the scenario is
//! computed once for that row, and the main kernel then runs with its lanes across scenarios or policies.

mod totals;
mod workspace;

use std::borrow::Cow;
use std::cmp::Reverse;
use std::ops::Range;

use self::totals::NonFinite;
pub(crate) use self::totals::all_finite;
use self::workspace::{AreaCounts, Workspace, scenario_tiles};
use crate::compile::{Input, LaneAxis, Pipeline};
use crate::data::{EachStep, ScenarioView};
use crate::vector::{Area, GRANULE, Invocations, LANES};

/// When the lanes are scenarios, about this many rows of them take each step together. The more there are, the
/// more often the step's market rows and totals are found in the nearest cache, but their states must fit in
/// the next.
const STATES_TOGETHER: usize = 64;

/// The policies to project.
pub(crate) struct PolicyRange<'a> {
    pub columns: &'a [Cow<'a, [f64]>],
    pub horizons: &'a [u32],
    pub range: Range<usize>,
}

/// Each policy's horizon, unchecked.
pub(crate) fn horizons(pipeline: &Pipeline, columns: &[Cow<[f64]>], count: usize) -> Vec<f64> {
    let Some(place) = pipeline.horizon else { return Vec::new() };
    if place.area == Area::Constants {
        return vec![pipeline.constants[place.row]; count];
    }
    let mut space = Workspace::new(pipeline, AreaCounts::default());
    let given = PolicyRange { columns, horizons: &[], range: 0..count };
    let mut horizons = Vec::with_capacity(count);
    for policies in given.range.clone().collect::<Vec<_>>().chunks(LANES) {
        load_policies(&mut space, &given, policies);
        horizons.extend_from_slice(&space.memory()[space.origin.at(place)..][..policies.len()]);
    }
    horizons
}

/// Returns each item's present values by policy.
pub(crate) fn run(
    pipeline: &Pipeline,
    given: &PolicyRange,
    market: &ScenarioView,
    each_step: &mut EachStep,
) -> Result<Vec<Vec<f64>>, NonFinite> {
    let mut order: Vec<usize> = given.range.clone().collect();
    order.sort_by_key(|&policy| Reverse(given.horizons[policy]));
    let steps = order.first().map_or(0, |&policy| given.horizons[policy] as usize);
    let market_tiles = market.scenarios.div_ceil(LANES);
    let (together, total_tiles, states) = match pipeline.lanes {
        LaneAxis::Scenarios => {
            let together = (STATES_TOGETHER / market_tiles).next_multiple_of(GRANULE).clamp(GRANULE, LANES);
            (together, market_tiles, together.min(order.len()) * market_tiles)
        }
        LaneAxis::Policies => (LANES, market.scenarios, market.scenarios),
    };
    // With no look-ahead, each step's policy values are used at once and need no history.
    let policy_steps = if pipeline.sweeps.len() > 1 { steps } else { 1 };
    let counts = AreaCounts {
        steps,
        market_tiles,
        is_narrow: market.scenarios <= GRANULE,
        total_tiles,
        policy_steps,
        states,
    };
    let policy_values = vec![vec![0.0; order.len()]; pipeline.rows[pipeline.lanes.sum_areas().1 as usize]];
    let mut projector =
        Projector { space: Workspace::new(pipeline, counts), pipeline, given, market, policy_values };
    projector.load_steps();
    projector.load_market();
    for (row, policies) in order.chunks(together).enumerate() {
        load_policies(&mut projector.space, given, policies);
        projector.project(policies, row == 0);
        projector.keep_policy_values(policies);
    }
    totals::finish(&projector.space, market.scenarios, &projector.policy_values, each_step)
}

/// Fills a row of policies and computes what depends on them alone. Spare lanes repeat the first policy.
fn load_policies(space: &mut Workspace, given: &PolicyRange, policies: &[usize]) {
    let (pipeline, frame) = (space.pipeline, space.origin);
    for &(input, place) in &pipeline.inputs {
        let (column, spare) = match input {
            Input::Column(column) => (Some(&given.columns[column]), given.columns[column][policies[0]]),
            Input::Horizon => (None, 0.0),
            Input::Step | Input::Series(_) | Input::Deflator(_) => continue,
        };
        let row = &mut space.memory_mut()[frame.at(place)..][..LANES];
        row.fill(spare);
        for (lane, &policy) in row.iter_mut().zip(policies) {
            *lane = column.map_or_else(|| f64::from(given.horizons[policy]), |column| column[policy]);
        }
    }
    let frame = space.fresh_state(&pipeline.policy);
    pipeline.policy.run(space.memory_mut(), Invocations::one(frame, policies.len(), true));
}

struct Projector<'a> {
    space: Workspace<'a>,
    pipeline: &'a Pipeline,
    given: &'a PolicyRange<'a>,
    market: &'a ScenarioView<'a>,
    /// For each row of present values, that of each policy.
    policy_values: Vec<Vec<f64>>,
}

impl Projector<'_> {
    fn horizon(&self, policy: usize) -> usize {
        self.given.horizons[policy] as usize
    }

    fn load_steps(&mut self) {
        let state = self.space.fresh_state(&self.pipeline.step);
        for step in 0..self.space.counts.steps {
            let frame = self.space.at_step(state, step, 0, 0);
            for &(_, place) in self.pipeline.inputs.iter().filter(|(input, _)| *input == Input::Step) {
                self.space.memory_mut()[frame.at(place)..][..GRANULE].fill(step as f64);
            }
            self.pipeline.step.run(self.space.memory_mut(), Invocations::one(frame, GRANULE, step == 0));
        }
    }

    fn load_market(&mut self) {
        let market = self.market;
        for (tile, scenarios) in scenario_tiles(self.market.scenarios) {
            let state = self.space.fresh_state(&self.pipeline.market);
            for step in 0..self.space.counts.steps {
                let frame = self.space.at_step(state, step, tile, 0);
                for &(input, place) in
                    self.pipeline.inputs.iter().filter(|(_, place)| place.area == Area::Market)
                {
                    let row = &mut self.space.memory_mut()[frame.at(place)..]
                        [..scenarios.len().next_multiple_of(GRANULE)];
                    let (lanes, spare) = row.split_at_mut(scenarios.len());
                    match input {
                        Input::Series(series) => {
                            lanes.copy_from_slice(
                                &market.series[series][step * market.scenarios..][scenarios.clone()],
                            );
                            spare.fill(lanes[0]);
                        }
                        Input::Deflator(timing) => {
                            market.deflators(timing, step, scenarios.start, lanes);
                            // Spare lanes repeat the first scenario, and this keeps them out of the present values.
                            spare.fill(0.0);
                        }
                        Input::Step | Input::Column(_) | Input::Horizon => {
                            unreachable!("{input:?} does not vary by scenario")
                        }
                    }
                }
                self.pipeline
                    .market
                    .run(self.space.memory_mut(), Invocations::one(frame, scenarios.len(), step == 0));
            }
        }
    }

    /// Runs the first `count` sweeps for a row of policies.
    fn sweep(&mut self, policies: &[usize], count: usize) {
        let steps = self.horizon(policies[0]);
        for (index, kernel) in self.pipeline.sweeps.iter().enumerate().take(count) {
            let state = self.space.fresh_state(kernel);
            for done in 0..steps {
                let step = if index % 2 == 0 { done } else { steps - 1 - done };
                let frame = self.space.at_step(state, step, 0, 0);
                kernel.run(self.space.memory_mut(), Invocations::one(frame, policies.len(), done == 0));
            }
        }
    }

    /// Takes a row of policies, the longest horizon first, through every step on every scenario. The first
    /// row reaches every step that any does, and starts its totals at zero.
    fn project(&mut self, policies: &[usize], is_first: bool) {
        // A last sweep that runs forwards keeps step with the main kernel, which finds its rows in the cache.
        let Pipeline { sweeps, main, lanes, .. } = self.pipeline;
        let alongside = sweeps.last().filter(|_| sweeps.len() % 2 == 1);
        self.sweep(policies, sweeps.len() - usize::from(alongside.is_some()));
        let sweep_state = alongside.map_or(self.space.origin, |kernel| self.space.fresh_state(kernel));
        self.space.reset_main_states();
        let spacing = self.space.main_spacing();
        for step in 0..self.horizon(policies[0]) {
            let first_step = step == 0;
            if is_first {
                self.space.clear_totals(step);
            }
            if let Some(kernel) = alongside {
                let frame = self.space.at_step(sweep_state, step, 0, 0);
                kernel.run(self.space.memory_mut(), Invocations::one(frame, policies.len(), first_step));
            }
            let run = |space: &mut Workspace, tile: usize, count: usize, lanes: usize| {
                let first = space.at_step(space.main_state(tile * policies.len()), step, tile, tile);
                main.run(space.memory_mut(), Invocations { first, spacing, count, lanes, first_step });
            };
            if *lanes == LaneAxis::Policies {
                run(&mut self.space, 0, self.market.scenarios, policies.len());
                continue;
            }
            let in_force = policies.partition_point(|&policy| step < self.horizon(policy));
            for (tile, scenarios) in scenario_tiles(self.market.scenarios) {
                run(&mut self.space, tile, in_force, scenarios.len());
            }
        }
    }

    /// Adds up each policy's present values over the states that had it.
    fn keep_policy_values(&mut self, policies: &[usize]) {
        let (space, (_, area)) = (&self.space, self.pipeline.lanes.sum_areas());
        for (row, values) in self.policy_values.iter_mut().enumerate() {
            let sums = |state| space.sum_row(&space.main_state(state), area, row);
            let mut add = |policy: usize, value: f64| values[policy - self.given.range.start] += value;
            match self.pipeline.lanes {
                LaneAxis::Scenarios => (0..space.counts.market_tiles * policies.len())
                    .for_each(|state| add(policies[state % policies.len()], sums(state).iter().sum())),
                LaneAxis::Policies => (0..space.counts.states).for_each(|state| {
                    policies.iter().zip(sums(state)).for_each(|(&policy, &value)| add(policy, value))
                }),
            }
        }
    }
}

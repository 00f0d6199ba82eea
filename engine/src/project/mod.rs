//! Drives a pipeline's kernels through policies, scenarios and steps.
//!
//! Policies are taken a row at a time, the longest horizons first. What does not depend on the scenario is
//! computed once for that row, and the main kernel then runs with its lanes across scenarios or policies.

mod workspace;

use std::borrow::Cow;
use std::cmp::Reverse;
use std::ops::Range;

use self::workspace::{Shape, Workspace};
use crate::compile::{Input, Lanes, Pipeline};
use crate::data::{Market, Projection};
use crate::vector::{Area, GROUP, LANES};

/// The policies that take each step together when the lanes are scenarios. They share the step's market
/// rows and totals while those are in the cache.
const POLICIES_TOGETHER: usize = 32;

/// The policies to project.
pub(crate) struct Book<'a> {
    pub columns: &'a [Cow<'a, [f64]>],
    pub horizons: &'a [u32],
    pub range: Range<usize>,
}

/// A result that is not finite.
pub(crate) struct Spoiled {
    /// The first scenario that has one.
    pub scenario: usize,
}

/// Each policy's horizon, unchecked.
pub(crate) fn horizons(pipeline: &Pipeline, columns: &[Cow<[f64]>], count: usize) -> Vec<f64> {
    let Some(place) = pipeline.horizon else { return Vec::new() };
    if place.area == Area::Constants {
        return vec![pipeline.constants[place.row]; count];
    }
    let mut space = Workspace::new(pipeline, Shape::default());
    let book = Book { columns, horizons: &[], range: 0..count };
    let mut horizons = Vec::with_capacity(count);
    for policies in book.range.clone().collect::<Vec<_>>().chunks(LANES) {
        load_policies(&mut space, &book, policies);
        horizons.extend_from_slice(&space.memory()[space.origin.at(place)..][..policies.len()]);
    }
    horizons
}

pub(crate) fn run(pipeline: &Pipeline, book: &Book, market: &Market) -> Result<Projection, Spoiled> {
    let mut order: Vec<usize> = book.range.clone().collect();
    order.sort_by_key(|&policy| Reverse(book.horizons[policy]));
    let steps = order.first().map_or(0, |&policy| book.horizons[policy] as usize);
    let market_tiles = market.scenarios.div_ceil(LANES);
    let shape = match pipeline.lanes {
        Lanes::Scenarios => Shape {
            steps,
            market_tiles,
            total_tiles: market_tiles,
            policy_steps: steps,
            states: POLICIES_TOGETHER,
        },
        Lanes::Policies => {
            // With no look-ahead, each step's policy values are used at once and need no history.
            let policy_steps = if pipeline.sweeps.len() > 1 { steps } else { 1 };
            Shape {
                steps,
                market_tiles,
                total_tiles: market.scenarios,
                policy_steps,
                states: market.scenarios,
            }
        }
    };
    let policy_values = pipeline
        .present_values
        .iter()
        .map(|&kept| vec![0.0; if kept { book.range.len() } else { 0 }])
        .collect();
    let mut run = Run { space: Workspace::new(pipeline, shape), pipeline, book, market, policy_values };
    run.load_steps();
    run.load_market();
    for policies in order.chunks(LANES) {
        load_policies(&mut run.space, book, policies);
        match pipeline.lanes {
            Lanes::Scenarios => run.across_scenarios(policies),
            Lanes::Policies => run.across_policies(policies),
        }
    }
    run.finish()
}

/// Fills a row of policies and computes what depends on them alone. Spare lanes repeat the first policy.
fn load_policies(space: &mut Workspace, book: &Book, policies: &[usize]) {
    let (pipeline, frame) = (space.pipeline, space.origin);
    for &(input, place) in &pipeline.inputs {
        let (column, spare) = match input {
            Input::Column(column) => (Some(&book.columns[column]), book.columns[column][policies[0]]),
            Input::Horizon => (None, 0.0),
            _ => continue,
        };
        let row = &mut space.memory_mut()[frame.at(place)..][..LANES];
        row.fill(spare);
        for (lane, &policy) in row.iter_mut().zip(policies) {
            *lane = column.map_or_else(|| f64::from(book.horizons[policy]), |column| column[policy]);
        }
    }
    let frame = space.fresh_state(&pipeline.policy, 0);
    pipeline.policy.run(space.memory_mut(), &frame, policies.len(), true);
}

struct Run<'a> {
    space: Workspace<'a>,
    pipeline: &'a Pipeline,
    book: &'a Book<'a>,
    market: &'a Market<'a>,
    policy_values: Vec<Vec<f64>>,
}

impl Run<'_> {
    fn horizon(&self, policy: usize) -> usize {
        self.book.horizons[policy] as usize
    }

    /// The scenarios of each row of the market.
    fn scenario_tiles(&self) -> impl Iterator<Item = (usize, Range<usize>)> + use<> {
        let scenarios = self.market.scenarios;
        (0..scenarios).step_by(LANES).map(move |first| first..scenarios.min(first + LANES)).enumerate()
    }

    fn load_steps(&mut self) {
        let state = self.space.fresh_state(&self.pipeline.step, 0);
        for step in 0..self.space.shape.steps {
            let frame = self.space.at_step(state, step, 0, 0);
            for &(_, place) in self.pipeline.inputs.iter().filter(|(input, _)| *input == Input::Step) {
                self.space.memory_mut()[frame.at(place)..][..GROUP].fill(step as f64);
            }
            self.pipeline.step.run(self.space.memory_mut(), &frame, GROUP, step == 0);
        }
    }

    fn load_market(&mut self) {
        let market = self.market;
        for (tile, scenarios) in self.scenario_tiles() {
            let state = self.space.fresh_state(&self.pipeline.market, 0);
            for step in 0..self.space.shape.steps {
                let frame = self.space.at_step(state, step, tile, 0);
                for &(input, place) in
                    self.pipeline.inputs.iter().filter(|(_, place)| place.area == Area::Market)
                {
                    let row = &mut self.space.memory_mut()[frame.at(place)..]
                        [..scenarios.len().next_multiple_of(GROUP)];
                    let (lanes, spare) = row.split_at_mut(scenarios.len());
                    if let Input::Series(series) = input {
                        lanes.copy_from_slice(
                            &market.series[series][step * market.scenarios..][scenarios.clone()],
                        );
                        spare.fill(lanes[0]);
                    } else if let Input::Deflator(timing) = input {
                        for (lane, scenario) in lanes.iter_mut().zip(scenarios.clone()) {
                            *lane = market.deflator(timing, step, scenario);
                        }
                        // Spare lanes repeat the first scenario, and this keeps them out of the present values.
                        spare.fill(0.0);
                    }
                }
                self.pipeline.market.run(self.space.memory_mut(), &frame, scenarios.len(), step == 0);
            }
        }
    }

    /// Runs the first `count` sweeps for a row of policies.
    fn sweep(&mut self, policies: &[usize], count: usize) {
        let steps = self.horizon(policies[0]);
        for (index, kernel) in self.pipeline.sweeps.iter().enumerate().take(count) {
            let state = self.space.fresh_state(kernel, 0);
            for done in 0..steps {
                let step = if index % 2 == 0 { done } else { steps - 1 - done };
                let frame = self.space.at_step(state, step, 0, 0);
                kernel.run(self.space.memory_mut(), &frame, policies.len(), done == 0);
            }
        }
    }

    fn across_scenarios(&mut self, policies: &[usize]) {
        self.sweep(policies, usize::MAX);
        let mut states = Vec::new();
        for (tile, scenarios) in self.scenario_tiles() {
            for (group, together) in policies.chunks(POLICIES_TOGETHER).enumerate() {
                states.clear();
                for slot in 0..together.len() {
                    let mut state = self.space.fresh_main_state(slot);
                    state[Area::Policies] += group * POLICIES_TOGETHER + slot;
                    state[Area::PolicySteps] += group * POLICIES_TOGETHER + slot;
                    states.push(state);
                }
                for step in 0..self.horizon(together[0]) {
                    for (&policy, &state) in together.iter().zip(&states) {
                        if step < self.horizon(policy) {
                            let frame = self.space.at_step(state, step, tile, tile);
                            self.pipeline.main.run(
                                self.space.memory_mut(),
                                &frame,
                                scenarios.len(),
                                step == 0,
                            );
                        }
                    }
                }
                for (item, values) in
                    self.policy_values.iter_mut().enumerate().filter(|(_, values)| !values.is_empty())
                {
                    for (&policy, state) in together.iter().zip(&states) {
                        values[policy - self.book.range.start] +=
                            self.space.sum_row(state, Area::FoldedSums, item).iter().sum::<f64>();
                    }
                }
            }
        }
    }

    fn across_policies(&mut self, policies: &[usize]) {
        // A last sweep that runs forwards keeps step with the main kernel, which finds its rows in the cache.
        let sweeps = &self.pipeline.sweeps;
        let alongside = sweeps.last().filter(|_| sweeps.len() % 2 == 1);
        self.sweep(policies, sweeps.len() - usize::from(alongside.is_some()));
        let sweep_state = alongside.map_or(self.space.origin, |kernel| self.space.fresh_state(kernel, 0));
        let states: Vec<_> =
            (0..self.market.scenarios).map(|slot| self.space.fresh_main_state(slot)).collect();
        for step in 0..self.horizon(policies[0]) {
            if let Some(kernel) = alongside {
                let frame = self.space.at_step(sweep_state, step, 0, 0);
                kernel.run(self.space.memory_mut(), &frame, policies.len(), step == 0);
            }
            for (scenario, &state) in states.iter().enumerate() {
                let mut frame = self.space.at_step(state, step, scenario / LANES, scenario);
                frame[Area::Market] += scenario % LANES;
                self.pipeline.main.run(self.space.memory_mut(), &frame, policies.len(), step == 0);
            }
        }
        for (item, values) in
            self.policy_values.iter_mut().enumerate().filter(|(_, values)| !values.is_empty())
        {
            for state in &states {
                for (&policy, value) in policies.iter().zip(self.space.sum_row(state, Area::Sums, item)) {
                    values[policy - self.book.range.start] += value;
                }
            }
        }
    }

    fn finish(self) -> Result<Projection, Spoiled> {
        let (steps, scenarios) = (self.space.shape.steps, self.market.scenarios);
        let (area, _) = self.pipeline.lanes.sum_areas();
        let totals = |item, step, tile| {
            self.space.sum_row(&self.space.at_step(self.space.origin, step, 0, tile), area, item)
        };
        let mut flows = Vec::new();
        for row in 0..self.pipeline.rows[area as usize] {
            let mut flow = Vec::with_capacity(steps * scenarios);
            for step in 0..steps {
                match self.pipeline.lanes {
                    Lanes::Scenarios => self
                        .scenario_tiles()
                        .for_each(|(tile, lanes)| flow.extend(&totals(row, step, tile)[..lanes.len()])),
                    Lanes::Policies => flow.extend(
                        (0..scenarios).map(|scenario| totals(row, step, scenario).iter().sum::<f64>()),
                    ),
                }
            }
            flows.push(flow);
        }

        if !flows.iter().chain(&self.policy_values).all(|values| all_finite(values)) {
            let faults =
                flows.iter().flat_map(|flow| flow.iter().enumerate()).filter(|(_, total)| !total.is_finite());
            return Err(Spoiled { scenario: faults.map(|(at, _)| at % scenarios).min().unwrap_or(0) });
        }
        flows.truncate(self.policy_values.len());
        Ok(Projection { steps, scenarios, flows, policy_values: self.policy_values })
    }
}

/// Whether no value is NaN or infinite. It has no early exit, so that it compiles to vector code.
pub(crate) fn all_finite(values: &[f64]) -> bool {
    values.iter().fold(true, |finite, value| finite & value.is_finite())
}

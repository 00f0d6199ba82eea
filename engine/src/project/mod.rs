//! Drives a pipeline's kernels through policies, scenarios and steps.
//!
//! Policies are taken a row at a time, in their `order`. What does not depend on the scenario is computed once for that
//! row, and the main kernel then runs with its lanes across scenarios or policies.

mod cohorts;
mod dispatch;
mod load;
mod order;
mod stepper;
mod tiers;
mod totals;
mod workspace;

use std::borrow::Cow;

use self::dispatch::{Dispatcher, Turn};
pub(crate) use self::load::PolicyRange;
use self::load::{RowHorizons, Site};
pub(crate) use self::order::{Likeness, order};
pub(crate) use self::stepper::{Stepper, Stumble};
pub(crate) use self::tiers::{Tuning, Usage};
use self::totals::NonFinite;
pub(crate) use self::totals::all_finite;
use self::workspace::{AreaCounts, Workspace, scenario_tiles};
use crate::compile::{LaneAxis, PHASE_STEPS, Pipeline, Stage};
use crate::data::{EachStep, ScenarioView};
use crate::vector::{Area, GRANULE, Invocations, LANES};

/// When the lanes are scenarios, about this many rows of them take each step together. The more there are, the
/// more often the step's market rows and totals are found in the nearest cache, but their states must fit in
/// the next.
const STATES_TOGETHER: usize = 64;

/// What a projection gives besides its totals.
pub(crate) struct Outcome {
    /// Each item's present values by policy.
    pub policy_values: Vec<Vec<f64>>,
    /// The versions that each kernel ran.
    pub usages: Vec<(Stage, Vec<Usage>)>,
}

/// The result of a pipeline for one value of each policy, unchecked.
pub(crate) fn of_each_policy(pipeline: &Pipeline, columns: &[Cow<[f64]>], count: usize) -> Vec<f64> {
    let Some(place) = pipeline.of_policy else { return Vec::new() };
    if place.area == Area::Constants {
        return vec![pipeline.constants[place.row]; count];
    }
    let mut space = Workspace::new(pipeline, AreaCounts::default());
    let mut kernel = Dispatcher::new(&pipeline.policy, Tuning::default());
    let given = PolicyRange { columns, horizons: &[], likeness: &Likeness::default(), range: 0..count };
    let mut values = Vec::with_capacity(count);
    for policies in given.range.clone().collect::<Vec<_>>().chunks(LANES) {
        load_policies(&mut space, &mut kernel, &given, policies);
        values.extend_from_slice(&space.memory()[space.origin.at(place)..][..policies.len()]);
    }
    values
}

/// Each policy's phase, from a pipeline for phases; none if the product has no gate.
pub(crate) fn phases(pipeline: &Pipeline, columns: &[Cow<[f64]>], horizons: &[u32]) -> Vec<f64> {
    if pipeline.lines.is_empty() {
        return Vec::new();
    }
    let horizons: Vec<u32> = horizons.iter().map(|&steps| steps.min(PHASE_STEPS)).collect();
    let given = PolicyRange {
        columns,
        horizons: &horizons,
        likeness: &Likeness::default(),
        range: 0..horizons.len(),
    };
    let discount: Vec<f64> = (0..PHASE_STEPS).map(|step| 1.0 / f64::from(1 << step)).collect();
    let market =
        ScenarioView { scenarios: 1, steps: discount.len(), discount: &discount, series: Vec::new() };
    let outcome = run(pipeline, &given, &market, Tuning::default(), &mut |_, _| {});
    outcome.ok().and_then(|mut outcome| outcome.policy_values.pop()).unwrap_or_default()
}

pub(crate) fn run(
    pipeline: &Pipeline,
    given: &PolicyRange,
    market: &ScenarioView,
    tuning: Tuning,
    each_step: &mut EachStep,
) -> Result<Outcome, NonFinite> {
    let order = order(given.range.clone(), given.horizons, given.likeness, pipeline.lanes);
    let steps = given.horizons[given.range.clone()].iter().max().map_or(0, |&steps| steps as usize);
    let market_tiles = market.scenarios.div_ceil(LANES);
    let (together, total_tiles, states) = match pipeline.lanes {
        LaneAxis::Scenarios => {
            let together = (STATES_TOGETHER / market_tiles).next_multiple_of(GRANULE).clamp(GRANULE, LANES);
            (together, market_tiles, together.min(order.len()) * market_tiles)
        }
        LaneAxis::Policies => (LANES, market.scenarios, market.scenarios),
    };
    let counts = AreaCounts { steps, market_tiles, scenarios: market.scenarios, total_tiles, states };
    let dispatcher = |versions| Dispatcher::new(versions, tuning);
    let mut projector = Projector {
        space: Workspace::new(pipeline, counts),
        pipeline,
        given,
        market,
        sweeps: pipeline.sweeps.iter().map(dispatcher).collect(),
        main: dispatcher(&pipeline.main),
        steps_begun: 0,
        policy_values: vec![vec![0.0; order.len()]; pipeline.rows[pipeline.lanes.sum_areas().1 as usize]],
    };
    let [mut of_steps, mut of_market, mut of_policies] =
        [&pipeline.step, &pipeline.market, &pipeline.policy].map(dispatcher);
    projector.load_steps(&mut of_steps);
    projector.load_market(&mut of_market);
    for policies in order.chunks(together) {
        load_policies(&mut projector.space, &mut of_policies, given, policies);
        projector.project(policies);
        projector.keep_policy_values(policies);
    }
    let policy_values =
        totals::finish(&projector.space, market.scenarios, &projector.policy_values, each_step)?;
    let kernels = [
        (Stage::Step, of_steps),
        (Stage::Market, of_market),
        (Stage::Policy, of_policies),
        (Stage::Main, projector.main),
    ];
    let kernels = kernels.into_iter().chain((0..).map(Stage::Sweep).zip(projector.sweeps));
    Ok(Outcome {
        policy_values,
        usages: kernels.map(|(stage, kernel)| (stage, kernel.into_usages())).collect(),
    })
}

fn load_policies(space: &mut Workspace, kernel: &mut Dispatcher, given: &PolicyRange, policies: &[usize]) {
    let (pipeline, frame) = (space.pipeline, space.fresh_state(kernel.versions()));
    Site { pipeline, kernel, memory: space.memory_mut(), frame }.load_policies(given, policies);
}

struct Projector<'a> {
    space: Workspace<'a>,
    pipeline: &'a Pipeline,
    given: &'a PolicyRange<'a>,
    market: &'a ScenarioView<'a>,
    sweeps: Vec<Dispatcher<'a>>,
    main: Dispatcher<'a>,
    /// The steps whose totals have been started at zero.
    steps_begun: usize,
    /// For each row of present values, that of each policy.
    policy_values: Vec<Vec<f64>>,
}

impl Projector<'_> {
    fn load_steps(&mut self, kernel: &mut Dispatcher) {
        let (pipeline, state) = (self.pipeline, self.space.fresh_state(&self.pipeline.step));
        for step in 0..self.space.counts.steps {
            let frame = self.space.at_step(state, step, 0, 0);
            Site { pipeline, kernel, memory: self.space.memory_mut(), frame }.load_step(step);
        }
    }

    fn load_market(&mut self, kernel: &mut Dispatcher) {
        for (tile, scenarios) in scenario_tiles(self.market.scenarios) {
            let (pipeline, state) = (self.pipeline, self.space.fresh_state(&self.pipeline.market));
            for step in 0..self.space.counts.steps {
                let frame = self.space.at_step(state, step, tile, 0);
                let site = Site { pipeline, kernel, memory: self.space.memory_mut(), frame };
                site.load_market(self.market, step, scenarios.clone());
            }
        }
    }

    /// Takes a row of policies through every step on every scenario.
    fn project(&mut self, policies: &[usize]) {
        let Self { space, sweeps, main, .. } = self;
        let horizons = RowHorizons::new(self.given.horizons, policies);
        let by_policy = self.pipeline.lanes == LaneAxis::Policies;
        for kernel in sweeps.iter_mut().chain(by_policy.then_some(&mut *main)) {
            kernel.start_row(space.memory(), &space.origin);
        }
        let (alongside, earlier) = sweeps.split_last_mut().expect("a pipeline has a last sweep");
        for (index, kernel) in earlier.iter_mut().enumerate() {
            let state = space.fresh_state(kernel.versions());
            for step in horizons.swept(index) {
                let frame = space.at_step(state, step, 0, 0);
                kernel.run_granules(space.memory_mut(), &frame, horizons.in_force(step), Turn::of(step));
            }
        }

        let sweep_state = space.fresh_state(alongside.versions());
        space.reset_main_states();
        let (spacing, scenarios) = (space.main_spacing(), self.market.scenarios);
        for step in 0..horizons.longest {
            if step == self.steps_begun {
                space.clear_totals(step);
                self.steps_begun += 1;
            }
            let (turn, wanted) = (Turn::of(step), horizons.in_force(step));
            let frame = space.at_step(sweep_state, step, 0, 0);
            alongside.run_granules(space.memory_mut(), &frame, wanted, turn);
            if by_policy {
                for scenario in 0..scenarios {
                    let mut frame = space.at_step(space.main_state(scenario), step, 0, scenario);
                    frame[Area::Market] += scenario;
                    main.run_granules(
                        space.memory_mut(),
                        &frame,
                        wanted,
                        Turn { key: step * scenarios + scenario, ..turn },
                    );
                }
                continue;
            }
            for (tile, scenarios) in scenario_tiles(scenarios) {
                let first = space.at_step(space.main_state(tile * policies.len()), step, tile, tile);
                let lanes = scenarios.len().next_multiple_of(GRANULE);
                let invocations =
                    Invocations { first, spacing, count: policies.len(), lanes, first_step: turn.is_first };
                if tile == 0 {
                    main.choose_by_policy(space.memory(), &invocations, turn, |policy| {
                        step < horizons.of_policies[policy]
                    });
                }
                main.run_policies(space.memory_mut(), &invocations, policies.len());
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

//! Takes all of some policies through one step at a time, on one row of scenarios, as a fund needs.
//!
//! Every policy's state is therefore alive at once, and too large for the cache. So a row of policies that has been
//! fetched runs on, until the next step in which it reads the fund. A *trial* of a step runs on a copy of the state, and
//! gives the totals that follow from the series known so far.

mod layout;

use std::ops::Range;

use self::layout::{Layout, aligned, state_size};
use super::cohorts::cohorts;
use super::dispatch::{Dispatcher, Turn};
use super::load::{PolicyRange, RowHorizons, Site};
use super::order::order;
use super::tiers::Tuning;
use super::totals::{all_finite, append_weighted};
use crate::compile::{LaneAxis, Pipeline, Versions};
use crate::data::ScenarioView;
use crate::vector::{ALL_ONES, Area, Frame, GRANULE, Invocations, LANES};

/// The most steps that a row takes at once. More would save little.
const LONGEST_RUN: usize = 12;
/// A row's policies times their scenarios come to no more than this, so that its states stay in the cache as it runs.
const ROW_STATES: usize = 64 * LANES;

/// A total that is not finite, and the row of policies that made it so.
pub(crate) struct Stumble {
    pub policies: Vec<usize>,
    pub step: usize,
    pub scenario: usize,
}

/// A row of policies, with its own areas.
struct Row {
    policies: Vec<usize>,
    horizons: RowHorizons,
    cohort: usize,
    /// Its state is that of the last sweep.
    frame: Frame,
    main_states: usize,
    /// The steps that it has taken, and those for which its last sweep has run.
    taken: usize,
    swept: usize,
}

pub(crate) struct Stepper<'a> {
    pipeline: &'a Pipeline,
    layout: Layout,
    buffer: Vec<f64>,
    rows: Vec<Row>,
    /// For each cohort, the steps in which it reads the fund.
    reads: Vec<Vec<bool>>,
    market: Dispatcher<'a>,
    sweep: Dispatcher<'a>,
    main: Dispatcher<'a>,
    passes: usize,
    sums: Vec<f64>,
}

impl<'a> Stepper<'a> {
    /// Computes all that no scenario moves and that later steps need. There are at most [`LANES`] scenarios. Without
    /// `readings`, the policies are taken to read the fund in every step.
    pub fn new(
        pipeline: &'a Pipeline,
        readings: Option<&Pipeline>,
        given: &PolicyRange,
        scenarios: usize,
        tuning: Tuning,
    ) -> Self {
        let steps = given.horizons[given.range.clone()].iter().max().map_or(0, |&steps| steps as usize);
        let order = order(given.range.clone(), given.horizons, given.likeness, pipeline.lanes);
        let length = (ROW_STATES / scenarios).next_multiple_of(GRANULE).min(LANES);
        let reach = if readings.is_some() { LONGEST_RUN } else { 1 };
        let mut layout = Layout::new(pipeline, scenarios, steps, reach, length.min(order.len()));
        let (alongside, earlier) = pipeline.sweeps.split_last().expect("a pipeline has a last sweep");
        let (mut rows, mut reads) = (Vec::new(), Vec::new());
        for (cohort, found) in cohorts(readings, given, order).into_iter().enumerate() {
            for policies in found.policies.chunks(length) {
                let horizons = RowHorizons::new(given.horizons, policies);
                let (frame, main_states) = layout.add_row(policies.len(), horizons.longest, alongside);
                rows.push(Row {
                    policies: policies.to_vec(),
                    horizons,
                    cohort,
                    frame,
                    main_states,
                    taken: 0,
                    swept: 0,
                });
            }
            reads.push(found.reads);
        }
        let dispatcher = |versions| Dispatcher::new(versions, tuning);
        let [market, sweep, main] = [&pipeline.market, alongside, &pipeline.main].map(dispatcher);
        let buffer = layout.buffer();
        let mut this =
            Self { pipeline, layout, buffer, rows, reads, market, sweep, main, passes: 0, sums: Vec::new() };
        this.prepare(given, steps, earlier.iter().map(dispatcher).collect(), tuning);
        this
    }

    fn prepare(&mut self, given: &PolicyRange, steps: usize, mut earlier: Vec<Dispatcher>, tuning: Tuning) {
        let (pipeline, layout, memory) = (self.pipeline, &self.layout, aligned(&mut self.buffer));
        let in_spare = |memory: &mut [f64], mut frame: Frame, kernel: &Versions| {
            frame[Area::State] = layout.spare_states;
            memory[layout.spare_states..][..state_size(kernel)].fill(ALL_ONES);
            frame
        };
        memory[layout.shared[Area::Constants]..][..pipeline.constants.len()]
            .copy_from_slice(&pipeline.constants);
        memory[layout.shared[Area::State]..][..state_size(&pipeline.market)].fill(ALL_ONES);
        let (kernel, state) =
            (&mut Dispatcher::new(&pipeline.step, tuning), in_spare(memory, layout.shared, &pipeline.step));
        for step in 0..steps {
            Site { pipeline, kernel, memory, frame: layout.at_step(state, step) }.load_step(step);
        }
        let kernel = &mut Dispatcher::new(&pipeline.policy, tuning);
        for row in &self.rows {
            let frame = in_spare(memory, row.frame, &pipeline.policy);
            Site { pipeline, kernel, memory, frame }.load_policies(given, &row.policies);
            for (index, kernel) in earlier.iter_mut().enumerate() {
                let state = in_spare(memory, row.frame, kernel.versions());
                kernel.start_row(memory, &state);
                for step in row.horizons.swept(index) {
                    let frame = layout.at_step(state, step);
                    kernel.run_granules(memory, &frame, row.horizons.in_force(step), Turn::of(step));
                }
            }
            memory[row.frame[Area::State]..][..state_size(self.sweep.versions())].fill(ALL_ONES);
            memory[row.main_states..][..layout.states_size(row.policies.len())].fill(ALL_ONES);
        }
    }

    /// Takes the next step, and sets `totals` to those of each item that is kept. With `trial`, the policies stay where they
    /// were, and only those items' totals need be finite.
    pub fn pass(
        &mut self,
        step: usize,
        market: &ScenarioView,
        trial: Option<&[usize]>,
        totals: &mut Vec<f64>,
    ) -> Result<(), Stumble> {
        let (pipeline, reach) = (self.pipeline, if trial.is_some() { 1 } else { self.layout.reach });
        let run = |reads: &Vec<bool>| {
            (1..reach).take_while(|ahead| reads.get(step + ahead) == Some(&false)).count()
        };
        let ends: Vec<usize> = self.reads.iter().map(|reads| step + 1 + run(reads)).collect();
        let due = |row: &Row| {
            step..if row.taken == step { ends[row.cohort].min(row.horizons.longest) } else { step }
        };
        self.load_market(
            market,
            step..self.rows.iter().map(|row| due(row).end).fold(step + 1, usize::max),
            trial.is_some(),
        );

        let (own, size) = (self.layout.totals_at(Some(step)), self.layout.totals_size());
        let start = trial.map_or(own, |_| self.layout.totals_at(None));
        aligned(&mut self.buffer).copy_within(own..own + size, start);
        let all = 0..pipeline.rows[pipeline.lanes.sum_areas().0 as usize];
        let watched: Vec<usize> = match trial {
            Some(items) => {
                items.iter().flat_map(|&item| &pipeline.lines[item].totals).map(|term| term.0).collect()
            }
            None => all.clone().collect(),
        };
        for row in 0..self.rows.len() {
            let steps = due(&self.rows[row]);
            if !steps.is_empty() {
                self.advance(row, steps, trial.is_some(), &watched)?;
            }
        }
        self.passes += 1;

        let (memory, scenarios) = (&mut aligned(&mut self.buffer)[start..][..size], self.layout.scenarios);
        self.layout.read_sums(memory, all, &mut self.sums);
        memory.fill(0.0);
        totals.clear();
        for line in &pipeline.lines {
            append_weighted(totals, &line.totals, |row| &self.sums[row * scenarios..][..scenarios]);
        }
        Ok(())
    }

    /// Only the first of the steps moves the market's own state, and in a trial none does.
    fn load_market(&mut self, market: &ScenarioView, steps: Range<usize>, is_trial: bool) {
        let (pipeline, layout, memory) = (self.pipeline, &self.layout, aligned(&mut self.buffer));
        let mut state = layout.shared;
        for step in steps.clone() {
            if step == steps.start + usize::from(!is_trial) {
                memory.copy_within(
                    state[Area::State]..state[Area::State] + state_size(&pipeline.market),
                    layout.spare_states,
                );
                state[Area::State] = layout.spare_states;
            }
            let site =
                Site { pipeline, kernel: &mut self.market, memory, frame: layout.at_step(state, step) };
            site.load_market(market, step, 0..layout.scenarios);
        }
    }

    /// Takes one row through some steps. The rows of totals that are `watched` must stay finite.
    fn advance(
        &mut self,
        row: usize,
        steps: Range<usize>,
        is_trial: bool,
        watched: &[usize],
    ) -> Result<(), Stumble> {
        let Self { layout, sweep, main, sums, .. } = self;
        let (row, memory, (totals, values)) =
            (&mut self.rows[row], aligned(&mut self.buffer), layout.lanes.sum_areas());
        let mut own = row.frame;
        own[Area::State] = row.main_states;
        if is_trial {
            memory.copy_within(
                row.main_states..row.main_states + layout.states_size(row.policies.len()),
                layout.spare_states,
            );
            (own[Area::State], own[values]) = (layout.spare_states, layout.spare_values);
        } else {
            row.taken = steps.end;
        }
        sweep.start_row(memory, &own);
        if layout.lanes == LaneAxis::Policies {
            main.start_row(memory, &own);
        }
        for (ahead, step) in steps.enumerate() {
            if std::mem::replace(&mut row.swept, step + 1) == step {
                sweep.run_granules(
                    memory,
                    &layout.at_step(row.frame, step),
                    row.horizons.in_force(step),
                    Turn::of(step),
                );
            }
            let mut frame = layout.at_step(own, step);
            frame[totals] = layout.totals_at((!is_trial).then_some(step));
            // A step's market differs from pass to pass, as more of it becomes known.
            let key = (self.passes * layout.reach + ahead) * layout.total_sets();
            run_main(main, memory, layout, (frame, &row.horizons), step, key);
            layout.read_sums(&memory[frame[totals]..], watched.iter().copied(), sums);
            if !all_finite(sums) {
                let faults = sums.iter().enumerate().filter(|(_, sum)| !sum.is_finite());
                let scenario = faults.map(|(at, _)| at % layout.scenarios).min().unwrap_or(0);
                return Err(Stumble { policies: row.policies.clone(), step, scenario });
            }
        }
        Ok(())
    }

    /// Each item's present values by policy, summed over the scenarios.
    pub fn policy_values(mut self) -> Vec<Vec<f64>> {
        let (memory, (_, area)) = (&*aligned(&mut self.buffer), self.pipeline.lanes.sum_areas());
        let count = self.rows.iter().map(|row| row.policies.len()).sum();
        let mut by_row = vec![vec![0.0; count]; self.pipeline.rows[area as usize]];
        for (at, values) in by_row.iter_mut().enumerate() {
            for Row { policies, frame, .. } in &self.rows {
                for set in 0..self.layout.value_sets(policies.len()) {
                    let sums = &memory[frame[area] + set * self.layout.size[area] + at * area.stride()..]
                        [..area.stride()];
                    match self.pipeline.lanes {
                        LaneAxis::Scenarios => values[policies[set]] = sums.iter().sum(),
                        LaneAxis::Policies => {
                            policies.iter().zip(sums).for_each(|(&policy, sum)| values[policy] += sum)
                        }
                    }
                }
            }
        }
        let mut values = vec![Vec::new(); self.pipeline.lines.len()];
        for (values, line) in values.iter_mut().zip(&self.pipeline.lines) {
            append_weighted(values, &line.values, |row| &by_row[row]);
        }
        values
    }
}

/// Runs the main kernel for one step of a row of policies, on every scenario.
fn run_main(
    main: &mut Dispatcher,
    memory: &mut [f64],
    layout: &Layout,
    (mut frame, horizons): (Frame, &RowHorizons),
    step: usize,
    key: usize,
) {
    let (size, (totals, values), is_first) = (&layout.size, layout.lanes.sum_areas(), step == 0);
    if layout.lanes == LaneAxis::Policies {
        for scenario in 0..layout.scenarios {
            main.run_granules(
                memory,
                &frame,
                horizons.in_force(step),
                Turn { key: key + scenario, is_first },
            );
            [Area::State, totals, values].into_iter().for_each(|area| frame[area] += size[area]);
            frame[Area::Market] += 1;
        }
        return;
    }
    let (mut spacing, lanes) = (Frame::default(), layout.scenarios.next_multiple_of(GRANULE));
    [spacing[Area::Policies], spacing[Area::PolicySteps], spacing[Area::History]] = [1; 3];
    spacing[values] = size[values];
    spacing[Area::State] = size[Area::State];
    let invocations =
        Invocations { first: frame, spacing, count: horizons.of_policies.len(), lanes, first_step: is_first };
    main.choose_by_policy(memory, &invocations, Turn { key, is_first }, |policy| {
        step < horizons.of_policies[policy]
    });
    main.run_policies(memory, &invocations, invocations.count.div_ceil(layout.abreast));
}

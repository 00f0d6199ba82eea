//! Puts a kernel's inputs in their rows and runs it, for the kernels that come before the main one.

use std::borrow::Cow;
use std::ops::Range;

use super::dispatch::{Dispatcher, Turn, granules};
use super::order::Likeness;
use crate::compile::{Input, Pipeline};
use crate::data::ScenarioView;
use crate::vector::{Area, Frame, GRANULE, LANES};

/// The policies to project.
pub(crate) struct PolicyRange<'a> {
    pub columns: &'a [Cow<'a, [f64]>],
    pub horizons: &'a [u32],
    pub likeness: &'a Likeness,
    pub range: Range<usize>,
}

/// A kernel, and the memory and frame that it is to run in.
pub(super) struct Site<'a, 'k> {
    pub pipeline: &'a Pipeline,
    pub kernel: &'a mut Dispatcher<'k>,
    pub memory: &'a mut [f64],
    pub frame: Frame,
}

impl Site<'_, '_> {
    /// Fills a row of policies and computes what depends on them alone. Spare lanes repeat the first policy.
    pub fn load_policies(self, given: &PolicyRange, policies: &[usize]) {
        for &(input, place) in &self.pipeline.inputs {
            let (column, spare) = match input {
                Input::Column(column) => (Some(&given.columns[column]), given.columns[column][policies[0]]),
                Input::Horizon => (None, 0.0),
                Input::Step | Input::Series(_) | Input::Deflator(_) => continue,
            };
            let row = &mut self.memory[self.frame.at(place)..][..LANES];
            row.fill(spare);
            for (lane, &policy) in row.iter_mut().zip(policies) {
                *lane = column.map_or_else(|| f64::from(given.horizons[policy]), |column| column[policy]);
            }
        }
        self.kernel.run_granules(self.memory, &self.frame, granules(policies.len()), Turn::of(0));
    }

    pub fn load_step(self, step: usize) {
        for &(_, place) in self.pipeline.inputs.iter().filter(|(input, _)| *input == Input::Step) {
            self.memory[self.frame.at(place)..][..GRANULE].fill(step as f64);
        }
        self.kernel.run_granules(self.memory, &self.frame, granules(1), Turn::of(step));
    }

    /// For one row of scenarios.
    pub fn load_market(self, market: &ScenarioView, step: usize, scenarios: Range<usize>) {
        for &(input, place) in self.pipeline.inputs.iter().filter(|(_, place)| place.area == Area::Market) {
            let row = &mut self.memory[self.frame.at(place)..][..scenarios.len().next_multiple_of(GRANULE)];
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
        self.kernel.run_granules(self.memory, &self.frame, granules(scenarios.len()), Turn::of(step));
    }
}

/// The horizons of a row of policies.
pub(super) struct RowHorizons {
    pub of_policies: Vec<usize>,
    of_granules: Vec<usize>,
    pub longest: usize,
}

impl RowHorizons {
    pub fn new(horizons: &[u32], policies: &[usize]) -> Self {
        let of_policies: Vec<usize> = policies.iter().map(|&policy| horizons[policy] as usize).collect();
        let longest = |some: &[usize]| some.iter().copied().max().unwrap_or(0);
        let of_granules = of_policies.chunks(GRANULE).map(longest).collect();
        Self { longest: longest(&of_policies), of_granules, of_policies }
    }

    /// The bits of the granules that have a policy in force.
    #[inline]
    pub fn in_force(&self, step: usize) -> u8 {
        self.of_granules.iter().rev().fold(0, |bits, &end| bits << 1 | u8::from(step < end))
    }

    /// The steps in the order in which the sweep of this number takes them.
    pub fn swept(&self, sweep: usize) -> impl Iterator<Item = usize> + use<> {
        let steps = self.longest;
        (0..steps).map(move |done| if sweep.is_multiple_of(2) { done } else { steps - 1 - done })
    }
}

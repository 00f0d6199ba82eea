//! Where a stepper keeps everything: the areas that all its policies share, and those of each row of them.

use crate::compile::{LaneAxis, Pipeline, Versions};
use crate::project::workspace::packed;
use crate::vector::{Area, Frame, GRANULE, LANES};

/// The areas that each row of policies has to itself, besides its history, states and present values.
const OF_ROWS: [Area; 2] = [Area::Policies, Area::PolicySteps];

pub(super) struct Layout {
    /// For one step, or for one set of the main kernel's states, totals or present values.
    pub size: Frame,
    pub scenarios: usize,
    /// The policies whose states lie side by side in one set of rows, where the lanes are scenarios.
    pub abreast: usize,
    pub lanes: LaneAxis,
    /// The most steps that a row takes at once. The market and the totals are kept for so many.
    pub reach: usize,
    /// Its state is that of the market's kernel.
    pub shared: Frame,
    /// Where a trial keeps its copy of a state, and the present values that it throws away.
    pub spare_states: usize,
    pub spare_values: usize,
    length: usize,
}

pub(super) fn state_size(kernel: &Versions) -> usize {
    kernel.rows(Area::State) * Area::State.stride()
}

impl Layout {
    pub fn new(
        pipeline: &Pipeline,
        scenarios: usize,
        steps: usize,
        reach: usize,
        longest_row: usize,
    ) -> Self {
        let (totals, values) = pipeline.lanes.sum_areas();
        let mut size = Frame::default();
        for area in [Area::Steps, Area::History, Area::Market, Area::Scratch, totals, values]
            .into_iter()
            .chain(OF_ROWS)
        {
            let rows = pipeline.kernels().map(|kernel| kernel.rows(area));
            size[area] = rows.fold(pipeline.rows[area as usize], usize::max) * area.stride();
        }
        size[Area::State] = state_size(&pipeline.main);
        let (abreast, (shared, spare_states, spare_values, length)) =
            (LANES / scenarios.next_multiple_of(GRANULE), Default::default());
        let mut this = Self {
            size,
            scenarios,
            abreast,
            lanes: pipeline.lanes,
            reach,
            shared,
            spare_states,
            spare_values,
            length,
        };
        let lengths = [
            (Area::Constants, pipeline.constants.len()),
            (Area::Steps, (packed(steps, 1).0 + 1) * size[Area::Steps]),
            (Area::Market, reach * size[Area::Market]),
            (Area::Scratch, size[Area::Scratch]),
            (Area::State, state_size(&pipeline.market)),
            (totals, (reach + 1) * this.totals_size()),
        ];
        for (area, length) in lengths {
            this.shared[area] = this.take(length);
        }
        this.spare_states =
            this.take(pipeline.kernels().map(state_size).fold(this.states_size(longest_row), usize::max));
        this.spare_values = this.take(this.value_sets(longest_row) * size[values]);
        this
    }

    fn take(&mut self, length: usize) -> usize {
        let start = self.length;
        self.length += length.next_multiple_of(GRANULE);
        start
    }

    /// Makes room for a row of policies. Returns its frame, whose state is the last sweep's, and the start of its main states.
    pub fn add_row(&mut self, policies: usize, steps: usize, sweep: &Versions) -> (Frame, usize) {
        let (mut frame, size, (_, values)) = (self.shared, self.size, self.lanes.sum_areas());
        frame[Area::History] = self.take(steps * size[Area::History]);
        OF_ROWS.into_iter().for_each(|area| frame[area] = self.take(size[area]));
        frame[Area::State] = self.take(state_size(sweep));
        frame[values] = self.take(self.value_sets(policies) * size[values]);
        (frame, self.take(self.states_size(policies)))
    }

    /// The slack lets rows start on a cache line, and any part of a row be read as a full one.
    pub fn buffer(&self) -> Vec<f64> {
        vec![0.0; self.length + GRANULE + 2 * LANES]
    }

    /// Of all the main kernel's states for a row of policies.
    pub fn states_size(&self, policies: usize) -> usize {
        let sets =
            if self.lanes == LaneAxis::Policies { self.scenarios } else { policies.div_ceil(self.abreast) };
        sets * self.size[Area::State]
    }

    pub fn value_sets(&self, policies: usize) -> usize {
        if self.lanes == LaneAxis::Policies { self.scenarios } else { policies }
    }

    pub fn total_sets(&self) -> usize {
        if self.lanes == LaneAxis::Policies { self.scenarios } else { 1 }
    }

    /// Of all one step's totals.
    pub fn totals_size(&self) -> usize {
        self.total_sets() * self.size[self.lanes.sum_areas().0]
    }

    /// The start of a step's totals, or of a trial's.
    pub fn totals_at(&self, step: Option<usize>) -> usize {
        self.shared[self.lanes.sum_areas().0]
            + step.map_or(self.reach, |step| step % self.reach) * self.totals_size()
    }

    #[inline]
    pub fn at_step(&self, mut frame: Frame, step: usize) -> Frame {
        let (rows, lane) = packed(step, 1);
        frame[Area::Steps] += rows * self.size[Area::Steps] + lane;
        frame[Area::History] += step * self.size[Area::History];
        frame[Area::Market] += step % self.reach * self.size[Area::Market];
        frame
    }

    /// Sets `sums` to some rows' sums over the policies so far, the scenario varying fastest.
    pub fn read_sums(&self, totals: &[f64], rows: impl Iterator<Item = usize>, sums: &mut Vec<f64>) {
        let (area, _) = self.lanes.sum_areas();
        sums.clear();
        for row in rows {
            let of = |set: usize| &totals[set * self.size[area] + row * area.stride()..][..area.stride()];
            match self.lanes {
                LaneAxis::Scenarios => sums.extend(&of(0)[..self.scenarios]),
                LaneAxis::Policies => {
                    sums.extend((0..self.scenarios).map(|scenario| of(scenario).iter().sum::<f64>()))
                }
            }
        }
    }
}

/// A buffer from its first cache line.
pub(super) fn aligned(buffer: &mut [f64]) -> &mut [f64] {
    let shift = buffer.as_ptr().addr().wrapping_neg() / size_of::<f64>() % GRANULE;
    &mut buffer[shift..]
}

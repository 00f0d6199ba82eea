//! The memory of one projection: one buffer, divided into areas.

use std::cell::Cell;
use std::ops::Range;

use crate::compile::{LaneAxis, Pipeline};
use crate::vector::{ALL_ONES, Area, Frame, GRANULE, Kernel, LANES, Place};

thread_local! {
    /// The last projection's buffer. Fresh pages from the system would cost a short task a tenth of its time.
    static SPARE: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
}

/// The scenarios of each row of the market.
pub(super) fn scenario_tiles(scenarios: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
    (0..scenarios).step_by(LANES).map(move |first| first..scenarios.min(first + LANES)).enumerate()
}

/// How many of each area a projection needs.
#[derive(Clone, Copy, Default)]
pub(super) struct AreaCounts {
    pub steps: usize,
    /// Rows of scenarios.
    pub market_tiles: usize,
    /// Whether the scenarios fit in one granule. Steps then share the market's rows, which spares a short run
    /// megabytes of fresh memory.
    pub is_narrow: bool,
    /// Separate sets of totals.
    pub total_tiles: usize,
    /// The steps of policy values that are kept: all of them, or just one.
    pub policy_steps: usize,
    /// States of the main kernel that are alive together.
    pub states: usize,
}

impl AreaCounts {
    /// The set of market rows that has a step's tile, and the lane at which it starts there.
    #[inline]
    fn market_place(&self, step: usize, tile: usize) -> (usize, usize) {
        if self.is_narrow {
            (step * GRANULE / LANES, step * GRANULE % LANES)
        } else {
            (step * self.market_tiles + tile, 0)
        }
    }
}

pub(super) struct Workspace<'a> {
    pub pipeline: &'a Pipeline,
    pub counts: AreaCounts,
    /// Where each area starts.
    pub origin: Frame,
    /// The size of each area for one step, or for one state.
    size: Frame,
    buffer: Vec<f64>,
}

impl<'a> Workspace<'a> {
    pub fn new(pipeline: &'a Pipeline, counts: AreaCounts) -> Self {
        let (totals, values) = pipeline.lanes.sum_areas();
        let copies: [_; Area::COUNT] = [
            (Area::Constants, 1),
            (Area::Steps, counts.steps),
            (Area::Policies, 1),
            (Area::Scratch, 1),
            (Area::State, 1 + counts.states),
            (values, counts.states),
            (Area::PolicySteps, counts.policy_steps),
            (Area::Market, counts.market_place(counts.steps, 0).0 + usize::from(counts.is_narrow)),
            (totals, counts.steps * counts.total_tiles),
        ];
        let (mut origin, mut size, mut length) = (Frame::default(), Frame::default(), 0);
        for (area, copies) in copies {
            let least = pipeline.rows[area as usize];
            size[area] =
                pipeline.kernels().map(|kernel| kernel.rows(area)).fold(least, usize::max) * area.stride();
            origin[area] = length;
            length += (size[area] * copies).next_multiple_of(GRANULE);
        }

        // Rows start on a cache line. A row's length of slack lets any row be read as a full one.
        let mut buffer = SPARE.take();
        if buffer.len() < length + GRANULE + LANES {
            buffer = vec![0.0; length + GRANULE + LANES];
        }
        let shift = buffer.as_ptr().addr().wrapping_neg() / size_of::<f64>() % GRANULE;
        origin.0.iter_mut().for_each(|start| *start += shift);
        buffer[origin[Area::Constants]..][..pipeline.constants.len()].copy_from_slice(&pipeline.constants);
        Self { pipeline, counts, origin, size, buffer }
    }

    pub fn memory(&self) -> &[f64] {
        &self.buffer
    }

    #[inline]
    pub fn memory_mut(&mut self) -> &mut [f64] {
        &mut self.buffer
    }

    /// Moves a frame from the origin to a step, a row of scenarios and a set of totals.
    #[inline]
    pub fn at_step(&self, mut frame: Frame, step: usize, market_tile: usize, total_tile: usize) -> Frame {
        frame[Area::Steps] += step * self.size[Area::Steps];
        let (rows, lane) = self.counts.market_place(step, market_tile);
        frame[Area::Market] += rows * self.size[Area::Market] + lane;
        let (totals, _) = self.pipeline.lanes.sum_areas();
        frame[totals] += (step * self.counts.total_tiles + total_tile) * self.size[totals];
        frame[Area::PolicySteps] +=
            step.min(self.counts.policy_steps.saturating_sub(1)) * self.size[Area::PolicySteps];
        frame
    }

    /// A frame in which a kernel's state rows hold nothing from earlier steps.
    pub fn fresh_state(&mut self, kernel: &Kernel) -> Frame {
        let frame = self.origin;
        self.buffer[frame[Area::State]..][..kernel.rows(Area::State) * Area::State.stride()].fill(ALL_ONES);
        frame
    }

    pub fn clear_totals(&mut self, step: usize) {
        let (totals, _) = self.pipeline.lanes.sum_areas();
        let [start, end] = [step, step + 1].map(|step| self.at_step(self.origin, step, 0, 0)[totals]);
        self.buffer[start..end].fill(0.0);
    }

    /// The frame of one of the main kernel's states.
    #[inline]
    pub fn main_state(&self, state: usize) -> Frame {
        let (mut frame, (_, values)) = (self.origin, self.pipeline.lanes.sum_areas());
        frame[Area::State] += (1 + state) * self.size[Area::State];
        frame[values] += state * self.size[values];
        frame
    }

    /// Has the main kernel start afresh in every state, with its present values at zero.
    pub fn reset_main_states(&mut self) {
        let (first, end) = (self.main_state(0), self.main_state(self.counts.states));
        let (_, values) = self.pipeline.lanes.sum_areas();
        self.buffer[first[Area::State]..end[Area::State]].fill(ALL_ONES);
        self.buffer[first[values]..end[values]].fill(0.0);
    }

    /// The distance from one invocation of the main kernel to the next: to the next policy when the lanes are
    /// scenarios, and to the next scenario when they are policies.
    pub fn main_spacing(&self) -> Frame {
        let (mut spacing, (totals, values)) = (Frame::default(), self.pipeline.lanes.sum_areas());
        (spacing[Area::State], spacing[values]) = (self.size[Area::State], self.size[values]);
        match self.pipeline.lanes {
            LaneAxis::Scenarios => (spacing[Area::Policies], spacing[Area::PolicySteps]) = (1, 1),
            LaneAxis::Policies => (spacing[Area::Market], spacing[totals]) = (1, self.size[totals]),
        }
        spacing
    }

    /// The lanes of a sum.
    pub fn sum_row(&self, frame: &Frame, area: Area, row: usize) -> &[f64] {
        &self.buffer[frame.at(Place { area, row })..][..area.stride()]
    }
}

impl Drop for Workspace<'_> {
    fn drop(&mut self) {
        SPARE.set(std::mem::take(&mut self.buffer));
    }
}

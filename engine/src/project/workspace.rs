//! The memory of one projection: one buffer, divided into areas.

use std::cell::Cell;
use std::ops::Range;

use crate::compile::{Pipeline, Versions};
use crate::vector::{ALL_ONES, Area, Frame, GRANULE, LANES, Place};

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
    pub scenarios: usize,
    /// Separate sets of totals.
    pub total_tiles: usize,
    /// States of the main kernel that are alive together.
    pub states: usize,
}

impl AreaCounts {
    /// The set of market rows that has a step's tile, and the lane at which it starts there.
    #[inline]
    fn market_place(&self, step: usize, tile: usize) -> (usize, usize) {
        if self.scenarios <= GRANULE {
            packed(step, self.scenarios.max(1))
        } else {
            (step * self.market_tiles + tile, 0)
        }
    }
}

/// The set of rows that has a step's few lanes, and the lane at which they start. Steps lie side by side, so that they
/// share cache lines. A kernel writes a whole granule, which spoils only steps that are still to be written.
#[inline]
pub(super) fn packed(step: usize, lanes: usize) -> (usize, usize) {
    let (lanes, step_bits) = (lanes.next_power_of_two(), (LANES / 2 / lanes.next_power_of_two()).ilog2());
    (step >> step_bits, (step & ((1 << step_bits) - 1)) * lanes)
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
            (Area::Steps, packed(counts.steps, 1).0 + 1),
            (Area::Policies, 1),
            (Area::Scratch, 1),
            (Area::State, 1 + counts.states),
            (values, counts.states),
            (Area::PolicySteps, 1),
            (Area::History, counts.steps),
            (Area::Market, counts.market_place(counts.steps, 0).0 + 1),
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

        // Rows start on a cache line. The slack lets any part of a row be read as a full one.
        let mut buffer = SPARE.take();
        if buffer.len() < length + GRANULE + 2 * LANES {
            buffer = vec![0.0; length + GRANULE + 2 * LANES];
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
        let (rows, lane) = packed(step, 1);
        frame[Area::Steps] += rows * self.size[Area::Steps] + lane;
        let (rows, lane) = self.counts.market_place(step, market_tile);
        frame[Area::Market] += rows * self.size[Area::Market] + lane;
        let (totals, _) = self.pipeline.lanes.sum_areas();
        frame[totals] += (step * self.counts.total_tiles + total_tile) * self.size[totals];
        frame[Area::History] += step * self.size[Area::History];
        frame
    }

    /// A frame in which a kernel's state rows hold nothing from earlier steps.
    pub fn fresh_state(&mut self, kernel: &Versions) -> Frame {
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

    /// The distance from one policy's invocation of the main kernel to the next's, when the lanes are scenarios.
    pub fn main_spacing(&self) -> Frame {
        let (mut spacing, (_, values)) = (Frame::default(), self.pipeline.lanes.sum_areas());
        (spacing[Area::State], spacing[values]) = (self.size[Area::State], self.size[values]);
        [spacing[Area::Policies], spacing[Area::PolicySteps], spacing[Area::History]] = [1; 3];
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

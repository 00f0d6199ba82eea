//! What a kernel is made of: regions and instructions on rows of lanes.

use super::operation::{Function, Op};

/// The lanes in a full row.
pub(crate) const LANES: usize = inforce_math::rows::LONGEST;

/// A kernel runs a multiple of this many lanes, which fill several registers.
pub(crate) const GRANULE: usize = 16;

/// A sum over the lanes is kept in this many, which fill the widest register. It fixes the order of that sum.
pub(crate) const FOLD: usize = 8;

/// A mask that holds. Read as a number it is a NaN, so or-ing a mask into a value makes a fault.
pub(crate) const ALL_ONES: f64 = f64::from_bits(u64::MAX);

/// A block of rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Area {
    Constants,
    /// Values that vary by step alone.
    Steps,
    /// Values that vary by scenario and step.
    Market,
    /// Values that vary by policy alone.
    Policies,
    /// Values that vary by policy and step, for the step in hand.
    PolicySteps,
    /// Such values for every step, where one sweep leaves them to a later one.
    History,
    /// Sums that are kept lane by lane.
    Sums,
    /// Sums over the lanes. Their rows are [`FOLD`] long, and every strip of that many adds to it in turn.
    FoldedSums,
    /// What a kernel keeps from step to step.
    State,
    /// What it keeps within a step. This stays the last, because [`Self::COUNT`] follows from it.
    Scratch,
}

impl Area {
    pub const COUNT: usize = Self::Scratch as usize + 1;

    /// The distance between rows.
    pub const fn stride(self) -> usize {
        match self {
            Self::Constants => 1,
            Self::FoldedSums => FOLD,
            // The extra cache line keeps rows from sharing cache sets, and loads from seeming to follow stores.
            Self::Steps
            | Self::Market
            | Self::Policies
            | Self::PolicySteps
            | Self::History
            | Self::Sums
            | Self::State
            | Self::Scratch => LANES + 8,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Place {
    pub area: Area,
    pub row: usize,
}

impl Place {
    /// The row's distance from the start of its area.
    #[inline(always)]
    pub fn offset(self) -> usize {
        self.row * self.area.stride()
    }
}

/// Where each area starts in memory, for one invocation of a kernel.
#[derive(Clone, Copy, Debug, Default)]
#[repr(transparent)]
pub(crate) struct Frame(pub [usize; Area::COUNT]);

impl Frame {
    #[inline(always)]
    pub fn at(&self, place: Place) -> usize {
        self[place.area] + place.offset()
    }
}

/// Invocations of a kernel for one step, on evenly spaced frames: one for each policy whose scenarios are the lanes.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub(crate) struct Invocations {
    pub first: Frame,
    /// The distance from each frame to the next.
    pub spacing: Frame,
    pub count: usize,
    pub lanes: usize,
    pub first_step: bool,
}

impl Invocations {
    #[inline(always)]
    pub fn one(frame: Frame, lanes: usize, first_step: bool) -> Self {
        Self { first: frame, spacing: Frame::default(), count: 1, lanes, first_step }
    }

    #[inline(always)]
    pub fn frame(&self, invocation: usize) -> Frame {
        Frame(std::array::from_fn(|area| self.first.0[area] + invocation * self.spacing.0[area]))
    }
}

impl std::ops::Index<Area> for Frame {
    type Output = usize;

    #[inline(always)]
    fn index(&self, area: Area) -> &usize {
        &self.0[area as usize]
    }
}

impl std::ops::IndexMut<Area> for Frame {
    #[inline(always)]
    fn index_mut(&mut self, area: Area) -> &mut usize {
        &mut self.0[area as usize]
    }
}

/// An operation on whole rows.
#[derive(Clone, Debug)]
pub(crate) struct Instruction {
    pub op: Op,
    pub inputs: Vec<Place>,
    pub target: Place,
    /// Whether the result is wanted after its loop. If not, it need never leave a register.
    pub is_live_out: bool,
}

impl Instruction {
    /// Every row that it reads or writes.
    pub fn places(&self) -> impl Iterator<Item = &Place> {
        self.inputs.iter().chain([&self.target])
    }
}

/// A slow function of whole rows.
#[derive(Clone, Debug)]
pub(crate) struct Call {
    pub function: Function,
    pub arguments: Vec<Place>,
    pub target: Place,
    /// Rows that hold the arguments that `target` was last computed from; empty if it is always computed.
    /// These rows and the target start as NaN, which is a true pair.
    pub memo: Vec<Place>,
}

/// A condition that is the same in every lane. A mask holds unless all its bits are zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Test {
    FirstStep,
    Mask { place: Place, holds: bool },
}

#[derive(Clone, Debug)]
pub(crate) enum Body {
    Loop(Vec<Instruction>),
    Call(Call),
}

/// A part of a kernel, which runs when all its tests pass.
#[derive(Clone, Debug)]
pub(crate) struct Region {
    pub guard: Vec<Test>,
    pub body: Body,
}

impl Region {
    /// Every row that it reads or writes.
    pub fn places(&self) -> Vec<Place> {
        let mask = |test: &Test| if let Test::Mask { place, .. } = *test { Some(place) } else { None };
        let mut places: Vec<Place> = self.guard.iter().filter_map(mask).collect();
        match &self.body {
            Body::Loop(code) => places.extend(code.iter().flat_map(Instruction::places)),
            Body::Call(call) => places.extend(call.arguments.iter().chain(&call.memo).chain([&call.target])),
        }
        places
    }
}

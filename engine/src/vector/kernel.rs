//! A kernel: segments, their machine code if any, and the memory that they need.

use std::sync::Arc;

use super::backend::Backend;
use super::code::{Area, Body, Frame, GROUP, LANES, Place, Segment, Test};
#[cfg(target_arch = "x86_64")]
use super::x86::MachineCode;
use super::{calls, interpreter};
use crate::table::TableIndex;

/// What a kernel needs besides its rows.
#[derive(Debug)]
pub(crate) struct Context {
    pub backend: Backend,
    pub steps_per_year: u32,
    pub tables: Vec<Arc<TableIndex>>,
}

#[derive(Debug)]
pub(crate) struct Kernel {
    segments: Vec<Segment>,
    /// The segments that may run after the first step, and those that may run in it.
    routes: [Vec<Stop>; 2],
    /// The areas whose rows hold one value for all lanes.
    uniform: Vec<Area>,
    context: Context,
    rows: [usize; Area::COUNT],
    #[cfg(target_arch = "x86_64")]
    machine_code: Option<MachineCode>,
}

/// A segment with its guard worked out ahead, since guards are tested for every policy and step.
#[derive(Debug)]
struct Stop {
    segment: usize,
    /// Each mask's area and offset, and whether it must hold.
    masks: Vec<(Area, usize, bool)>,
}

fn route(segments: &[Segment], first_step: bool) -> Vec<Stop> {
    let mask = |test: &Test| match *test {
        Test::FirstStep => None,
        Test::Mask { place, holds } => Some((place.area, place.offset(), holds)),
    };
    let may_run = |(_, segment): &(usize, &Segment)| first_step || !segment.guard.contains(&Test::FirstStep);
    let stop = |(index, segment): (usize, &Segment)| Stop {
        segment: index,
        masks: segment.guard.iter().filter_map(mask).collect(),
    };
    segments.iter().enumerate().filter(may_run).map(stop).collect()
}

impl Kernel {
    pub fn new(segments: Vec<Segment>, uniform: &[Area], context: Context) -> Self {
        let mut rows = [0; Area::COUNT];
        let mut note =
            |place: &Place| rows[place.area as usize] = rows[place.area as usize].max(place.row + 1);
        for segment in &segments {
            match &segment.body {
                Body::Loop(code) => {
                    code.iter().flat_map(|step| step.inputs.iter().chain([&step.target])).for_each(&mut note)
                }
                Body::Call(call) => {
                    call.arguments.iter().chain(&call.remembered).chain([&call.target]).for_each(&mut note)
                }
            }
        }
        Self {
            #[cfg(target_arch = "x86_64")]
            machine_code: MachineCode::new(&segments, uniform, context.backend),
            routes: [false, true].map(|first_step| route(&segments, first_step)),
            segments,
            uniform: uniform.to_vec(),
            context,
            rows,
        }
    }

    /// The rows of an area that the kernel touches.
    pub fn rows(&self, area: Area) -> usize {
        self.rows[area as usize]
    }

    #[cfg(all(test, target_arch = "x86_64"))]
    pub fn is_machine_code(&self) -> bool {
        self.machine_code.is_some()
    }

    #[cfg(test)]
    pub fn segments(&self) -> &[Segment] {
        &self.segments
    }

    /// Runs one step on the first `lanes` lanes, rounded up to a whole group.
    #[inline(always)]
    pub fn run(&self, memory: &mut [f64], frame: &Frame, lanes: usize, first_step: bool) {
        let lanes = lanes.next_multiple_of(GROUP).clamp(GROUP, LANES);
        #[cfg(target_arch = "x86_64")]
        let loops = self.machine_code.as_ref().map(|code| code.at(frame, memory.len(), lanes));
        for stop in &self.routes[usize::from(first_step)] {
            let passes = |&(area, offset, holds): &(Area, usize, bool)| {
                (memory[frame[area] + offset].to_bits() != 0) == holds
            };
            if !stop.masks.iter().all(passes) {
                continue;
            }
            match &self.segments[stop.segment].body {
                Body::Call(call) => calls::run(call, &self.context, memory, frame, lanes),
                #[cfg(target_arch = "x86_64")]
                Body::Loop(_) if let Some(loops) = &loops => loops.run(stop.segment, memory),
                Body::Loop(code) => {
                    interpreter::run(self.context.backend.path, code, &self.uniform, memory, frame, lanes)
                }
            }
        }
    }
}

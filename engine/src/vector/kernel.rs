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
    /// The areas whose rows hold one value for all lanes.
    uniform: Vec<Area>,
    context: Context,
    rows: [usize; Area::COUNT],
    #[cfg(target_arch = "x86_64")]
    machine_code: Option<MachineCode>,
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
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
    pub fn run(&self, memory: &mut [f64], frame: &Frame, lanes: usize, first_step: bool) {
        let lanes = lanes.next_multiple_of(GROUP).clamp(GROUP, LANES);
        #[cfg(target_arch = "x86_64")]
        let loops = self.machine_code.as_ref().map(|code| code.at(frame, memory.len(), lanes));
        for (index, segment) in self.segments.iter().enumerate() {
            let passes = |test: &Test| match *test {
                Test::FirstStep => first_step,
                Test::Mask { place, holds } => (memory[frame.at(place)].to_bits() != 0) == holds,
            };
            if !segment.guard.iter().all(passes) {
                continue;
            }
            match &segment.body {
                Body::Call(call) => calls::run(call, &self.context, memory, frame, lanes),
                #[cfg(target_arch = "x86_64")]
                Body::Loop(_) if let Some(loops) = &loops => loops.run(index, memory),
                Body::Loop(code) => {
                    interpreter::run(self.context.backend.path, code, &self.uniform, memory, frame, lanes)
                }
            }
        }
    }
}

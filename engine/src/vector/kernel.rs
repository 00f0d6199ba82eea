//! A kernel: its versions, their machine code if any, and the memory that they need.

use super::code::{Area, GRANULE, Invocations, LANES, Version};
use super::context::KernelContext;
use super::interpreter;
#[cfg(target_arch = "x86_64")]
use super::x86::{self, MachineCode};

#[derive(Debug)]
pub(crate) struct Kernel {
    versions: Vec<Version>,
    context: KernelContext,
    rows: [usize; Area::COUNT],
    /// For each number of granules in a row, compiled on first use.
    #[cfg(target_arch = "x86_64")]
    machine_code: [std::sync::OnceLock<Option<MachineCode>>; LANES / GRANULE],
}

impl Kernel {
    pub fn new(versions: Vec<Version>, context: KernelContext) -> Self {
        let mut rows = [0; Area::COUNT];
        for place in versions.iter().flat_map(Version::places) {
            rows[place.area as usize] = rows[place.area as usize].max(place.row + 1);
        }
        Self {
            #[cfg(target_arch = "x86_64")]
            machine_code: Default::default(),
            versions,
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
        (GRANULE..=LANES).step_by(GRANULE).all(|lanes| self.machine_code(lanes).is_some())
    }

    #[cfg(target_arch = "x86_64")]
    #[inline]
    fn machine_code(&self, lanes: usize) -> Option<&MachineCode> {
        let compile = || x86::machine_code(&self.versions, &self.context, lanes);
        self.machine_code[lanes / GRANULE - 1].get_or_init(compile).as_ref()
    }

    #[cfg(test)]
    pub fn versions(&self) -> &[Version] {
        &self.versions
    }

    /// Runs one step on each frame. The lanes are rounded up to a whole granule.
    #[inline]
    pub fn run(&self, memory: &mut [f64], mut invocations: Invocations) {
        invocations.lanes = invocations.lanes.next_multiple_of(GRANULE).clamp(GRANULE, LANES);
        #[cfg(target_arch = "x86_64")]
        if let Some(code) = self.machine_code(invocations.lanes) {
            return code.run(&self.context, memory, &invocations);
        }
        interpreter::run(&self.versions, &self.context, memory, &invocations);
    }
}

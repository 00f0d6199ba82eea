//! A kernel: its regions, their machine code if any, and the memory that they need.

use std::sync::Arc;

use super::code::{Area, GRANULE, Invocations, LANES, Region};
use super::context::KernelContext;
use super::interpreter;
use super::meter::Meter;
#[cfg(target_arch = "x86_64")]
use super::x86::{self, MachineCode};

#[derive(Debug)]
pub(crate) struct Kernel {
    regions: Vec<Region>,
    context: Arc<KernelContext>,
    rows: [usize; Area::COUNT],
    /// For each number of granules in a row that it is made for, compiled on first use.
    #[cfg(target_arch = "x86_64")]
    machine_code: [std::sync::OnceLock<Option<MachineCode>>; LANES / GRANULE],
}

impl Kernel {
    pub fn new(regions: Vec<Region>, context: Arc<KernelContext>) -> Self {
        let mut rows = [0; Area::COUNT];
        for place in regions.iter().flat_map(Region::places) {
            rows[place.area as usize] = rows[place.area as usize].max(place.row + 1);
        }
        Self {
            #[cfg(target_arch = "x86_64")]
            machine_code: Default::default(),
            regions,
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
        let lanes = if self.context.is_across_scenarios() { lanes } else { LANES };
        let compile = || x86::machine_code(&self.regions, &self.context, lanes);
        self.machine_code[lanes / GRANULE - 1].get_or_init(compile).as_ref()
    }

    #[cfg(test)]
    pub fn regions(&self) -> &[Region] {
        &self.regions
    }

    /// Runs one step on each frame. The lanes are whole granules.
    #[inline]
    pub fn run(&self, memory: &mut [f64], invocations: &Invocations, meter: &Meter) {
        #[cfg(target_arch = "x86_64")]
        if let Some(code) = self.machine_code(invocations.lanes) {
            return code.run(&self.context, memory, invocations, meter);
        }
        interpreter::run(&self.regions, &self.context, memory, invocations, meter);
    }
}

//! Machine code for a kernel's loops, on AVX2 or AVX-512.
//!
//! `registers` decides what lives in which register, `assembler` encodes the instructions, and `probe` tries
//! the result against the interpreter before any is trusted. This file holds the engine's only `unsafe`.

mod assembler;
mod probe;
mod registers;

use memmap2::{Mmap, MmapMut};

use self::assembler::Width;
use super::backend::Backend;
use super::code::{Area, Body, Frame, GROUP, Instruction, LANES, Segment};

/// A generated loop. It takes the memory, the [`Frame`] and the number of lanes.
type Entry = unsafe extern "sysv64" fn(*mut f64, *const usize, usize);

#[derive(Debug)]
pub(super) struct MachineCode {
    code: Mmap,
    /// Where each segment's loop starts in `code`.
    entries: Vec<usize>,
    /// How far past an area's start the loops can reach.
    reach: [usize; Area::COUNT],
}

impl MachineCode {
    /// `None` when there is no loop, the backend has no machine code, or the system forbids running it.
    pub fn new(segments: &[Segment], uniform: &[Area], backend: Backend) -> Option<Self> {
        let loops: Vec<&[Instruction]> = segments
            .iter()
            .map(|segment| if let Body::Loop(code) = &segment.body { &code[..] } else { &[] })
            .collect();
        let wanted = backend.machine_code && loops.iter().any(|code| !code.is_empty());
        (wanted && probe::passes(backend.path)).then(|| Self::compile(&loops, uniform, backend.path))?
    }

    /// Holding a `path` proves that this processor has its instructions.
    fn compile(loops: &[&[Instruction]], uniform: &[Area], path: inforce_math::VectorPath) -> Option<Self> {
        let width = if path.x86_lanes()? == 8 { Width::Avx512 } else { Width::Avx2 };
        let mut bytes = Vec::new();
        let mut entries = Vec::new();
        let mut reach = [0; Area::COUNT];
        for code in loops {
            bytes.resize(bytes.len().next_multiple_of(assembler::ALIGNMENT), 0);
            entries.push(bytes.len());
            bytes.extend(registers::compile(code, uniform, width).ok()?);
            for place in
                code.iter().flat_map(|instruction| instruction.inputs.iter().chain([&instruction.target]))
            {
                let lanes = if uniform.contains(&place.area) { 1 } else { LANES };
                reach[place.area as usize] = reach[place.area as usize].max(place.offset() + lanes);
            }
        }
        let mut code = MmapMut::map_anon(bytes.len()).ok()?;
        code.copy_from_slice(&bytes);
        Some(Self { code: code.make_exec().ok()?, entries, reach })
    }

    /// Runs a segment's loop.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn run(&self, segment: usize, memory: &mut [f64], frame: &Frame, lanes: usize) {
        // Without a branch per area, this is a few vector instructions. No length reaches the sign bit.
        let overruns = frame
            .0
            .iter()
            .zip(&self.reach)
            .map(|(&start, &reach)| start | memory.len().wrapping_sub(start.wrapping_add(reach)));
        let in_bounds = overruns.fold(0, |any, overrun| any | overrun).cast_signed() >= 0;
        assert!(in_bounds && (GROUP..=LANES).contains(&lanes) && lanes.is_multiple_of(GROUP));
        let start = self.code[self.entries[segment]..].as_ptr();
        // SAFETY: `start` is a function with this signature, in a mapping that lives as long as `self`, made of
        // instructions that the processor has. It touches only `reach` values from each area's start, which
        // the assertion keeps inside `memory`.
        unsafe {
            std::mem::transmute::<*const u8, Entry>(start)(memory.as_mut_ptr(), frame.0.as_ptr(), lanes)
        }
    }
}

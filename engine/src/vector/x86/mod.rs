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

    /// The loops, for a memory of this length that holds all of `frame`'s rows.
    #[inline(always)]
    pub fn at<'a>(&'a self, frame: &'a Frame, length: usize, lanes: usize) -> Loops<'a> {
        for (&start, &reach) in frame.0.iter().zip(&self.reach) {
            assert!(reach <= length && start <= length - reach);
        }
        assert!((GROUP..=LANES).contains(&lanes) && lanes.is_multiple_of(GROUP));
        Loops { machine_code: self, frame, length, lanes }
    }
}

/// Machine code with a frame that has been checked against the memory's length.
pub(super) struct Loops<'a> {
    machine_code: &'a MachineCode,
    frame: &'a Frame,
    length: usize,
    lanes: usize,
}

impl Loops<'_> {
    /// Runs a segment's loop.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn run(&self, segment: usize, memory: &mut [f64]) {
        assert!(memory.len() == self.length);
        let start = self.machine_code.code[self.machine_code.entries[segment]..].as_ptr();
        // SAFETY: `start` is a function with this signature, in a mapping that outlives `self`, made of
        // instructions that the processor has. It touches only `reach` values from each area's start, which
        // `MachineCode::at` found to be inside a memory of this length.
        unsafe {
            std::mem::transmute::<*const u8, Entry>(start)(
                memory.as_mut_ptr(),
                self.frame.0.as_ptr(),
                self.lanes,
            )
        }
    }
}

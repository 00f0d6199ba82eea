//! Machine code for a kernel, on AVX2 or AVX-512.
//!
//! `unrolling` sizes a loop's rounds, `round` spells one out vector by vector, `registers` decides what lives in
//! which register, `function` puts the loops and their guards together, `assembler` encodes them, and `probe`
//! tries the result against the interpreter before any is trusted. This file holds the engine's only `unsafe`.

mod assembler;
mod function;
mod probe;
mod registers;
mod round;
mod unrolling;

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::slice::from_raw_parts_mut;

use inforce_math::VectorPath;
use memmap2::{Mmap, MmapMut};

use self::registers::Mend;
use super::calls;
use super::code::{Area, Call, FOLD, Runs, Version};
use super::kernel::Context;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Width {
    Avx2,
    Avx512,
}

impl Width {
    fn of(path: VectorPath) -> Option<Self> {
        Some(if path.x86_lanes()? == 8 { Self::Avx512 } else { Self::Avx2 })
    }

    fn registers(self) -> usize {
        self.pick(16, 32)
    }

    fn lanes(self) -> usize {
        self.pick(4, 8)
    }

    fn pick<T>(self, avx2: T, avx512: T) -> T {
        if self == Self::Avx2 { avx2 } else { avx512 }
    }
}

/// Room for a register, on a cache line of its own.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct Slot([f64; FOLD]);

thread_local! {
    static SPILLS: Cell<Vec<Slot>> = const { Cell::new(Vec::new()) };
}

/// What the generated function is given.
#[repr(C)]
struct Arguments<'a> {
    runs: Runs,
    memory: *mut f64,
    length: usize,
    spills: *mut Slot,
    literals: *const u64,
    run_errand: unsafe extern "sysv64" fn(&Self, usize, usize),
    code: &'a MachineCode,
    context: &'a Context,
    /// A panic cannot unwind through machine code, so it waits here until the function has returned.
    panic: Cell<Option<Box<dyn Any + Send>>>,
}

type Entry = unsafe extern "sysv64" fn(&Arguments);

/// Work that the generated function leaves to Rust.
#[derive(Debug)]
enum Errand {
    Call(Call),
    Mend(Mend),
}

#[derive(Debug)]
pub(super) struct MachineCode {
    code: Mmap,
    width: Width,
    lanes: usize,
    slots: usize,
    literals: Vec<u64>,
    errands: Vec<Errand>,
    /// How far past an area's start the code can reach.
    reach: [usize; Area::COUNT],
}

impl MachineCode {
    /// The code for rows of this many lanes. `None` when there is no work, the backend has no machine code, or
    /// the system forbids running it.
    pub fn new(versions: &[Version], context: &Context, lanes: usize) -> Option<Self> {
        let has_work = versions.iter().any(|version| !version.segments.is_empty());
        (context.backend.machine_code && has_work && probe::passes(context.backend.path))
            .then(|| Self::compile(versions, context, lanes))?
    }

    /// Holding a path proves that this processor has its instructions.
    fn compile(versions: &[Version], context: &Context, lanes: usize) -> Option<Self> {
        let width = Width::of(context.backend.path)?;
        let function = function::compile(versions, &context.uniform, width, lanes).ok()?;
        let mut reach = [0; Area::COUNT];
        for place in versions.iter().flat_map(Version::places) {
            let lanes = if context.uniform.contains(&place.area) { 1 } else { lanes };
            reach[place.area as usize] = reach[place.area as usize].max(place.offset() + lanes);
        }
        let mut code = MmapMut::map_anon(function.bytes.len()).ok()?;
        code.copy_from_slice(&function.bytes);
        let code = code.make_exec().ok()?;
        Some(Self {
            code,
            width,
            lanes,
            slots: function.slots,
            literals: function.literals,
            errands: function.errands,
            reach,
        })
    }

    #[inline]
    #[allow(unsafe_code)]
    pub fn run(&self, context: &Context, memory: &mut [f64], runs: &Runs) {
        let Some(last) = runs.count.checked_sub(1) else { return };
        for ((&first, &spacing), &reach) in runs.first.0.iter().zip(&runs.spacing.0).zip(&self.reach) {
            assert!(spacing.saturating_mul(last).saturating_add(first).saturating_add(reach) <= memory.len());
        }
        let mut spills = SPILLS.take();
        spills.resize(self.slots.max(spills.len()), Slot::default());
        let arguments = Arguments {
            runs: Runs { lanes: self.lanes, ..*runs },
            length: memory.len(),
            memory: memory.as_mut_ptr(),
            spills: spills.as_mut_ptr(),
            literals: self.literals.as_ptr(),
            run_errand,
            code: self,
            context,
            panic: Cell::new(None),
        };
        // SAFETY: the mapping starts with a function of this signature, made of instructions that the processor
        // has. Besides its arguments, slots and literals, it touches only `reach` values from each area's start
        // in each run's frame, and those were just found to be inside the memory.
        unsafe { std::mem::transmute::<*const u8, Entry>(self.code.as_ptr())(&arguments) }
        SPILLS.set(spills);
        if let Some(panic) = arguments.panic.into_inner() {
            resume_unwind(panic);
        }
    }
}

/// # Safety
/// Only the generated function may call it, with the arguments that it was given.
#[allow(unsafe_code)]
unsafe extern "sysv64" fn run_errand(arguments: &Arguments, errand: usize, run: usize) {
    let &Arguments { ref runs, memory, length, spills, code, context, .. } = arguments;
    // SAFETY: these are the slices that `MachineCode::run` holds, and the code that it lent them to is waiting
    // for this call to end.
    let (memory, saved) =
        unsafe { (from_raw_parts_mut(memory, length), from_raw_parts_mut(spills, code.slots)) };
    let errand = || match code.errands[errand] {
        Errand::Call(ref call) => calls::run(call, context, memory, &runs.frame(run), runs.lanes),
        Errand::Mend(Mend { op, argument, result }) => {
            // AVX2 leaves half of a slot as it was, so its lanes are repeated.
            let (path, Slot(lanes)) = (context.backend.path, saved[argument]);
            let rates: [f64; FOLD] = std::array::from_fn(|lane| lanes[lane & (code.width.lanes() - 1)]);
            calls::convert_monthly(path, op, &mut saved[result].0, &rates);
        }
    };
    if let Err(panic) = catch_unwind(AssertUnwindSafe(errand)) {
        arguments.panic.set(Some(panic));
    }
}

#[test]
fn a_panic_in_an_errand_reaches_the_caller() {
    use super::{Backend, Body, Function, Place, Segment};
    let row = |row| Place { area: Area::Scratch, row };
    let (function, remembered) = (Function::Lookup(0), Vec::new());
    let body = Body::Call(Call { function, arguments: vec![row(0)], target: row(1), remembered });
    let versions = [Version { when: Vec::new(), segments: vec![Segment { guard: Vec::new(), body }] }];
    for backend in Backend::available().into_iter().filter(|backend| backend.machine_code) {
        let context = Context { backend, steps_per_year: 12, tables: Vec::new(), uniform: Vec::new() };
        let code = MachineCode::new(&versions, &context, 16).unwrap();
        let run = || code.run(&context, &mut [0.0; 200], &Runs::one(Default::default(), 16, true));
        assert!(catch_unwind(AssertUnwindSafe(run)).is_err(), "the lookup has no table");
    }
}

//! Machine code for a kernel, on AVX2 or AVX-512.
//!
//! `unrolling` sizes a loop's iterations, `iteration` spells one out vector by vector, `registers` decides what lives in
//! which register, `function` puts the loops and their guards together, `assembler` encodes them, and `self_test`
//! tries the result against the interpreter before any is trusted. This file holds the engine's only `unsafe`.

mod assembler;
mod function;
mod iteration;
mod registers;
mod self_test;
mod unrolling;

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::slice::from_raw_parts_mut;

use inforce_math::VectorPath;
use memmap2::{Mmap, MmapMut};

use self::registers::FixUp;
use super::calls;
use super::code::{Area, Call, FOLD, Invocations, Version};
use super::kernel::KernelContext;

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
struct SpillSlot([f64; FOLD]);

thread_local! {
    static SPILLS: Cell<Vec<SpillSlot>> = const { Cell::new(Vec::new()) };
}

/// What the generated function is given.
#[repr(C)]
struct Arguments<'a> {
    invocations: Invocations,
    memory: *mut f64,
    length: usize,
    spills: *mut SpillSlot,
    literals: *const u64,
    call_runtime: unsafe extern "sysv64" fn(&Self, usize, usize),
    code: &'a MachineCode,
    context: &'a KernelContext,
    /// A panic cannot unwind through machine code, so it waits here until the function has returned.
    panic: Cell<Option<Box<dyn Any + Send>>>,
}

type EntryPoint = unsafe extern "sysv64" fn(&Arguments);

/// Work that the generated function leaves to Rust.
#[derive(Debug)]
enum RuntimeCall {
    Function(Call),
    FixUp(FixUp),
}

#[derive(Debug)]
pub(super) struct MachineCode {
    code: Mmap,
    width: Width,
    lanes: usize,
    slots: usize,
    literals: Vec<u64>,
    runtime_calls: Vec<RuntimeCall>,
    /// How far past an area's start the code can reach.
    reach: [usize; Area::COUNT],
}

impl MachineCode {
    /// The code for rows of this many lanes. `None` when there is no work, the backend has no machine code, or
    /// the system forbids running it.
    pub fn new(versions: &[Version], context: &KernelContext, lanes: usize) -> Option<Self> {
        let has_work = versions.iter().any(|version| !version.regions.is_empty());
        (context.backend.machine_code && has_work && self_test::passes(context.backend.path))
            .then(|| Self::compile(versions, context, lanes))?
    }

    /// Holding a path proves that this processor has its instructions.
    fn compile(versions: &[Version], context: &KernelContext, lanes: usize) -> Option<Self> {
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
            runtime_calls: function.runtime_calls,
            reach,
        })
    }

    #[inline]
    #[allow(unsafe_code)]
    pub fn run(&self, context: &KernelContext, memory: &mut [f64], invocations: &Invocations) {
        let Some(last) = invocations.count.checked_sub(1) else { return };
        for ((&first, &spacing), &reach) in
            invocations.first.0.iter().zip(&invocations.spacing.0).zip(&self.reach)
        {
            assert!(spacing.saturating_mul(last).saturating_add(first).saturating_add(reach) <= memory.len());
        }
        let mut spills = SPILLS.take();
        spills.resize(self.slots.max(spills.len()), SpillSlot::default());
        let arguments = Arguments {
            invocations: Invocations { lanes: self.lanes, ..*invocations },
            length: memory.len(),
            memory: memory.as_mut_ptr(),
            spills: spills.as_mut_ptr(),
            literals: self.literals.as_ptr(),
            call_runtime,
            code: self,
            context,
            panic: Cell::new(None),
        };
        // SAFETY: the mapping starts with a function of this signature, made of instructions that the processor
        // has. Besides its arguments, slots and literals, it touches only `reach` values from each area's start
        // in each invocation's frame, and those were just found to be inside the memory.
        unsafe { std::mem::transmute::<*const u8, EntryPoint>(self.code.as_ptr())(&arguments) }
        SPILLS.set(spills);
        if let Some(panic) = arguments.panic.into_inner() {
            resume_unwind(panic);
        }
    }
}

/// # Safety
/// Only the generated function may call it, with the arguments that it was given.
#[allow(unsafe_code)]
unsafe extern "sysv64" fn call_runtime(arguments: &Arguments, runtime_call: usize, invocation: usize) {
    let &Arguments { ref invocations, memory, length, spills, code, context, .. } = arguments;
    // SAFETY: these are the slices that `MachineCode::run` holds, and the code that it lent them to is waiting
    // for this call to end.
    let (memory, saved) =
        unsafe { (from_raw_parts_mut(memory, length), from_raw_parts_mut(spills, code.slots)) };
    let work = || match code.runtime_calls[runtime_call] {
        RuntimeCall::Function(ref call) => {
            calls::run(call, context, memory, &invocations.frame(invocation), invocations.lanes)
        }
        RuntimeCall::FixUp(FixUp { op, argument, result }) => {
            // AVX2 leaves half of a slot as it was, so its lanes are repeated.
            let (path, SpillSlot(lanes)) = (context.backend.path, saved[argument]);
            let rates: [f64; FOLD] = std::array::from_fn(|lane| lanes[lane & (code.width.lanes() - 1)]);
            calls::convert_monthly(path, op, &mut saved[result].0, &rates);
        }
    };
    if let Err(panic) = catch_unwind(AssertUnwindSafe(work)) {
        arguments.panic.set(Some(panic));
    }
}

#[test]
fn a_panic_in_a_runtime_call_reaches_the_caller() {
    use super::{Backend, Body, Function, Place, Region};
    let row = |row| Place { area: Area::Scratch, row };
    let (function, memo) = (Function::Lookup(0), Vec::new());
    let body = Body::Call(Call { function, arguments: vec![row(0)], target: row(1), memo });
    let versions = [Version { when: Vec::new(), regions: vec![Region { guard: Vec::new(), body }] }];
    for backend in Backend::available().into_iter().filter(|backend| backend.machine_code) {
        let context = KernelContext { backend, steps_per_year: 12, tables: Vec::new(), uniform: Vec::new() };
        let code = MachineCode::new(&versions, &context, 16).unwrap();
        let run = || code.run(&context, &mut [0.0; 200], &Invocations::one(Default::default(), 16, true));
        assert!(catch_unwind(AssertUnwindSafe(run)).is_err(), "the lookup has no table");
    }
}

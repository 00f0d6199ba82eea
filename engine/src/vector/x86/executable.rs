//! A generated function in executable memory, and the calls into it and back. This is the engine's only
//! `unsafe`.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::slice::from_raw_parts_mut;

use memmap2::{Mmap, MmapMut};

use super::abi::{Arguments, EntryPoint, FixUp, Runtime, RuntimeCall, SpillSlot};
use super::function;
use super::width::Width;
use crate::table::LinkedTable;
use crate::vector::calls;
use crate::vector::code::{Area, FOLD, GRANULE, Invocations, Region};
use crate::vector::context::KernelContext;
use crate::vector::meter::Meter;

thread_local! {
    static SPILLS: Cell<Vec<SpillSlot>> = const { Cell::new(Vec::new()) };
}

#[derive(Debug)]
pub(in crate::vector) struct MachineCode {
    code: Mmap,
    /// The lanes that it takes; whole granules up to this many, unless that is fixed.
    lanes: usize,
    is_fixed: bool,
    literals: Vec<u64>,
    runtime: Runtime,
    /// How far past an area's start the code can reach.
    reach: [usize; Area::COUNT],
    /// The code has the addresses of these tables' arrays, which never move once they are filled.
    _tables: Vec<LinkedTable>,
}

impl MachineCode {
    /// Holding a path proves that this processor has its instructions.
    pub(super) fn compile(regions: &[Region], context: &KernelContext, lanes: usize) -> Option<Self> {
        let width = Width::of(context.backend.path)?;
        let function = function::compile(regions, context, width, lanes).ok()?;
        let mut reach = [0; Area::COUNT];
        for place in regions.iter().flat_map(Region::places) {
            let lanes = if context.uniform.contains(&place.area) { 1 } else { lanes };
            reach[place.area as usize] = reach[place.area as usize].max(place.offset() + lanes);
        }
        let mut code = MmapMut::map_anon(function.bytes.len()).ok()?;
        code.copy_from_slice(&function.bytes);
        let code = code.make_exec().ok()?;
        let runtime = Runtime { calls: function.runtime_calls, width, slots: function.slots };
        Some(Self {
            code,
            lanes,
            is_fixed: context.is_across_scenarios(),
            literals: function.literals,
            runtime,
            reach,
            _tables: context.tables.clone(),
        })
    }

    #[inline]
    #[allow(unsafe_code)]
    pub fn run(&self, context: &KernelContext, memory: &mut [f64], invocations: &Invocations, meter: &Meter) {
        let Some(last) = invocations.count.checked_sub(1) else { return };
        let Invocations { first, spacing, lanes, .. } = invocations;
        assert!(
            *lanes == self.lanes
                || !self.is_fixed && lanes.is_multiple_of(GRANULE) && (1..self.lanes).contains(lanes)
        );
        // No sum or product of such small numbers can overflow.
        let (mut sizes, mut end) = (last, 0);
        for area in 0..Area::COUNT {
            sizes |= spacing.0[area] | first.0[area] >> 20;
            end = end.max(
                spacing.0[area].wrapping_mul(last).wrapping_add(first.0[area]).wrapping_add(self.reach[area]),
            );
        }
        assert!(sizes < 1 << 31 && end <= memory.len());
        let mut spills = SPILLS.take();
        spills.resize(self.runtime.slots.max(spills.len()), SpillSlot::default());
        let arguments = Arguments {
            invocations: *invocations,
            length: memory.len(),
            memory: memory.as_mut_ptr(),
            spills: spills.as_mut_ptr(),
            literals: self.literals.as_ptr(),
            invocation: Cell::new(0),
            call_runtime,
            meter,
            runtime: &self.runtime,
            context,
            panic: Cell::new(None),
        };
        // SAFETY: the mapping starts with a function of this signature, made of instructions that the processor
        // has. Besides its arguments, slots and literals, it touches only `reach` values from each area's start
        // in each invocation's frame, and those were just found to be inside the memory. It reads
        // only arrays that are static or that `self` keeps alive, at indexes that it masks to their length.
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
unsafe extern "sysv64" fn call_runtime(arguments: &Arguments, runtime_call: usize) {
    let &Arguments { ref invocations, memory, length, spills, runtime, context, meter, .. } = arguments;
    // SAFETY: these are the slices that `MachineCode::run` holds, and the code that it lent them to is waiting
    // for this call to end.
    let (memory, saved) =
        unsafe { (from_raw_parts_mut(memory, length), from_raw_parts_mut(spills, runtime.slots)) };
    let work = || match runtime.calls[runtime_call] {
        RuntimeCall::Function(ref call, region) => calls::run(
            call,
            context,
            memory,
            &invocations.frame(arguments.invocation.get()),
            invocations.lanes,
            (meter, region),
        ),
        RuntimeCall::FixUp(FixUp { conversion, argument, result }) => {
            // AVX2 leaves half of a slot as it was, so its lanes are repeated.
            let (path, SpillSlot(lanes)) = (context.backend.path, saved[argument]);
            let rates: [f64; FOLD] = std::array::from_fn(|lane| lanes[lane & (runtime.width.lanes() - 1)]);
            calls::convert_monthly(path, conversion, &mut saved[result].0, &rates);
            meter.fix_ups[conversion as usize].update(|count| count + 1);
        }
    };
    if let Err(panic) = catch_unwind(AssertUnwindSafe(work)) {
        arguments.panic.set(Some(panic));
    }
}

#[test]
fn a_panic_in_a_runtime_call_reaches_the_caller() {
    use crate::vector::backend::Backend;
    use crate::vector::code::{Body, Call, Place};
    use crate::vector::operation::Function;
    let row = |row| Place { area: Area::Scratch, row };
    let (function, memo) = (Function::Lookup(0), Vec::new());
    let body = Body::Call(Call { function, arguments: vec![row(0)], target: row(1), memo });
    let regions = [Region { guard: Vec::new(), body }];
    for backend in Backend::available().into_iter().filter(|backend| backend.machine_code) {
        let context = KernelContext { backend, steps_per_year: 12, tables: Vec::new(), uniform: Vec::new() };
        let code = MachineCode::compile(&regions, &context, 16).unwrap();
        let run = || {
            code.run(
                &context,
                &mut [0.0; 200],
                &Invocations::one(Default::default(), 16, true),
                &Meter::default(),
            )
        };
        assert!(catch_unwind(AssertUnwindSafe(run)).is_err(), "the lookup has no table");
    }
}

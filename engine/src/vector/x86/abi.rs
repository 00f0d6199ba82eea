//! What generated code and Rust pass to each other.

use std::any::Any;
use std::cell::Cell;

use super::width::Width;
use crate::vector::code::{Call, FOLD, Invocations};
use crate::vector::context::KernelContext;
use crate::vector::meter::Meter;
use crate::vector::operation::Conversion;

/// Room for a register, on a cache line of its own.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(super) struct SpillSlot(pub [f64; FOLD]);

/// What the generated function is given.
#[repr(C)]
pub(super) struct Arguments<'a> {
    pub invocations: Invocations,
    pub memory: *mut f64,
    pub length: usize,
    pub spills: *mut SpillSlot,
    pub literals: *const u64,
    /// The number of invocations done.
    pub invocation: Cell<usize>,
    /// Takes the index of a runtime call.
    pub call_runtime: unsafe extern "sysv64" fn(&Self, usize),
    pub runtime: &'a Runtime,
    pub context: &'a KernelContext,
    pub meter: &'a Meter,
    /// A panic cannot unwind through machine code, so it waits here until the function has returned.
    pub panic: Cell<Option<Box<dyn Any + Send>>>,
}

pub(super) type EntryPoint = unsafe extern "sysv64" fn(&Arguments);

/// What Rust must know of a generated function to serve its calls.
#[derive(Debug)]
pub(super) struct Runtime {
    pub calls: Vec<RuntimeCall>,
    pub width: Width,
    /// The spill slots that the function touches.
    pub slots: usize,
}

/// Work that the generated function leaves to Rust.
#[derive(Debug)]
pub(super) enum RuntimeCall {
    /// A call, and the index of its region.
    Function(Call, usize),
    FixUp(FixUp),
}

/// A conversion to be done again by the general formula, with the registers of its argument and result.
#[derive(Clone, Copy, Debug)]
pub(super) struct FixUp {
    pub conversion: Conversion,
    pub argument: usize,
    pub result: usize,
}

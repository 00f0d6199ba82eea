//! Runs a kernel for one step over a row of lanes.
//!
//! A kernel is a list of loops and calls. On x86-64 with AVX2 or AVX-512 it becomes machine code that keeps
//! each loop's values in registers; elsewhere `interpreter` runs it one operation at a time. Every operation is
//! lanewise and exactly specified by IEEE 754, so neither the choice nor the vector width moves a bit.

mod backend;
mod calls;
mod code;
mod context;
mod interpreter;
mod kernel;
mod meter;
mod operation;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use backend::Backend;
pub(crate) use code::{
    ALL_ONES, Area, Body, Call, FOLD, Frame, GRANULE, Instruction, Invocations, LANES, Place, Region, Test,
};
pub(crate) use context::KernelContext;
pub(crate) use kernel::Kernel;
pub(crate) use meter::{CallReading, Meter};
pub(crate) use operation::{Conversion, Function, Op};

//! Machine code for a kernel, on AVX2 or AVX-512.
//!
//! `unrolling` sizes a loop's iterations, `iteration` spells one out vector by vector, `registers` allocates
//! its registers, `function` puts the loops and their guards together, `assembler` encodes them, and
//! `executable` maps and calls the result. `self_test` tries all that against the interpreter before any of it
//! is trusted.

mod abi;
mod assembler;
mod executable;
mod function;
mod iteration;
mod registers;
mod self_test;
mod unrolling;
mod width;

pub(super) use self::executable::MachineCode;
use super::code::Region;
use super::context::KernelContext;

/// The code for rows of this many lanes. `None` when there is no work, the backend has no machine code, or the
/// system forbids running it.
pub(super) fn machine_code(regions: &[Region], context: &KernelContext, lanes: usize) -> Option<MachineCode> {
    (context.backend.machine_code && !regions.is_empty() && self_test::passes(context.backend.path))
        .then(|| MachineCode::compile(regions, context, lanes))?
}

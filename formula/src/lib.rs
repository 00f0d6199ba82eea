//! The product language: product text in, a checked [`Program`] out.

pub mod program;

pub use program::Program;

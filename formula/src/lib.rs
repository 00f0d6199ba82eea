//! The product language: product text in, a checked [`Program`] out.

mod error;
pub mod library;
mod product;
pub mod operations;
pub mod program;
mod settings;
mod source;

pub use error::{Diagnostic, Errors};
pub use product::{Assumption, Product, compile};
pub use program::Program;
pub use settings::{Override, Settings};
pub use source::{Loader, Source};

//! The product language: product text in, a checked [`Program`] out.
//!
//! A [`Product`] is read and checked once (`syntax`, `includes`, `check`), then bound to each valuation's
//! [`Settings`] (`assume`, `lower`). docs/language.md describes the language.
//!
//! ```
//! let program = inforce_formula::compile(
//!     "policy amount: number
//!      assume term = 10
//!      horizon = term * steps_per_year
//!      outgo annuity at end = amount / steps_per_year",
//!     12,
//! )?;
//! assert_eq!(program.columns[0].name, "amount");
//! # Ok::<(), inforce_formula::Errors>(())
//! ```

mod assume;
mod bounds;
mod builtin;
mod check;
mod element_names;
mod error;
pub mod exchange;
mod file_kind;
mod graphs;
mod includes;
pub mod library;
mod limits;
mod lower;
pub mod market;
mod mistake;
pub mod operations;
pub mod outline;
mod precedence;
mod product;
pub mod program;
pub mod query;
mod rekey;
mod settings;
mod source;
mod stated_fault;
mod syntax;

pub use bounds::{Bounded, BoundedValues};
pub use error::{Diagnostic, Errors};
pub use file_kind::FileKind;
pub use product::{Assumption, Binding, Product, compile};
pub use program::Program;
pub use settings::{Extras, Override, Settings};
pub use source::{ReadInclude, Source};
pub use stated_fault::word_fault;

/// The earlier name of [`ReadInclude`].
#[deprecated(note = "renamed to `ReadInclude`")]
pub type Loader<'a> = ReadInclude<'a>;

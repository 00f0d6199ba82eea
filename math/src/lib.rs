//! Elementary functions that give the same bits on every processor.
//!
//! Each is built from IEEE 754 operations alone, with no data-dependent branch, so a plain loop
//! inside [`VectorPath::run`] compiles to vector code whose lanes equal the scalar results.
//! `tools/coefficients.py` derives the polynomials.
//!
//! ```
//! use inforce_math::{VectorPath, exp};
//!
//! let mut values = [0.0, -0.03, 0.05];
//! VectorPath::current().run(
//!     #[inline(always)]
//!     || {
//!         for value in &mut values {
//!             *value = exp(*value);
//!         }
//!     },
//! );
//! assert_eq!(values[0], 1.0);
//! ```

#[cfg(test)]
mod accuracy;
mod exact;
mod exponential;
mod logarithm;
mod power;
pub mod rates;
pub mod rows;
mod vector_path;
#[cfg(windows)]
mod windows;

pub use exponential::{exp, exp_m1};
pub use logarithm::{ln, ln_1p};
pub use power::{is_short_exponent, pow, short_power};
pub use rates::{growth, per_step};
pub use vector_path::{UnavailablePath, VectorPath};

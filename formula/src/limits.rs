//! Bounds on a product, far above real use, so that no text can exhaust the stack, the memory or the day.

/// The bytes in one product file.
pub(crate) const FILE_BYTES: usize = 1_000_000;
/// The files in one product.
pub(crate) const FILES: usize = 200;
/// Includes within includes.
pub(crate) const INCLUDE_DEPTH: usize = 32;
/// The characters in a name.
pub(crate) const NAME_LENGTH: usize = 100;
/// Operations within operations in one formula, counting those of the functions that it calls.
pub(crate) const FORMULA_DEPTH: usize = 200;
/// The keys of a table, the parameters of a function, and the indexes of a value.
pub(crate) const PARAMETERS: usize = 32;
/// The texts in a `one of`.
pub(crate) const CHOICES: usize = 500;
/// The bytes in a text that `&` makes.
pub(crate) const JOINED_BYTES: usize = 1000;
/// The operations in a product once its functions, ranges and lags are written out.
pub(crate) const OPERATIONS: usize = 200_000;
/// The mistakes shown in one pass; the rest are counted.
pub(crate) const MISTAKES: usize = 50;

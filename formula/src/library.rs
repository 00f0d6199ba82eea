//! The products that are built in.

use crate::Source;

/// The names of the built-in products, such as `deferred-annuity`, in alphabetical order.
pub fn names() -> Vec<&'static str> {
    Vec::new()
}

/// A built-in product and the pieces that it includes, as files to edit. The product comes first, each
/// name is a relative path, and the includes are rewritten to read the copies.
pub fn copy_out(_name: &str) -> Option<Vec<Source>> {
    None
}

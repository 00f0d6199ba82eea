//! What one program reads of another.

use std::collections::BTreeMap;

use inforce_formula::program::Origin;

use crate::Problem;

/// The quantities that one program is to hand over, by the name of their items. Those for regimes sort first,
/// and so count among the program's own.
pub type Wanted = BTreeMap<String, Want>;

#[derive(Clone)]
pub struct Want {
    /// A name or a formula.
    pub quantity: String,
    /// Where it is read.
    pub origin: Origin,
    /// Whether a fund reads it ahead.
    pub is_read_ahead: bool,
}

pub fn mistake_at(origin: &Origin, cause: String) -> Problem {
    Problem::error(&origin.file, cause).line(origin.line)
}

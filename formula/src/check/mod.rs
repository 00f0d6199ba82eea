//! What a product's text must satisfy whatever the valuation: names, order and types.

mod calls;
mod order;
mod scope;
mod types;

pub(crate) use scope::{HORIZON, Scope};

use crate::mistake::Mistakes;
use crate::syntax::Declared;

/// What checking has learnt about each definition of a [`Scope`].
#[derive(Clone, Debug)]
pub(crate) struct Checked {
    /// The definitions, each after all that it reads in the same step.
    pub order: Vec<usize>,
    /// The type of each definition.
    pub types: Vec<Declared>,
    /// For each table, the type of each key, declared or taken from its use.
    pub key_types: Vec<Vec<Declared>>,
}

/// Checks every definition. The result means nothing if there were mistakes.
pub(crate) fn check(scope: &Scope, mistakes: &mut Mistakes) -> Checked {
    types::check(scope, order::order(scope, mistakes), mistakes)
}

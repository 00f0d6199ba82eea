//! What a product's text must satisfy whatever the valuation: names, order and types.

mod calls;
mod cycle;
mod lists;
mod order;
mod scope;
mod types;

pub(crate) use cycle::{Link, report_cycles};
pub(crate) use scope::{HORIZON, Scope};

use crate::mistake::Mistakes;
use crate::syntax::Declared;

/// What checking has learnt about each definition of a [`Scope`].
#[derive(Clone, Debug)]
pub(crate) struct Checked {
    /// The definitions, each after all that it reads in the same step, but for the elements of indexed values
    /// and for delayed arguments. It comes after those too, unless they read it.
    pub order: Vec<usize>,
    /// The type of each definition.
    pub types: Vec<Declared>,
    /// For each table or indexed value, the type of each key, declared or taken from its use.
    pub key_types: Vec<Vec<Declared>>,
    /// Whether each definition is a list. Its type is then that of its entries.
    pub lists: Vec<bool>,
    /// For each function, whether each parameter is delayed: read only at other steps, through `prev` or `next`.
    pub delayed: Vec<Vec<bool>>,
}

/// Checks every definition. The result means nothing if there were mistakes.
pub(crate) fn check(scope: &Scope, mistakes: &mut Mistakes) -> Checked {
    let delayed = order::delayed_parameters(scope);
    types::check(scope, order::order(scope, &delayed, mistakes), delayed, mistakes)
}

fn count_of_indexes(count: usize) -> String {
    match count {
        0 => "no indexes".to_owned(),
        1 => "one index".to_owned(),
        _ => format!("{count} indexes"),
    }
}

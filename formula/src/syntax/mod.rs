//! Text to syntax trees.

mod bounds;
mod cursor;
mod declaration;
mod exchange;
mod expression;
mod indexes;
mod query;
mod token;
mod tree;

pub(crate) use declaration::{parse_file, parse_formula, parse_rows};
pub(crate) use token::{day_number, words};
pub(crate) use tree::*;

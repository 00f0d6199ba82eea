//! Projects a compiled product over policies and scenarios on vector code.

mod data;

pub use data::{Column, KeyColumn, Market, Policies, Projection, Table, fold_text};

//! What a kernel needs besides its rows.

use std::sync::Arc;

use super::backend::Backend;
use super::code::Area;
use crate::table::TableIndex;

#[derive(Debug)]
pub(crate) struct KernelContext {
    pub backend: Backend,
    pub steps_per_year: u32,
    pub tables: Vec<Arc<TableIndex>>,
    /// The areas whose rows hold one value for all lanes.
    pub uniform: Vec<Area>,
}

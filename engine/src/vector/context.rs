//! What a kernel needs besides its rows.

use super::backend::Backend;
use super::code::Area;
use crate::table::LinkedTable;

#[derive(Debug)]
pub(crate) struct KernelContext {
    pub backend: Backend,
    pub steps_per_year: u32,
    pub tables: Vec<LinkedTable>,
    /// The areas whose rows hold one value for all lanes.
    pub uniform: Vec<Area>,
}

impl KernelContext {
    /// Whether the lanes are one policy's scenarios. Such rows are nearly all of one length, and code is made for it.
    /// Other code takes any number of granules.
    pub fn is_across_scenarios(&self) -> bool {
        self.uniform.contains(&Area::Policies)
    }
}

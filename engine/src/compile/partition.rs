//! Divides the graph among the kernels by what each value varies with, and lays out the rows that they share.

use std::collections::{BTreeMap, HashMap};

use super::analysis::Varies;
use super::graph::{Graph, Id, ValueKind};
use super::outputs::{LaneAxis, Sum};
use crate::vector::{Area, Place};

/// One kernel's share of the graph.
pub(super) struct Partition<'a> {
    pub graph: &'a Graph,
    /// The values that it computes, ascending.
    pub values: Vec<Id>,
    /// Where the values that cross between kernels are.
    pub shared: &'a BTreeMap<Id, Place>,
    pub sums: &'a [Sum],
    pub lanes: LaneAxis,
    pub steps_per_year: u32,
    /// The areas whose rows hold one value for all of this kernel's lanes.
    pub uniform: &'a [Area],
}

impl Partition<'_> {
    pub fn is_main(&self) -> bool {
        !self.sums.is_empty()
    }
}

/// Where later kernels find a value. Those of the main kernel go nowhere.
pub(super) fn area(varies: Varies) -> Option<Area> {
    let Varies { policy, step, scenario, sweep: _ } = varies;
    match (policy, step, scenario) {
        (true, _, true) => None,
        (false, _, true) => Some(Area::Market),
        (true, true, false) => Some(Area::PolicySteps),
        (true, false, false) => Some(Area::Policies),
        (false, true, false) => Some(Area::Steps),
        (false, false, false) => Some(Area::Constants),
    }
}

pub(super) struct Partitioner<'a> {
    graph: &'a Graph,
    pub shared: BTreeMap<Id, Place>,
    pub rows: [usize; Area::COUNT],
    pub partitions: HashMap<Varies, Vec<Id>>,
}

impl<'a> Partitioner<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self { graph, shared: BTreeMap::new(), rows: [0; Area::COUNT], partitions: HashMap::new() }
    }

    /// Assigns all that the main kernel's `roots` need to a partition, and shares what crosses between them.
    pub fn visit(&mut self, roots: Vec<Id>) {
        let mut seen = vec![false; self.graph.values.len()];
        let mut pending: Vec<_> = roots.into_iter().map(|id| (id, Varies::EVERYTHING)).collect();
        while let Some((id, user)) = pending.pop() {
            let value = &self.graph[id];
            let is_given = matches!(value.kind, ValueKind::Constant(_) | ValueKind::Input(_));
            if let Some(area) = area(value.varies).filter(|_| is_given || value.varies != user) {
                self.shared.entry(id).or_insert_with(|| {
                    self.rows[area as usize] += 1;
                    Place { area, row: self.rows[area as usize] - 1 }
                });
            }
            if is_given || std::mem::replace(&mut seen[id.0], true) {
                continue;
            }
            self.partitions.entry(value.varies).or_default().push(id);
            let carried = if let ValueKind::Carry(carry) = value.kind {
                Some(&self.graph.carried[carry])
            } else {
                None
            };
            pending.extend(value.operands.iter().chain(carried).map(|&operand| (operand, value.varies)));
        }
    }
}

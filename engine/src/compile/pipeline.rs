//! Deals the graph out to kernels by what each value varies with, and lays out the rows they share.

use std::collections::{BTreeMap, HashMap};

use super::analysis::Varies;
use super::graph::{Graph, Id, Input, ValueKind};
use super::lower::Lowering;
use super::outputs::{self, ItemTerms, LaneAxis, Outputs, Sum};
use super::selection::Selection;
use super::{allocation, fast_path, guards};
use crate::model::Model;
use crate::vector::{Area, Kernel, KernelContext, Place, Version};

/// The kernels of one kind of projection, in the order that they run.
#[derive(Debug)]
pub(crate) struct Pipeline {
    pub lanes: LaneAxis,
    pub constants: Vec<f64>,
    /// Where `project` puts each input that is read.
    pub inputs: Vec<(Input, Place)>,
    /// The rows of each shared area, indexed by [`Area`]; per step for those that vary by step.
    pub rows: [usize; Area::COUNT],
    pub step: Kernel,
    pub market: Kernel,
    pub policy: Kernel,
    /// Even sweeps run forwards and odd ones backwards.
    pub sweeps: Vec<Kernel>,
    pub main: Kernel,
    /// One for each item.
    pub lines: Vec<ItemTerms>,
    /// Where the horizon is, in a pipeline for horizons.
    pub horizon: Option<Place>,
}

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

pub(crate) fn pipeline(model: &Model, outputs: &Outputs) -> Pipeline {
    let program = model.program();
    let mut lowering = Lowering::new(model);
    let (lanes, (sums, lines), horizon) = match outputs {
        Outputs::Horizon => (LaneAxis::Policies, Default::default(), Some(lowering.number(program.horizon))),
        Outputs::Items { lanes, keep } => (*lanes, outputs::sums(&mut lowering, program, *lanes, keep), None),
    };
    let graph = lowering.graph;

    let mut partitioner = Partitioner {
        graph: &graph,
        shared: BTreeMap::new(),
        rows: [0; Area::COUNT],
        partitions: HashMap::new(),
    };
    let summed = sums.iter().flat_map(|sum| {
        sum.branches
            .iter()
            .copied()
            .chain([sum.amount])
            .chain(sum.values.iter().map(|&(_, deflator)| deflator))
    });
    partitioner.visit(summed.chain(horizon).collect());
    let Partitioner { shared, mut rows, mut partitions, .. } = partitioner;
    let (totals, values) = lanes.sum_areas();
    rows[totals as usize] = sums.len();
    rows[values as usize] = sums.iter().map(|sum| sum.values.len()).sum();

    let sweep_count = partitions
        .keys()
        .filter(|varies| area(**varies) == Some(Area::PolicySteps))
        .map(|varies| varies.sweep + 1)
        .max();
    let mut kernel = |varies: Varies, uniform: &[Area]| {
        let mut values = partitions.remove(&varies).unwrap_or_default();
        values.sort_unstable();
        let sums = if varies == Varies::EVERYTHING { &sums[..] } else { &[] };
        let (backend, steps_per_year) = (model.backend, program.steps_per_year);
        let partition =
            Partition { graph: &graph, values, shared: &shared, sums, lanes, steps_per_year, uniform };
        let context = KernelContext {
            backend,
            steps_per_year,
            tables: model.tables.clone(),
            uniform: uniform.to_vec(),
        };
        Kernel::new(partition.versions(), context)
    };
    let always_uniform = [Area::Constants, Area::Steps];
    let main = match lanes {
        LaneAxis::Scenarios => {
            kernel(Varies::EVERYTHING, &[Area::Constants, Area::Steps, Area::Policies, Area::PolicySteps])
        }
        LaneAxis::Policies => kernel(Varies::EVERYTHING, &[Area::Constants, Area::Steps, Area::Market]),
    };
    let sweep = |sweep| Varies { sweep, ..Varies::POLICY.and(Varies::STEP) };

    let mut constants = vec![0.0; rows[Area::Constants as usize]];
    let mut inputs = Vec::new();
    for (&id, &place) in &shared {
        match graph[id].kind {
            ValueKind::Constant(bits) => constants[place.row] = f64::from_bits(bits),
            ValueKind::Input(input) => inputs.push((input, place)),
            _ => {}
        }
    }
    Pipeline {
        lanes,
        constants,
        inputs,
        rows,
        step: kernel(Varies::STEP, &[Area::Constants]),
        market: kernel(Varies::MARKET, &always_uniform),
        policy: kernel(Varies::POLICY, &always_uniform),
        sweeps: (0..sweep_count.unwrap_or(0)).map(|index| kernel(sweep(index), &always_uniform)).collect(),
        main,
        lines,
        horizon: horizon.map(|id| shared[&id]),
    }
}

impl Partition<'_> {
    pub fn is_main(&self) -> bool {
        !self.sums.is_empty()
    }

    /// The kernel's code. The main kernel is worth a fast path, and then needs the general version only if
    /// some steps may fail its tests.
    fn versions(&self) -> Vec<Version> {
        let Selection { list, mut state_rows } = Selection::new(self);
        let mut lists = Vec::from_iter(self.is_main().then(|| fast_path::specialise(&list, self)));
        if lists.iter().all(|(_, when)| !when.is_empty()) {
            lists.push((list, Vec::new()));
        }
        let version = |(mut instructions, when): (Vec<_>, _)| {
            guards::infer(&mut instructions, self.uniform);
            Version { when, regions: allocation::regions(&instructions, &mut state_rows) }
        };
        lists.into_iter().map(version).collect()
    }
}

/// Where later kernels find a value. Those of the main kernel go nowhere.
fn area(varies: Varies) -> Option<Area> {
    match (varies.policy, varies.step, varies.scenario) {
        (true, _, true) => None,
        (false, _, true) => Some(Area::Market),
        (true, true, false) => Some(Area::PolicySteps),
        (true, false, false) => Some(Area::Policies),
        (false, true, false) => Some(Area::Steps),
        (false, false, false) => Some(Area::Constants),
    }
}

struct Partitioner<'a> {
    graph: &'a Graph,
    shared: BTreeMap<Id, Place>,
    rows: [usize; Area::COUNT],
    partitions: HashMap<Varies, Vec<Id>>,
}

impl Partitioner<'_> {
    /// Assigns all that the main kernel's `roots` need to a partition, and shares what crosses between them.
    fn visit(&mut self, roots: Vec<Id>) {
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

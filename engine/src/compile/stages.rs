//! Deals the graph out to kernels by what each value varies with, and lays out the rows they share.

use std::collections::{BTreeMap, HashMap};

use super::analysis::Varies;
use super::graph::{Graph, Id, Input, Kind};
use super::jobs::Jobs;
use super::lower::Lowering;
use super::outputs::{self, Lanes, Line, Outputs, Sum};
use super::{guards, placement, usual};
use crate::model::Model;
use crate::vector::{Area, Context, Kernel, Place, Version};

/// The kernels of one kind of projection, in the order that they run.
#[derive(Debug)]
pub(crate) struct Pipeline {
    pub lanes: Lanes,
    pub constants: Vec<f64>,
    /// Where the driver puts each input that is read.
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
    pub lines: Vec<Line>,
    /// Where the horizon is, in a pipeline for horizons.
    pub horizon: Option<Place>,
}

/// One kernel's share of the graph.
pub(super) struct Stage<'a> {
    pub graph: &'a Graph,
    /// The values that it computes, ascending.
    pub values: Vec<Id>,
    /// Where the values that cross between kernels are.
    pub shared: &'a BTreeMap<Id, Place>,
    pub sums: &'a [Sum],
    pub lanes: Lanes,
    pub steps_per_year: u32,
    /// The areas whose rows hold one value for all of this kernel's lanes.
    pub uniform: &'a [Area],
}

pub(crate) fn pipeline(model: &Model, outputs: &Outputs) -> Pipeline {
    let program = model.program();
    let mut lowering = Lowering::new(model);
    let (lanes, (sums, lines), horizon) = match outputs {
        Outputs::Horizon => (Lanes::Policies, Default::default(), Some(lowering.number(program.horizon))),
        Outputs::Items { lanes, keep } => (*lanes, outputs::sums(&mut lowering, program, *lanes, keep), None),
    };
    let graph = lowering.graph;

    let mut layout =
        Layout { graph: &graph, shared: BTreeMap::new(), rows: [0; Area::COUNT], stages: HashMap::new() };
    let summed = sums.iter().flat_map(|sum| {
        sum.branches
            .iter()
            .copied()
            .chain([sum.amount])
            .chain(sum.values.iter().map(|&(_, deflator)| deflator))
    });
    layout.visit(summed.chain(horizon).collect());
    let Layout { shared, mut rows, mut stages, .. } = layout;
    let (totals, values) = lanes.sum_areas();
    rows[totals as usize] = sums.len();
    rows[values as usize] = sums.iter().map(|sum| sum.values.len()).sum();

    let sweep_count = stages
        .keys()
        .filter(|varies| area(**varies) == Some(Area::PolicySteps))
        .map(|varies| varies.sweep + 1)
        .max();
    let mut kernel = |varies: Varies, uniform: &[Area]| {
        let mut values = stages.remove(&varies).unwrap_or_default();
        values.sort_unstable();
        let sums = if varies == Varies::EVERYTHING { &sums[..] } else { &[] };
        let (backend, steps_per_year) = (model.backend, program.steps_per_year);
        let stage = Stage { graph: &graph, values, shared: &shared, sums, lanes, steps_per_year, uniform };
        let context =
            Context { backend, steps_per_year, tables: model.tables.clone(), uniform: uniform.to_vec() };
        Kernel::new(stage.versions(), context)
    };
    let usual = [Area::Constants, Area::Steps];
    let main = match lanes {
        Lanes::Scenarios => {
            kernel(Varies::EVERYTHING, &[Area::Constants, Area::Steps, Area::Policies, Area::PolicySteps])
        }
        Lanes::Policies => kernel(Varies::EVERYTHING, &[Area::Constants, Area::Steps, Area::Market]),
    };
    let sweep = |sweep| Varies { sweep, ..Varies::POLICY.and(Varies::STEP) };

    let mut constants = vec![0.0; rows[Area::Constants as usize]];
    let mut inputs = Vec::new();
    for (&id, &place) in &shared {
        match graph[id].kind {
            Kind::Constant(bits) => constants[place.row] = f64::from_bits(bits),
            Kind::Input(input) => inputs.push((input, place)),
            _ => {}
        }
    }
    Pipeline {
        lanes,
        constants,
        inputs,
        rows,
        step: kernel(Varies::STEP, &[Area::Constants]),
        market: kernel(Varies::MARKET, &usual),
        policy: kernel(Varies::POLICY, &usual),
        sweeps: (0..sweep_count.unwrap_or(0)).map(|index| kernel(sweep(index), &usual)).collect(),
        main,
        lines,
        horizon: horizon.map(|id| shared[&id]),
    }
}

impl Stage<'_> {
    pub fn is_main(&self) -> bool {
        !self.sums.is_empty()
    }

    /// The kernel's code. The main kernel is worth a version for the usual step, and then needs the general one
    /// only if some steps are not usual.
    fn versions(&self) -> Vec<Version> {
        let Jobs { list, mut own_rows } = Jobs::new(self);
        let mut lists = Vec::from_iter(self.is_main().then(|| usual::simplified(&list, self)));
        if lists.iter().all(|(_, when)| !when.is_empty()) {
            lists.push((list, Vec::new()));
        }
        let version = |(mut jobs, when): (Vec<_>, _)| {
            guards::infer(&mut jobs, self.uniform);
            Version { when, segments: placement::segments(&jobs, &mut own_rows) }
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

struct Layout<'a> {
    graph: &'a Graph,
    shared: BTreeMap<Id, Place>,
    rows: [usize; Area::COUNT],
    stages: HashMap<Varies, Vec<Id>>,
}

impl Layout<'_> {
    /// Assigns all that the main kernel's `roots` need to a stage, and shares what crosses between stages.
    fn visit(&mut self, roots: Vec<Id>) {
        let mut seen = vec![false; self.graph.values.len()];
        let mut pending: Vec<_> = roots.into_iter().map(|id| (id, Varies::EVERYTHING)).collect();
        while let Some((id, user)) = pending.pop() {
            let value = &self.graph[id];
            let is_given = matches!(value.kind, Kind::Constant(_) | Kind::Input(_));
            if let Some(area) = area(value.varies).filter(|_| is_given || value.varies != user) {
                self.shared.entry(id).or_insert_with(|| {
                    self.rows[area as usize] += 1;
                    Place { area, row: self.rows[area as usize] - 1 }
                });
            }
            if is_given || std::mem::replace(&mut seen[id.0], true) {
                continue;
            }
            self.stages.entry(value.varies).or_default().push(id);
            let carried =
                if let Kind::Carry(carry) = value.kind { Some(&self.graph.carried[carry]) } else { None };
            pending.extend(value.operands.iter().chain(carried).map(|&operand| (operand, value.varies)));
        }
    }
}

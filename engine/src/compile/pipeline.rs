//! Runs the compiler's passes, and holds the kernels that they make.

use super::analysis::{Analysis, Varies};
use super::graph::{Input, ValueKind};
use super::lower::Lowering;
use super::outputs::{self, ItemTerms, LaneAxis, Outputs};
use super::partition::{Partition, Partitioner, area};
use super::selection::Selection;
use super::{allocation, fast_path, guards};
use crate::linked::LinkedProgram;
use crate::vector::{Area, Backend, Kernel, KernelContext, Place, Version};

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

impl Pipeline {
    /// Every kernel.
    pub fn kernels(&self) -> impl Iterator<Item = &Kernel> {
        let Self {
            step,
            market,
            policy,
            sweeps,
            main,
            lanes: _,
            constants: _,
            inputs: _,
            rows: _,
            lines: _,
            horizon: _,
        } = self;
        [step, market, policy, main].into_iter().chain(sweeps)
    }
}

pub(crate) fn pipeline(
    linked: &LinkedProgram,
    analysis: &Analysis,
    backend: Backend,
    outputs: &Outputs,
) -> Pipeline {
    let program = &*linked.program;
    let mut lowering = Lowering::new(linked, analysis);
    let (lanes, (sums, lines), horizon) = match outputs {
        Outputs::Horizon => (LaneAxis::Policies, Default::default(), Some(lowering.number(program.horizon))),
        Outputs::Items { lanes, keep } => (*lanes, outputs::sums(&mut lowering, program, *lanes, keep), None),
    };
    let graph = lowering.graph;

    let mut partitioner = Partitioner::new(&graph);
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
        let steps_per_year = program.steps_per_year;
        let partition =
            Partition { graph: &graph, values, shared: &shared, sums, lanes, steps_per_year, uniform };
        let context = KernelContext {
            backend,
            steps_per_year,
            tables: linked.tables.clone(),
            uniform: uniform.to_vec(),
        };
        Kernel::new(versions(&partition), context)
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
    let pipeline = Pipeline {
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
    };
    assert!(partitions.is_empty(), "no kernel computes the values that vary as {:?}", partitions.keys());
    pipeline
}

/// The kernel's code. The main kernel is worth a fast path, and then needs the general version only if
/// some steps may fail its tests.
fn versions(partition: &Partition) -> Vec<Version> {
    let Selection { list, mut state_rows } = Selection::new(partition);
    let mut lists = Vec::from_iter(partition.is_main().then(|| fast_path::specialise(&list, partition)));
    if lists.iter().all(|(_, when)| !when.is_empty()) {
        lists.push((list, Vec::new()));
    }
    let version = |(mut instructions, when): (Vec<_>, _)| {
        guards::infer(&mut instructions, partition.uniform);
        Version { when, regions: allocation::regions(&instructions, &mut state_rows) }
    };
    lists.into_iter().map(version).collect()
}

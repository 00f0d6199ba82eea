//! Runs the compiler's passes, and holds the kernels that they make.

use super::analysis::Analysis;
use super::axis::LaneAxis;
use super::branches::{self, Gates};
use super::graph::{Input, ValueKind};
use super::lower::Lowering;
use super::outputs::{self, ItemTerms, Outputs};
use super::partition::{self, Division, Partition, Stage};
use super::versions::Versions;
use crate::linked::LinkedProgram;
use crate::vector::{ALL_ONES, Area, Backend, KernelContext, Place};

/// The kernels of one kind of projection, in the order that they run.
#[derive(Debug)]
pub(crate) struct Pipeline {
    pub lanes: LaneAxis,
    pub constants: Vec<f64>,
    /// Where `project` puts each input that is read.
    pub inputs: Vec<(Input, Place)>,
    /// The rows of each shared area, indexed by [`Area`]; per step for those that vary by step.
    pub rows: [usize; Area::COUNT],
    pub step: Versions,
    pub market: Versions,
    pub policy: Versions,
    /// Even sweeps run forwards and odd ones backwards. The last runs forwards, in step with the main kernel.
    pub sweeps: Vec<Versions>,
    pub main: Versions,
    /// One for each item.
    pub lines: Vec<ItemTerms>,
    /// Where the result is, in a pipeline for one value of each policy.
    pub of_policy: Option<Place>,
}

impl Pipeline {
    /// Every kernel.
    pub fn kernels(&self) -> impl Iterator<Item = &Versions> {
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
            of_policy: _,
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
    let lanes = if let Outputs::Items { lanes, .. } = outputs { *lanes } else { LaneAxis::Policies };
    let mut lowering = Lowering::new(linked, analysis, lanes);
    let amounts: Vec<_> = program.items.iter().map(|item| lowering.number(item.node)).collect();
    let ((sums, lines), of_policy) = match outputs {
        Outputs::Horizon => (Default::default(), Some(lowering.number(program.horizon))),
        Outputs::Options => (Default::default(), Some(branches::options(&mut lowering.graph, &amounts))),
        Outputs::Phases => {
            let phase = branches::phase(&mut lowering.graph, &amounts);
            (outputs::discounted(&mut lowering.graph, phase), None)
        }
        Outputs::Items { keep, .. } => (outputs::sums(&mut lowering, program, lanes, keep), None),
    };
    let mut graph = lowering.graph;

    let summed = sums.iter().flat_map(|sum| {
        sum.branches
            .iter()
            .copied()
            .chain([sum.amount])
            .chain(sum.values.iter().map(|&(_, deflator)| deflator))
    });
    // A version may come to need either mask.
    let masks = [0.0, ALL_ONES].map(|mask| graph.constant(mask));
    let mut roots: Vec<_> = summed.chain(of_policy).chain(masks).collect();
    let gates = if lanes == LaneAxis::Policies { Gates::new(&mut graph, &roots) } else { Gates::default() };
    roots.extend(gates.masks.first());
    let Division { shared, mut rows, mut values, last_sweep } =
        partition::divide(&graph, &roots, &gates.masks, lanes);
    let (totals, present_values) = lanes.sum_areas();
    rows[totals as usize] = sums.len();
    rows[present_values as usize] = sums.iter().map(|sum| sum.values.len()).sum();

    let mut constants = vec![0.0; rows[Area::Constants as usize]];
    let mut inputs = Vec::new();
    for (&id, &place) in &shared {
        match graph[id].kind {
            ValueKind::Constant(bits) => constants[place.row] = f64::from_bits(bits),
            ValueKind::Input(input) => inputs.push((input, place)),
            _ => {}
        }
    }

    let mut kernel = |stage: Stage| {
        let uniform: &[Area] = match (stage, lanes) {
            (Stage::Step, _) => &[Area::Constants],
            (Stage::Market | Stage::Policy | Stage::Sweep(_), _) => &[Area::Constants, Area::Steps],
            (Stage::Main, LaneAxis::Scenarios) => {
                &[Area::Constants, Area::Steps, Area::Policies, Area::PolicySteps, Area::History]
            }
            (Stage::Main, LaneAxis::Policies) => &[Area::Constants, Area::Steps, Area::Market],
        };
        let (values, steps_per_year) = (values.remove(&stage).unwrap_or_default(), program.steps_per_year);
        let (sums, gates) = if stage == Stage::Main { (&sums[..], Some(&gates)) } else { Default::default() };
        let partition =
            Partition { graph: &graph, values, shared: &shared, sums, gates, lanes, steps_per_year, uniform };
        let context = KernelContext {
            backend,
            steps_per_year,
            tables: linked.tables.clone(),
            uniform: uniform.to_vec(),
        };
        Versions::new(&partition, &constants, context)
    };
    let [step, market, policy, main] =
        [Stage::Step, Stage::Market, Stage::Policy, Stage::Main].map(&mut kernel);
    let sweeps = (0..=last_sweep).map(Stage::Sweep).map(kernel).collect();
    assert!(values.is_empty(), "no kernel is compiled for {:?}", values.keys());
    let of_policy = of_policy.map(|id| shared[&id]);
    Pipeline { lanes, constants, inputs, rows, step, market, policy, sweeps, main, lines, of_policy }
}

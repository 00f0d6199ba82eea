//! Where a projection's time goes, by the node that the work is for.
//!
//! Each kernel and each call is timed. A loop's operations overlap, so its time is divided by what each is known to cost.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};

use inforce_formula::program::NodeId;

use crate::compile::{Analysis, Opcode, Stage};
use crate::project::Usage;
use crate::table::LinkedTable;
use crate::vector::{CallReading, FOLD, Function, Op};

/// What a fix-up costs, in simple operations.
const FIX_UP: usize = 400;

/// The time of one projection.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Profile {
    /// That of the whole, with loading its rows and handing over its totals.
    pub seconds: f64,
    /// That of each node that takes any.
    pub nodes: BTreeMap<NodeId, NodeTime>,
}

/// The time of one node.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct NodeTime {
    /// All of it.
    pub seconds: f64,
    /// How often it is computed.
    pub frequency: Frequency,
    /// The parts that are more than plain arithmetic.
    pub causes: BTreeMap<Cause, f64>,
}

/// What a node is computed once for each of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Frequency {
    /// Step.
    #[default]
    Step,
    /// Policy.
    Policy,
    /// Scenario and step.
    ScenarioAndStep,
    /// Policy and step.
    PolicyAndStep,
    /// Policy, scenario and step.
    Everything,
}

/// Work that is slower than plain arithmetic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    /// A division by a value that varies as often as the quotient.
    Division,
    /// A square root, or a power that has one.
    Root,
    /// `exp` or `ln`.
    Elementary,
    /// A power whose exponent is no small multiple of a half.
    Power,
    /// `per_step` or `growth`.
    Conversion,
    /// A lookup in the program's table at this index.
    Lookup(usize),
    /// One that searches the rows for each value, as its keys do not suit an array.
    Search(usize),
    /// A table that the caller computes.
    Computed(usize),
    /// Work for a look-ahead, which takes sweeps of its own over the steps.
    LookAhead,
}

pub(crate) fn divide(
    usages: &[(Stage, Vec<Usage>)],
    seconds: f64,
    analysis: &Analysis,
    tables: &[LinkedTable],
) -> Profile {
    let mut profile = Profile { seconds, nodes: BTreeMap::new() };
    let sweeps: BTreeSet<Stage> =
        usages.iter().map(|(stage, _)| *stage).filter(|stage| matches!(stage, Stage::Sweep(_))).collect();
    for (stage, usages) in usages {
        let looks_ahead = sweeps.contains(stage) && sweeps.last() != Some(stage);
        for (node, cause, seconds) in usages.iter().flat_map(|usage| shares(usage, tables)) {
            let Some(node) = node else { continue };
            let time = profile.nodes.entry(node).or_default();
            time.seconds += seconds;
            let varies = analysis.varies[node.index()];
            time.frequency = match (varies.policy, varies.step, varies.scenario) {
                (true, _, true) => Frequency::Everything,
                (true, true, false) => Frequency::PolicyAndStep,
                (false, _, true) => Frequency::ScenarioAndStep,
                (true, false, false) => Frequency::Policy,
                (false, _, false) => Frequency::Step,
            };
            if let Some(cause) = cause.or(looks_ahead.then_some(Cause::LookAhead)) {
                *time.causes.entry(cause).or_default() += seconds;
            }
        }
    }
    profile
}

/// The seconds of each of a version's instructions.
fn shares(usage: &Usage, tables: &[LinkedTable]) -> Vec<(Option<NodeId>, Option<Cause>, f64)> {
    let (calls, version) = (usage.meter.calls.borrow(), &usage.version);
    let is_conversion = |opcode| matches!(opcode, Opcode::Op(Op::MonthlyProbability | Op::MonthlyGrowth));
    let conversions = version.work.iter().flatten().filter(|(opcode, _)| is_conversion(*opcode)).count();
    let fix_ups = (FIX_UP * FOLD * usage.meter.fix_ups.iter().map(Cell::get).sum::<usize>()) as f64
        / (conversions * usage.lanes).max(1) as f64;
    let cost = |opcode: Opcode| match opcode {
        Opcode::Op(op) => op.cost() as f64 + if is_conversion(opcode) { fix_ups } else { 0.0 },
        Opcode::Call { .. } => 0.0,
    };
    let in_loops = (usage.seconds - calls.iter().map(|call| call.seconds).sum::<f64>()).max(0.0);
    let unit =
        in_loops / version.work.iter().flatten().map(|(opcode, _)| cost(*opcode)).sum::<f64>().max(1.0);
    let work = version
        .work
        .iter()
        .zip(calls.iter())
        .flat_map(|(region, call)| region.iter().map(move |work| (work, call)));
    work.map(|(&(opcode, node), call)| {
        (node, cause(opcode, call, tables), call.seconds + unit * cost(opcode))
    })
    .filter(|share| share.2 > 0.0)
    .collect()
}

fn cause(opcode: Opcode, call: &CallReading, tables: &[LinkedTable]) -> Option<Cause> {
    let function = match opcode {
        Opcode::Op(Op::Divide) => return Some(Cause::Division),
        Opcode::Op(Op::Sqrt) => return Some(Cause::Root),
        Opcode::Op(Op::Gather(table, _)) => return Some(Cause::Lookup(table)),
        Opcode::Op(op) => return op.is_slow().then_some(Cause::Conversion),
        Opcode::Call { function, .. } => function,
    };
    Some(match function {
        Function::Exp | Function::Ln => Cause::Elementary,
        Function::Power if call.is_slow => Cause::Power,
        Function::Power => Cause::Root,
        Function::PerStep | Function::Growth => Cause::Conversion,
        Function::Lookup(table) if matches!(tables[table], LinkedTable::Computed(_)) => {
            Cause::Computed(table)
        }
        Function::Lookup(table) => Cause::Search(table),
    })
}

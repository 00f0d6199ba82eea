//! Divides the graph among the kernels by what each value varies with, and lays out the rows that they share.

use std::collections::{BTreeMap, BTreeSet};

use super::analysis::Varies;
use super::axis::LaneAxis;
use super::branches::Gates;
use super::graph::{Graph, Id, ValueKind};
use super::outputs::Sum;
use crate::vector::{Area, Place};

/// The kernel that computes a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stage {
    Step,
    Market,
    Policy,
    /// Even sweeps run forwards and odd ones backwards.
    Sweep(u32),
    Main,
}

/// One kernel's share of the graph.
pub(super) struct Partition<'a> {
    pub graph: &'a Graph,
    /// The values that it computes, ascending.
    pub values: Vec<Id>,
    /// Where the values that cross between kernels are.
    pub shared: &'a BTreeMap<Id, Place>,
    pub sums: &'a [Sum],
    pub gates: Option<&'a Gates>,
    pub lanes: LaneAxis,
    pub steps_per_year: u32,
    /// The areas whose rows hold one value for all of this kernel's lanes.
    pub uniform: &'a [Area],
}

pub(super) struct Division {
    pub shared: BTreeMap<Id, Place>,
    pub rows: [usize; Area::COUNT],
    pub values: BTreeMap<Stage, Vec<Id>>,
    /// The last sweep, which runs forwards in step with the main kernel.
    pub last_sweep: u32,
}

/// Gives all that the main kernel's `roots` need to a kernel, and a row to what crosses between kernels. Where the lanes
/// are policies, the last sweep does only what the gates need, and the main kernel does the rest if a version needs it.
pub(super) fn divide(graph: &Graph, roots: &[Id], gates: &[Id], lanes: LaneAxis) -> Division {
    let is_needed = graph.needed_by(roots.iter().copied());
    let needed: Vec<Id> = (0..is_needed.len()).filter(|&id| is_needed[id]).map(Id).collect();
    let last_sweep = needed.iter().map(|&id| graph[id].varies.sweep).max().unwrap_or(0).next_multiple_of(2);
    let sweeps = latest_sweeps(graph, &needed, last_sweep);
    let is_for_gate = graph.needed_by(gates.iter().copied());
    let home = |id: Id| {
        let Varies { policy, step, scenario, sweep: _ } = graph[id].varies;
        match (policy, step, scenario) {
            (true, _, true) => (Some(Stage::Main), None),
            (true, true, false) if sweeps[id.0] < last_sweep => {
                (Some(Stage::Sweep(sweeps[id.0])), Some(Area::History))
            }
            (true, true, false) if lanes == LaneAxis::Policies && !is_for_gate[id.0] => {
                (Some(Stage::Main), None)
            }
            (true, true, false) => (Some(Stage::Sweep(last_sweep)), Some(Area::PolicySteps)),
            (false, _, true) => (Some(Stage::Market), Some(Area::Market)),
            (true, false, false) => (Some(Stage::Policy), Some(Area::Policies)),
            (false, true, false) => (Some(Stage::Step), Some(Area::Steps)),
            (false, false, false) => (None, Some(Area::Constants)),
        }
    };

    let is_given = |id: Id| matches!(graph[id].kind, ValueKind::Constant(_) | ValueKind::Input(_));
    let mut division =
        Division { shared: BTreeMap::new(), rows: [0; Area::COUNT], values: BTreeMap::new(), last_sweep };
    let by_values = needed.iter().flat_map(|&user| graph.sources(user).map(move |id| (id, home(user).0)));
    let reads = roots.iter().map(|&id| (id, Some(Stage::Main))).chain(by_values);
    let crossing: BTreeSet<_> = reads
        .filter(|&(id, user)| is_given(id) || home(id).0 != user)
        .map(|(id, _)| (is_given(id), id))
        .collect();
    for (_, id) in crossing {
        let area = home(id).1.expect("no kernel comes after the main one");
        division.shared.insert(id, Place { area, row: division.rows[area as usize] });
        division.rows[area as usize] += 1;
    }
    for &id in needed.iter().filter(|&&id| !is_given(id)) {
        division.values.entry(home(id).0.expect("operations on constants are folded")).or_default().push(id);
    }
    division
}

/// The last sweep in which each value can be computed. Only what an earlier sweep needs is then kept for every step.
fn latest_sweeps(graph: &Graph, needed: &[Id], last: u32) -> Vec<u32> {
    let mut sweeps = vec![last; graph.values.len()];
    let mut moved = last > 0;
    while std::mem::take(&mut moved) {
        for &id in needed.iter().rev().filter(|&&id| graph[id].varies.policy && !graph[id].varies.scenario) {
            // A carry's sweep must run its way.
            if matches!(graph[id].kind, ValueKind::Carry(_)) && sweeps[id.0] % 2 != graph[id].varies.sweep % 2
            {
                sweeps[id.0] -= 1;
            }
            for source in graph.sources(id) {
                moved |= sweeps[source.0] > sweeps[id.0];
                sweeps[source.0] = sweeps[source.0].min(sweeps[id.0]);
            }
        }
    }
    sweeps
}

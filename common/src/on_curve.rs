//! Fixed items: those that read no scenario, whose value on the curve has no sampling error.

use inforce_formula::Program;
use inforce_formula::market::MarketTable;
use inforce_formula::program::Node;
use serde::{Deserialize, Serialize};

use crate::JobId;

/// How a pair of jobs shares out a product's items. The stochastic one leaves the fixed items out, and the
/// deterministic one keeps them apart, so that they are projected once.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OnCurve {
    /// The deterministic job.
    pub job: JobId,
    /// For each of the program's items, whether it is fixed.
    pub fixed: Vec<bool>,
    /// Whether no item and no check reads a scenario, so that the stochastic job has nothing to project.
    pub is_all: bool,
}

impl OnCurve {
    /// For a program that has any fixed item. `job` is asked for the deterministic job only then.
    pub fn of(program: &Program, job: impl FnOnce() -> JobId) -> Option<Self> {
        let moves = moving_nodes(program);
        let fixed: Vec<_> = program.items.iter().map(|item| !moves[item.node.index()]).collect();
        let is_all = !fixed.contains(&false) && program.checks.iter().all(|check| !moves[check.node.index()]);
        fixed.contains(&true).then(|| Self { job: job(), fixed, is_all })
    }
}

/// For each node, whether it can differ between scenarios.
pub fn moving_nodes(program: &Program) -> Vec<bool> {
    let (mut readers, mut found) = (vec![Vec::new(); program.nodes.len()], Vec::new());
    let is_term =
        |table: usize| matches!(MarketTable::of(&program.tables[table]), Some(MarketTable::Term(_)));
    for (at, node) in program.nodes.iter().enumerate() {
        node.clone().operands_mut().into_iter().for_each(|operand| readers[operand.index()].push(at));
        if matches!(node, Node::Series(_)) || matches!(node, Node::Lookup { table, .. } if is_term(*table)) {
            found.push(at);
        }
    }
    let mut moves = vec![false; program.nodes.len()];
    while let Some(at) = found.pop() {
        if !std::mem::replace(&mut moves[at], true) {
            found.extend(&readers[at]);
        }
    }
    moves
}

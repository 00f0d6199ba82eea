//! Figures that are worked out for each policy before the run: its horizon, formulas in its first step, and
//! whether a condition ever holds.

use std::sync::Arc;

use inforce_common::{CHUNK_POLICIES, select_policies};
use inforce_engine::{Fault, Model, Policies, ScenarioView, Table};
use inforce_formula::Program;
use inforce_formula::program::{Binary, Item, Node, NodeId, Role, Timing};
use rayon::prelude::*;

/// Runs `work` on chunks of the policies in parallel. A fault is the first in the file.
pub fn by_chunk<T: Send>(
    policies: &Policies,
    work: impl Fn(&Policies) -> Result<T, Fault> + Sync,
) -> Result<Vec<T>, Fault> {
    if policies.count <= CHUNK_POLICIES {
        return Ok(vec![work(policies)?]);
    }
    let run = |chunk: usize| {
        let first = chunk * CHUNK_POLICIES;
        let rows = first..policies.count.min(first + CHUNK_POLICIES);
        work(&select_policies(policies, rows))
            .map_err(|fault| Fault { policy: first + fault.policy, ..fault })
    };
    let results: Vec<_> = (0..policies.count.div_ceil(CHUNK_POLICIES)).into_par_iter().map(run).collect();
    results.into_iter().collect()
}

/// What a formula's value in the first step draws on.
#[derive(Default)]
pub struct Needs {
    /// A market series.
    pub series: Option<usize>,
    /// Whether it looks ahead, as a reserve does.
    later_steps: bool,
    /// Whether it may differ in later steps.
    varies: bool,
}

pub fn needs(program: &Program, formula: NodeId) -> Needs {
    let (mut needs, mut seen, mut open) = (Needs::default(), vec![false; program.nodes.len()], vec![formula]);
    while let Some(id) = open.pop() {
        if std::mem::replace(&mut seen[id.index()], true) {
            continue;
        }
        let node = &program.nodes[id.index()];
        needs.varies |= matches!(node, Node::Step | Node::Prev { .. } | Node::Next { .. });
        match node {
            Node::Number(_) | Node::Text(_) | Node::Step | Node::Column(_) => {}
            Node::Series(series) => needs.series = Some(*series),
            Node::Next { .. } => needs.later_steps = true,
            Node::Unary(_, operand) | Node::Prev { first: operand, .. } => open.push(*operand),
            Node::Binary(_, left, right) => open.extend([left, right]),
            Node::If { condition, then, otherwise } => open.extend([condition, then, otherwise]),
            Node::Lookup { keys, .. } => open.extend(keys),
        }
    }
    needs
}

/// A model with one item, whose present value at no interest is the figure wanted of each policy.
pub struct ByPolicy {
    model: Model,
    steps: usize,
}

impl ByPolicy {
    /// A formula's value in the first step. It must read no series. `steps` is the longest horizon.
    pub fn first_step(
        program: &Program,
        tables: &[Arc<Table>],
        formula: NodeId,
        steps: usize,
    ) -> Result<Self, String> {
        let steps = needs(program, formula).later_steps.then_some(steps);
        Self::new(program, tables, formula, true, steps)
    }

    /// A number that is not zero where a condition holds in any step.
    pub fn ever(
        program: &Program,
        tables: &[Arc<Table>],
        condition: NodeId,
        steps: usize,
    ) -> Result<Self, String> {
        let steps = needs(program, condition).varies.then_some(steps);
        Self::new(program, tables, condition, false, steps)
    }

    /// Without `steps`, only the first is projected.
    fn new(
        program: &Program,
        tables: &[Arc<Table>],
        formula: NodeId,
        first_alone: bool,
        steps: Option<usize>,
    ) -> Result<Self, String> {
        let mut program = Program { earnings: None, checks: Vec::new(), ..program.clone() };
        let origin = program.origins[formula.index()].clone();
        let mut add = |node| {
            program.nodes.push(node);
            program.origins.push(origin.clone());
            NodeId(program.nodes.len() as u32 - 1)
        };
        let (zero, one, step) = (add(Node::Number(0.0)), add(Node::Number(1.0)), add(Node::Step));
        let condition = add(Node::Binary(Binary::Equal, step, zero));
        let node =
            if first_alone { add(Node::If { condition, then: formula, otherwise: zero }) } else { formula };
        program.items = vec![Item { name: origin.quantity, role: Role::Report, timing: Timing::Start, node }];
        if steps.is_none() {
            program.horizon = one;
        }
        let model = Model::new(Arc::new(program), tables).map_err(|error| error.to_string())?;
        Ok(Self { model, steps: steps.unwrap_or(1) })
    }

    /// The formula's value for each policy.
    pub fn values(&self, policies: &Policies) -> Result<Vec<f64>, Fault> {
        let (ones, zeros) = (vec![1.0; self.steps], vec![0.0; self.steps]);
        let series = vec![&zeros[..]; self.model.program().series.len()];
        let market = ScenarioView { scenarios: 1, steps: self.steps, discount: &ones, series };
        let values =
            |chunk: &Policies| Ok(self.model.project(chunk, &market, true)?.policy_values.swap_remove(0));
        Ok(by_chunk(policies, values)?.concat())
    }
}

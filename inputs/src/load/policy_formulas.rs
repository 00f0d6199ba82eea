//! Figures that are worked out for each policy before the run: its horizon, formulas in its first step, and
//! whether a condition ever holds.

use std::collections::hash_map::{Entry, HashMap};
use std::sync::Arc;

use indexmap::IndexSet;
use inforce_common::{Basis, CHUNK_POLICIES, MarketTables, model_without_market, select_policies};
use inforce_engine::{Column, Fault, Model, Policies, ScenarioView, Table};
use inforce_formula::Program;
use inforce_formula::market::MarketTable;
use inforce_formula::program::{Binary, Item, Node, NodeId, Role, Timing};
use rayon::prelude::*;

use super::extension::add_node;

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
    /// A series or a table of the market, as a product would write it.
    pub market: Option<String>,
    /// Whether it looks ahead, as a reserve does.
    later_steps: bool,
    /// Whether it may differ in later steps.
    varies: bool,
}

pub fn needs(program: &Program, formula: NodeId) -> Needs {
    drawn_on(program, formula, false)
}

/// Whether a formula reads the market in any step.
pub fn ever_reads_market(program: &Program, formula: NodeId) -> bool {
    drawn_on(program, formula, true).market.is_some()
}

fn drawn_on(program: &Program, formula: NodeId, in_any_step: bool) -> Needs {
    let (mut needs, mut seen) = (Needs::default(), vec![[false; 2]; program.nodes.len()]);
    let mut open = vec![(formula, in_any_step)];
    while let Some((id, is_later)) = open.pop() {
        if std::mem::replace(&mut seen[id.index()][usize::from(is_later)], true) {
            continue;
        }
        let mut node = program.nodes[id.index()].clone();
        let looks_ahead = matches!(node, Node::Next { .. });
        needs.later_steps |= looks_ahead;
        needs.varies |= matches!(node, Node::Step | Node::Prev { .. } | Node::Next { .. });
        match &node {
            Node::Series(series) => needs.market = Some(program.series[*series].clone()),
            Node::Lookup { table, .. } => {
                let table = MarketTable::of(&program.tables[*table]);
                needs.market = table.map(|table| table.written("...")).or(needs.market);
            }
            _ => {}
        }
        // In the first step, a `prev` reads nothing but its second operand.
        let unread = usize::from(!is_later && matches!(node, Node::Prev { .. }));
        open.extend(node.operands_mut().into_iter().skip(unread).map(|id| (*id, is_later || looks_ahead)));
    }
    needs
}

/// A model with one item, whose present value at no interest is the figure wanted of each policy.
pub struct ByPolicy {
    model: Model,
    formula: NodeId,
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
        Self::new(program, (tables, None), formula, true, steps)
    }

    /// A number that is not zero where a condition holds in any step.
    pub fn ever(
        program: &Program,
        tables: &[Arc<Table>],
        market: Option<&MarketTables>,
        condition: NodeId,
        steps: usize,
    ) -> Result<Self, String> {
        let steps = needs(program, condition).varies.then_some(steps);
        Self::new(program, (tables, market), condition, false, steps)
    }

    /// Without `steps`, only the first is projected.
    fn new(
        program: &Program,
        (tables, market): (&[Arc<Table>], Option<&MarketTables>),
        formula: NodeId,
        first_alone: bool,
        steps: Option<usize>,
    ) -> Result<Self, String> {
        let mut program = Program { earnings: None, checks: Vec::new(), ..program.clone() };
        let origin = program.origins[formula.index()].clone();
        let mut add = |node| add_node(&mut program, node, formula);
        let (zero, one, step) = (add(Node::Number(0.0)), add(Node::Number(1.0)), add(Node::Step));
        let condition = add(Node::Binary(Binary::Equal, step, zero));
        let node =
            if first_alone { add(Node::If { condition, then: formula, otherwise: zero }) } else { formula };
        program.items = vec![Item { name: origin.quantity, role: Role::Report, timing: Timing::Start, node }];
        if steps.is_none() {
            program.horizon = one;
        }
        let model = match market {
            Some(market) => market.link(&program, tables, Basis::Deterministic).map(|linked| linked.model),
            None => model_without_market(Arc::new(program), tables).map_err(Into::into),
        };
        let model = model.map_err(|error| error.to_string())?;
        Ok(Self { model, formula, steps: steps.unwrap_or(1) })
    }

    /// The formula's value for each policy.
    pub fn values(&self, policies: &Policies) -> Result<Vec<f64>, Fault> {
        Ok(self.by_chunk(policies, |_, _, values| Ok(values))?.concat())
    }

    /// The same for a formula that gives a text in the first step.
    pub fn texts(&self, policies: &Policies) -> Result<Column, Fault> {
        // Each chunk has codes of its own, and only a trace spells them out.
        let chunks = self.by_chunk(policies, |chunk, market, codes| {
            let mut texts = HashMap::new();
            for (policy, code) in codes.iter().enumerate() {
                if let Entry::Vacant(text) = texts.entry(code.to_bits()) {
                    let one = select_policies(chunk, policy..policy + 1);
                    let trace = self.model.trace(&one, 0, market, 0)?;
                    text.insert(trace.text(trace.number(self.formula, 0)?).to_owned());
                }
            }
            Ok((codes, texts))
        })?;
        let mut dictionary = IndexSet::new();
        let texts = chunks.iter().flat_map(|(codes, texts)| codes.iter().map(|code| &texts[&code.to_bits()]));
        let codes = texts.map(|text| dictionary.insert_full(text).0 as u32).collect();
        Ok(Column::Texts { dictionary: dictionary.into_iter().cloned().collect(), codes })
    }

    /// What `finish` makes of each chunk's values.
    fn by_chunk<T: Send>(
        &self,
        policies: &Policies,
        finish: impl Fn(&Policies, &ScenarioView, Vec<f64>) -> Result<T, Fault> + Sync,
    ) -> Result<Vec<T>, Fault> {
        let (ones, zeros) = (vec![1.0; self.steps], vec![0.0; self.steps]);
        let series = vec![&zeros[..]; self.model.program().series.len()];
        let market = ScenarioView { scenarios: 1, steps: self.steps, discount: &ones, series };
        by_chunk(policies, |chunk| {
            finish(chunk, &market, self.model.project(chunk, &market, true)?.policy_values.swap_remove(0))
        })
    }
}

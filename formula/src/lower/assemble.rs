//! The live part of the graph, renumbered as a [`Program`].

use std::collections::BTreeMap;

use super::Lowering;
use super::graph::operands;
use crate::check::HORIZON;
use crate::mistake::{Mistake, Mistakes};
use crate::program::{Check, Item, Node, NodeId, Quantity, Type};
use crate::source::PRELUDE;
use crate::syntax::{Declaration, Kind};
use crate::{Errors, Program};

/// Marks as seen what `roots` lead to by `edges`, and returns those that were not seen before.
pub(super) fn reach(
    roots: impl IntoIterator<Item = usize>,
    seen: &mut [bool],
    edges: impl Fn(usize) -> Vec<usize>,
) -> Vec<usize> {
    let mut waiting: Vec<_> = roots.into_iter().collect();
    let mut found = Vec::new();
    while let Some(at) = waiting.pop() {
        if !std::mem::replace(&mut seen[at], true) {
            found.push(at);
            waiting.extend(edges(at));
        }
    }
    found
}

/// New numbers for the nodes, columns, tables or series that are still read, in their old order.
struct Renumbering(BTreeMap<usize, usize>);

impl FromIterator<usize> for Renumbering {
    fn from_iter<I: IntoIterator<Item = usize>>(kept: I) -> Self {
        let mut numbers: BTreeMap<_, _> = kept.into_iter().map(|old| (old, 0)).collect();
        numbers.values_mut().enumerate().for_each(|(position, new)| *new = position);
        Self(numbers)
    }
}

impl Lowering<'_> {
    pub(super) fn assemble(self) -> Result<(Program, Vec<(NodeId, Type)>), Errors> {
        let definitions = &self.scope.definitions;
        let horizon = self.scope.value(HORIZON).expect("a checked product has a horizon");
        let is_root = |index: &usize| match definitions[*index].kind {
            Kind::Check { .. } => self.graph.as_number(self.node(*index)).is_none(),
            Kind::Item { .. } | Kind::Extra => true,
            _ => *index == horizon,
        };
        let roots: Vec<_> = (0..definitions.len()).filter(is_root).collect();
        let mut is_live = vec![false; self.graph.entries.len()];
        let reads = |at: usize| self.graph.reads(NodeId(at as u32)).into_iter().map(NodeId::index).collect();
        let mut live = reach(roots.iter().map(|root| self.node(*root).index()), &mut is_live, reads);
        live.sort_unstable();
        self.check(horizon, &live)?;

        let mut named =
            reach(roots.clone(), &mut vec![false; definitions.len()], |index| self.names_read[index].clone());
        named.sort_unstable();
        named.retain(|index| {
            let Declaration { kind, span, .. } = &definitions[*index];
            let is_kept = |node: NodeId| is_live[node.index()] || self.graph.as_value(node).is_some();
            !kind.is_callable()
                && !matches!(kind, Kind::Check { .. } | Kind::Extra)
                && span.file != PRELUDE
                && is_kept(self.node(*index))
        });
        // A constant that was folded into its users keeps a node, so that it can be shown.
        let kept: Renumbering =
            live.into_iter().chain(named.iter().map(|index| self.node(*index).index())).collect();
        let node_of = |index: usize| NodeId(kept.0[&self.node(index).index()] as u32);

        let mut program = self.nodes_and_inputs(&kept, node_of(horizon));
        program.quantities = named.iter().map(|index| self.quantity(*index, node_of(*index))).collect();
        let mut extras = Vec::new();
        for index in roots {
            let Declaration { name, kind, span, .. } = &definitions[index];
            match *kind {
                Kind::Item { role, timing, is_earnings } => {
                    program.earnings = program.earnings.or(is_earnings.then_some(program.items.len()));
                    program.items.push(Item { name: name.text.clone(), role, timing, node: node_of(index) });
                }
                Kind::Check { .. } => program.checks.push(Check {
                    node: node_of(index),
                    message: self.check_message(index).to_owned(),
                    origin: self.files.origin(*span, &name.text),
                }),
                Kind::Extra => extras.push((node_of(index), self.checked.types[index].kind)),
                _ => {}
            }
        }
        Ok((program, extras))
    }

    fn node(&self, definition: usize) -> NodeId {
        self.nodes[definition].expect("every value has been written out")
    }

    /// The right-hand side of a definition; for a column or a series, its declaration.
    fn formula(&self, index: usize) -> &str {
        let Declaration { kind, body, span, .. } = &self.scope.definitions[index];
        let body = body.as_ref().filter(|_| !matches!(kind, Kind::Column));
        self.files.text(body.map_or(*span, |body| body.span))
    }

    fn check_message(&self, index: usize) -> &str {
        match &self.scope.definitions[index].kind {
            Kind::Check { message: Some(message) } => message,
            _ => self.formula(index),
        }
    }

    fn quantity(&self, index: usize, node: NodeId) -> Quantity {
        let name = &self.scope.definitions[index].name;
        Quantity {
            name: name.text.clone(),
            kind: self.checked.types[index].kind,
            node,
            origin: self.files.origin(name.span, &name.text),
            formula: self.formula(index).to_owned(),
        }
    }

    fn check(&self, horizon: usize, live: &[usize]) -> Result<(), Errors> {
        let mut mistakes = Mistakes::default();
        live.iter().filter_map(|at| self.graph.entries[*at].gap.clone()).for_each(|gap| mistakes.push(gap));
        for (index, Declaration { kind, span, .. }) in self.scope.definitions.iter().enumerate() {
            if matches!(kind, Kind::Check { .. }) && self.graph.as_number(self.node(index)) == Some(0.0) {
                mistakes.push(Mistake::at(*span, format!("this check fails: {}", self.check_message(index))));
            }
        }
        if self.graph.entry(self.node(horizon)).varies {
            let definition = &self.scope.definitions[horizon];
            let span = definition.body.as_ref().map_or(definition.span, |body| body.span);
            let mistake = Mistake::at(
                span,
                "the horizon may depend on the policy, but not on the step or the scenario",
            );
            mistakes.push(mistake.help("use policy columns, assumptions and tables alone"));
        }
        self.check_look_ahead(live, &mut mistakes);
        mistakes.settle(self.files)
    }

    /// A program of the nodes `kept` and the inputs that they read, which reports nothing yet.
    fn nodes_and_inputs(&self, kept: &Renumbering, horizon: NodeId) -> Program {
        let entries = || kept.0.keys().map(|at| &self.graph.entries[*at]);
        let used = |index_in: fn(&Node) -> Option<usize>| -> Renumbering {
            entries().filter_map(|entry| index_in(&entry.node)).collect()
        };
        let columns = used(|node| if let Node::Column(index) = node { Some(*index) } else { None });
        let tables = used(|node| if let Node::Lookup { table, .. } = node { Some(*table) } else { None });
        let series = used(|node| if let Node::Series(index) = node { Some(*index) } else { None });
        let nodes = entries().map(|entry| {
            let mut node = entry.node.clone();
            operands(&mut node).into_iter().for_each(|id| *id = NodeId(kept.0[&id.index()] as u32));
            match &mut node {
                Node::Column(index) => *index = columns.0[index],
                Node::Lookup { table, .. } => *table = tables.0[table],
                Node::Series(index) => *index = series.0[index],
                _ => {}
            }
            node
        });
        let origins = entries().map(|entry| {
            self.files.origin(entry.site.span, &self.scope.definitions[entry.site.definition].name.text)
        });
        Program {
            steps_per_year: self.settings.steps_per_year,
            nodes: nodes.collect(),
            origins: origins.collect(),
            columns: columns.0.keys().map(|index| self.columns[index].clone()).collect(),
            tables: tables.0.keys().map(|index| self.tables[index].clone()).collect(),
            series: series.0.keys().map(|index| self.graph.series[*index].clone()).collect(),
            quantities: Vec::new(),
            items: Vec::new(),
            earnings: None,
            checks: Vec::new(),
            horizon,
        }
    }
}

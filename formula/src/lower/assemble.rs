//! The live part of the graph, renumbered as a [`Program`].

use std::collections::BTreeMap;

use super::{Lowering, Unit};
use crate::check::HORIZON;
use crate::graphs::reach;
use crate::mistake::{Mistake, Mistakes};
use crate::program::{Check, Item, Node, NodeId, Quantity, Type};
use crate::source::PRELUDE;
use crate::syntax::{Declaration, Kind};
use crate::{Binding, Errors, Program};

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
    pub(super) fn assemble(self) -> Result<Binding, Errors> {
        let mut mistakes = Mistakes::default();
        self.check_cycles(&mut mistakes);
        self.mistakes.iter().for_each(|mistake| mistakes.push(mistake.clone()));
        mistakes.settle(self.files)?;

        let units = &self.units;
        let as_written = |index: &usize| (units[*index].definition, *index);
        let horizon = self.scope.value(HORIZON).expect("a checked product has a horizon");
        let is_root = |index: &usize| {
            let constant = || self.graph.as_number(self.node(*index));
            match units[*index].declaration.kind {
                _ if units[*index].node.is_none() => false,
                Kind::Check { .. } => constant().is_none(),
                Kind::Warning { .. } | Kind::Item { is_conditional: true, .. } => constant() != Some(0.0),
                Kind::Item { .. } | Kind::Extra => true,
                _ => *index == horizon,
            }
        };
        let mut roots: Vec<_> = (0..units.len()).filter(is_root).collect();
        roots.sort_unstable_by_key(as_written);
        let timed = roots.iter().filter_map(|root| self.timed.get(root));
        let of_times = timed.flat_map(|timed| {
            timed.parts.iter().map(|(_, part)| *part).chain([timed.share, timed.is_within])
        });
        let root_nodes = roots.iter().map(|root| self.node(*root)).chain(of_times);
        let mut is_live = vec![false; self.graph.entries.len()];
        let mut live = reach(root_nodes.map(NodeId::index), &mut is_live, |at| self.reads(at));
        live.sort_unstable();
        self.check(horizon, &live)?;

        let mut named =
            reach(roots.clone(), &mut vec![false; units.len()], |index| units[index].names_read.clone());
        named.sort_unstable_by_key(as_written);
        let read = named.clone();
        let is_shown = |index: usize| {
            let Declaration { kind, span, .. } = units[index].declaration;
            !kind.is_callable() && kind.is_named() && span.file != PRELUDE
        };
        let is_kept = |node: NodeId| is_live[node.index()] || self.graph.as_value(node).is_some();
        named.retain(|index| is_shown(*index) && units[*index].node.is_some_and(is_kept));
        // A constant that was folded into its users keeps a node, so that it can be shown.
        let kept: Renumbering =
            live.into_iter().chain(named.iter().map(|index| self.node(*index).index())).collect();
        let renumbered = |node: NodeId| NodeId(kept.0[&node.index()] as u32);

        let mut program = self.nodes_and_inputs(&kept, renumbered(self.node(horizon)));
        program.quantities = named.iter().flat_map(|index| self.quantities(*index, &renumbered)).collect();
        for index in &read {
            let copy = units[*index].node.and_then(|node| self.market.copy_of(node));
            if let Some(copy) = copy.filter(|copy| is_live[copy.index()] && is_shown(*index)) {
                let own = self.quantity(*index, renumbered(copy));
                program.quantities.push(Quantity { name: format!("on_curve({})", own.name), ..own });
            }
        }
        let stand_ins = self.stand_ins_for(&program);
        let bounded = read.into_iter().flat_map(|index| self.bounded(index, &program)).collect();
        let (formulas, warnings, queries) = (Vec::new(), Vec::new(), self.queries.clone());
        let mut binding = Binding { bounded, program, formulas, warnings, stand_ins, queries };
        roots.into_iter().for_each(|root| self.add_root(root, &renumbered, &mut binding));
        Ok(binding)
    }

    fn add_root(&self, index: usize, renumbered: &dyn Fn(NodeId) -> NodeId, binding: &mut Binding) {
        let Unit { name, declaration: Declaration { kind, span, .. }, .. } = &self.units[index];
        let (program, node) = (&mut binding.program, self.node(index));
        let condition =
            |node, message| Check { node: renumbered(node), message, origin: self.files.origin(*span, name) };
        match kind {
            Kind::Item { role, timing, is_earnings, .. } => {
                program.earnings = program.earnings.or(is_earnings.then_some(program.items.len()));
                let timed = self.timed.get(&index);
                for &(timing, part) in timed.map_or(&[(*timing, node)][..], |timed| &timed.parts) {
                    program.items.push(Item {
                        name: name.clone(),
                        role: *role,
                        timing,
                        node: renumbered(part),
                    });
                }
                if let Some(timed) = timed.filter(|timed| self.graph.as_number(timed.is_within).is_none()) {
                    let message =
                        format!("{name} must fall within its step, from 0 at the start to 1 at the end");
                    program.checks.push(condition(timed.is_within, message));
                }
            }
            Kind::Check { .. } => program.checks.push(condition(node, self.check_message(index).to_owned())),
            Kind::Warning { message } => binding.warnings.push(condition(node, message.clone())),
            Kind::Extra => binding.formulas.push((renumbered(node), self.declared(index).kind)),
            _ => {}
        }
    }

    fn stand_ins_for(&self, program: &Program) -> Vec<(String, Vec<String>)> {
        let name = |index: &usize| self.units[*index].name.clone();
        let lacking = program
            .columns
            .iter()
            .filter_map(|column| self.names.get(&column.name).copied())
            .filter(|index| !self.has(*index));
        lacking
            .filter_map(|index| Some((name(&index), self.stand_ins.get(&index)?.iter().map(name).collect())))
            .collect()
    }

    pub(super) fn reads(&self, at: usize) -> Vec<usize> {
        self.graph.reads(NodeId(at as u32)).into_iter().map(NodeId::index).collect()
    }

    fn node(&self, index: usize) -> NodeId {
        self.units[index].node.expect("every value has been written out")
    }

    /// The right-hand side of a definition; for a column or a series, its declaration.
    fn formula(&self, index: usize) -> &str {
        let Unit { declaration: Declaration { kind, span, .. }, body, .. } = &self.units[index];
        let body = body.filter(|_| !matches!(kind, Kind::Column));
        self.files.text(body.map_or(*span, |body| body.span))
    }

    fn check_message(&self, index: usize) -> &str {
        match &self.scope.definitions[index].kind {
            Kind::Check { message: Some(message) } => message,
            _ => self.formula(index),
        }
    }

    fn quantity(&self, index: usize, node: NodeId) -> Quantity {
        let Unit { name, declaration, .. } = &self.units[index];
        let is_worked_out = self.stand_ins.contains_key(&index) && !self.has(index);
        Quantity {
            name: name.clone(),
            kind: match self.declared(index).kind {
                Type::Integer if is_worked_out => Type::Number,
                kind => kind,
            },
            node,
            origin: self.files.origin(declaration.name.span, name),
            formula: self.formula(index).to_owned(),
        }
    }

    /// A definition as it is shown, and then its time where that is a formula that varies.
    fn quantities(&self, index: usize, renumbered: &dyn Fn(NodeId) -> NodeId) -> Vec<Quantity> {
        let Unit { name, declaration, .. } = &self.units[index];
        let own = self.quantity(index, renumbered(self.node(index)));
        let (Some(time), Some(timed)) = (declaration.time(), self.timed.get(&index)) else {
            return vec![own];
        };
        let time = (timed.parts.len() > 1).then(|| Quantity {
            name: format!("time({name})"),
            kind: Type::Number,
            node: renumbered(timed.share),
            formula: self.files.text(time.span).to_owned(),
            origin: own.origin.clone(),
        });
        [own].into_iter().chain(time).collect()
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
        self.check_warnings(&mut mistakes);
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
            node.operands_mut().into_iter().for_each(|id| *id = NodeId(kept.0[&id.index()] as u32));
            match &mut node {
                Node::Column(index) => *index = columns.0[index],
                Node::Lookup { table, .. } => *table = tables.0[table],
                Node::Series(index) => *index = series.0[index],
                _ => {}
            }
            node
        });
        let origins =
            entries().map(|entry| self.files.origin(entry.site.span, &self.units[entry.site.unit].name));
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

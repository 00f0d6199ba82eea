//! What a product reads of the market beyond its series: yields of any term, and values on the curve.
//!
//! `on_curve(x)` is a copy of all that `x` is made from, in which each read of the scenario has become a read of
//! the certainty-equivalent path. That is the same in every scenario, so `next` may look ahead along it.

use std::collections::{BTreeSet, HashMap};

use super::graph::Graph;
use super::{Lowering, OrGap};
use crate::graphs::{reach, reversed};
use crate::market::{MarketTable, Quote, TermFunction};
use crate::mistake::Mistake;
use crate::program::{Node, NodeId};
use crate::syntax::{Expr, Kind};

/// The market's tables are numbered from here, and so come after the product's own.
const FIRST_TABLE: usize = usize::MAX / 2;

pub(super) struct Market {
    /// The step of the market, which `at_step` leaves alone.
    clock: NodeId,
    tables: Vec<MarketTable>,
    /// Each node's counterpart on the curve, which is itself if it reads no scenario.
    on_curve: HashMap<NodeId, NodeId>,
    /// The copies of a `prev` or `next` that still lack what they carry, each with its original.
    open: Vec<(NodeId, NodeId)>,
}

impl Market {
    /// For a graph that is still empty, as any node may come to read the clock.
    pub fn new(graph: &mut Graph) -> Self {
        // It passes for a series until every formula has been written out.
        let clock = graph.push(Node::Series(usize::MAX));
        Self { clock, tables: Vec::new(), on_curve: HashMap::new(), open: Vec::new() }
    }

    /// The copy that has been made of a node that reads the scenario.
    pub fn copy_of(&self, node: NodeId) -> Option<NodeId> {
        self.on_curve.get(&node).copied().filter(|copy| *copy != node)
    }
}

impl<'a> Lowering<'a> {
    /// A yield or a zero price. An opening yield of a constant term is a series.
    pub(super) fn term(&mut self, function: TermFunction, term: &'a Expr) -> OrGap<NodeId> {
        let years = self.expression(term);
        match self.graph.as_number(years) {
            Some(years) if years < 0.0 => {
                let cause =
                    format!("the term of `{}` must be 0 years or more, but this is {years}", function.name);
                Err(self.graph.gap(Mistake::at(term.span, cause)))
            }
            Some(years) if years > 0.0 && !function.closing && function.quote != Quote::ZeroPrice => {
                Ok(self.graph.series(format!("{}_{years}", function.name)))
            }
            _ => {
                let lookup = self.market_lookup(MarketTable::Term(function), Some(years));
                Ok(self.graph.node(lookup))
            }
        }
    }

    fn market_lookup(&mut self, table: MarketTable, years: Option<NodeId>) -> Node {
        let known = &mut self.market.tables;
        let position = known.iter().position(|known| *known == table).unwrap_or_else(|| {
            self.tables.insert(FIRST_TABLE + known.len(), table.declared());
            known.push(table);
            known.len() - 1
        });
        Node::Lookup {
            table: FIRST_TABLE + position,
            keys: [self.market.clock].into_iter().chain(years).collect(),
        }
    }

    /// If a node reads the scenario, the table that takes its place on the curve.
    fn counterpart(&self, node: &Node) -> Option<MarketTable> {
        match node {
            Node::Series(series) => self.graph.series.get(*series).cloned().map(MarketTable::SeriesOnCurve),
            Node::Lookup { table, .. } => match self.market.tables[table.checked_sub(FIRST_TABLE)?] {
                MarketTable::Term(function) => Some(MarketTable::TermOnCurve(function)),
                MarketTable::TermOnCurve(_) | MarketTable::SeriesOnCurve(_) => None,
            },
            _ => None,
        }
    }

    /// What a message calls a node that reads the scenario.
    pub(super) fn scenario_read(&self, at: usize) -> Option<String> {
        Some(match self.counterpart(&self.graph.entries[at].node)? {
            MarketTable::SeriesOnCurve(name) => format!("the series {name}"),
            MarketTable::Term(function) | MarketTable::TermOnCurve(function) => {
                format!("`{}`", function.name)
            }
        })
    }

    /// What takes the place of a node on the curve, if it reads the scenario.
    fn moved_to_curve(&mut self, node: &Node) -> Option<Node> {
        let years = if let Node::Lookup { keys, .. } = node { keys.get(1).copied() } else { None };
        self.counterpart(node).map(|table| self.market_lookup(table, years))
    }

    /// `root` on the curve. What each `prev` and `next` carries waits for [`Self::settle_market`].
    pub(super) fn on_curve(&mut self, root: NodeId) -> NodeId {
        let is_shift = |node: &Node| matches!(node, Node::Prev { .. } | Node::Next { .. });
        let (mut found, mut waiting) = (BTreeSet::new(), vec![root]);
        while let Some(id) = waiting.pop() {
            if !self.market.on_curve.contains_key(&id) && found.insert(id) {
                waiting.extend(&self.graph.reads(id)[usize::from(is_shift(&self.graph.entry(id).node))..]);
            }
        }
        if !self.spend(found.len()) {
            return root;
        }
        let outer = self.graph.site;
        for id in found {
            // A fault in the copy is blamed on the formula that was copied.
            self.graph.site = self.graph.entry(id).site;
            let mut node = self.graph.entry(id).node.clone();
            let copy = if let Node::Prev { first: edge, .. } | Node::Next { last: edge, .. } = node {
                let copy = self.graph.open(matches!(node, Node::Next { .. }), self.market.on_curve[&edge]);
                self.market.open.push((copy, id));
                copy
            } else {
                node.operands_mut().into_iter().for_each(|read| *read = self.market.on_curve[read]);
                let node = self.moved_to_curve(&node).unwrap_or(node);
                if node == self.graph.entry(id).node { id } else { self.graph.node(node) }
            };
            self.market.on_curve.extend([(id, copy), (copy, copy)]);
        }
        self.graph.site = outer;
        self.market.on_curve[&root]
    }

    /// Finishes the copies, once every `prev` and `next` of the product's own has what it carries.
    pub(super) fn settle_market(&mut self) {
        if !self.market.open.is_empty() {
            self.share_what_reads_no_scenario();
        }
        while let Some((copy, original)) = self.market.open.pop() {
            let carried = self.on_curve(self.graph.reads(original)[0]);
            self.graph.close(copy, carried);
        }
        if self.extras.has_no_scenarios {
            self.look_ahead_on_curve();
        }
        self.graph.entries[self.market.clock.index()].node = Node::Step;
    }

    /// Only now is it known which loops read no scenario, and so need no copy.
    fn share_what_reads_no_scenario(&mut self) {
        let all = 0..self.graph.entries.len();
        let users = reversed(&all.clone().map(|at| self.reads(at)).collect::<Vec<_>>());
        let mut is_random = vec![false; all.len()];
        reach(all.clone().filter(|at| self.scenario_read(*at).is_some()), &mut is_random, |at| {
            users[at].clone()
        });
        let certain = all.filter(|at| !is_random[*at]).map(|at| NodeId(at as u32));
        self.market.on_curve.extend(certain.map(|id| (id, id)));
    }

    /// With no scenarios the market is the curve's path, so a `next` or a warning may read it as it stands.
    fn look_ahead_on_curve(&mut self) {
        let entries = &self.graph.entries;
        let nexts = (0..entries.len()).filter(|at| matches!(entries[*at].node, Node::Next { .. }));
        let warnings = self.units.iter().filter(|unit| matches!(unit.declaration.kind, Kind::Warning { .. }));
        let roots = nexts.chain(warnings.filter_map(|unit| unit.node).map(NodeId::index));
        for at in reach(roots, &mut vec![false; entries.len()], |at| self.reads(at)) {
            if let Some(node) = self.moved_to_curve(&self.graph.entries[at].node.clone()) {
                self.graph.entries[at].node = node;
            }
        }
    }
}

//! Copies a program, with each read of the market's tables written out.
//!
//! Under Hull-White, `closing_zero_price(n)` becomes
//!
//! ```text
//! exp(-n * (level(t + 1, n) + loading(n) * closing_first_factor))
//! ```

use std::collections::HashMap;
use std::sync::Arc;

use inforce_engine::{ComputedTable, Model, ModelError, Table, TableValues};
use inforce_formula::Program;
use inforce_formula::market::{MarketTable, Quote, TermFunction};
use inforce_formula::program::{Binary, Node, NodeId, TableUse, Unary};
use inforce_scenarios::Factors;

use super::tables::TermTables;
use super::{LinkedModel, MarketRead};

pub(super) struct Expansion<'a> {
    old: &'a Program,
    new: Program,
    tables: Vec<TableValues>,
    /// The new number of each old node so far.
    numbers: Vec<NodeId>,
    /// The nodes that have been added, by their text, so that a yield and a price of one term share their rate.
    added: HashMap<String, NodeId>,
    reads: Vec<MarketRead>,
}

impl<'a> Expansion<'a> {
    pub fn new(old: &'a Program, rows: &[Arc<Table>]) -> Self {
        let mut new = Program { nodes: Vec::new(), origins: Vec::new(), ..old.clone() };
        new.tables.retain(|table| MarketTable::of(table).is_none());
        let tables = rows.iter().cloned().map(TableValues::Rows).collect();
        Self { old, new, tables, numbers: Vec::new(), added: HashMap::new(), reads: Vec::new() }
    }

    /// Copies nodes until one reads the market's tables, and gives that table with its keys.
    pub fn copy_to_next_read(&mut self) -> Option<(MarketTable, Vec<NodeId>)> {
        loop {
            let mut node = self.old.nodes.get(self.numbers.len())?.clone();
            // What a `prev` or `next` carries may come later, and waits for `finish`.
            let later = usize::from(matches!(node, Node::Prev { .. } | Node::Next { .. }));
            node.operands_mut().into_iter().skip(later).for_each(|id| *id = self.numbers[id.index()]);
            if let Node::Lookup { table, keys } = &node
                && let Some(table) = MarketTable::of(&self.old.tables[*table])
            {
                return Some((table, keys.clone()));
            }
            let copy = self.push(node);
            self.numbers.push(copy);
        }
    }

    /// Gives that read its value.
    pub fn settle(&mut self, read: MarketRead) {
        self.numbers.push(read.node);
        self.reads.push(read);
    }

    pub fn finish(self) -> Result<LinkedModel, ModelError> {
        let Self { mut new, numbers, tables, reads, .. } = self;
        let carried = new.nodes.iter_mut().filter_map(|node| match node {
            Node::Prev { of, .. } | Node::Next { of, .. } => Some(of),
            _ => None,
        });
        let roots = (new.quantities.iter_mut().map(|quantity| &mut quantity.node))
            .chain(new.items.iter_mut().map(|item| &mut item.node))
            .chain(new.checks.iter_mut().map(|check| &mut check.node));
        carried.chain(roots).chain([&mut new.horizon]).for_each(|id| *id = numbers[id.index()]);
        Ok(LinkedModel { model: Model::with_computed(Arc::new(new), &tables)?, reads })
    }

    /// A function's value at the step and the term in `keys`.
    pub fn term(&mut self, function: TermFunction, keys: &[NodeId], tables: &TermTables) -> NodeId {
        let one = self.add(Node::Number(1.0));
        let step = if function.closing { self.binary(Binary::Add, keys[0], one) } else { keys[0] };
        let years = keys[1];
        let (form, names) = tables.structure().factors(function.closing);
        let mut factors: Vec<_> = names.into_iter().map(|name| self.series(name)).collect();
        for factor in factors.iter_mut().filter(|_| form == Factors::Yields) {
            let growth = self.binary(Binary::Add, one, *factor);
            *factor = self.add(Node::Unary(Unary::Ln, growth));
        }
        let with_factors = [&[step, years], &factors[..]].concat();
        if function.quote == Quote::ParYield {
            return self.look_up(tables.par_yield(), &with_factors);
        }
        let mut rate = self.look_up(tables.level(), &[step, years]);
        if form == Factors::Linear {
            for (index, factor) in factors.into_iter().enumerate() {
                let loading = self.look_up(tables.loading(index), &[years]);
                let part = self.binary(Binary::Multiply, loading, factor);
                rate = self.binary(Binary::Add, rate, part);
            }
        } else {
            let part = self.look_up(tables.of_factors(), &with_factors);
            rate = self.binary(Binary::Add, rate, part);
        }
        if function.quote == Quote::Yield {
            let growth = self.add(Node::Unary(Unary::Exp, rate));
            return self.binary(Binary::Subtract, growth, one);
        }
        let back = self.add(Node::Unary(Unary::Negate, years));
        let log_price = self.binary(Binary::Multiply, rate, back);
        self.add(Node::Unary(Unary::Exp, log_price))
    }

    pub fn look_up(&mut self, values: Arc<dyn ComputedTable>, keys: &[NodeId]) -> NodeId {
        let is_same = |known: &TableValues| matches!(known, TableValues::Computed(known) if Arc::ptr_eq(known, &values));
        let table = self.tables.iter().position(is_same).unwrap_or_else(|| {
            self.new.tables.push(TableUse::of_numbers("(the market)".to_owned(), &vec!["key"; keys.len()]));
            self.tables.push(TableValues::Computed(values));
            self.tables.len() - 1
        });
        self.add(Node::Lookup { table, keys: keys.to_vec() })
    }

    fn series(&mut self, name: String) -> NodeId {
        let index = self.new.series.iter().position(|known| *known == name).unwrap_or_else(|| {
            self.new.series.push(name);
            self.new.series.len() - 1
        });
        self.add(Node::Series(index))
    }

    fn binary(&mut self, operation: Binary, a: NodeId, b: NodeId) -> NodeId {
        self.add(Node::Binary(operation, a, b))
    }

    fn add(&mut self, node: Node) -> NodeId {
        let text = format!("{node:?}");
        self.added.get(&text).copied().unwrap_or_else(|| {
            let id = self.push(node);
            self.added.insert(text, id);
            id
        })
    }

    /// A node from the place of the old node in hand.
    fn push(&mut self, node: Node) -> NodeId {
        self.new.nodes.push(node);
        self.new.origins.push(self.old.origins[self.numbers.len()].clone());
        NodeId(self.new.nodes.len() as u32 - 1)
    }
}

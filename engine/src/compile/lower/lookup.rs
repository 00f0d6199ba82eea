//! A table lookup as arithmetic that finds a cell, and a gather.
//!
//! Each key's part of that arithmetic is a value like any other, so a key that stays for a policy's life is resolved once
//! for the policy.

use foldhash::HashSet;
use inforce_formula::program::{Binary, Node, NodeId, Type, Unary};

use super::Lowering;
use crate::compile::analysis::Varies;
use crate::compile::graph::{Graph, Id};
use crate::linked::LinkedProgram;
use crate::table::{Dimension, LinkedTable, Part, Stretches, WHOLE};
use crate::vector::{Function, Op};

impl Lowering<'_> {
    /// A read of the table's arrays, unless it has none, a key may fall between its cells, or it is read but once
    /// for each policy. Then it is searched.
    pub(super) fn lookup(&mut self, table: usize, keys: &[NodeId]) -> Id {
        let (linked, searched) = (self.linked, self.call(Function::Lookup(table), keys));
        let LinkedTable::Rows(index) = &linked.tables[table] else { return searched };
        let Some(layout) = index.layout.as_ref().filter(|_| self.graph[searched].varies.step) else {
            return searched;
        };
        let exact = keys
            .iter()
            .zip(&layout.dimensions)
            .filter(|(_, dimension)| matches!(dimension.stretches, Stretches::Whole));
        let can_test = |node: NodeId| {
            self.analysis.varies[node.index()] == Varies::POLICY && node.index() < self.numbers.len()
        };
        let Some(tested) = whole_if(linked, exact.map(|(&key, _)| key).collect(), can_test) else {
            return searched;
        };

        let keys: Vec<Id> = keys.iter().map(|&key| self.number(key)).collect();
        let mut value = read(&mut self.graph, table, &layout.dimensions, layout.interpolated, &keys);
        for key in keys {
            let faulty = self.faulty(key, key);
            value = self.poison(value, faulty);
        }
        let mut is_between = self.graph.constant(0.0);
        for number in tested.into_iter().map(|node| self.numbers[node.index()]) {
            let floor = self.graph.op(Op::Floor, &[number]);
            let has_fraction = self.graph.op(Op::Less, &[floor, number]);
            is_between = self.graph.op(Op::Or, &[is_between, has_fraction]);
        }
        self.graph.op(Op::Select, &[is_between, searched, value])
    }
}

/// The value in a table that has this layout, at keys that have a cell. It passes on no fault of a key.
fn read(
    graph: &mut Graph,
    table: usize,
    dimensions: &[Dimension],
    interpolated: Option<usize>,
    keys: &[Id],
) -> Id {
    let mut terms = Vec::new();
    let mut origin = WHOLE;
    for (argument, (dimension, &key)) in (0..).zip(dimensions.iter().zip(keys)) {
        let (stretch, first) = match &dimension.stretches {
            Stretches::One => continue,
            Stretches::Whole => (within(graph, dimension, key), dimension.low),
            Stretches::Units => {
                let key = graph.op(Op::Floor, &[key]);
                (within(graph, dimension, key), dimension.low)
            }
            Stretches::From(starts) => {
                (bisect(graph, Op::Gather(table, Part::Starts(argument)), starts, key), 0.0)
            }
        };
        origin -= first * dimension.stride;
        terms.push((stretch, dimension.stride));
    }
    terms.sort_by_key(|(stretch, _)| graph[*stretch].varies.frequency());
    let mut cell = graph.constant(origin);
    for (stretch, stride) in terms {
        let stride = graph.constant(stride);
        cell = graph.op(Op::MultiplyAdd, &[stretch, stride, cell]);
    }

    let mut gather = |part| graph.op(Op::Gather(table, part), &[cell]);
    let Some(argument) = interpolated else { return gather(Part::Below) };
    let [below, rise, start, width] = [Part::Below, Part::Rise, Part::Start, Part::Width].map(gather);
    let distance = graph.op(Op::Subtract, &[keys[argument], start]);
    let weight = graph.op(Op::Divide, &[distance, width]);
    let risen = graph.op(Op::Multiply, &[weight, rise]);
    graph.op(Op::Add, &[below, risen])
}

fn within(graph: &mut Graph, dimension: &Dimension, key: Id) -> Id {
    let [low, high] = [dimension.low, dimension.high].map(|end| graph.constant(end));
    let key = graph.op(Op::Max, &[key, low]);
    graph.op(Op::Min, &[key, high])
}

/// The last of some ascending starts that is not above the key, or else the first, by halving.
fn bisect(graph: &mut Graph, gather: Op, starts: &[f64], key: Id) -> Id {
    let whole = graph.constant(WHOLE);
    let mut found = whole;
    for level in (0..starts.len().next_power_of_two().ilog2()).rev() {
        let distance = graph.constant(f64::from(1 << level));
        let tried = graph.op(Op::Add, &[found, distance]);
        let start =
            if found == whole { graph.constant(starts[1 << level]) } else { graph.op(gather, &[tried]) };
        let is_reached = graph.op(Op::LessOrEqual, &[start, key]);
        found = graph.op(Op::Select, &[is_reached, tried, found]);
    }
    graph.op(Op::Subtract, &[found, whole])
}

/// The nodes that must be whole numbers for `keys` to be so at every step, all of which `can_test`. `None` if there are
/// no such nodes.
fn whole_if(
    linked: &LinkedProgram,
    keys: Vec<NodeId>,
    can_test: impl Fn(NodeId) -> bool,
) -> Option<Vec<NodeId>> {
    let (mut pending, mut seen, mut tested) = (keys, HashSet::default(), Vec::new());
    while let Some(id) = pending.pop() {
        match linked.program.nodes[id.index()] {
            _ if !seen.insert(id) => {}
            Node::Number(number) if number.fract() == 0.0 => {}
            Node::Column(column) if linked.program.columns[column].kind == Type::Text => {}
            Node::Text(_)
            | Node::Step
            | Node::Unary(Unary::Floor | Unary::RoundEven, _)
            | Node::Binary(Binary::Less | Binary::LessOrEqual | Binary::Equal | Binary::NotEqual, ..) => {}
            Node::Lookup { table, .. } if matches!(&linked.tables[table], LinkedTable::Rows(index) if index.is_whole()) =>
                {}
            _ if can_test(id) => tested.push(id),
            Node::Unary(Unary::Negate | Unary::Abs, x) => pending.push(x),
            Node::Binary(
                Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Min | Binary::Max,
                a,
                b,
            )
            | Node::If { then: a, otherwise: b, .. }
            | Node::Prev { of: a, first: b }
            | Node::Next { of: a, last: b } => pending.extend([a, b]),
            _ => return None,
        }
    }
    tested.sort_unstable();
    Some(tested)
}

//! One quantity in one step: its formula, and the values that went in.

use std::collections::BTreeSet;
use std::fmt;

use inforce_common::MarketRead;
use inforce_engine::Trace;
use inforce_formula::Program;
use inforce_formula::exchange::Exchange;
use inforce_formula::market::MarketTable;
use inforce_formula::program::{Node, NodeId, Quantity, Type};
use inforce_reports::{Kind, Table, cells};
use serde_json::json;

use super::steps::shown;

pub struct Derivation<'a> {
    quantity: &'a Quantity,
    step: usize,
    result: Input,
    inputs: Vec<Input>,
}

#[derive(PartialEq)]
struct Input {
    name: String,
    shown: String,
    /// In full, where it is a number.
    number: Option<f64>,
}

/// Follows a formula's nodes down to the values that have names. Only the side of an `if` that was taken counts.
struct Walk<'a> {
    program: &'a Program,
    market_reads: &'a [MarketRead],
    trace: &'a Trace<'a>,
    quantity: &'a Quantity,
    step: usize,
    /// The names that the formula mentions.
    words: BTreeSet<&'a str>,
    seen: BTreeSet<(NodeId, usize)>,
    inputs: Vec<Input>,
}

pub fn derive<'a>(
    (program, market_reads): (&'a Program, &'a [MarketRead]),
    trace: &'a Trace<'a>,
    quantity: &'a Quantity,
    step: usize,
) -> Derivation<'a> {
    let words = quantity.formula.split(|letter: char| !letter.is_alphanumeric() && letter != '_').collect();
    let mut walk = Walk {
        program,
        market_reads,
        trace,
        quantity,
        step,
        words,
        seen: BTreeSet::new(),
        inputs: Vec::new(),
    };
    let mut open = vec![(quantity.node, step)];
    while let Some((node, at)) = open.pop() {
        open.extend(walk.visit(node, at).into_iter().rev());
    }
    // A constant is folded into the formulas that use it, and so is not met on the way.
    for other in program.quantities.iter().filter(|other| other.name != quantity.name) {
        if walk.words.contains(other.name.as_str()) && walk.is_constant(other.node) {
            walk.note(other.name.clone(), other.node, other.kind, step);
        }
    }
    Derivation {
        quantity,
        step,
        result: walk.input(quantity.name.clone(), quantity.node, quantity.kind, step),
        inputs: walk.inputs,
    }
}

impl<'a> Walk<'a> {
    /// Notes a node's value if it has a name, and gives the values that it was made from if it has none.
    fn visit(&mut self, node: NodeId, at: usize) -> Vec<(NodeId, usize)> {
        if !self.seen.insert((node, at)) || self.is_constant(node) {
            return Vec::new();
        }
        if let Some(named) = self.name_of(node, at) {
            self.note(named.name.clone(), node, named.kind, at);
            return Vec::new();
        }
        let now = |nodes: &[NodeId]| nodes.iter().map(|node| (*node, at)).collect();
        if let Some(MarketRead { table, years, .. }) = self.market_reads.iter().find(|read| read.node == node)
        {
            let term = years.map(|years| shown(self.trace, years, Type::Number, at));
            let name = match table {
                MarketTable::SeriesOnCurve(name) if Exchange::of(name).is_some() => name.clone(),
                _ => table.written(&term.unwrap_or_default()),
            };
            self.note(name, node, Type::Number, at);
            return now(years.as_slice());
        }
        match &self.program.nodes[node.index()] {
            Node::Number(_) | Node::Text(_) => {}
            Node::Step => self.note("t".into(), node, Type::Integer, at),
            Node::Column(column) => {
                let column = &self.program.columns[*column];
                self.note(column.name.clone(), node, column.kind, at);
            }
            Node::Series(series) => self.note(self.program.series[*series].clone(), node, Type::Number, at),
            Node::Lookup { table, keys } => {
                let table = &self.program.tables[*table];
                let kinds = table.keys.iter().map(|key| if key.is_text { Type::Text } else { Type::Number });
                let values: Vec<_> =
                    keys.iter().zip(kinds).map(|(key, kind)| shown(self.trace, *key, kind, at)).collect();
                self.note(format!("{}({})", table.name, values.join(", ")), node, table.kind, at);
                return now(keys);
            }
            Node::Unary(_, operand) => return now(&[*operand]),
            Node::Binary(_, left, right) => return now(&[*left, *right]),
            Node::If { condition, then, otherwise } => {
                let taken = self
                    .trace
                    .number(*condition, at)
                    .map(|holds| if holds != 0.0 { *then } else { *otherwise });
                return now(&[*condition, taken.unwrap_or(*condition)]);
            }
            Node::Prev { first, .. } if at == 0 => return now(&[*first]),
            Node::Prev { of, .. } => return vec![(*of, at - 1)],
            Node::Next { last, .. } if at + 1 == self.trace.steps() => return now(&[*last]),
            Node::Next { of, .. } => return vec![(*of, at + 1)],
        }
        Vec::new()
    }

    fn is_constant(&self, node: NodeId) -> bool {
        matches!(self.program.nodes[node.index()], Node::Number(_) | Node::Text(_))
    }

    /// Equal formulas share a node, so a name that the formula mentions is preferred.
    fn name_of(&self, node: NodeId, at: usize) -> Option<&'a Quantity> {
        let is_start = (node, at) == (self.quantity.node, self.step);
        let mut names = self.program.quantities.iter().filter(|other| other.node == node);
        let is_mentioned = |other: &&Quantity| {
            self.words.contains(other.name.as_str()) && !(is_start && other.name == self.quantity.name)
        };
        names.clone().find(is_mentioned).or_else(|| names.next().filter(|_| !is_start))
    }

    fn input(&self, name: String, node: NodeId, kind: Type, at: usize) -> Input {
        let name = if at == self.step { name } else { format!("{name} in step {}", at + 1) };
        let number = self
            .trace
            .number(node, at)
            .ok()
            .filter(|_| matches!(kind, Type::Number | Type::Integer | Type::Rate));
        Input { name, shown: shown(self.trace, node, kind, at), number }
    }

    fn note(&mut self, name: String, node: NodeId, kind: Type, at: usize) {
        let input = self.input(name, node, kind, at);
        if !self.inputs.contains(&input) {
            self.inputs.push(input);
        }
    }
}

impl Derivation<'_> {
    pub fn to_json(&self) -> serde_json::Value {
        let value = |input: &Input| input.number.map_or_else(|| json!(input.shown), |number| json!(number));
        let Quantity { name, formula, origin, .. } = self.quantity;
        let inputs: serde_json::Map<_, _> =
            self.inputs.iter().map(|input| (input.name.clone(), value(input))).collect();
        json!({
            "quantity": name, "step": self.step + 1, "formula": formula, "file": origin.file, "line": origin.line,
            "value": value(&self.result), "inputs": inputs,
        })
    }
}

impl fmt::Display for Derivation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Quantity { name, formula, origin, .. } = self.quantity;
        let indent = " ".repeat(name.chars().count());
        write!(
            f,
            "{}, line {}\n{name} = {formula}\n{indent} = {}",
            origin.file, origin.line, self.result.shown
        )?;
        let mut table = Table::new("inputs", [("from", Kind::Text), ("value", Kind::Text)]);
        self.inputs.iter().for_each(|input| table.push(cells![&input.name, &input.shown]));
        if table.is_empty() { Ok(()) } else { write!(f, "\n\n{table}") }
    }
}

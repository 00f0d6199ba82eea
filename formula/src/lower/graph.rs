//! The graph under construction. Equal nodes are made once, and constants are folded unless the answer
//! would be a fault, which is left for the engine to meet or avoid.

use std::collections::{BTreeSet, HashMap};
use std::mem::{Discriminant, discriminant};

use crate::mistake::Mistake;
use crate::program::{Binary, Node, NodeId, Unary, Value, fold_text};
use crate::source::Span;
use crate::stated_fault;

/// Whole powers up to this are multiplied out: faster than `pow`, and exact for powers of ten.
const LARGEST_MULTIPLIED_POWER: f64 = 16.0;

/// Where a node comes from.
#[derive(Clone, Copy, Debug)]
pub(super) struct Site {
    pub span: Span,
    /// The unit being computed.
    pub unit: usize,
}

pub(super) struct Entry {
    /// A column or a table is numbered as its unit, until the graph is assembled.
    pub node: Node,
    pub site: Site,
    /// Whether it may differ from step to step.
    pub varies: bool,
    /// Whether it is, or reads in the same step, a gap.
    pub lacks_value: bool,
    /// Makes this node a gap: a value that cannot be had, which is a mistake only if something needs it.
    pub gap: Option<Mistake>,
}

pub(super) struct Graph {
    pub steps_per_year: u32,
    pub entries: Vec<Entry>,
    pub series: Vec<String>,
    /// The site of the nodes made next.
    pub site: Site,
    made: HashMap<(Discriminant<Node>, u64, Vec<NodeId>), NodeId>,
    texts: HashMap<String, NodeId>,
    series_indexes: HashMap<String, usize>,
}

fn operand_ids(node: &Node) -> Vec<NodeId> {
    node.clone().operands_mut().into_iter().map(|id| *id).collect()
}

impl Graph {
    pub fn new(steps_per_year: u32, site: Site) -> Self {
        let (entries, series, made, texts, series_indexes) = Default::default();
        Self { steps_per_year, entries, series, site, made, texts, series_indexes }
    }

    pub fn entry(&self, id: NodeId) -> &Entry {
        &self.entries[id.index()]
    }

    pub fn reads(&self, id: NodeId) -> Vec<NodeId> {
        operand_ids(&self.entry(id).node)
    }

    pub fn as_number(&self, id: NodeId) -> Option<f64> {
        match self.entry(id) {
            Entry { node: Node::Number(number), gap: None, .. } => Some(*number),
            _ => None,
        }
    }

    pub fn as_value(&self, id: NodeId) -> Option<Value> {
        match &self.entry(id).node {
            Node::Text(text) => Some(Value::Text(text.clone())),
            _ => self.as_number(id).map(Value::Number),
        }
    }

    /// A node that is no other, however like it.
    pub fn push(&mut self, node: Node) -> NodeId {
        let operands = operand_ids(&node);
        let any = |flag: fn(&Entry) -> bool| operands.iter().any(|id| flag(self.entry(*id)));
        let varies = matches!(node, Node::Step | Node::Series(_) | Node::Prev { .. } | Node::Next { .. })
            || any(|entry| entry.varies);
        let lacks_value = any(|entry| entry.lacks_value);
        self.entries.push(Entry { node, site: self.site, varies, lacks_value, gap: None });
        NodeId(self.entries.len() as u32 - 1)
    }

    /// The node equal to this one, made now if there is none.
    pub fn node(&mut self, node: Node) -> NodeId {
        let detail = match &node {
            Node::Text(text) => return self.text(text),
            Node::Number(number) => number.to_bits(),
            Node::Column(index) | Node::Series(index) | Node::Lookup { table: index, .. } => *index as u64,
            Node::Unary(operation, _) => *operation as u64,
            Node::Binary(operation, ..) => *operation as u64,
            Node::Step | Node::If { .. } | Node::Prev { .. } | Node::Next { .. } => 0,
        };
        let key = (discriminant(&node), detail, operand_ids(&node));
        self.made.get(&key).copied().unwrap_or_else(|| {
            let id = self.push(node);
            self.made.insert(key, id);
            id
        })
    }

    pub fn number(&mut self, number: f64) -> NodeId {
        // Adding zero turns −0 into 0.
        self.node(Node::Number(number + 0.0))
    }

    pub fn text(&mut self, text: &str) -> NodeId {
        self.texts.get(text).copied().unwrap_or_else(|| {
            let id = self.push(Node::Text(text.to_owned()));
            self.texts.insert(text.to_owned(), id);
            id
        })
    }

    pub fn series(&mut self, name: String) -> NodeId {
        let index = *self.series_indexes.entry(name).or_insert_with_key(|name| {
            self.series.push(name.clone());
            self.series.len() - 1
        });
        self.node(Node::Series(index))
    }

    pub fn gap(&mut self, mistake: Mistake) -> NodeId {
        let id = self.push(Node::Number(0.0));
        let entry = &mut self.entries[id.index()];
        (entry.lacks_value, entry.gap) = (true, Some(mistake));
        id
    }

    /// A fault that is worded as [`stated_fault`] describes. Each is a node of its own, so that it keeps its site.
    pub fn fault(&mut self, words: &str) -> NodeId {
        let (words, zero) = (self.text(words), self.number(0.0));
        self.push(Node::Binary(Binary::Divide, words, zero))
    }

    /// The gap in the place of such a fault, where both sides of its comparison are constant.
    pub fn stated_gap(&mut self, words: &str, a: f64, b: f64) -> NodeId {
        let (cause, help) = stated_fault::filled(words, a, b);
        self.gap(help.into_iter().fold(Mistake::at(self.site.span, cause), Mistake::help))
    }

    /// A `prev` or `next` whose `of` is given later, by [`Self::close`].
    pub fn open(&mut self, looks_ahead: bool, edge: NodeId) -> NodeId {
        self.push(if looks_ahead {
            Node::Next { of: edge, last: edge }
        } else {
            Node::Prev { of: edge, first: edge }
        })
    }

    pub fn close(&mut self, shift: NodeId, value: NodeId) {
        if let Node::Prev { of, .. } | Node::Next { of, .. } = &mut self.entries[shift.index()].node {
            *of = value;
        }
    }

    pub fn unary(&mut self, operation: Unary, x: NodeId) -> NodeId {
        let folded = self.as_number(x).map(|x| operation.apply(x, self.steps_per_year));
        self.folded_or(folded, Node::Unary(operation, x))
    }

    pub fn binary(&mut self, operation: Binary, a: NodeId, b: NodeId) -> NodeId {
        let (left, right) = (self.as_number(a), self.as_number(b));
        // `x * 0` is not among these: it would hide a fault in `x`.
        match (operation, left, right) {
            (Binary::Add | Binary::Subtract, _, Some(0.0)) => return a,
            (Binary::Multiply | Binary::Divide | Binary::Power, _, Some(1.0)) => return a,
            (Binary::Add, Some(0.0), _) | (Binary::Multiply, Some(1.0), _) => return b,
            (Binary::Power, _, Some(n))
                if n.fract() == 0.0 && (2.0..=LARGEST_MULTIPLIED_POWER).contains(&n) =>
            {
                return self.multiplied_power(a, n as u32);
            }
            _ => {}
        }
        let folded = match (&self.entry(a).node, &self.entry(b).node) {
            (Node::Text(a), Node::Text(b)) => {
                Some(f64::from((fold_text(a) == fold_text(b)) == (operation == Binary::Equal)))
            }
            _ => left.zip(right).map(|(a, b)| operation.apply(a, b)),
        };
        self.folded_or(folded, Node::Binary(operation, a, b))
    }

    fn multiplied_power(&mut self, x: NodeId, exponent: u32) -> NodeId {
        if exponent == 1 {
            return x;
        }
        let half = self.multiplied_power(x, exponent / 2);
        let square = self.binary(Binary::Multiply, half, half);
        if exponent % 2 == 1 { self.binary(Binary::Multiply, square, x) } else { square }
    }

    fn folded_or(&mut self, folded: Option<f64>, node: Node) -> NodeId {
        match folded.filter(|number| number.is_finite()) {
            Some(number) => self.number(number),
            None => self.node(node),
        }
    }

    /// The nodes that `root` is made from within one step, itself included, operands first. A `prev` or `next`
    /// is among them, and what it reads is not.
    pub fn within_step(&self, root: NodeId) -> BTreeSet<NodeId> {
        let (mut found, mut waiting) = (BTreeSet::new(), vec![root]);
        while let Some(id) = waiting.pop() {
            if found.insert(id) && !matches!(self.entry(id).node, Node::Prev { .. } | Node::Next { .. }) {
                waiting.extend(self.reads(id));
            }
        }
        found
    }

    /// `root` with `step` in the place of `t`, and the number of nodes that this took.
    pub fn at_step(&mut self, root: NodeId, step: NodeId) -> (NodeId, usize) {
        let mut copies = HashMap::new();
        for id in self.within_step(root) {
            let mut node = self.entry(id).node.clone();
            match node {
                Node::Step => {
                    copies.insert(id, step);
                }
                Node::Prev { .. } | Node::Next { .. } => {}
                _ if self.reads(id).iter().any(|read| copies.contains_key(read)) => {
                    node.operands_mut()
                        .into_iter()
                        .for_each(|read| *read = copies.get(read).copied().unwrap_or(*read));
                    // A fault in the copy is blamed on the formula that was copied.
                    let outer = std::mem::replace(&mut self.site, self.entries[id.index()].site);
                    copies.insert(id, self.node(node));
                    self.site = outer;
                }
                _ => {}
            }
        }
        (copies.get(&root).copied().unwrap_or(root), copies.len())
    }

    /// A choice on a condition that is not constant.
    pub fn choice(&mut self, condition: NodeId, then: NodeId, otherwise: NodeId) -> NodeId {
        self.node(Node::If { condition, then, otherwise })
    }
}

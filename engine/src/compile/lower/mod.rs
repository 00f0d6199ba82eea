//! Rewrites a program's nodes as processor operations.
//!
//! Vector code computes both sides of a choice and cannot stop at a fault, so a fault travels as a NaN. The
//! processor's comparisons, `min` and `max` would drop a NaN, and each is followed here by the operations
//! that put it back. Some of those take an infinity for a fault too, as the language does.

mod arithmetic;
mod exclusive;
mod lookup;
mod resting;
mod unread;

use inforce_formula::program::{Binary, Node, NodeId, Unary};

use self::resting::Resting;
use super::analysis::{Analysis, Varies};
use super::axis::LaneAxis;
use super::graph::{Graph, Id, Input, ValueKind};
use crate::linked::LinkedProgram;
use crate::vector::{ALL_ONES, Function, Op};

/// A truth value as two masks.
#[derive(Clone, Copy)]
pub(super) struct Condition {
    pub holds: Id,
    pub faulty: Id,
}

pub(super) struct Lowering<'a> {
    linked: &'a LinkedProgram,
    analysis: &'a Analysis,
    pub graph: Graph,
    /// Each node of the program as a number. Unused forms are dropped later.
    numbers: Vec<Id>,
    conditions: Vec<Condition>,
    /// Each carry of a `prev` or `next` or of a node that rests, its index, and the node that it carries.
    carried: Vec<(Id, usize, NodeId)>,
    /// How many nodes and lines read each node. One that has had its slow work shared counts as read by many.
    readers: Vec<u32>,
    resting: Resting,
}

impl<'a> Lowering<'a> {
    pub fn new(linked: &'a LinkedProgram, analysis: &'a Analysis, lanes: LaneAxis) -> Self {
        let program = &*linked.program;
        let (graph, numbers, conditions, carried) = Default::default();
        let (readers, resting) = (exclusive::readers(program), Resting::new(program, analysis, lanes));
        let mut this = Self { linked, analysis, graph, numbers, conditions, carried, readers, resting };
        for (id, node) in (0..).map(NodeId).zip(&program.nodes) {
            this.graph.origin = Some(id);
            let condition = this.lower_condition(node);
            let number = match condition {
                Some(condition) => this.as_number(condition),
                None => {
                    this.share_slow_work(id);
                    let number = this.lower_number(id, node);
                    this.kept_while_resting(id, number)
                }
            };
            let condition = condition.unwrap_or_else(|| this.as_condition(number));
            this.numbers.push(number);
            this.conditions.push(condition);
        }
        let options = unread::needed_options(program, analysis);
        for (carry, index, node) in std::mem::take(&mut this.carried) {
            (this.graph.origin, this.graph.carried[index]) = (Some(node), this.numbers[node.index()]);
            if this.graph[carry].varies.sweep == 0 {
                this.stop_without(carry, index, &options[node.index()]);
            }
        }
        this.graph.origin = None;
        this
    }

    pub fn number(&self, node: NodeId) -> Id {
        self.numbers[node.index()]
    }

    pub fn condition(&self, node: NodeId) -> Condition {
        self.conditions[node.index()]
    }

    fn as_number(&mut self, condition: Condition) -> Id {
        let one = self.graph.constant(1.0);
        let number = self.graph.op(Op::And, &[condition.holds, one]);
        self.graph.op(Op::Or, &[number, condition.faulty])
    }

    fn as_condition(&mut self, number: Id) -> Condition {
        let zero = self.graph.constant(0.0);
        self.compare(Op::NotEqual, number, zero)
    }

    /// The masks of a node that is a comparison, or a choice between truth values.
    fn lower_condition(&mut self, node: &Node) -> Option<Condition> {
        match *node {
            Node::Binary(function, a, b) => {
                let op = match function {
                    Binary::Less => Op::Less,
                    Binary::LessOrEqual => Op::LessOrEqual,
                    Binary::Equal => Op::Equal,
                    Binary::NotEqual => Op::NotEqual,
                    Binary::Add
                    | Binary::Subtract
                    | Binary::Multiply
                    | Binary::Divide
                    | Binary::Power
                    | Binary::Min
                    | Binary::Max => return None,
                };
                Some(self.compare(op, self.number(a), self.number(b)))
            }
            Node::If { condition, then, otherwise } if self.is_truth(then) && self.is_truth(otherwise) => {
                let [choice, then, otherwise] = [condition, then, otherwise].map(|node| self.condition(node));
                let holds = self.select(choice.holds, then.holds, otherwise.holds);
                let side_faulty = self.select(choice.holds, then.faulty, otherwise.faulty);
                Some(Condition { holds, faulty: self.graph.op(Op::Or, &[choice.faulty, side_faulty]) })
            }
            _ => None,
        }
    }

    /// Whether a node's number is 1, 0 or a fault, so that its masks say all there is to say.
    fn is_truth(&mut self, node: NodeId) -> bool {
        self.as_number(self.condition(node)) == self.number(node)
    }

    fn lower_number(&mut self, id: NodeId, node: &Node) -> Id {
        let varies = self.analysis.varies[id.index()];
        match *node {
            Node::Number(number) => self.graph.constant(number),
            Node::Text(ref text) => self.graph.constant(self.linked.symbols.known(text)),
            Node::Step => self.graph.input(Input::Step),
            Node::Column(column) => self.graph.input(Input::Column(column)),
            Node::Series(series) => self.graph.input(Input::Series(series)),
            Node::Unary(function, x) => self.unary(function, x),
            Node::Binary(function, a, b) => self.binary(function, a, b),
            Node::If { condition, then, otherwise } => {
                self.choose(self.condition(condition), self.number(then), self.number(otherwise))
            }
            Node::Lookup { table, ref keys } => self.lookup(table, keys),
            Node::Prev { of, first } => self.carry(of, &[self.number(first)], varies),
            Node::Next { of, last } => {
                let carry = self.carry(of, &[], varies);
                let [step, horizon] = [Input::Step, Input::Horizon].map(|input| self.graph.input(input));
                let one = self.graph.constant(1.0);
                let next_step = self.graph.op(Op::Add, &[step, one]);
                let goes_on = self.graph.op(Op::Less, &[next_step, horizon]);
                self.graph.op(Op::Select, &[goes_on, carry, self.number(last)])
            }
        }
    }

    fn carry(&mut self, of: NodeId, first: &[Id], varies: Varies) -> Id {
        let (carry, index) = self.graph.carry(first, varies);
        self.carried.push((carry, index, of));
        carry
    }

    fn unary(&mut self, function: Unary, node: NodeId) -> Id {
        let x = self.number(node);
        let sign = self.graph.constant(-0.0);
        match function {
            Unary::Negate => self.graph.op(Op::Xor, &[x, sign]),
            Unary::Abs => self.graph.op(Op::AndNot, &[sign, x]),
            Unary::Floor => self.graph.op(Op::Floor, &[x]),
            Unary::RoundEven => self.graph.op(Op::RoundEven, &[x]),
            Unary::Sqrt => self.graph.op(Op::Sqrt, &[x]),
            Unary::Exp => self.call(Function::Exp, &[node]),
            Unary::Ln => self.call(Function::Ln, &[node]),
            Unary::PerStep | Unary::Growth if self.linked.program.steps_per_year == 1 => {
                self.yearly(function, x)
            }
            Unary::PerStep => self.call(Function::PerStep, &[node]),
            Unary::Growth => self.call(Function::Growth, &[node]),
        }
    }

    fn binary(&mut self, function: Binary, left: NodeId, right: NodeId) -> Id {
        let (a, b) = (self.number(left), self.number(right));
        match function {
            Binary::Add => self.graph.op(Op::Add, &[a, b]),
            Binary::Subtract => self.graph.op(Op::Subtract, &[a, b]),
            Binary::Multiply => self.graph.op(Op::Multiply, &[a, b]),
            Binary::Divide => self.divide(a, b),
            Binary::Min => self.extreme(Op::Min, a, b),
            Binary::Max => self.extreme(Op::Max, a, b),
            Binary::Power => self.power(left, right),
            Binary::Less | Binary::LessOrEqual | Binary::Equal | Binary::NotEqual => {
                unreachable!("a comparison is lowered as a condition")
            }
        }
    }

    /// `min` or `max`. The processor passes on a NaN in the second operand alone.
    fn extreme(&mut self, op: Op, a: Id, b: Id) -> Id {
        let cost_to_test = |id: Id| (self.graph[id].may_fault, self.graph[id].varies.frequency());
        let (first, second) = if cost_to_test(a) <= cost_to_test(b) { (a, b) } else { (b, a) };
        let extreme = self.graph.op(op, &[first, second]);
        let faulty = self.faulty(first, first);
        self.poison(extreme, faulty)
    }

    /// A number, with a fault in the lanes of a mask. A test that would be made as often as the number is computed
    /// becomes part of the same operation.
    fn poison(&mut self, mut x: Id, faulty: Id) -> Id {
        if self.graph[faulty].kind != ValueKind::Op(Op::Unordered) || self.graph[x].is_mask {
            return self.graph.op(Op::Or, &[x, faulty]);
        }
        let mut tested = self.graph[faulty].operands.clone();
        tested.dedup();
        for by in tested {
            let (own, whole) = (self.graph[by].varies, self.graph[by].varies.and(self.graph[x].varies));
            x = if own.frequency() == whole.frequency() {
                self.graph.op(Op::Taint, &[x, by])
            } else {
                let faulty = self.faulty(by, by);
                self.graph.op(Op::Or, &[x, faulty])
            };
        }
        x
    }

    fn compare(&mut self, op: Op, a: Id, b: Id) -> Condition {
        Condition { holds: self.graph.op(op, &[a, b]), faulty: self.faulty(a, b) }
    }

    /// A mask of the lanes where either value is a fault.
    fn faulty(&mut self, a: Id, b: Id) -> Id {
        match (self.graph[a].may_fault, self.graph[b].may_fault) {
            (false, false) => self.graph.constant(0.0),
            (true, false) => self.graph.op(Op::Unordered, &[a, a]),
            (false, true) => self.graph.op(Op::Unordered, &[b, b]),
            (true, true) => self.graph.op(Op::Unordered, &[a, b]),
        }
    }

    fn choose(&mut self, Condition { holds, faulty }: Condition, then: Id, otherwise: Id) -> Id {
        let sides = self.graph[then].varies.and(self.graph[otherwise].varies);
        if self.graph[holds].varies.frequency() >= sides.frequency() {
            let chosen = self.graph.op(Op::Select, &[holds, then, otherwise]);
            return self.poison(chosen, faulty);
        }
        // The condition may become a real branch. A fault takes one side and poisons it, which leaves the other
        // side, the idle one if there is one, with nothing to do.
        let is_idle = |id: Id| matches!(self.graph[id].kind, ValueKind::Carry(_)) || self.graph.is(id, 0.0);
        let (holds, busy, idle) =
            if is_idle(then) { (self.not(holds), otherwise, then) } else { (holds, then, otherwise) };
        let taken = self.graph.op(Op::Or, &[holds, faulty]);
        let poisoned = self.graph.op(Op::Or, &[busy, faulty]);
        self.graph.op(Op::Select, &[taken, poisoned, idle])
    }

    pub fn not(&mut self, mask: Id) -> Id {
        let ones = self.graph.constant(ALL_ONES);
        self.graph.op(Op::Xor, &[mask, ones])
    }

    /// A choice between masks.
    fn select(&mut self, mask: Id, then: Id, otherwise: Id) -> Id {
        if self.graph.is(otherwise, 0.0) {
            self.graph.op(Op::And, &[mask, then])
        } else if self.graph.is(then, ALL_ONES) {
            self.graph.op(Op::Or, &[mask, otherwise])
        } else {
            self.graph.op(Op::Select, &[mask, then, otherwise])
        }
    }

    fn call(&mut self, function: Function, arguments: &[NodeId]) -> Id {
        let steps_per_year = self.linked.program.steps_per_year;
        let operands: Vec<Id> = arguments.iter().map(|&node| self.number(node)).collect();
        if let Some(values) =
            operands.iter().map(|&id| self.graph.as_constant(id)).collect::<Option<Vec<_>>>()
        {
            return self.graph.constant(function.apply(&values, steps_per_year, &self.linked.tables));
        }
        let memoise =
            steps_per_year > 1 && arguments.iter().all(|node| self.analysis.is_stable[node.index()]);
        self.graph.add(ValueKind::Call { function, memoise }, &operands, Varies::NOTHING, true)
    }
}

//! Operators and names as nodes.

use super::{Local, Lowering, OrGap};
use crate::builtin::Variable;
use crate::limits;
use crate::mistake::Mistake;
use crate::program::{Binary, Node, NodeId, Unary, Value};
use crate::source::{PRELUDE, Span};
use crate::syntax::{Expr, Form, Operator, day_number};

impl<'a> Lowering<'a> {
    pub(super) fn expression(&mut self, expr: &'a Expr) -> NodeId {
        let outer = self.graph.site;
        // What a built-in function computes is blamed on the line that calls it.
        if expr.span.file != PRELUDE {
            self.graph.site.span = expr.span;
        }
        self.depth += 1;
        let node = if self.spend(1) { self.form(expr) } else { self.graph.number(0.0) };
        self.depth -= 1;
        self.graph.site = outer;
        node
    }

    /// Counts some operations against the limits. Returns whether work may go on.
    pub(super) fn spend(&mut self, operations: usize) -> bool {
        if self.schedule.is_dropping() {
            return false;
        }
        self.operations = self.operations.saturating_add(operations);
        if self.exceeded.is_none()
            && (self.depth > limits::FORMULA_DEPTH || self.operations > limits::OPERATIONS)
        {
            let cause = if self.depth > limits::FORMULA_DEPTH {
                format!(
                    "with its functions written out, this has more than {} operations within one another",
                    limits::FORMULA_DEPTH
                )
            } else {
                format!(
                    "with its functions, ranges and lags written out, the product has more than {} operations",
                    limits::OPERATIONS
                )
            };
            self.exceeded = Some(Mistake::at(self.graph.site.span, cause));
        }
        self.exceeded.is_none()
    }

    fn form(&mut self, expr: &'a Expr) -> NodeId {
        match &expr.form {
            Form::Number(number, _) => self.graph.number(*number),
            Form::Text(text) => self.graph.text(text),
            Form::Name(name) => self.name(name).unwrap_or_else(|gap| gap),
            Form::Negate(operand) => {
                let operand = self.expression(operand);
                self.graph.unary(Unary::Negate, operand)
            }
            Form::Not(operand) => self.choice(operand, Outcome::Truth(false), Outcome::Truth(true)),
            Form::If(parts) => {
                self.choice(&parts[0], Outcome::Written(&parts[1]), Outcome::Written(&parts[2]))
            }
            Form::Infix(operator, sides) => self.infix(*operator, sides),
            Form::Call(name, arguments) => self.call(&name.text, arguments).unwrap_or_else(|gap| gap),
            Form::Range(range) => self.range(range).unwrap_or_else(|gap| gap),
            Form::Element(name, keys) => self.element(&name.text, keys).unwrap_or_else(|gap| gap),
            Form::In(sides) => self.membership(sides).unwrap_or_else(|gap| gap),
            Form::Join(sides) => self.join(sides).unwrap_or_else(|gap| gap),
            Form::List(_) | Form::Between(_) => self.misfit(expr),
        }
    }

    pub(super) fn local(&self, name: &str) -> Option<Local> {
        self.locals.iter().rfind(|(local, _)| *local == name).map(|(_, value)| *value)
    }

    /// The value of a unit.
    pub(super) fn value(&mut self, index: usize) -> OrGap<NodeId> {
        self.require(index)?;
        Ok(self.units[index].node.expect("what is checked as a value has a node"))
    }

    fn name(&mut self, name: &str) -> OrGap<NodeId> {
        match (self.local(name), self.scope.value(name)) {
            (Some(Local::Node(node)), _) => Ok(node),
            (Some(Local::Delayed(argument)), _) => Ok(self.delayed_argument(argument)),
            (None, Some(index)) => self.value(index),
            (None, None) => Ok(self.variable(name)),
        }
    }

    fn variable(&mut self, name: &str) -> NodeId {
        match (Variable::named(name).expect("a checked name is defined"), self.settings.date) {
            (Variable::Step, _) => self.graph.node(Node::Step),
            (Variable::StepsPerYear, _) => self.graph.number(f64::from(self.settings.steps_per_year)),
            (Variable::ValuationDate, Some(date)) => self.graph.number(day_number(date)),
            (Variable::ValuationDate, None) => self.graph.gap(
                Mistake::at(
                    self.graph.site.span,
                    "the product needs the valuation date, and the valuation has none",
                )
                .help("write `date = 2024-12-31`, with your date, at the top of the valuation file"),
            ),
        }
    }

    fn choice(&mut self, condition: &'a Expr, then: Outcome<'a>, otherwise: Outcome<'a>) -> NodeId {
        let condition = self.expression(condition);
        match self.graph.as_number(condition) {
            Some(truth) => self.outcome(if truth == 0.0 { otherwise } else { then }),
            None => {
                let (then, otherwise) = (self.outcome(then), self.outcome(otherwise));
                self.graph.choice(condition, then, otherwise)
            }
        }
    }

    fn outcome(&mut self, outcome: Outcome<'a>) -> NodeId {
        match outcome {
            Outcome::Written(expr) => self.expression(expr),
            Outcome::Truth(truth) => self.graph.number(f64::from(truth)),
        }
    }

    fn infix(&mut self, operator: Operator, [left, right]: &'a [Expr; 2]) -> NodeId {
        let (operation, is_swapped) = match operator {
            Operator::And => return self.choice(left, Outcome::Written(right), Outcome::Truth(false)),
            Operator::Or => return self.choice(left, Outcome::Truth(true), Outcome::Written(right)),
            Operator::Equal => (Binary::Equal, false),
            Operator::NotEqual => (Binary::NotEqual, false),
            Operator::Less => (Binary::Less, false),
            Operator::LessOrEqual => (Binary::LessOrEqual, false),
            Operator::Greater => (Binary::Less, true),
            Operator::GreaterOrEqual => (Binary::LessOrEqual, true),
            Operator::Add => (Binary::Add, false),
            Operator::Subtract => (Binary::Subtract, false),
            Operator::Multiply => (Binary::Multiply, false),
            Operator::Divide | Operator::Div | Operator::Mod => (Binary::Divide, false),
            Operator::Power => (Binary::Power, false),
        };
        let (a, b) = (self.expression(left), self.expression(right));
        let graph = &mut self.graph;
        let result = if is_swapped { graph.binary(operation, b, a) } else { graph.binary(operation, a, b) };
        match operator {
            Operator::Div => graph.unary(Unary::Floor, result),
            Operator::Mod => {
                let quotient = graph.unary(Unary::Floor, result);
                let whole_part = graph.binary(Binary::Multiply, b, quotient);
                graph.binary(Binary::Subtract, a, whole_part)
            }
            _ => result,
        }
    }

    /// The value of something that must be known before any policy is read.
    pub(super) fn constant(&mut self, expr: &'a Expr, what: &str) -> OrGap<Value> {
        let node = self.expression(expr);
        self.as_constant(node, expr.span, what)
    }

    pub(super) fn as_constant(&mut self, node: NodeId, span: Span, what: &str) -> OrGap<Value> {
        match self.graph.as_value(node) {
            Some(value) => Ok(value),
            None if self.graph.entry(node).lacks_value => Err(node),
            None => Err(self.graph.gap(
                Mistake::at(span, format!("{what} must be a finite constant"))
                    .help("it may use assumptions, but no policy column, table, series or step"),
            )),
        }
    }

    /// A constant number that passes `test`, which `rule` puts in words.
    pub(super) fn number(
        &mut self,
        expr: &'a Expr,
        what: &str,
        rule: &str,
        test: fn(f64) -> bool,
    ) -> OrGap<f64> {
        let found = match self.constant(expr, what)? {
            Value::Number(number) if test(number) => return Ok(number),
            Value::Number(number) => number.to_string(),
            Value::Text(text) => text,
        };
        Err(self.graph.gap(Mistake::at(expr.span, format!("{what} must be {rule}, but this is {found}"))))
    }

    pub(super) fn whole_number(&mut self, expr: &'a Expr, what: &str) -> OrGap<f64> {
        self.number(expr, what, "a whole number", |number| number.fract() == 0.0)
    }
}

/// One outcome of a choice.
#[derive(Clone, Copy)]
enum Outcome<'a> {
    Written(&'a Expr),
    Truth(bool),
}

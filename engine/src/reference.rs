//! The reference evaluator: one policy, one scenario, one value at a time.
//!
//! It shares no analysis with the vector code. It sweeps the steps forwards and backwards, filling in each
//! value whose operands are known, and remembers where every fault began.

use inforce_formula::program::{Binary, Node, NodeId, Program, Quantity, Type, Unary, Value};

use crate::data::{Policies, ScenarioView};
use crate::error::Fault;
use crate::linked::LinkedProgram;
use crate::symbols::Symbols;

/// Every value of one policy on one scenario.
#[derive(Debug)]
pub struct Trace<'a> {
    linked: &'a LinkedProgram,
    symbols: Symbols,
    policy: usize,
    /// `None` while only the horizon is being worked out.
    scenario: Option<usize>,
    steps: usize,
    values: Vec<Option<Traced>>,
}

#[derive(Clone, Copy, Debug)]
struct Traced {
    value: f64,
    /// For a value that is not finite, the node and step where that began.
    began: (NodeId, u32),
}

impl<'a> Trace<'a> {
    /// Evaluates `steps` steps. Without a market, every series is a fault.
    pub(crate) fn new(
        linked: &'a LinkedProgram,
        policies: &Policies,
        policy: usize,
        market: Option<(&ScenarioView, usize)>,
        steps: usize,
    ) -> Self {
        let mut symbols = linked.symbols.clone();
        let columns: Vec<f64> =
            policies.columns.iter().map(|column| symbols.encode(column)[policy]).collect();
        let nodes = linked.program.nodes.len();
        let scenario = market.map(|(_, scenario)| scenario);
        let mut trace = Self { linked, symbols, policy, scenario, steps, values: vec![None; steps * nodes] };

        let mut unknown = trace.values.len();
        for forwards in [true, false].into_iter().cycle() {
            let before = unknown;
            for step in (0..steps).map(|count| if forwards { count } else { steps - 1 - count }) {
                for node in 0..nodes {
                    if trace.values[step * nodes + node].is_none() {
                        let traced = trace.evaluate(NodeId(node as u32), step, &columns, market);
                        unknown -= usize::from(traced.is_some());
                        trace.values[step * nodes + node] = traced;
                    }
                }
            }
            if unknown == 0 || unknown == before {
                break;
            }
        }
        trace
    }

    /// The policy's horizon.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// A node's value at a step, counted from 0.
    ///
    /// # Errors
    /// The [`Fault`] that the value holds. A fault that reaches no item or check does not stop a run.
    pub fn number(&self, node: NodeId, step: usize) -> Result<f64, Fault> {
        match self.traced(node, step) {
            Some(traced) if traced.value.is_finite() => Ok(traced.value),
            Some(Traced { began: (node, step), .. }) => Err(self.explain(node, step as usize)),
            None => Err(self.fault_at(node, step, "the step is past the policy's horizon".to_owned(), None)),
        }
    }

    /// A named quantity's value at a step, with a text spelt out.
    ///
    /// # Errors
    /// As [`Self::number`].
    pub fn value(&self, quantity: &Quantity, step: usize) -> Result<Value, Fault> {
        let number = self.number(quantity.node, step)?;
        Ok(if quantity.kind == Type::Text {
            Value::Text(self.text(number).to_owned())
        } else {
            Value::Number(number)
        })
    }

    /// The text that a node's [`Self::number`] stands for.
    pub fn text(&self, code: f64) -> &str {
        self.symbols.text(code)
    }

    /// The earliest fault that would stop a run.
    pub fn first_fault(&self) -> Option<Fault> {
        let of_items = |step| self.program().items.iter().find_map(|item| self.number(item.node, step).err());
        (0..self.steps).find_map(|step| self.failed_check(step).or_else(|| of_items(step)))
    }

    /// The first check that fails in a step, or that has a fault there.
    pub fn failed_check(&self, step: usize) -> Option<Fault> {
        self.program().checks.iter().find_map(|check| match self.number(check.node, step) {
            Ok(0.0) => {
                let cause = format!("the check failed: {}", check.message);
                Some(Fault { origin: check.origin.clone(), ..self.fault_at(check.node, step, cause, None) })
            }
            result => result.err(),
        })
    }

    /// The earliest value that is too large to hold. Vector code takes some such for faults though no item is affected.
    pub(crate) fn first_overflow(&self) -> Option<Fault> {
        let at =
            self.values.iter().position(|traced| traced.is_some_and(|traced| traced.value.is_infinite()))?;
        let nodes = self.program().nodes.len();
        self.number(NodeId((at % nodes) as u32), at / nodes).err()
    }

    fn program(&self) -> &'a Program {
        &self.linked.program
    }

    fn traced(&self, node: NodeId, step: usize) -> Option<Traced> {
        *self.values.get(step * self.program().nodes.len() + node.index())?
    }

    fn evaluate(
        &self,
        id: NodeId,
        step: usize,
        columns: &[f64],
        market: Option<(&ScenarioView, usize)>,
    ) -> Option<Traced> {
        let known = |node: &NodeId| self.traced(*node, step);
        let result = |value: f64, operands: &[Traced]| {
            let nan = operands.iter().find(|traced| traced.value.is_nan());
            let passed_on = nan.or(operands.iter().find(|traced| traced.value.is_infinite()));
            Some(Traced { value, began: passed_on.map_or((id, step as u32), |traced| traced.began) })
        };
        match &self.program().nodes[id.index()] {
            Node::Number(number) => result(*number, &[]),
            Node::Text(text) => result(self.symbols.known(text), &[]),
            Node::Step => result(step as f64, &[]),
            Node::Column(column) => result(columns[*column], &[]),
            Node::Series(series) => {
                let read = |(market, scenario): (&ScenarioView, usize)| {
                    market.series[*series][step * market.scenarios + scenario]
                };
                result(market.map_or(f64::NAN, read), &[])
            }
            Node::Unary(function, x) => {
                let x = known(x)?;
                result(function.apply(x.value, self.program().steps_per_year), &[x])
            }
            Node::Binary(function, a, b) => {
                let (a, b) = (known(a)?, known(b)?);
                result(function.apply(a.value, b.value), &[a, b])
            }
            Node::If { condition, then, otherwise } => match known(condition)? {
                fault if fault.value.is_nan() => Some(fault),
                Traced { value: 0.0, .. } => known(otherwise),
                _ => known(then),
            },
            Node::Lookup { table, keys } => {
                let keys: Vec<Traced> = keys.iter().map(known).collect::<Option<_>>()?;
                let numbers: Vec<f64> = keys.iter().map(|key| key.value).collect();
                result(self.linked.tables[*table].get(&numbers), &keys)
            }
            Node::Prev { first, .. } if step == 0 => known(first),
            Node::Prev { of, .. } => self.traced(*of, step - 1),
            Node::Next { last, .. } if step + 1 == self.steps => known(last),
            Node::Next { of, .. } => self.traced(*of, step + 1),
        }
    }

    /// Why this node, whose operands are finite, is not.
    fn explain(&self, id: NodeId, step: usize) -> Fault {
        let value = |node: &NodeId| self.traced(*node, step).map_or(f64::NAN, |traced| traced.value);
        let text = |code| self.text(code).to_owned();
        if let Some((cause, help)) =
            inforce_formula::word_fault(self.program(), id, |node| value(&node), text)
        {
            return self.fault_at(id, step, cause, help);
        }
        let (cause, help) = match &self.program().nodes[id.index()] {
            Node::Lookup { table, keys } => self.linked.tables[*table]
                .explain_miss(&keys.iter().map(value).collect::<Vec<_>>(), &self.symbols),
            Node::Binary(Binary::Divide, a, b) if value(b) == 0.0 => (
                format!("division by zero ({} / 0)", value(a)),
                Some("say what the value is then, as in `if b == 0 then 0 else a / b`".to_owned()),
            ),
            Node::Binary(Binary::Power, a, b) => {
                (format!("({}) ^ {} has no finite value", value(a), value(b)), None)
            }
            Node::Unary(Unary::Sqrt, x) => (format!("sqrt of the negative number {}", value(x)), None),
            Node::Unary(Unary::Ln, x) => (format!("ln of {}, which is not positive", value(x)), None),
            Node::Unary(Unary::Exp, x) => (format!("exp({}) is too large to hold", value(x)), None),
            Node::Unary(Unary::PerStep, x) => (
                format!("per_step of {}, which is not a probability from 0 to 1", value(x)),
                Some("check the units, or bound the rate with `clamp(rate, 0, 1)`".to_owned()),
            ),
            Node::Unary(Unary::Growth, x) => {
                (format!("growth of the rate {}, which is below -100%", value(x)), None)
            }
            Node::Column(_) | Node::Series(_) => ("an input is not a finite number".to_owned(), None),
            Node::Binary(Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide, ..) => {
                ("the result is too large to hold".to_owned(), None)
            }
            // These are finite whenever their operands are.
            Node::Number(_)
            | Node::Text(_)
            | Node::Step
            | Node::If { .. }
            | Node::Prev { .. }
            | Node::Next { .. }
            | Node::Unary(Unary::Negate | Unary::Abs | Unary::Floor | Unary::RoundEven, _)
            | Node::Binary(Binary::Min | Binary::Max, ..)
            | Node::Binary(Binary::Less | Binary::LessOrEqual | Binary::Equal | Binary::NotEqual, ..) => {
                ("the result is not a finite number".to_owned(), None)
            }
        };
        self.fault_at(id, step, cause, help)
    }

    pub(crate) fn fault_at(&self, node: NodeId, step: usize, cause: String, help: Option<String>) -> Fault {
        let origin = self.program().origins[node.index()].clone();
        Fault {
            policy: self.policy,
            scenario: self.scenario,
            step: self.scenario.map(|_| step),
            origin,
            cause,
            help,
        }
    }
}

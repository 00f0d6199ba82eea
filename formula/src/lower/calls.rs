//! Calls as nodes: built-in functions, a product's own, and tables.

use std::mem::replace;
use std::rc::Rc;

use super::{Deferred, Lowering, OrGap};
use crate::builtin::Function;
use crate::program::{Binary, Node, NodeId, Type, Value};
use crate::syntax::{Expr, Form, Kind, Parameter};

impl<'a> Lowering<'a> {
    pub(super) fn call(&mut self, name: &str, arguments: &'a [Expr]) -> OrGap<NodeId> {
        if let Some(function) = self.scope.built_in(name) {
            return self.built_in(function, arguments);
        }
        let index = self.scope.callable(name).expect("a checked call is to something defined");
        self.names_read[self.reader].push(index);
        let mut values = Vec::new();
        for argument in arguments {
            values.push(self.expression(argument));
        }
        let definition = &self.scope.definitions[index];
        let value = match (&definition.kind, &definition.body, self.nodes[index]) {
            (Kind::Function(parameters), Some(body), _) => self.inline(index, parameters, body, values),
            (.., Some(gap)) => return Err(gap),
            _ => self.graph.node(Node::Lookup { table: index, keys: values }),
        };
        Ok(self.scaled(index, value))
    }

    /// A table's value, times the valuation's factor for it. Scaling lifts no rate past 100%.
    fn scaled(&mut self, table: usize, value: NodeId) -> NodeId {
        let name = &self.scope.definitions[table].name.text;
        let scales = self.extras.scales.iter().filter(|(scaled, _)| scaled == name);
        let factor: f64 = scales.map(|(_, factor)| factor).product();
        if factor == 1.0 {
            return value;
        }
        let graph = &mut self.graph;
        let [one, times] = [1.0, factor].map(|number| graph.number(number));
        let scaled = graph.binary(Binary::Multiply, value, times);
        if factor < 1.0 || self.checked.types[table].kind != Type::Rate {
            return scaled;
        }
        let most = graph.binary(Binary::Max, value, one);
        graph.binary(Binary::Min, scaled, most)
    }

    /// A function's body, with its parameters standing for `values`. Each distinct call is written out
    /// once, which is also what lets a function read its own value at the step before.
    fn inline(
        &mut self,
        function: usize,
        parameters: &'a [Parameter],
        body: &'a Expr,
        mut values: Vec<NodeId>,
    ) -> NodeId {
        let defaults = parameters[values.len()..].iter().filter_map(|parameter| parameter.default);
        values.extend(defaults.map(|default| self.graph.number(default)));
        let call = (function, values);
        if let Some(result) = self.calls.get(&call) {
            return *result;
        }
        let names = parameters.iter().map(|parameter| parameter.name.text.as_str());
        let locals = replace(&mut self.locals, Rc::new(names.zip(call.1.iter().copied()).collect()));
        let reader = replace(&mut self.reader, function);
        let result = self.expression(body);
        (self.locals, self.reader) = (locals, reader);
        let result = self
            .whole_if_integer(result, &self.scope.definitions[function], body.span)
            .unwrap_or_else(|gap| gap);
        self.calls.insert(call, result);
        result
    }

    fn built_in(&mut self, function: Function, arguments: &'a [Expr]) -> OrGap<NodeId> {
        let x = &arguments[0];
        Ok(match function {
            Function::Unary(operation) => {
                let x = self.expression(x);
                self.graph.unary(operation, x)
            }
            Function::Extreme(operation) => {
                let mut extreme = self.expression(x);
                for argument in &arguments[1..] {
                    let other = self.expression(argument);
                    extreme = self.graph.binary(operation, extreme, other);
                }
                extreme
            }
            Function::Prev | Function::Next => {
                let edge = self.expression(&arguments[1]);
                self.shift(function == Function::Next, x, edge)
            }
            Function::Lag => self.lag(x, &arguments[1], &arguments[2])?,
            Function::Initial => {
                let x = self.expression(x);
                self.initial(x)
            }
            Function::AtStep => {
                let (x, step) = (self.expression(x), self.expression(&arguments[1]));
                let (copy, size) = if self.spend(1) { self.graph.at_step(x, step) } else { (x, 0) };
                self.spend(size);
                copy
            }
            Function::Given => {
                let is_given = matches!(&x.form, Form::Name(name) if self.is_given(name));
                self.graph.number(f64::from(is_given))
            }
            Function::Overridden => {
                let index = if let Form::Name(name) = &x.form { self.scope.value(name) } else { None };
                self.graph
                    .number(f64::from(index.is_some_and(|index| self.scope.definitions[index].is_override)))
            }
            Function::Yield(prefix) => self.yield_series(prefix, x)?,
            Function::Market => match self.constant(x, "the name of a series")? {
                Value::Text(name) => self.graph.series(name),
                // Only a limit that has been passed leaves a number here, and then nothing is kept.
                Value::Number(number) => self.graph.number(number),
            },
        })
    }

    fn yield_series(&mut self, prefix: &str, years: &'a Expr) -> OrGap<NodeId> {
        let years = self.number(years, "the term of a yield", "above 0 years", |years| years > 0.0)?;
        Ok(self.graph.series(format!("{prefix}_{years}")))
    }

    fn lag(&mut self, of: &'a Expr, steps: &'a Expr, first: &'a Expr) -> OrGap<NodeId> {
        let steps =
            self.number(steps, "a lag", "a whole number of steps from 1", |n| n >= 1.0 && n.fract() == 0.0)?;
        let first = self.expression(first);
        let mut lagged = self.shift(false, of, first);
        if self.spend(steps as usize) {
            for _ in 1..steps as usize {
                lagged = self.graph.node(Node::Prev { of: lagged, first });
            }
        }
        Ok(lagged)
    }

    /// `prev(of, edge)` or `next(of, edge)`.
    fn shift(&mut self, looks_ahead: bool, of: &'a Expr, edge: NodeId) -> NodeId {
        let name = if let Form::Name(name) = &of.form { Some(name) } else { None };
        if let Some(of) = name.and_then(|name| self.local(name)) {
            return self.graph.node(if looks_ahead {
                Node::Next { of, last: edge }
            } else {
                Node::Prev { of, first: edge }
            });
        }
        let key = name.and_then(|name| self.scope.value(name)).map(|index| (looks_ahead, index, edge));
        if let Some(key @ (_, index, _)) = key {
            self.names_read[self.reader].push(index);
            if self.nodes[index] == Some(edge) && !self.graph.entry(edge).varies {
                return edge;
            }
            if let Some(shift) = self.shifts.get(&key) {
                return *shift;
            }
        }
        let shift = self.graph.open(looks_ahead, edge);
        self.shifts.extend(key.map(|key| (key, shift)));
        let (locals, reader, site) = (Rc::clone(&self.locals), self.reader, self.graph.site);
        self.deferred.push(Deferred { shift, of, locals, reader, site });
        shift
    }

    /// The value at step 0: a `prev` that remembers itself.
    fn initial(&mut self, x: NodeId) -> NodeId {
        if !self.graph.entry(x).varies {
            return x;
        }
        *self.initials.entry(x).or_insert_with(|| {
            let held = self.graph.open(false, x);
            self.graph.close(held, held);
            held
        })
    }
}

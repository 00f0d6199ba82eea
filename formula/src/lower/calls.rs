//! Calls as nodes: built-in functions, a product's own, and tables.

use std::mem::replace;
use std::rc::Rc;

use super::{Local, Lowering, OrGap};
use crate::builtin::Function;
use crate::program::{Binary, Node, NodeId, Type, Value};
use crate::syntax::{Expr, Form, Kind, Operator, Parameter};

impl<'a> Lowering<'a> {
    pub(super) fn call(&mut self, name: &str, arguments: &'a [Expr]) -> OrGap<NodeId> {
        if let Some(function) = self.scope.built_in(name) {
            return self.built_in(function, arguments);
        }
        let index = self.scope.callable(name).expect("a checked call is to something defined");
        let definition = &self.scope.definitions[index];
        let value = if let (Kind::Function(parameters), Some(body)) = (&definition.kind, &definition.body) {
            self.units[self.reader].names_read.push(index);
            let mut values = Vec::new();
            for (argument, is_delayed) in arguments.iter().zip(&self.checked.delayed[index]) {
                values.push(if *is_delayed {
                    self.delay(argument)
                } else {
                    Local::Node(self.expression(argument))
                });
            }
            self.inline(index, parameters, body, values)
        } else {
            self.lookup(index, arguments)?
        };
        self.note_choices(value, index);
        Ok(self.scaled(index, value))
    }

    fn lookup(&mut self, table: usize, keys: &'a [Expr]) -> OrGap<NodeId> {
        let keys = keys.iter().map(|key| self.expression(key)).collect();
        self.require(table)?;
        self.units[table].node.map_or_else(|| Ok(self.graph.node(Node::Lookup { table, keys })), Err)
    }

    /// The argument for a parameter that is read only at other steps. Where it closes a loop it cannot be had
    /// yet, and is written out when the function's `prev` or `next` is.
    fn delay(&mut self, argument: &'a Expr) -> Local {
        let passed_on = if let Form::Name(name) = &argument.form { self.local(name) } else { None };
        passed_on.or_else(|| self.if_ready(|this| Local::Node(this.expression(argument)))).unwrap_or_else(
            || {
                self.delayed.push((self.postpone(argument), None));
                Local::Delayed(self.delayed.len() - 1)
            },
        )
    }

    pub(super) fn delayed_argument(&mut self, index: usize) -> NodeId {
        let (argument, known) = self.delayed[index].clone();
        let node = known.unwrap_or_else(|| self.resume(argument));
        if !self.schedule.is_dropping() {
            self.delayed[index].1 = Some(node);
        }
        node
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
        mut values: Vec<Local>,
    ) -> NodeId {
        let defaults = parameters[values.len()..].iter().filter_map(|parameter| parameter.default);
        values.extend(defaults.map(|default| Local::Node(self.graph.number(default))));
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
        if !self.schedule.is_dropping() {
            self.calls.insert(call, result);
        }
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
                let is_given = self.is_given(x)?;
                self.graph.number(f64::from(is_given))
            }
            Function::Overridden => {
                let unit = self.named_unit(x)?.map(|index| self.units[index].declaration);
                self.graph.number(f64::from(unit.is_some_and(|declaration| declaration.is_override)))
            }
            Function::Require => self.required(x, &arguments[1], &arguments[2]),
            Function::Term(function) => self.term(function, x)?,
            Function::OnCurve => {
                let x = self.expression(x);
                self.on_curve(x)
            }
            Function::Exchange => self.exchange(arguments)?,
            Function::Query => self.query(arguments)?,
            Function::Market => match self.constant(x, "the name of a series")? {
                Value::Text(name) => self.graph.series(name),
                // Only a limit that has been passed leaves a number here, and then nothing is kept.
                Value::Number(number) => self.graph.number(number),
            },
        })
    }

    /// The unit that the argument of `given` or `overridden` names, if it names one.
    pub(super) fn named_unit(&mut self, argument: &'a Expr) -> OrGap<Option<usize>> {
        match &argument.form {
            Form::Name(name) => Ok(self.scope.value(name)),
            Form::Element(name, keys) => match self.scope.value(&name.text) {
                Some(index) if !self.checked.lists[index] => self.fixed_element(index, keys).map(Some),
                list => Ok(list),
            },
            _ => Ok(None),
        }
    }

    /// `_require(a <= b, x, "cause; help")`, which costs nothing where `a` and `b` are constant.
    fn required(&mut self, comparison: &'a Expr, x: &'a Expr, words: &'a Expr) -> NodeId {
        let (Form::Infix(Operator::Less | Operator::LessOrEqual, sides), Form::Text(words)) =
            (&comparison.form, &words.form)
        else {
            unreachable!("only the prelude calls this, and in this form")
        };
        let (holds, x) = (self.expression(comparison), self.expression(x));
        match self.graph.as_number(holds) {
            Some(0.0) => {
                let [a, b] = [&sides[0], &sides[1]].map(|side| self.expression(side));
                let [a, b] = [a, b].map(|side| self.graph.as_number(side).unwrap_or(f64::NAN));
                self.graph.stated_gap(words, a, b)
            }
            Some(_) => x,
            None => {
                let fault = self.graph.fault(words);
                self.graph.choice(holds, x, fault)
            }
        }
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
        if self.schedule.is_dropping() {
            return edge;
        }
        let read = match &of.form {
            Form::Name(name) => match self.local(name) {
                Some(Local::Node(of)) if looks_ahead => {
                    return self.graph.node(Node::Next { of, last: edge });
                }
                Some(Local::Node(of)) => return self.graph.node(Node::Prev { of, first: edge }),
                Some(Local::Delayed(_)) => None,
                None => self.scope.value(name).map(|index| (index, Vec::new())),
            },
            Form::Element(name, keys) => {
                let keys = self.if_ready(|this| keys.iter().map(|key| this.expression(key)).collect());
                self.scope.value(&name.text).zip(keys)
            }
            _ => None,
        };
        if let Some((index, keys)) = &read
            && keys.is_empty()
            && self.schedule.is_done(*index)
            && self.units[*index].node == Some(edge)
            && !self.graph.entry(edge).varies
        {
            self.units[self.reader].names_read.push(*index);
            return edge;
        }
        let shift = match read {
            Some((index, keys)) => {
                let key = (looks_ahead, index, keys, edge);
                *self.shifts.entry(key).or_insert_with(|| self.graph.open(looks_ahead, edge))
            }
            None => self.graph.open(looks_ahead, edge),
        };
        self.deferred.push((shift, self.postpone(of)));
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

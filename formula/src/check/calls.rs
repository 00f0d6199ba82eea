//! The types of calls: to built-in functions, to a product's own, and to tables.

use std::rc::Rc;

use super::types::{Checker, Ty};
use crate::builtin::Function;
use crate::mistake::Mistake;
use crate::source::PRELUDE;
use crate::syntax::{Expr, Form, Kind, Name};

impl<'a> Checker<'a> {
    pub fn call(&mut self, name: &Name, arguments: &'a [Expr]) -> Ty {
        let is_hidden =
            |defined_in| name.text.starts_with('_') && defined_in == PRELUDE && name.span.file != PRELUDE;
        if let Some(function) = self.scope.built_in(&name.text).filter(|_| !is_hidden(PRELUDE)) {
            return self.built_in(function, name, arguments);
        }
        let index = self.scope.callable(&name.text);
        let Some(index) = index.filter(|index| !is_hidden(self.scope.definitions[*index].span.file)) else {
            self.unknown(name);
            return self.all(arguments, Ty::Unknown);
        };
        match &self.scope.definitions[index].kind {
            Kind::Function(parameters) => {
                let names: Vec<_> = parameters.iter().map(|each| each.name.text.as_str()).collect();
                let least =
                    parameters.iter().rposition(|each| each.default.is_none()).map_or(0, |last| last + 1);
                if !self.takes(name, &names, (least..=names.len()).contains(&arguments.len())) {
                    return self.all(arguments, Ty::Unknown);
                }
                for (position, (argument, parameter)) in arguments.iter().zip(parameters).enumerate() {
                    let wanted = Ty::of(parameter.declared.as_ref());
                    if self.delayed[index][position] {
                        self.deferred.push((argument, self.locals.clone(), wanted));
                    } else {
                        self.expect(argument, &wanted);
                    }
                }
            }
            Kind::Table { keys, .. } => {
                let names: Vec<_> = keys.iter().map(|key| key.name.text.as_str()).collect();
                if !self.takes(name, &names, arguments.len() == keys.len()) {
                    return self.all(arguments, Ty::Unknown);
                }
                for (position, argument) in arguments.iter().enumerate() {
                    self.table_key(index, position, argument);
                }
            }
            _ => return self.all(arguments, Ty::Unknown),
        }
        self.types[index].clone()
    }

    fn built_in(&mut self, function: Function, name: &Name, arguments: &'a [Expr]) -> Ty {
        let parameters = function.parameters();
        let takes_more = matches!(function, Function::Extreme(_) | Function::Exchange | Function::Query)
            && arguments.len() > parameters.len();
        if !self.takes(name, parameters, takes_more || arguments.len() == parameters.len()) {
            return self.all(arguments, Ty::Unknown);
        }
        match function {
            Function::Unary(_) | Function::Term(_) => self.all(arguments, Ty::Number),
            Function::Initial | Function::OnCurve => self.infer(&arguments[0]),
            Function::AtStep => {
                self.expect(&arguments[1], &Ty::Number);
                self.infer(&arguments[0])
            }
            Function::Given | Function::Overridden => {
                let is_settled = match &arguments[0].form {
                    Form::Name(name) if function == Function::Given => self.scope.given_table(name).is_some(),
                    _ => self.named(&arguments[0]).is_some(),
                };
                if !is_settled {
                    self.infer(&arguments[0]);
                }
                if !matches!(arguments[0].form, Form::Name(_) | Form::Element(..)) {
                    let cause = format!("`{}` takes a name, such as the name of a policy column", name.text);
                    self.mistakes.push(Mistake::at(arguments[0].span, cause));
                }
                Ty::Boolean
            }
            Function::Require => {
                self.expect(&arguments[0], &Ty::Boolean);
                self.infer(&arguments[1])
            }
            Function::Market => {
                self.expect(&arguments[0], &Ty::Text(Rc::default()));
                Ty::Number
            }
            Function::Exchange => {
                self.all(&arguments[3..], Ty::Unknown);
                self.all(&arguments[2..3], Ty::Number)
            }
            Function::Query => {
                for value in &arguments[3..] {
                    let _ = if self.is_list(value) { self.list(value, None) } else { self.infer(value) };
                }
                Ty::Number
            }
            Function::Extreme(_) => {
                let ty = self.ordered(&arguments[0]);
                self.all(&arguments[1..], ty)
            }
            Function::Prev | Function::Next | Function::Lag => {
                let last = arguments.len() - 1;
                self.all(&arguments[1..last], Ty::Number);
                let ty = self.infer(&arguments[last]).without_choices();
                self.deferred.push((&arguments[0], self.locals.clone(), ty.clone()));
                ty
            }
        }
    }

    /// Reports a call with the wrong number of arguments. Returns `is_right`.
    fn takes(&mut self, name: &Name, parameters: &[&str], is_right: bool) -> bool {
        if !is_right {
            let cause = format!("wrong number of arguments for `{}({})`", name.text, parameters.join(", "));
            let mistake = Mistake::at(name.span, cause);
            self.mistakes.push(match Function::named(&name.text) {
                Some(Function::Prev) => mistake.help("`first` is the value to use in the first step"),
                Some(Function::Next) => mistake.help("`last` is the value to use in the last step"),
                _ => mistake,
            });
        }
        is_right
    }

    fn unknown(&mut self, name: &Name) {
        let Name { text, span } = name;
        self.mistakes.push_with(|| {
            let mistake = Mistake::at(*span, format!("no function or table is called `{text}`"));
            let value = self.scope.value(text);
            match text.as_str() {
                _ if value.is_some_and(|index| self.scope.definitions[index].is_indexed()) => {
                    mistake.help(format!("an element takes square brackets: `{text}[...]`"))
                }
                _ if value.is_some_and(|index| self.lists[index]) => mistake.help(format!(
                    "`{text}` is a list: `{text}[1]` is its first entry, and rows by year belong to `table {text}(policy_year band)`"
                )),
                _ if value.is_some() => mistake.help(format!(
                    "`{text}` is a value: write `*` to multiply it, or `prev({text}, first)` for the step before"
                )),
                "sum" | "product" | "all" | "any" => mistake.help(format!("it takes a range: `{text}(term for k in 1 to 12)`")),
                "log" => mistake.help("the natural logarithm is `ln`"),
                _ => mistake.suggest(text, self.scope.names(true)),
            }
        });
    }
}

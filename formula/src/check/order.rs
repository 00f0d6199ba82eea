//! The order in which definitions can be computed.
//!
//! Two kinds of read bind the order loosely, since they may close a loop that is no cycle: of an indexed value,
//! whose elements may read one another, and within the argument of a delayed parameter.

use super::{Link, Scope, report_cycles};
use crate::builtin::Function;
use crate::graphs::{finishing_order, reversed};
use crate::mistake::Mistakes;
use crate::source::Span;
use crate::syntax::{Declaration, Expr, Form, Kind};

/// The order of [`Checked::order`](super::Checked::order). Reports the cycles that leave none.
pub(super) fn order(scope: &Scope, delayed: &[Vec<bool>], mistakes: &mut Mistakes) -> Vec<usize> {
    let readers = scope.definitions.iter().map(|definition| Reader::of(scope, delayed, definition));
    let (firm, all): (Vec<_>, Vec<_>) = readers.map(|reader| (reader.firm, reader.all)).unzip();
    report_cycles(
        &firm,
        |index| (&scope.definitions[index], scope.definitions[index].name.text.clone()),
        mistakes,
    );
    let firm: Vec<_> = firm.iter().map(|links| links.iter().map(|(read, _)| *read).collect()).collect();
    finishing_order(&finishing_order(&Vec::from_iter(0..all.len()), &all), &firm)
}

/// For each function, whether each parameter is read only at other steps. All are taken to be so until a read is
/// found that is not, since a function may pass one on to another.
pub(super) fn delayed_parameters(scope: &Scope) -> Vec<Vec<bool>> {
    let count =
        |definition: &Declaration| if let Kind::Function(all) = &definition.kind { all.len() } else { 0 };
    let mut delayed: Vec<_> =
        scope.definitions.iter().map(|definition| vec![true; count(definition)]).collect();
    let reads = |definition| {
        if count(definition) > 0 { Reader::of(scope, &delayed, definition).all } else { Vec::new() }
    };
    let callers = reversed(&scope.definitions.iter().map(reads).collect::<Vec<_>>());
    let mut waiting: Vec<_> = (0..delayed.len()).filter(|index| !delayed[*index].is_empty()).collect();
    while let Some(function) = waiting.pop() {
        let reader = Reader::of(scope, &delayed, &scope.definitions[function]);
        let found: Vec<_> = reader.locals.iter().map(|(_, is_read)| !is_read).collect();
        if found != delayed[function] {
            delayed[function] = found;
            waiting.extend(&callers[function]);
        }
    }
    delayed
}

/// Finds what a definition reads in the same step.
struct Reader<'a> {
    scope: &'a Scope,
    delayed: &'a [Vec<bool>],
    /// The parameters and variables in force, and whether each has been read in the same step.
    locals: Vec<(&'a str, bool)>,
    is_in_delayed_argument: bool,
    /// What must come before the definition.
    firm: Vec<Link>,
    /// That, and what had better come before it.
    all: Vec<usize>,
}

impl<'a> Reader<'a> {
    fn of(scope: &'a Scope, delayed: &'a [Vec<bool>], declaration: &'a Declaration) -> Self {
        let (locals, firm, all) = Default::default();
        let mut reader = Self { scope, delayed, locals, is_in_delayed_argument: false, firm, all };
        for index in &declaration.indexing.indexes {
            reader.read(&index.list);
            reader.locals.push((&index.variable.text, false));
        }
        for declaration in declaration.with_exceptions() {
            reader.locals =
                declaration.indexing.variables.iter().map(|name| (name.as_str(), false)).collect();
            match &declaration.kind {
                Kind::Function(parameters) => {
                    reader.locals.extend(parameters.iter().map(|each| (each.name.text.as_str(), false)))
                }
                Kind::Table { rows, .. } => {
                    for row in rows.iter() {
                        row.keys.iter().for_each(|key| reader.read(key));
                        reader.read(&row.value);
                    }
                }
                _ => {}
            }
            if let Some(body) = &declaration.body {
                reader.read(body);
            }
        }
        reader
    }

    fn note(&mut self, definition: Option<usize>, span: Span) {
        let Some(definition) = definition else { return };
        self.all.push(definition);
        if !self.is_in_delayed_argument && !self.scope.definitions[definition].is_indexed() {
            self.firm.push((definition, span));
        }
    }

    fn name(&mut self, name: &str, span: Span) {
        match self.locals.iter_mut().rfind(|(local, _)| *local == name) {
            Some((_, is_read)) => *is_read |= !self.is_in_delayed_argument,
            None => self.note(self.scope.value(name), span),
        }
    }

    fn read(&mut self, expr: &'a Expr) {
        match &expr.form {
            Form::Name(name) => self.name(name, expr.span),
            Form::Element(name, keys) => {
                self.note(self.scope.value(&name.text), name.span);
                keys.iter().for_each(|key| self.read(key));
            }
            Form::Call(name, arguments) => {
                let called = self.scope.callable(&name.text);
                self.note(called, name.span);
                let shifted = Function::named(&name.text).is_some_and(Function::shifts_time);
                // Whether a name is overridden does not depend on its value.
                let is_asked_about = self.scope.built_in(&name.text) == Some(Function::Overridden);
                let outer = self.is_in_delayed_argument;
                for (position, argument) in
                    arguments.iter().enumerate().skip(usize::from(shifted || is_asked_about))
                {
                    let is_delayed =
                        called.is_some_and(|called| self.delayed[called].get(position) == Some(&true));
                    self.is_in_delayed_argument = outer || is_delayed;
                    self.read(argument);
                }
                self.is_in_delayed_argument = outer;
            }
            Form::Range(range) => {
                self.read(&range.index.list);
                self.locals.push((&range.index.variable.text, false));
                self.read(&range.term);
                self.locals.pop();
            }
            form => {
                for part in form.parts() {
                    self.read(part);
                }
            }
        }
    }
}

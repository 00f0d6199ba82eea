//! The order in which definitions can be computed, and the cycles that leave none.

use super::Scope;
use crate::builtin::Function;
use crate::mistake::{Mistake, Mistakes};
use crate::source::{PRELUDE, Span};
use crate::syntax::{Declaration, Expr, Form, Kind};

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    Waiting,
    /// On the search's path, at this position.
    Open(usize),
    Done,
}

/// Every definition, each after those that it reads in the same step. The search keeps its own stack,
/// since a chain of formulas may be of any length.
pub(super) fn order(scope: &Scope, mistakes: &mut Mistakes) -> Vec<usize> {
    let count = scope.definitions.len();
    let mut visits = vec![Visit::Waiting; count];
    let mut is_blamed = vec![false; count];
    let mut order = Vec::with_capacity(count);
    let mut path = Vec::new();
    let enter = |index: usize| (index, reads(scope, &scope.definitions[index]).into_iter());
    for root in 0..count {
        if visits[root] == Visit::Waiting {
            visits[root] = Visit::Open(0);
            path.push(enter(root));
        }
        while let Some((index, unread)) = path.last_mut() {
            let index = *index;
            let Some((read, span)) = unread.next() else {
                visits[index] = Visit::Done;
                order.push(index);
                path.pop();
                continue;
            };
            match visits[read] {
                Visit::Waiting => {
                    visits[read] = Visit::Open(path.len());
                    path.push(enter(read));
                }
                Visit::Open(position) if !is_blamed[read] && !is_blamed[index] => {
                    (is_blamed[read], is_blamed[index]) = (true, true);
                    mistakes
                        .push_with(|| cycle(scope, path[position..].iter().map(|(index, _)| *index), span));
                }
                Visit::Open(_) | Visit::Done => {}
            }
        }
    }
    order
}

/// The mistake of `members` each reading the next, and the last reading the first at `span`.
fn cycle(scope: &Scope, members: impl Iterator<Item = usize>, span: Span) -> Mistake {
    let members: Vec<_> = members.map(|index| &scope.definitions[index]).collect();
    let last = members[members.len() - 1];
    let names: Vec<_> = [last].iter().chain(&members).map(|member| member.name.text.as_str()).collect();
    let written = members.iter().map(|member| member.name.span).rfind(|span| span.file != PRELUDE);
    let span = if span.file == PRELUDE { written.unwrap_or(span) } else { span };
    Mistake::at(
        span,
        format!("a cycle of formulas, each needing the next in the same step: {}", names.join(" → ")),
    )
    .help(format!("for the value at the step before, write `prev({}, first)`", names[1]))
}

/// The definitions that `declaration` reads in the same step, and where.
fn reads(scope: &Scope, declaration: &Declaration) -> Vec<(usize, Span)> {
    let mut reader = Reader { scope, locals: Vec::new(), reads: Vec::new() };
    match &declaration.kind {
        Kind::Function(parameters) => {
            reader.locals.extend(parameters.iter().map(|each| each.name.text.as_str()))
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
    reader.reads
}

struct Reader<'a> {
    scope: &'a Scope,
    locals: Vec<&'a str>,
    reads: Vec<(usize, Span)>,
}

impl<'a> Reader<'a> {
    fn read(&mut self, expr: &'a Expr) {
        match &expr.form {
            Form::Name(name) if !self.locals.contains(&name.as_str()) => {
                self.reads.extend(self.scope.value(name).map(|index| (index, expr.span)));
            }
            Form::Call(name, arguments) => {
                self.reads.extend(self.scope.callable(&name.text).map(|index| (index, name.span)));
                let shifted = Function::named(&name.text).is_some_and(Function::shifts_time);
                // Whether a name is overridden does not depend on its value.
                let is_asked_about = self.scope.built_in(&name.text) == Some(Function::Overridden);
                for argument in arguments.iter().skip(usize::from(shifted || is_asked_about)) {
                    self.read(argument);
                }
            }
            Form::Range(range) => {
                self.read(&range.from);
                self.read(&range.to);
                self.locals.push(&range.variable.text);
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

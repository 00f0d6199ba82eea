//! The type of every definition and expression.

use std::fmt;
use std::rc::Rc;

use super::{Checked, HORIZON, Scope};
use crate::builtin::Variable;
use crate::mistake::{Mistake, Mistakes};
use crate::program::{Matching, Type, fold_text};
use crate::source::{PRELUDE, Span};
use crate::syntax::{Combine, Declaration, Declared, Expr, Form, Key, Kind, Operator, Row};

/// What an expression holds. Integers and rates are numbers here: they differ only in how input is read.
#[derive(Clone, Debug)]
pub(super) enum Ty {
    Number,
    Boolean,
    Date,
    /// A text, with its choices if it has any.
    Text(Rc<[String]>),
    /// Unknown after a mistake, and so acceptable anywhere.
    Unknown,
}

impl Ty {
    /// The type written, or a number where none is.
    pub fn of(declared: Option<&Declared>) -> Self {
        match declared {
            Some(Declared { kind: Type::Boolean, .. }) => Self::Boolean,
            Some(Declared { kind: Type::Date, .. }) => Self::Date,
            Some(Declared { kind: Type::Text, choices }) => Self::Text(choices.as_slice().into()),
            _ => Self::Number,
        }
    }

    fn declared(&self) -> Declared {
        let (kind, choices) = match self {
            Self::Number | Self::Unknown => (Type::Number, Vec::new()),
            Self::Boolean => (Type::Boolean, Vec::new()),
            Self::Date => (Type::Date, Vec::new()),
            Self::Text(choices) => (Type::Text, choices.to_vec()),
        };
        Declared { kind, choices }
    }

    pub fn without_choices(&self) -> Self {
        if matches!(self, Self::Text(_)) { Self::Text(Rc::default()) } else { self.clone() }
    }

    fn agrees_with(&self, other: &Self) -> bool {
        matches!((self, other), (Self::Unknown, _) | (_, Self::Unknown))
            || std::mem::discriminant(self) == std::mem::discriminant(other)
    }
}

impl fmt::Display for Ty {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Number | Self::Unknown => "a number",
            Self::Boolean => "true or false",
            Self::Date => "a date",
            Self::Text(_) => "a text",
        })
    }
}

/// A function's parameters and the variables of the ranges that are open.
pub(super) type Locals<'a> = Vec<(&'a str, Ty)>;

pub(super) struct Checker<'a> {
    pub scope: &'a Scope,
    pub mistakes: &'a mut Mistakes,
    pub types: Vec<Ty>,
    /// The types of the keys of each table or indexed value. One that is not declared is unknown until its first use.
    pub key_types: Vec<Vec<Ty>>,
    pub locals: Locals<'a>,
    /// What `prev` and `next` read, with the type that it must have. It may be defined later.
    pub deferred: Vec<(&'a Expr, Locals<'a>, Ty)>,
    /// The keys of elements, each with its indexed value and position. That too may be defined later.
    pub deferred_keys: Vec<(&'a Expr, Locals<'a>, usize, usize)>,
    /// The indexed values with no declared type that were read before they were checked, and taken for numbers.
    pub taken_for_numbers: Vec<usize>,
    pub is_checked: Vec<bool>,
    pub lists: Vec<bool>,
    pub delayed: Vec<Vec<bool>>,
}

pub(super) fn check(
    scope: &Scope,
    order: Vec<usize>,
    delayed: Vec<Vec<bool>>,
    mistakes: &mut Mistakes,
) -> Checked {
    let count = scope.definitions.len();
    let mut checker = Checker {
        scope,
        mistakes,
        types: vec![Ty::Unknown; count],
        key_types: vec![Vec::new(); count],
        locals: Vec::new(),
        deferred: Vec::new(),
        deferred_keys: Vec::new(),
        taken_for_numbers: Vec::new(),
        is_checked: vec![false; count],
        lists: scope.definitions.iter().map(|definition| definition.is_list).collect(),
        delayed,
    };
    for &index in &order {
        checker.types[index] = checker.definition(index);
        checker.is_checked[index] = true;
    }
    (0..count).for_each(|index| checker.times(index));
    checker.check_deferred();
    checker.check_taken_for_numbers();
    checker.check_text_keys();
    let types = scope.definitions.iter().zip(&checker.types).map(|(definition, ty)| {
        let literal = definition.body.as_ref().and_then(|body| body.entries(usize::MAX).first()?.literal());
        let literal = literal.map(|(_, kind)| Declared { kind, choices: Vec::new() });
        let literal = literal.filter(|_| !definition.kind.is_callable());
        definition.declared.clone().or(literal).unwrap_or_else(|| ty.declared())
    });
    let key_types = checker.key_types.iter().map(|keys| keys.iter().map(Ty::declared).collect());
    let (types, key_types) = (types.collect(), key_types.collect());
    Checked { order, types, key_types, lists: checker.lists, delayed: checker.delayed }
}

impl<'a> Checker<'a> {
    fn check_deferred(&mut self) {
        loop {
            if let Some((expr, locals, wanted)) = self.deferred.pop() {
                self.locals = locals;
                self.expect(expr, &wanted);
            } else if let Some((key, locals, family, position)) = self.deferred_keys.pop() {
                self.locals = locals;
                self.element_key(family, position, key);
            } else {
                return;
            }
        }
    }

    fn definition(&mut self, index: usize) -> Ty {
        let definition = &self.scope.definitions[index];
        self.indexes(index);
        let ty = self.declaration(index, definition, None);
        for exception in &definition.indexing.exceptions {
            let found = self.declaration(index, exception, Some(ty.clone()));
            self.agree(exception.name.span, &found, &ty);
        }
        ty
    }

    /// Checks the definition `index`, or what replaces one of its elements and is of the type `inherited`.
    fn declaration(&mut self, index: usize, declaration: &'a Declaration, inherited: Option<Ty>) -> Ty {
        let Declaration { name, kind, declared, body, indexing, .. } = declaration;
        let mut wanted = declared.as_ref().map(|declared| Ty::of(Some(declared))).or(inherited);
        self.locals =
            indexing.variables.iter().map(String::as_str).zip(self.key_types[index].clone()).collect();
        match kind {
            Kind::Unreadable { .. } => return Ty::Unknown,
            Kind::Check { .. } | Kind::Warning { .. } => wanted = Some(Ty::Boolean),
            Kind::Table { keys, rows } => self.table(index, keys, rows, wanted.get_or_insert(Ty::Number)),
            Kind::Function(parameters) => {
                let typed =
                    parameters.iter().map(|each| (each.name.text.as_str(), Ty::of(each.declared.as_ref())));
                self.locals.extend(typed);
            }
            _ if name.text == HORIZON || matches!(kind, Kind::Item { .. } | Kind::Market) => {
                self.agree(name.span, &wanted.unwrap_or(Ty::Number), &Ty::Number);
                wanted = Some(Ty::Number);
            }
            _ => {}
        }
        let Some(body) = body else { return wanted.unwrap_or(Ty::Unknown) };
        let is_plain =
            matches!(kind, Kind::Formula | Kind::Assumption) && !self.scope.definitions[index].is_indexed();
        self.lists[index] |= is_plain && name.text != HORIZON && self.is_list(body) && declared.is_none();
        if self.lists[index] {
            body.entries(1).into_iter().for_each(|entry| self.refuse_bare_rate(entry, declared.as_ref()));
            return self.list(body, wanted);
        }
        for entry in body.entries(indexing.indexes.len()) {
            match &wanted {
                Some(wanted) => self.expect(entry, wanted),
                None => wanted = Some(self.infer(entry)),
            }
            self.refuse_bare_rate(entry, declared.as_ref());
        }
        wanted.unwrap_or(Ty::Unknown)
    }

    fn times(&mut self, index: usize) {
        let definition = &self.scope.definitions[index];
        for declaration in definition.with_exceptions() {
            let Some(time) = declaration.time() else { continue };
            let keys = &self.key_types[index];
            let declared = definition.indexing.indexes.iter().map(|index| index.variable.text.as_str());
            let own = declaration.indexing.variables.iter().map(String::as_str);
            self.locals = declared.zip(keys.clone()).chain(own.zip(keys.clone())).collect();
            self.time(time);
        }
    }

    /// Checks the formula for when in its step an item falls.
    fn time(&mut self, time: &'a Expr) {
        if let Form::Name(word) = &time.form
            && self.scope.value(word).is_none()
            && self.locals.iter().all(|(local, _)| local != word)
        {
            let cause = format!("expected `start`, `middle`, `end` or a share of the step, found `{word}`");
            let known = ["start", "middle", "end"].into_iter().chain(self.scope.names(false));
            return self.mistakes.push(Mistake::at(time.span, cause).suggest(word, known));
        }
        match self.infer(time) {
            Ty::Date => self.mistakes.push(
                Mistake::at(time.span, "expected a share of the step, but this is a date")
                    .help("write `at time_in_step(...)` around the date"),
            ),
            found => self.agree(time.span, &found, &Ty::Number),
        }
    }

    fn table(&mut self, index: usize, keys: &[Key], rows: &'a [Row], value: &Ty) {
        let key_type =
            |key: &Key| key.declared.as_ref().map_or(Ty::Unknown, |declared| Ty::of(Some(declared)));
        self.key_types[index] = keys.iter().map(key_type).collect();
        for row in rows {
            for (position, key) in row.keys.iter().enumerate() {
                self.table_key(index, position, key);
            }
            self.expect(&row.value, value);
            self.refuse_bare_rate(&row.value, self.scope.definitions[index].declared.as_ref());
        }
    }

    /// Checks a value given for a table's key. The first one settles a key whose type is not declared.
    pub fn table_key(&mut self, table: usize, position: usize, key: &'a Expr) {
        match self.key_types[table].get(position).cloned() {
            Some(Ty::Unknown) => self.key_types[table][position] = self.infer(key).without_choices(),
            wanted => self.expect(key, &wanted.unwrap_or(Ty::Unknown)),
        }
    }

    fn check_text_keys(&mut self) {
        for (index, definition) in self.scope.definitions.iter().enumerate() {
            let Kind::Table { keys, .. } = &definition.kind else { continue };
            for (key, ty) in keys.iter().zip(&self.key_types[index]) {
                let cause = match (ty, key.matching, &self.types[index]) {
                    (_, Matching::Exact, _) => continue,
                    (Ty::Text(_), ..) => "a text key can only be matched exactly",
                    (_, Matching::Interpolate, Ty::Text(_) | Ty::Boolean | Ty::Date) => {
                        "only numbers can be interpolated"
                    }
                    _ => continue,
                };
                self.mistakes.push(Mistake::at(key.name.span, cause));
            }
        }
    }

    fn refuse_bare_rate(&mut self, expr: &Expr, declared: Option<&Declared>) {
        if let (Some((value, Type::Number)), Some(Type::Rate)) =
            (expr.literal(), declared.map(|each| each.kind))
            && value.abs() > 1.0
        {
            let help = format!("write {value}% or {value}bp; in a valuation file, put it in quotes");
            let cause = format!("a rate of {value} is ambiguous: as it stands it is {:.0}%", value * 100.0);
            self.mistakes.push(Mistake::at(expr.span, cause).help(help));
        }
    }

    pub fn agree(&mut self, span: Span, found: &Ty, wanted: &Ty) {
        if !found.agrees_with(wanted) {
            let mistake = Mistake::at(span, format!("expected {wanted}, but this is {found}"));
            self.mistakes.push(match (found, wanted) {
                (Ty::Boolean, Ty::Number) => {
                    mistake.help("to count a condition, write `if ... then 1 else 0`")
                }
                (Ty::Number, Ty::Boolean) => {
                    mistake.help("write `true`, `false` or a comparison such as `x > 0`")
                }
                _ => mistake,
            });
        }
    }

    /// Checks that `expr` is of the type `wanted`, and among its choices if it has any.
    pub fn expect(&mut self, expr: &'a Expr, wanted: &Ty) {
        match (&expr.form, wanted) {
            (Form::If(parts), _) => {
                self.expect(&parts[0], &Ty::Boolean);
                self.expect(&parts[1], wanted);
                self.expect(&parts[2], wanted);
            }
            (Form::Text(_), Ty::Text(choices)) => self.check_choice(expr, choices),
            _ => {
                let found = self.infer(expr);
                self.agree(expr.span, &found, wanted);
                if let (Ty::Text(found), Ty::Text(choices)) = (&found, wanted) {
                    self.check_choices(expr.span, found, choices);
                }
            }
        }
    }

    /// Checks that `expr`, if it is a text written out, is among `choices`.
    pub fn check_choice(&mut self, expr: &Expr, choices: &[String]) {
        if let Form::Text(text) = &expr.form
            && !is_among(text, choices)
        {
            let mistake = Mistake::at(expr.span, format!("\"{text}\" is not {}", one_of(choices)));
            self.mistakes.push_with(|| mistake.suggest(text, choices.iter().map(String::as_str)));
        }
    }

    pub fn check_choices(&mut self, span: Span, found: &[String], choices: &[String]) {
        let fits =
            !found.is_empty() && (found == choices || found.iter().all(|text| is_among(text, choices)));
        if !choices.is_empty() && !fits {
            let mistake = Mistake::at(span, format!("this text may be other than {}", one_of(choices)));
            self.mistakes.push(mistake.help("declare it with the same choices"));
        }
    }

    pub fn infer(&mut self, expr: &'a Expr) -> Ty {
        match &expr.form {
            Form::Number(_, kind) => Ty::of(Some(&Declared { kind: *kind, choices: Vec::new() })),
            Form::Text(_) => Ty::Text(Rc::default()),
            Form::Name(name) => self.name(name, expr.span),
            Form::Negate(operand) => self.all([&**operand], Ty::Number),
            Form::Not(operand) => self.all([&**operand], Ty::Boolean),
            Form::Infix(operator, sides) => self.infix(*operator, sides),
            Form::If(parts) => {
                self.expect(&parts[0], &Ty::Boolean);
                let then = self.infer(&parts[1]).without_choices();
                self.all([&parts[2]], then)
            }
            Form::Call(name, arguments) => self.call(name, arguments),
            Form::Range(range) => {
                let variable = self.list(&range.index.list, None);
                self.locals.push((&range.index.variable.text, variable));
                let is_logical = matches!(range.combine, Combine::All | Combine::Any);
                let ty = self.all([&range.term], if is_logical { Ty::Boolean } else { Ty::Number });
                self.locals.pop();
                ty
            }
            Form::Element(name, keys) => self.element(name, keys),
            Form::List(_) | Form::Between(_) => self.misplaced_list(expr.span),
            Form::In(sides) => self.membership(sides),
            Form::Join(sides) => self.join(sides),
        }
    }

    /// Checks that all of `exprs` are of one type, and returns it.
    pub fn all(&mut self, exprs: impl IntoIterator<Item = &'a Expr>, ty: Ty) -> Ty {
        for expr in exprs {
            self.expect(expr, &ty);
        }
        ty
    }

    /// The type of something that must be a number or a date.
    pub fn ordered(&mut self, expr: &'a Expr) -> Ty {
        let ty = self.infer(expr);
        if matches!(ty, Ty::Boolean | Ty::Text(_)) {
            self.agree(expr.span, &ty, &Ty::Number);
            return Ty::Unknown;
        }
        ty
    }

    fn infix(&mut self, operator: Operator, [left, right]: &'a [Expr; 2]) -> Ty {
        use Operator::*;
        match operator {
            And | Or => self.all([left, right], Ty::Boolean),
            Multiply | Divide | Div | Mod | Power => self.all([left, right], Ty::Number),
            Less | LessOrEqual | Greater | GreaterOrEqual => {
                let ty = self.ordered(left);
                self.expect(right, &ty);
                Ty::Boolean
            }
            Equal | NotEqual => {
                let types = [self.infer(left), self.infer(right)];
                self.agree(right.span, &types[1], &types[0]);
                for (ty, other) in types.iter().zip([right, left]) {
                    if let Ty::Text(choices) = ty {
                        self.check_choice(other, choices);
                    }
                }
                Ty::Boolean
            }
            Add | Subtract => match (self.ordered(left), self.ordered(right)) {
                (Ty::Unknown, _) | (_, Ty::Unknown) => Ty::Unknown,
                (Ty::Date, Ty::Date) if operator == Subtract => Ty::Number,
                (Ty::Number, Ty::Date) if operator == Add => Ty::Date,
                (left, found) => {
                    self.agree(right.span, &found, &Ty::Number);
                    left
                }
            },
        }
    }

    pub fn name(&mut self, name: &str, span: Span) -> Ty {
        if let Some((_, ty)) = self.locals.iter().rfind(|(local, _)| *local == name) {
            return ty.clone();
        }
        match (self.scope.value(name), Variable::named(name)) {
            (Some(index), _) if self.lists[index] => return self.misplaced_list(span),
            (Some(index), _) if self.scope.definitions[index].is_indexed() => {
                return self.unindexed(index, span);
            }
            (Some(index), _) => return self.types[index].clone(),
            (None, Some(Variable::ValuationDate)) => return Ty::Date,
            (None, Some(_)) => return Ty::Number,
            // A missing horizon has its own message.
            (None, None) if span.file == PRELUDE || name == HORIZON => return Ty::Unknown,
            (None, None) => {}
        }
        self.mistakes.push_with(|| {
            if self.scope.names(true).any(|callable| callable == name) {
                return Mistake::at(span, format!("`{name}` needs its arguments: `{name}(...)`"));
            }
            let help = format!("define it, or declare it as `policy {name}: number`, `assume {name} = ...` or `market {name}`");
            let help = self.scope.how_to_index(name).unwrap_or(help);
            let known = self.scope.names(false).chain(self.locals.iter().map(|(local, _)| *local));
            Mistake::at(span, format!("nothing is called `{name}`")).help(help).suggest(name, known)
        });
        Ty::Unknown
    }
}

fn is_among(text: &str, choices: &[String]) -> bool {
    choices.is_empty() || choices.iter().any(|choice| fold_text(choice) == fold_text(text))
}

fn one_of(choices: &[String]) -> String {
    format!("one of \"{}\"", choices.join("\", \""))
}

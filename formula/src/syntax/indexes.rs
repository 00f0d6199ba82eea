//! Lists, and the square brackets after a declaration's name: `value[f in funds, d in 1 to n]`.

use super::cursor::{Cursor, Parsed};
use super::token::Lexeme;
use super::{Declaration, Expr, Form, Index, Kind};
use crate::check::HORIZON;
use crate::mistake::Mistake;
use crate::program::Value;
use crate::{element_names, limits};

impl Cursor<'_> {
    /// An expression or `a to b`, whose operators bind at least as tightly as `least`.
    pub(super) fn list_or_value(&mut self, least: u8) -> Parsed<Expr> {
        let from = self.binding(least)?;
        if self.take("to") { self.between(from, least) } else { Ok(from) }
    }

    fn between(&mut self, from: Expr, least: u8) -> Parsed<Expr> {
        let to = self.binding(least)?;
        let (span, depth) = (from.span.to(to.span), from.depth.max(to.depth));
        Ok(Expr { form: Form::Between(Box::new([from, to])), span, depth })
    }

    /// `variable in list`
    pub(super) fn index(&mut self) -> Parsed<Index> {
        let variable = self.name()?;
        self.expect("in")?;
        Ok(Index { variable, list: self.list_or_value(0)? })
    }

    /// The brackets after a declaration's name, if there are any.
    pub(super) fn indexing(&mut self, declaration: &mut Declaration) -> Parsed<()> {
        let start = self.here();
        if !self.take("[") {
            return Ok(());
        }
        let indexing = &mut declaration.indexing;
        let mut keys = Vec::new();
        let entries = self.list("]", |cursor| {
            if !matches!(cursor.peek(0), Some(Lexeme::Name(_))) {
                keys.push(cursor.written_key()?);
                return Ok(());
            }
            let variable = if cursor.peek(1) == Some(&Lexeme::Name("in")) {
                let index = cursor.index()?;
                indexing.indexes.push(index.clone());
                index.variable
            } else {
                cursor.name()?
            };
            if indexing.variables.len() == limits::PARAMETERS {
                let cause = format!("a value has at most {} indexes", limits::PARAMETERS);
                return Err(Mistake::at(variable.span, cause).into());
            }
            if indexing.variables.contains(&variable.text) {
                return Err(Mistake::at(variable.span, format!("`{}` is listed twice", variable.text)).into());
            }
            indexing.variables.push(variable.text);
            Ok(())
        })?;
        let (count, name) = (entries.len(), &declaration.name.text);
        let is_shortened = indexing.indexes.is_empty() && (keys.is_empty() || keys.len() == count);
        if count == 0 || indexing.indexes.len() != count && !(declaration.is_override && is_shortened) {
            let help = if declaration.is_override {
                format!(
                    "`override {name}[k] = ...` replaces every element, and `override {name}[3] = ...` one"
                )
            } else {
                format!(
                    "write `{name}[k in 1 to 10]` or `{name}[f in funds]`, and an `if` for an element that differs"
                )
            };
            let cause = "each index needs a name and the list that it runs over";
            return Err(Mistake::at(start.to(self.last), cause).help(help).into());
        }
        indexing.ending = (!keys.is_empty()).then(|| keys.join("_"));
        Ok(())
    }

    /// One key of an element that is overridden, as it appears in the element's name.
    fn written_key(&mut self) -> Parsed<String> {
        let key = self.expression()?;
        match (&key.form, key.literal()) {
            (Form::Text(text), _) => Ok(element_names::of_text(text)),
            (_, Some((number, kind))) => Ok(element_names::of_key(&Value::Number(number), kind)),
            _ => {
                Err(Mistake::at(key.span, "the key of an element to replace is a plain text, number or date")
                    .into())
            }
        }
    }
}

/// Refuses indexes or a list on a kind of declaration that cannot have them.
pub(super) fn check_shape(declaration: &Declaration) -> Parsed<()> {
    let Declaration { name, kind, indexing, is_list, .. } = declaration;
    let has_brackets = !indexing.variables.is_empty() || indexing.ending.is_some();
    let (cause, help) = match kind {
        Kind::Function(_) | Kind::Table { .. } if has_brackets => {
            ("a function or a table has no indexes", "give it one more parameter or key")
        }
        Kind::Item { is_earnings: true, .. } if has_brackets => {
            ("the earnings are one line, with no indexes", "declare the parts with `report`, and `sum` them")
        }
        _ if name.text == HORIZON && (has_brackets || *is_list) => {
            ("the horizon is one number", "for the longest of several, write `max(term[k] for k in ...)`")
        }
        _ if *is_list && (has_brackets || !matches!(kind, Kind::Formula | Kind::Assumption)) => (
            "only a formula or an assumption with no indexes can be a list",
            "for one value for each entry of a list, write `name[k in list]`",
        ),
        _ => return Ok(()),
    };
    Err(Mistake::at(name.span, cause).help(help).into())
}

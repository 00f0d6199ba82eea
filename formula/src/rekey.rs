//! Lets an override give a table other keys, without rewriting the included formulas that read it.
//!
//! A lookup that spells out the keys it was written for, as `mortality(sex, age)` does, follows
//! `override table mortality(sex, issue_age, policy_year)` and passes the values that have those names.

use std::sync::Arc;

use crate::includes::Included;
use crate::syntax::{Declaration, Expr, Form, Kind, Name};

/// A table whose keys an override has changed.
struct Change {
    table: String,
    old: Vec<String>,
    new: Vec<Name>,
    /// The file of the override.
    file: usize,
}

pub(crate) fn follow_overrides(included: &mut Included) {
    for change in changes(included) {
        let Included { declarations, reaches, .. } = included;
        let predates = |file: usize| file != change.file && !reaches[file].contains(&change.file);
        for declaration in declarations.iter_mut().filter(|each| predates(each.span.file)) {
            if change.reaches(declaration)
                && let Some(body) = &mut declaration.body
            {
                change.apply(Arc::make_mut(body));
            }
        }
    }
}

/// Each declaration of a table, against the outermost override of it.
fn changes(included: &Included) -> Vec<Change> {
    let tables = || {
        included.declarations.iter().filter_map(|each| match &each.kind {
            Kind::Table { keys, .. } => Some((each, keys)),
            _ => None,
        })
    };
    let change = |(declaration, old): (&Declaration, &Vec<_>)| {
        let (last, new) = tables()
            .filter(|(each, _)| each.is_override && each.name.text == declaration.name.text)
            .max_by_key(|(each, _)| included.reaches[each.span.file].len())?;
        let names = |keys: &[crate::syntax::Key]| Vec::from_iter(keys.iter().map(|key| key.name.clone()));
        let old = names(old).into_iter().map(|name| name.text).collect();
        Some(Change { table: last.name.text.clone(), old, new: names(new), file: last.span.file })
    };
    tables().filter_map(change).collect()
}

impl Change {
    /// As many keys as before may be the same ones renamed, so they keep their places, unless the lookup is in
    /// a function that has a parameter for each new name.
    fn reaches(&self, declaration: &Declaration) -> bool {
        let mut gained = self.new.iter().filter(|key| !self.old.contains(&key.text)).peekable();
        match &declaration.kind {
            _ if self.new.len() != self.old.len() => true,
            Kind::Function(parameters) if gained.peek().is_some() => {
                gained.all(|key| parameters.iter().any(|parameter| parameter.name.text == key.text))
            }
            _ => false,
        }
    }

    fn apply(&self, expr: &mut Expr) {
        let spells =
            |(argument, key): (&Expr, &String)| matches!(&argument.form, Form::Name(name) if name == key);
        match &mut expr.form {
            Form::Call(called, arguments)
                if called.text == self.table
                    && arguments.len() == self.old.len()
                    && arguments.iter().zip(&self.old).all(spells) =>
            {
                // A key that names no value is then reported at the override.
                let value =
                    |key: &Name| Expr { form: Form::Name(key.text.clone()), span: key.span, depth: 1 };
                *arguments = self.new.iter().map(value).collect();
            }
            form => form.parts_mut().into_iter().for_each(|part| self.apply(part)),
        }
    }
}

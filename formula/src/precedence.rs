//! Lets the library and the prelude gain names without breaking a product that already uses them.
//!
//! Defining a name twice is a mistake, and `released-names.txt` lists the built-in names for which that
//! holds: those of release 0.1.1, by file. The list never grows. Any other built-in name gives way to a
//! product's own. It is renamed throughout the built-in files, which go on as if the product had not set it.

use std::collections::HashMap;
use std::sync::Arc;

use crate::builtin::LATER_FUNCTIONS;
use crate::includes::Included;
use crate::library::BUILT_IN;
use crate::program::Type;
use crate::source::PRELUDE;
use crate::syntax::{Declaration, Expr, Form, Kind};

const RELEASED: &str = include_str!("released-names.txt");

/// A name, and whether it takes arguments.
type Key = (String, bool);

/// Each built-in file of the release, with its names. One that takes arguments ends in `()`.
pub(crate) fn released() -> impl Iterator<Item = (&'static str, impl Iterator<Item = (&'static str, bool)>)> {
    let name = |name: &'static str| name.strip_suffix("()").map_or((name, false), |name| (name, true));
    let files = RELEASED.lines().filter_map(|line| line.split_once(':'));
    files.map(move |(file, names)| (file, names.split_whitespace().map(name)))
}

pub(crate) fn settle(included: &mut Included) {
    let Included { files, declarations, reaches, gained, .. } = included;
    let entry = |file: usize| {
        let name = files.source(file).name.as_str();
        if file == PRELUDE { Some(name) } else { name.strip_suffix(BUILT_IN) }
    };
    let key = |declaration: &Declaration| (declaration.name.text.clone(), declaration.kind.is_callable());
    let gives_way = |declaration: &Declaration| {
        let own = (declaration.name.text.as_str(), declaration.kind.is_callable());
        entry(declaration.span.file).is_some_and(|entry| {
            !released().any(|(file, mut names)| file == entry && names.any(|name| name == own))
        })
    };
    let defining =
        declarations.iter().enumerate().filter(|(_, each)| !each.is_override && each.kind.is_named());
    let (later, firm): (Vec<_>, Vec<_>) = defining.partition(|(_, each)| gives_way(each));
    let firm: HashMap<Key, &Declaration> = firm.into_iter().map(|(_, each)| (key(each), each)).collect();

    let (mut renamed, mut shared) = (Vec::new(), Vec::new());
    for (index, declaration) in later {
        // A valuation sets assumptions and tables by the same names.
        let table = firm.get(&(declaration.name.text.clone(), true)).filter(|rival| {
            matches!((&declaration.kind, &rival.kind), (Kind::Assumption, Kind::Table { .. }))
        });
        match firm.get(&key(declaration)).or(table) {
            // A date means the same to both, and cannot be applied twice as a count could.
            Some(rival) if is_date_column(declaration) && is_date_column(rival) => shared.push(index),
            Some(rival) => renamed.push((key(declaration), rival.span.file)),
            None => gained.push(declaration.name.text.clone()),
        }
    }
    for name in LATER_FUNCTIONS.map(|name| (name.to_owned(), true)) {
        renamed.extend(firm.get(&name).map(|rival| (name, rival.span.file)));
    }

    for index in shared.into_iter().rev() {
        declarations.remove(index);
    }
    for (name, rival) in &renamed {
        let means_the_rival =
            |file: usize| entry(file).is_none() || file == *rival || reaches[file].contains(rival);
        for declaration in declarations.iter_mut().filter(|each| !means_the_rival(each.span.file)) {
            rename(declaration, name);
        }
    }
}

fn is_date_column(declaration: &Declaration) -> bool {
    matches!(declaration.kind, Kind::Column)
        && declaration.declared.as_ref().is_some_and(|declared| declared.kind == Type::Date)
}

fn rename(declaration: &mut Declaration, name: &Key) {
    let is_callable = declaration.kind.is_callable();
    if set_apart(&mut declaration.name.text, is_callable, name)
        && matches!(declaration.kind, Kind::Assumption | Kind::Column)
        && declaration.body.is_some()
    {
        // Nothing can set it any more, so it keeps its default.
        declaration.kind = Kind::Formula;
    }
    match &mut declaration.kind {
        Kind::Function(parameters) => {
            for parameter in parameters {
                set_apart(&mut parameter.name.text, false, name);
            }
        }
        Kind::Item { time: Some(time), .. } => rename_within(Arc::make_mut(time), name),
        _ => {}
    }
    for index in &mut declaration.indexing.indexes {
        set_apart(&mut index.variable.text, false, name);
        rename_within(&mut index.list, name);
    }
    for variable in &mut declaration.indexing.variables {
        set_apart(variable, false, name);
    }
    if let Some(body) = &mut declaration.body {
        rename_within(Arc::make_mut(body), name);
    }
}

fn rename_within(expr: &mut Expr, name: &Key) {
    if let Form::Call(called, arguments) = &mut expr.form
        && let [Expr { form: Form::Name(table), .. }] = &mut arguments[..]
        && called.text.trim_end_matches(BUILT_IN) == "given"
    {
        set_apart(table, true, name);
    }
    match &mut expr.form {
        Form::Name(text) => set_apart(text, false, name),
        Form::Call(called, _) => set_apart(&mut called.text, true, name),
        Form::Range(range) => set_apart(&mut range.index.variable.text, false, name),
        Form::Element(family, _) => set_apart(&mut family.text, false, name),
        _ => false,
    };
    expr.form.parts_mut().into_iter().for_each(|part| rename_within(part, name));
}

/// If `text` is the name, makes it one that no product can write, and returns true.
fn set_apart(text: &mut String, is_callable: bool, name: &Key) -> bool {
    let is_it = *text == name.0 && is_callable == name.1;
    if is_it {
        text.push_str(BUILT_IN);
    }
    is_it
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::Scope;
    use crate::mistake::Mistakes;
    use crate::{Source, library};

    #[test]
    fn every_released_name_is_still_given_by_its_file() {
        for (file, names) in released() {
            let source =
                library::source(file).unwrap_or(Source { name: "empty".into(), text: String::new() });
            let mut mistakes = Mistakes::default();
            let included = Included::read(source, &[], &mut |_, _| Err(String::new()), &mut mistakes);
            let scope = Scope::new(&included, &mut mistakes);
            for (name, is_callable) in names {
                let found = if is_callable { scope.callable(name) } else { scope.value(name) };
                assert!(found.is_some(), "{file} has lost {name}");
            }
        }
    }
}

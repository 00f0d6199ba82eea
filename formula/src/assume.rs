//! A valuation's values, put in place of the product's own. Each is written out as a formula and then
//! read like any other, so one set of rules and messages serves both.

use std::sync::Arc;

use crate::check::{Checked, Scope};
use crate::mistake::{Mistake, Mistakes};
use crate::program::Type;
use crate::source::Files;
use crate::syntax::{Declaration, Form, Indexing, Kind, Name, Parameter, parse_formula, parse_rows};
use crate::{Override, Source, limits};

/// The product's definitions with `assume` applied. Each value's text is added to `files`.
pub(crate) fn apply(
    scope: &Scope,
    checked: &Checked,
    assume: &[(String, Override)],
    files: &mut Files,
    mistakes: &mut Mistakes,
) -> Scope {
    let mut applied = scope.clone();
    let mut elements = Vec::new();
    for (position, (name, value)) in assume.iter().enumerate() {
        let is_superseded = assume[position + 1..].iter().any(|(later, _)| later == name);
        match (scope.settable(name), scope.settable_element(name)) {
            (None, None) => mistakes.push_with(|| unknown(scope, name)),
            _ if is_superseded => {}
            (None, Some((family, ending))) => elements.push((family, ending, name, value)),
            (Some(index), _) => {
                let definition = &mut applied.definitions[index];
                definition
                    .indexing
                    .exceptions
                    .retain(|exception| !matches!(exception.kind, Kind::Assumption));
                definition.indexing.variables = variables(definition);
                set(definition, checked, index, name, value, files)
                    .unwrap_or_else(|mistake| mistakes.push(mistake));
            }
        }
    }
    // The value for one element stands, whether the value for all comes before or after it.
    for (index, ending, name, value) in elements {
        let family = &scope.definitions[index];
        let indexing =
            Indexing { variables: variables(family), ending: Some(ending.to_owned()), ..Indexing::default() };
        let mut element = Declaration { indexing, ..family.exception(ending).unwrap_or(family).clone() };
        match set(&mut element, checked, index, name, value, files) {
            Ok(()) => applied.definitions[index].except(element),
            Err(mistake) => mistakes.push(mistake),
        }
    }
    applied
}

/// What a definition's indexes are called where their lists are given.
fn variables(definition: &Declaration) -> Vec<String> {
    definition.indexing.indexes.iter().map(|index| index.variable.text.clone()).collect()
}

/// Gives `value` to the definition `index`, or to one of its elements, which the valuation calls `name`.
fn set(
    definition: &mut Declaration,
    checked: &Checked,
    index: usize,
    name: &str,
    value: &Override,
    files: &mut Files,
) -> Result<(), Mistake> {
    (definition.is_override, definition.is_list) = (true, checked.lists[index]);
    let is_text = checked.types[index].kind == Type::Text;
    let text = if definition.is_list {
        written_list(value, is_text, definition)
    } else {
        written(value, is_text, 0)
    };
    let text = text
        .and_then(|text| if text.len() > limits::FILE_BYTES { Err("is too long") } else { Ok(text) })
        .map_err(|cause| Mistake::in_assumption(name, format!("the value for `{name}` {cause}")))?;
    let file = files.add(Source { name: format!("assume.{name}"), text }, Some(name.to_owned()));
    let text = &files.source(file).text;
    definition.declared = Some(checked.types[index].clone());
    if let Kind::Table { keys, rows } = &mut definition.kind {
        for (key, declared) in keys.iter_mut().zip(&checked.key_types[index]) {
            key.declared = Some(declared.clone());
        }
        if text.trim_start().starts_with(['[', '{']) {
            *rows = parse_rows(text, file, keys.len())?;
            return Ok(());
        }
        // Anything but rows makes the table a formula of its keys.
        let parameters =
            keys.drain(..).map(|key| Parameter { name: key.name, declared: key.declared, default: None });
        definition.kind = Kind::Function(parameters.collect());
    }
    definition.body = Some(Arc::new(parse_formula(text, file)?));
    Ok(())
}

/// A formula of the valuation's own, as a definition.
pub(crate) fn extra(formula: &str, files: &mut Files) -> Result<Declaration, Mistake> {
    if formula.len() > limits::FILE_BYTES {
        return Err(Mistake::in_product("a formula of the valuation is too long"));
    }
    let file = files.add(Source { name: "the formula".to_owned(), text: formula.to_owned() }, None);
    let body = parse_formula(formula, file)?;
    let span = body.span;
    let name = Name { text: formula.chars().take(limits::NAME_LENGTH).collect(), span };
    Ok(Declaration::new(name, span, Kind::Extra, Some(Arc::new(body))))
}

/// The value of a list. A number n stands for 1 to n, where it could not be meant as the only entry.
fn written_list(value: &Override, is_text: bool, list: &Declaration) -> Result<String, &'static str> {
    let counts_from_one = list.body.as_ref().is_some_and(
        |body| matches!(&body.form, Form::Between(ends) if ends[0].literal().is_some_and(|(from, _)| from == 1.0)),
    );
    let named = |entry: &Override| match entry {
        Override::Number(number) if is_text => Override::Text(number.to_string()),
        entry => entry.clone(),
    };
    match value {
        Override::Number(count) if is_text || counts_from_one => {
            if count.fract() != 0.0 || !(0.0..=limits::OPERATIONS as f64).contains(count) {
                return Err("is no list, and no number of entries for one");
            }
            let entries = (1..=*count as u32).map(|entry| named(&Override::Number(entry.into())));
            written(&Override::List(entries.collect()), is_text, 0)
        }
        Override::List(entries) => written(&Override::List(entries.iter().map(named).collect()), is_text, 0),
        _ => written(value, is_text, 0),
    }
}

/// A value in the product language.
fn written(value: &Override, is_text: bool, depth: usize) -> Result<String, &'static str> {
    Ok(match value {
        Override::Number(number) if !number.is_finite() => return Err("is not a finite number"),
        Override::Number(number) if number.fract() == 0.0 => number.to_string(),
        Override::Number(number) => format!("{number:?}"),
        Override::Boolean(truth) => truth.to_string(),
        Override::Date(day) => day.to_string(),
        Override::Text(text) => match text.strip_prefix('=') {
            None if is_text => format!("\"{}\"", text.replace('"', "\"\"")),
            formula if formula.unwrap_or(text).trim().is_empty() => return Err("is empty"),
            // In a list, a comma or a bracket in the text must not shift the rows after it.
            formula if depth > 0 => format!("({})", formula.unwrap_or(text)),
            formula => formula.unwrap_or(text).to_owned(),
        },
        Override::List(_) if depth == limits::PARAMETERS => return Err("has too many lists within lists"),
        Override::List(entries) => {
            let entries: Result<Vec<_>, _> =
                entries.iter().map(|entry| written(entry, is_text, depth + 1)).collect();
            format!("[{}]", entries?.join(", "))
        }
    })
}

fn unknown(scope: &Scope, name: &str) -> Mistake {
    let mistake = Mistake::in_assumption(name, format!("the product has no assumption `{name}`"));
    let settable = scope.definitions.iter().map(|each| each.name.text.as_str());
    let settable: Vec<_> = settable.filter(|name| scope.settable(name).is_some()).collect();
    match scope.value(name).or(scope.family_of(name).map(|(family, _)| family)).map(|index| &scope.definitions[index].kind) {
        Some(Kind::Column) => mistake.help("it is a policy column: give it in the policy file, or under its `constants`"),
        Some(Kind::Formula) => mistake.help("it is a formula: write `assume` before it in the product, or `override` it in a product that includes this one"),
        _ if settable.is_empty() => mistake,
        _ => mistake.help(format!("its assumptions are {}", settable.join(", "))).suggest(name, settable),
    }
}

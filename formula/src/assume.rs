//! A valuation's values, put in place of the product's own. Each is written out as a formula and then
//! read like any other, so one set of rules and messages serves both.

use std::sync::Arc;

use crate::check::{Checked, Scope};
use crate::mistake::{Mistake, Mistakes};
use crate::program::Type;
use crate::source::Files;
use crate::syntax::{Declaration, Kind, Name, Parameter, parse_formula, parse_rows};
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
    for (position, (name, value)) in assume.iter().enumerate() {
        let Some(index) = scope.settable(name) else {
            mistakes.push_with(|| unknown(scope, name));
            continue;
        };
        let is_superseded = assume[position + 1..].iter().any(|(later, _)| later == name);
        if !is_superseded && let Err(mistake) = set(&mut applied, checked, index, value, files) {
            mistakes.push(mistake);
        }
    }
    applied
}

fn set(
    scope: &mut Scope,
    checked: &Checked,
    index: usize,
    value: &Override,
    files: &mut Files,
) -> Result<(), Mistake> {
    let definition = &mut scope.definitions[index];
    definition.is_override = true;
    let name = &definition.name.text;
    let text = written(value, checked.types[index].kind == Type::Text, 0)
        .and_then(|text| if text.len() > limits::FILE_BYTES { Err("is too long") } else { Ok(text) })
        .map_err(|cause| Mistake::in_assumption(name, format!("the value for `{name}` {cause}")))?;
    let file = files.add(Source { name: format!("assume.{name}"), text }, Some(name.clone()));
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
    Ok(Declaration {
        name,
        span,
        is_override: false,
        kind: Kind::Extra,
        declared: None,
        bounds: Default::default(),
        body: Some(Arc::new(body)),
    })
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
    match scope.value(name).map(|index| &scope.definitions[index].kind) {
        Some(Kind::Column) => mistake.help("it is a policy column: give it in the policy file, or under its `constants`"),
        Some(Kind::Formula) => mistake.help("it is a formula: write `assume` before it in the product, or `override` it in a product that includes this one"),
        _ if settable.is_empty() => mistake,
        _ => mistake.help(format!("its assumptions are {}", settable.join(", "))).suggest(name, settable),
    }
}

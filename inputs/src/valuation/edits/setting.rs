//! `--set KEY=VALUE`.

use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Edited, list, text};
use crate::valuation::document::{Document, Tree};
use crate::valuation::nearest;
use crate::{Problem, Reader};

/// A cause, and what to do about it.
type Refusal = (String, String);

/// A setting that was made.
pub(super) struct Made {
    flag: String,
    keys: Vec<String>,
}

/// `taken` are the keys that other flags give, each with its flag.
pub(super) fn apply(document: &mut Document, reader: &mut Reader, taken: &[(&str, &str)]) -> Vec<Made> {
    let mut made = Vec::new();
    document.rewrite(|settings, root| {
        for (offset, setting) in settings {
            let flag = format!("--set {setting}");
            let outcome = parse(setting, offset).and_then(|(keys, value)| {
                if let Some((_, other)) = taken.iter().find(|(key, _)| *key == keys.join(".")) {
                    return Err((format!("{other} is given too"), "keep one of them".to_owned()));
                }
                let old = std::mem::replace(reach(root, &keys, offset)?, value.clone());
                Ok((lost_settings(&old, &value), keys))
            });
            match outcome {
                Ok((lost, keys)) => {
                    if !lost.is_empty() {
                        let problem = Problem::warning(&flag, format!("this drops the file's {lost}"));
                        let help = format!("set {}.file to keep them", keys.join("."));
                        reader.report(problem.help(help));
                    }
                    made.push(Made { flag, keys });
                }
                Err((cause, help)) => reader.report(Problem::error(flag, cause).help(help)),
            }
        }
    });
    made
}

/// Queries each setting that does not reach all that it seems to, once the choice of what to value is made.
pub(super) fn query(made: &[Made], document: &Document, edited: &mut Edited) {
    let (root, first_offset) = (document.root(), document.first_setting_offset());
    for Made { flag, keys } in made {
        match &Vec::from_iter(keys.iter().map(String::as_str))[..] {
            ["assume" | "tables", ..] => {
                edited
                    .doubts
                    .extend(outranked(root, flag, keys, first_offset).map(|doubt| ("set.shared", doubt)));
            }
            [_, _, "name"] => {}
            [kind @ ("segment" | "fund" | "regime" | "variant" | "shock"), name, _, ..]
                if !list(root, kind).iter().any(|entry| text(entry, "name") == Some(name)) =>
            {
                let cause = format!("this has no effect, as the {kind} {name} is not valued");
                edited.doubts.push(("set.unchosen", Problem::warning(flag, cause)));
            }
            _ => {}
        }
    }
}

/// The parts of the key, and the value. What is no TOML value is a text, so that the shell needs no inner quotes.
fn parse(setting: &str, offset: usize) -> Result<(Vec<String>, Tree<'_>), Refusal> {
    let split = |(at, _)| Some((dotted(&setting[..at])?, at + 1));
    let Some((keys, start)) = setting.match_indices('=').find_map(split) else {
        let help =
            "write one as scenarios.rates.volatility=0.012, with quotes round a name that has spaces or dots";
        return Err(("expected KEY=VALUE".to_owned(), help.to_owned()));
    };
    let written = setting[start..].trim();
    let is_path = ["{date}", "{date:"].iter().any(|mark| written.starts_with(mark));
    let value = match DeValue::parse(written) {
        _ if written.is_empty() => {
            return Err(("there is no value".to_owned(), "an empty text is written \"\"".to_owned()));
        }
        Ok(value) => value,
        Err(error) if written.starts_with(['[', '{', '"', '\'']) && !is_path => {
            let help = "a list, a table or a quoted text is written as in the file; your shell may have taken its quotes";
            return Err((error.message().to_owned(), help.to_owned()));
        }
        Err(_) => Spanned::new(0..written.len(), DeValue::String(written.into())),
    };
    Ok((keys, moved(value, offset + start)))
}

fn dotted(key: &str) -> Option<Vec<String>> {
    let line = format!("{key} = 0");
    let mut table = DeTable::parse(&line).ok().filter(|_| !key.contains('\n'))?.into_inner();
    let mut keys = Vec::new();
    loop {
        let (key, value) = table.into_iter().next()?;
        keys.push(key.into_inner().into_owned());
        match value.into_inner() {
            DeValue::Table(inner) => table = inner,
            _ => return Some(keys),
        }
    }
}

/// A value with every position in it later by `offset`.
fn moved(tree: Tree<'_>, offset: usize) -> Tree<'_> {
    let later = |span: Range<usize>| span.start + offset..span.end + offset;
    let span = later(tree.span());
    let value = match tree.into_inner() {
        DeValue::Array(list) => DeValue::Array(list.into_iter().map(|each| moved(each, offset)).collect()),
        DeValue::Table(table) => DeValue::Table(
            table
                .into_iter()
                .map(|(key, value)| (Spanned::new(later(key.span()), key.into_inner()), moved(value, offset)))
                .collect(),
        ),
        value => value,
    };
    Spanned::new(span, value)
}

/// The value under some keys, with any table on the way made. In a list of tables, a key is an element's name.
fn reach<'a, 'text>(
    mut tree: &'a mut Tree<'text>,
    keys: &[String],
    offset: usize,
) -> Result<&'a mut Tree<'text>, Refusal> {
    for (depth, key) in keys.iter().enumerate() {
        let (above, span) = (&keys[..depth], offset + depth..offset + depth + 1);
        if is_source(above) {
            spell_out(tree, key);
        }
        let whole = above.join(".");
        tree = match tree.get_mut() {
            DeValue::Table(table) => table
                .entry(Spanned::new(span.clone(), key.clone().into()))
                .or_insert(Spanned::new(span, DeValue::Table(DeTable::new()))),
            DeValue::Array(list) if depth == 1 && list.iter().all(|each| each.get_ref().is_table()) => {
                let help = nearest(key, list.iter().filter_map(|each| text(each, "name")));
                let named = list.iter_mut().find(|each| text(each, "name") == Some(key));
                named.ok_or_else(|| (format!("no {whole} is named \"{key}\""), help))?
            }
            _ => return Err((format!("{whole} is not a table"), format!("set {whole} whole"))),
        };
    }
    Ok(tree)
}

/// Whether the value under some keys is one for which a path is short for `{ file = "path" }`.
fn is_source(keys: &[String]) -> bool {
    match keys {
        [.., last] if last == "policies" || last == "actuals" => true,
        [.., before, _] => before == "tables",
        _ => false,
    }
}

/// Turns a source that is written in short into a table, in which `key` can be set.
fn spell_out(source: &mut Tree<'_>, key: &str) {
    let mut table = DeTable::new();
    match source.get_ref() {
        DeValue::Table(_) => return,
        _ if key == "file" => {}
        DeValue::String(_) => drop(table.insert(Spanned::new(source.span(), "file".into()), source.clone())),
        _ => return,
    }
    *source.get_mut() = DeValue::Table(table);
}

/// The settings of a file that go when a bare path takes the place of its table.
fn lost_settings(old: &Tree, new: &Tree) -> String {
    let table = old.get_ref().as_table().filter(|table| table.contains_key("file") && new.get_ref().is_str());
    let keys = table.into_iter().flat_map(|table| table.keys()).filter(|key| key.get_ref() != "file");
    Vec::from_iter(keys.map(|key| format!("`{}`", key.get_ref()))).join(", ")
}

/// A warning for each segment, fund or regime whose own entry in the file outranks a shared one that was set.
fn outranked<'a>(
    root: &'a Tree,
    flag: &'a str,
    keys: &'a [String],
    first_offset: usize,
) -> impl Iterator<Item = Problem> {
    let owners =
        ["segment", "fund", "regime"].map(|kind| list(root, kind).iter().map(move |own| (kind, own)));
    owners.into_iter().flatten().filter_map(move |(kind, own)| {
        let (name, owner) = (keys.get(1)?, text(own, "name")?);
        let has = |group: &&str| {
            let entry = own.get_ref().get(*group).and_then(|group| group.get_ref().get(name));
            // A scale alone applies to the shared table.
            let only_scales = |entry: &Tree| {
                entry
                    .get_ref()
                    .as_table()
                    .is_some_and(|table| table.len() == 1 && table.contains_key("scale"))
            };
            entry.is_some_and(|entry| entry.span().start < first_offset && !only_scales(entry))
        };
        let group = ["assume", "tables"].into_iter().find(has)?;
        let problem = Problem::warning(flag, format!("the {kind} {owner} keeps its own `{name}`"));
        Some(problem.help(format!("set {kind}.{owner}.{group}.{name} to change that one")))
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_quoted_key_and_text_are_read_back_whatever_they_hold(
            keys in prop::collection::vec("[a-z =.'\"#é]{0,6}", 1..4),
            value in "[a-z =.'\"#é\\\\{]{0,8}",
        ) {
            let quoted = |text: &String| serde_json::to_string(text).unwrap();
            let setting = format!("{}={}", Vec::from_iter(keys.iter().map(quoted)).join("."), quoted(&value));
            let (read_keys, read_value) = parse(&setting, 100).unwrap();
            prop_assert_eq!((read_keys, read_value.get_ref().as_str()), (keys, Some(value.as_str())));
        }

        #[test]
        fn any_setting_is_refused_or_has_its_value_within_its_own_positions(
            setting in "[ab.\"]{0,4}=?[a1 =.,'\"#é\\[\\]{}\n%-]{0,8}",
        ) {
            if let Ok((keys, value)) = parse(&setting, 100) {
                prop_assert!(value.span().start > 100 + keys.len() && value.span().end <= 100 + setting.len());
            }
        }
    }
}

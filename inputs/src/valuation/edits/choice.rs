//! `--segments`, `--variants` and `--shocks`: takes out of the file what was not chosen, and what depends on that.

use inforce_formula::FileKind;
use toml::de::DeValue;

use super::{Edited, list, table_mut, text};
use crate::valuation::document::{Document, Tree};
use crate::valuation::nearest;
use crate::{Problem, Reader};

const BASE: &str = "base";

pub(super) fn apply(document: &mut Document, reader: &mut Reader, edited: &mut Edited) {
    let edits = edited.edits.clone();
    document.rewrite(|_, root| {
        if let Some(chosen) = chosen(root, "shock", &edits.shocks, reader) {
            retain(root, "shock", |shock| chosen.contains(&name(shock)));
        }
        if let Some(chosen) = chosen(root, "variant", &edits.variants, reader) {
            let needed = with_forebears(list(root, "variant"), chosen);
            retain(root, "variant", |variant| needed.contains(&name(variant)));
        }
        if let Some(chosen) = chosen(root, "segment", &edits.segments, reader) {
            let shocks = Vec::from_iter(list(root, "shock").iter().map(name));
            keep_segments(root, &chosen, reader, edited);
            let is_gone = |own: &&String| !list(root, "shock").iter().any(|shock| name(shock) == **own);
            for shock in shocks.iter().filter(is_gone).filter(|_| !edits.shocks.is_empty()) {
                let cause =
                    format!("the shock {shock} changes only segments that are left out, and is not valued");
                edited.doubts.push(("segments.shock", Problem::warning("--shocks", cause)));
            }
        }
    });
}

fn name(entry: &Tree) -> String {
    text(entry, "name").unwrap_or_default().to_owned()
}

/// The names that a flag chooses, if it was given and has no mistake. Commas part them, unless a name has commas.
fn chosen(root: &Tree, kind: &str, given: &[String], reader: &mut Reader) -> Option<Vec<String>> {
    let mut known = Vec::from_iter(list(root, kind).iter().map(name));
    known.extend((kind != "segment").then(|| BASE.to_owned()));
    let split = |names: &String| match known.contains(names)
        || (names.ends_with(')') && !known.iter().any(|own| own.ends_with(')')))
    {
        true => vec![names.clone()],
        false => names.split(',').map(|name| name.trim().to_owned()).collect(),
    };
    let chosen: Vec<String> = given.iter().flat_map(split).collect();
    let unknown = Vec::from_iter(chosen.iter().filter(|name| !known.contains(name)));
    for name in &unknown {
        let problem = Problem::error(format!("--{kind}s"), format!("no [[{kind}]] is named \"{name}\""));
        let is_whole =
            |whole: &&String| name.strip_prefix(*whole).is_some_and(|rest| rest.starts_with(['(', '-']));
        reader.report(problem.help(match known.iter().find(is_whole).filter(|_| kind != "segment") {
            Some(whole) => format!("a grid or a preset is chosen whole, as {whole}"),
            None => nearest(name, known.iter().map(String::as_str)),
        }));
    }
    (unknown.is_empty() && !chosen.is_empty()).then_some(chosen)
}

fn retain(root: &mut Tree, kind: &str, keep: impl Fn(&Tree) -> bool) {
    if let Some(DeValue::Array(list)) = table_mut(root).and_then(|root| root.get_mut(kind)).map(Tree::get_mut)
    {
        *list = list.iter().filter(|entry| keep(entry)).cloned().collect();
    }
}

/// The chosen variants, with each that one of them builds on or seeks to match.
fn with_forebears(variants: &[Tree], mut needed: Vec<String>) -> Vec<String> {
    for (index, variant) in variants.iter().enumerate().rev() {
        if !needed.contains(&name(variant)) {
            continue;
        }
        let target = variant.get_ref().get("seek").and_then(|seek| text(seek, "equals"));
        for other in text(variant, "on").into_iter().chain(target) {
            let mut earlier = variants[..index].iter().map(name);
            needed.extend(match other {
                "previous" => earlier.next_back(),
                // A grid's point is named as in design(cap=2%).
                _ => earlier.clone().find(|name| name == other).or_else(|| {
                    earlier.find(|name| other.strip_prefix(name).is_some_and(|rest| rest.starts_with('(')))
                }),
            });
        }
    }
    needed
}

fn keep_segments(root: &mut Tree, chosen: &[String], reader: &mut Reader, edited: &mut Edited) {
    let all = Vec::from_iter(list(root, "segment").iter().map(name));
    let gone = Vec::from_iter(all.iter().filter(|name| !chosen.contains(name)).cloned());
    let is_asset = |segment: &&Tree| text(segment, "side") == Some("asset");
    let (assets, liabilities): (Vec<_>, Vec<_>) = list(root, "segment").iter().partition(is_asset);
    let lost = Vec::from_iter(assets.into_iter().map(name).filter(|asset| gone.contains(asset)));
    if !lost.is_empty() && liabilities.into_iter().any(|liability| chosen.contains(&name(liability))) {
        let cause = format!(
            "without the assets {}, a liability's excess spread and its RSA under shocks are not those of the whole book",
            lost.join(", ")
        );
        edited
            .doubts
            .push(("segments.assets", Problem::warning("--segments", cause).help("choose every asset")));
    }
    for kind in [FileKind::Fund, FileKind::Regime] {
        let (key, mut broken) = (kind.name(), Vec::new());
        for whole in list(root, key) {
            let members =
                Vec::from_iter(list(whole, "segments").iter().filter_map(|each| each.get_ref().as_str()));
            let members = if members.is_empty() { all.iter().map(String::as_str).collect() } else { members };
            let missing =
                Vec::from_iter(members.iter().copied().filter(|own| gone.iter().any(|name| name == own)));
            if missing.is_empty() {
                continue;
            }
            broken.push(name(whole));
            let cause = format!("the {key} {} also needs {}", name(whole), missing.join(", "));
            match kind {
                _ if missing.len() == members.len() => {}
                // Without its fund, a segment would have other values.
                FileKind::Fund => {
                    reader.report(Problem::error("--segments", cause).help("choose all its segments"))
                }
                _ => edited.doubts.push((
                    "segments.regime",
                    Problem::warning("--segments", format!("{cause}, and is left out")),
                )),
            }
        }
        leave_out(root, (key, "rules", kind), &broken, edited);
    }
    for variant in list(root, "variant").iter().filter(|_| !gone.is_empty()) {
        let Some(seek) = variant.get_ref().get("seek") else { continue };
        if text(seek, "segment").is_none_or(|own| own == "all" || gone.iter().any(|name| name == own)) {
            let cause =
                format!("the goal of the variant {} takes in segments that are left out", name(variant));
            reader.report(
                Problem::error("--segments", cause).help("choose the other variants with --variants"),
            );
        }
    }
    leave_out(root, ("segment", "product", FileKind::Product), &gone, edited);
}

/// Takes out some segments, funds or regimes, and what variants and shocks say of them.
fn leave_out(
    root: &mut Tree,
    (key, formulas, kind): (&str, &str, FileKind),
    names: &[String],
    edited: &mut Edited,
) {
    let mut note =
        |entry: &Tree| edited.left_out.extend(text(entry, formulas).map(|own| (own.to_owned(), kind)));
    list(root, key).iter().filter(|entry| names.contains(&name(entry))).for_each(&mut note);
    retain(root, key, |entry| !names.contains(&name(entry)));

    let mut emptied_shocks = Vec::new();
    for (owner, entries) in table_mut(root).into_iter().flat_map(|root| root.iter_mut()) {
        let (owner @ ("variant" | "shock"), DeValue::Array(entries)) =
            (owner.get_ref().as_ref(), entries.get_mut())
        else {
            continue;
        };
        for entry in entries.iter_mut() {
            let own_name = name(entry);
            let Some(entry) = table_mut(entry) else { continue };
            let Some(named) = entry.get_mut(key).and_then(table_mut) else { continue };
            let removed = Vec::from_iter(names.iter().filter_map(|name| named.remove(name.as_str())));
            removed.iter().for_each(&mut note);
            if named.is_empty() && !removed.is_empty() {
                entry.remove(key);
                emptied_shocks.extend((owner == "shock" && entry.len() == 1).then_some(own_name));
            }
        }
    }
    retain(root, "shock", |shock| !emptied_shocks.contains(&name(shock)));
}

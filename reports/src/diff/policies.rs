//! The policies whose values moved most. Both files are read side by side, and only the policies not yet met
//! in the other are held, so runs in the same order need little memory.

use std::collections::HashMap;
use std::path::Path;

use super::DiffOptions;
use crate::Kind::{Number, Text};
use crate::schema::{BASE, POLICY_VALUES};
use crate::{Cell, ReportError, Table, cells};

/// Segment, variant and policy id, with the value in each run.
type Move = ([String; 3], [Option<f64>; 2]);

/// A policy that one run lacks has moved by its whole value.
fn change([first, second]: [Option<f64>; 2]) -> f64 {
    second.unwrap_or(0.0) - first.unwrap_or(0.0)
}

fn keep_largest(moves: &mut Vec<Move>, count: usize) {
    moves.sort_by(|a, b| change(b.1).abs().total_cmp(&change(a.1).abs()).then_with(|| a.0.cmp(&b.0)));
    moves.truncate(count);
}

/// The largest moves, and the number of policies in the smaller run.
pub(super) fn compare(
    folders: [&Path; 2],
    basis: &str,
    options: &DiffOptions,
) -> Result<(Table, usize), ReportError> {
    let wanted = [("item", options.item.as_str()), ("shock", BASE), ("basis", basis)];
    let paths = folders.map(|folder| folder.join(POLICY_VALUES.file()));
    let mut sources = [
        Table::read_parquet_in_parts(&paths[0], &wanted)?.peekable(),
        Table::read_parquet_in_parts(&paths[1], &wanted)?.peekable(),
    ];
    let mut unmatched: HashMap<[String; 3], [Option<f64>; 2]> = HashMap::new();
    let mut moves = Vec::new();
    let mut counts = [0, 0];
    while let Some(run) = (0..2).filter(|&run| sources[run].peek().is_some()).min_by_key(|&run| counts[run]) {
        let Some(part) = sources[run].next().transpose()? else { continue };
        for row in part.rows().filter(|row| row.matches(&wanted)) {
            let key = ["segment", "variant", "policy_id"].map(|column| row.text(column).to_owned());
            let earlier = unmatched.remove(&key);
            let mut values = earlier.unwrap_or_default();
            values[run] = row.number("value");
            counts[run] += 1;
            if earlier.is_none() {
                unmatched.insert(key, values);
            } else if values[0] != values[1] {
                moves.push((key, values));
            }
        }
        keep_largest(&mut moves, options.policies);
    }
    let compared = counts[0].min(counts[1]);
    if compared > 0 {
        moves.extend(unmatched);
        keep_largest(&mut moves, options.policies);
    }
    let labels = ["segment", "variant", "policy_id"].map(|name| (name, Text));
    let mut table = Table::new(
        "policies",
        labels.into_iter().chain(["first", "second", "change"].map(|name| (name, Number))),
    );
    for (key, values) in &moves {
        table.push(key.iter().map(Cell::from).chain(cells![values[0], values[1], change(*values)]));
    }
    Ok((table, compared))
}

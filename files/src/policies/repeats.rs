//! Rows that have the same id: a mistake, or the parts of one policy that `sum` adds up.

use inforce_formula::program::Type;

use crate::extract::{Builder, Extract};
use crate::problem::{listed, printable};
use crate::{PolicyIds, PolicySource, Problem, Reader, name};

/// Adds each repeated row to the first of its policy, or refuses it if the source sums nothing.
pub(super) fn settle(
    reader: &mut Reader,
    ids: &mut PolicyIds,
    extract: &mut Extract<'_>,
    source: &PolicySource,
) -> Result<(), Problem> {
    let is_summed = summed_columns(extract, source)?;
    let Extract { origin, lines, columns, .. } = extract;
    let mut is_kept = vec![true; if source.sum.is_empty() { 0 } else { lines.len() }];
    for (repeat, first) in ids.repeats().into_iter().map(|(repeat, first)| (repeat as usize, first as usize))
    {
        let (id, first_place) = (printable(ids.get(repeat)), origin.row(lines[first]));
        if id.is_empty() {
            continue;
        }
        if source.sum.is_empty() {
            let cause = format!("duplicate policy id \"{id}\", first used at {first_place}");
            let help = "remove the row if it is there twice; if a policy has a row for each of its parts, name the \
                        amounts to add up, as in `sum = [\"...\"]`";
            reader.report(origin.at_row(lines[repeat], cause).help(help).kind("duplicate"));
            continue;
        }
        is_kept[repeat] = false;
        for (column, &is_summed) in columns.iter_mut().zip(&is_summed) {
            if is_summed {
                column.numbers[first] += column.numbers[repeat];
            } else if differ(column, first, repeat) {
                let cause = format!("policy \"{id}\" has another value at {first_place}");
                let problem =
                    origin.at_cell(lines[repeat], column.index().unwrap_or(0), column.heading(), cause);
                reader.report(
                    problem
                        .help("the rows of a policy must agree in all but the amounts in `sum`")
                        .kind("differs"),
                );
            }
        }
    }
    if is_kept.contains(&false) {
        let rows = lines.len();
        retain(lines, &is_kept);
        for column in columns {
            retain(&mut column.numbers, &is_kept);
            retain(&mut column.codes, &is_kept);
        }
        let all = std::mem::take(ids);
        all.iter().zip(&is_kept).filter(|(_, is_kept)| **is_kept).for_each(|(id, _)| ids.push(id));
        reader.note(
            &origin.name,
            "summed",
            format!("{rows} rows into {} policies, in {}", lines.len(), listed(&source.sum)),
        );
    }
    Ok(())
}

/// For each column, whether `sum` names it.
fn summed_columns(extract: &Extract<'_>, source: &PolicySource) -> Result<Vec<bool>, Problem> {
    let is_amount = |column: &Builder<'_>| {
        matches!(column.want.kind, Type::Number | Type::Integer) && column.index().is_some()
    };
    let is_named = |column: &Builder<'_>, name: &str| {
        is_amount(column) && name::is_any(name, &[&column.want.name, column.heading()])
    };
    if source.number_rows && !source.sum.is_empty() {
        return Err(extract
            .origin
            .error("`sum` adds up the rows that have one id, but `number_rows` gives each its own"));
    }
    if let Some(odd) =
        source.sum.iter().find(|name| !extract.columns.iter().any(|column| is_named(column, name)))
    {
        let amounts =
            extract.columns.iter().filter(|column| is_amount(column)).map(|column| &column.want.name);
        let problem =
            extract.origin.error(format!("`sum` names {odd}, which is not a column of amounts that is read"));
        return Err(problem.help(format!("the amounts are {}", listed(amounts))));
    }
    Ok(extract.columns.iter().map(|column| source.sum.iter().any(|name| is_named(column, name))).collect())
}

/// A cell that could not be read is NaN, and has had its error.
fn differ(column: &Builder<'_>, one: usize, other: usize) -> bool {
    match column.want.kind {
        Type::Text => column.codes[one] != column.codes[other],
        _ => (column.numbers[one] - column.numbers[other]).abs() > 0.0,
    }
}

fn retain<T>(values: &mut Vec<T>, is_kept: &[bool]) {
    let mut is_kept = is_kept.iter();
    values.retain(|_| is_kept.next() == Some(&true));
}

//! Rows that have the same id: a mistake, or the parts of one policy that `sum` adds up.

use inforce_formula::program::Type;

use crate::extract::{Builder, Extract};
use crate::problem::{listed, printable};
use crate::{PolicyIds, Problem, Reader};

/// Adds each repeated row to the first of its policy, or refuses it if the source sums nothing.
pub(super) fn settle(
    reader: &mut Reader,
    ids: &mut PolicyIds,
    extract: &mut Extract<'_>,
) -> Result<(), Problem> {
    let is_summed = extract.summed_columns()?;
    let summed = extract.sum.unwrap_or_default();
    let Extract { origin, lines, columns, .. } = extract;
    let mut is_kept = vec![true; if summed.is_empty() { 0 } else { lines.len() }];
    for (repeat, first) in ids.repeats().into_iter().map(|(repeat, first)| (repeat as usize, first as usize))
    {
        let (id, first_place) = (printable(ids.get(repeat)), origin.row(lines[first]));
        if id.is_empty() {
            continue;
        }
        if summed.is_empty() {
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
            format!("{rows} rows into {} policies, in {}", lines.len(), listed(summed)),
        );
    }
    Ok(())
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

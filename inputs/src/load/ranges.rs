//! Holding columns, tables and assumptions to the ranges that their product declares.

use std::ops::RangeInclusive;
use std::sync::Arc;

use inforce_engine::{Column, Table};
use inforce_formula::program::Type;
use inforce_formula::{Bounded, BoundedValues};

use super::context::Context;
use crate::valuation::SegmentSetup;
use crate::{PolicyFile, Problem};

/// Refuses each input that has an impossible value, and queries each that has an unusual one.
pub fn check(
    segment: &SegmentSetup,
    inputs: &[Bounded],
    tables: &[Arc<Table>],
    file: &PolicyFile,
    context: &mut Context,
) -> Option<()> {
    let mut is_possible = true;
    for input @ Bounded { name, origin, .. } in inputs {
        let values = match &input.values {
            BoundedValues::Constant(value) => std::slice::from_ref(value),
            BoundedValues::Column(column) => numbers(&file.policies.columns[*column]),
            BoundedValues::Table(table) => numbers(&tables[*table].values),
        };
        let outside = |range: &Option<RangeInclusive<f64>>| {
            let range = range.clone()?;
            Some((values.iter().position(|value| !range.contains(value))?, range))
        };
        let impossible = outside(&input.possible);
        let Some((first, range)) = impossible.clone().or_else(|| outside(&input.usual)) else { continue };

        let is_file = matches!(input.values, BoundedValues::Table(_)) && segment.table_source(name).is_some();
        let is_column = matches!(input.values, BoundedValues::Column(_));
        let entry =
            segment.assume.iter().rfind(|entry| entry.name == *name).filter(|_| !is_file && !is_column);
        let rule = if impossible.is_some() { "must be" } else { "is usually" };
        let cause = format!(
            "is {}, but {rule} {}",
            shown(values[first], input.kind),
            shown_range(&range, input.kind)
        );
        let problem = match (input.values, entry) {
            (BoundedValues::Column(_), _) => {
                let count = values.iter().filter(|value| !range.contains(value)).count();
                let (id, all) = (file.ids.get(first).escape_debug(), values.len());
                Problem::error(
                    &file.name,
                    format!("the {name} of policy {id} {cause} ({count} of {all} policies are outside that)"),
                )
            }
            (BoundedValues::Table(table), _) if is_file => {
                Problem::error(&tables[table].source, format!("a value of {name} {cause}"))
            }
            (_, Some(entry)) => context.error(&entry.place, format!("the value {cause}")),
            (_, None) => Problem::error(&origin.file, format!("{name} {cause}")).line(origin.line),
        };
        let likely = likely_unit(input, values, input.usual.as_ref().unwrap_or(&range));
        let help = likely.map(|(unit, per)| match (is_column, is_file) {
            (true, _) => {
                format!("if it is {unit}, write `units = {{ {name} = {} }}` on the policies", 1.0 / per)
            }
            (_, true) => {
                format!("if it is {unit}, write `per = {per}` on the table, in place of any other unit")
            }
            _ => format!("if it is {unit}, write {}", rounded(values[first] / per)),
        });
        let problem = help.into_iter().fold(problem, Problem::help);
        // A goal seek tries values that nobody has chosen.
        let is_sought = entry.is_some_and(|entry| entry.sought);
        if impossible.is_some() {
            is_possible = false;
            context.report(problem);
        } else if !is_sought
            && context.queried.insert(format!(
                "{} {name} {:?}",
                segment.name,
                entry.map(|entry| &entry.place)
            ))
        {
            context.reader.query(name, problem.into_warning());
        }
    }
    is_possible.then_some(())
}

fn numbers(column: &Column) -> &[f64] {
    match column {
        Column::Numbers(numbers) => numbers,
        Column::Texts { .. } => &[],
    }
}

/// The first unit in which all the values would be in range, and what they are then divided by. It is offered only
/// if most are out of range, as one stray value is a slip of its own.
fn likely_unit(input: &Bounded, values: &[f64], range: &RangeInclusive<f64>) -> Option<(&'static str, f64)> {
    let units: &[_] = match input.kind {
        Type::Integer if input.name.contains("year") => &[("in months", 12.0)],
        Type::Integer => &[],
        // Whether a table is per hundred or per thousand cannot be told from its range.
        _ if matches!(input.values, BoundedValues::Table(_)) => {
            &[("in percent, and not per thousand", 100.0), ("per thousand", 1000.0)]
        }
        _ => &[("in percent", 100.0), ("in basis points", 10_000.0), ("for 1 and not for 100", 0.01)],
    };
    let stated = || values.iter().filter(|value| **value != 0.0);
    let are_mostly_outside = 2 * stated().filter(|value| !range.contains(value)).count() > stated().count();
    units
        .iter()
        .copied()
        .find(|(_, per)| are_mostly_outside && stated().all(|value| range.contains(&(value / per))))
}

fn shown_range(range: &RangeInclusive<f64>, kind: Type) -> String {
    match (shown(*range.start(), kind), *range.end()) {
        (least, f64::INFINITY) => format!("{least} or more"),
        (least, most) => format!("from {least} to {}", shown(most, kind)),
    }
}

fn shown(value: f64, kind: Type) -> String {
    if kind == Type::Rate { format!("{}%", rounded(100.0 * value)) } else { rounded(value).to_string() }
}

/// Without the noise that scaling leaves in the last digits.
fn rounded(value: f64) -> f64 {
    format!("{value:.11e}").parse().unwrap_or(value)
}

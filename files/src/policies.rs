//! A segment's policies, with their ids and control totals.

use inforce_engine::{Column, Policies};
use inforce_formula::program::{PolicyColumn, Type};
use serde::Serialize;

use crate::extract::{Blank, Builder, Extract, NO_TEXT, Want};
use crate::problem::printable;
use crate::sheet::Sheet;
use crate::{FileSource, PolicyIds, PolicySource, Problem, Reader, limits, name};

const ID: &str = "policy_id";
const ID_ALIASES: [&str; 8] =
    ["policy_number", "policy_no", "pol_number", "point_id", "asset_id", "position_id", "id", "policy"];
/// The label of a policy whose cell is empty.
const NO_LABEL: &str = "(blank)";

/// The policies that a source holds.
#[derive(Clone, Debug, PartialEq)]
pub struct PolicyFile {
    /// What messages call the file.
    pub name: String,
    /// Each policy's id; no two are the same.
    pub ids: PolicyIds,
    /// The columns that the product reads.
    pub policies: Policies,
    /// A column of texts for each label asked for.
    pub labels: Vec<Column>,
    /// Figures to reconcile with the administration system.
    pub totals: ControlTotals,
}

/// How many policies a file held, and what their amounts add up to.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ControlTotals {
    /// The rows in the file.
    pub read: usize,
    /// The rows that the filter left out.
    pub filtered_out: usize,
    /// The rest.
    pub valued: usize,
    /// The sum over the valued policies of each `number` column that the file supplies.
    pub sums: Vec<(String, f64)>,
}

impl Reader {
    /// Reads the `columns` that a product needs, and any further columns as `labels` to group by.
    pub fn policies(
        &mut self,
        source: &PolicySource,
        columns: &[PolicyColumn],
        labels: &[String],
    ) -> Option<PolicyFile> {
        self.attempt(|reader| {
            let settings = FileSource::from(source);
            let mut wants: Vec<Want> = columns.iter().map(Want::from).collect();
            wants.extend(
                labels.iter().map(|label| Want { blank: Blank::Absent, ..Want::new(label, Type::Text) }),
            );
            let sheet = open(reader, source, &settings, &wants)?;
            match id_column(&sheet, source, &settings) {
                Ok(Some(at)) => {
                    wants.push(Want { is_id: true, ..Want::at(ID, Type::Text, at, Blank::Refused) })
                }
                Ok(None) => {}
                Err(problem) => reader.report(problem),
            }
            let has_ids = wants.last().is_some_and(|want| want.is_id);
            let mut extract = Extract::all(reader, sheet, &settings, wants)?;

            let count = extract.lines.len();
            let mut ids = extract.columns.pop_if(|_| has_ids).map(|column| column.ids).unwrap_or_default();
            limits::ID_BYTES.check(ids.compact(), &extract.origin.name)?;
            check_ids(reader, &ids, &extract);
            if !has_ids {
                (1..=count as i64).for_each(|number| ids.push_number(number));
            }
            let labels = extract.columns.split_off(columns.len()).into_iter().map(label_column).collect();
            let amounts = columns.iter().zip(&extract.columns);
            let sums = amounts
                .filter(|(column, read)| column.kind == Type::Number && read.index().is_some())
                .map(|(column, read)| (column.name.clone(), compensated_sum(&read.numbers)))
                .collect();
            let totals =
                ControlTotals { read: extract.read, filtered_out: extract.read - count, valued: count, sums };
            let columns = extract.columns.into_iter().map(Builder::into_column).collect();
            Ok(PolicyFile {
                name: extract.origin.name,
                ids,
                policies: Policies { count, columns },
                labels,
                totals,
            })
        })
    }
}

fn open(
    reader: &mut Reader,
    source: &PolicySource,
    settings: &FileSource,
    wants: &[Want],
) -> Result<Sheet, Problem> {
    match (&source.file, &source.rows) {
        (Some(_), None) => {
            let expected: Vec<&str> = wants.iter().map(|want| want.name.as_str()).chain([ID]).collect();
            Sheet::open(reader, settings, &expected)
        }
        (None, Some(rows)) => Sheet::inline("the inline policies".to_owned(), rows, &[]),
        _ => Err(Problem::error("", "`policies` needs one of `file` and `rows`")),
    }
}

fn id_column(sheet: &Sheet, source: &PolicySource, settings: &FileSource) -> Result<Option<usize>, Problem> {
    if source.number_rows {
        return Ok(None);
    }
    match sheet.locate(settings, ID, &ID_ALIASES)? {
        None if source.rows.is_none() => Err(sheet.missing(
            ID,
            "map one with `columns = { policy_id = \"...\" }`, or write `number_rows = true` if there are no ids",
        )),
        found => Ok(found),
    }
}

fn check_ids(reader: &mut Reader, ids: &PolicyIds, extract: &Extract<'_>) {
    let Extract { origin, lines, .. } = extract;
    for (repeat, first) in ids.repeats() {
        let (id, first) = (printable(ids.get(repeat as usize)), origin.row(lines[first as usize]));
        if !id.is_empty() {
            let cause = format!("duplicate policy id \"{id}\", first used at {first}");
            reader.report(origin.at_row(lines[repeat as usize], cause).kind("duplicate"));
        }
    }
    let is_total = |id: &str| {
        name::is_any(id.trim_end_matches(':'), &["total", "totals", "grand total", "sum", "合計", "總計"])
    };
    if let Some(last) = ids.len().checked_sub(1).filter(|&last| is_total(ids.get(last))) {
        let help = format!("stop above it with `last_row = {}`", lines[last] - 1);
        reader.report(origin.at_row(lines[last], "this row is a total, not a policy").help(help));
    }
}

fn label_column(mut labels: Builder<'_>) -> Column {
    for code in labels.codes.iter_mut().filter(|code| **code == NO_TEXT) {
        *code = labels.dictionary.code(NO_LABEL);
    }
    labels.into_column()
}

/// Neumaier's (1974) sum, which keeps the cents of millions of amounts.
fn compensated_sum(numbers: &[f64]) -> f64 {
    let (sum, lost) = numbers.iter().fold((0.0_f64, 0.0), |(sum, lost), &number| {
        let (large, small) = if sum.abs() >= number.abs() { (sum, number) } else { (number, sum) };
        (sum + number, lost + ((large - (sum + number)) + small))
    });
    sum + lost
}

/// Whether a column of this name holds ids.
pub(crate) fn is_id(column: &str) -> bool {
    name::same(column, ID) || name::is_any(column, &ID_ALIASES)
}

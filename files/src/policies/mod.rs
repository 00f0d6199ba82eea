//! A segment's policies, with their ids and control totals.

mod dating;
mod given;
mod repeats;
mod stated_count;

use inforce_engine::{Column, Policies};
use inforce_formula::program::{PolicyColumn, Type};
use serde::Serialize;

pub(crate) use dating::StatedDate;

use crate::extract::{Blank, Builder, Extract, NO_TEXT, Want};
use crate::sheet::Sheet;
use crate::source::RowKind;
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
    /// The policies that the rest make, which are fewer than the rows only where `sum` adds rows up.
    pub valued: usize,
    /// The sum over the valued policies of each `number` column that the file supplies.
    pub sums: Vec<(String, f64)>,
}

impl PolicyFile {
    /// One policy with no columns, which is what a fund's own formulas are projected on.
    pub fn of_one(id: &str) -> Self {
        Self {
            name: id.to_owned(),
            ids: PolicyIds::one(id),
            policies: Policies { count: 1, columns: Vec::new() },
            labels: Vec::new(),
            totals: ControlTotals { read: 1, filtered_out: 0, valued: 1, sums: Vec::new() },
        }
    }
}

impl Reader {
    /// Reads the `columns` that a product needs, and any further columns as `labels` to group by.
    pub fn policies(
        &mut self,
        source: &PolicySource,
        columns: &[PolicyColumn],
        labels: &[String],
    ) -> Option<PolicyFile> {
        self.policies_of_product(source, columns, labels, &[])
    }

    /// As [`Self::policies`], for a product that also declares the columns `unneeded`. The file's column of such
    /// a name is no other one misnamed, and one of nearly such a name is queried.
    pub fn policies_of_product(
        &mut self,
        source: &PolicySource,
        columns: &[PolicyColumn],
        labels: &[String],
        unneeded: &[String],
    ) -> Option<PolicyFile> {
        self.attempt(|reader| {
            let settings = FileSource::from(source);
            let mut wants: Vec<Want> = columns.iter().map(Want::from).collect();
            wants.extend(
                labels.iter().map(|label| Want { blank: Blank::Absent, ..Want::new(label, Type::Text) }),
            );
            let sheet = open(reader, source, &settings, &wants)?;
            let id = id_column(&sheet, source, &settings).unwrap_or_else(|problem| {
                reader.report(problem);
                None
            });
            wants.extend(id.map(|at| Want { is_id: true, ..Want::at(ID, Type::Text, at, Blank::Refused) }));
            let hidden = sheet.hidden.clone();
            dating::remember(reader, &sheet);
            let stated_count = stated_count::of(&sheet);

            let mut extract = Extract::plan_beside(&sheet, &settings, wants, unneeded);
            if source.rows.is_none() {
                extract.refuse_totals(id, &settings);
            }
            extract.watch_for_mixture();
            let mut extract = extract.finish(reader, sheet)?;

            let kept = extract.lines.len();
            let mut ids =
                extract.columns.pop_if(|_| id.is_some()).map(|column| column.ids).unwrap_or_default();
            limits::ID_BYTES.check(ids.compact(), &extract.origin.name)?;
            extract.report_totals(&ids, &mut reader.problems);
            extract.query_rates(&mut reader.problems);
            extract.query_nines(reader);
            extract.query_headings(reader);
            extract.query_mixture(reader);
            stated_count::query(reader, stated_count, &extract);
            warn_of_hidden(reader, &hidden, &extract, &settings);
            repeats::settle(reader, &mut ids, &mut extract)?;
            let count = extract.lines.len();
            if id.is_none() {
                (1..=count as i64).for_each(|number| ids.push_number(number));
            }
            let labels = extract.columns.split_off(columns.len()).into_iter().map(label_column).collect();
            let amounts = columns.iter().zip(&extract.columns);
            let sums = amounts
                .filter(|(column, read)| column.kind == Type::Number && read.index().is_some())
                .map(|(column, read)| (column.name.clone(), compensated_sum(&read.numbers)))
                .collect();
            let totals =
                ControlTotals { read: extract.read, filtered_out: extract.read - kept, valued: count, sums };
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
            let is_required = |want: &&Want| {
                want.default.is_none() && name::entry(&settings.constants, &want.name).is_none()
            };
            let required: Vec<&str> =
                wants.iter().filter(is_required).map(|want| want.name.as_str()).collect();
            Sheet::open_requiring(reader, settings, &expected, &required)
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

/// A spreadsheet's own filter hides rows, and whoever saved it may have meant them to be gone.
fn warn_of_hidden(reader: &mut Reader, hidden: &[u32], extract: &Extract<'_>, settings: &FileSource) {
    let mut valued = hidden.iter().filter(|line| extract.lines.binary_search(line).is_ok());
    if let Some(&first) = valued.next().filter(|_| !settings.keeps(RowKind::Hidden)) {
        let cause = match valued.count() {
            0 => "this row is hidden, and is valued all the same".to_owned(),
            more => format!("this row and {more} more are hidden, and are valued all the same"),
        };
        let help = "write `keep = [\"hidden\"]` to confirm that, or `skip = [\"hidden\"]` to leave them out";
        reader.report(extract.origin.at_row(first, cause).into_warning().help(help));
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

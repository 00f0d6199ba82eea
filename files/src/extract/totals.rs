//! Rows of totals, which would count a book's amounts twice.
//!
//! A row is known for a total by its label, by its being the sum of other rows, or by both. Either alone can be
//! innocent: a holding may be called `Total Return Fund`, and premiums may be 100, 200 and 300.

use inforce_formula::program::Type;

use super::{Builder, Extract};
use crate::cell::Cell;
use crate::problem::{listed, printable};
use crate::sheet::total::{self, Label};
use crate::sheet::{Origin, Rows};
use crate::source::RowKind;
use crate::{FileSource, PolicyIds, Problems};

/// A total of rounded amounts is this close to their sum, as a share of it.
const ROUNDING: f64 = 1e-5;
/// With this many rows, one that is the sum of all the others is no coincidence.
const MANY_ROWS: usize = 5;
/// More rows than this with a word such as "total" in their labels are a family of names.
const MOST_SUSPECTS: usize = 1000;
const KEEP_HELP: &str = "`keep = [\"totals\"]` confirms that every row is a policy";

/// Watches a sheet's rows for the labels of totals.
#[derive(Default)]
pub(super) struct Totals {
    /// Whether a total is an error, as it is among policies.
    refuses: bool,
    skips: bool,
    /// The column of ids. Where there is none, or its cell is empty, a row's label is its first text.
    id: Option<usize>,
    /// The lines of the rows that are plainly totals.
    found: Vec<u32>,
    /// The lines and labels of the rows that may be.
    suspects: Vec<(u32, String)>,
}

impl Totals {
    pub fn new(source: &FileSource) -> Self {
        Self { skips: source.skips(RowKind::Totals), ..Self::default() }
    }

    /// Leaves out the rows that are plainly totals, if the source says to, and gives their number.
    pub fn skip(&mut self, rows: &Rows, kept: &mut [bool], columns: &[usize]) -> usize {
        let before = self.found.len();
        if self.skips {
            self.take(rows, kept, columns);
        }
        self.found.len() - before
    }

    /// Takes the totals out of the rows that the filter has kept, so that their cells give no further errors.
    pub fn watch(&mut self, rows: &Rows, kept: &mut [bool], columns: &[usize]) {
        if self.refuses && !self.skips {
            self.take(rows, kept, columns);
        }
    }

    fn take(&mut self, rows: &Rows, kept: &mut [bool], columns: &[usize]) {
        for (row, kept) in kept.iter_mut().enumerate().filter(|(_, kept)| **kept) {
            let id = self.id.map(|id| rows.cell(row, id));
            let first_text = || {
                let mut all =
                    (0..rows.width(row)).chain(columns.iter().copied()).map(|column| rows.cell(row, column));
                all.find(|cell| matches!(cell, Cell::Text(text) if text.starts_with(|first: char| !first.is_ascii_digit())))
            };
            let Some(cell) = id.filter(|id| !id.is_empty()).or_else(first_text) else { continue };
            // A last row may be numbered like the others, and have its label beside that.
            let is_plain = |column| total::label(rows.cell(row, column)) == Some(Label::Plain);
            let beside =
                || (row + 1 == rows.len() && (0..rows.width(row)).any(is_plain)).then_some(Label::Possible);
            match (total::label(cell).or_else(beside), id) {
                (None, _) => {}
                (Some(Label::Plain), _) | (_, Some(Cell::Empty)) => {
                    *kept = false;
                    self.found.push(rows.line(row));
                }
                _ if self.suspects.len() > MOST_SUSPECTS => {}
                _ => self.suspects.push((rows.line(row), cell.spelling().into_owned())),
            }
        }
    }

    pub fn account(&self, origin: &Origin) -> Option<String> {
        let places = self.found.iter().map(|&line| origin.row(line));
        (self.skips && !self.found.is_empty()).then(|| format!("the totals in {}", listed(places)))
    }
}

impl Extract<'_> {
    /// Has rows of totals refused, unless the source says that there are none. `id` is the column of ids.
    pub fn refuse_totals(&mut self, id: Option<usize>, source: &FileSource) {
        (self.totals.refuses, self.totals.id) = (!source.keeps(RowKind::Totals), id);
    }

    /// Reports the rows that are totals, or look like them. There are no `ids` where the rows are numbered.
    pub fn report_totals(&self, ids: &PolicyIds, problems: &mut Problems) {
        let Self { origin, lines, totals, .. } = self;
        let stop_above = |line: u32| {
            lines
                .last()
                .is_none_or(|&last| line >= last)
                .then(|| format!("stop above it with `last_row = {}`", line - 1))
        };
        for &line in totals.found.iter().filter(|_| !totals.skips) {
            let help = "leave out every such row with `skip = [\"totals\"]`";
            let last = stop_above(line).filter(|_| totals.found[0] == line);
            let help = last.map_or(help.to_owned(), |last| format!("{help}, or {last}"));
            problems.push(origin.at_row(line, "this row is a total, not a policy").help(help).kind("total"));
        }
        if !totals.refuses {
            return;
        }
        let is_amount = |column: &&Builder<'_>| column.want.kind == Type::Number && column.index().is_some();
        let amounts: Vec<&[f64]> =
            self.columns.iter().filter(is_amount).map(|column| &column.numbers[..]).collect();
        let sums_up = |amounts: &[f64], row: usize, rows: std::ops::Range<usize>| {
            let sum: f64 = amounts[rows].iter().sum();
            amounts[row] != 0.0 && (amounts[row] - sum).abs() <= ROUNDING * sum.abs()
        };
        let remedy = |line: u32, label: &str| {
            let filter =
                totals.id.map(|_| format!("leave it out with `filter.policy_id = {{ not = {label:?} }}`"));
            format!("{}; {KEEP_HELP}", filter.or(stop_above(line)).unwrap_or("remove it".to_owned()))
        };
        let warning = |line: u32, cause: String| origin.at_row(line, cause).into_warning();

        let mut start = 0;
        for (line, label) in &totals.suspects {
            let Ok(row) = lines.binary_search(line) else { continue };
            let is_sum =
                |amounts: &&[f64]| sums_up(amounts, row, if row == 0 { 1..lines.len() } else { start..row });
            // Where there are no ids, the label may be the name of a plan, and two policies may have one amount.
            let problem = match amounts.iter().any(is_sum) {
                true if totals.id.is_some() || row > start + 1 => {
                    origin.at_row(*line, "this row is a total, not a policy")
                }
                _ if totals.id.is_none() || 2 * totals.suspects.len() > lines.len() => {
                    start = row + 1;
                    continue;
                }
                _ => warning(
                    *line,
                    format!("\"{}\" is valued as a policy, but may be a total", printable(label)),
                ),
            };
            problems.push(problem.help(remedy(*line, label)).kind("total"));
            start = row + 1;
        }

        let count = lines.len();
        // Small amounts, such as counts of policies, add up by chance.
        let size = |amounts: &&&[f64]| amounts.iter().map(|amount| amount.abs()).sum::<f64>();
        let largest = amounts.iter().max_by(|one, other| size(one).total_cmp(&size(other)));
        let Some(largest) =
            largest.filter(|amounts| amounts.iter().filter(|&&amount| amount != 0.0).nth(2).is_some())
        else {
            return;
        };
        for (row, others) in [(0, 1..count), (count - 1, 0..count - 1)] {
            if totals.suspects.iter().any(|(line, _)| *line == lines[row] && problems.has_errors()) {
                continue;
            }
            let is_odd = !ids.is_empty()
                && others.clone().take(MANY_ROWS).all(|other| !look_alike(ids.get(row), ids.get(other)));
            if (is_odd || count >= MANY_ROWS) && sums_up(largest, row, others) {
                let label = if ids.is_empty() { "" } else { ids.get(row) };
                let cause =
                    "this row is valued as a policy, but it has an amount that is the sum of all the others"
                        .to_owned();
                problems.push(warning(lines[row], cause).help(remedy(lines[row], label)).kind("total"));
            }
        }
    }
}

/// Whether two ids could come from one system.
fn look_alike(one: &str, other: &str) -> bool {
    let has_digit = |id: &str| id.bytes().any(|byte| byte.is_ascii_digit());
    has_digit(one) == has_digit(other) && one.len().abs_diff(other.len()) < 3
}

//! What differs between two runs: their inputs, their figures, and the policies that moved most.

mod policies;
mod repeat;

use std::collections::HashMap;
use std::fmt;
use std::path::Path;

pub use self::repeat::{Rounding, moved_figures};
use inforce_scenarios::Sampling;

use crate::Kind::{Boolean, Number, Text};
use crate::figure::fixed;
use crate::listing::Format::{self, Amount, Fixed};
use crate::listing::{Listing, SEGMENT, SHOCK, VARIANT, column, distinct};
use crate::schema::{
    BASE, CFOG, DURATION, EXCESS_SPREAD, FUNDS, GROUP_MEASURES, GROUP_VALUES, PRESENT_VALUES, REGIME_VALUES,
    RSA, SURPLUS, Schema,
};
use crate::{Cell, Manifest, ReportError, Results, Row, Table, cells};

/// What to compare, and how large a move is allowed.
#[derive(Clone, Debug)]
pub struct DiffOptions {
    /// The share of its first value by which a figure may move. With none, nothing counts as too large.
    pub tolerance: Option<f64>,
    /// A move of an amount that is allowed whatever its share.
    pub allowed_amount: f64,
    /// A move of a spread, in basis points, that is allowed whatever its share.
    pub allowed_bp: f64,
    /// The item on which policies are compared.
    pub item: String,
    /// How many policies to list.
    pub policies: usize,
}

/// The differences between two runs. It displays as the terminal's report.
#[derive(Clone, Debug)]
pub struct Diff {
    inputs: Table,
    figures: Table,
    policies: Table,
    compared: usize,
    policies_compared: usize,
    item: String,
    warnings: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Unit {
    Amount,
    BasisPoints,
    Years,
    Rate,
}

impl Unit {
    fn name(self) -> &'static str {
        match self {
            Self::Amount => "amount",
            Self::BasisPoints => "bp",
            Self::Years => "years",
            Self::Rate => "rate",
        }
    }
}

/// The figures compared. A `value` goes by its item's name.
const FIGURES: [(&Schema, &str, Unit); 15] = [
    (&RSA, "rsa_bp", Unit::BasisPoints),
    (&EXCESS_SPREAD, "excess_spread_bp", Unit::BasisPoints),
    (&DURATION, "effective_duration", Unit::Years),
    (&CFOG, "cfog", Unit::Amount),
    (&SURPLUS, "surplus", Unit::Amount),
    (&PRESENT_VALUES, "value", Unit::Amount),
    (&FUNDS, "assets", Unit::Amount),
    (&FUNDS, "liability", Unit::Amount),
    (&FUNDS, "profits", Unit::Amount),
    (&FUNDS, "rsa_bp", Unit::BasisPoints),
    (&FUNDS, "liability_duration", Unit::Years),
    (&FUNDS, "cfog", Unit::Amount),
    (&REGIME_VALUES, "value", Unit::Amount),
    (&GROUP_VALUES, "value", Unit::Amount),
    (&GROUP_MEASURES, "effective_duration", Unit::Years),
];

/// The most rows of one listing.
const LISTED: usize = 40;

impl Diff {
    /// Compares the runs in two folders.
    ///
    /// # Errors
    /// [`ReportError::Read`] when either holds no whole run.
    pub fn between(first: &Path, second: &Path, options: &DiffOptions) -> Result<Self, ReportError> {
        let folders = [first, second];
        let runs = [Results::read(first)?, Results::read(second)?];
        let (figures, compared) = compare_figures(&runs, options);
        let basis = if runs[0].basis() == runs[1].basis() { runs[0].basis() } else { "deterministic" };
        let (policies, policies_compared) = policies::compare(folders, basis, options)?;
        let warnings = folders.iter().zip(&runs).flat_map(|(folder, run)| {
            run.warnings().iter().map(move |warning| format!("{}: {warning}", folder.display()))
        });
        Ok(Self {
            inputs: compare_inputs(runs.each_ref().map(Results::manifest)),
            figures,
            policies,
            compared,
            policies_compared,
            item: options.item.clone(),
            warnings: warnings.collect(),
        })
    }

    /// The number of figures that moved by more than the tolerance, or that only one run has.
    pub fn breaches(&self) -> usize {
        self.figures.rows().filter(is_breach).count()
    }

    /// The warnings of both runs.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Every difference, as arrays of objects.
    pub fn to_json(&self) -> serde_json::Value {
        serde_json::json!({
            "inputs": self.inputs.to_json(),
            "figures": self.figures.to_json(),
            "policies": self.policies.to_json(),
            "figures_compared": self.compared,
            "breaches": self.breaches(),
        })
    }
}

fn is_breach(row: &Row<'_>) -> bool {
    row.cell("breach") == Cell::Boolean(true)
}

/// Every key of either run, in the order met, with its value in each.
fn paired<K: Clone + Eq + std::hash::Hash, V: Clone>(runs: [Vec<(K, V)>; 2]) -> Vec<(K, [Option<V>; 2])> {
    let keys = distinct(runs.iter().flatten().map(|(key, _)| key.clone()));
    let values = runs.map(HashMap::<K, V>::from_iter);
    keys.into_iter()
        .map(|key| (key.clone(), values.each_ref().map(|values| values.get(&key).cloned())))
        .collect()
}

fn compare_inputs(manifests: [&Manifest; 2]) -> Table {
    let facts = manifests.map(|manifest| {
        let given = |values: &[String]| (!values.is_empty()).then(|| values.join("; "));
        let edits = &manifest.provenance.edits;
        let settings = [
            ("program version", Some(manifest.program_version.clone())),
            ("date", manifest.date.clone()),
            ("scenarios", Some(manifest.scenarios.to_string())),
            ("sampling", (manifest.sampling == Some(Sampling::Sobol)).then(|| "sobol".to_owned())),
            ("shared", manifest.unshared.then(|| "false".to_owned())),
            ("reprice_curve", manifest.curve_repriced.then(|| "true".to_owned())),
            ("seed", manifest.seed.map(|seed| seed.to_string())),
            ("--set", given(&edits.set)),
            ("--segments", given(&edits.segments)),
            ("--variants", given(&edits.variants)),
            ("--shocks", given(&edits.shocks)),
        ];
        let settings =
            settings.into_iter().filter_map(|(name, value)| Some((("setting", name.to_owned()), value?)));
        let files =
            manifest.provenance.inputs.iter().map(|input| (("file", input.path.clone()), input.hash.clone()));
        let counts = manifest.provenance.totals.iter().map(|totals| {
            (
                ("policies valued", format!("{}, {}", totals.segment, totals.variant)),
                totals.valued.to_string(),
            )
        });
        settings.chain(files).chain(counts).collect()
    });
    let mut table = Table::new("inputs", ["kind", "name", "first", "second"].map(|name| (name, Text)));
    for ((kind, name), [first, second]) in paired(facts).iter().filter(|(_, [first, second])| first != second)
    {
        table.push(cells![*kind, name, first.as_ref(), second.as_ref()]);
    }
    table
}

/// The figures that moved, and how many were compared.
fn compare_figures(runs: &[Results; 2], options: &DiffOptions) -> (Table, usize) {
    let figures = runs.each_ref().map(|run| {
        let of_table = |&(schema, name, unit): &(&Schema, &'static str, Unit)| {
            let (is_item, subject, keys) = (name == "value", schema.subject, run.keys_in(schema));
            let has_bases = is_item || *schema == FUNDS;
            run.select(schema, &[]).into_iter().filter_map(move |row| {
                let shock = Some(row.text("shock")).filter(|shock| !shock.is_empty()).unwrap_or(BASE);
                let basis = if has_bases { row.text("basis") } else { "" };
                let figure = if is_item { row.text("item") } else { name };
                let unit = if row.text("unit") == "rate" { Unit::Rate } else { unit };
                let labels = [row.text(subject), row.text("variant"), shock, basis, figure];
                Some(((labels, Results::group_of(row, &keys), unit), row.number(name)?))
            })
        };
        FIGURES.iter().flat_map(of_table).collect()
    });
    let labels = ["segment", "variant", "shock", "basis", "figure", "group", "unit"].map(|name| (name, Text));
    let numbers = ["first", "second", "change", "percent"].map(|name| (name, Number));
    let mut table = Table::new("figures", labels.into_iter().chain(numbers).chain([("breach", Boolean)]));
    let figures = paired(figures);
    for &((labels, ref group, unit), [first, second]) in
        figures.iter().filter(|(_, [first, second])| first != second)
    {
        let change = first.zip(second).map(|(first, second)| second - first);
        let allowed = match unit {
            Unit::Amount => options.allowed_amount,
            Unit::BasisPoints => options.allowed_bp,
            Unit::Years | Unit::Rate => 0.0,
        };
        let breach = options.tolerance.map(|share| {
            change.zip(first).is_none_or(|(change, first)| change.abs() > allowed.max(share * first.abs()))
        });
        let percent = change.zip(first).map(|(change, first)| 100.0 * change / first.abs());
        table.push(labels.map(Cell::from).into_iter().chain(cells![
            Some(group).filter(|group| !group.is_empty()),
            unit.name(),
            first,
            second,
            change,
            percent,
            breach
        ]));
    }
    (table, figures.len())
}

impl fmt::Display for Diff {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let inputs = self.inputs.rows().map(|row| {
            let shown = |column| match (row.cell(column), row.text("kind")) {
                (Cell::Text(hash), "file") => hash.chars().take(12).collect(),
                (Cell::Text(text), _) => text.to_owned(),
                _ => "absent".to_owned(),
            };
            vec![row.text("kind").to_owned(), row.text("name").to_owned(), shown("first"), shown("second")]
        });
        if self.inputs.is_empty() {
            writeln!(formatter, "The inputs are the same.")?;
        } else {
            write!(
                formatter,
                "{}",
                Listing::plain("Inputs that differ", &["Kind", "Name", "First", "Second"], 0, inputs)
            )?;
        }

        let moves = |format| {
            [
                column("First", "first", format),
                column("Second", "second", format),
                column("Change", "change", format),
            ]
        };
        let titles = [
            (Unit::BasisPoints, "Spreads (bp)", Fixed(2)),
            (Unit::Years, "Durations (years)", Fixed(3)),
            (Unit::Rate, "Ratios", Fixed(6)),
            (Unit::Amount, "Amounts", Amount),
        ];
        for (unit, title, format) in titles {
            let mut rows: Vec<_> =
                self.figures.rows().filter(|row| row.text("unit") == unit.name()).collect();
            // What fails the gate comes first, then the unshocked figures of whole segments, and the largest moves among each.
            let rank = |row: &Row<'_>| {
                (
                    is_breach(row),
                    row.text("shock") == BASE,
                    row.text("group").is_empty(),
                    row.number("change").map_or(u64::MAX, |change| change.abs().to_bits()),
                )
            };
            rows.sort_by_cached_key(|row| std::cmp::Reverse(rank(row)));
            let labels = [
                VARIANT,
                SEGMENT,
                column("Group", "group", Format::Text),
                SHOCK,
                column("Basis", "basis", Format::Text),
                column("Figure", "figure", Format::Text),
            ];
            let verdict = [column("%", "percent", Fixed(2)), column("Breach", "breach", Format::Text)];
            let more = rows.len().saturating_sub(LISTED);
            rows.truncate(LISTED);
            let listing =
                Listing::new(None, title, &rows, &[&labels[..], &moves(format), &verdict].concat(), LISTED);
            if more > 0 {
                write!(
                    formatter,
                    "\n{}",
                    listing.noting(format!("{more} more moved; --json lists them all."))
                )?;
            } else if !listing.is_empty() {
                write!(formatter, "\n{listing}")?;
            }
        }

        if !self.policies.is_empty() {
            let columns =
                [&[VARIANT, SEGMENT, column("Policy", "policy_id", Format::Text)], &moves(Amount)[..]]
                    .concat();
            let title = format!("Policies that moved most ({}, unshocked)", self.item);
            write!(
                formatter,
                "\n{}",
                Listing::new(None, &title, &self.policies.rows().collect::<Vec<_>>(), &columns, usize::MAX)
            )?;
        } else if self.policies_compared == 0 {
            writeln!(
                formatter,
                "\nNo policies were compared: the runs do not both keep {} by policy.",
                self.item
            )?;
        }
        let [moved, compared] = [self.figures.len(), self.compared].map(|count| fixed(count as f64, 0));
        writeln!(formatter, "\n{moved} of {compared} figures differ.")
    }
}

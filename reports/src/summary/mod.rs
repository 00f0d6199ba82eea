//! The listings that the terminal and the page share, and the terminal's report.

mod costs;
mod funds;
mod headlines;
mod precision;
mod regimes;
mod shocks;
mod variants;

use std::collections::HashSet;
use std::fmt;

use inforce_scenarios::Sampling;

pub(crate) use self::shocks::is_rate_path;
use crate::figure::{fixed, printable};
use crate::listing::Format::{Amount, Fixed, Text};
use crate::listing::{Column, Listing, SEGMENT, column, error};
use crate::schema::{ALL_SEGMENTS, BASE, CHANGES, PRESENT_VALUES, RSA, VARIANT_GRID};
use crate::{Cell, Results, Row};

/// The most rows of one listing on the terminal.
const TERMINAL_ROWS: usize = 48;

/// The conditions that pick the base variant, unshocked.
pub(crate) const UNCHANGED: [(&str, &str); 2] = [("variant", BASE), ("shock", BASE)];

pub(crate) fn is_near_zero(row: &Row<'_>) -> bool {
    row.cell("near_zero") == Cell::Boolean(true)
}

/// The columns of a listing of durations. Near a zero value, the dollar duration leads.
pub(crate) fn duration_columns<'a>(labels: &[Column<'a>], rows: &[Row<'_>]) -> Vec<Column<'a>> {
    let dollars = [column("Dollar duration", "dollar_duration", Amount)];
    let ratios = [
        column("Effective", "effective_duration", Fixed(2)),
        error("duration_std_error"),
        column("Modified", "modified_duration", Fixed(2)),
        column("Convexity", "effective_convexity", Fixed(1)),
        error("convexity_std_error"),
    ];
    let value = [column("Value at spread", "present_value", Amount)];
    if rows.iter().any(is_near_zero) {
        [labels, &value, &dollars, &ratios].concat()
    } else {
        [labels, &value, &ratios, &dollars].concat()
    }
}

impl Results {
    /// The date, the scenarios and the seed.
    pub(crate) fn setting(&self) -> String {
        let manifest = &self.manifest;
        let kind = if manifest.sampling == Some(Sampling::Sobol) { " Sobol" } else { "" };
        let whose = if manifest.unshared { " for each slice of policies" } else { "" };
        let scenarios = match manifest.scenarios {
            0 => "deterministic".to_owned(),
            1 => format!("1{kind} scenario{whose}"),
            count => format!("{}{kind} scenarios{whose}", fixed(count as f64, 0)),
        };
        let caution = manifest.real_world.then(|| "real-world, so no mean is a market value".to_owned());
        let chosen = &manifest.provenance.edits.segments;
        let parts = [
            manifest.date.clone(),
            (!chosen.is_empty()).then(|| format!("only {}", chosen.join(" and "))),
            Some(scenarios),
            manifest.seed.map(|seed| format!("seed {seed}")),
            caution,
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }

    /// The basis of the headline figures.
    pub(crate) fn basis(&self) -> &'static str {
        if self.manifest.scenarios == 0 { "deterministic" } else { "stochastic" }
    }

    /// The segments' names, in the valuation's order.
    pub(crate) fn segments(&self) -> Vec<&str> {
        let names = self.select(&RSA, &UNCHANGED).into_iter().map(|row| row.text("segment"));
        names.filter(|&name| name != ALL_SEGMENTS).collect()
    }

    /// Whether `all` only repeats the one segment on its side.
    pub(crate) fn total_is_redundant(&self) -> bool {
        let rows = self.select(&RSA, &UNCHANGED);
        let Some((total, segments)) = rows.split_last() else { return false };
        let mut parts = segments.iter().filter(|row| row.text("side") == total.text("side"));
        parts.next().is_some_and(|row| row.number("assets") == total.number("assets"))
            && parts.next().is_none()
    }

    /// The variants that are points of a grid.
    pub(crate) fn grid_variants(&self) -> HashSet<&str> {
        self.select(&VARIANT_GRID, &[]).iter().map(|row| row.text("variant")).collect()
    }

    /// Says so under a listing that leaves out the run's other variants.
    pub(crate) fn base_only(&self, listing: Listing) -> Listing {
        if self.has_variants() && !listing.is_empty() {
            listing.noting("This is the base variant only.")
        } else {
            listing
        }
    }

    pub(crate) fn has_variants(&self) -> bool {
        self.table(CHANGES.name).is_some()
    }

    /// The present value of each item in the base variant, unshocked.
    pub(crate) fn item_listing(&self, segment: Option<&str>, limit: usize) -> Listing {
        let mut rows = self.select(&PRESENT_VALUES, &[UNCHANGED[0], UNCHANGED[1], ("basis", self.basis())]);
        rows.retain(|row| segment.is_none_or(|segment| row.text("segment") == segment));
        let columns = [
            SEGMENT,
            column("Item", "item", Text),
            column("Role", "role", Text),
            column("Present value", "value", Amount),
            error("std_error"),
        ];
        let title = "Present values at risk-free rates";
        match segment {
            Some(segment) => Listing::new(None, &format!("{title}: {segment}"), &rows, &columns[1..], limit),
            None => Listing::new(None, title, &rows, &columns, limit),
        }
    }
}

impl fmt::Display for Results {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            formatter,
            "{} ({})",
            printable(self.manifest.title.as_deref().unwrap_or("Valuation")),
            self.setting()
        )?;
        // With one segment, or no scenarios, the items are what the user came for.
        let wants_items = self.manifest.scenarios == 0 || self.segments().len() == 1;
        let items = wants_items.then(|| self.base_only(self.item_listing(None, TERMINAL_ROWS)));
        let listings = items
            .into_iter()
            .chain(self.headlines(TERMINAL_ROWS))
            .chain(self.fund_listings(TERMINAL_ROWS))
            .chain(self.shock_listings(TERMINAL_ROWS))
            .chain(self.gain_listings(TERMINAL_ROWS))
            .chain(self.regime_listings());
        listings
            .filter(|listing| !listing.is_empty())
            .try_for_each(|listing| write!(formatter, "\n{listing}"))
    }
}

//! The listings that the terminal and the page share, and the terminal's report.

use std::collections::{HashMap, HashSet};
use std::fmt;

use crate::figure::{fixed, printable};
use crate::listing::Format::{Amount, Fixed, Text};
use crate::listing::{Column, Listing, SEGMENT, SHOCK, VARIANT, column, distinct, error};
use crate::schema::{
    ALL_SEGMENTS, BASE, CFOG, DURATION, EXCESS_SPREAD, GOALS, PRESENT_VALUES, RSA, SHOCK_VALUES, SURPLUS,
    Schema, VARIANT_GRID,
};
use crate::{Cell, Results, Row};

/// The most rows of one listing on the terminal.
const TERMINAL_ROWS: usize = 48;

/// The conditions that pick the base variant, unshocked.
pub(crate) const UNCHANGED: [(&str, &str); 2] = [("variant", BASE), ("shock", BASE)];

pub(crate) fn is_near_zero(row: &Row<'_>) -> bool {
    row.cell("near_zero") == Cell::Boolean(true)
}

/// The columns of a listing of durations. Near a zero value, the dollar duration leads.
pub(crate) fn duration_columns(labels: &[Column], rows: &[Row<'_>]) -> Vec<Column> {
    let dollars = [column("Dollar duration", "dollar_duration", Amount)];
    let ratios = [
        column("Effective", "effective_duration", Fixed(2)),
        error("duration_std_error"),
        column("Modified", "modified_duration", Fixed(2)),
        column("Convexity", "effective_convexity", Fixed(1)),
        error("convexity_std_error"),
    ];
    let value = [column("Present value", "present_value", Amount)];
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
        let scenarios = match manifest.scenarios {
            0 => "deterministic".to_owned(),
            1 => "1 scenario".to_owned(),
            count => format!("{} scenarios", fixed(count as f64, 0)),
        };
        let parts =
            [manifest.date.clone(), Some(scenarios), manifest.seed.map(|seed| format!("seed {seed}"))];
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

    /// Unshocked rows, each variant's liabilities first, then their total, then its assets. A segment that no
    /// variant moves is shown once. Past `limit`, grids are left out, and then all but the variants' totals.
    fn headline_rows(&self, schema: &Schema, figure: &str, limit: usize) -> Vec<Row<'_>> {
        let mut rows = self.select(schema, &[]);
        rows.retain(|row| [BASE, ""].contains(&row.text("shock")));
        let is_total = |row: &Row<'_>| row.text("segment") == ALL_SEGMENTS;
        let is_base = |row: &Row<'_>| row.text("variant") == BASE;
        let redundant = self.total_is_redundant();
        rows.retain(|row| !(redundant && is_total(row)));
        let base: HashMap<_, _> = rows
            .iter()
            .filter(|row| is_base(row))
            .map(|row| (row.text("segment"), row.number(figure)))
            .collect();
        let moved = rows.iter().filter(|row| base.get(row.text("segment")) != Some(&row.number(figure)));
        let moved = distinct(moved.map(|row| row.text("segment")));
        rows.retain(|row| is_base(row) || moved.is_empty() || moved.contains(&row.text("segment")));
        if rows.len() > limit {
            let on_grids = self.grid_variants();
            rows.retain(|row| !on_grids.contains(row.text("variant")));
        }
        if rows.len() > limit && !redundant {
            rows.retain(|row| is_total(row) || is_base(row));
        }
        let assets = self.asset_segments_beside_liabilities();
        for variant in rows.chunk_by_mut(|a, b| a.text("variant") == b.text("variant")) {
            variant.sort_by_key(|row| assets.contains(&row.text("segment")));
        }
        rows
    }

    /// The variants that are points of a grid.
    pub(crate) fn grid_variants(&self) -> HashSet<&str> {
        self.select(&VARIANT_GRID, &[]).iter().map(|row| row.text("variant")).collect()
    }

    /// The asset segments, unless the run has nothing else.
    fn asset_segments_beside_liabilities(&self) -> Vec<&str> {
        let rows = self.select(&RSA, &[UNCHANGED[0], UNCHANGED[1], ("side", "asset")]);
        let names: Vec<_> = rows.iter().map(|row| row.text("segment")).collect();
        if names.contains(&ALL_SEGMENTS) { Vec::new() } else { names }
    }

    /// A listing, or only its reason when no row has the figure.
    fn headline(
        &self,
        title: &str,
        rows: &[Row<'_>],
        figure: &str,
        columns: &[Column],
        limit: usize,
    ) -> Listing {
        match rows.first() {
            Some(first)
                if rows
                    .iter()
                    .all(|row| row.number(figure).is_none() && row.text("note") == first.text("note")) =>
            {
                Listing::plain(title, &[], 0, std::iter::empty())
                    .noting(format!("None: {}.", printable(first.text("note"))))
            }
            _ => Listing::new(None, title, rows, columns, limit),
        }
    }

    /// RSA, duration and CFOG, unshocked, with any surrender options and answers to goal seeks.
    pub(crate) fn headlines(&self, limit: usize) -> Vec<Listing> {
        let rsa = [
            VARIANT,
            SEGMENT,
            column("Assets", "assets", Amount),
            column("RSA (bp)", "rsa_bp", Fixed(1)),
            error("std_error_bp"),
            column("Marginal (bp)", "marginal_bp", Fixed(1)),
            error("marginal_std_error_bp"),
            column("Mean term", "mean_term", Fixed(2)),
        ];
        let cfog = [
            VARIANT,
            SEGMENT,
            column("Deterministic", "deterministic_value", Amount),
            column("Stochastic", "stochastic_value", Amount),
            column("CFOG", "cfog", Amount),
            error("std_error"),
            column("CFOG (%)", "cfog_percent", Fixed(2)),
            column("Measured on", "measured_on", Text),
        ];
        let option = [VARIANT, SEGMENT, column("Present value", "value", Amount), error("std_error")];
        let options =
            self.select(&PRESENT_VALUES, &[("item", inforce_common::SURRENDER_OPTION), ("shock", BASE)]);
        let goals = [
            VARIANT,
            SEGMENT,
            column("Assumption", "assumption", Text),
            column("Answer", "value", Fixed(6)),
            column("Measure", "measure", Text),
            column("Target", "target", Amount),
            column("Reached", "reached", Amount),
        ];
        let [spreads, durations, costs] =
            [(&RSA, "rsa_bp"), (&DURATION, "dollar_duration"), (&CFOG, "stochastic_value")]
                .map(|(schema, figure)| self.headline_rows(schema, figure, limit));
        let mut first = self.headline("Required spread on assets (RSA)", &spreads, "rsa_bp", &rsa, limit);
        let (assets, on_grids) = (self.asset_segments_beside_liabilities(), self.grid_variants());
        let remarks = [
            (
                spreads.iter().any(|row| row.text("side") == "asset" && row.number("rsa_bp").is_some()),
                "An asset segment shows the spread that it earns, its option-adjusted spread.",
            ),
            (
                !assets.is_empty() && !self.total_is_redundant(),
                "Here and below, all is the total of the liabilities.",
            ),
            (
                !on_grids.is_empty() && !durations.iter().any(|row| on_grids.contains(row.text("variant"))),
                "The points of grids are in report.html and the tables.",
            ),
            (
                self.manifest.curve_repriced,
                "The scenarios were adjusted to reprice the curve. Standard errors ignore that, and may be far too large.",
            ),
        ];
        for (_, remark) in remarks.into_iter().filter(|(applies, _)| *applies) {
            first = first.noting(remark);
        }
        vec![
            first,
            Listing::new(
                None,
                "Duration (years)",
                &durations,
                &duration_columns(&[VARIANT, SEGMENT], &durations),
                limit,
            ),
            self.headline("Cost of options and guarantees (CFOG)", &costs, "cfog", &cfog, limit),
            Listing::new(None, "Value of rational surrender", &options, &option, limit),
            Listing::new(None, "Goal seek", &self.select(&GOALS, &[]), &goals, limit),
        ]
    }

    /// The totals under each shock: for every variant if they fit `limit`, and else for the base.
    pub(crate) fn shock_listings(&self, limit: usize) -> Vec<Listing> {
        let totals = |schema| {
            let mut rows = self.select(schema, &[("segment", ALL_SEGMENTS)]);
            if rows.len() > limit {
                rows.retain(|row| row.text("variant") == BASE);
            }
            rows
        };
        let spreads = [
            VARIANT,
            SHOCK,
            column("Assets", "assets", Amount),
            column("Asset spread", "asset_spread_bp", Fixed(1)).of(&EXCESS_SPREAD),
            column("RSA", "rsa_bp", Fixed(1)),
            error("std_error_bp"),
            column("Excess spread", "excess_spread_bp", Fixed(1)).of(&EXCESS_SPREAD),
            error("std_error_bp").of(&EXCESS_SPREAD),
            column("CFOG", "cfog", Amount).of(&CFOG),
            error("std_error").of(&CFOG),
        ];
        let surplus = [
            VARIANT,
            SHOCK,
            column("Assets", "asset_value", Amount),
            column("Liabilities", "liability_value", Amount),
            column("Surplus", "surplus", Amount),
            error("std_error"),
            column("Change", "change", Amount),
            column("Estimated", "estimated_change", Amount),
            column("Duration gap", "duration_gap", Fixed(2)),
        ];
        let (has_shocks, has_surplus) =
            (self.table(SHOCK_VALUES.name).is_some(), self.table(SURPLUS.name).is_some());
        let mut listings = Vec::new();
        let rows = totals(&RSA);
        let has_figures =
            self.manifest.scenarios > 0 || rows.iter().any(|row| row.number("assets").is_some());
        if (has_shocks || has_surplus) && has_figures {
            listings.push(Listing::new(
                Some(self),
                "Totals by shock (spreads in bp)",
                &rows,
                &spreads,
                limit,
            ));
        }
        if has_surplus {
            let listing = Listing::new(None, "Surplus", &totals(&SURPLUS), &surplus, limit);
            listings.push(listing.noting("Estimated is the change that duration and convexity foresee."));
        }
        for (side, name) in [("liability", "liabilities"), ("asset", "assets")] {
            let rows = self.select(&SHOCK_VALUES, &[("variant", BASE), ("side", side)]);
            let shocked = rows.into_iter().filter(|row| row.text("shock") != BASE);
            let entries: Vec<_> = shocked
                .map(|row| (row.text("shock").to_owned(), row.text("segment").to_owned(), row))
                .collect();
            listings.extend(Listing::pivot(
                &format!("Change in the {name}, with spreads held"),
                "Shock",
                &entries,
                "change",
                Amount,
            ));
        }
        if rows.iter().any(|row| row.text("variant") == BASE && row.text("basis") != self.basis()) {
            let remark = "A rate path is one scenario, with no cost of options. Its change is from the deterministic base.";
            listings = listings.into_iter().map(|listing| listing.noting(remark)).collect();
        }
        listings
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
        let items = wants_items.then(|| self.item_listing(None, TERMINAL_ROWS));
        let listings =
            items.into_iter().chain(self.headlines(TERMINAL_ROWS)).chain(self.shock_listings(TERMINAL_ROWS));
        listings
            .filter(|listing| !listing.is_empty())
            .try_for_each(|listing| write!(formatter, "\n{listing}"))
    }
}

//! The unshocked listings: spreads, durations, costs of options, and answers to goal seeks.

use std::collections::HashMap;

use super::{UNCHANGED, duration_columns};
use crate::figure::printable;
use crate::listing::Format::{Amount, Fixed, Text};
use crate::listing::{Column, Listing, SEGMENT, VARIANT, column, distinct, error};
use crate::schema::{ALL_SEGMENTS, BASE, DURATION, GOALS, PRESENT_VALUES, RSA, Schema};
use crate::{Results, Row};

impl Results {
    /// RSA, duration and CFOG, unshocked, with any surrender options and answers to goal seeks.
    pub(crate) fn headlines(&self, limit: usize) -> Vec<Listing> {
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
        let mut listings = self.spread_listings(limit);
        let durations = self.headline_rows(&DURATION, "dollar_duration", limit);
        let on_grids = self.grid_variants();
        let remarks = [
            (
                !self.asset_segments_beside_liabilities().is_empty() && !self.total_is_redundant(),
                "Here and below, all is the total of the liabilities.",
            ),
            (
                !on_grids.is_empty() && !durations.iter().any(|row| on_grids.contains(row.text("variant"))),
                "The points of grids are in report.html and the tables.",
            ),
            (
                self.manifest.curve_repriced && self.manifest.sampling.is_none(),
                "The scenarios were adjusted to reprice the curve. Standard errors ignore that, and may be far too large.",
            ),
        ];
        if let Some(first) = listings.first_mut() {
            *first = std::mem::take(first).noting_where(remarks);
        }
        let has_rsa = self
            .select(&RSA, &[("shock", BASE), ("side", "liability")])
            .iter()
            .any(|row| row.number("rsa_bp").is_some());
        let columns = duration_columns(&[VARIANT, SEGMENT], &durations);
        let is_noise = |row: &Row<'_>| {
            let sizes = row.number("effective_convexity").zip(row.number("convexity_std_error"));
            sizes.is_some_and(|(convexity, error)| error > 1.0 && convexity.abs() < 2.0 * error)
        };
        listings.push(Listing::new(None, "Duration (years)", &durations, &columns, limit).noting_where([
            (has_rsa, "At its RSA, a liability is worth its backing assets."),
            (
                durations.iter().any(|row| row.number("modified_duration") != row.number("effective_duration")),
                "Modified is the effective duration on the deterministic scenario, where options have no time value.",
            ),
            (
                durations.iter().any(is_noise),
                "A convexity within two standard errors of nil may be sampling error alone, as may its part in an estimate.",
            ),
        ]));
        listings.extend(self.cost_listings(limit));
        listings.push(Listing::new(None, "Value of rational surrender", &options, &option, limit));
        listings.push(Listing::new(None, "Goal seek", &self.select(&GOALS, &[]), &goals, limit));
        listings.push(self.precision_listing());
        listings
    }

    /// The spread that each liability requires, and then the spread that each asset segment earns.
    fn spread_listings(&self, limit: usize) -> Vec<Listing> {
        let rows = self.headline_rows(&RSA, "rsa_bp", limit);
        let sides = [
            ("liability", "Required spread on assets (RSA)", "Backing assets", "RSA (bp)"),
            ("asset", "Option-adjusted spread (OAS) that the assets earn", "Market value", "OAS (bp)"),
        ];
        let listing = |(side, title, amount, spread)| {
            let rows: Vec<_> = rows.iter().copied().filter(|row| row.text("side") == side).collect();
            let columns = [
                VARIANT,
                SEGMENT,
                column(amount, "assets", Amount),
                column(spread, "rsa_bp", Fixed(1)),
                error("std_error_bp"),
                column("Marginal (bp)", "marginal_bp", Fixed(1)),
                error("marginal_std_error_bp"),
                column("Mean term", "mean_term", Fixed(2)),
            ];
            self.headline(title, &rows, "rsa_bp", &columns, limit)
        };
        sides.into_iter().map(listing).filter(|listing| !listing.is_empty()).collect()
    }

    /// Unshocked rows, each variant's liabilities first, then their total, then its assets. A segment that no
    /// variant moves is shown once. Past `limit`, grids are left out, and then all but the variants' totals.
    pub(super) fn headline_rows(&self, schema: &Schema, figure: &str, limit: usize) -> Vec<Row<'_>> {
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

    /// The asset segments, unless the run has nothing else.
    fn asset_segments_beside_liabilities(&self) -> Vec<&str> {
        let rows = self.select(&RSA, &[UNCHANGED[0], UNCHANGED[1], ("side", "asset")]);
        let names: Vec<_> = rows.iter().map(|row| row.text("segment")).collect();
        if names.contains(&ALL_SEGMENTS) { Vec::new() } else { names }
    }

    /// A listing, or only its reason when no row has the figure.
    pub(super) fn headline(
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
}

//! The listings of what each variant changed.

use crate::listing::Format::{Amount, Text};
use crate::listing::{Listing, VARIANT, column, error};
use crate::schema::{ALL_SEGMENTS, BASE, CHANGES, RSA};
use crate::{Results, Row};

impl Results {
    /// A measure's change in each variant that is no point of a grid, unless none changes it.
    pub(crate) fn changes_in(&self, segment: &str, measure: &str) -> Vec<Row<'_>> {
        let on_grids = self.grid_variants();
        let mut rows = self.select(&CHANGES, &[("segment", segment), ("measure", measure)]);
        rows.retain(|row| !on_grids.contains(row.text("variant")));
        let moved = |row: &Row<'_>| row.number("change").is_some_and(|change| change != 0.0);
        if rows.iter().any(moved) { rows } else { Vec::new() }
    }

    /// A total in each variant, beside its value in the variant that it builds on.
    pub(crate) fn change_listing(&self, title: &str, measure: &str, limit: usize) -> Listing {
        let rows = self.changes_in(ALL_SEGMENTS, measure);
        let mut columns = vec![
            VARIANT,
            column("Builds on", "parent", Text),
            column("Before", "parent_value", Amount),
            column("After", "value", Amount),
            column("Change", "change", Amount),
            error("std_error"),
        ];
        if rows.iter().any(|row| row.text("parent") != BASE) {
            columns.push(column("Change from base", "change_from_base", Amount));
        }
        Listing::new(None, title, &rows, &columns, limit)
    }

    /// Each variant's gain or loss, where the base has spreads to hold.
    pub(crate) fn gain_listings(&self, limit: usize) -> Vec<Listing> {
        let spreads = self.select(&RSA, &super::UNCHANGED);
        if spreads.iter().all(|row| row.number("rsa_bp").is_none()) {
            return Vec::new();
        }
        let side =
            if spreads.iter().all(|row| row.text("side") == "asset") { "assets" } else { "liabilities" };
        vec![
            self.change_listing(
                &format!("Variants at the base's spreads: the {side}"),
                "value_at_base_spreads",
                limit,
            ),
            self.change_listing("Variants at the base's spreads: surplus", "surplus_at_base_spreads", limit),
        ]
    }
}

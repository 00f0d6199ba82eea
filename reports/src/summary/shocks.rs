//! The listings of values under shocks. Rate paths have a base of their own, and so are listed apart.

use std::collections::HashSet;

use crate::figure::{fixed, printable};
use crate::listing::Format::{Amount, Fixed};
use crate::listing::{Listing, SHOCK, VARIANT, column, error};
use crate::schema::{
    ALL_SEGMENTS, BASE, CFOG, EXCESS_SPREAD, FUNDS, NOT_REACHED, RSA, SHOCK_VALUES, SURPLUS, Schema,
};
use crate::{Cell, Results, Row};

const ABOUT_PATHS: [&str; 2] = [
    "A rate path is one scenario, discounted along itself. Its values are no market prices, and hold no cost of options.",
    "Its base is the path of today's forward rates, from which even a level path differs when the curve slopes.",
];

/// Whether a row is under a deterministic path of rates. A run of release 0.1.1 shows it by its basis alone.
pub(crate) fn is_rate_path(results: &Results, row: &Row<'_>) -> bool {
    match row.cell("rate_path") {
        Cell::Boolean(is_path) => is_path,
        _ => row.text("shock") != BASE && row.text("basis") != results.basis() && row.text("variant") == BASE,
    }
}

impl Results {
    /// The totals under each shock, and then each segment's change.
    pub(crate) fn shock_listings(&self, limit: usize) -> Vec<Listing> {
        let of_kind = |paths: bool| {
            let totals = [self.surplus_listing(paths, limit), self.spreads_by_shock(paths, limit)];
            let by_segment =
                ["liability", "asset"].into_iter().flat_map(|side| self.changes_by_segment(side, paths));
            Vec::from_iter(totals.into_iter().chain(by_segment).filter(|listing| !listing.is_empty()))
        };
        let (mut shocks, mut paths) = (of_kind(false), of_kind(true));
        if let Some(last) = shocks.last_mut() {
            *last = self.misses().into_iter().fold(std::mem::take(last), Listing::noting);
        }
        if let Some(first) = paths.first_mut() {
            *first = ABOUT_PATHS.into_iter().fold(std::mem::take(first), Listing::noting);
        }
        shocks.into_iter().chain(paths).collect()
    }

    /// The rows of the total, under rate paths or under the other shocks: for every variant if they fit `limit`,
    /// and else for the base, which is then said.
    fn of_totals(
        &self,
        schema: &Schema,
        paths: bool,
        limit: usize,
        list: impl FnOnce(&[Row<'_>]) -> Listing,
    ) -> Listing {
        let shocks = self.select(&SHOCK_VALUES, &[("variant", BASE)]);
        let path_names: HashSet<_> =
            shocks.iter().filter(|row| is_rate_path(self, row)).map(|row| row.text("shock")).collect();
        let mut rows = self.select(schema, &[("segment", ALL_SEGMENTS)]);
        rows.retain(|row| path_names.contains(row.text("shock")) == paths);
        match rows.len() {
            0 => Listing::default(),
            count if count <= limit => list(&rows),
            _ => {
                rows.retain(|row| row.text("variant") == BASE);
                self.base_only(list(&rows))
            }
        }
    }

    fn spreads_by_shock(&self, paths: bool, limit: usize) -> Listing {
        let total = |schema| self.select(schema, &[("segment", ALL_SEGMENTS)]).first().copied();
        let has_figures =
            self.manifest.scenarios > 0 || total(&RSA).is_some_and(|row| row.number("assets").is_some());
        if !has_figures || [SHOCK_VALUES.name, SURPLUS.name].iter().all(|name| self.table(name).is_none()) {
            return Listing::default();
        }
        let is_asset = total(&RSA).is_some_and(|row| row.text("side") == "asset");
        let (amount, spread) = if is_asset { ("Assets", "OAS") } else { ("Backing assets", "RSA") };
        let costs = self.select(&CFOG, &[("segment", ALL_SEGMENTS)]);
        let all_on = |basis| costs.iter().all(|row| row.text("measured_on") == basis);
        let (cost, cost_error, basis) = match all_on("earnings") {
            true => ("cfog", "std_error", "CFOG is on earnings."),
            false if all_on("net cash flow") => ("cfog", "std_error", "CFOG is on net cash flow."),
            false => ("cash_flow_cfog", "cash_flow_std_error", "CFOG is on net cash flow."),
        };
        let columns = [
            VARIANT,
            SHOCK,
            column(amount, "assets", Amount),
            column("Assets' OAS", "asset_spread_bp", Fixed(1)).of(&EXCESS_SPREAD),
            column(spread, "rsa_bp", Fixed(1)),
            error("std_error_bp"),
            column("Excess spread", "excess_spread_bp", Fixed(1)).of(&EXCESS_SPREAD),
            error("std_error_bp").of(&EXCESS_SPREAD),
            column("CFOG", cost, Amount).of(&CFOG),
            error(cost_error).of(&CFOG),
        ];
        let title =
            if paths { "Totals along rate paths (spreads in bp)" } else { "Totals by shock (spreads in bp)" };
        let deducted = total(&EXCESS_SPREAD).map(|row| {
            let [credit, expense] = ["credit_cost_bp", "investment_expense_bp"].map(|cost| fixed(row.number(cost).unwrap_or(0.0), 1));
            format!("The excess spread is after credit costs of {credit} and investment expenses of {expense}, in the base variant.")
        });
        let has_funds = self.table(FUNDS.name).is_some();
        self.of_totals(&RSA, paths, limit, |rows| {
            Listing::new(Some(self), title, rows, &columns, limit).noting_where([
                (!paths && deducted.is_some(), "Backing assets move in proportion to the assets."),
                (
                    !paths && deducted.is_some() && has_funds,
                    "A fund's cash and equity count in the backing assets, but not in the OAS.",
                ),
                (!paths && deducted.is_some(), deducted.as_deref().unwrap_or_default()),
                (!paths && costs.iter().any(|row| row.number(cost).is_some()), basis),
            ])
        })
    }

    fn surplus_listing(&self, paths: bool, limit: usize) -> Listing {
        let mut columns = vec![
            VARIANT,
            SHOCK,
            column("Assets", "asset_value", Amount),
            column("Liabilities", "liability_value", Amount),
            column("Surplus", "surplus", Amount),
            error("std_error"),
            column("Change", "change", Amount),
        ];
        if paths {
            columns.insert(6, column("Base", "base_surplus", Amount));
        } else {
            columns.extend([
                column("Estimated", "estimated_change", Amount),
                column("Duration gap", "duration_gap", Fixed(2)),
            ]);
        }
        self.of_totals(&SURPLUS, paths, limit, |rows| {
            let title = if paths { "Surplus along rate paths" } else { "Surplus" };
            let is_estimated = |row: &Row<'_>| row.text("shock") != BASE && row.number("estimated_change").is_some();
            Listing::new(None, title, rows, &columns, limit).noting_where([
                (!paths, "Unshocked, a liability with an RSA stands at its backing assets. Spreads are held under each shock."),
                (rows.iter().any(is_estimated), "Estimated is the change that duration and convexity foresee."),
                (
                    !paths && rows.iter().any(|row| row.text("variant") != BASE),
                    "Each variant solves its own spreads, so its gain or loss does not show here: see the variants at the base's spreads.",
                ),
            ])
        })
    }

    fn changes_by_segment(&self, side: &str, paths: bool) -> Vec<Listing> {
        let rows = self.select(&SHOCK_VALUES, &[("variant", BASE), ("side", side)]);
        let shocked =
            rows.into_iter().filter(|row| row.text("shock") != BASE && is_rate_path(self, row) == paths);
        let entries: Vec<_> =
            shocked.map(|row| (row.text("shock").to_owned(), row.text("segment").to_owned(), row)).collect();
        let (name, along) = (
            if side == "asset" { "assets" } else { "liabilities" },
            if paths { " along rate paths" } else { "" },
        );
        let title = format!("Change in the {name}{along}, with spreads held");
        let listings = Listing::pivot_from(
            Some(("from a base of", "base_value")),
            &title,
            "Shock",
            &entries,
            "change",
            Amount,
        );
        listings.into_iter().map(|listing| self.base_only(listing)).collect()
    }

    /// A sentence for each stress that leaves some segments of the base variant alone.
    fn misses(&self) -> Vec<String> {
        let rows = self.select(&SHOCK_VALUES, &[("variant", BASE)]);
        let sentence = |rows: &[Row<'_>]| {
            let (is_missed, is_asset) = (
                |row: &&Row<'_>| row.text("note") == NOT_REACHED,
                |row: &&Row<'_>| row.text("side") == "asset",
            );
            let all_assets = rows.iter().filter(is_asset).count() > 1
                && rows.iter().filter(is_asset).all(|row| is_missed(&row));
            let named = rows.iter().filter(is_missed).filter(|row| !(all_assets && is_asset(row)));
            let names: Vec<_> = named
                .map(|row| row.text("segment"))
                .chain(all_assets.then_some("any asset segment"))
                .collect();
            (!names.is_empty()).then(|| {
                printable(&format!(
                    "The stress in {} does not reach {}.",
                    rows[0].text("shock"),
                    names.join(", or ")
                ))
            })
        };
        rows.chunk_by(|a, b| a.text("shock") == b.text("shock")).filter_map(sentence).collect()
    }
}

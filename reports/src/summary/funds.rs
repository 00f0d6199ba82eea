//! The listings of each fund's figures.

use super::UNCHANGED;
use crate::listing::Format::{Amount, Fixed, Text};
use crate::listing::{Column, Listing, SHOCK, VARIANT, column, error};
use crate::schema::{BASE, FUND_VALUES, FUNDS};
use crate::{Results, Row};

const FUND: Column = column("Fund", "fund", Text);

impl Results {
    pub(crate) fn fund_listings(&self, limit: usize) -> Vec<Listing> {
        let all = self.select(&FUNDS, &[]);
        // The main basis of each fund, variant and shock comes last.
        let same = |a: &Row<'_>, b: &Row<'_>| {
            ["fund", "variant", "shock"].iter().all(|name| a.text(name) == b.text(name))
        };
        let main: Vec<_> = all.chunk_by(same).filter_map(|bases| bases.last().copied()).collect();
        let (unshocked, shocked): (Vec<_>, Vec<_>) =
            main.into_iter().partition(|row| row.text("shock") == BASE);
        let of_base = |row: &Row<'_>| row.text("variant") == BASE;
        let is_certain = |row: &Row<'_>| row.text("basis") != self.basis();
        let (paths, shocked): (Vec<_>, Vec<_>) = shocked.into_iter().filter(of_base).partition(is_certain);
        // A path is compared with the deterministic scenario, so that the difference holds no change of basis.
        let forwards =
            all.iter().copied().filter(|row| of_base(row) && is_certain(row) && row.text("shock") == BASE);
        let paths: Vec<_> = forwards.filter(|_| !paths.is_empty()).chain(paths.iter().copied()).collect();
        let division = [
            column("Fund's assets", "assets", Amount),
            column("Liability", "liability", Amount),
            error("liability_error"),
            column("Profits", "profits", Amount),
            error("profits_error"),
            column("Costs", "costs", Amount),
            column("Leakage", "leakage", Amount),
            error("leakage_error"),
        ];
        let risks = [
            FUND,
            VARIANT,
            column("RSA (bp)", "rsa_bp", Fixed(1)),
            error("rsa_bp_error"),
            column("Asset duration", "asset_duration", Fixed(2)),
            column("Liability duration", "liability_duration", Fixed(2)),
            error("liability_duration_error"),
            column("CFOG", "cfog", Amount),
            error("cfog_error"),
        ];
        let divided = |title, rows, label| {
            Listing::new(None, title, rows, &[&[FUND, label][..], &division].concat(), limit)
        };
        vec![
            divided("Funds, at risk-free rates", &unshocked, VARIANT),
            Listing::new(None, "Funds: spread, duration and cost of options", &unshocked, &risks, limit),
            self.base_only(divided("Funds under shocks", &shocked, SHOCK)),
            self.base_only(divided("Funds along rate paths", &paths, SHOCK)),
        ]
    }

    /// The present value of each of the funds' own lines in the base variant, unshocked.
    pub(crate) fn fund_item_listing(&self, limit: usize) -> Listing {
        let rows = self.select(&FUND_VALUES, &[UNCHANGED[0], UNCHANGED[1], ("basis", self.basis())]);
        let columns = [
            FUND,
            column("Item", "item", Text),
            column("Role", "role", Text),
            column("Present value", "value", Amount),
            error("std_error"),
        ];
        self.base_only(Listing::new(None, "The funds' own lines", &rows, &columns, limit))
    }
}

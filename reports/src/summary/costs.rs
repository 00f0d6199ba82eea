//! The listings of the cost of options and guarantees. Each is on one basis, so that its rows add up.

use crate::listing::Format::{Amount, Fixed};
use crate::listing::{Column, Listing, SEGMENT, VARIANT, column, error};
use crate::schema::{ALL_SEGMENTS, CFOG};
use crate::{Results, Row};

/// The table's columns for the deterministic and stochastic values, the cost, its error and its percentage.
type Names = [&'static str; 5];

const OWN: Names = ["deterministic_value", "stochastic_value", "cfog", "std_error", "cfog_percent"];
const ON_CASH_FLOW: Names = [
    "cash_flow_deterministic_value",
    "cash_flow_stochastic_value",
    "cash_flow_cfog",
    "cash_flow_std_error",
    "cash_flow_cfog_percent",
];

fn columns([certain, mean, cost, std_error, percent]: Names) -> [Column<'static>; 7] {
    [
        VARIANT,
        SEGMENT,
        column("Deterministic", certain, Amount),
        column("Stochastic", mean, Amount),
        column("CFOG", cost, Amount),
        error(std_error),
        column("CFOG (%)", percent, Fixed(2)),
    ]
}

impl Results {
    /// The cost on earnings for the segments that have them, and on net cash flow unless all do.
    pub(super) fn cost_listings(&self, limit: usize) -> Vec<Listing> {
        let mut rows = self.headline_rows(&CFOG, "stochastic_value", limit);
        // Release 0.1.1 stored a total that mixed the two.
        let is_mixed = |row: &Row<'_>| row.text("measured_on") == "both";
        let had_mixed_total = rows.iter().any(is_mixed);
        rows.retain(|row| !is_mixed(row));
        let title = "Cost of options and guarantees (CFOG)";
        if rows.iter().all(|row| row.number("cfog").is_none()) {
            return vec![self.headline(title, &rows, "cfog", &columns(OWN), limit)];
        }
        let listing = |basis: &str, rows: &[Row<'_>], names: Names| {
            let is_noise = |row: &Row<'_>| {
                let (cost, error) =
                    (row.number(names[2]).unwrap_or(0.0), row.number(names[3]).unwrap_or(0.0));
                let size = row.number(names[0]).unwrap_or(0.0).abs();
                cost.abs() > 1e-6 * size && cost.abs() < 2.0 * error
            };
            Listing::new(None, &format!("{title}, on {basis}"), rows, &columns(names), limit).noting_where([
                (
                    rows.iter().any(is_noise),
                    "A cost within two standard errors of nil may be sampling error alone.",
                ),
            ])
        };
        let (on_earnings, others): (Vec<Row<'_>>, Vec<_>) =
            rows.iter().partition(|row| row.text("measured_on") == "earnings");
        let on_cash_flow = if others.is_empty() {
            Listing::default()
        } else if rows.iter().any(|row| row.number(ON_CASH_FLOW[2]).is_some()) {
            listing("net cash flow", &rows, ON_CASH_FLOW)
        } else {
            listing("net cash flow", &others, OWN)
        };
        let is_apart =
            !on_earnings.is_empty() && others.iter().any(|row| row.text("segment") == ALL_SEGMENTS);
        let on_earnings = listing("earnings", &on_earnings, OWN).noting_where([(
            is_apart,
            "Earnings are as each product declares them, after any tax and cost of capital. They are no part of the total above.",
        ), (had_mixed_total, "The stored total adds costs on earnings to costs on cash flow, and is not shown. Run the valuation again for a total.")]);
        vec![on_cash_flow, on_earnings]
    }
}

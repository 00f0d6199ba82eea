//! The page's section on funds.

use super::chart::{Axis, Chart, Mark, PALETTE, Plot};
use super::{PAGE_ROWS, Section};
use crate::listing::distinct;
use crate::schema::{FUND_ACCOUNTS, FUND_PERCENTILES, FUNDS};
use crate::summary::UNCHANGED;
use crate::{Results, Row};

/// The balances that are drawn where a fund has them, each with its title and whether it is a rate.
const DRAWN: [(&str, &str, bool); 3] = [
    ("book_yield", "book yield", true),
    ("credited_rate", "credited rate", true),
    ("surplus", "surplus", false),
];

pub(super) fn section(results: &Results) -> Section {
    let funds = distinct(results.select(&FUNDS, &[]).into_iter().map(|row| row.text("fund")));
    let charts = funds
        .into_iter()
        .flat_map(|fund| DRAWN.into_iter().filter_map(move |drawn| chart(results, fund, drawn)));
    let mut listings = results.fund_listings(PAGE_ROWS);
    listings.push(results.fund_item_listing(PAGE_ROWS));
    Section {
        title: "Funds",
        lead: "A fund's assets go to its policyholders, its shareholders and its costs. What is left is leakage, which should be nil within its error.".to_owned(),
        charts: charts.collect(),
        listings,
    }
}

fn chart(results: &Results, fund: &str, (item, title, is_rate): (&str, &str, bool)) -> Option<Chart> {
    let own = [UNCHANGED[0], UNCHANGED[1], ("fund", fund), ("item", item)];
    let means = results
        .select(&FUND_ACCOUNTS, &[&own[..], &[("basis", results.basis()), ("role", "balance")]].concat());
    let percentiles = results.select(&FUND_PERCENTILES, &own);
    let (per_year, scale) =
        (f64::from(results.manifest.steps_per_year.max(1)), if is_rate { 100.0 } else { 1.0 });
    let points = |rows: &[Row<'_>], column| -> Vec<_> {
        rows.iter()
            .filter_map(|row| Some((row.number("step")? / per_year, scale * row.number(column)?)))
            .collect()
    };
    let axis = if is_rate { Axis::Numbers("Rate (% a year)") } else { Axis::Amounts("Amount") };
    let mut plot = Plot::new(&format!("{fund}: {title}"), false, Axis::Numbers("Projection year"), axis);
    let bands =
        [("5th and 95th percentiles", ["p5", "p95"], PALETTE[4]), ("Quartiles", ["p25", "p75"], PALETTE[0])];
    for (name, [low, high], colour) in bands.into_iter().filter(|_| percentiles.len() > 1) {
        plot = plot.with(name, colour, Mark::Dashes(points(&percentiles, low)));
        plot = plot.with("", colour, Mark::Dashes(points(&percentiles, high)));
    }
    let mean = points(means.first().map(|_| &means[..])?, "value");
    plot.with("Mean", PALETTE[6], if mean.len() > 1 { Mark::Line(mean) } else { Mark::Dots(mean) }).finish()
}

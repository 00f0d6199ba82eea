//! The page's section on regimes.

use super::chart::{Axis, Chart, Plot};
use super::{PAGE_ROWS, Section};
use crate::figure::fixed;
use crate::listing::{Format, Listing, SEGMENT, SHOCK, amount_decimals, column};
use crate::schema::{BASE, CAPITAL, REGIME_LOSSES};
use crate::{Results, Row};

/// Figures that come this near to the capital, as a share of their sizes, add up to it.
const ROUNDING: f64 = 1e-9;

pub(super) fn section(results: &Results) -> Section {
    let capital = results.select(&CAPITAL, &[("variant", BASE)]);
    let mut losses = results.select(&REGIME_LOSSES, &[("variant", BASE)]);
    losses.retain(|row| row.number("step") == Some(1.0));
    let columns =
        [column("Regime", "regime", Format::Text), SHOCK, SEGMENT, column("Loss", "value", Format::Amount)];
    let mut listings = results.regime_listings();
    listings.push(results.base_only(Listing::new(
        None,
        "Each segment's loss today, before any floor",
        &losses,
        &columns,
        PAGE_ROWS,
    )));
    Section {
        title: "Regimes",
        lead: "The figures of each regime's rules, at the valuation date.".to_owned(),
        charts: capital.chunk_by(|a, b| a.text("regime") == b.text("regime")).filter_map(waterfall).collect(),
        listings,
    }
}

/// The figures before `capital`, if they add up to it, and then the capital.
fn waterfall(rows: &[Row<'_>]) -> Option<Chart> {
    let figures: Vec<_> =
        rows.iter().filter_map(|row| Some((row.text("risk"), row.number("value")?))).collect();
    let (parts, rest) = figures.split_at(figures.iter().position(|(risk, _)| *risk == "capital")?);
    let ((name, capital), mut reached) = (rest[0], 0.0);
    let decimals = amount_decimals(parts.iter().map(|(_, value)| *value).chain([capital]));
    let bar = |&(risk, value): &(&str, f64)| {
        reached += value;
        (risk.to_owned(), reached - value..reached, fixed(value, decimals))
    };
    let mut bars: Vec<_> = parts.iter().filter(|(_, value)| *value != 0.0).map(bar).collect();
    bars.push((name.to_owned(), 0.0..capital, fixed(capital, decimals)));
    let size: f64 = parts.iter().map(|(_, value)| value.abs()).sum();
    let plot = Plot::bars(&format!("{}: capital", rows[0].text("regime")), Axis::Amounts("Charge"), bars);
    plot.finish().filter(|_| (reached - capital).abs() <= ROUNDING * size)
}

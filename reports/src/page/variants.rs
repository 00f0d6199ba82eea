//! The page's sections on variants: the waterfall of changes, and grids.

use std::collections::HashMap;

use super::chart::{Axis, Chart, Plot};
use super::{PAGE_ROWS, Section};
use crate::figure::fixed;
use crate::listing::{Format, Listing, amount_decimals, distinct};
use crate::schema::{ALL_SEGMENTS, BASE, CFOG, DURATION, PRESENT_VALUES, RSA, VARIANT_GRID};
use crate::{Results, Row};

/// The most reported items shown for each grid and segment.
const MOST_GRID_ITEMS: usize = 6;

pub(super) fn changes(results: &Results) -> Section {
    let steps = |segment, measure| results.changes_in(segment, measure);
    let mut segments = results.segments();
    if !results.total_is_redundant() {
        segments.push(ALL_SEGMENTS);
    }
    let mut charts: Vec<_> = segments
        .iter()
        .filter_map(|segment| waterfall(&format!("RSA: {segment}"), true, &steps(segment, "rsa_bp")))
        .collect();
    let outgo = steps(ALL_SEGMENTS, "net_outgo");
    if charts.is_empty() {
        charts.extend(waterfall("Present value of net outgo", false, &outgo));
    }
    let mut listings = vec![results.change_listing(
        "Present value of net outgo, at risk-free rates",
        "net_outgo",
        PAGE_ROWS,
    )];
    listings.extend(results.gain_listings(PAGE_ROWS));
    Section {
        title: "Variants",
        lead: "Each bar runs from the figure of the variant that it builds on to its own.".to_owned(),
        charts,
        listings,
    }
}

fn waterfall(title: &str, in_bp: bool, steps: &[Row<'_>]) -> Option<Chart> {
    let first = steps.first()?;
    let decimals =
        if in_bp { 1 } else { amount_decimals(steps.iter().filter_map(|row| row.number("value"))) };
    let base = first.number("parent_value").filter(|_| first.text("parent") == BASE);
    let base = base.map(|value| (BASE.to_owned(), 0.0..value, fixed(value, decimals)));
    let bars = steps.iter().take(PAGE_ROWS).filter_map(|row| {
        let (before, after) = (row.number("parent_value")?, row.number("value")?);
        let change = fixed(after - before, decimals);
        let sign = if change.starts_with('-') { "" } else { "+" };
        Some((
            row.text("variant").to_owned(),
            before..after,
            format!("{sign}{change} → {}", fixed(after, decimals)),
        ))
    });
    let axis = if in_bp { Axis::Numbers("Spread (bp)") } else { Axis::Amounts("Present value") };
    Plot::bars(title, axis, base.into_iter().chain(bars).collect()).finish()
}

pub(super) fn grids(results: &Results) -> Section {
    let mut listings = Vec::new();
    for grid in results.select(&VARIANT_GRID, &[]).chunk_by(|a, b| a.text("grid") == b.text("grid")) {
        let points: Vec<_> = grid.chunk_by(|a, b| a.text("variant") == b.text("variant")).collect();
        // The last axis runs across, unless it is the only one.
        let split = (points[0].len() - 1).max(1);
        let join = |axes: &[Row<'_>], column| {
            axes.iter().take(split).map(|row| row.text(column)).collect::<Vec<_>>().join(", ")
        };
        let across = |axes: &[Row<'_>]| {
            axes.get(split)
                .map_or("Value".to_owned(), |row| format!("{} {}", row.text("axis"), row.text("setting")))
        };
        let places: HashMap<_, _> = points
            .iter()
            .map(|axes| (axes[0].text("variant"), (join(axes, "setting"), across(axes))))
            .collect();
        for segment in results.segments() {
            let mut add = |measure: &str, rows: Vec<Row<'_>>, column, format| {
                let placed = rows.into_iter().filter_map(|row| {
                    places.get(row.text("variant")).cloned().map(|(line, column)| (line, column, row))
                });
                let entries: Vec<_> = placed.collect();
                // What the grid leaves unchanged is not worth a table.
                if entries.iter().any(|(.., row)| row.number(column) != entries[0].2.number(column)) {
                    let title = format!("{}, {segment}: {measure}", grid[0].text("grid"));
                    listings.extend(Listing::pivot(
                        &title,
                        &join(points[0], "axis"),
                        &entries,
                        column,
                        format,
                    ));
                }
            };
            let own = [("segment", segment), ("shock", BASE)];
            add("RSA (bp)", results.select(&RSA, &own), "rsa_bp", Format::Fixed(1));
            add(
                "effective duration (years)",
                results.select(&DURATION, &own[..1]),
                "effective_duration",
                Format::Fixed(2),
            );
            add("CFOG", results.select(&CFOG, &own), "cfog", Format::Amount);
            let mut values = results.select(&PRESENT_VALUES, &[own[0], own[1], ("basis", results.basis())]);
            values.retain(|row| !["income", "outgo"].contains(&row.text("role")));
            for item in
                distinct(values.iter().rev().map(|row| row.text("item"))).into_iter().take(MOST_GRID_ITEMS)
            {
                let rows = values.iter().copied().filter(|row| row.text("item") == item).collect();
                add(&format!("present value of {item}"), rows, "value", Format::Amount);
            }
        }
    }
    Section {
        title: "Variant grids",
        lead: "The figures that change across each grid, unshocked.".to_owned(),
        charts: Vec::new(),
        listings,
    }
}

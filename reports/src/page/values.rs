//! The page's sections on cash flows and on the distribution of scenario values.

use inforce_common::add_into;

use super::chart::{Axis, Chart, Mark, PALETTE, Plot};
use super::{PAGE_ROWS, Section};
use crate::listing::{Format, Listing, column, error};
use crate::schema::{ALL_SEGMENTS, CASH_FLOWS, SCENARIO_VALUES, TAIL};
use crate::summary::UNCHANGED;
use crate::{Results, Row};

/// The items drawn beside the net outgo.
const MOST_ITEMS: usize = 6;
const MOST_BINS: usize = 60;

pub(super) fn cash_flows(results: &Results) -> Section {
    let rows = results.select(&CASH_FLOWS, &[UNCHANGED[1], UNCHANGED[0], ("basis", results.basis())]);
    let segments = results.segments();
    let steps_per_year = results.manifest.steps_per_year.max(1) as usize;
    let chart = |rows| cash_flow_chart(rows, steps_per_year, segments.len() == 1);
    Section {
        title: "Cash flows",
        lead: "The undiscounted mean of the largest items, by projection year.".to_owned(),
        charts: rows.chunk_by(|a, b| a.text("segment") == b.text("segment")).filter_map(chart).collect(),
        listings: segments.iter().map(|segment| results.item_listing(Some(segment), PAGE_ROWS)).collect(),
    }
}

fn cash_flow_chart(rows: &[Row<'_>], steps_per_year: usize, wide: bool) -> Option<Chart> {
    let by_year = |steps: &[Row<'_>]| -> Vec<(f64, f64)> {
        let years =
            steps.chunks(steps_per_year).map(|year| year.iter().filter_map(|row| row.number("value")).sum());
        years.zip(1..).map(|(total, year)| (f64::from(year), total)).collect()
    };
    let items =
        rows.chunk_by(|a, b| a.text("item") == b.text("item")).map(|steps| (steps[0], by_year(steps)));
    let size = |points: &[(f64, f64)]| points.iter().map(|point| point.1.abs()).sum::<f64>();
    let (net, mut items): (Vec<_>, Vec<_>) =
        items.filter(|(_, points)| size(points) > 0.0).partition(|(row, _)| row.text("role") == "net");
    // A product with no cash flows is drawn by what it reports.
    let drawn: &[&str] = if net.is_empty() { &["report", "earnings"] } else { &["income", "outgo"] };
    items.retain(|(row, _)| drawn.contains(&row.text("role")));
    items.sort_by(|a, b| size(&b.1).total_cmp(&size(&a.1)));
    items.truncate(MOST_ITEMS);
    // Where nothing is paid out, as by a bond, the net outgo only mirrors the income.
    let pays_out = items.iter().any(|(row, _)| row.text("role") == "outgo");
    let mut plot =
        Plot::new(rows[0].text("segment"), wide, Axis::Numbers("Projection year"), Axis::Amounts("Per year"));
    for ((row, points), colour) in items.into_iter().zip(PALETTE) {
        let mark = if points.len() > 1 { Mark::Line(points) } else { Mark::Dots(points) };
        plot = plot.with(row.text("item"), colour, mark);
    }
    for (row, points) in net.into_iter().filter(|_| pays_out) {
        let mark = if points.len() > 1 { Mark::Dashes(points) } else { Mark::Dots(points) };
        plot = plot.with(row.text("item"), PALETTE[MOST_ITEMS], mark);
    }
    plot.finish()
}

pub(super) fn distribution(results: &Results) -> Section {
    let mut totals = Vec::new();
    for rows in
        results.select(&SCENARIO_VALUES, &UNCHANGED).chunk_by(|a, b| a.text("segment") == b.text("segment"))
    {
        add_into(&mut totals, &rows.iter().filter_map(|row| row.number("value")).collect::<Vec<_>>());
    }
    let tails = results.select(&TAIL, &[UNCHANGED[0], UNCHANGED[1], ("segment", ALL_SEGMENTS)]);
    let columns = [
        column("Level", "level", Format::Percent),
        column("Percentile", "percentile", Format::Amount),
        error("percentile_std_error"),
        column("CTE", "cte", Format::Amount),
        error("cte_std_error"),
    ];
    Section {
        title: "Scenario values",
        lead: "The present value of net outgo over all segments, at risk-free rates. The CTE is its mean beyond a percentile.".to_owned(),
        charts: histogram(&totals, &tails).into_iter().collect(),
        listings: vec![Listing::new(None, "Tail of the total", &tails, &columns, PAGE_ROWS)],
    }
}

fn histogram(values: &[f64], tails: &[Row<'_>]) -> Option<Chart> {
    let low = values.iter().copied().reduce(f64::min)?;
    let high = values.iter().copied().reduce(f64::max)?;
    if high - low <= 1e-6 * high.abs().max(low.abs()) {
        return None;
    }
    let bins = values.len().isqrt().clamp(2, MOST_BINS);
    let width = (high - low) / bins as f64;
    let mut shares = vec![0.0; bins];
    for value in values {
        shares[(((value - low) / width) as usize).min(bins - 1)] += 100.0 / values.len() as f64;
    }
    let edge = |bin: usize, share: f64| low + width * (bin as f64 + share);
    let boxes = shares
        .iter()
        .enumerate()
        .filter(|(_, share)| **share > 0.0)
        .map(|(bin, &share)| [(edge(bin, 0.06), 0.0), (edge(bin, 0.94), share)]);
    let tallest = shares.iter().copied().fold(0.0, f64::max);
    let mut plot = Plot::new(
        "Distribution over the scenarios",
        true,
        Axis::Amounts("Present value of net outgo"),
        Axis::Numbers("Scenarios (%)"),
    )
    .with("", PALETTE[4], Mark::Boxes(boxes.collect()));
    for (row, colour) in tails.iter().zip(&PALETTE[..4]) {
        let (level, cte) = (row.number("level")?, row.number("cte")?);
        plot = plot.with(
            &format!("CTE {}", (level * 1e8).round() / 1e6),
            *colour,
            Mark::Dashes(vec![(cte, 0.0), (cte, tallest)]),
        );
    }
    plot.finish()
}

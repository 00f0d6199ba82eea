//! The page's sections on interest-rate risk: shocks, key rates and durations by group.

use super::chart::{Axis, Mark, PALETTE, Plot};
use super::{PAGE_ROWS, Section};
use crate::figure::fixed;
use crate::listing::{Format, Listing, amount_decimals, column, distinct, error};
use crate::schema::{BASE, GROUP_DURATIONS, GROUP_MEASURES, KEY_RATES, SHOCK_VALUES, SURPLUS};
use crate::summary::{duration_columns, is_near_zero, is_rate_path};
use crate::{Results, Row};

/// Bars beyond this many are too thin to read.
const MOST_BARS: usize = 120;

/// A shock's name, its size if parallel, and a figure under it.
type Shocked<'a> = (&'a str, Option<f64>, f64);

/// For each shock that has the figure, its total over `rows`.
fn by_shock<'a>(rows: &[Row<'a>], column: &str) -> Vec<Shocked<'a>> {
    let total = |rows: &[Row<'a>]| {
        let sum = rows.iter().map(|row| row.number(column)).sum::<Option<f64>>()?;
        Some((rows[0].text("shock"), rows[0].number("parallel_bp"), sum))
    };
    rows.chunk_by(|a, b| a.text("shock") == b.text("shock")).filter_map(total).collect()
}

/// Adds the full revaluation against the parallel shock, and the estimate as dashes.
fn with_curve(plot: Plot, name: &str, colour: usize, rows: &[Row<'_>]) -> Plot {
    let [full, estimate] = ["change", "estimated_change"].map(|column| {
        let mut points: Vec<_> =
            by_shock(rows, column).into_iter().filter_map(|(_, bp, change)| Some((bp?, change))).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        if points.len() > 1 { points } else { Vec::new() }
    });
    plot.with(name, PALETTE[colour], Mark::Line(full.clone()))
        .with("", PALETTE[colour], Mark::Dots(full))
        .with(&format!("{name}, estimated"), PALETTE[colour], Mark::Dashes(estimate))
}

pub(super) fn shocks(results: &Results) -> Section {
    let side = |side| results.select(&SHOCK_VALUES, &[("variant", BASE), ("side", side)]);
    let (assets, liabilities, surplus) =
        (side("asset"), side("liability"), results.select(&SURPLUS, &[("variant", BASE)]));
    let plot = |title| {
        Plot::new(title, surplus.is_empty(), Axis::Numbers("Parallel shock (bp)"), Axis::Amounts("Change"))
    };
    let values = with_curve(
        with_curve(plot("Value against shock"), "Liabilities", 0, &liabilities),
        "Assets",
        1,
        &assets,
    );
    let surplus_curve = with_curve(plot("Surplus against shock"), "Surplus", 2, &surplus);

    let choices = [
        ("Change in surplus", &surplus),
        ("Change in the liabilities", &liabilities),
        ("Change in the assets", &assets),
    ];
    let (title, rows) = choices.into_iter().find(|(_, rows)| !rows.is_empty()).unwrap_or(choices[0]);
    let bars = [(false, "under each shock"), (true, "along each rate path, from the forward rates")].map(
        |(paths, under)| {
            let rows: Vec<_> =
                rows.iter().copied().filter(|row| is_rate_path(results, row) == paths).collect();
            let mut changes = by_shock(&rows, "change");
            changes.retain(|(name, ..)| *name != BASE);
            // Parallel shocks alone are already on the curve.
            if changes.iter().all(|(_, parallel_bp, _)| parallel_bp.is_some()) || changes.len() > MOST_BARS {
                changes.clear();
            }
            let decimals = amount_decimals(changes.iter().map(|(.., change)| *change));
            let bars = changes
                .iter()
                .map(|&(name, _, change)| (name.to_owned(), 0.0..change, fixed(change, decimals)));
            Plot::bars(&format!("{title} {under}"), Axis::Amounts("Change"), bars.collect())
        },
    );
    Section {
        title: "Shocks",
        lead: "Cash flows are projected again under each shock, and spreads are held. Dashes show what duration and convexity foresee.".to_owned(),
        charts: [values, surplus_curve].into_iter().chain(bars).filter_map(Plot::finish).collect(),
        listings: results.shock_listings(PAGE_ROWS),
    }
}

/// Bars of a duration, or of the dollar duration when a value is near zero.
fn duration_bars(
    title: &str,
    wide: bool,
    across: &str,
    rows: &[Row<'_>],
    ratio: &str,
    label: impl Fn(&Row<'_>) -> String,
) -> Plot {
    let (axis, column) = if rows.iter().any(is_near_zero) {
        (Axis::Amounts("Dollar duration"), "dollar_duration")
    } else {
        (Axis::Numbers("Duration (years)"), ratio)
    };
    let bars = rows.iter().filter_map(|row| Some((label(row), row.number(column)?)));
    Plot::columns(title, wide, across, axis, bars.collect())
}

fn same<'a>(columns: &'a [&str]) -> impl Fn(&Row<'_>, &Row<'_>) -> bool + 'a {
    move |a, b| columns.iter().all(|column| a.text(column) == b.text(column))
}

pub(super) fn key_rates(results: &Results) -> Section {
    let rows = results.select(&KEY_RATES, &[("variant", BASE)]);
    let tenor = |row: &Row<'_>| row.number("tenor_years").unwrap_or_default().to_string();
    let wide = distinct(rows.iter().map(|row| row.text("segment"))).len() == 1;
    let chart = |rows: &[Row<'_>]| {
        duration_bars(rows[0].text("segment"), wide, "Key rate (years)", rows, "key_rate_duration", tenor)
            .finish()
    };
    let entries: Vec<_> = rows
        .iter()
        .map(|row| (row.text("segment").to_owned(), format!("{}-year", tenor(row)), *row))
        .collect();
    let listings = if rows.iter().any(is_near_zero) {
        Listing::pivot(
            "Key-rate dollar durations, as a value is near zero",
            "Segment",
            &entries,
            "dollar_duration",
            Format::Amount,
        )
    } else {
        Listing::pivot(
            "Key-rate durations (years)",
            "Segment",
            &entries,
            "key_rate_duration",
            Format::Fixed(2),
        )
    };
    Section {
        title: "Key rates",
        lead: "The effective duration, split by the part of the curve that moves.".to_owned(),
        charts: rows.chunk_by(same(&["segment"])).filter_map(chart).collect(),
        listings,
    }
}

pub(super) fn groups(results: &Results) -> Section {
    let rows = results.select(&GROUP_DURATIONS, &[("variant", BASE)]);
    let breakdowns: Vec<_> = rows.chunk_by(same(&["segment", "group_by"])).collect();
    let (mut charts, mut listings) = (Vec::new(), Vec::new());
    for rows in &breakdowns {
        let group_by = rows[0].text("group_by");
        let title = format!("{} by {group_by}", rows[0].text("segment"));
        if rows.len() <= MOST_BARS {
            let label = |row: &Row<'_>| row.text("label").to_owned();
            let (unstable, stable): (Vec<_>, Vec<_>) = rows.iter().copied().partition(is_near_zero);
            let wide = breakdowns.len() == 1 && unstable.is_empty();
            let chart = |title: &str, rows| {
                duration_bars(title, wide, group_by, rows, "effective_duration", label).finish()
            };
            charts.extend(chart(&title, rows));
            if !unstable.is_empty() {
                charts.extend(chart("The same, without values near zero", &stable));
            }
        }
        let mut columns = duration_columns(
            &[column("Group", "label", Format::Text), column("Policies", "policies", Format::Fixed(0))],
            rows,
        );
        if rows.iter().any(is_near_zero) {
            columns.push(column("Near zero", "near_zero", Format::Text));
        }
        listings.push(Listing::new(None, &title, rows, &columns, PAGE_ROWS));
    }
    let keys = results.keys_in(&GROUP_MEASURES).into_iter().map(|key| column(key, key, Format::Text));
    let labels: Vec<_> = keys.chain([column("Policies", "policies", Format::Fixed(0))]).collect();
    for rows in results.select(&GROUP_MEASURES, &[("variant", BASE)]).chunk_by(same(&["segment"])) {
        let mut columns = duration_columns(&labels, rows);
        columns.extend([column("CFOG", "cfog", Format::Amount), error("std_error")]);
        listings.push(Listing::new(
            None,
            &format!("{} by group", rows[0].text("segment")),
            rows,
            &columns,
            PAGE_ROWS,
        ));
    }
    Section {
        title: "Durations by group",
        lead: "Where a value is near zero its durations are unstable ratios, and the dollar duration is the figure to read.".to_owned(),
        charts,
        listings,
    }
}

//! The page's sections on what the figures rest on: the scenarios' tests, and the inputs.

use super::chart::{Axis, Mark, PALETTE, Plot};
use super::{PAGE_ROWS, Section};
use crate::figure::fixed;
use crate::listing::{Format, Listing, SHOCK, VARIANT, column, distinct, error};
use crate::schema::MARKET_TESTS;
use crate::summary::UNCHANGED;
use crate::{Cell, Results, Row};

/// How far a test is from its exact value, in standard errors.
fn distance(row: &Row<'_>) -> Option<f64> {
    let error = row.number("std_error").filter(|&error| error > 1e-12)?;
    Some((row.number("value")? - row.number("expected")?) / error)
}

pub(super) fn market_tests(results: &Results) -> Section {
    let base = results.select(&MARKET_TESTS, &UNCHANGED);
    let mut plot = Plot::new(
        "Distance from the exact price",
        true,
        Axis::Numbers("Horizon (years)"),
        Axis::Numbers("Distance (standard errors)"),
    );
    let mut furthest = Vec::new();
    let subjects = distinct(base.iter().map(|row| (row.text("test"), row.text("series"))));
    for (index, (test, series)) in subjects.into_iter().enumerate() {
        let rows = base.iter().filter(|row| row.text("test") == test && row.text("series") == series);
        if let Some(&colour) = PALETTE.get(index) {
            let points: Vec<_> =
                rows.clone().filter_map(|row| row.number("years").zip(distance(row))).collect();
            plot = plot.with(&format!("{test}: {series}"), colour, Mark::Line(points.clone())).with(
                "",
                colour,
                Mark::Dots(points),
            );
        }
        let size = |row: &Row<'_>| distance(row).unwrap_or(0.0).abs();
        furthest.extend(rows.max_by(|a, b| size(a).total_cmp(&size(b))));
    }
    let columns = [
        VARIANT,
        SHOCK,
        column("Test", "test", Format::Text),
        column("Series", "series", Format::Text),
        column("Years", "years", Format::Fixed(2)),
        column("Exact", "expected", Format::Fixed(5)),
        column("Scenarios", "value", Format::Fixed(5)),
        error("std_error"),
        column("Passed", "passed", Format::Text),
    ];
    let mut failed = results.select(&MARKET_TESTS, &[]);
    let count = failed.len();
    failed.retain(|row| row.cell("passed") == Cell::Boolean(false));
    let mut summary =
        Listing::new(None, "The furthest test of each series, unshocked", &furthest, &columns, PAGE_ROWS);
    if count > 0 {
        let [passed, count] = [count - failed.len(), count].map(|count| fixed(count as f64, 0));
        summary = summary.noting(format!("{passed} of {count} tests passed, over all shocks and variants."));
    }
    Section {
        title: "Market consistency",
        lead: "Mean deflated prices over the scenarios, against today's prices.".to_owned(),
        charts: plot.finish().into_iter().collect(),
        listings: vec![summary, Listing::new(None, "Failed tests", &failed, &columns, PAGE_ROWS / 4)],
    }
}

pub(super) fn inputs(results: &Results) -> Section {
    let (manifest, provenance) = (&results.manifest, &results.manifest.provenance);
    let counts = provenance.totals.iter().map(|totals| {
        let counts = [totals.read, totals.filtered_out, totals.valued].map(|count| fixed(count as f64, 0));
        [totals.variant.clone(), totals.segment.clone(), totals.file.clone()]
            .into_iter()
            .chain(counts)
            .collect()
    });
    let sums = provenance.totals.iter().flat_map(|totals| {
        totals.sums.iter().map(|(name, sum)| {
            vec![totals.variant.clone(), totals.segment.clone(), name.clone(), fixed(*sum, 2)]
        })
    });
    let files = provenance.inputs.iter().map(|input| vec![input.path.clone(), input.hash.clone()]);
    let edits = provenance.edits.flags().map(|(flag, value)| vec![flag.to_owned(), value.to_owned()]);
    Section {
        title: "Inputs",
        lead: "What was read. The command inforce verify checks these files against the run.".to_owned(),
        charts: Vec::new(),
        listings: vec![
            Listing::plain("Changes to the valuation file", &["Flag", "Value"], 0, edits),
            Listing::plain(
                "Policies",
                &["Variant", "Segment", "File", "Read", "Filtered out", "Valued"],
                3,
                counts,
            ),
            Listing::plain("Control totals", &["Variant", "Segment", "Column", "Sum"], 1, sums),
            Listing::plain("Files", &["File", "BLAKE3 hash"], 0, files)
                .noting(format!("The run's fingerprint is {}.", manifest.fingerprint)),
        ],
    }
}

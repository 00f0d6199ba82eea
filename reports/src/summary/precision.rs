//! The listing of what the standard errors rest on, and of the scenarios that would halve them.

use inforce_scenarios::student_quantile;

use crate::figure::fixed;
use crate::listing::{Format, Listing, distinct};
use crate::schema::{ALL_SEGMENTS, BASE, SAMPLING_ERRORS, SCENARIO_VALUES};
use crate::{Results, Row};

const TITLE: &str = "Scenarios that would halve each error";
/// From this many degrees of freedom, two standard errors make a 95% interval.
const MANY_DRAWS: f64 = 40.0;

/// Why a run whose slices have scenarios of their own lacks some tables.
const UNSHARED: &str = "Where each slice of policies has scenarios of its own, there are no scenario values, percentiles \
                        or CTEs, which need common ones, and a single policy's value rests on its few alone.";

impl Results {
    pub(super) fn precision_listing(&self) -> Listing {
        let mut rows = self.select(&SAMPLING_ERRORS, &[("variant", BASE)]);
        let is_repeat = |row: &Row<'_>| {
            row.text("segment") == ALL_SEGMENTS
                && row.text("measure") != "surplus"
                && self.total_is_redundant()
        };
        rows.retain(|row| row.number("scenarios_to_halve").is_some() && !is_repeat(row));
        let counts =
            distinct(rows.iter().filter_map(|row| Some(fixed(row.number("scenarios_to_halve")?, 0))));
        let mut listing = Listing::plain(TITLE, &[], 0, std::iter::empty());
        if let [count] = &counts[..] {
            listing = listing.noting(format!("About {count}, for every figure."));
        } else {
            let entries: Vec<_> = rows
                .iter()
                .map(|&row| (row.text("segment").to_owned(), heading(row).to_owned(), row))
                .collect();
            let pivot = Listing::pivot(TITLE, "Segment", &entries, "scenarios_to_halve", Format::Fixed(0));
            listing = pivot.into_iter().next().unwrap_or(listing);
        }
        let freedom = rows.first().and_then(|row| row.number("degrees_of_freedom"));
        if let Some(freedom) = freedom.filter(|freedom| (1.0..MANY_DRAWS).contains(freedom)) {
            listing = listing.noting(format!(
                "The errors have {freedom} degrees of freedom, so a 95% interval is {:.1} of them either side.",
                student_quantile(1.959_964, freedom)
            ));
        }
        let variants =
            |schema| distinct(self.select(schema, &[]).into_iter().map(|row| row.text("variant"))).len();
        let is_unshared = self.manifest.unshared || variants(&SAMPLING_ERRORS) > variants(&SCENARIO_VALUES);
        self.base_only(listing).noting_where([(is_unshared, UNSHARED)])
    }
}

fn heading(row: Row<'_>) -> &str {
    match row.text("measure") {
        "rsa_bp" => "Spread",
        "effective_duration" => "Duration",
        "cfog" => "CFOG",
        "excess_spread_bp" => "Excess spread",
        "surplus" => "Surplus",
        other => other,
    }
}

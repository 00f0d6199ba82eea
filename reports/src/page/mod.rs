//! report.html: one page, with no scripts and no requests, built from the tables and the manifest alone.

mod chart;
mod funds;
mod regimes;
mod risk;
mod sources;
mod values;
mod variants;

use std::io;

use minijinja::value::Serde;
use minijinja::{Environment, UndefinedBehavior};
use serde::Serialize;

use self::chart::Chart;
use crate::Results;
use crate::figure::{fixed, printable};
use crate::listing::{Listing, Shown, amount_decimals, error_decimals};
use crate::schema::{ALL_SEGMENTS, BASE, CFOG, DURATION, EXCESS_SPREAD, RSA, SURPLUS, Schema};
use crate::summary::is_near_zero;

/// The most rows of one listing on the page.
const PAGE_ROWS: usize = 80;

#[derive(Serialize)]
struct Page {
    title: String,
    setting: String,
    version: String,
    warnings: Vec<String>,
    cards: Vec<Card>,
    sections: Vec<Section>,
}

/// A headline figure.
#[derive(Serialize)]
struct Card {
    label: &'static str,
    value: Shown,
    unit: &'static str,
    error: Shown,
}

/// A part of the page. One with neither charts nor listings is left out.
#[derive(Serialize)]
struct Section {
    title: &'static str,
    lead: String,
    charts: Vec<Chart>,
    listings: Vec<Listing>,
}

impl Results {
    pub(crate) fn html(&self) -> io::Result<String> {
        let headlines = Section {
            title: "Spread, duration and cost of options",
            lead: "Unshocked. Amounts are in the currency of the policy files; s.e. is the Monte Carlo standard error.".to_owned(),
            charts: Vec::new(),
            listings: self.headlines(PAGE_ROWS),
        };
        let of_base = |mut section: Section, remark: &str| {
            section.lead.extend(self.has_variants().then(|| format!(" {remark} the base variant only.")));
            section
        };
        let mut sections = vec![
            of_base(headlines, "The figures at the top of the page are"),
            of_base(regimes::section(self), "Any waterfall is"),
            of_base(funds::section(self), "The charts are"),
            variants::changes(self),
            of_base(risk::shocks(self), "The charts are"),
            of_base(risk::key_rates(self), "This is"),
            of_base(risk::groups(self), "This is"),
            of_base(values::cash_flows(self), "This is"),
            of_base(values::distribution(self), "This is"),
            variants::grids(self),
            of_base(sources::market_tests(self), "The chart and the furthest tests are"),
            sources::inputs(self),
        ];
        for section in &mut sections {
            section.listings.retain(|listing| !listing.is_empty());
        }
        sections.retain(|section| !section.charts.is_empty() || !section.listings.is_empty());
        let page = Page {
            title: printable(self.manifest.title.as_deref().unwrap_or("Valuation report")),
            setting: self.setting(),
            version: self.manifest.program_version.clone(),
            warnings: self.warnings().to_vec(),
            cards: self.cards(),
            sections,
        };
        let mut environment = Environment::new();
        environment.set_undefined_behavior(UndefinedBehavior::Strict);
        // The name's extension turns escaping on.
        environment
            .render_named_str("report.html", include_str!("report.html"), Serde(&page))
            .map_err(io::Error::other)
    }

    /// The base variant's totals. A figure with no decimal places given is an amount.
    fn cards(&self) -> Vec<Card> {
        let total =
            |schema| self.select(schema, &[("segment", ALL_SEGMENTS), ("variant", BASE)]).first().copied();
        let card = |label, schema: &'static Schema, column, error, unit, decimals: Option<usize>| {
            let row = total(schema)?;
            let number = row.number(column)?;
            let size = row.number("deterministic_value").unwrap_or(0.0);
            let decimals = decimals.unwrap_or(amount_decimals([number, size].into_iter()));
            // At its own spread a value equals its assets, and its error is only rounding.
            let sampled = row.number(error).is_some_and(|error| error > 1e-9 * number.abs());
            let error = Shown::figure(row, if sampled { error } else { "" }, |error| {
                format!("± {}", fixed(error, error_decimals(error, decimals)))
            });
            Some(Card {
                label,
                value: Shown::figure(row, column, |number| fixed(number, decimals)),
                unit,
                error,
            })
        };
        let is_asset = total(&RSA).is_some_and(|row| row.text("side") == "asset");
        let duration = if total(&DURATION).as_ref().is_some_and(is_near_zero) {
            card(
                "Dollar duration (value near zero)",
                &DURATION,
                "dollar_duration",
                "dollar_duration_std_error",
                "",
                None,
            )
        } else {
            card(
                if is_asset { "Effective duration of assets" } else { "Effective duration of liabilities" },
                &DURATION,
                "effective_duration",
                "duration_std_error",
                "years",
                Some(2),
            )
        };

        let has_spread = self.select(&RSA, &[("variant", BASE), ("shock", BASE), ("side", "liability")]);
        let has_spread = has_spread
            .iter()
            .any(|row| row.text("segment") != ALL_SEGMENTS && row.number("rsa_bp").is_some());
        let (value, spread) = match (is_asset, has_spread) {
            (true, _) => ("Assets", "Option-adjusted spread"),
            (false, true) => ("Liabilities at their RSA", "Required spread on assets"),
            (false, false) => ("Liabilities at risk-free rates", "Required spread on assets"),
        };
        let cost = match total(&CFOG).map(|row| row.text("measured_on")) {
            Some("earnings") => card("CFOG, on earnings", &CFOG, "cfog", "std_error", "", None),
            Some("net cash flow") => card("CFOG, on net cash flow", &CFOG, "cfog", "std_error", "", None),
            _ => None,
        };
        let cards = [
            card(value, &DURATION, "present_value", "present_value_std_error", "", None),
            card(spread, &RSA, "rsa_bp", "std_error_bp", "bp", Some(1)),
            duration,
            cost,
            card("Excess spread", &EXCESS_SPREAD, "excess_spread_bp", "std_error_bp", "bp", Some(1)),
            card("Surplus", &SURPLUS, "surplus", "std_error", "", None),
            card("Duration gap", &SURPLUS, "duration_gap", "duration_gap_std_error", "years", Some(2)),
        ];
        cards.into_iter().flatten().collect()
    }
}

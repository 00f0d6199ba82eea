//! The tables that the market supplies, and not the valuation.
//!
//! A series is one number for each step and scenario. What is not is read as a table: a yield whose term varies,
//! and anything on the certainty-equivalent path, which is the same in every scenario. These come last among a
//! program's tables, under names that no product can write. The first key of each is the step.

use crate::program::{Matching, TableKey, TableUse, Type};

/// What a function of a term gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quote {
    /// The zero rate, compounded yearly.
    Yield,
    /// The price of one paid after the term.
    ZeroPrice,
    /// The par yield, with half-yearly coupons.
    ParYield,
}

/// A built-in function of a term in years.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TermFunction {
    /// Its name in a product.
    pub name: &'static str,
    /// What it gives.
    pub quote: Quote,
    /// Whether it is taken at the step's end, and not at its start.
    pub closing: bool,
}

/// Every function of a term.
pub const TERM_FUNCTIONS: [TermFunction; 6] = [
    TermFunction { name: "yield", quote: Quote::Yield, closing: false },
    TermFunction { name: "par_yield", quote: Quote::ParYield, closing: false },
    TermFunction { name: "zero_price", quote: Quote::ZeroPrice, closing: false },
    TermFunction { name: "closing_yield", quote: Quote::Yield, closing: true },
    TermFunction { name: "closing_par_yield", quote: Quote::ParYield, closing: true },
    TermFunction { name: "closing_zero_price", quote: Quote::ZeroPrice, closing: true },
];

/// A table that the market supplies.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum MarketTable {
    /// By step and term, on the scenario. Unlike any other table, it differs from one scenario to another.
    Term(TermFunction),
    /// By step and term, on the certainty-equivalent path.
    TermOnCurve(TermFunction),
    /// By step, the series of this name on that path.
    SeriesOnCurve(String),
}

impl MarketTable {
    /// What a table is, if the market supplies it.
    pub fn of(table: &TableUse) -> Option<Self> {
        let function = |call: &str| {
            TERM_FUNCTIONS.into_iter().find(|function| call.strip_suffix("(years)") == Some(function.name))
        };
        match table.name.strip_prefix("on_curve(").and_then(|rest| rest.strip_suffix(')')) {
            Some(series) if table.keys.len() == 1 => Some(Self::SeriesOnCurve(series.to_owned())),
            Some(call) => function(call).map(Self::TermOnCurve),
            None => function(&table.name).map(Self::Term),
        }
    }

    /// How a product would write it, with `years` for any term.
    pub fn written(&self, years: &str) -> String {
        match self {
            Self::Term(function) => format!("{}({years})", function.name),
            Self::TermOnCurve(function) => format!("on_curve({}({years}))", function.name),
            Self::SeriesOnCurve(series) => format!("on_curve({series})"),
        }
    }

    pub(crate) fn declared(&self) -> TableUse {
        let keys: &[_] = if matches!(self, Self::SeriesOnCurve(_)) { &["t"] } else { &["t", "years"] };
        TableUse::of_numbers(self.written("years"), keys)
    }
}

impl TableUse {
    /// A table of numbers by exact numbers, with no rows and no default.
    pub fn of_numbers(name: String, keys: &[&str]) -> Self {
        let key =
            |name: &&str| TableKey { name: (*name).to_owned(), matching: Matching::Exact, is_text: false };
        Self {
            name,
            keys: keys.iter().map(key).collect(),
            kind: Type::Number,
            default: None,
            rows: Vec::new(),
        }
    }
}

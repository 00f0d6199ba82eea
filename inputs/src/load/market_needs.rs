//! What the programs on a market ask of it, and so the series that its scenarios must have.

use std::collections::BTreeSet;

use inforce_files::ScenarioYields;
use inforce_formula::Program;
use inforce_formula::exchange::Exchange;
use inforce_formula::market::MarketTable;
use inforce_formula::program::Node;
use inforce_scenarios::{follows_from_curve, yield_name};

use super::context::Context;
use crate::valuation::{At, Place, Scenarios};

#[derive(Default)]
pub struct MarketNeeds {
    series: BTreeSet<String>,
    /// The series that are read on the certainty-equivalent path.
    on_curve: BTreeSet<String>,
    /// Each read of a scenario's yield or zero price that is no series.
    terms: Vec<TermRead>,
}

#[derive(PartialEq)]
struct TermRead {
    closing: bool,
    /// The term, if that is constant.
    years: Option<f64>,
    /// The formula that reads it.
    quantity: String,
}

impl MarketNeeds {
    pub fn add(&mut self, program: &Program) {
        self.series.extend(program.series.iter().filter(|name| Exchange::of(name).is_none()).cloned());
        let tables: Vec<_> = program.tables.iter().map(MarketTable::of).collect();
        for (node, origin) in program.nodes.iter().zip(&program.origins) {
            let Node::Lookup { table, keys } = node else { continue };
            match &tables[*table] {
                Some(MarketTable::SeriesOnCurve(name)) => drop(self.on_curve.insert(name.clone())),
                Some(MarketTable::Term(function)) => {
                    let years = match program.nodes[keys[1].index()] {
                        Node::Number(years) => Some(years),
                        _ => None,
                    };
                    let read =
                        TermRead { closing: function.closing, years, quantity: origin.quantity.clone() };
                    if !self.terms.contains(&read) {
                        self.terms.push(read);
                    }
                }
                Some(MarketTable::TermOnCurve(_)) | None => {}
            }
        }
    }

    /// The series, in order. The flag says that a file lacks the closing yields of its own last step.
    pub fn series(&self, scenarios: &At<Scenarios>, context: &mut Context) -> Option<(Vec<String>, bool)> {
        let (mut series, mut lacks_end) = (self.series.clone(), false);
        let is_file = matches!(scenarios.value, Scenarios::File(_));
        series.extend(self.on_curve.iter().filter(|name| !(is_file && follows_from_curve(name))).cloned());
        match &scenarios.value {
            Scenarios::Generated(settings) => {
                series.extend(self.terms.iter().flat_map(|read| settings.factor_names(read.closing)));
            }
            Scenarios::File(keys) if !self.terms.is_empty() => {
                // Where its names cannot be read, the reading proper says why.
                if let Some(yields) = context.reader.scenario_yields(&keys.file) {
                    self.query_interpolation(&yields, &scenarios.place.key("file"), context)?;
                    let closing = self.terms.iter().any(|read| read.closing);
                    for years in yields.terms {
                        series.extend([yield_name(years, false), yield_name(years, closing)]);
                    }
                    lacks_end = closing && !yields.has_end;
                }
            }
            _ => {}
        }
        Some((series.into_iter().collect(), lacks_end))
    }

    fn query_interpolation(
        &self,
        yields: &ScenarioYields,
        place: &Place,
        context: &mut Context,
    ) -> Option<()> {
        if yields.terms.is_empty() {
            let cause = format!(
                "`{}` reads a yield or zero price, but the scenario file has no zero rates",
                self.terms[0].quantity
            );
            let help = "give it columns such as yield_1 and yield_10, or par yields from a year or less, or map them with `columns`";
            context.report(context.error(place, cause).help(help));
            return None;
        }
        let is_given = |read: &&TermRead| read.years.is_some_and(|years| yields.terms.contains(&years));
        if let Some(read) = self.terms.iter().find(|read| !is_given(read)) {
            let terms: Vec<_> =
                yields.terms.iter().map(|years| ((years * 1e4).round() / 1e4).to_string()).collect();
            let cause = format!(
                "the yields and zero prices that `{}` reads are interpolated among the file's terms of {} years, \
                 with constant forward rates between them and the shortest yield below",
                read.quantity,
                terms.join(", ")
            );
            context.query("scenarios.interpolation", place, cause);
        }
        Some(())
    }
}

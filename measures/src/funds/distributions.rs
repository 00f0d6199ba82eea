//! A fund scenario by scenario: its present values in each, and the percentiles of its balances.

use inforce_common::{Basis, OPENING_ASSETS, add_into, year_ends};

use crate::findings::Findings;
use crate::merge::{Merged, net_outgo};
use crate::schema::{FUND_PERCENTILES, FUND_SCENARIOS};
use crate::scope::Scope;
use crate::{Cell, cells};

const LEVELS: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];

pub(super) fn report(
    scope: Scope<'_>,
    (fund, shock): (&str, &str),
    own: &Merged<'_>,
    liabilities: &[&Merged<'_>],
    findings: &mut Findings,
) {
    if own.job.basis != Basis::Stochastic {
        return;
    }
    let values = |merged: &Merged<'_>, item: Option<usize>| {
        item.map_or(Vec::new(), |item| {
            merged.items[item].scenario_values().into_iter().next().unwrap_or_default()
        })
    };
    let (assets, mut liability) = (own.opening(OPENING_ASSETS).unwrap_or_default(), Vec::new());
    liabilities.iter().for_each(|merged| add_into(&mut liability, &values(merged, net_outgo(merged.job))));
    let [profits, costs] = [own.job.earnings, net_outgo(own.job)].map(|item| values(own, item));
    for (scenario, ((liability, profits), costs)) in liability.into_iter().zip(profits).zip(costs).enumerate()
    {
        let row =
            cells![shock, scenario + 1, liability, profits, costs, assets - liability - profits - costs];
        scope.push(findings, &FUND_SCENARIOS, fund, row);
    }

    let steps = year_ends(scope.valuation.book(own.job.book).steps, scope.valuation.steps_per_year);
    for (item, merged) in own.job.items.iter().zip(&own.items) {
        for (step, levels) in steps.clone().zip(&merged.at_year_ends) {
            let mut sorted = levels.clone();
            sorted.sort_unstable_by(f64::total_cmp);
            let percentiles = LEVELS.map(|level| Cell::from(percentile(&sorted, level)));
            scope.push(
                findings,
                &FUND_PERCENTILES,
                fund,
                cells![shock, step + 1, &item.name].into_iter().chain(percentiles),
            );
        }
    }
}

/// Linear between the two nearest of some sorted values, as a spreadsheet's is.
fn percentile(sorted: &[f64], level: f64) -> f64 {
    let position = level * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[position.floor() as usize], sorted[position.ceil() as usize]);
    below + position.fract() * (above - below)
}

//! Takes every measure of a run, one variant and one shock at a time, so that few jobs are in memory at once.

use crate::changes::Headlines;
use crate::findings::{EachRow, Findings, Measured};
use crate::funds::Funds;
use crate::held::{Spreads, Values};
use crate::projected::Projected;
use crate::scope::Scope;
use crate::{
    MeasureError, Partials, balance_sheet, changes, duration, groups, items, market, precision, regimes, rsa,
    tail,
};

impl Partials<'_> {
    /// Takes every measure. It hands over the rows of all tables but the [`STREAMED`](crate::schema::STREAMED)
    /// ones.
    ///
    /// # Errors
    /// When a task's result is missing or is not its own, or a regime's formula has no answer.
    pub fn measure<'r>(self, each_row: &'r mut EachRow<'r>) -> Result<Measured, MeasureError> {
        let valuation = self.valuation;
        let (mut findings, mut tested) = (Findings::new(each_row), market::Tested::default());
        let (mut earlier, mut base_spreads): (Vec<Headlines>, _) = (Vec::new(), None);
        let mut last_use = Vec::from_iter(0..valuation.variants.len());
        for (index, variant) in valuation.variants.iter().enumerate() {
            variant.parent.into_iter().for_each(|parent| last_use[parent] = index);
        }
        for (index, variant) in valuation.variants.iter().enumerate() {
            let scope = Scope { partials: self, valuation, variant };
            let parent = variant.parent.map(|parent| &earlier[parent]);
            let (headlines, spreads) =
                take_variant(scope, parent, base_spreads.as_ref(), &mut tested, &mut findings)?;
            base_spreads.get_or_insert(spreads);
            changes::report(scope, &headlines, &earlier, &mut findings);
            earlier.push(headlines);
            // Each figure holds a number for every draw, so those that no later variant builds on are let go.
            for done in variant.parent.into_iter().chain([index]) {
                if done > 0 && last_use[done] == index {
                    earlier[done] = Headlines::default();
                }
            }
        }
        Ok(findings.finish())
    }
}

fn take_variant(
    scope: Scope<'_>,
    parent: Option<&Headlines>,
    base_spreads: Option<&Spreads>,
    tested: &mut market::Tested,
    findings: &mut Findings,
) -> Result<(Headlines, Spreads), MeasureError> {
    let mut headlines = Headlines::default();
    let mut values = Values::default();
    let mut funds = Funds::default();
    let base = Projected::merge(scope, 0)?;
    let (spreads, group_costs) = (Spreads::solve(scope, &base), groups::Costs::of(&base));
    if scope.valuation.variants.len() > 1 {
        changes::hold_base_spreads(scope, &base, &spreads, base_spreads.unwrap_or(&spreads), &mut headlines);
    }
    regimes::report(scope, (&base, &spreads), findings)?;
    let shocks = scope.valuation.shocks.iter().take_while(|shock| !shock.for_regime).count();
    let shocked = (1..shocks).map(|shock| Projected::merge(scope, shock));
    for projected in [Ok(base)].into_iter().chain(shocked) {
        let projected = projected?;
        values.add(scope, &spreads, &projected);
        if !scope.valuation.shocks[projected.shock].automatic {
            items::report(scope, &projected, &mut headlines, findings)?;
            groups::report_values(scope, &projected, findings);
            rsa::report(scope, &projected, (&spreads, &values), parent, &mut headlines, findings);
            tail::report(scope, &projected, findings);
            market::report(scope, &projected, tested, findings)?;
        }
        funds.add(scope, &projected, findings);
    }
    funds.report(scope, findings);
    duration::report(scope, &spreads, &values, &mut headlines, findings);
    group_costs.report_with_durations(scope, &values, findings);
    balance_sheet::report(scope, &spreads, &values, &mut headlines, findings)?;
    precision::report(scope, &headlines, findings);
    Ok((headlines, spreads))
}

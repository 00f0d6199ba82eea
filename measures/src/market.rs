//! The market-consistency tests of each set of scenarios that a run used.

use std::collections::BTreeSet;

use inforce_common::MarketId;
use inforce_scenarios::{Block, ConsistencyTest, consistency_warnings};

use crate::findings::Findings;
use crate::projected::Projected;
use crate::schema::{ALL_SEGMENTS, MARKET_TESTS};
use crate::scope::Scope;
use crate::{MeasureError, cells};

/// The markets whose tests are in the table. Variants that share one do not repeat them.
pub(crate) type Tested = BTreeSet<MarketId>;

pub(crate) fn report(
    scope: Scope<'_>,
    projected: &Projected<'_>,
    tested: &mut Tested,
    findings: &mut Findings,
) -> Result<(), MeasureError> {
    let id = projected.main[0].job.market;
    let summary = projected.main.iter().find_map(|merged| merged.consistency.as_ref());
    let Some(summary) = summary.filter(|_| tested.insert(id)) else { return Ok(()) };
    let expected: Block = scope.partials.blobs.decode(scope.valuation.market(id).certainty_equivalent)?;
    let mut tests = summary.tests(&expected);
    if projected.main[0].job.sections.is_some() {
        tests.iter_mut().for_each(ConsistencyTest::allow_for_repricing);
    }
    for test in &tests {
        let row = cells![
            projected.name,
            &test.test,
            &test.series,
            test.step,
            test.years,
            test.expected,
            test.value,
            test.std_error,
            test.passed
        ];
        scope.push(findings, &MARKET_TESTS, ALL_SEGMENTS, row);
    }
    let warnings = consistency_warnings(&tests);
    if !warnings.is_empty() && !scope.valuation.is_real_world {
        findings.warn("market", || {
            let remedy =
                "for scenarios that are meant to be real-world, write `confirm = [\"scenarios.real_world\"]`";
            format!(
                "variant {}, shock {}: {}; {remedy}",
                scope.variant.name,
                projected.name,
                warnings.join("; ")
            )
        });
    }
    Ok(())
}

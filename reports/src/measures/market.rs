//! The market-consistency tests of each set of scenarios that a run used.

use std::collections::BTreeSet;

use inforce_common::MarketId;
use inforce_scenarios::{Block, consistency_warnings};

use super::{Findings, Projected, Scope};
use crate::schema::{ALL_SEGMENTS, MARKET_TESTS};
use crate::{ReportError, cells};

/// The markets whose tests are in the table. Variants that share one do not repeat them.
pub(super) type Tested = BTreeSet<MarketId>;

pub(super) fn report(
    scope: Scope<'_>,
    projected: &Projected<'_>,
    findings: &mut Findings,
) -> Result<(), ReportError> {
    let id = projected.main[0].job.market;
    let summary = projected.main.iter().find_map(|merged| merged.consistency.as_ref());
    let Some(summary) = summary.filter(|_| findings.market_tests.insert(id)) else { return Ok(()) };
    let expected: Block = scope.run.blobs.decode(scope.valuation.market(id).certainty_equivalent)?;
    let tests = summary.tests(&expected);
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
    if !warnings.is_empty() {
        findings.warn("market", || {
            format!("variant {}, shock {}: {}", scope.variant.name, projected.name, warnings.join("; "))
        });
    }
    Ok(())
}

//! The required spread on assets and the excess spread, under each shock (Griffin 1990, sections II and IV.A).

use inforce_common::Side;

use crate::cells;
use crate::changes::{Headlines, Measure};
use crate::estimate::{Estimate, error, value};
use crate::findings::Findings;
use crate::held::{Spreads, Values};
use crate::projected::Projected;
use crate::schema::{ALL_SEGMENTS, EXCESS_SPREAD, RSA};
use crate::scope::{Line, Scope, side_name};
use crate::spread::{BP, Flows};

pub(crate) fn report(
    scope: Scope<'_>,
    projected: &Projected<'_>,
    (spreads, values): (&Spreads, &Values),
    parent: Option<&Headlines>,
    headlines: &mut Headlines,
    findings: &mut Findings,
) {
    let (shock, forwards) = (projected.shock, &projected.forwards);
    let basis = scope.basis(shock);
    for (index, line) in scope.lines().iter().enumerate() {
        let flows = Flows::pooled(line.segments.iter().map(|&segment| &projected.main[segment].flows));
        let (assets, spread, remark) = match line.side {
            Side::Liability => {
                let (assets, remark) = backing(scope, line, shock, values);
                let spread = assets.as_ref().map(|assets| forwards.required_spread(&flows, assets));
                (assets, spread, remark)
            }
            Side::Asset => {
                let held = spreads.segments.get(index).map_or(&spreads.portfolio, |segment| &segment.whole);
                let remark = held.is_none().then_some("the segment has no market_value");
                (values.total(&line.segments, shock, basis), held.clone(), remark)
            }
        };
        let failure = spread.as_ref().and_then(|spread| spread.as_ref().err()).map(ToString::to_string);
        let repeats_a_segment = line.name == ALL_SEGMENTS
            && line.segments.len() == 1
            && scope.case(line.segments[0]).assets.is_some();
        // Priced positions are valued one by one, and have warnings of their own.
        let has_positions = line.side == Side::Asset
            && line.segments.iter().all(|&segment| !spreads.segments[segment].positions.is_empty());
        if let Some(failure) = failure.as_ref().filter(|_| !repeats_a_segment && !has_positions) {
            findings
                .warn("spread", || format!("the spread of {} has {failure}", scope.place(line.name, shock)));
        }
        let spread = spread.and_then(Result::ok).map(|spread| spread.on(basis));
        let mean_term = spread.as_ref().and_then(|spread| forwards.mean_term(&flows, spread));
        let rsa_bp = spread.map(|spread| spread.scaled(BP));
        let before = parent.and_then(|parent| parent.get(Measure::Rsa, shock, index));
        let marginal = rsa_bp.as_ref().zip(before).map(|(rsa_bp, before)| rsa_bp.minus(before));
        let row = cells![
            projected.name,
            value(&assets),
            value(&rsa_bp),
            value(&marginal),
            error(&rsa_bp),
            value(&mean_term),
            error(&marginal),
            error(&mean_term),
            side_name(line.side),
            basis.name(),
            failure.as_deref().or(remark)
        ];
        scope.push(findings, &RSA, line.name, row);

        if let (Side::Liability, Some(earned), Some(assets)) = (line.side, &spreads.portfolio, &assets) {
            let earned_bp = earned.as_ref().ok().map(|spread| spread.scaled(BP).on(basis));
            let [credit_bp, expense_bp] = costs_bp(scope, values);
            let costs = Estimate::exact(credit_bp + expense_bp);
            let excess =
                earned_bp.as_ref().zip(rsa_bp.as_ref()).map(|(earned, rsa)| earned.minus(&costs).minus(rsa));
            let row = cells![
                projected.name,
                assets.value,
                value(&earned_bp),
                credit_bp,
                expense_bp,
                value(&rsa_bp),
                value(&excess),
                error(&excess)
            ];
            scope.push(findings, &EXCESS_SPREAD, line.name, row);
            headlines.record(Measure::ExcessSpread, shock, index, excess);
        }
        headlines.record(Measure::Rsa, shock, index, rsa_bp);
    }
}

/// The assets that back a line of liabilities under a shock, and what a reader should know about them.
fn backing(
    scope: Scope<'_>,
    line: &Line<'_>,
    shock: usize,
    values: &Values,
) -> (Option<Estimate>, Option<&'static str>) {
    let given: Option<f64> = line.segments.iter().map(|&segment| scope.case(segment).assets).sum();
    let unshocked = given.map(Estimate::exact).or_else(|| {
        let takes_portfolio = line.name == ALL_SEGMENTS && scope.has_assets();
        values.assets(0, scope.basis(0)).filter(|_| takes_portfolio)
    });
    let Some(unshocked) = unshocked else {
        let some_given = line.segments.iter().any(|&segment| scope.case(segment).assets.is_some());
        return (None, Some(if some_given { "not every segment has assets" } else { "no assets are given" }));
    };
    if shock == 0 {
        return (Some(unshocked), None);
    }
    let [before, after] = [0, shock].map(|market| values.assets(market, scope.basis(shock)));
    match before.zip(after).and_then(|(before, after)| after.over(&before)) {
        Some(growth) => (Some(unshocked.times(&growth)), None),
        None => {
            (Some(unshocked), Some("with no asset segment to revalue, the assets keep their unshocked value"))
        }
    }
}

/// The credit cost and investment expense of the asset segments, weighted by unshocked value.
fn costs_bp(scope: Scope<'_>, values: &Values) -> [f64; 2] {
    let portfolio = scope.on_side(Side::Asset);
    let total = values.price(&portfolio, scope.basis(0)).value;
    portfolio.iter().fold([0.0; 2], |[credit, expense], &segment| {
        let (case, share) = (scope.case(segment), values.price(&[segment], scope.basis(0)).value / total);
        [credit + share * case.credit_cost_bp, expense + share * case.investment_expense_bp]
    })
}

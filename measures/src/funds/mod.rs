//! Each fund's assets, and their division among policyholders, shareholders and others.
//!
//! What goes to none of them has leaked, which is a mistake in the rules or prices that are not the scenarios' own.

mod distributions;

use inforce_common::{Basis, Fund, OPENING_ASSETS, OPENING_POSITIONS, Side};
use inforce_scenarios::student_quantile;

use crate::duration::Response;
use crate::estimate::{Estimate, error, value};
use crate::findings::Findings;
use crate::items::report_items;
use crate::merge::{Merged, net_outgo};
use crate::projected::Projected;
use crate::schema::{FUND_ACCOUNTS, FUND_VALUES, FUNDS};
use crate::scope::Scope;
use crate::spread::{BP, Flows, NoSpread};
use crate::{cells, fixed};

/// Leakage is warned of when chance would make it this large as seldom as a normal variable exceeds this.
const DEVIATIONS: f64 = 4.0;
/// Less leakage than this share of the assets is taken for rounding.
const ROUNDING: f64 = 1e-8;
/// A fund's value of its asset segments may miss their market value by this share.
const MISPRICING: f64 = 0.005;

/// One fund under one shock, on one basis.
struct Division {
    basis: Basis,
    assets: f64,
    /// The liability and the others are at risk-free rates. A shock that only serves durations has no liability.
    liability: Option<Estimate>,
    profits: Estimate,
    costs: Estimate,
    rsa: Result<Estimate, NoSpread>,
    /// The liability at the unshocked RSA.
    held: Estimate,
}

impl Division {
    fn leakage(&self) -> Option<Estimate> {
        Some(
            Estimate::exact(self.assets)
                .minus(self.liability.as_ref()?)
                .minus(&self.profits)
                .minus(&self.costs),
        )
    }
}

/// By fund, shock and basis, the main basis last.
#[derive(Default)]
pub(crate) struct Funds(Vec<Vec<Vec<Division>>>);

impl Funds {
    /// Shocks are added in order.
    pub(crate) fn add(&mut self, scope: Scope<'_>, projected: &Projected<'_>, findings: &mut Findings) {
        let (valuation, shock) = (scope.valuation, projected.shock);
        self.0.resize_with(valuation.funds.len(), Vec::new);
        for ((fund, bases), earlier) in valuation.funds.iter().zip(&projected.funds).zip(&mut self.0) {
            let mut divisions = Vec::new();
            for own in bases {
                let liabilities = scope.in_fund(fund, Side::Liability);
                let liabilities: Vec<_> =
                    liabilities.filter_map(|segment| projected.on_basis(segment, own.job.basis)).collect();
                let unshocked = earlier.first().and_then(|base| base.last());
                divisions.push(divide(projected, own, &liabilities, unshocked));
                if !valuation.shocks[shock].automatic {
                    report_items(
                        scope,
                        [&FUND_VALUES, &FUND_ACCOUNTS],
                        &fund.name,
                        projected.name,
                        own,
                        findings,
                    );
                    distributions::report(scope, (&fund.name, projected.name), own, &liabilities, findings);
                }
            }
            earlier.push(divisions);
            if let Some(own) = bases.last().filter(|_| shock == 0) {
                compare_prices(scope, fund, own, findings);
            }
        }
    }

    pub(crate) fn report(&self, scope: Scope<'_>, findings: &mut Findings) {
        for (fund, shocks) in scope.valuation.funds.iter().zip(&self.0) {
            for shock in scope.reported_shocks() {
                for division in &shocks[shock] {
                    report_division(scope, (fund, shock), division, shocks, findings);
                }
            }
        }
    }
}

fn divide(
    projected: &Projected<'_>,
    own: &Merged<'_>,
    liabilities: &[&Merged<'_>],
    unshocked: Option<&Division>,
) -> Division {
    let (basis, assets) = (own.job.basis, own.opening(OPENING_ASSETS).unwrap_or_default());
    let value = |merged: &Merged<'_>, item: Option<usize>| Some(merged.present_value(item?));
    let each: Option<Vec<_>> =
        liabilities.iter().map(|merged| value(merged, net_outgo(merged.job))).collect();
    let flows = Flows::pooled(liabilities.iter().map(|merged| &merged.flows));
    let rsa =
        projected.forwards.required_spread(&flows, &Estimate::exact(assets)).map(|spread| spread.on(basis));
    let spread = unshocked.map_or(&rsa, |unshocked| &unshocked.rsa).clone().unwrap_or(Estimate::exact(0.0));
    let [profits, costs] =
        [own.job.earnings, net_outgo(own.job)].map(|item| value(own, item).unwrap_or(Estimate::exact(0.0)));
    let held = projected.forwards.value(&flows, &spread).on(basis);
    Division { basis, assets, liability: each.map(|each| Estimate::sum(&each)), profits, costs, rsa, held }
}

fn report_division(
    scope: Scope<'_>,
    (fund, shock): (&Fund, usize),
    own: &Division,
    all: &[Vec<Division>],
    findings: &mut Findings,
) {
    let is_main = own.basis == scope.basis(shock);
    let respond = |figure: fn(&Division) -> Estimate| {
        (shock == 0 && is_main).then(|| Response::parallel(scope, |shock| all[shock].last().map(figure)))?
    };
    let of_assets =
        respond(|division| Estimate::exact(division.assets)).and_then(|response| response.duration());
    let of_liability = respond(|division| division.held.clone()).and_then(|response| response.duration());
    let of_profits = respond(|division| division.profits.clone()).map(|response| response.dollar_duration);
    let cfog = (own.basis == Basis::Stochastic).then(|| all[shock][0].profits.minus(&own.profits));
    let (leakage, rsa) = (own.leakage(), own.rsa.as_ref().ok().map(|spread| spread.scaled(BP)));

    // Neither of these is a path on which prices come true.
    let untested = match own.basis {
        Basis::Deterministic if scope.is_rate_path(shock) => {
            Some("along a rate path, leakage is the gain from moves that prices did not foresee")
        }
        Basis::Deterministic if scope.is_imported() => {
            Some("leakage is not tested on the mean of a file's scenarios")
        }
        Basis::Stochastic if scope.valuation.is_real_world => {
            Some("leakage is not tested on real-world scenarios")
        }
        Basis::Stochastic if error(&leakage).is_none() => {
            Some("there are too few scenarios to test the leakage")
        }
        _ => None,
    };
    let size = own.assets.abs().max(value(&own.liability).unwrap_or_default().abs());
    let leaks = untested.is_none() && leakage.as_ref().is_some_and(|leakage| is_significant(leakage, size));
    if leaks {
        findings.warn("leakage", || {
            let amount = value(&leakage).unwrap_or_default();
            let noise = error(&leakage).map_or(String::new(), |error| format!(" ± {}", fixed(error, 2)));
            format!(
                "fund {}, variant {}, shock {} leaks on the {} basis: its assets of {} less its liability, profits and costs \
                 leave {}{noise}. Either its rules lose track of some money, or its prices are not the scenarios' own",
                fund.name, scope.variant.name, scope.valuation.shocks[shock].name, own.basis.name(), fixed(own.assets, 2), fixed(amount, 2)
            )
        });
    }
    let no_spread = own.rsa.as_ref().err().map(|failure| format!("the spread has {failure}"));
    let notes = [untested, leaks.then_some("the fund leaks"), no_spread.as_deref()];
    let note = notes.into_iter().flatten().collect::<Vec<_>>().join("; ");
    let row = cells![
        &scope.valuation.shocks[shock].name,
        own.basis.name(),
        own.assets,
        value(&own.liability),
        own.profits.value,
        own.costs.value,
        value(&leakage),
        error(&own.liability),
        own.profits.std_error(),
        own.costs.std_error(),
        error(&leakage),
        value(&rsa),
        error(&rsa),
        value(&cfog),
        error(&cfog),
        value(&of_assets),
        value(&of_liability),
        error(&of_liability),
        value(&of_profits),
        error(&of_profits),
        (!note.is_empty()).then_some(&note)
    ];
    scope.push(findings, &FUNDS, &fund.name, row);
}

fn is_significant(leakage: &Estimate, size: f64) -> bool {
    let freedom = leakage.draws().map(|(layout, _)| layout.degrees_of_freedom() as f64);
    let chance = leakage
        .std_error()
        .zip(freedom)
        .map_or(0.0, |(error, freedom)| error * student_quantile(DEVIATIONS, freedom));
    leakage.value.abs() > chance + ROUNDING * size
}

/// Warns where a fund's own prices miss those that the valuation gives for its asset segments.
fn compare_prices(scope: Scope<'_>, fund: &Fund, own: &Merged<'_>, findings: &mut Findings) {
    let given: Option<f64> = scope.in_fund(fund, Side::Asset).map(|segment| scope.case(segment).assets).sum();
    let Some((given, taken)) = given.zip(own.opening(OPENING_POSITIONS)) else { return };
    if (taken - given).abs() > MISPRICING * given.abs() {
        findings.warn("fund prices", || {
            format!(
                "fund {}, variant {} takes its asset segments to be worth {}, but their market_value is {}. Give its rules their \
                 spread, as `held_spread` in the built-in ones",
                fund.name, scope.variant.name, fixed(taken, 2), fixed(given, 2)
            )
        });
    }
}

//! The products' own lines: present values, cash flows and scenario values.

use inforce_common::{Basis, Job};
use inforce_formula::program::Role;

use crate::changes::{Headlines, Measure};
use crate::findings::Findings;
use crate::merge::{Merged, net_outgo};
use crate::partials::has_present_value;
use crate::projected::Projected;
use crate::schema::{CASH_FLOWS, PRESENT_VALUES, SCENARIO_VALUES, Schema};
use crate::scope::Scope;
use crate::{MeasureError, cells, cfog};

pub(crate) fn report(
    scope: Scope<'_>,
    projected: &Projected<'_>,
    headlines: &mut Headlines,
    findings: &mut Findings,
) -> Result<(), MeasureError> {
    for (index, segment) in scope.valuation.segments.iter().enumerate() {
        let option = scope.case(index).cells[projected.shock].option;
        let option = option.map(|job| scope.partials.merge(job, segment.side)).transpose()?;
        for merged in projected.certain[index].iter().chain([&projected.main[index]]).chain(&option) {
            report_items(
                scope,
                [&PRESENT_VALUES, &CASH_FLOWS],
                &segment.name,
                projected.name,
                merged,
                findings,
            );
        }
        if let Some(merged) = projected.on_basis(index, Basis::Stochastic)
            && let Some(item) = net_outgo(merged.job)
            && scope.valuation.market(merged.job.market).shared
        {
            let [outgo, _] = merged.items[item].scenario_values();
            let earnings = merged.job.earnings.map(|item| merged.items[item].scenario_values());
            for (scenario, outgo) in outgo.into_iter().enumerate() {
                let row = cells![
                    projected.name,
                    scenario + 1,
                    outgo,
                    earnings.as_ref().map(|[values, _]| values[scenario])
                ];
                scope.push(findings, &SCENARIO_VALUES, &segment.name, row);
            }
        }
    }
    for (index, line) in scope.lines().iter().enumerate() {
        let cfog = cfog::report(scope, projected, line, findings);
        headlines.record(Measure::Cfog, projected.shock, index, cfog);
        let outgo = line.total(|segment| {
            let merged = &projected.main[segment];
            Some(merged.present_value(net_outgo(merged.job)?))
        });
        headlines.record(Measure::NetOutgo, projected.shock, index, outgo);
    }
    Ok(())
}

/// Adds a job's items to a table of present values and to one of amounts by step.
pub(crate) fn report_items(
    scope: Scope<'_>,
    [values, amounts]: [&Schema; 2],
    segment: &str,
    shock: &str,
    merged: &Merged<'_>,
    findings: &mut Findings,
) {
    let basis = merged.job.basis.name();
    for (index, (item, sums)) in merged.job.items.iter().zip(&merged.items).enumerate() {
        if !item.is_reported() {
            continue;
        }
        let role = role_name(merged.job, index);
        if has_present_value(item) {
            let mean = merged.present_value(index);
            let row = cells![shock, basis, &item.name, mean.value, mean.std_error(), role];
            scope.push(findings, values, segment, row);
        }
        for (step, &mean) in sums.by_step.iter().enumerate() {
            scope.push(findings, amounts, segment, cells![shock, basis, step + 1, &item.name, mean, role]);
        }
    }
}

/// The `role` of one of a job's items in the output tables.
pub fn role_name(job: &Job, item: usize) -> &'static str {
    match job.items[item].role {
        _ if Some(item) == net_outgo(job) => "net",
        _ if Some(item) == job.earnings => "earnings",
        Role::Income => "income",
        Role::Outgo => "outgo",
        Role::Report => "report",
        Role::Balance => "balance",
    }
}

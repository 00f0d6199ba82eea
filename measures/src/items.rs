//! The products' own lines: present values, cash flows, scenario values, and the cost of options and guarantees.

use inforce_common::Basis;
use inforce_formula::program::Role;

use crate::changes::{Headlines, Measure};
use crate::estimate::{Estimate, error, value};
use crate::findings::Findings;
use crate::merge::{Merged, gain, net_outgo};
use crate::partials::has_present_value;
use crate::projected::Projected;
use crate::schema::{CASH_FLOWS, CFOG, PRESENT_VALUES, SCENARIO_VALUES};
use crate::scope::{Line, Scope};
use crate::{MeasureError, cells};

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
            report_items(scope, &segment.name, projected.name, merged, findings);
        }
        if let Some(merged) = projected.on_basis(index, Basis::Stochastic)
            && let Some(item) = net_outgo(merged.job)
        {
            let earnings = merged.job.earnings.map(|item| &merged.items[item].by_scenario);
            for (scenario, &outgo) in merged.items[item].by_scenario.iter().enumerate() {
                let row =
                    cells![projected.name, scenario + 1, outgo, earnings.map(|values| values[scenario])];
                scope.push(findings, &SCENARIO_VALUES, &segment.name, row);
            }
        }
    }
    for (index, line) in scope.lines().iter().enumerate() {
        let cfog = report_cfog(scope, projected, line, findings);
        headlines.record(Measure::Cfog, projected.shock, index, cfog);
        let outgo = total(line, |segment| {
            let merged = &projected.main[segment];
            Some(merged.present_value(net_outgo(merged.job)?))
        });
        headlines.record(Measure::NetOutgo, projected.shock, index, outgo);
    }
    Ok(())
}

fn report_items(scope: Scope<'_>, segment: &str, shock: &str, merged: &Merged<'_>, findings: &mut Findings) {
    let basis = merged.job.basis.name();
    for (index, (item, sums)) in merged.job.items.iter().zip(&merged.items).enumerate() {
        let role = match item.role {
            _ if Some(index) == net_outgo(merged.job) => "net",
            _ if Some(index) == merged.job.earnings => "earnings",
            Role::Income => "income",
            Role::Outgo => "outgo",
            Role::Report => "report",
            Role::Balance => "balance",
        };
        if has_present_value(item) {
            let mean = merged.present_value(index);
            let row = cells![shock, basis, &item.name, mean.value, mean.std_error(), role];
            scope.push(findings, &PRESENT_VALUES, segment, row);
        }
        for (step, &mean) in sums.by_step.iter().enumerate() {
            scope.push(
                findings,
                &CASH_FLOWS,
                segment,
                cells![shock, basis, step + 1, &item.name, mean, role],
            );
        }
    }
}

/// The sum over a line's segments, if each has the figure.
fn total(line: &Line<'_>, figure: impl Fn(usize) -> Option<Estimate>) -> Option<Estimate> {
    Some(Estimate::sum(&line.segments.iter().map(|&segment| figure(segment)).collect::<Option<Vec<_>>>()?))
}

fn report_cfog(
    scope: Scope<'_>,
    projected: &Projected<'_>,
    line: &Line<'_>,
    findings: &mut Findings,
) -> Option<Estimate> {
    let [certain, mean] = [Basis::Deterministic, Basis::Stochastic].map(|basis| {
        total(line, |segment| {
            let merged = projected.on_basis(segment, basis)?;
            gain(merged.job).map(|(item, sign)| merged.present_value(item).scaled(sign))
        })
    });
    let cfog = certain.as_ref().zip(mean.as_ref()).map(|(certain, mean)| certain.minus(mean));
    let size = total(line, |segment| {
        let income = || {
            let merged = projected.on_basis(segment, Basis::Deterministic)?;
            let items = merged.job.items.iter().enumerate().filter(|(_, item)| item.role == Role::Income);
            Some(items.map(|(item, _)| merged.present_value(item).value).sum())
        };
        scope.case(segment).assets.or_else(income).filter(|&size| size > 0.0).map(Estimate::exact)
    });
    let with_earnings =
        line.segments.iter().filter(|&&segment| projected.main[segment].job.earnings.is_some());
    let measured_on = match with_earnings.count() {
        0 => "net cash flow",
        count if count == line.segments.len() => "earnings",
        _ => "both",
    };
    let note = match mean {
        Some(_) => None,
        None if scope.basis(0) == Basis::Deterministic => Some("the valuation has no scenarios"),
        None => Some("a deterministic path has no scenarios"),
    };
    let percent = value(&cfog).zip(value(&size)).map(|(cfog, size)| 100.0 * cfog / size);
    let row = cells![
        projected.name,
        value(&certain),
        value(&mean),
        value(&cfog),
        percent,
        error(&cfog),
        value(&size),
        measured_on,
        note
    ];
    scope.push(findings, &CFOG, line.name, row);
    cfog
}

//! The cost of options and guarantees: a gain on the certainty-equivalent scenario, less its mean over the others.

use inforce_common::{Basis, Job};
use inforce_formula::program::Role;

use crate::cells;
use crate::estimate::{Estimate, error, value};
use crate::findings::Findings;
use crate::merge::{gain, net_outgo};
use crate::projected::Projected;
use crate::schema::CFOG;
use crate::scope::{Line, Scope};

/// The cost, measured on one kind of gain.
struct Cost {
    certain: Option<Estimate>,
    mean: Option<Estimate>,
    cfog: Option<Estimate>,
}

impl Cost {
    /// `gain` gives the item to measure, and the sign that makes it a gain to the insurer.
    fn on(projected: &Projected<'_>, line: &Line<'_>, gain: fn(&Job) -> Option<(usize, f64)>) -> Self {
        let [certain, mean] = [Basis::Deterministic, Basis::Stochastic].map(|basis| {
            line.total(|segment| {
                let merged = projected.on_basis(segment, basis)?;
                gain(merged.job).map(|(item, sign)| merged.present_value(item).scaled(sign))
            })
        });
        let cfog = certain.as_ref().zip(mean.as_ref()).map(|(certain, mean)| certain.minus(mean));
        Self { certain, mean, cfog }
    }

    fn percent_of(&self, size: Option<f64>) -> Option<f64> {
        Some(100.0 * value(&self.cfog)? / size?)
    }
}

/// Adds a line's row, and returns its CFOG.
pub(crate) fn report(
    scope: Scope<'_>,
    projected: &Projected<'_>,
    line: &Line<'_>,
    findings: &mut Findings,
) -> Option<Estimate> {
    // Earnings may be before tax or after it, so they are added only where every segment calls them the same.
    let earnings = |&segment: &usize| {
        let job = projected.main[segment].job;
        job.earnings.map(|item| &job.items[item].name)
    };
    let first = line.segments.first().and_then(earnings);
    let on_earnings = first.is_some() && line.segments.iter().all(|segment| earnings(segment) == first);
    let cash = Cost::on(projected, line, |job| Some((net_outgo(job)?, -1.0)));
    let earned = on_earnings.then(|| Cost::on(projected, line, gain));
    let own = earned.as_ref().unwrap_or(&cash);

    let size = size(scope, projected, line);
    let note = match own.mean {
        Some(_) => None,
        None if scope.basis(0) == Basis::Deterministic => Some("the valuation has no scenarios"),
        None => Some("a deterministic path has no scenarios"),
    };
    let row = cells![
        projected.name,
        value(&own.certain),
        value(&own.mean),
        value(&own.cfog),
        own.percent_of(size),
        error(&own.cfog),
        size,
        if on_earnings { "earnings" } else { "net cash flow" },
        note,
        value(&cash.certain),
        value(&cash.mean),
        value(&cash.cfog),
        cash.percent_of(size),
        error(&cash.cfog)
    ];
    scope.push(findings, &CFOG, line.name, row);
    own.cfog.clone()
}

/// What a cost is a percentage of: the segments' assets or else their income, and never some of each.
fn size(scope: Scope<'_>, projected: &Projected<'_>, line: &Line<'_>) -> Option<f64> {
    let has_assets = line.segments.iter().any(|&segment| scope.case(segment).assets.is_some());
    let income = |segment| {
        let merged = projected.on_basis(segment, Basis::Deterministic)?;
        let items = merged.job.items.iter().enumerate().filter(|(_, item)| item.role == Role::Income);
        Some(items.map(|(item, _)| merged.present_value(item).value).sum())
    };
    let size = |segment| if has_assets { scope.case(segment).assets } else { income(segment) };
    value(&line.total(|segment| size(segment).filter(|&size| size > 0.0).map(Estimate::exact)))
}

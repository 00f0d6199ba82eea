//! The series that a regime reads, from the merged results.

use std::iter::repeat_n;

use inforce_common::{RegimeGroup, RegimeRead, add_into};

use super::losses::{Losses, SegmentLoss};
use super::path::RegimeInputs;
use crate::held::Spreads;
use crate::merge::{Merged, MergedItem};
use crate::projected::Projected;
use crate::scope::Scope;
use crate::{MeasureError, tail};

/// A regime with its series, and what each segment lost under each of its shocks.
pub(super) fn gather<'a>(
    scope: Scope<'a>,
    index: usize,
    (base, spreads): (&Projected<'_>, &Spreads),
) -> Result<(RegimeInputs<'a>, Vec<SegmentLoss>), MeasureError> {
    let (mut inputs, mut of_segments) = (RegimeInputs::open(scope, index)?, Vec::new());
    let (groups, steps_per_year) = (&inputs.groups, scope.valuation.steps_per_year as usize);
    let each = |values: &dyn Fn(&RegimeGroup) -> Vec<f64>| groups.iter().map(values).collect();
    for (name, read) in &inputs.case.reads {
        inputs.series.push(match read {
            RegimeRead::Total { segments, item, ahead } => each(&|group| {
                let mut total = Vec::new();
                items(base, group, segments, item).for_each(|(_, own)| add_into(&mut total, &own.by_step));
                total.into_iter().skip(*ahead).chain([0.0]).collect()
            }),
            RegimeRead::PresentValue { segments, item } => each(&|group| {
                vec![items(base, group, segments, item).map(|(merged, own)| merged.value_of(own).value).sum()]
            }),
            RegimeRead::LastRun(name) => each(&|group| group.last_run.get(name).cloned().unwrap_or_default()),
            RegimeRead::Cte { funds, balance, level, is_error } => {
                let mut values = Vec::new();
                for merged in funds.iter().filter_map(|&fund| base.funds[fund].last()) {
                    let own = merged.job.items.iter().position(|item| item.name == *balance);
                    add_into(
                        &mut values,
                        own.and_then(|own| merged.items[own].at_year_ends.last()).map_or(&[], |last| last),
                    );
                }
                let (cte, error) =
                    tail::cte(&values, scope.valuation.market(base.main[0].job.market).design(), *level);
                let few = || {
                    MeasureError::Rules(format!(
                        "regime {}: {} scenarios are too few for `{name}`, which needs at least {}",
                        inputs.regime.name,
                        values.len(),
                        (3.0 / (1.0 - level)).round()
                    ))
                };
                let value = if *is_error { error.ok_or_else(few)? } else { cte };
                each(&|_| vec![value])
            }
            RegimeRead::Loss { floor, shocks, is_yearly } => {
                let losses = Losses { scope, segments: &inputs.regime.segments, groups, spreads, base };
                let (by_year, own) = losses.by_year(*floor, shocks)?;
                of_segments.extend(own);
                let by_step = |years: Vec<f64>| {
                    let steps = years.into_iter().flat_map(|loss| repeat_n(loss, steps_per_year));
                    steps.take(inputs.case.steps - 1).chain(is_yearly.then_some(0.0)).collect()
                };
                by_year.into_iter().map(by_step).collect()
            }
        });
    }
    Ok((inputs, of_segments))
}

/// An item of each of a group's parts that is in one of some segments.
fn items<'a>(
    base: &'a Projected<'a>,
    group: &'a RegimeGroup,
    segments: &'a [usize],
    name: &'a str,
) -> impl Iterator<Item = (&'a Merged<'a>, &'a MergedItem)> {
    group.parts.iter().filter(|(segment, _)| segments.contains(segment)).filter_map(
        move |&(segment, key_group)| {
            let merged = &base.main[segment];
            let items = key_group.map_or(Some(&merged.items[..]), |own| merged.key_groups().nth(own))?;
            Some((merged, &items[merged.job.items.iter().position(|item| item.name == name)?]))
        },
    )
}

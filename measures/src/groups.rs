//! Present values, durations and CFOG for each combination of a segment's `group_by`.

use inforce_common::Basis;

use crate::estimate::{Estimate, error, value};
use crate::findings::Findings;
use crate::held::Values;
use crate::items::role_name;
use crate::merge::gain;
use crate::partials::has_present_value;
use crate::projected::Projected;
use crate::schema::{GROUP_MEASURES, GROUP_VALUES};
use crate::scope::Scope;
use crate::{Cell, cells, duration};

/// The last cells of a row: for each of `all` the run's keys, the label of a group whose keys are `own`.
pub(crate) fn key_cells<'a>(all: &[&str], own: &[String], labels: &'a [String]) -> Vec<Cell<'a>> {
    all.iter().map(|key| own.iter().position(|own| own == key).map(|at| &labels[at]).into()).collect()
}

pub(crate) fn report_values(scope: Scope<'_>, projected: &Projected<'_>, findings: &mut Findings) {
    let keys = scope.valuation.group_keys();
    for (index, segment) in scope.valuation.segments.iter().enumerate() {
        let book = scope.valuation.book(scope.case(index).book);
        for merged in projected.certain[index].iter().chain([&projected.main[index]]) {
            for (group, items) in book.key_groups.iter().zip(merged.key_groups()) {
                let (job, labels) = (merged.job, key_cells(&keys, &book.keys, &group.labels));
                for (line, item) in job.items.iter().enumerate().filter(|(_, item)| has_present_value(item)) {
                    let mean = merged.value_of(&items[line]);
                    let row = cells![
                        projected.name,
                        job.basis.name(),
                        &item.name,
                        mean.value,
                        mean.std_error(),
                        role_name(job, line)
                    ];
                    scope.push(findings, &GROUP_VALUES, &segment.name, row.into_iter().chain(labels.clone()));
                }
            }
        }
    }
}

/// Each segment's key groups' CFOG, as the cells of their rows.
pub(crate) struct Costs(Vec<Vec<[Cell<'static>; 4]>>);

impl Costs {
    pub(crate) fn of(base: &Projected<'_>) -> Self {
        let of_segment = |segment: usize| {
            let gains = [Basis::Deterministic, Basis::Stochastic].map(|basis| -> Option<Vec<Estimate>> {
                let merged = base.on_basis(segment, basis)?;
                let (item, sign) = gain(merged.job)?;
                Some(merged.key_groups().map(|items| merged.value_of(&items[item]).scaled(sign)).collect())
            });
            let of_group = |group: usize| {
                let [certain, mean] = gains.each_ref().map(|gains| gains.as_ref()?.get(group).cloned());
                let cfog = certain.as_ref().zip(mean.as_ref()).map(|(certain, mean)| certain.minus(mean));
                cells![value(&certain), value(&mean), value(&cfog), error(&cfog)]
            };
            (0..base.main[segment].key_groups().len()).map(of_group).collect()
        };
        Self((0..base.main.len()).map(of_segment).collect())
    }

    pub(crate) fn report_with_durations(&self, scope: Scope<'_>, values: &Values, findings: &mut Findings) {
        let keys = scope.valuation.group_keys();
        for (index, (segment, costs)) in scope.valuation.segments.iter().zip(&self.0).enumerate() {
            let book = scope.valuation.book(scope.case(index).book);
            for (group, cost) in book.key_groups.iter().zip(costs) {
                let durations =
                    duration::of_groups(scope, values, index, &Vec::from_iter(group.groups.clone()));
                let row =
                    durations.into_iter().chain(*cost).chain(key_cells(&keys, &book.keys, &group.labels));
                scope.push(findings, &GROUP_MEASURES, &segment.name, row);
            }
        }
    }
}

//! From the sums that the main kernel has kept to each item's totals and present values.

use inforce_math::VectorPath;

use super::workspace::{Workspace, scenario_tiles};
use crate::compile::{LaneAxis, Term};
use crate::data::EachStep;

/// A result that is not finite.
pub(crate) struct NonFinite {
    /// The first scenario that has one.
    pub scenario: usize,
}

/// Hands over each step's totals, and returns each item's present values by policy, given each row's.
pub(super) fn finish(
    space: &Workspace,
    scenarios: usize,
    row_values: &[Vec<f64>],
    each_step: &mut EachStep,
) -> Result<Vec<Vec<f64>>, NonFinite> {
    let lines = &space.pipeline.lines;
    let (mut sums, mut totals) = (Vec::new(), Vec::new());
    let mut non_finite: Option<usize> = None;
    for step in 0..space.counts.steps {
        sums_of_step(space, step, scenarios, &mut sums);
        totals.clear();
        for line in lines {
            append_weighted(&mut totals, &line.totals, |row| &sums[row * scenarios..][..scenarios]);
        }
        // The sums have the checks' too.
        if all_finite(&sums) && all_finite(&totals) {
            each_step(step, &totals);
        } else {
            let faults = sums.iter().chain(&totals).enumerate().filter(|(_, total)| !total.is_finite());
            non_finite = faults.map(|(at, _)| at % scenarios).chain(non_finite).min();
        }
    }
    let mut values = vec![Vec::new(); lines.len()];
    for (values, line) in values.iter_mut().zip(lines) {
        append_weighted(values, &line.values, |row| &row_values[row]);
    }
    if non_finite.is_some() || !values.iter().all(|values| all_finite(values)) {
        return Err(NonFinite { scenario: non_finite.unwrap_or(0) });
    }
    Ok(values)
}

/// Sets `sums` to each row's sum over the policies, the scenario varying fastest.
fn sums_of_step(space: &Workspace, step: usize, scenarios: usize, sums: &mut Vec<f64>) {
    let (area, _) = space.pipeline.lanes.sum_areas();
    sums.clear();
    for row in 0..space.pipeline.rows[area as usize] {
        let of = |tile| space.sum_row(&space.at_step(space.origin, step, 0, tile), area, row);
        match space.pipeline.lanes {
            LaneAxis::Scenarios => {
                scenario_tiles(scenarios).for_each(|(tile, lanes)| sums.extend(&of(tile)[..lanes.len()]))
            }
            LaneAxis::Policies => {
                sums.extend((0..scenarios).map(|scenario| of(scenario).iter().sum::<f64>()))
            }
        }
    }
}

/// Appends the weighted sum of some rows; nothing when there are no terms.
pub(super) fn append_weighted<'a>(results: &mut Vec<f64>, terms: &[Term], rows: impl Fn(usize) -> &'a [f64]) {
    let Some((&(row, weight), others)) = terms.split_first() else { return };
    let start = results.len();
    // Starting from zero leaves no −0.
    results.extend(rows(row).iter().map(|value| 0.0 + weight * value));
    for &(row, weight) in others {
        results[start..].iter_mut().zip(rows(row)).for_each(|(sum, value)| *sum += weight * value);
    }
}

/// Whether no value is NaN or infinite. It has no early exit, so that it compiles to vector code.
pub(crate) fn all_finite(values: &[f64]) -> bool {
    VectorPath::current().run(
        #[inline(always)]
        || values.iter().fold(true, |finite, value| finite & value.is_finite()),
    )
}

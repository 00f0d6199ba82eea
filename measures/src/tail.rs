//! Percentiles and conditional tail expectations of the present value of net outgo.

use inforce_common::{Basis, add_into};
use inforce_scenarios::Design;

use crate::cells;
use crate::estimate::Estimate;
use crate::findings::Findings;
use crate::layout::Layout;
use crate::merge::net_outgo;
use crate::projected::Projected;
use crate::schema::{ALL_SEGMENTS, TAIL};
use crate::scope::Scope;

/// With fewer scenarios beyond a percentile than this, their spread says nothing about its error.
const FEWEST_IN_TAIL: usize = 2;

pub(crate) fn report(scope: Scope<'_>, projected: &Projected<'_>, findings: &mut Findings) {
    if scope.basis(projected.shock) != Basis::Stochastic
        || !scope.valuation.market(projected.main[0].job.market).shared
    {
        return;
    }
    let mut push = |segment: &str, [values, sampled]: &[Vec<f64>; 2]| {
        let sample = Sample::new(values, sampled, projected.main[0].layout);
        for &level in &scope.valuation.tail_levels {
            let tail = sample.tail(level);
            let row = cells![
                projected.name,
                level,
                tail.percentile,
                tail.percentile_error,
                tail.cte,
                tail.cte_error
            ];
            scope.push(findings, &TAIL, segment, row);
        }
    };
    let mut total = [Vec::new(), Vec::new()];
    for (segment, merged) in scope.valuation.segments.iter().zip(&projected.main) {
        let Some(item) = net_outgo(merged.job) else { return };
        let values = merged.items[item].scenario_values();
        total.iter_mut().zip(&values).for_each(|(total, values)| add_into(total, values));
        push(&segment.name, &values);
    }
    push(ALL_SEGMENTS, &total);
}

/// The CTE of some scenarios' values, with its standard error.
pub(crate) fn cte(values: &[f64], design: Design, level: f64) -> (f64, Option<f64>) {
    let tail = Sample::new(values, values, Layout::new(values.len(), design)).tail(level);
    (tail.cte, tail.cte_error)
}

struct Sample<'a> {
    values: &'a [f64],
    sorted: Vec<f64>,
    /// The values that errors are measured on.
    sampled: &'a [f64],
    layout: Layout,
}

struct Tail {
    percentile: f64,
    percentile_error: Option<f64>,
    cte: f64,
    cte_error: Option<f64>,
}

impl<'a> Sample<'a> {
    fn new(values: &'a [f64], sampled: &'a [f64], layout: Layout) -> Self {
        let mut sorted = values.to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        Self { values, sorted, sampled, layout }
    }

    /// The rank, from 1, of the least value with at least `level` of the sample at or below it.
    fn rank(&self, level: f64) -> usize {
        // The allowance keeps a product such as 0.7 × 1,000 from rounding up to the next rank.
        ((level * self.sorted.len() as f64 - 1e-9).ceil() as usize).clamp(1, self.sorted.len())
    }

    fn tail(&self, level: f64) -> Tail {
        let quantile = |level| self.sorted[self.rank(level) - 1];
        let percentile = quantile(level);
        let mean_of = |each: &dyn Fn(f64) -> f64| {
            let [values, sampled] = [self.values, self.sampled]
                .map(|values| Vec::from_iter(values.iter().map(|&value| each(value))));
            Estimate::mean(&values, &sampled, self.layout)
        };
        let excess = mean_of(&|value| (value - percentile).max(0.0) / (1.0 - level));
        let share = mean_of(&|value| f64::from(value > percentile));
        let enough = self.sorted.len() - self.rank(level) >= FEWEST_IN_TAIL;
        // A repriced set's sections may have fewer there than the set has.
        let beyond = self.sampled.iter().filter(|&&value| value >= percentile).count();
        let enough = enough && beyond > FEWEST_IN_TAIL;
        let spread = |error: f64| {
            // Stratified draws can agree exactly on the share, but a percentile is no surer than its neighbours.
            let error = error.max(1.0 / self.sorted.len() as f64);
            (quantile(level + error) - quantile(level - error)) / 2.0
        };
        Tail {
            percentile,
            percentile_error: share.std_error().filter(|_| enough).map(spread),
            cte: percentile + excess.value,
            cte_error: excess.std_error().filter(|_| enough),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn independent(values: &[f64]) -> Sample<'_> {
        Sample::new(values, values, Layout::new(values.len(), Default::default()))
    }

    #[test]
    fn the_cte_is_the_mean_of_the_worst_scenarios_with_a_part_of_the_last() {
        let values = [3.0, 9.0, 1.0, 7.0, 5.0, 10.0, 2.0, 8.0, 4.0, 6.0];
        let sample = independent(&values);
        assert_eq!(sample.tail(0.7).percentile, 7.0);
        assert!((sample.tail(0.7).cte - 9.0).abs() < 1e-12);
        assert!((sample.tail(0.75).cte - (10.0 + 9.0 + 0.5 * 8.0) / 2.5).abs() < 1e-12);
        assert_eq!(sample.tail(0.99).cte_error, None);
    }

    #[test]
    fn errors_match_the_closed_forms_for_an_exponential_loss() {
        let (count, level) = (20_000.0, 0.9);
        let values: Vec<f64> =
            (0..20_000).map(|rank| -libm::log(1.0 - (f64::from(rank) + 0.5) / count)).collect();
        let tail = independent(&values).tail(level);
        let close = |found: f64, expected: f64| (found / expected - 1.0).abs() < 0.02;
        assert!(close(tail.cte, 1.0 - libm::log(1.0 - level)));
        assert!(close(tail.percentile_error.unwrap(), (level / (1.0 - level) / count).sqrt()));
        assert!(close(tail.cte_error.unwrap(), ((1.0 + level) / (1.0 - level) / count).sqrt()));
    }
}

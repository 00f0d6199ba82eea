//! Divides policies into cohorts that read their fund in the same steps, and finds those steps.
//!
//! The division is a guess, which affects only speed and the order of sums. The steps are exact.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::load::PolicyRange;
use super::order::Likeness;
use super::run;
use super::tiers::Tuning;
use crate::compile::Pipeline;
use crate::data::ScenarioView;

pub(crate) struct Cohort {
    pub policies: Vec<usize>,
    /// For each step, whether any of them reads the fund. Past its end, they are taken to.
    pub reads: Vec<bool>,
}

/// The cohorts of the policies in `order`, each in that order. `readings` projects the program of
/// [`readings`](crate::readings), and keeps its values by policy.
pub(crate) fn cohorts(readings: Option<&Pipeline>, given: &PolicyRange, order: Vec<usize>) -> Vec<Cohort> {
    // A fault in a condition is left for the projection to meet.
    let found = readings.and_then(|readings| by_readings(readings, given, &order));
    found.unwrap_or_else(|| vec![Cohort { policies: order, reads: Vec::new() }])
}

fn by_readings(readings: &Pipeline, given: &PolicyRange, order: &[usize]) -> Option<Vec<Cohort>> {
    let ones = vec![1.0; given.horizons.iter().max().map_or(0, |&steps| steps as usize)];
    let market = ScenarioView { scenarios: 1, steps: ones.len(), discount: &ones, series: Vec::new() };
    let values = run(readings, given, &market, Tuning::default(), &mut |_, _| {}).ok()?.policy_values;
    let mut by_place: BTreeMap<i64, Vec<usize>> = BTreeMap::new();
    for &policy in order {
        let [count, places] = [0, 1].map(|item| values[item][policy - given.range.start]);
        by_place
            .entry(if count == 0.0 { -1 } else { (2.0 * places / count).round() as i64 })
            .or_default()
            .push(policy);
    }
    let cohort = |policies: Vec<usize>| {
        let own = |column: &Cow<[f64]>| policies.iter().map(|&policy| column[policy]).collect();
        let columns: Vec<Cow<[f64]>> = given.columns.iter().map(own).collect();
        let horizons: Vec<u32> = policies.iter().map(|&policy| given.horizons[policy]).collect();
        let own = PolicyRange {
            columns: &columns,
            horizons: &horizons,
            likeness: &Likeness::default(),
            range: 0..policies.len(),
        };
        let mut reads = Vec::new();
        run(readings, &own, &market, Tuning::default(), &mut |_, totals| reads.push(totals[0] > 0.0)).ok()?;
        Some(Cohort { policies, reads })
    };
    by_place.into_values().map(cohort).collect()
}

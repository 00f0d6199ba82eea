//! Adds up a job's partial results, in the plan's order, so that the sums never depend on who finished first.

use inforce_common::{Basis, DeflatedFlows, Job, JobId, NET_OUTGO, Side, add_into};

use inforce_scenarios::ConsistencySummary;

use crate::MeasureError;
use crate::estimate::Estimate;
use crate::partials::Partials;
use crate::spread::Flows;

/// One job over all its policies and scenarios.
pub(crate) struct Merged<'a> {
    pub(crate) job: &'a Job,
    pub(crate) antithetic: bool,
    pub(crate) items: Vec<MergedItem>,
    /// What the segment is worth: net outgo for a liability, and net income for an asset.
    pub(crate) flows: Flows,
    /// The points of `flows` for each of the book's groups.
    pub(crate) groups: Vec<Vec<f64>>,
    pub(crate) consistency: Option<ConsistencySummary>,
}

#[derive(Clone)]
pub(crate) struct MergedItem {
    /// The undiscounted mean in each step.
    pub(crate) by_step: Vec<f64>,
    /// The present value in each scenario.
    pub(crate) by_scenario: Vec<f64>,
}

impl Merged<'_> {
    pub(crate) fn present_value(&self, item: usize) -> Estimate {
        let values = &self.items[item].by_scenario;
        match self.job.basis {
            Basis::Deterministic => Estimate::exact(values[0]),
            Basis::Stochastic => Estimate::mean(values, self.antithetic),
        }
    }
}

/// The position of net outgo among a job's items.
pub(crate) fn net_outgo(job: &Job) -> Option<usize> {
    job.items.iter().position(|item| item.name == NET_OUTGO)
}

/// The item that CFOG is measured on, and the sign that makes it a gain to the insurer.
pub fn gain(job: &Job) -> Option<(usize, f64)> {
    job.earnings.map(|item| (item, 1.0)).or(net_outgo(job).map(|item| (item, -1.0)))
}

impl<'a> Partials<'a> {
    pub(crate) fn merge(&self, id: JobId, side: Side) -> Result<Merged<'a>, MeasureError> {
        let job = self.valuation.job(id);
        let (book, scenarios) = (self.valuation.book(job.book), self.plan.scenarios_of(id));
        let knot_years = book.knot_years(self.valuation.steps_per_year);
        let zeros = MergedItem { by_step: vec![0.0; book.steps], by_scenario: vec![0.0; scenarios] };
        let mut items = vec![zeros; job.items.len()];
        let mut deflated = DeflatedFlows::default();
        let mut groups = vec![DeflatedFlows::default(); book.groups.len()];
        let mut knots = vec![Vec::new(); knot_years.len()];
        let mut consistency: Option<ConsistencySummary> = None;
        for task in self.plan.tasks_of(id) {
            let partial = self.partial(&task)?;
            let add = |total: &mut [f64], part: &[f64]| {
                total[task.scenarios.clone()].iter_mut().zip(part).for_each(|(sum, value)| *sum += value);
            };
            for (total, part) in items.iter_mut().zip(&partial.items) {
                add_into(&mut total.by_step, &part.by_step);
                add(&mut total.by_scenario, &part.by_scenario);
            }
            for (total, part) in knots.iter_mut().zip(partial.knots.chunks(task.scenarios.len())) {
                total.resize(scenarios, 0.0);
                add(total, part);
            }
            deflated.add(&partial.deflated);
            partial.groups.iter().for_each(|part| groups[part.group].add(&part.deflated));
            match (&mut consistency, partial.consistency) {
                (Some(total), Some(part)) => total.merge(&part),
                (None, part) => consistency = part,
                (Some(_), None) => {}
            }
        }

        let count = scenarios as f64;
        let sign = if side == Side::Asset { -1.0 } else { 1.0 };
        let antithetic = self.valuation.market(job.market).antithetic;
        items.iter_mut().flat_map(|item| &mut item.by_step).for_each(|sum| *sum /= count);
        let mut points = half_steps(&deflated, sign * count);
        points.resize(2 * book.steps + 1, 0.0);
        let knots = knot_years.into_iter().zip(knots).filter(|(_, values)| !values.is_empty());
        let knots =
            knots.map(|(years, values)| (years, Estimate::mean(&values, antithetic).scaled(sign))).collect();
        let groups = groups.into_iter().map(|group| half_steps(&group, sign * count)).collect();
        Ok(Merged { job, antithetic, items, flows: Flows { points, knots }, groups, consistency })
    }
}

/// Sums on the grid of half steps, over `divisor`, up to the last that is not zero.
fn half_steps(sums: &DeflatedFlows, divisor: f64) -> Vec<f64> {
    let timings = [&sums.start, &sums.middle, &sums.end];
    let mut points = vec![0.0; 2 * timings.iter().map(|flows| flows.len()).max().unwrap_or(0) + 1];
    for (offset, flows) in timings.into_iter().enumerate() {
        points
            .iter_mut()
            .skip(offset)
            .step_by(2)
            .zip(flows)
            .for_each(|(point, flow)| *point += flow / divisor);
    }
    points.truncate(points.iter().rposition(|&flow| flow != 0.0).map_or(0, |last| last + 1));
    points
}

//! Adds up a job's partial results, in the plan's order, so that the sums never depend on who finished first.

use std::iter::repeat_n;

use inforce_common::{
    Basis, DeflatedFlows, Job, JobId, NET_OUTGO, Partial, Side, Work, add_into, add_scaled,
};
use inforce_formula::program::Role;
use inforce_scenarios::ConsistencySummary;

use crate::MeasureError;
use crate::estimate::Estimate;
use crate::layout::Layout;
use crate::partials::Partials;
use crate::spread::Flows;

/// One job over all its policies and scenarios.
pub(crate) struct Merged<'a> {
    pub(crate) job: &'a Job,
    pub(crate) layout: Layout,
    pub(crate) items: Vec<MergedItem>,
    /// The same for each key group in turn, where the job keeps them.
    of_key_groups: Vec<MergedItem>,
    /// What the segment is worth: net outgo for a liability, and net income for an asset.
    pub(crate) flows: Flows,
    /// The points of `flows` for each of the book's groups.
    pub(crate) groups: Vec<Vec<f64>>,
    pub(crate) consistency: Option<ConsistencySummary>,
}

#[derive(Clone, Default)]
pub(crate) struct MergedItem {
    /// The undiscounted mean in each step.
    pub(crate) by_step: Vec<f64>,
    /// The present value in each scenario, but for what is valued on the curve.
    by_scenario: Vec<f64>,
    /// The same on the sections of a repriced set.
    in_sections: Option<Vec<f64>>,
    /// The present value of what is valued on the curve.
    on_curve: f64,
    /// For net outgo and earnings, that part discounted along each scenario.
    fixed_by_scenario: Vec<f64>,
    /// For a fund's balance, its level in each scenario at each year's end.
    pub(crate) at_year_ends: Vec<Vec<f64>>,
}

impl MergedItem {
    fn sampled(&self) -> &[f64] {
        self.in_sections.as_ref().unwrap_or(&self.by_scenario)
    }

    /// The whole of net outgo or earnings, discounted along each scenario and along each that errors are measured on.
    pub(crate) fn scenario_values(&self) -> [Vec<f64>; 2] {
        [&self.by_scenario[..], self.sampled()].map(|values| {
            let mut values = values.to_vec();
            add_scaled(&mut values, 1.0, &self.fixed_by_scenario);
            values
        })
    }
}

impl Merged<'_> {
    /// A balance's level in the first step.
    pub(crate) fn opening(&self, name: &str) -> Option<f64> {
        let item = self.job.items.iter().position(|item| item.name == name && item.role == Role::Balance)?;
        self.items[item].by_step.first().copied()
    }

    pub(crate) fn present_value(&self, item: usize) -> Estimate {
        self.value_of(&self.items[item])
    }

    /// The items of each key group; none unless the job keeps them.
    pub(crate) fn key_groups(&self) -> std::slice::Chunks<'_, MergedItem> {
        self.of_key_groups.chunks(self.items.len().max(1))
    }

    /// The present value of one of its items, or of one of a key group's.
    pub(crate) fn value_of(&self, item: &MergedItem) -> Estimate {
        let mut mean = Estimate::mean(&item.by_scenario, item.sampled(), self.layout).on(self.job.basis);
        mean.value += item.on_curve;
        mean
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

/// The sums of one job's own results.
struct Totals {
    /// The whole book's, and then each key group's.
    items: Vec<MergedItem>,
    deflated: DeflatedFlows,
    groups: Vec<DeflatedFlows>,
    /// By knot and scenario.
    knots: Vec<Vec<f64>>,
    consistency: Option<ConsistencySummary>,
}

impl<'a> Partials<'a> {
    /// The present value of a job's net outgo, if it reports that.
    ///
    /// # Errors
    /// When a result is missing or is not its own. It reads those of the job, and of any that the job names.
    pub fn net_outgo(&self, id: JobId) -> Result<Option<f64>, MeasureError> {
        let merged = self.merge(id, Side::Liability)?;
        Ok(net_outgo(merged.job).map(|item| merged.present_value(item).value))
    }

    /// For each of a job's key groups and items, the undiscounted mean in each step of the group's longest horizon.
    ///
    /// # Errors
    /// As [`Self::net_outgo`].
    pub fn group_flows(&self, id: JobId) -> Result<Vec<Vec<Vec<f64>>>, MeasureError> {
        let merged = self.merge(id, Side::Liability)?;
        Ok(merged.key_groups().map(|items| items.iter().map(|item| item.by_step.clone()).collect()).collect())
    }

    pub(crate) fn merge(&self, id: JobId, side: Side) -> Result<Merged<'a>, MeasureError> {
        let valuation = self.valuation;
        let job = valuation.job(id);
        let (book, count) = (valuation.book(job.book), self.plan.scenarios_of(id) as f64);
        let layout = match job.basis {
            Basis::Deterministic => Layout::new(1, Default::default()),
            Basis::Stochastic => Layout::of(
                valuation.market(job.market),
                job.sections.map(|sections| valuation.market(valuation.job(sections).market)),
            ),
        };
        let sign = if side == Side::Asset { -1.0 } else { 1.0 };
        let Totals { mut items, deflated, groups, knots, consistency } =
            self.totals(id, |partial| partial)?;
        items.iter_mut().flat_map(|item| &mut item.by_step).for_each(|sum| *sum /= count);
        let mut points = half_steps(&deflated, sign * count);
        let mut groups: Vec<_> = groups.into_iter().map(|group| half_steps(&group, sign * count)).collect();

        let sections = job.sections.map(|sections| self.totals(sections, |partial| partial)).transpose()?;
        let sampled = sections.as_ref().map_or(&knots, |sections| &sections.knots);
        let lumps =
            knots.iter().zip(sampled).map(|(own, sampled)| Estimate::mean(own, sampled, layout).scaled(sign));
        let knots = book.knot_years(valuation.steps_per_year).into_iter().zip(lumps).collect();
        for (item, sampled) in items.iter_mut().zip(sections.into_iter().flat_map(|sections| sections.items))
        {
            item.in_sections = Some(sampled.by_scenario);
        }

        if let Some(on_curve) = job.on_curve.as_ref().filter(|_| job.basis == Basis::Stochastic) {
            let fixed = self.totals(on_curve.job, Partial::into_fixed)?;
            for (item, fixed) in items.iter_mut().zip(fixed.items) {
                add_into(&mut item.by_step, &fixed.by_step);
                (item.on_curve, item.fixed_by_scenario) = (fixed.by_scenario[0], fixed.fixed_by_scenario);
            }
            add_into(&mut points, &half_steps(&fixed.deflated, sign));
            groups
                .iter_mut()
                .zip(&fixed.groups)
                .for_each(|(own, fixed)| add_into(own, &half_steps(fixed, sign)));
        }
        points.resize(2 * book.steps + 1, 0.0);
        let of_key_groups = items.split_off(job.items.len());
        Ok(Merged { job, layout, items, of_key_groups, flows: Flows { points, knots }, groups, consistency })
    }

    /// Adds up what `pick` takes from each of a job's results.
    fn totals(&self, id: JobId, pick: fn(Partial) -> Partial) -> Result<Totals, MeasureError> {
        let job = self.valuation.job(id);
        let (book, scenarios) = (self.valuation.book(job.book), self.plan.scenarios_of(id));
        let has_knots = job.basis == Basis::Stochastic && !matches!(job.work, Work::Option(_));
        let knots = if has_knots { book.knot_years(self.valuation.steps_per_year).len() } else { 0 };
        let zeros = |steps| MergedItem {
            by_step: vec![0.0; steps],
            by_scenario: vec![0.0; scenarios],
            ..MergedItem::default()
        };
        let (lines, key_groups) =
            (job.items.len(), if job.detail.group_values { book.key_groups.len() } else { 0 });
        let mut totals = Totals {
            items: repeat_n(zeros(book.steps), lines).chain(repeat_n(zeros(0), lines * key_groups)).collect(),
            deflated: DeflatedFlows::default(),
            groups: vec![DeflatedFlows::default(); book.groups.len()],
            knots: vec![vec![0.0; scenarios]; knots],
            consistency: None,
        };
        for task in self.plan.tasks_of(id) {
            let partial = pick(self.partial(&task)?);
            let add =
                |total: &mut [f64], part: &[f64]| add_scaled(&mut total[task.scenarios.clone()], 1.0, part);
            let of_groups =
                partial.key_groups.iter().flat_map(|own| ((own.group + 1) * lines..).zip(&own.items));
            for (at, part) in partial.items.iter().enumerate().chain(of_groups) {
                let total = &mut totals.items[at];
                add_into(&mut total.by_step, &part.by_step);
                add(&mut total.by_scenario, &part.by_scenario);
                let years = part.at_year_ends.chunks(task.scenarios.len());
                total.at_year_ends.resize(total.at_year_ends.len().max(years.len()), Vec::new());
                total.at_year_ends.iter_mut().zip(years).for_each(|(total, part)| total.extend(part));
            }
            for (item, part) in
                [(net_outgo(job), &partial.fixed_outgo), (job.earnings, &partial.fixed_earnings)]
            {
                item.into_iter().for_each(|item| add_into(&mut totals.items[item].fixed_by_scenario, part));
            }
            for (total, part) in totals.knots.iter_mut().zip(partial.knots.chunks(task.scenarios.len())) {
                add(total, part);
            }
            totals.deflated.add(&partial.deflated);
            partial.groups.iter().for_each(|part| totals.groups[part.group].add(&part.deflated));
            if let Some(part) = &partial.consistency {
                totals.consistency.get_or_insert_default().merge(part);
            }
        }
        Ok(totals)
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

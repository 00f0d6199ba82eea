//! The results of a run's tasks, each checked as it is read.

use std::collections::VecDeque;

use inforce_common::{
    Basis, Blobs, DecodeError, DeflatedFlows, JobId, JobItem, Partial, Plan, Task, Valuation, Work, add_into,
    decode, year_ends,
};
use inforce_formula::program::Role;

/// Why measures cannot be taken.
#[derive(Debug, thiserror::Error)]
pub enum MeasureError {
    /// A task's result is missing, or does not belong to the valuation.
    #[error("the result of task {task} cannot be merged: {cause}")]
    Merge {
        /// The task's index in the plan.
        task: usize,
        /// What is wrong with it.
        cause: String,
    },
    /// A regime's formula has no answer, or its check fails.
    #[error("{0}")]
    Rules(String),
    /// The run lacks an input that its valuation names.
    #[error("an input of the run cannot be read: {0}")]
    Input(#[from] DecodeError),
}

/// The partial results of every task of a valuation.
#[derive(Clone, Copy)]
pub struct Partials<'a> {
    /// What was valued.
    pub valuation: &'a Valuation,
    /// Its tasks.
    pub plan: &'a Plan,
    /// The inputs that it names.
    pub blobs: &'a Blobs,
    /// Gives the encoded [`Partial`] of the task with an index, or says why it cannot.
    pub read: &'a (dyn Fn(usize) -> Result<Vec<u8>, String> + Sync),
}

/// For each of a job's items, the mean present value of each of some policies. Empty where it is not kept.
pub type PolicyValues = Vec<Vec<f64>>;

pub(crate) fn has_present_value(item: &JobItem) -> bool {
    item.role != Role::Balance
}

impl Partials<'_> {
    /// A task's result, checked to have the shape that the task asks for.
    pub(crate) fn partial(&self, task: &Task) -> Result<Partial, MeasureError> {
        let refuse = |cause: String| MeasureError::Merge { task: task.index, cause };
        let bytes = (self.read)(task.index).map_err(refuse)?;
        let partial: Partial = decode(&bytes).map_err(|error| refuse(error.to_string()))?;
        let job = self.valuation.job(task.job);
        let partial =
            partial.into_own(job, task).ok_or_else(|| refuse("it lacks a segment of its fund".to_owned()))?;
        let market = self.valuation.market(job.market);
        let along_fits = [&partial.fixed_outgo, &partial.fixed_earnings]
            .iter()
            .all(|values| [0, market.scenarios].contains(&values.len()));
        if along_fits
            && [&partial].into_iter().chain(partial.fixed.as_deref()).all(|sums| self.fits(task, sums))
        {
            Ok(partial)
        } else {
            Err(refuse("its shape is not that of the task".to_owned()))
        }
    }

    fn fits(&self, task: &Task, partial: &Partial) -> bool {
        let job = self.valuation.job(task.job);
        let book = self.valuation.book(job.book);
        if job.work == Work::PolicyFlows {
            let is_whole = |amounts: usize| amounts.is_multiple_of(job.items.len());
            return partial.policy_flows.len() == task.policies.len()
                && partial.policy_flows.iter().all(|flows| is_whole(flows.0.len()));
        }
        let length = |wanted: bool, count: usize| if wanted { count } else { 0 };
        let years = year_ends(book.steps, self.valuation.steps_per_year).count();
        let has_year_ends = job.fund().is_some_and(|fund| fund.keeps_year_ends);
        let items_fit = partial.items.len() == job.items.len()
            && job.items.iter().zip(&partial.items).enumerate().all(|(line, (item, sums))| {
                sums.by_step.len() <= book.steps
                    && sums.by_scenario.len() == length(has_present_value(item), task.scenarios.len())
                    && sums.by_policy.len() == length(job.keeps_by_policy(line), task.policies.len())
                    && sums.at_year_ends.len()
                        == length(has_year_ends && !has_present_value(item), years * task.scenarios.len())
            });
        let fits = |flows: &DeflatedFlows| {
            [&flows.start, &flows.middle, &flows.end].iter().all(|at| at.len() <= book.steps)
        };
        let groups_fit =
            partial.groups.iter().all(|part| part.group < book.groups.len() && fits(&part.deflated));
        let key_groups_fit = partial.key_groups.iter().all(|part| {
            job.detail.group_values
                && part.group < book.key_groups.len()
                && part.items.len() == job.items.len()
        });
        let knots = book.knot_years(self.valuation.steps_per_year).len() * task.scenarios.len();
        items_fit
            && groups_fit
            && key_groups_fit
            && fits(&partial.deflated)
            && [0, knots].contains(&partial.knots.len())
    }

    /// Each policy's mean amounts by step, from one task of a [`Work::PolicyFlows`].
    ///
    /// # Errors
    /// When the result is missing or is not the task's.
    pub fn policy_flows(&self, task: &Task) -> Result<Vec<Vec<f64>>, MeasureError> {
        let mean = |sums: Vec<f64>| sums.into_iter().map(|sum| sum / task.scenarios.len() as f64).collect();
        Ok(self.partial(task)?.policy_flows.into_iter().map(|flows| mean(flows.0)).collect())
    }

    /// Gives the values of a job's next `size` policies at each call.
    pub fn policy_values(
        self,
        id: JobId,
        size: usize,
    ) -> impl FnMut() -> Result<PolicyValues, MeasureError> + Send {
        let job = self.valuation.job(id);
        let on_curve = job.on_curve.as_ref().filter(|_| job.basis == Basis::Stochastic);
        let mut own = (!job.is_idle()).then(|| self.batches(id, size, |partial| partial));
        let mut fixed = on_curve.map(|on_curve| self.batches(on_curve.job, size, Partial::into_fixed));
        move || {
            let mut batches = own.iter_mut().chain(&mut fixed).map(|next| next());
            let first = batches.next().transpose()?.unwrap_or_default();
            batches.try_fold(first, |mut total, part| {
                total.iter_mut().zip(part?).for_each(|(total, part)| add_into(total, &part));
                Ok(total)
            })
        }
    }

    /// The same for what `pick` takes from each of a job's own results.
    fn batches(
        self,
        id: JobId,
        size: usize,
        pick: fn(Partial) -> Partial,
    ) -> impl FnMut() -> Result<PolicyValues, MeasureError> + Send {
        let (items, scenarios) = (self.valuation.job(id).items.len(), self.plan.scenarios_of(id));
        let mut tasks = self.plan.tasks_of(id).filter(|task| !task.policies.is_empty());
        // The values that are whole and yet to be given, as a fund's task may have more than one batch.
        let (mut whole, mut count) = (vec![VecDeque::new(); items], 0);
        move || {
            let mut sums = vec![Vec::new(); items];
            while count < size
                && let Some(task) = tasks.next()
            {
                let partial = pick(self.partial(&task)?);
                sums.iter_mut().zip(&partial.items).for_each(|(sum, item)| add_into(sum, &item.by_policy));
                if task.scenarios.end == scenarios {
                    for (means, sums) in whole.iter_mut().zip(&mut sums) {
                        means.extend(sums.drain(..).map(|sum| sum / scenarios as f64 + 0.0));
                    }
                    count += task.policies.len();
                }
            }
            count = count.saturating_sub(size);
            Ok(whole.iter_mut().map(|means| means.drain(..size.min(means.len())).collect()).collect())
        }
    }
}

//! A task that projects cash flows: which policies meet which scenarios, and what is tested beside them.

use std::ops::Range;

use inforce_common::{Basis, Book, Job, Partial, SLICE_POLICIES, Task, select_policies};
use inforce_proto::TaskError;
use inforce_scenarios::ConsistencySummary;

use super::blocks::BlockKey;
use super::deflators::Deflators;
use super::reduce::Reducer;
use super::{TaskRunner, view};

/// Where slices have their own scenarios, the market's tests pool those of enough slices to have this many.
const TESTED_SCENARIOS: usize = 4_096;

impl TaskRunner {
    pub(super) fn project(&self, task: &Task, job: &Job) -> Result<Partial, TaskError> {
        let valuation = &self.store.valuation;
        let (book, market) = (valuation.book(job.book), valuation.market(job.market));
        let linked = self.models.get(&self.store, job, task.scenarios.start)?;
        let model = &linked.model;
        let policies = self.store.policies(job.book, task.policies.clone())?;
        let mut reducer = Reducer::new(job, model.program(), book, market, task.scenarios.len());
        for slice in slices(job, task.policies.clone()) {
            let block = self.block(job, slice.start, task.scenarios.clone(), self.later_blocks(task))?;
            let view = view(model, &market.series, &block);
            let deflators = Deflators::new(&view, model.program(), book.steps);
            for (run, group) in runs(book, slice) {
                let rows = run.start - task.policies.start..run.end - task.policies.start;
                let some = (rows.len() < policies.count).then(|| select_policies(&policies, rows));
                let added = reducer.add(model, &deflators, some.as_ref().unwrap_or(&policies), group);
                added.map_err(|fault| self.blame(job, run.start, task.scenarios.start, fault))?;
            }
        }
        let mut along = [Vec::new(), Vec::new()];
        for first in (0..market.scenarios).step_by(market.block).filter(|_| reducer.has_fixed_flows()) {
            let key =
                BlockKey { market: job.market, scenarios: first..market.scenarios.min(first + market.block) };
            let block = self.blocks.get(&self.store, key, std::iter::empty())?;
            let view = view(model, &market.series, &block);
            reducer.discount_fixed_flows(&Deflators::new(&view, model.program(), book.steps), &mut along);
        }
        let consistency = task.tests_market.then(|| self.test_market(task, job)).transpose()?;
        let [fixed_outgo, fixed_earnings] = along;
        Ok(Partial { consistency, fixed_outgo, fixed_earnings, ..reducer.finish() })
    }

    /// The blocks that the tasks after this one will ask for.
    fn later_blocks(&self, task: &Task) -> impl Iterator<Item = BlockKey> {
        let valuation = &self.store.valuation;
        std::iter::successors(self.plan.next_block(task.index), |task| self.plan.next_block(task.index))
            .map(|task| (valuation.job(task.job), task.scenarios))
            .take_while(|(job, _)| job.basis == Basis::Stochastic && job.owner.is_none())
            .map(|(job, scenarios)| BlockKey { market: job.market, scenarios })
    }

    fn test_market(&self, task: &Task, job: &Job) -> Result<ConsistencySummary, TaskError> {
        let valuation = &self.store.valuation;
        let (market, mut summary) = (valuation.market(job.market), ConsistencySummary::default());
        let (design, pooled) = (market.design(), TESTED_SCENARIOS.div_ceil(market.scenarios));
        // However short the book that carries the tests, they take as many slices.
        let job = &Job { owner: (!market.shared).then(|| job.owner.unwrap_or_default()), ..job.clone() };
        for number in 0..if market.shared { 1 } else { pooled } {
            let block =
                self.block(job, number * SLICE_POLICIES, task.scenarios.clone(), std::iter::empty())?;
            let first = number * market.scenarios.next_multiple_of(design.draw()) + task.scenarios.start;
            let steps_per_year = valuation.steps_per_year;
            summary.merge(&ConsistencySummary::of_design(
                &block,
                &market.series,
                steps_per_year,
                design,
                first,
            ));
        }
        Ok(summary)
    }
}

/// Some of a job's policies, cut wherever the scenarios change. They begin at the start of a slice.
pub(super) fn slices(job: &Job, policies: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let size = if job.owner.is_some() { SLICE_POLICIES } else { policies.len().max(1) };
    policies.clone().step_by(size).map(move |first| first..policies.end.min(first + size))
}

/// Some policies, cut wherever the group changes.
pub(super) fn runs(
    book: &Book,
    policies: Range<usize>,
) -> impl Iterator<Item = (Range<usize>, Option<usize>)> {
    let Range { start, end } = policies;
    let groups =
        book.groups.iter().enumerate().skip(book.groups.partition_point(|group| group.policies.end <= start));
    let groups = groups.take_while(move |(_, group)| group.policies.start < end);
    groups
        .map(move |(index, group)| {
            (group.policies.start.max(start)..group.policies.end.min(end), Some(index))
        })
        .chain(book.groups.is_empty().then_some((policies, None)))
}

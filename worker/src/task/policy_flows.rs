//! A task that keeps each policy's amounts by step. The engine gives totals, so it projects a policy at a time.

use inforce_common::{Job, Partial, PolicyFlows, Task, select_policies, sum};
use inforce_engine::Keep;
use inforce_proto::TaskError;

use super::projection::slices;
use super::{TaskRunner, view};

impl TaskRunner {
    /// The job's items are its program's, and only the book's steps are kept.
    pub(super) fn project_each_policy(&self, task: &Task, job: &Job) -> Result<Partial, TaskError> {
        let (market, book) = (self.store.valuation.market(job.market), self.store.valuation.book(job.book));
        let linked = self.models.get(&self.store, job, 0)?;
        let policies = self.store.policies(job.book, task.policies.clone())?;
        let keep = vec![Keep::Totals; job.items.len()];
        let mut policy_flows = vec![PolicyFlows::default(); policies.count];
        for slice in slices(job, task.policies.clone()) {
            for first in task.scenarios.clone().step_by(market.block) {
                let block = self.block(job, slice.start, market.block_around(first), std::iter::empty())?;
                let view = view(&linked.model, &market.series, &block);
                for policy in slice.clone() {
                    let row = policy - task.policies.start;
                    let (own, flows) = (select_policies(&policies, row..row + 1), &mut policy_flows[row].0);
                    let added = linked.model.project_by_step(&own, &view, &keep, &mut |step, totals| {
                        flows.resize(flows.len().max(book.steps.min(step + 1) * keep.len()), 0.0);
                        let amounts = flows.iter_mut().skip(step * keep.len());
                        amounts
                            .zip(totals.chunks(view.scenarios))
                            .for_each(|(amount, row)| *amount += sum(row));
                    });
                    added.map_err(|fault| self.blame(job, policy, first, fault))?;
                }
            }
        }
        Ok(Partial { policy_flows, ..Partial::default() })
    }
}

//! One policy, or one fund, on one scenario.

use std::sync::Arc;

use inforce_common::{Job, JobId, LinkedModel, MarketRead};
use inforce_engine::{Exchanged, Fault, Model, Policies, ScenarioView, Trace};
use inforce_formula::Program;
use inforce_proto::TaskError;
use inforce_scenarios::Block;

use super::TaskRunner;
use super::fund::InFund;

/// One policy on one scenario, ready to be traced.
pub struct PolicyPath {
    linked: Arc<LinkedModel>,
    pub(super) job: Job,
    policy: Policies,
    block: Arc<Block>,
    series: Vec<String>,
    scenario: usize,
    exchanged: Exchanged,
    failure: Option<TaskError>,
}

impl TaskRunner {
    /// A job's policy on one of its scenarios, both counted from 0. A fund has one policy. For that, and for a
    /// policy that reads a fund, the whole fund is projected first.
    ///
    /// # Errors
    /// When an input cannot be fetched, or the scenario cannot be generated.
    pub fn path(&self, id: JobId, policy: usize, scenario: usize) -> Result<PolicyPath, TaskError> {
        let mut job = self.store.valuation.job(id).clone();
        let market = self.store.valuation.market(job.market);
        let (linked, block, scenario, exchanged, failure) = match self.within_fund(id, scenario)? {
            Some(InFund { book, block, scenario: within, exchanged, failure }) => {
                job.book = book;
                let shown =
                    |program: &Program| Program { items: program.own_items().to_vec(), ..program.clone() };
                let linked = self.models.altered(&self.store, &job, scenario, shown)?;
                (Arc::new(linked), Arc::new(block), within, exchanged, failure)
            }
            None => {
                let around = market.block_around(scenario);
                let block = self.block(&job, policy, around.clone(), std::iter::empty())?;
                let linked = self.models.get(&self.store, &job, scenario)?;
                (linked, block, scenario - around.start, Exchanged::default(), None)
            }
        };
        let (policy, series) = (self.store.policies(job.book, policy..policy + 1)?, market.series.clone());
        Ok(PolicyPath { linked, job, policy, block, series, scenario, exchanged, failure })
    }
}

impl PolicyPath {
    /// The product with its tables.
    pub fn model(&self) -> &Model {
        &self.linked.model
    }

    /// Where the model holds what the product reads of the market's tables.
    pub fn market_reads(&self) -> &[MarketRead] {
        &self.linked.reads
    }

    /// The block of scenarios that holds this one, and its position there.
    pub fn market(&self) -> (ScenarioView<'_>, usize) {
        let Block { scenarios, steps, discount, series } = &*self.block;
        let find = |name: &String| match self.series.iter().position(|known| known == name) {
            Some(at) => Some(&series[at][..]),
            None => self.exchanged.series(name),
        };
        let series = self.model().program().series.iter().filter_map(find).collect();
        (ScenarioView { scenarios: *scenarios, steps: *steps, discount, series }, self.scenario)
    }

    /// What stopped the fund, on this scenario or a neighbour. From that step on, the trace means nothing.
    pub fn fund_failure(&self) -> Option<&TaskError> {
        self.failure.as_ref()
    }

    /// Every value in every step.
    ///
    /// # Errors
    /// When the policy's horizon has a fault.
    pub fn trace(&self) -> Result<Trace<'_>, Fault> {
        self.model().trace(&self.policy, 0, &self.market().0, self.scenario)
    }
}

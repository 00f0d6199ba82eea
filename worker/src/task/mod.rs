//! Runs one task: fetches its inputs, projects its policies on its scenarios, and reduces the cash flows.

mod blocks;
mod deflators;
mod fund;
mod models;
mod option;
mod path;
mod policy_flows;
mod profile;
mod projection;
mod reduce;
mod store;
mod sums;

use std::ops::Range;
use std::sync::Arc;

use inforce_common::{Basis, BlobSource, Job, Market, Plan, Valuation, Work, describe_fault, encode};
use inforce_engine::{Fault, Model, ScenarioView};
use inforce_proto::{Runner, TaskError};
use inforce_scenarios::Block;

use self::blocks::{BlockKey, Blocks};
use self::models::Models;
pub use self::path::PolicyPath;
pub use self::profile::TaskProfile;
use self::store::Store;

/// Runs the tasks of one valuation. Many threads share it, and with it the models and blocks of scenarios.
pub struct TaskRunner {
    store: Store,
    plan: Plan,
    blocks: Blocks,
    models: Models,
}

impl TaskRunner {
    /// A runner for the valuation in a root blob.
    ///
    /// # Errors
    /// When the bytes are no valuation.
    pub fn new(root: &[u8], blobs: Arc<dyn BlobSource>) -> Result<Self, TaskError> {
        let valuation = Valuation::from_root(root).map_err(|error| TaskError::Passing(error.to_string()))?;
        Ok(Self {
            plan: Plan::new(&valuation),
            blocks: Blocks::new(&valuation),
            models: Models::new(&valuation),
            store: Store::new(valuation, blobs),
        })
    }

    /// The number of scenarios generated or read so far, counting each as often as it was.
    pub fn scenarios_made(&self) -> usize {
        self.blocks.scenarios_made()
    }

    /// The scenarios that the policy at a position meets.
    fn block(
        &self,
        job: &Job,
        policy: usize,
        scenarios: Range<usize>,
        later: impl Iterator<Item = BlockKey>,
    ) -> Result<Arc<Block>, TaskError> {
        match job.basis {
            Basis::Deterministic => {
                self.store.decode(self.store.valuation.market(job.market).certainty_equivalent)
            }
            Basis::Stochastic => {
                let key = BlockKey { market: job.market, scenarios };
                match job.slice_of(policy) {
                    Some(slice) => self.blocks.make(&self.store, &key, Some(slice)).map(Arc::new),
                    None => self.blocks.get(&self.store, key, later),
                }
            }
        }
    }

    /// The message for a fault among the policies and scenarios that start at these positions.
    fn blame(&self, job: &Job, first_policy: usize, first_scenario: usize, fault: Fault) -> TaskError {
        let scenario = scenario_of(job, first_scenario, &fault);
        match self.store.policy_id(job.book, first_policy + fault.policy) {
            Ok(id) => TaskError::Mistake(describe_fault(&Fault { scenario, ..fault }, &id, &self.whose(job))),
            Err(error) => error,
        }
    }

    fn whose(&self, job: &Job) -> String {
        let valuation = &self.store.valuation;
        let mut whose = valuation.book(job.book).label.clone();
        let shock = &valuation.market(job.market).shock;
        whose.extend((shock != "base").then(|| format!(", shock {shock}")));
        whose.extend((job.basis == Basis::Deterministic).then_some(", the deterministic scenario"));
        whose
    }
}

impl Runner for TaskRunner {
    fn run(&self, index: usize) -> Result<Vec<u8>, TaskError> {
        let task =
            self.plan.task(index).ok_or_else(|| TaskError::Passing(format!("there is no task {index}")))?;
        let job = self.store.valuation.job(task.job);
        let partial = match &job.work {
            Work::Projection => self.project(&task, job)?,
            Work::Option(exercise) => option::value(self, &task, job, exercise)?,
            Work::PolicyFlows => self.project_each_policy(&task, job)?,
            Work::Fund(work) => self.project_fund(job, work, task.scenarios)?,
        };
        if !partial.is_finite() {
            return Err(TaskError::Mistake(format!(
                "{}: the amounts are too large to add up",
                self.whose(job)
            )));
        }
        Ok(encode(&partial))
    }
}

/// The number of a fault's scenario, among those that start at `first`.
fn scenario_of(job: &Job, first: usize, fault: &Fault) -> Option<usize> {
    fault.scenario.filter(|_| job.basis == Basis::Stochastic).map(|within| first + within)
}

/// A mistake in a market, which names its shock.
fn mistake_in(market: &Market, error: &dyn std::fmt::Display) -> TaskError {
    match market.shock.as_str() {
        "base" => TaskError::Mistake(error.to_string()),
        shock => TaskError::Mistake(format!("under the shock {shock}, {error}")),
    }
}

/// A block, whose series are called `names`, as a model reads it.
fn view<'a>(model: &Model, names: &[String], block: &'a Block) -> ScenarioView<'a> {
    let series = |name: &String| Some(&block.series[names.iter().position(|known| known == name)?][..]);
    ScenarioView {
        scenarios: block.scenarios,
        steps: block.steps,
        discount: &block.discount,
        series: model.program().series.iter().filter_map(series).collect(),
    }
}

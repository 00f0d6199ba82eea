//! Times the projection of one task, by the nodes of its product.

use inforce_common::{CHUNK_POLICIES, Task};
use inforce_engine::Profile;
use inforce_formula::Program;
use inforce_proto::TaskError;

use super::TaskRunner;
use super::reduce::Reducer;

/// Where the time of a task's projection goes.
#[non_exhaustive]
pub struct TaskProfile {
    /// The program whose nodes and tables the profile names.
    pub program: Program,
    /// The times.
    pub profile: Profile,
    /// The steps of all its policies, times its scenarios.
    pub steps: u64,
}

impl TaskRunner {
    /// Projects a task as a run would, and times it.
    ///
    /// # Errors
    /// When an input cannot be fetched, or the projection has a fault.
    pub fn profile(&self, task: &Task) -> Result<TaskProfile, TaskError> {
        let path = self.path(task.job, task.policies.start, task.scenarios.start)?;
        let (model, (market, _)) = (path.model(), path.market());
        if let Some(failure) = path.fund_failure() {
            return Err(failure.clone());
        }
        // A task within a fund has all the book's policies, for which the first chunk stands.
        let (job, first) = (&path.job, task.policies.start);
        let policies = self.store.policies(job.book, first..task.policies.end.min(first + CHUNK_POLICIES))?;
        let (book, whole) = (self.store.valuation.book(job.book), self.store.valuation.market(job.market));
        let keep = Reducer::new(job, model.program(), book, whole, market.scenarios).keep;
        let blame = |fault| self.blame(job, task.policies.start, task.scenarios.start, fault);
        let steps: u64 = model.horizons(&policies).map_err(blame)?.into_iter().map(u64::from).sum();
        let profile = model.profile(&policies, &market, &keep).map_err(blame)?;
        Ok(TaskProfile { program: model.program().clone(), profile, steps: steps * market.scenarios as u64 })
    }
}

//! Splits a valuation's jobs into tasks. The split follows from the valuation alone, never from the machines,
//! because it sets the order of every sum.

use std::ops::Range;

use crate::{Basis, CHUNK_POLICIES, Job, JobId, SLICE_POLICIES, Valuation, Work};

/// A task should take about this long, so that its result is small beside its work.
const USUAL_TASK_NS: u64 = 200_000_000;
/// Past this many tasks they grow instead, because a coordinator spends a fixed time on each result.
const MANY_TASKS: u64 = 20_000;
/// They grow no further than this, which is the work that a lost worker takes with it.
const LONGEST_TASK_NS: u64 = 2_000_000_000;
/// Below this, handing a task out costs a noticeable share of it.
const SHORTEST_TASK_NS: u64 = 4_000_000;
/// A small run is split into about this many tasks, so that its threads finish together.
const FEWEST_TASKS: u64 = 48;
/// The engine needs this many policies times scenarios at once to fill its vectors.
const FEWEST_LANES: usize = 4_096;
/// A task loads its scenarios and hands over totals for each, which this many policies outweigh. On one
/// scenario it takes a whole chunk, so that the engine finds many policies that are alike.
const FEWEST_POLICIES: u64 = 128;
/// To that end a small run is split into as few tasks as this.
const FEWEST_LARGER_TASKS: u64 = 12;
/// With one scenario, nothing that is the same in every scenario is shared, so a step costs more.
const DETERMINISTIC_COST: u64 = 3;
/// A task that returns each policy's amounts by step returns about this many at most.
const MOST_AMOUNTS: usize = 1 << 19;

/// The tasks of a run, by index.
///
/// Indexes go market by market and block by block, so that a block of scenarios is generated once and serves
/// every job that shares it. The merge reads them job by job instead: see [`Plan::tasks_of`].
#[derive(Clone, Debug)]
pub struct Plan {
    stages: Vec<Stage>,
    jobs: Vec<JobSplit>,
    tasks: usize,
}

/// The jobs that share their blocks of scenarios.
#[derive(Clone, Debug)]
struct Stage {
    first_task: usize,
    jobs: Vec<JobId>,
    scenarios: usize,
    block: usize,
    /// The scenarios in a task. A fund takes a block in several parts, and any other job takes it whole.
    width: usize,
    /// The tasks in each such part.
    tasks_per_block: usize,
    tests_market: bool,
}

impl Stage {
    fn parts(&self) -> usize {
        self.scenarios / self.block * self.block.div_ceil(self.width)
            + (self.scenarios % self.block).div_ceil(self.width)
    }

    fn scenarios_in(&self, part: usize) -> Range<usize> {
        let in_block = self.block.div_ceil(self.width);
        let block = part / in_block * self.block;
        let first = block + part % in_block * self.width;
        first..(first + self.width).min(block + self.block).min(self.scenarios)
    }
}

#[derive(Clone, Debug, Default)]
struct JobSplit {
    stage: usize,
    /// The position of its first task among each block's tasks.
    offset: usize,
    policies: usize,
    /// The policies in each task. A power of two, so that no task spans two chunks.
    slice: usize,
    /// Its tasks in each block.
    slices: usize,
    cost_ns: u64,
    /// The fund whose tasks project its policies, and their number.
    within: Option<(JobId, usize)>,
}

/// Some policies of one job on some of its scenarios.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Task {
    /// Its position in the plan.
    pub index: usize,
    /// The job.
    pub job: JobId,
    /// Positions in the book. They lie in one chunk, `policies.start / CHUNK_POLICIES`. A task that only tests the
    /// market has none, and a fund's task has all those of a job within the fund.
    pub policies: Range<usize>,
    /// Scenarios, counted from 0; `0..1` on the deterministic basis.
    pub scenarios: Range<usize>,
    /// Whether its result carries the block's market-consistency tests. One task of each stochastic block does.
    pub tests_market: bool,
}

/// Whether other jobs' tasks give all of a job's items.
fn projects_nothing(job: &Job) -> bool {
    job.is_idle() || job.within.is_some()
}

impl Plan {
    /// The plan of a valuation.
    pub fn new(valuation: &Valuation) -> Self {
        let mut plan = Self { stages: Vec::new(), jobs: Vec::new(), tasks: 0 };
        let mut total_ns = 0_u64;
        for job in &valuation.jobs {
            let book = valuation.book(job.book);
            let members = job.fund().into_iter().flat_map(|fund| &fund.members);
            let cost_ns =
                book.cost_ns + members.map(|member| valuation.book(member.book).cost_ns).sum::<u64>();
            let (cost_ns, scenarios) = match job.basis {
                _ if projects_nothing(job) => (0, 0),
                Basis::Deterministic => (cost_ns * DETERMINISTIC_COST, 1),
                Basis::Stochastic => (cost_ns, valuation.market(job.market).scenarios as u64),
            };
            total_ns = total_ns.saturating_add(cost_ns.saturating_mul(scenarios));
            let policies = if projects_nothing(job) { 0 } else { book.policies };
            let within = job.within.map(|within| (within.fund, book.policies));
            plan.jobs.push(JobSplit { policies, cost_ns, within, ..JobSplit::default() });
        }
        let task_ns = (total_ns / FEWEST_TASKS).clamp(SHORTEST_TASK_NS, USUAL_TASK_NS);
        let task_ns = task_ns.max((total_ns / MANY_TASKS).min(LONGEST_TASK_NS));

        // Options and funds are the longest tasks and go first; deterministic tasks are the shortest and go last.
        let stage_of = |id: &JobId| {
            let job = valuation.job(*id);
            (
                job.work == Work::Projection,
                job.basis == Basis::Deterministic,
                job.market,
                job.fund().map(|fund| fund.scenarios),
            )
        };
        let mut order: Vec<JobId> = (0..valuation.jobs.len()).map(JobId).collect();
        order.sort_by_key(|id| (stage_of(id), projects_nothing(valuation.job(*id))));
        for jobs in order.chunk_by(|a, b| stage_of(a) == stage_of(b)) {
            let (is_projection, is_deterministic, market, of_fund) = stage_of(&jobs[0]);
            let market = valuation.market(market);
            let scenarios = if is_deterministic { 1 } else { market.scenarios };
            // An option's rule is fitted inside its task, which therefore takes every scenario. So do policies' flows.
            let block =
                if is_projection || of_fund.is_some() { market.block.min(scenarios) } else { scenarios };
            let tests_market = is_projection && !is_deterministic && market.section.is_none();
            let mut tasks_per_block = 0;
            for id in jobs {
                let (job, split) = (valuation.job(*id), &mut plan.jobs[id.0]);
                let policy_ns =
                    (split.cost_ns.saturating_mul(block as u64) / split.policies.max(1) as u64).max(1);
                let fewest = ((total_ns / FEWEST_LARGER_TASKS).min(LONGEST_TASK_NS) / policy_ns)
                    .min(if block == 1 { CHUNK_POLICIES as u64 } else { FEWEST_POLICIES });
                let fewest = if is_projection { fewest } else { 0 };
                let slice = ((task_ns / policy_ns).max(fewest) as usize).max(FEWEST_LANES.div_ceil(block));
                let slice = match job.work {
                    Work::PolicyFlows => {
                        slice.min(MOST_AMOUNTS.div_ceil(valuation.book(job.book).steps * job.items.len()))
                    }
                    _ => slice,
                };
                let slice = if job.owner.is_some() { slice.max(SLICE_POLICIES) } else { slice };
                split.slice = 1 << slice.min(CHUNK_POLICIES).ilog2();
                split.stage = plan.stages.len();
                split.offset = tasks_per_block;
                // Scenarios that nothing is projected on are still tested, as fixed flows are discounted along them.
                let only_tests = tests_market && tasks_per_block == 0 && !job.items.is_empty();
                split.slices = split.policies.div_ceil(split.slice).max(usize::from(only_tests));
                tasks_per_block += split.slices;
            }
            let (first_task, jobs, width) = (plan.tasks, jobs.to_vec(), of_fund.unwrap_or(block));
            let stage = Stage { first_task, jobs, scenarios, block, width, tasks_per_block, tests_market };
            plan.tasks += tasks_per_block * stage.parts();
            plan.stages.push(stage);
        }
        plan
    }

    /// The number of tasks.
    pub fn task_count(&self) -> usize {
        self.tasks
    }

    /// The task at an index, or `None` past the last.
    pub fn task(&self, index: usize) -> Option<Task> {
        let stage = self.stage_at(index)?;
        let within = index - stage.first_task;
        let (block, position) = (within / stage.tasks_per_block, within % stage.tasks_per_block);
        let job = stage.jobs[stage.jobs.partition_point(|id| self.jobs[id.0].offset <= position) - 1];
        Some(self.task_at(job, position - self.jobs[job.0].offset, block))
    }

    /// The first task after this one that needs another block of scenarios.
    pub fn next_block(&self, index: usize) -> Option<Task> {
        let stage = self.stage_at(index)?;
        self.task(index + stage.tasks_per_block - (index - stage.first_task) % stage.tasks_per_block)
    }

    /// A job's tasks in the order in which they are added up: the first policies on every block, then the
    /// next policies. A policy's value is whole at the task whose `scenarios` end at [`Plan::scenarios_of`].
    pub fn tasks_of(&self, job: JobId) -> impl Iterator<Item = Task> + '_ {
        let of_fund = self.jobs[job.0].within.into_iter().flat_map(move |(fund, policies)| {
            self.own_tasks(fund).map(move |task| Task { job, policies: 0..policies, ..task })
        });
        of_fund.chain(self.own_tasks(job))
    }

    fn own_tasks(&self, job: JobId) -> impl Iterator<Item = Task> + '_ {
        let split = &self.jobs[job.0];
        let parts = self.stages[split.stage].parts();
        (0..split.slices).flat_map(move |slice| (0..parts).map(move |part| self.task_at(job, slice, part)))
    }

    /// The number of scenarios that a job's sums run over; 1 on the deterministic basis.
    pub fn scenarios_of(&self, job: JobId) -> usize {
        self.stages[self.jobs[job.0].stage].scenarios
    }

    /// A rough time for a task, for weighing progress; 0 past the last.
    pub fn cost_ns(&self, index: usize) -> u64 {
        self.task(index).map_or(0, |task| {
            let split = &self.jobs[task.job.0];
            let lanes = (task.policies.len() * task.scenarios.len()) as u64;
            (split.cost_ns / split.policies.max(1) as u64).max(1) * lanes
        })
    }

    fn stage_at(&self, index: usize) -> Option<&Stage> {
        (index < self.tasks).then(|| &self.stages[self.stages.partition_point(|s| s.first_task <= index) - 1])
    }

    fn task_at(&self, job: JobId, slice: usize, part: usize) -> Task {
        let split = &self.jobs[job.0];
        let stage = &self.stages[split.stage];
        Task {
            index: stage.first_task + part * stage.tasks_per_block + split.offset + slice,
            job,
            policies: slice * split.slice..split.policies.min((slice + 1) * split.slice),
            scenarios: stage.scenarios_in(part),
            tests_market: stage.tests_market && split.offset + slice == 0,
        }
    }
}

#[cfg(test)]
mod tests {

    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;
    use crate::fixture;

    proptest! {
        #![proptest_config(Config { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn every_policy_meets_every_scenario_in_exactly_one_task(
            books in prop::collection::vec((1..40_000_usize, 1..5_000_u64), 1..4),
            markets in prop::collection::vec(1..1_200_usize, 1..3),
        ) {
            let book = |&(policies, cost_ns): &(usize, u64)| fixture::book(policies, 1, cost_ns * policies as u64);
            let market = |&scenarios: &usize| fixture::market(scenarios, 256, 1);
            let valuation = fixture::valuation(books.iter().map(book).collect(), markets.iter().map(market).collect());
            let plan = Plan::new(&valuation);
            let (mut indexes, mut tested) = (Vec::new(), 0);
            for (job, described) in valuation.jobs.iter().enumerate() {
                let mut next = (0, 0);
                for task in plan.tasks_of(JobId(job)) {
                    prop_assert_eq!((task.policies.start, task.scenarios.start), next);
                    prop_assert_eq!(task.policies.start / CHUNK_POLICIES, (task.policies.end - 1) / CHUNK_POLICIES);
                    prop_assert_eq!(plan.task(task.index), Some(task.clone()));
                    let is_whole = task.scenarios.end == plan.scenarios_of(task.job);
                    next = if is_whole { (task.policies.end, 0) } else { (task.policies.start, task.scenarios.end) };
                    tested += if task.tests_market { task.scenarios.len() } else { 0 };
                    indexes.push(task.index);
                }
                prop_assert_eq!(next, (valuation.book(described.book).policies, 0));
            }
            indexes.sort_unstable();
            prop_assert_eq!(indexes, Vec::from_iter(0..plan.task_count()));
            prop_assert_eq!(tested, markets.iter().sum::<usize>());
        }
    }
}

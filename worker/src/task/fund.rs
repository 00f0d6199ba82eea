//! A task that projects a fund with its segments, and the same projection for tracing one of them.

use std::ops::Range;
use std::sync::Arc;

use inforce_common::{
    BookId, CHUNK_POLICIES, FundWork, Job, JobId, LinkedModel, Partial, describe_fund_fault, select_policies,
    year_ends,
};
use inforce_engine::{
    EachPartStep, Exchanged, Fault, FundError, FundMarket, FundProjection, Keep, Member, Policies,
    ScenarioView, project_fund,
};
use inforce_formula::Program;
use inforce_formula::program::Role;
use inforce_proto::TaskError;
use inforce_scenarios::Block;

use super::deflators::Deflators;
use super::projection::runs;
use super::reduce::Reducer;
use super::{TaskRunner, scenario_of};

/// The fund's own formulas, or one of its segments.
struct Party<'a> {
    /// The fund's job, on this one's book.
    projected: Job,
    /// Its position among the fund's members, unless it is the fund.
    member: Option<usize>,
    /// The job whose results it gives, if any.
    reported: Option<&'a Job>,
    linked: Arc<LinkedModel>,
    /// Its program with its own items alone.
    shown: Program,
    /// The positions of each part's policies, and their group.
    parts: Vec<(Range<usize>, Option<usize>)>,
}

/// A fund's job, ready for some scenarios.
struct Lockstep<'a> {
    runner: &'a TaskRunner,
    job: &'a Job,
    parties: Vec<Party<'a>>,
    block: Block,
    first_scenario: usize,
}

impl TaskRunner {
    pub(super) fn project_fund(
        &self,
        job: &Job,
        work: &FundWork,
        scenarios: Range<usize>,
    ) -> Result<Partial, TaskError> {
        let (valuation, count) = (&self.store.valuation, scenarios.len());
        let (lockstep, market) = (Lockstep::new(self, job, work, scenarios)?, valuation.market(job.market));
        let view = lockstep.view();
        let mut reducers = Vec::new();
        for party in &lockstep.parties {
            let book = valuation.book(party.projected.book);
            let reducer = |job| Reducer::new(job, &party.shown, book, market, count);
            let parts: Vec<_> = party.parts.iter().filter_map(|_| party.reported.map(reducer)).collect();
            reducers.push((parts, Deflators::new(&view, &party.shown, book.steps)));
        }
        let keep =
            reducers.iter().map(|(parts, _)| parts.first().map_or(Vec::new(), |first| first.keep.clone()));
        let ends: Vec<_> = year_ends(valuation.book(job.book).steps, valuation.steps_per_year).collect();
        let mut at_year_ends = Vec::new();
        let projection = lockstep.project(keep.collect(), &mut |party, part, step, totals| {
            let (parts, deflators) = &mut reducers[party];
            if let Some(reducer) = parts.get_mut(part) {
                reducer.add_step(step, totals, deflators);
            }
            if party == 0 && work.keeps_year_ends && ends.contains(&step) {
                at_year_ends.push(totals.to_vec());
            }
        })?;
        let FundProjection { policy_values, .. } = projection.map_err(|error| lockstep.blame(error))?;

        let (mut own, mut members) = (Partial::default(), vec![Partial::default(); work.members.len()]);
        for ((party, (reducers, _)), values) in lockstep.parties.iter().zip(reducers).zip(policy_values) {
            let parts = reducers.into_iter().zip(values).zip(&party.parts).map(
                |((mut reducer, values), (run, group))| {
                    reducer.end_policies(run.len(), &values, *group);
                    reducer.finish()
                },
            );
            let whole = parts.reduce(|mut whole, part| {
                whole.add_policies(part);
                whole
            });
            *party.member.map_or(&mut own, |member| &mut members[member]) = whole.unwrap_or_default();
        }
        // A fund keeps all its items, so each has the row of its own number.
        let mut row = 0;
        for (sums, parts) in own.items.iter_mut().zip(lockstep.parties[0].shown.lines()) {
            if parts[0].role == Role::Balance {
                sums.at_year_ends =
                    at_year_ends.iter().flat_map(|totals| &totals[row * count..][..count]).copied().collect();
            }
            row += parts.len();
        }
        Ok(Partial { members, ..own })
    }

    /// For a fund's job or one within it, the book that is projected, and the task's scenarios around `scenario`
    /// with what the fund and its segments hand each other on them.
    pub(super) fn within_fund(&self, id: JobId, scenario: usize) -> Result<Option<InFund>, TaskError> {
        let valuation = &self.store.valuation;
        let within = valuation.job(id).within;
        let job = valuation.job(within.map_or(id, |within| within.fund));
        let task = self.plan.tasks_of(id).find(|task| task.scenarios.contains(&scenario));
        let (Some(work), Some(task)) = (job.fund(), task) else { return Ok(None) };
        let lockstep = Lockstep::new(self, job, work, task.scenarios.clone())?;
        // The values up to a fault are what a user needs to find its cause.
        let (exchanged, failure) =
            match lockstep.project(vec![Vec::new(); lockstep.parties.len()], &mut |_, _, _, _| {})? {
                Ok(projection) => (projection.exchanged, None),
                Err(FundError::Fault { member, part, fault, exchanged }) => {
                    (exchanged, Some(lockstep.blame_fault(member, part, *fault)))
                }
                Err(error) => return Err(lockstep.blame(error)),
            };
        let book = within.map_or(job.book, |within| work.members[within.member].book);
        Ok(Some(InFund {
            book,
            block: lockstep.block,
            scenario: scenario - task.scenarios.start,
            exchanged,
            failure,
        }))
    }
}

/// What tracing a fund, or a policy that reads it, takes.
pub(super) struct InFund {
    pub book: BookId,
    pub block: Block,
    pub scenario: usize,
    pub exchanged: Exchanged,
    /// What stopped the fund on one of these scenarios, after which nothing was handed over.
    pub failure: Option<TaskError>,
}

impl<'a> Lockstep<'a> {
    fn new(
        runner: &'a TaskRunner,
        job: &'a Job,
        work: &FundWork,
        scenarios: Range<usize>,
    ) -> Result<Self, TaskError> {
        let valuation = &runner.store.valuation;
        let mut members: Vec<_> = work.members.iter().enumerate().collect();
        members.sort_by_key(|(_, member)| valuation.book(member.book).cost_ns);
        let members = members
            .into_iter()
            .map(|(at, member)| (Some(at), member.book, member.job.map(|id| valuation.job(id))));
        let party = |(member, id, reported): (_, BookId, Option<&'a Job>)| {
            let (projected, book) = (Job { book: id, ..job.clone() }, valuation.book(id));
            let linked = runner.models.get(&runner.store, &projected, scenarios.start)?;
            let program = linked.model.program();
            let shown = Program { items: program.own_items().to_vec(), ..program.clone() };
            let chunks = (0..book.policies)
                .step_by(CHUNK_POLICIES)
                .map(|first| first..book.policies.min(first + CHUNK_POLICIES));
            let parts = match reported {
                Some(_) => chunks.flat_map(|chunk| runs(book, chunk)).collect(),
                None => chunks.map(|chunk| (chunk, None)).collect(),
            };
            Ok(Party { projected, member, reported, linked, shown, parts })
        };
        let parties = [(None, job.book, Some(job))]
            .into_iter()
            .chain(members)
            .map(party)
            .collect::<Result<_, TaskError>>()?;

        let around = valuation.market(job.market).block_around(scenarios.start);
        let whole = runner.block(job, 0, around.clone(), std::iter::empty())?;
        let own = |values: &Vec<f64>| {
            let rows = values.chunks(whole.scenarios);
            rows.flat_map(|row| &row[scenarios.start - around.start..][..scenarios.len()]).copied().collect()
        };
        let (discount, series) = (own(&whole.discount), whole.series.iter().map(own).collect());
        let block = Block { scenarios: scenarios.len(), steps: whole.steps, discount, series };
        Ok(Self { runner, job, parties, block, first_scenario: scenarios.start })
    }

    fn view(&self) -> ScenarioView<'_> {
        let Block { scenarios, steps, discount, series } = &self.block;
        ScenarioView {
            scenarios: *scenarios,
            steps: *steps,
            discount,
            series: series.iter().map(Vec::as_slice).collect(),
        }
    }

    /// An entry of `keep` that is empty keeps nothing.
    fn project(
        &self,
        keep: Vec<Vec<Keep>>,
        each_step: &mut EachPartStep,
    ) -> Result<Result<FundProjection, FundError>, TaskError> {
        let mut members = Vec::new();
        for (party, mut keep) in self.parties.iter().zip(keep) {
            keep.resize(party.shown.items.len(), Keep::Nothing);
            members.push(Member { model: &party.linked.model, parts: self.policies(party)?, keep });
        }
        let names = &self.runner.store.valuation.market(self.job.market).series;
        Ok(project_fund(&members, &FundMarket { view: self.view(), names }, each_step))
    }

    fn policies(&self, party: &Party) -> Result<Vec<Policies>, TaskError> {
        let mut parts = Vec::new();
        for runs in
            party.parts.chunk_by(|(a, _), (b, _)| a.start / CHUNK_POLICIES == b.start / CHUNK_POLICIES)
        {
            let first = runs[0].0.start;
            let chunk =
                self.runner.store.policies(party.projected.book, first..runs[runs.len() - 1].0.end)?;
            match runs {
                [_] => parts.push(chunk),
                _ => parts.extend(
                    runs.iter().map(|(run, _)| select_policies(&chunk, run.start - first..run.end - first)),
                ),
            }
        }
        Ok(parts)
    }

    fn blame(&self, error: FundError) -> TaskError {
        match error {
            FundError::Loop(found) => TaskError::Mistake(format!("{}: {found}", self.runner.whose(self.job))),
            FundError::Fault { member, part, fault, .. } => self.blame_fault(member, part, *fault),
        }
    }

    fn blame_fault(&self, party: usize, part: usize, fault: Fault) -> TaskError {
        let (Party { projected, parts, member, .. }, runner) = (&self.parties[party], self.runner);
        if member.is_some() {
            return runner.blame(projected, parts[part].0.start, self.first_scenario, fault);
        }
        let scenario = scenario_of(self.job, self.first_scenario, &fault);
        TaskError::Mistake(describe_fund_fault(&Fault { scenario, ..fault }, &runner.whose(self.job)))
    }
}

//! Lays out a fund's jobs, and sizes their tasks.

use std::rc::Rc;

use inforce_common::{Basis, CaseJobs, FundMember, FundWork, Job, JobId, MarketId, Valuation, Work};
use inforce_engine::{MAX_FUND_SCENARIOS, reads_fund_in_every_step};
use inforce_formula::program::Node;

use super::books::{LoadedCase, Stored};
use super::context::Context;
use super::jobs::{Jobs, bases, items_of};
use crate::valuation::OutputKeys;

/// The engine's lanes run across scenarios from this many.
const FEWEST_SCENARIOS: usize = 16;
/// A task takes as many scenarios as keep its policies' states within this.
const STATE_BYTES: usize = 1 << 30;
/// Where they read the fund in every step, all those states are fetched in every step. They are then kept to this, which
/// suits the cache, though to no fewer scenarios than fill the vectors well.
const CACHED_BYTES: usize = 8 << 20;
const FEWEST_CACHED: usize = 32;
/// Past this many bytes of results, the policy values of a fund's segments are kept only when asked for.
const MOST_UNASKED_BYTES: usize = 1 << 30;

/// The bytes that the policies which read a fund carry from step to step for each scenario, and besides.
fn carried_bytes(members: &[Rc<Stored>]) -> (usize, usize) {
    let (mut each, mut fixed) = (0, 0);
    for Stored { book, program, .. } in
        members.iter().map(Rc::as_ref).filter(|book| book.program.exchanges().next().is_some())
    {
        let nodes = || program.nodes.iter().zip(inforce_common::moving_nodes(program));
        each += 8
            * book.policies
            * nodes().filter(|(node, moves)| *moves && matches!(node, Node::Prev { .. })).count();
        let looks_ahead = program.nodes.iter().any(|node| matches!(node, Node::Next { .. }));
        fixed += 8 * book.policies * (program.columns.len() + if looks_ahead { book.steps / 2 } else { 0 });
    }
    (each, fixed)
}

/// The scenarios in a task, a power of two, where each takes `bytes`.
fn task_scenarios(members: &[Rc<Stored>], bytes: usize) -> usize {
    let within = |budget: usize, fewest| (budget / bytes.max(1)).clamp(fewest, MAX_FUND_SCENARIOS);
    let is_streamed = members.iter().any(|member| reads_fund_in_every_step(&member.program));
    let cached = if is_streamed { within(CACHED_BYTES, FEWEST_CACHED) } else { MAX_FUND_SCENARIOS };
    1 << within(STATE_BYTES, FEWEST_SCENARIOS).min(cached).ilog2()
}

impl Jobs {
    /// A fund's jobs under each shock. Those of the segments that read it are entered in them later.
    pub(super) fn of_fund(
        &mut self,
        valuation: &mut Valuation,
        fund: &LoadedCase,
        markets: &[(usize, MarketId)],
    ) -> Vec<CaseJobs> {
        let cell = |&(shock, market): &(usize, MarketId)| {
            let (case, [certain, random]) =
                (fund.stressed.get(&shock).unwrap_or(fund), bases(valuation, shock, market));
            let mut job = |basis| self.fund_job(valuation, case, (shock, market), basis);
            let deterministic = certain.then(|| job(Basis::Deterministic));
            CaseJobs { deterministic, stochastic: random.then(|| job(Basis::Stochastic)), option: None }
        };
        markets.iter().map(cell).collect()
    }

    fn fund_job(
        &mut self,
        valuation: &mut Valuation,
        case: &LoadedCase,
        (shock, market): (usize, MarketId),
        basis: Basis,
    ) -> JobId {
        let books: Vec<_> = [&case.stored]
            .into_iter()
            .chain(&case.members)
            .map(|stored| self.book(valuation, stored))
            .collect();
        *self.funds.entry((books.clone(), market, basis)).or_insert_with(|| {
            let (each, fixed) = carried_bytes(&case.members);
            let scenarios = match basis {
                Basis::Deterministic => 1,
                Basis::Stochastic => task_scenarios(&case.members, each),
            };
            let work = Work::Fund(FundWork {
                members: books[1..].iter().map(|&book| FundMember { book, job: None }).collect(),
                scenarios,
                bytes: (fixed + each * scenarios.min(valuation.market(market).scenarios)) as u64,
                keeps_year_ends: basis == Basis::Stochastic && !valuation.shocks[shock].automatic,
            });
            let (items, earnings) = items_of(&case.stored.program);
            valuation.jobs.push(Job { items, earnings, ..Job::new(books[0], market, basis, work) });
            JobId(valuation.jobs.len() - 1)
        })
    }
}

/// Every task of a fund returns a value for each of its policies. Where that comes to too much, and the valuation file
/// does not ask for them, they are left out.
pub fn limit_policy_values(valuation: &mut Valuation, keys: &OutputKeys, context: &mut Context) {
    let bytes = |job: &Job| {
        let fund = valuation.job(job.within?.fund).fund()?;
        let tasks = if job.basis == Basis::Stochastic {
            valuation.market(job.market).scenarios.div_ceil(fund.scenarios)
        } else {
            1
        };
        Some(
            8 * tasks
                * valuation.book(job.book).policies
                * job.items.iter().filter(|item| item.by_policy).count(),
        )
    };
    let bytes: usize = valuation.jobs.iter().filter_map(bytes).sum();
    if keys.policy_values.is_none() && bytes > MOST_UNASKED_BYTES {
        context.report(context.document.warning(format!(
            "policy values are not kept for the segments that read a fund, as their tasks would return {:.1} GB; \
             set `policy_values` under [output] to choose",
            bytes as f64 / 1e9
        )));
        let within = valuation.jobs.iter_mut().filter(|job| job.within.is_some());
        within.flat_map(|job| &mut job.items).for_each(|item| item.by_policy = false);
    }
}

//! The jobs that measure the errors of a repriced set, by projecting again on sections that are each repriced alone.

use std::collections::BTreeMap;

use inforce_common::{
    Basis, Blobs, Detail, Job, JobId, JobItem, Market, MarketId, MarketSource, ScenarioSet, Valuation, Work,
};

/// Gives every stochastic job on a repriced market its [`Job::sections`].
pub fn add(valuation: &mut Valuation, blobs: &Blobs) {
    let mut sectioned = BTreeMap::new();
    for id in (0..valuation.markets.len()).map(MarketId) {
        let market = valuation.market(id);
        let is_repriced = blobs.decode::<MarketSource>(market.source).is_ok_and(
            |source| matches!(source.set, ScenarioSet::Generated(settings) if settings.reprice_curve),
        );
        if is_repriced && market.scenarios > 0 {
            let (sections, length) = market.design().sections(market.scenarios);
            // Where a section is longer than a block, both are powers of two. So no block spans two sections.
            let (scenarios, block) = (sections * length, market.block.min(length));
            valuation.markets.push(Market { scenarios, block, section: Some(length), ..market.clone() });
            sectioned.insert(id, MarketId(valuation.markets.len() - 1));
        }
    }
    let whole = valuation.jobs.len();
    for index in 0..whole {
        let job = &valuation.jobs[index];
        let Some(&market) = sectioned.get(&job.market).filter(|_| job.basis == Basis::Stochastic) else {
            continue;
        };
        let items = job.items.iter().map(|item| JobItem { by_policy: false, ..item.clone() }).collect();
        let detail = Detail { group_values: job.detail.group_values, ..Detail::default() };
        valuation.jobs.push(Job { market, items, detail, ..job.clone() });
        valuation.jobs[index].sections = Some(JobId(valuation.jobs.len() - 1));
    }
    // A fund and the jobs within it name each other, and so must their twins.
    let (jobs, twins) = valuation.jobs.split_at_mut(whole);
    let to_twin = |id: &mut JobId| *id = jobs[id.0].sections.unwrap_or(*id);
    for twin in twins {
        twin.within.iter_mut().for_each(|within| to_twin(&mut within.fund));
        if let Work::Fund(work) = &mut twin.work {
            work.keeps_year_ends = false;
            work.members.iter_mut().flat_map(|member| &mut member.job).for_each(to_twin);
        }
    }
}

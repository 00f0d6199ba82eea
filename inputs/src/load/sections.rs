//! The jobs that measure the errors of a repriced set, by projecting again on sections that are each repriced alone.

use std::collections::BTreeMap;

use inforce_common::{
    Basis, Blobs, Job, JobId, JobItem, Market, MarketId, MarketSource, ScenarioSet, Valuation,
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
    for index in 0..valuation.jobs.len() {
        let job = &valuation.jobs[index];
        let Some(&market) = sectioned.get(&job.market).filter(|_| job.basis == Basis::Stochastic) else {
            continue;
        };
        let items = job.items.iter().map(|item| JobItem { by_policy: false, ..item.clone() }).collect();
        valuation.jobs.push(Job { market, items, ..job.clone() });
        valuation.jobs[index].sections = Some(JobId(valuation.jobs.len() - 1));
    }
}

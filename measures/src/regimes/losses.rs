//! The fall in assets less liabilities under a regime's shocks.
//!
//! Liabilities are at risk-free rates, and assets at their spreads. A stress that starts at a later step leaves earlier
//! flows alone, so its loss today, over the discount factor to that step, is its loss then.

use inforce_common::{FOR_REGIMES, RegimeGroup, SEPARATE_ACCOUNT, Side, add_into, sum};
use inforce_formula::query::Floor;
use rayon::prelude::*;

use crate::MeasureError;
use crate::held::Spreads;
use crate::merge::MergedItem;
use crate::projected::Projected;
use crate::scope::Scope;

/// Earlier flows that move by more than this share of all of them have been reached by a later stress.
const ROUNDING: f64 = 1e-9;

/// What the losses of one regime are measured from.
pub(super) struct Losses<'a> {
    pub scope: Scope<'a>,
    pub segments: &'a [usize],
    pub groups: &'a [RegimeGroup],
    pub spreads: &'a Spreads,
    pub base: &'a Projected<'a>,
}

/// One segment's or fund's loss under one shock, with no floor, as at the step at which that starts.
pub(super) struct SegmentLoss {
    pub shock: usize,
    pub step: usize,
    /// Its position among the valuation's segments and then its funds.
    pub segment: usize,
    pub value: f64,
    /// Whether flows before that step moved.
    pub acts_early: bool,
}

/// What is owed, less what is held.
struct Owed {
    /// For each of the regime's segments, by policy or by key group, or else in one sum.
    parts: Vec<Vec<f64>>,
    /// The same in all, for each segment.
    totals: Vec<f64>,
    /// What each of the valuation's funds holds beside its segments, negated; nil unless the regime covers it.
    of_funds: Vec<f64>,
    /// Each segment's separate account in all and then by key group, negated. Only a move of the market changes it.
    accounts: Vec<Vec<f64>>,
}

impl Losses<'_> {
    /// Each group's loss in each year that has shocks, and what each segment lost under each of those.
    pub fn by_year(
        &self,
        floor: Floor,
        shocks: &[Vec<usize>],
    ) -> Result<(Vec<Vec<f64>>, Vec<SegmentLoss>), MeasureError> {
        let changes = |&segment: &usize| {
            let cells = &self.scope.case(segment).cells;
            shocks.iter().flatten().any(|&shock| cells[shock].main() != cells[0].main())
        };
        let by_policy: Vec<_> =
            self.segments.iter().map(|segment| floor == Floor::Policy && changes(segment)).collect();
        let base = self.owed(self.base, &by_policy)?;
        let of_year = |(year, shocks): (usize, &Vec<usize>)| {
            let step = year * self.scope.valuation.steps_per_year as usize;
            let market = self.scope.valuation.market(self.base.main[0].job.market);
            let discount = step.checked_sub(1).map_or(1.0, |before| market.discount[before]);
            let (mut alternatives, mut of_segments) = (Vec::new(), Vec::new());
            for &shock in shocks {
                let projected = Projected::merge(self.scope, shock)?;
                let mut loss = self.owed(&projected, &by_policy)?;
                let moves_market = projected.main[0].job.market != self.base.main[0].job.market;
                let after = loss.parts.iter_mut().chain([&mut loss.totals, &mut loss.of_funds]).flatten();
                let before = base.parts.iter().chain([&base.totals, &base.of_funds]).flatten();
                after.zip(before).for_each(|(after, before)| *after = (*after - before) / discount);
                for (at, (after, before)) in
                    loss.accounts.iter().zip(&base.accounts).enumerate().filter(|_| moves_market)
                {
                    let changes: Vec<_> =
                        after.iter().zip(before).map(|(after, before)| after - before).collect();
                    let Some((total, of_groups)) = changes.split_first() else { continue };
                    loss.totals[at] += total;
                    add_into(&mut loss.parts[at], if of_groups.is_empty() { &changes } else { of_groups });
                }
                for (fund, &value) in loss.of_funds.iter().enumerate().filter(|(_, value)| **value != 0.0) {
                    let segment = self.scope.valuation.segments.len() + fund;
                    of_segments.push(SegmentLoss { shock, step, segment, value, acts_early: false });
                }
                for (&segment, &value) in self.segments.iter().zip(&loss.totals) {
                    let acts_early = self.moves_before(step, &projected, segment);
                    of_segments.push(SegmentLoss { shock, step, segment, value, acts_early });
                }
                alternatives.push(loss);
            }
            let of_group = |group| self.worst(group, floor, &alternatives, &by_policy);
            Ok((Vec::from_iter(self.groups.iter().map(of_group)), of_segments))
        };
        let years: Vec<Result<_, MeasureError>> = shocks.par_iter().enumerate().map(of_year).collect();
        let (years, of_segments): (Vec<_>, Vec<_>) = years.into_iter().collect::<Result<_, _>>()?;
        let by_group = (0..self.groups.len()).map(|group| years.iter().map(|year| year[group]).collect());
        Ok((by_group.collect(), of_segments.into_iter().flatten().collect()))
    }

    fn owed(&self, projected: &Projected<'_>, by_policy: &[bool]) -> Result<Owed, MeasureError> {
        let (scope, (parts, totals)) = (self.scope, Default::default());
        let accounts =
            self.segments.iter().map(|&segment| self.separate_account(projected, segment)).collect();
        let mut owed = Owed { parts, totals, of_funds: vec![0.0; scope.valuation.funds.len()], accounts };
        let valued = Vec::from_iter(
            projected.main.iter().zip(&self.spreads.segments).zip(&scope.valuation.segments).map(
                |((merged, spread), segment)| {
                    (segment.side == Side::Asset).then(|| spread.value(&projected.forwards, merged))
                },
            ),
        );
        for (&segment, &by_policy) in self.segments.iter().zip(by_policy) {
            let (merged, book) = (&projected.main[segment], scope.valuation.book(scope.case(segment).book));
            let of_group = |group: usize| {
                valued[segment]
                    .as_ref()
                    .map_or_else(|| sum(&merged.groups[group]), |own| -own.groups[group].value)
            };
            let total =
                valued[segment].as_ref().map_or_else(|| sum(&merged.flows.points), |own| -own.price.value);
            owed.totals.push(total);
            owed.parts.push(if by_policy {
                let id = scope.case(segment).cells[projected.shock].main();
                let id = if scope.valuation.job(id).detail.net_by_policy {
                    id
                } else {
                    scope.case(segment).cells[0].main()
                };
                scope.partials.policy_values(id, book.policies)()?.pop().unwrap_or_default()
            } else if book.key_groups.is_empty() {
                vec![total]
            } else {
                book.key_groups.iter().map(|own| own.groups.clone().map(of_group).sum()).collect()
            });
        }
        let funds = scope.valuation.funds.iter().enumerate();
        for (index, fund) in
            funds.filter(|(_, fund)| fund.segments.iter().any(|own| self.segments.contains(own)))
        {
            let Some((beside, replaces)) = projected.fund_assets(scope, index, scope.basis(0)) else {
                continue;
            };
            let own =
                fund.segments.iter().filter_map(|&segment| valued[segment].as_ref().filter(|_| replaces));
            owed.of_funds[index] -= beside - own.map(|own| own.price.value).sum::<f64>();
        }
        Ok(owed)
    }

    /// An index takes a shock in its first return, so the account is worth its value after that step, discounted. One
    /// that follows a fund is among the fund's assets.
    fn separate_account(&self, projected: &Projected<'_>, segment: usize) -> Vec<f64> {
        let merged = &projected.main[segment];
        let find =
            |name| merged.job.items.iter().position(|item| item.name.strip_prefix(FOR_REGIMES) == Some(name));
        let ([Some(account), Some(gain)], None) = (SEPARATE_ACCOUNT.map(find), merged.job.within) else {
            return Vec::new();
        };
        let discount = self.scope.valuation.market(merged.job.market).discount[0];
        let owed = |items: &[MergedItem]| {
            -discount * [account, gain].iter().filter_map(|&own| items[own].by_step.first()).sum::<f64>()
        };
        [&merged.items[..]].into_iter().chain(merged.key_groups()).map(owed).collect()
    }

    /// A group's loss under the worst alternative, which each part that is floored has for itself.
    fn worst(&self, group: &RegimeGroup, floor: Floor, alternatives: &[Owed], by_policy: &[bool]) -> f64 {
        let units = group.parts.iter().flat_map(|&(segment, key_group)| {
            let at = self.segments.iter().position(|own| *own == segment).unwrap_or_default();
            let book = self.scope.valuation.book(self.scope.case(segment).book);
            let units = match key_group {
                Some(own) if by_policy[at] => book.key_groups[own].policies.clone(),
                Some(own) => own..own + 1,
                None => 0..alternatives[0].parts[at].len(),
            };
            units.map(move |unit| (at, unit))
        });
        let of_funds = |loss: &Owed| if group.labels.is_empty() { loss.of_funds.iter().sum() } else { 0.0 };
        if floor == Floor::None {
            let total = |loss: &Owed| {
                units.clone().map(|(at, unit)| loss.parts[at][unit]).sum::<f64>() + of_funds(loss)
            };
            return alternatives.iter().map(total).fold(f64::MIN, f64::max);
        }
        let floored = |loss: &dyn Fn(&Owed) -> f64| alternatives.iter().map(loss).fold(0.0, f64::max);
        units.map(|(at, unit)| floored(&|loss| loss.parts[at][unit])).sum::<f64>() + floored(&of_funds)
    }

    fn moves_before(&self, step: usize, projected: &Projected<'_>, segment: usize) -> bool {
        let [before, after] = [self.base, projected].map(|own| &own.main[segment].flows.points);
        let moved: f64 =
            before.iter().zip(after).take(2 * step).map(|(before, after)| (after - before).abs()).sum();
        moved > ROUNDING * before.iter().map(|flow| flow.abs()).sum::<f64>()
    }
}

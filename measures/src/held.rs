//! Spreads solved on the unshocked market, and the values that they give when held under each shock
//! (Griffin 1990, section I.C).

use inforce_common::{Basis, Side};
use rayon::prelude::*;

use crate::estimate::Estimate;
use crate::merge::Merged;
use crate::projected::Projected;
use crate::scope::Scope;
use crate::spread::{Flows, Forwards, NoSpread, Price};

/// The spreads of one variant.
pub(crate) struct Spreads {
    pub(crate) segments: Vec<SegmentSpread>,
    /// The one spread at which all the asset segments together have their value.
    pub(crate) portfolio: Option<Result<Estimate, NoSpread>>,
}

pub(crate) struct SegmentSpread {
    /// A liability's RSA, or the one spread at which an asset segment has its market value. `None` when
    /// there is no value to solve for.
    pub(crate) whole: Option<Result<Estimate, NoSpread>>,
    pub(crate) positions: Vec<Position>,
}

/// How a priced position keeps its market value.
#[derive(Clone)]
pub(crate) struct Position {
    pub(crate) spread: Result<f64, NoSpread>,
    /// Where no spread fits, its value at none. Its flows are then scaled to its price, as if that share
    /// were recovered. If no share would do, the difference is held as cash.
    pub(crate) unfitted_value: f64,
    price: f64,
}

impl Position {
    fn solve(forwards: &Forwards, points: &[f64], price: f64) -> Self {
        let spread = forwards.solve(points, price);
        let unfitted_value = if spread.is_ok() { price } else { forwards.price(points, 0.0).value };
        Self { spread, unfitted_value, price }
    }

    fn value(&self, forwards: &Forwards, points: &[f64]) -> Price {
        let found = forwards.price(points, *self.spread.as_ref().unwrap_or(&0.0));
        let share = self.price / self.unfitted_value;
        match self.spread {
            Ok(_) => found,
            Err(_) if (0.0..f64::INFINITY).contains(&share) => Price {
                value: self.price * (found.value / self.unfitted_value),
                slope: share * found.slope,
                gross: share * found.gross,
            },
            Err(_) => Price { value: self.price + (found.value - self.unfitted_value), ..found },
        }
    }
}

impl Spreads {
    pub(crate) fn solve(scope: Scope<'_>, base: &Projected<'_>) -> Self {
        let forwards = &base.forwards;
        let solve = |(segment, merged): (usize, &Merged<'_>)| {
            let case = scope.case(segment);
            let groups = scope.valuation.book(case.book).groups.par_iter().zip(&merged.groups);
            SegmentSpread {
                whole: case
                    .assets
                    .map(|assets| forwards.required_spread(&merged.flows, &Estimate::exact(assets))),
                positions: groups
                    .filter_map(|(group, points)| Some(Position::solve(forwards, points, group.price?)))
                    .collect(),
            }
        };
        let segments: Vec<_> = base.main.iter().enumerate().map(solve).collect();
        let assets = scope.on_side(Side::Asset);
        let portfolio = (!assets.is_empty()).then(|| {
            let worth = |&segment: &usize| match scope.case(segment).assets {
                Some(price) => Estimate::exact(price),
                None => segments[segment].value(forwards, &base.main[segment]).total,
            };
            let flows = Flows::pooled(assets.iter().map(|&segment| &base.main[segment].flows));
            forwards.required_spread(&flows, &Estimate::sum(&assets.iter().map(worth).collect::<Vec<_>>()))
        });
        Self { segments, portfolio }
    }
}

impl SegmentSpread {
    /// A segment that has neither positions nor a single spread is valued at none.
    pub(crate) fn value(&self, forwards: &Forwards, merged: &Merged<'_>) -> Valued {
        let whole = self.whole.clone().and_then(Result::ok).unwrap_or(Estimate::exact(0.0));
        let price_group = |(group, points): (usize, &Vec<f64>)| match self.positions.get(group) {
            Some(position) => position.value(forwards, points),
            None => forwards.price(points, whole.value),
        };
        let groups: Vec<Price> =
            merged.groups.par_iter().with_min_len(16).enumerate().map(price_group).collect();
        let price = if self.positions.is_empty() {
            forwards.price(&merged.flows.points, whole.value)
        } else {
            groups.iter().copied().fold(Price::default(), Price::plus)
        };
        // Noise is not kept by position, so it is taken at the segment's one spread.
        let total = Estimate::derived(price.value, [(1.0, &forwards.value(&merged.flows, &whole))]);
        Valued { total: total.on(merged.job.basis), price, groups }
    }
}

/// One segment at its held spreads.
#[derive(Clone)]
pub(crate) struct Valued {
    pub(crate) total: Estimate,
    pub(crate) price: Price,
    pub(crate) groups: Vec<Price>,
}

/// Every segment's value under each shock so far, by shock and then by segment.
#[derive(Default)]
pub(crate) struct Values {
    stochastic: Vec<Option<UnderShock>>,
    deterministic: Vec<Option<UnderShock>>,
}

struct UnderShock {
    segments: Vec<Valued>,
    /// The asset segments, with what the funds hold beside them.
    assets: Estimate,
}

impl Values {
    /// Shocks are added in order.
    pub(crate) fn add(&mut self, scope: Scope<'_>, spreads: &Spreads, projected: &Projected<'_>) {
        let on = |basis| {
            let value = |(segment, spread): (usize, &SegmentSpread)| {
                Some(spread.value(&projected.forwards, projected.on_basis(segment, basis)?))
            };
            let segments: Vec<_> = spreads.segments.iter().enumerate().map(value).collect::<Option<_>>()?;
            Some(UnderShock {
                assets: projected.assets(scope, basis, |segment| &segments[segment].total),
                segments,
            })
        };
        self.stochastic.push(on(Basis::Stochastic));
        self.deterministic.push(on(Basis::Deterministic));
    }

    fn under(&self, shock: usize, basis: Basis) -> Option<&UnderShock> {
        match basis {
            Basis::Stochastic => self.stochastic[shock].as_ref(),
            Basis::Deterministic => self.deterministic[shock].as_ref(),
        }
    }

    pub(crate) fn of(&self, shock: usize, basis: Basis) -> Option<&[Valued]> {
        Some(&self.under(shock, basis)?.segments)
    }

    /// The value of all the assets.
    pub(crate) fn assets(&self, shock: usize, basis: Basis) -> Option<Estimate> {
        Some(self.under(shock, basis)?.assets.clone())
    }

    /// The value of some segments together.
    pub(crate) fn total(&self, segments: &[usize], shock: usize, basis: Basis) -> Option<Estimate> {
        let values = self.of(shock, basis)?;
        Some(Estimate::sum(segments.iter().map(|&segment| &values[segment].total)))
    }

    /// The same without its noise, on the unshocked market.
    pub(crate) fn price(&self, segments: &[usize], basis: Basis) -> Price {
        let values = self.of(0, basis).into_iter();
        values
            .flat_map(|values| segments.iter().map(|&segment| values[segment].price))
            .fold(Price::default(), Price::plus)
    }
}

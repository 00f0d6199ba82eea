//! Every segment's merged results under one shock.

use inforce_common::{Basis, CaseJobs, OPENING_ASSETS, OPENING_POSITIONS, Side};

use crate::MeasureError;
use crate::estimate::Estimate;
use crate::merge::Merged;
use crate::scope::Scope;
use crate::spread::Forwards;

/// Every segment of a variant under one shock.
pub(crate) struct Projected<'a> {
    pub(crate) shock: usize,
    pub(crate) name: &'a str,
    pub(crate) forwards: Forwards,
    /// On the stochastic basis if there is one, else on the deterministic.
    pub(crate) main: Vec<Merged<'a>>,
    /// On the deterministic basis, where that is not the main one and was run.
    pub(crate) certain: Vec<Option<Merged<'a>>>,
    /// Each fund's own lines on each basis, the main one last.
    pub(crate) funds: Vec<Vec<Merged<'a>>>,
}

impl<'a> Projected<'a> {
    pub(crate) fn merge(scope: Scope<'a>, shock: usize) -> Result<Self, MeasureError> {
        let valuation = scope.valuation;
        let (mut main, mut certain) = (Vec::new(), Vec::new());
        for (segment, case) in valuation.segments.iter().zip(&scope.variant.cases) {
            let cell = case.cells[shock];
            main.push(scope.partials.merge(cell.main(), segment.side)?);
            let beside = cell.stochastic.and(cell.deterministic);
            certain.push(beside.map(|job| scope.partials.merge(job, segment.side)).transpose()?);
        }
        let of_fund = |cells: &Vec<CaseJobs>| {
            let jobs = [cells[shock].deterministic, cells[shock].stochastic].into_iter().flatten();
            jobs.map(|job| scope.partials.merge(job, Side::Liability)).collect()
        };
        let funds = scope.variant.funds.iter().map(of_fund).collect::<Result<_, _>>()?;
        let discount = &valuation.market(main[0].job.market).discount;
        let forwards =
            Forwards::new(discount, valuation.steps_per_year, valuation.compounding.periods_per_year());
        Ok(Self { shock, name: &valuation.shocks[shock].name, forwards, main, certain, funds })
    }

    /// All the assets, given each segment's value: the asset segments, and what the funds hold beside them.
    pub(crate) fn assets<'e>(
        &self,
        scope: Scope<'_>,
        basis: Basis,
        value: impl Fn(usize) -> &'e Estimate,
    ) -> Estimate {
        let (mut segments, mut beside) = (scope.on_side(Side::Asset), Vec::new());
        for (index, fund) in scope.valuation.funds.iter().enumerate() {
            let Some((held, replaces)) = self.fund_assets(scope, index, basis) else { continue };
            segments.retain(|segment| !replaces || !fund.segments.contains(segment));
            beside.push(Estimate::exact(held));
        }
        let own: Vec<&Estimate> = segments.into_iter().map(value).collect();
        Estimate::sum(own.into_iter().chain(&beside))
    }

    /// What a fund adds to the assets, and whether that takes the place of its asset segments. It does so unless they
    /// have market values and it says how much of its assets they are.
    pub(crate) fn fund_assets(&self, scope: Scope<'_>, fund: usize, basis: Basis) -> Option<(f64, bool)> {
        let own = self.funds[fund].iter().find(|own| own.job.basis == basis)?;
        let mut segments = scope.in_fund(&scope.valuation.funds[fund], Side::Asset);
        let is_priced = segments.all(|segment| scope.case(segment).assets.is_some());
        let positions = own.opening(OPENING_POSITIONS).filter(|_| is_priced);
        Some((
            own.opening(OPENING_ASSETS).unwrap_or_default() - positions.unwrap_or_default(),
            positions.is_none(),
        ))
    }

    pub(crate) fn on_basis(&self, segment: usize, basis: Basis) -> Option<&Merged<'a>> {
        [&self.main[segment]]
            .into_iter()
            .chain(&self.certain[segment])
            .find(|merged| merged.job.basis == basis)
    }
}

//! Every segment's merged results under one shock.

use inforce_common::Basis;

use crate::MeasureError;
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
        let discount = &valuation.market(main[0].job.market).discount;
        let forwards =
            Forwards::new(discount, valuation.steps_per_year, valuation.compounding.periods_per_year());
        Ok(Self { shock, name: &valuation.shocks[shock].name, forwards, main, certain })
    }

    pub(crate) fn on_basis(&self, segment: usize, basis: Basis) -> Option<&Merged<'a>> {
        [&self.main[segment]]
            .into_iter()
            .chain(&self.certain[segment])
            .find(|merged| merged.job.basis == basis)
    }
}

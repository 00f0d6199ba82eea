//! One variant of a run, and the segments and totals that its rows are about.

use inforce_common::{Basis, Case, Fund, Job, MarketSource, ScenarioSet, Side, Valuation, Variant};

use crate::estimate::Estimate;
use crate::findings::Findings;
use crate::schema::{ALL_SEGMENTS, Schema};
use crate::{Cell, Partials, cells};

/// One variant of a run.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub(crate) partials: Partials<'a>,
    pub(crate) valuation: &'a Valuation,
    pub(crate) variant: &'a Variant,
}

/// A row's subject: one segment, or the total that is called `all`.
pub(crate) struct Line<'a> {
    pub(crate) name: &'a str,
    pub(crate) side: Side,
    pub(crate) segments: Vec<usize>,
}

impl Line<'_> {
    /// The sum over its segments, if each has the figure.
    pub(crate) fn total(&self, figure: impl Fn(usize) -> Option<Estimate>) -> Option<Estimate> {
        Some(Estimate::sum(
            &self.segments.iter().map(|&segment| figure(segment)).collect::<Option<Vec<_>>>()?,
        ))
    }
}

impl<'a> Scope<'a> {
    pub(crate) fn push<'c>(
        self,
        findings: &mut Findings,
        schema: &Schema,
        segment: &'c str,
        rest: impl IntoIterator<Item = Cell<'c>>,
    ) where
        'a: 'c,
    {
        let row: Vec<_> = cells![segment, &self.variant.name].into_iter().chain(rest).collect();
        (findings.each_row)(schema, &row);
    }

    pub(crate) fn case(self, segment: usize) -> &'a Case {
        &self.variant.cases[segment]
    }

    pub(crate) fn on_side(self, side: Side) -> Vec<usize> {
        (0..self.valuation.segments.len())
            .filter(|&segment| self.valuation.segments[segment].side == side)
            .collect()
    }

    pub(crate) fn in_fund(self, fund: &Fund, side: Side) -> impl Iterator<Item = usize> {
        fund.segments.iter().copied().filter(move |&segment| self.valuation.segments[segment].side == side)
    }

    /// Whether there is an asset segment or a fund.
    pub(crate) fn has_assets(self) -> bool {
        !self.on_side(Side::Asset).is_empty() || !self.valuation.funds.is_empty()
    }

    /// Each segment, and then the total of the liabilities, or of the assets when there are none.
    pub(crate) fn lines(self) -> Vec<Line<'a>> {
        let segments = self.valuation.segments.iter().enumerate();
        let each = segments.map(|(index, segment)| Line {
            name: &segment.name,
            side: segment.side,
            segments: vec![index],
        });
        let side = if self.on_side(Side::Liability).is_empty() { Side::Asset } else { Side::Liability };
        each.chain([Line { name: ALL_SEGMENTS, side, segments: self.on_side(side) }]).collect()
    }

    /// The shocks that have rows of their own, as indexes.
    pub(crate) fn reported_shocks(self) -> impl Iterator<Item = usize> {
        (0..self.valuation.shocks.len()).filter(move |&shock| !self.valuation.shocks[shock].automatic)
    }

    /// The basis that spreads and values are taken from under a shock.
    pub(crate) fn basis(self, shock: usize) -> Basis {
        self.valuation.job(self.case(0).cells[shock].main()).basis
    }

    /// Whether a shock changes a segment's assumptions or tables, or any in a fund that it reads.
    pub(crate) fn is_stressed(self, segment: usize, shock: usize) -> bool {
        let books = |shock: usize| {
            let job = self.valuation.job(self.case(segment).cells[shock].main());
            let fund = job.within.map(|within| self.valuation.job(within.fund));
            let members =
                fund.and_then(Job::fund).into_iter().flat_map(|fund| &fund.members).map(|member| member.book);
            Vec::from_iter([job.book].into_iter().chain(fund.map(|fund| fund.book)).chain(members))
        };
        books(shock) != books(0)
    }

    /// Whether a shock is a deterministic path of rates.
    pub(crate) fn is_rate_path(self, shock: usize) -> bool {
        self.source(shock).is_some_and(|source| source.shock.rate_path_bp.is_some())
    }

    /// Whether the scenarios are from a file.
    pub(crate) fn is_imported(self) -> bool {
        self.source(0).is_some_and(|source| matches!(source.set, ScenarioSet::Imported(_)))
    }

    fn source(self, shock: usize) -> Option<MarketSource> {
        let market = self.valuation.market(self.valuation.job(self.case(0).cells[shock].main()).market);
        self.partials.blobs.decode(market.source).ok()
    }

    /// Where a warning applies.
    pub(crate) fn place(self, segment: &str, shock: usize) -> String {
        format!(
            "segment {segment}, variant {}, shock {}",
            self.variant.name, self.valuation.shocks[shock].name
        )
    }
}

pub(crate) fn side_name(side: Side) -> &'static str {
    match side {
        Side::Liability => "liability",
        Side::Asset => "asset",
    }
}

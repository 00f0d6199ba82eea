//! What each variant changed from the one it builds on: an analysis of change (Griffin 1990, section V).

use std::collections::BTreeMap;

use inforce_common::{Case, Side};

use crate::cells;
use crate::estimate::Estimate;
use crate::findings::Findings;
use crate::held::Spreads;
use crate::merge::Merged;
use crate::projected::Projected;
use crate::schema::{ALL_SEGMENTS, CHANGES, GOALS, VARIANT_GRID};
use crate::scope::Scope;

/// A figure that variants are compared on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Measure {
    NetOutgo,
    PresentValue,
    Rsa,
    Duration,
    Cfog,
    ExcessSpread,
    Surplus,
    ValueAtBaseSpreads,
    SurplusAtBaseSpreads,
}

impl Measure {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::NetOutgo => "net_outgo",
            Self::PresentValue => "present_value",
            Self::Rsa => "rsa_bp",
            Self::Duration => "effective_duration",
            Self::Cfog => "cfog",
            Self::ExcessSpread => "excess_spread_bp",
            Self::Surplus => "surplus",
            Self::ValueAtBaseSpreads => "value_at_base_spreads",
            Self::SurplusAtBaseSpreads => "surplus_at_base_spreads",
        }
    }
}

/// One variant's figures, by shock, by position in [`Scope::lines`], and by measure.
#[derive(Default)]
pub(crate) struct Headlines(BTreeMap<(usize, usize, Measure), Estimate>);

impl Headlines {
    /// Under a shock only the RSA is compared, so only it is kept.
    pub(crate) fn record(&mut self, measure: Measure, shock: usize, line: usize, figure: Option<Estimate>) {
        if let Some(figure) = figure.filter(|_| shock == 0 || measure == Measure::Rsa) {
            self.0.insert((shock, line, measure), figure);
        }
    }

    pub(crate) fn get(&self, measure: Measure, shock: usize, line: usize) -> Option<&Estimate> {
        self.0.get(&(shock, line, measure))
    }
}

/// Records a variant's unshocked values at the spreads of the base variant. Its own are solved to give the
/// values that it was told, and so hide any gain or loss. Positions other than the base's keep their own.
pub(crate) fn hold_base_spreads(
    scope: Scope<'_>,
    unshocked: &Projected<'_>,
    own: &Spreads,
    base: &Spreads,
    headlines: &mut Headlines,
) {
    let valuation = scope.valuation;
    let ids = |case: &Case| valuation.book(case.book).chunks.iter().map(|chunk| chunk.ids);
    let value = |(segment, merged): (usize, &Merged<'_>)| {
        let is_held = base.segments[segment].positions.is_empty()
            || ids(scope.case(segment)).eq(ids(&valuation.variants[0].cases[segment]));
        let spreads = if is_held { base } else { own };
        spreads.segments[segment].value(&unshocked.forwards, merged).total
    };
    let values: Vec<_> = unshocked.main.iter().enumerate().map(value).collect();
    let total = |segments: &[usize]| Estimate::sum(segments.iter().map(|&segment| &values[segment]));
    for (index, line) in scope.lines().iter().enumerate() {
        headlines.record(Measure::ValueAtBaseSpreads, 0, index, Some(total(&line.segments)));
    }
    let liabilities = scope.on_side(Side::Liability);
    let assets = || unshocked.assets(scope, scope.basis(0), |segment| &values[segment]);
    let surplus =
        (scope.has_assets() && !liabilities.is_empty()).then(|| assets().minus(&total(&liabilities)));
    headlines.record(Measure::SurplusAtBaseSpreads, 0, values.len(), surplus);
}

/// `earlier` holds the figures of the variants before this one.
pub(crate) fn report(
    scope: Scope<'_>,
    headlines: &Headlines,
    earlier: &[Headlines],
    findings: &mut Findings,
) {
    for (axis, setting) in &scope.variant.coordinates {
        scope.push(findings, &VARIANT_GRID, ALL_SEGMENTS, cells![scope.variant.grid.as_ref(), axis, setting]);
    }
    if let Some(goal) = &scope.variant.goal {
        let row = cells![&goal.assumption, goal.value, &goal.measure, goal.target, goal.reached];
        scope.push(findings, &GOALS, &goal.segment, row);
    }
    let Some(parent) = scope.variant.parent else { return };
    let lines = scope.lines();
    for (&(_, line, measure), figure) in headlines.0.iter().take_while(|((shock, ..), _)| *shock == 0) {
        let before = earlier[parent].get(measure, 0, line);
        let change = before.map(|before| figure.minus(before));
        let row = cells![
            &scope.valuation.variants[parent].name,
            measure.name(),
            before.map(|before| before.value),
            figure.value,
            change.as_ref().map(|change| change.value),
            earlier[0].get(measure, 0, line).map(|base| figure.value - base.value),
            change.as_ref().and_then(Estimate::std_error)
        ];
        scope.push(findings, &CHANGES, lines[line].name, row);
    }
}

//! What each variant changed from the one it builds on: an analysis of change (Griffin 1990, section V).

use std::collections::BTreeMap;

use crate::cells;
use crate::estimate::Estimate;
use crate::findings::Findings;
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
}

impl Measure {
    fn name(self) -> &'static str {
        match self {
            Self::NetOutgo => "net_outgo",
            Self::PresentValue => "present_value",
            Self::Rsa => "rsa_bp",
            Self::Duration => "effective_duration",
            Self::Cfog => "cfog",
            Self::ExcessSpread => "excess_spread_bp",
            Self::Surplus => "surplus",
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

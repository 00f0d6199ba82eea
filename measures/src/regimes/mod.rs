//! Works out each regime for each of its groups, with the reference evaluator.

mod losses;
mod path;
mod series;

use std::collections::BTreeSet;

use inforce_common::{ClosingState, GroupState, RegimeState, describe_fund_fault};
use inforce_engine::Fault;
use inforce_formula::Program;
use inforce_formula::program::{Item, Role, Type};
use rayon::prelude::*;

use self::losses::SegmentLoss;
pub use self::path::{RegimeInputs, RegimePath};
use crate::findings::Findings;
use crate::groups::key_cells;
use crate::held::Spreads;
use crate::projected::Projected;
use crate::schema::{CAPITAL, NOT_REACHED, REGIME_LOSSES, REGIME_STEPS, REGIME_VALUES};
use crate::scope::Scope;
use crate::{MeasureError, Partials, cells};

/// The figure that makes a regime one of capital.
const CAPITAL_FIGURE: &str = "capital";

impl<'a> Partials<'a> {
    /// One regime of one variant, each by its position. Only the results that it needs are read.
    ///
    /// # Errors
    /// When a task's result is missing or is not its own.
    pub fn regime(self, variant: usize, regime: usize) -> Result<RegimeInputs<'a>, MeasureError> {
        let scope =
            Scope { partials: self, valuation: self.valuation, variant: &self.valuation.variants[variant] };
        let base = Projected::merge(scope, 0)?;
        Ok(series::gather(scope, regime, (&base, &Spreads::solve(scope, &base)))?.0)
    }
}

pub(crate) fn report(
    scope: Scope<'_>,
    base: (&Projected<'_>, &Spreads),
    findings: &mut Findings,
) -> Result<(), MeasureError> {
    for index in 0..scope.valuation.regimes.len() {
        let (inputs, losses) = series::gather(scope, index, base)?;
        report_losses(scope, &inputs, &losses, findings);
        let work_out = |group: usize| {
            let path = inputs.path(group)?;
            let whose = || {
                format!(
                    "{}, variant {}",
                    inputs.regime.label(&inputs.groups[group].labels),
                    scope.variant.name
                )
            };
            let blame = |fault| {
                MeasureError::Rules(describe_fund_fault(&Fault { scenario: None, ..fault }, &whose()))
            };
            path.trace().and_then(|trace| path.values(&trace)).map_err(blame)
        };
        let values: Vec<_> = (0..inputs.groups.len()).into_par_iter().map(work_out).collect();
        let values: Vec<_> = values.into_iter().collect::<Result<_, _>>()?;
        let path = inputs.path(0)?;
        report_items(scope, &inputs, (path.linked.model.program(), path.own_items), &values, findings);
        warn(scope, &inputs, &values, findings);
        if scope.variant.parent.is_none() && !inputs.case.carried.is_empty() {
            let new = || {
                ClosingState::new(
                    scope.valuation.date.clone().unwrap_or_default(),
                    scope.valuation.steps_per_year,
                )
            };
            let state = closing_state(&inputs, path.own_items, values);
            findings.closing_state.get_or_insert_with(new).regimes.insert(inputs.regime.name.clone(), state);
        }
    }
    Ok(())
}

/// `values` are by group, item and step.
fn report_items(
    scope: Scope<'_>,
    inputs: &RegimeInputs<'_>,
    (program, own_items): (&Program, usize),
    values: &[Vec<Vec<f64>>],
    findings: &mut Findings,
) {
    let (regime, items, keys) = (inputs.regime, &program.items[..own_items], scope.valuation.group_keys());
    let is_rate =
        |item: &Item| program.quantities.iter().any(|own| own.name == item.name && own.kind == Type::Rate);
    let units: Vec<_> = items.iter().map(|item| if is_rate(item) { "rate" } else { "amount" }).collect();
    let is_capital = regime.by.is_empty()
        && items.iter().any(|item| item.role == Role::Report && item.name == CAPITAL_FIGURE);
    for (group, values) in inputs.groups.iter().zip(values) {
        let labels = key_cells(&keys, &regime.by, &group.labels);
        for ((item, unit), values) in items.iter().zip(&units).zip(values) {
            if item.role == Role::Balance {
                for (step, &value) in values.iter().enumerate() {
                    let row = cells![step + 1, &item.name, value].into_iter().chain(labels.iter().copied());
                    scope.push(findings, &REGIME_STEPS, &regime.name, row);
                }
                continue;
            }
            let row = cells![&item.name, values[0], *unit].into_iter().chain(labels.iter().copied());
            scope.push(findings, &REGIME_VALUES, &regime.name, row);
            if is_capital {
                scope.push(findings, &CAPITAL, &regime.name, cells![&item.name, values[0]]);
            }
        }
    }
}

fn report_losses(
    scope: Scope<'_>,
    inputs: &RegimeInputs<'_>,
    losses: &[SegmentLoss],
    findings: &mut Findings,
) {
    let (valuation, mut seen) = (scope.valuation, BTreeSet::new());
    for &SegmentLoss { shock, step, segment, value, acts_early } in
        losses.iter().filter(|own| seen.insert((own.shock, own.segment)))
    {
        let cells = scope.variant.cases.get(segment).map(|case| &case.cells);
        let note = cells.filter(|cells| cells[shock].main() == cells[0].main()).map(|_| NOT_REACHED);
        let name = valuation
            .segments
            .iter()
            .map(|own| &own.name)
            .chain(valuation.funds.iter().map(|own| &own.name))
            .nth(segment);
        let row = cells![&valuation.shocks[shock].name, name, step + 1, value, note];
        scope.push(findings, &REGIME_LOSSES, &inputs.regime.name, row);
        if acts_early {
            findings.warn("early stress", || {
                format!(
                    "a stress that should start in step {} changes earlier cash flows, so later capital and the risk margin \
                     are misstated ({}); have the product apply it only where `is_stressed`",
                    step + 1,
                    scope.place(&valuation.segments[segment].name, shock)
                )
            });
        }
    }
}

/// Gives each of the rules' warnings that holds for some group.
fn warn(scope: Scope<'_>, inputs: &RegimeInputs<'_>, values: &[Vec<Vec<f64>>], findings: &mut Findings) {
    for (from_end, message) in (1..).zip(inputs.case.warnings.iter().rev()) {
        let holds =
            |values: &&Vec<Vec<f64>>| values[values.len() - from_end].iter().any(|&holds| holds != 0.0);
        let mut groups = inputs.groups.iter().zip(values).filter(|(_, values)| holds(values));
        let Some((first, _)) = groups.next() else { continue };
        let mut whose = inputs.regime.label(&first.labels);
        whose.extend(
            Some(groups.count()).filter(|more| *more > 0).map(|more| format!(" and {more} more groups")),
        );
        whose.extend(scope.variant.parent.map(|_| format!(", variant {}", scope.variant.name)));
        findings.warn(format!("{}: {message}", inputs.regime.name), || format!("{whose}: {message}"));
    }
}

fn closing_state(inputs: &RegimeInputs<'_>, own_items: usize, values: Vec<Vec<Vec<f64>>>) -> RegimeState {
    let trimmed = |mut values: Vec<f64>| {
        let last = values.last().copied();
        values
            .truncate(values.iter().rposition(|value| Some(*value) != last).map_or(1, |differs| differs + 2));
        values
    };
    let in_force = inputs.groups.iter().zip(values).filter(|(group, _)| !group.parts.is_empty());
    let groups = in_force.map(|(group, values)| GroupState {
        labels: group.labels.clone(),
        values: inputs
            .case
            .carried
            .iter()
            .cloned()
            .zip(values.into_iter().skip(own_items).map(trimmed))
            .collect(),
    });
    RegimeState { by: inputs.regime.by.clone(), groups: groups.collect() }
}

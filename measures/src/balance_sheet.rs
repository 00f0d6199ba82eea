//! Values under shocks, for each segment, each asset position and the surplus.

use inforce_common::{CHUNK_POLICIES, PolicyIds, Side};

use crate::changes::{Headlines, Measure};
use crate::duration::{Response, price_of, response_of};
use crate::estimate::{Estimate, error, value};
use crate::findings::Findings;
use crate::held::{Spreads, Values};
use crate::schema::{ALL_SEGMENTS, NOT_REACHED, POSITIONS, SHOCK_VALUES, SURPLUS};
use crate::scope::{Scope, side_name};
use crate::spread::BP;
use crate::{MeasureError, cells, fixed};

pub(crate) fn report(
    scope: Scope<'_>,
    spreads: &Spreads,
    values: &Values,
    headlines: &mut Headlines,
    findings: &mut Findings,
) -> Result<(), MeasureError> {
    if scope.reported_shocks().count() > 1 {
        report_shock_values(scope, values, findings);
    }
    if scope.has_assets() && !scope.on_side(Side::Liability).is_empty() {
        report_surplus(scope, values, headlines, findings);
    }
    (0..spreads.segments.len())
        .try_for_each(|segment| report_positions(scope, segment, spreads, values, findings))
}

/// A value under a shock, beside its unshocked value on the same basis.
struct Revalued {
    value: Option<Estimate>,
    base: Option<f64>,
    change: Option<Estimate>,
    estimated_change: Option<f64>,
}

impl Revalued {
    fn new(scope: Scope<'_>, shock: usize, under: impl Fn(usize) -> Option<Estimate>) -> Self {
        let value = under(shock);
        let change = value.as_ref().zip(under(0)).map(|(after, before)| after.minus(&before));
        let base = under(0).map(|base| base.value);
        let parallel_bp = scope.valuation.shocks[shock].parallel_bp;
        let estimated_change =
            parallel_bp.and_then(|bp| Some(Response::parallel(scope, under)?.estimated_change(bp)));
        Self { value, base, change, estimated_change }
    }
}

fn report_shock_values(scope: Scope<'_>, values: &Values, findings: &mut Findings) {
    for index in scope.reported_shocks() {
        let (shock, basis) = (&scope.valuation.shocks[index], scope.basis(index));
        let is_stress = (0..scope.valuation.segments.len()).any(|segment| scope.is_stressed(segment, index));
        for (position, segment) in scope.valuation.segments.iter().enumerate() {
            let revalued = Revalued::new(scope, index, |shock| values.total(&[position], shock, basis));
            let row = cells![
                &shock.name,
                side_name(segment.side),
                basis.name(),
                shock.parallel_bp,
                value(&revalued.value),
                value(&revalued.change),
                revalued.estimated_change,
                error(&revalued.change),
                revalued.base,
                scope.is_rate_path(index),
                (is_stress && !scope.is_stressed(position, index)).then_some(NOT_REACHED)
            ];
            scope.push(findings, &SHOCK_VALUES, &segment.name, row);
        }
    }
}

fn report_surplus(scope: Scope<'_>, values: &Values, headlines: &mut Headlines, findings: &mut Findings) {
    let owed = scope.on_side(Side::Liability);
    for index in scope.reported_shocks() {
        let (shock, basis) = (&scope.valuation.shocks[index], scope.basis(index));
        let assets = |shock| values.assets(shock, basis);
        let liabilities = |shock| values.total(&owed, shock, basis);
        let surplus = |shock| Some(assets(shock)?.minus(&liabilities(shock)?));
        let revalued = Revalued::new(scope, index, surplus);
        // Durations are measured on the unshocked market alone.
        let respond = |under: &dyn Fn(usize) -> Option<Estimate>| {
            (index == 0).then(|| Response::parallel(scope, under))?
        };
        let duration = |under: &dyn Fn(usize) -> Option<Estimate>| {
            value(&respond(under).and_then(|response| response.duration()))
        };
        let gap = respond(&surplus)
            .zip(assets(0))
            .and_then(|(response, assets)| response.dollar_duration.over(&assets));
        let row = cells![
            &shock.name,
            basis.name(),
            shock.parallel_bp,
            value(&assets(index)),
            value(&liabilities(index)),
            value(&revalued.value),
            value(&revalued.change),
            revalued.estimated_change,
            error(&revalued.value),
            duration(&assets),
            duration(&liabilities),
            value(&gap),
            error(&gap),
            revalued.base,
            scope.is_rate_path(index)
        ];
        scope.push(findings, &SURPLUS, ALL_SEGMENTS, row);
        headlines.record(Measure::Surplus, index, scope.valuation.segments.len(), revalued.value);
    }
}

fn report_positions(
    scope: Scope<'_>,
    segment: usize,
    spreads: &Spreads,
    values: &Values,
    findings: &mut Findings,
) -> Result<(), MeasureError> {
    let positions = &spreads.segments[segment].positions;
    if positions.is_empty() {
        return Ok(());
    }
    let (name, book) =
        (&scope.valuation.segments[segment].name, scope.valuation.book(scope.case(segment).book));
    let ids: Vec<PolicyIds> =
        book.chunks.iter().map(|chunk| scope.partials.blobs.decode(chunk.ids)).collect::<Result<_, _>>()?;
    for shock in scope.reported_shocks() {
        let basis = scope.basis(shock);
        for (index, (group, position)) in book.groups.iter().zip(positions).enumerate() {
            let id = ids[group.policies.start / CHUNK_POLICIES].get(group.policies.start % CHUNK_POLICIES);
            let failure = position.spread.as_ref().err().map(ToString::to_string);
            if let Some(failure) = failure.as_ref().filter(|_| shock == 0) {
                let (id, place) = (id.unwrap_or_default(), scope.place(name, shock));
                findings.warn("position", || {
                    let [price, unfitted] = [group.price.unwrap_or_default(), position.unfitted_value].map(|value| fixed(value, 2));
                    format!(
                        "position {id} of {place} keeps its market value of {price}, though its flows are worth {unfitted} \
                         at risk-free rates and its spread has {failure}"
                    )
                });
            }
            let response =
                (shock == 0).then(|| response_of(scope, values, segment, &[index], basis)).flatten();
            let row = cells![
                &scope.valuation.shocks[shock].name,
                id,
                group.price,
                position.spread.as_ref().ok().map(|spread| spread * BP),
                price_of(values, segment, &[index], shock, basis).map(|price| price.value),
                value(&response.and_then(|response| response.duration())),
                failure.as_ref()
            ];
            scope.push(findings, &POSITIONS, name, row);
        }
    }
    Ok(())
}

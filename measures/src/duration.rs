//! Durations and convexity by central differences, with spreads held: whole, by key rate and by group.

use std::collections::BTreeMap;

use inforce_common::{Basis, Book};

use crate::changes::{Headlines, Measure};
use crate::estimate::{Estimate, error, value};
use crate::findings::Findings;
use crate::held::{Spreads, Values};
use crate::schema::{ALL_SEGMENTS, DURATION, GROUP_DURATIONS, KEY_RATES};
use crate::scope::{Line, Scope, side_name};
use crate::spread::{BP, Price};
use crate::{Cell, cells};

/// A value is near zero when income and outgo cancel to less than this share of their sum, so that a ratio
/// to it says more about the cancelling than about the risk (Tsai and Ho).
const NEAR_ZERO_SHARE: f64 = 0.1;

/// A value's response to a rise and a fall of rates.
pub(crate) struct Response {
    pub(crate) value: Estimate,
    /// −dV/dy
    pub(crate) dollar_duration: Estimate,
    /// d²V/dy²
    pub(crate) dollar_convexity: Estimate,
}

impl Response {
    /// To the parallel shocks, where the run has them. `under` gives the value under a shock.
    pub(crate) fn parallel(scope: Scope<'_>, under: impl Fn(usize) -> Option<Estimate>) -> Option<Self> {
        let shocks = scope.valuation.sensitivities.as_ref()?;
        Self::between(shocks.size_bp, [shocks.up, shocks.down], under)
    }

    fn between(
        size_bp: f64,
        [up, down]: [usize; 2],
        under: impl Fn(usize) -> Option<Estimate>,
    ) -> Option<Self> {
        let (value, up, down, size) = (under(0)?, under(up)?, under(down)?, size_bp / BP);
        let dollar_duration = down.minus(&up).scaled(0.5 / size);
        let dollar_convexity = up.minus(&value).minus(&value.minus(&down)).scaled(1.0 / (size * size));
        Some(Self { value, dollar_duration, dollar_convexity })
    }

    pub(crate) fn duration(&self) -> Option<Estimate> {
        self.dollar_duration.over(&self.value)
    }

    fn convexity(&self) -> Option<Estimate> {
        self.dollar_convexity.over(&self.value)
    }

    /// The change in value that duration and convexity foresee for a parallel shock.
    pub(crate) fn estimated_change(&self, shock_bp: f64) -> f64 {
        let shift = shock_bp / BP;
        (0.5 * self.dollar_convexity.value * shift - self.dollar_duration.value) * shift
    }
}

fn is_near_zero(price: Price, std_error: Option<f64>) -> bool {
    price.value.abs() <= (NEAR_ZERO_SHARE * price.gross).max(3.0 * std_error.unwrap_or(0.0))
}

pub(crate) fn report(
    scope: Scope<'_>,
    spreads: &Spreads,
    values: &Values,
    headlines: &mut Headlines,
    findings: &mut Findings,
) {
    let basis = scope.basis(0);
    for (index, line) in scope.lines().iter().enumerate() {
        let respond = |basis| Response::parallel(scope, |shock| values.total(&line.segments, shock, basis));
        let effective = respond(basis);
        let duration = effective.as_ref().and_then(Response::duration);
        let convexity = effective.as_ref().and_then(Response::convexity);
        let dollar_duration = effective.map(|response| response.dollar_duration);
        let modified = respond(Basis::Deterministic).and_then(|response| response.duration());
        let (total, price) = (values.total(&line.segments, 0, basis), values.price(&line.segments, basis));
        let near_zero = is_near_zero(price, error(&total));
        let own_spreads = || line.segments.iter().map(|&segment| &spreads.segments[segment]);
        let unsolved =
            own_spreads().any(|spread| spread.positions.is_empty() && matches!(spread.whole, Some(Err(_))));
        let unfitted =
            own_spreads().flat_map(|spread| &spread.positions).any(|position| position.spread.is_err());
        let notes = [
            (dollar_duration.is_none(), "the valuation has no duration shocks: see [durations]"),
            (
                near_zero && dollar_duration.is_some(),
                "the value is near zero, so read the dollar duration and not the ratios",
            ),
            (unsolved, "what has no single spread is valued at none"),
            (unfitted, "a position that no spread fits has its flows scaled to its market value"),
        ];
        let note = notes
            .iter()
            .filter(|(applies, _)| *applies)
            .map(|(_, note)| *note)
            .collect::<Vec<_>>()
            .join("; ");
        let row = cells![
            price.value,
            value(&duration),
            value(&convexity),
            value(&dollar_duration),
            value(&modified),
            near_zero,
            -price.slope / price.value,
            error(&total),
            error(&duration),
            error(&convexity),
            error(&dollar_duration),
            side_name(line.side),
            basis.name(),
            Some(&note).filter(|note| !note.is_empty())
        ];
        scope.push(findings, &DURATION, line.name, row);
        headlines.record(Measure::Duration, 0, index, duration);
        headlines.record(Measure::PresentValue, 0, index, total);
        if line.name != ALL_SEGMENTS {
            report_key_rates(scope, line, values, near_zero, findings);
            report_groups(scope, line.name, index, values, findings);
        }
    }
}

fn report_key_rates(
    scope: Scope<'_>,
    line: &Line<'_>,
    values: &Values,
    near_zero: bool,
    findings: &mut Findings,
) {
    let Some(shocks) = &scope.valuation.sensitivities else { return };
    for key in &shocks.key_rates {
        let under = |shock| values.total(&line.segments, shock, scope.basis(0));
        let response = Response::between(shocks.size_bp, [key.up, key.down], under);
        let duration = response.as_ref().and_then(Response::duration);
        let dollar_duration = response.map(|response| response.dollar_duration.value);
        let row = cells![
            side_name(line.side),
            key.years,
            value(&duration),
            dollar_duration,
            error(&duration),
            near_zero
        ];
        scope.push(findings, &KEY_RATES, line.name, row);
    }
}

/// The value of some of a segment's groups.
pub(crate) fn price_of(
    values: &Values,
    segment: usize,
    groups: &[usize],
    shock: usize,
    basis: Basis,
) -> Option<Price> {
    let prices = &values.of(shock, basis)?[segment].groups;
    Some(groups.iter().map(|&group| prices[group]).fold(Price::default(), Price::plus))
}

/// The response of some of a segment's groups.
pub(crate) fn response_of(
    scope: Scope<'_>,
    values: &Values,
    segment: usize,
    groups: &[usize],
    basis: Basis,
) -> Option<Response> {
    Response::parallel(scope, |shock| {
        Some(Estimate::exact(price_of(values, segment, groups, shock, basis)?.value))
    })
}

/// The number of policies in some of a segment's groups, with their value and durations.
pub(crate) fn of_groups(
    scope: Scope<'_>,
    values: &Values,
    segment: usize,
    groups: &[usize],
) -> [Cell<'static>; 7] {
    let book = scope.valuation.book(scope.case(segment).book);
    let price = price_of(values, segment, groups, 0, scope.basis(0)).unwrap_or_default();
    let effective = response_of(scope, values, segment, groups, scope.basis(0));
    let modified = response_of(scope, values, segment, groups, Basis::Deterministic);
    cells![
        groups.iter().map(|&group| book.groups[group].policies.len()).sum::<usize>(),
        price.value,
        value(&effective.as_ref().and_then(Response::duration)),
        value(&effective.as_ref().and_then(Response::convexity)),
        effective.as_ref().map(|response| response.dollar_duration.value),
        value(&modified.as_ref().and_then(Response::duration)),
        is_near_zero(price, None)
    ]
}

fn report_groups(scope: Scope<'_>, name: &str, segment: usize, values: &Values, findings: &mut Findings) {
    let book = scope.valuation.book(scope.case(segment).book);
    for (grouping, group_by) in book.groupings.iter().enumerate() {
        for (label, groups) in by_label(book, grouping) {
            let row = cells![group_by, label].into_iter().chain(of_groups(scope, values, segment, &groups));
            scope.push(findings, &GROUP_DURATIONS, name, row);
        }
    }
}

/// The groups that share each label of one grouping, with numbers in their own order.
fn by_label(book: &Book, grouping: usize) -> Vec<(&str, Vec<usize>)> {
    let mut labels: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    for (index, group) in book.groups.iter().enumerate() {
        labels.entry(&group.labels[grouping]).or_default().push(index);
    }
    let mut labels: Vec<_> = labels.into_iter().collect();
    let number = |label: &str| label.parse().unwrap_or(f64::INFINITY);
    labels.sort_by(|a, b| number(a.0).total_cmp(&number(b.0)));
    labels
}

//! How far each headline figure can be trusted, and what would halve its error.

use crate::cells;
use crate::changes::{Headlines, Measure};
use crate::findings::Findings;
use crate::schema::SAMPLING_ERRORS;
use crate::scope::Scope;

/// A smaller error than this share of its figure is rounding, which more scenarios do not help.
const ROUNDING: f64 = 1e-9;

pub(crate) fn report(scope: Scope<'_>, headlines: &Headlines, findings: &mut Findings) {
    for (index, line) in scope.lines().iter().enumerate() {
        for measure in
            [Measure::Rsa, Measure::Duration, Measure::Cfog, Measure::ExcessSpread, Measure::Surplus]
        {
            let Some(figure) = headlines.get(measure, 0, index) else { continue };
            let Some(((layout, parts), error)) = figure.draws().zip(figure.std_error()) else { continue };
            // A cost is a difference of values, and carries their rounding.
            let behind = headlines.get(Measure::NetOutgo, 0, index).filter(|_| measure == Measure::Cfog);
            let size = behind.unwrap_or(figure).value.abs().max(1.0);
            let to_halve = (error > ROUNDING * size).then(|| layout.count_to_halve(parts));
            let row = cells![measure.name(), figure.value, error, layout.degrees_of_freedom(), to_halve];
            scope.push(findings, &SAMPLING_ERRORS, line.name, row);
        }
    }
}

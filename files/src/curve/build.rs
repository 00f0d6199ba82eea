//! From quotes to a curve, by the source's compounding, interpolation and extrapolation.

use inforce_math::exp;
use inforce_scenarios::{Compounding, Curve, CurveError};

use super::{Quoted, place, points};
use crate::source::{Interpolation, Quotes};
use crate::{CurveSource, Problem};

pub(super) fn check_conflicts(quoted: &Quoted, source: &CurveSource) -> Result<(), Problem> {
    let conflict = match (quoted, source.compounding, source.interpolation) {
        (Quoted::Points(Quotes::ParYields, _), Some(Compounding::Continuous), _) => {
            "par yields cannot compound continuously"
        }
        (Quoted::Points(Quotes::ZeroRates, _), ..) | (.., None | Some(Interpolation::FlatForward)) => {
            return Ok(());
        }
        _ => "`interpolation = \"step\"` needs zero rates",
    };
    Err(Problem::error(place(source), conflict))
}

pub(super) fn build(
    quoted: Quoted,
    compounding: Compounding,
    source: &CurveSource,
) -> Result<Curve, CurveError> {
    let curve = match quoted {
        Quoted::Fitted { ufr, alpha, vector } => return Curve::from_smith_wilson(ufr, alpha, &vector),
        Quoted::Flat(rate) => Curve::flat(rate, compounding),
        Quoted::Points(Quotes::ZeroRates, mut points) => {
            if source.interpolation == Some(Interpolation::Step) {
                points = points::stepped(points);
            }
            // A rate for a term of zero discounts nothing.
            points.retain(|&(years, _)| years != 0.0);
            Curve::from_zero_rates(&points, compounding)
        }
        Quoted::Points(Quotes::DiscountFactors, points) => Curve::from_discount_factors(&points),
        Quoted::Points(Quotes::ForwardRates, mut points) => {
            points.sort_by(|one, other| one.0.total_cmp(&other.0));
            let (mut start, mut log_discount) = (0.0, 0.0);
            if let Some(&(years @ ..=0.0, _)) = points.first() {
                return Err(CurveError::Maturity { years });
            }
            for (years, quote) in &mut points {
                log_discount -= compounding.to_continuous(*quote) * (*years - start);
                (start, *quote) = (*years, exp(log_discount));
            }
            Curve::from_discount_factors(&points)
        }
        Quoted::Points(Quotes::ParYields, points) => {
            let coupons = compounding.periods_per_year();
            Curve::from_par_yields(&points, coupons.map_or(2, |coupons| coupons as u32))
        }
    }?;
    match &source.smith_wilson {
        Some(extrapolation) => curve.extrapolated(extrapolation),
        None => Ok(curve),
    }
}

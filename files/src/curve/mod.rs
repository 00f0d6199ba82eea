//! The risk-free curve and rate histories, from the files that publishers give out or from inline rates.

mod daily;
mod eiopa;
mod points;
mod tenor;

use inforce_scenarios::{ByTenor, Compounding, Curve, CurveError};
use jiff::civil::Date;

pub use daily::RateHistory;
pub(crate) use tenor::years as tenor_years;

use crate::reader::Stop;
use crate::sheet::Sheet;
use crate::source::{Interpolation, Quotes};
use crate::{CurveSource, FileSource, Problem, Reader};

/// What a source gives to build a curve from.
enum Quoted {
    /// Pairs of years and a quote.
    Points(Quotes, Vec<(f64, f64)>),
    /// EIOPA's fitted vector, as pairs of years and Qb.
    Fitted {
        ufr: f64,
        alpha: f64,
        vector: Vec<(f64, f64)>,
    },
    Flat(f64),
}

impl Reader {
    /// Reads a curve. `date`, the valuation date, picks the row of a file of daily curves.
    pub fn curve(&mut self, source: &CurveSource, date: Option<Date>) -> Option<Curve> {
        self.attempt(|reader| {
            let place = source.file.as_deref().unwrap_or("[curve]");
            let quoted = read(reader, source, date)?;
            reader.stop_on_errors()?;
            let conflict = match (&quoted, source.compounding, source.interpolation) {
                (Quoted::Points(Quotes::ParYields, _), Some(Compounding::Continuous), _) => {
                    "par yields cannot compound continuously"
                }
                (Quoted::Points(Quotes::ZeroRates, _), ..)
                | (.., None | Some(Interpolation::FlatForward)) => {
                    return Ok(
                        build(quoted, source).map_err(|error| Problem::error(place, error.to_string()))?
                    );
                }
                _ => "`interpolation = \"step\"` needs zero rates",
            };
            Err(Problem::error(place, conflict).into())
        })
    }
}

fn read(reader: &mut Reader, source: &CurveSource, date: Option<Date>) -> Result<Quoted, Stop> {
    let points = |quotes, written: &ByTenor| Quoted::Points(quotes, written.points().to_vec());
    let refusal = |cause| Err(Problem::error("[curve]", cause).into());
    let CurveSource { file, flat, zero_rates, par_yields, discount_factors, .. } = source;
    let inline = match (file, flat, zero_rates, par_yields, discount_factors) {
        (Some(_), None, None, None, None) => return read_file(reader, source, date),
        (None, Some(rate), None, None, None) => Quoted::Flat(*rate),
        (None, None, Some(written), None, None) => points(Quotes::ZeroRates, written),
        (None, None, None, Some(written), None) => points(Quotes::ParYields, written),
        (None, None, None, None, Some(written)) => points(Quotes::DiscountFactors, written),
        _ => return refusal("give one of `file`, `flat`, `zero_rates`, `par_yields` and `discount_factors`"),
    };
    let CurveSource { quotes, column, date, .. } = source;
    if FileSource::from(source) != FileSource::default()
        || quotes.is_some()
        || column.is_some()
        || date.is_some()
    {
        return refusal(
            "inline rates take `compounding`, `interpolation` and `smith_wilson`; the other keys are for a file",
        );
    }
    Ok(inline)
}

fn read_file(reader: &mut Reader, source: &CurveSource, date: Option<Date>) -> Result<Quoted, Stop> {
    let settings = FileSource::from(source);
    let mut expected = [&daily::DATE_NAMES[..], &points::TERM_NAMES, &eiopa::CORNERS].concat();
    expected.extend(points::QUOTE_NAMES.iter().flat_map(|(_, names)| names.iter()));
    expected.extend(source.column.as_deref());
    let sheet = Sheet::open(reader, &settings, &expected)?;
    match eiopa::Layout::of(&sheet.header) {
        Some(layout) => Ok(eiopa::read(sheet, layout, source)?),
        None if daily::tenor_columns(&sheet.header).len() > 1 => {
            daily::read_curve(reader, sheet, source, date)
        }
        None => points::read(reader, sheet, source),
    }
}

/// What a header says that a curve file is, in words.
pub(crate) fn describe(header: &[String]) -> Option<&'static str> {
    match eiopa::Layout::of(header) {
        Some(eiopa::Layout::Rates) => Some("EIOPA zero rates by country"),
        Some(eiopa::Layout::Parameters) => Some("EIOPA Smith-Wilson parameters by country"),
        Some(eiopa::Layout::Vectors) => Some("EIOPA Smith-Wilson vectors by country"),
        None if !header.iter().any(|name| crate::name::is_any(name, &daily::DATE_NAMES)) => None,
        None if daily::tenor_columns(header).len() > 1 => Some("daily par yields, in percent"),
        None => (header.len() == 2).then_some("a rate history"),
    }
}

fn build(quoted: Quoted, source: &CurveSource) -> Result<Curve, CurveError> {
    let compounding = |default| source.compounding.unwrap_or(default);
    let curve = match quoted {
        Quoted::Fitted { ufr, alpha, vector } => return Curve::from_smith_wilson(ufr, alpha, &vector),
        Quoted::Flat(rate) => Curve::flat(rate, compounding(Compounding::Annual)),
        Quoted::Points(Quotes::ZeroRates, mut points) => {
            if source.interpolation == Some(Interpolation::Step) {
                points = points::stepped(points);
            }
            // A rate for a term of zero discounts nothing.
            points.retain(|&(years, _)| years != 0.0);
            Curve::from_zero_rates(&points, compounding(Compounding::Annual))
        }
        Quoted::Points(Quotes::DiscountFactors, points) => Curve::from_discount_factors(&points),
        Quoted::Points(Quotes::ParYields, points) => {
            let coupons = compounding(Compounding::Semiannual).periods_per_year();
            Curve::from_par_yields(&points, coupons.map_or(2, |coupons| coupons as u32))
        }
    }?;
    match &source.smith_wilson {
        Some(extrapolation) => curve.extrapolated(extrapolation),
        None => Ok(curve),
    }
}

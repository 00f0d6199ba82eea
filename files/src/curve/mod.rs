//! The risk-free curve and rate histories, from the files that publishers give out or from inline rates.

mod adjustment;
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
#[derive(Clone)]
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

impl Quoted {
    fn last_term(&self) -> Option<f64> {
        match self {
            Self::Points(_, points) | Self::Fitted { vector: points, .. } => {
                points.iter().map(|&(years, _)| years).reduce(f64::max)
            }
            Self::Flat(_) => None,
        }
    }
}

/// A source's quotes, and what else it says.
struct Reading {
    quoted: Quoted,
    date: Option<Date>,
    adjustment: adjustment::Stated,
}

/// A curve, with the doubts about it that only some of its uses raise.
#[derive(Clone, Debug)]
pub struct SourcedCurve {
    /// The curve.
    pub curve: Curve,
    adjustment_doubt: Option<Problem>,
}

impl SourcedCurve {
    /// The warning, if any, for a Solvency II shock: the curve has a volatility adjustment that is not known.
    pub fn solvency2_warning(&self) -> Option<Problem> {
        self.adjustment_doubt.clone()
    }
}

impl Reader {
    /// Reads a curve. `date`, the valuation date, picks the row of a file of daily curves.
    pub fn curve(&mut self, source: &CurveSource, date: Option<Date>) -> Option<Curve> {
        self.sourced_curve(source, date).map(|sourced| sourced.curve)
    }

    /// As [`Self::curve`], for a caller that can say what the curve is used for.
    pub fn sourced_curve(&mut self, source: &CurveSource, date: Option<Date>) -> Option<SourcedCurve> {
        self.attempt(|reader| {
            let reading = read(reader, source, date)?;
            reader.stop_on_errors()?;
            check_conflicts(&reading.quoted, source)?;
            let curve = build(reading.quoted.clone(), source)
                .map_err(|error| Problem::error(place(source), error.to_string()))?;
            let (curve, adjustment_doubt) = adjustment::find(reader, source, &reading, curve)?;
            Ok(SourcedCurve { curve, adjustment_doubt })
        })
    }
}

/// What messages call the curve.
fn place(source: &CurveSource) -> &str {
    source.file.as_deref().unwrap_or("[curve]")
}

fn check_conflicts(quoted: &Quoted, source: &CurveSource) -> Result<(), Problem> {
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

fn read(reader: &mut Reader, source: &CurveSource, date: Option<Date>) -> Result<Reading, Stop> {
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
    let CurveSource { quotes, column, .. } = source;
    if FileSource::from(source) != FileSource::default()
        || quotes.is_some()
        || column.is_some()
        || source.date.is_some()
    {
        return refusal(
            "inline rates take `compounding`, `interpolation` and `smith_wilson`; the other keys are for a file",
        );
    }
    Ok(Reading { quoted: inline, date, adjustment: adjustment::Stated::default() })
}

fn read_file(reader: &mut Reader, source: &CurveSource, date: Option<Date>) -> Result<Reading, Stop> {
    let settings = FileSource::from(source);
    let mut expected = [&daily::DATE_NAMES[..], &points::TERM_NAMES, &eiopa::CORNERS].concat();
    expected.extend(points::QUOTE_NAMES.iter().flat_map(|(_, names)| names.iter()));
    expected.extend(source.column.as_deref());
    let sheet = Sheet::open(reader, &settings, &expected)?;
    let mut adjustment = adjustment::Stated {
        sheet: sheet.facts.iter().find(|(fact, _)| *fact == "sheet").map(|(_, name)| name.clone()),
        heading: source.column.clone(),
        ..Default::default()
    };
    let quoted = match eiopa::Layout::of(&sheet.header) {
        Some(layout) => eiopa::read(sheet, layout, source, &mut adjustment)?,
        None if daily::tenor_columns(&sheet.header).len() > 1 => {
            daily::read_curve(reader, sheet, source, date)?
        }
        None => points::read(reader, sheet, source, &mut adjustment)?,
    };
    Ok(Reading { quoted, date, adjustment })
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

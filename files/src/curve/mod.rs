//! The risk-free curve and rate histories, from the files that publishers give out or from inline rates.
//!
//! A file is laid out as `points`, `across` or `eiopa`. Each gives its quotes, and adds to what the file has [`Said`]
//! of itself. The curve is then built, and held against the valuation's date and against what markets have been like.

mod across;
mod adjustment;
mod build;
mod convention;
mod daily;
mod dating;
mod eiopa;
mod plausible;
mod points;
mod tenor;
mod wording;

use inforce_scenarios::{ByTenor, Compounding, Curve};
use jiff::civil::Date;

use build::{build, check_conflicts};
pub use daily::RateHistory;
pub(crate) use tenor::years as tenor_years;

use crate::cell::date;
use crate::query::{brief, percent};
use crate::reader::Stop;
use crate::sheet::Sheet;
use crate::source::Quotes;
use crate::{CurveSource, FileSource, Problem, Reader};

/// A curve that ends before this many years is queried if it is used far past its end.
const SHORT_CURVE_YEARS: f64 = 10.0;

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

/// What a file says of itself.
#[derive(Default)]
struct Said {
    /// What messages call it.
    place: String,
    /// The text above the header.
    title: String,
    compounding: Option<Compounding>,
    /// The day that was chosen among several.
    day: Option<i32>,
    /// The days that a file of one curve mentions.
    dates: Vec<i32>,
    adjustment: adjustment::Stated,
}

struct Reading {
    quoted: Quoted,
    said: Said,
    /// The valuation date.
    date: Option<Date>,
}

/// A curve, with the doubts about it that only some of its uses raise.
#[derive(Clone, Debug)]
pub struct SourcedCurve {
    /// The curve.
    pub curve: Curve,
    place: String,
    /// The last term of a curve that has several and simply keeps its last forward rate.
    end: Option<f64>,
    adjustment_doubt: Option<Problem>,
}

impl SourcedCurve {
    /// The warning, if any, for a Solvency II shock: the curve has a volatility adjustment that is not known.
    pub fn solvency2_warning(&self) -> Option<Problem> {
        self.adjustment_doubt.clone()
    }

    /// Queries a short curve that is to discount a projection of `years`.
    pub fn query_length(&self, years: f64, reader: &mut Reader) {
        let Some(end) = self.end.filter(|&end| end < SHORT_CURVE_YEARS && years > (2.0 * end).max(end + 5.0))
        else {
            return;
        };
        let forward = percent(self.curve.forward_rate(end, end + 1.0, Compounding::Annual));
        let cause = format!(
            "the curve ends at {} years, so its last forward rate of {forward} discounts all later cash flows",
            brief(end)
        );
        reader.query(
            "curve.length",
            Problem::warning(&self.place, cause)
                .help("give longer terms, or extrapolate with `smith_wilson`"),
        );
    }
}

impl Reader {
    /// Reads a curve. `date`, the valuation date, picks the row of a file of daily curves.
    pub fn curve(&mut self, source: &CurveSource, date: Option<Date>) -> Option<Curve> {
        self.sourced_curve(source, date).map(|sourced| sourced.curve)
    }

    /// The last day for which a source's file has a curve. The inner value is missing if the file does not say.
    pub fn last_curve_day(&mut self, source: &CurveSource) -> Option<Option<Date>> {
        // Its warnings come when the curve itself is read.
        let (reading, problems) = self.aside(|reader| {
            let reading = reader.attempt(|reader| read_file(reader, source, None, dating::Wanted::Last));
            (reading, reader.problems.clone())
        });
        if reading.is_none() {
            self.problems.extend(problems);
        }
        reading.map(|reading| reading.said.day.and_then(date::to_civil))
    }

    /// As [`Self::curve`], for a caller that can say what the curve is used for.
    pub fn sourced_curve(&mut self, source: &CurveSource, date: Option<Date>) -> Option<SourcedCurve> {
        self.attempt(|reader| {
            let reading = read(reader, source, date)?;
            reader.stop_on_errors()?;
            let (quoted, place) = (&reading.quoted, reading.said.place.clone());
            check_conflicts(quoted, source)?;
            plausible::check_kind(&place, source, quoted)?;
            let compounding = reading.compounding(source);
            let curve = build(quoted.clone(), compounding, source)
                .map_err(|error| Problem::error(&place, error.to_string()))?;
            plausible::query_rates(reader, &place, source, quoted, &curve);
            if wording::is_not_nominal(&reading.said.title) {
                let cause =
                    "the title speaks of real rates or inflation, but the curve discounts nominal cash flows";
                reader.query(
                    "curve.real",
                    Problem::warning(&place, cause).help("use the publisher's nominal curve"),
                );
            }
            reading.give_account(reader, source, &curve);
            let (curve, adjustment_doubt) = adjustment::find(reader, source, &reading, curve)?;
            if curve.volatility_adjustment(1.0) != 0.0 {
                let [short, long] = [1.0, 60.0].map(|years| brief(1e4 * curve.volatility_adjustment(years)));
                reader.note(
                    &place,
                    "adjustment",
                    format!("{short} bp for volatility at 1 year, {long} bp at 60"),
                );
            }
            let has_end = matches!(quoted, Quoted::Points(_, points) if points.len() > 1)
                && source.smith_wilson.is_none();
            Ok(SourcedCurve { curve, place, end: quoted.last_term().filter(|_| has_end), adjustment_doubt })
        })
    }
}

impl Reading {
    fn compounding(&self, source: &CurveSource) -> Compounding {
        let said = self.said.compounding;
        source.compounding.unwrap_or(match self.quoted {
            Quoted::Points(Quotes::ParYields, _) => {
                said.filter(|said| *said != Compounding::Continuous).unwrap_or(Compounding::Semiannual)
            }
            _ => said.unwrap_or(Compounding::Annual),
        })
    }

    fn give_account(&self, reader: &mut Reader, source: &CurveSource, curve: &Curve) {
        let mut note = |label, text| reader.note(&self.said.place, label, text);
        let compounding = format!("{:?}", self.compounding(source)).to_lowercase();
        let (quotes, points) = match &self.quoted {
            Quoted::Flat(rate) => {
                return note(
                    "curve",
                    format!("{} at every term, with {compounding} compounding", percent(*rate)),
                );
            }
            Quoted::Fitted { vector, .. } => ("weights of a Smith-Wilson curve".to_owned(), vector),
            Quoted::Points(Quotes::DiscountFactors, points) => {
                (Quotes::DiscountFactors.name().to_owned(), points)
            }
            Quoted::Points(quotes, points) => {
                (format!("{} with {compounding} compounding", quotes.name()), points)
            }
        };
        let first =
            points.iter().map(|&(years, _)| years).filter(|&years| years > 0.0).fold(f64::INFINITY, f64::min);
        let ends =
            [first.min(self.quoted.last_term().unwrap_or(1.0)), self.quoted.last_term().unwrap_or(1.0)]
                .map(|years| years.max(1e-3));
        note("curve date", self.said.day.map_or("not stated".to_owned(), date::spelling));
        note(
            "curve",
            format!("{} {quotes}, from {} to {} years", points.len(), brief(ends[0]), brief(ends[1])),
        );
        let [short, long] = ends.map(|years| percent(curve.zero_rate(years, Compounding::Annual)));
        let beyond = match (&self.quoted, &source.smith_wilson) {
            (Quoted::Fitted { ufr, .. }, _) | (_, Some(inforce_scenarios::SmithWilson { ufr, .. })) => {
                format!("tends to {}", percent(*ufr))
            }
            _ => format!(
                "stays at {}",
                percent(curve.forward_rate(ends[1], ends[1] + 1.0, Compounding::Annual))
            ),
        };
        note("zero rates", format!("{short} to {long} a year; then the forward rate {beyond}"));
    }
}

/// What messages call the curve.
fn place(source: &CurveSource) -> &str {
    source.file.as_deref().unwrap_or("[curve]")
}

fn read(reader: &mut Reader, source: &CurveSource, date: Option<Date>) -> Result<Reading, Stop> {
    let points = |quotes, written: &ByTenor| Quoted::Points(quotes, written.points().to_vec());
    let refusal = |cause| Err(Problem::error("[curve]", cause).into());
    let CurveSource { file, flat, zero_rates, par_yields, discount_factors, .. } = source;
    let inline = match (file, flat, zero_rates, par_yields, discount_factors) {
        (Some(_), None, None, None, None) => {
            return read_file(reader, source, date, dating::wanted(source, date)?);
        }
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
        || source.terms.is_some()
        || source.first_term.is_some()
    {
        return refusal(
            "inline rates take `compounding`, `interpolation` and `smith_wilson`; the other keys are for a file",
        );
    }
    reader.begin_account(place(source));
    Ok(Reading { quoted: inline, date, said: Said { place: place(source).to_owned(), ..Said::default() } })
}

fn read_file(
    reader: &mut Reader,
    source: &CurveSource,
    date: Option<Date>,
    wanted: dating::Wanted,
) -> Result<Reading, Stop> {
    let mut expected =
        [&daily::DATE_NAMES[..], &points::TERM_NAMES, &eiopa::CORNERS, &["years:", "months:"]].concat();
    expected.extend(points::QUOTE_NAMES.iter().flat_map(|(_, names)| names.iter()));
    expected.extend(source.column.as_deref());
    let mut sheet = Sheet::open(reader, &source.into(), &expected)?;
    let layout = eiopa::Layout::of(&sheet.header);
    let is_across = layout.is_none() && across::recognise(&mut sheet, source)?;
    let title = sheet.title.concat().join(" ; ");
    let mut said = Said {
        place: sheet.origin.name.clone(),
        compounding: wording::stated_compounding(&title),
        day: None,
        dates: wording::dates(&title),
        title,
        adjustment: adjustment::Stated {
            sheet: sheet.facts.iter().find(|(fact, _)| *fact == "sheet").map(|(_, name)| name.clone()),
            heading: source.column.clone(),
            ..Default::default()
        },
    };
    let notes = sheet.notes.clone();
    let quoted = match layout {
        Some(layout) => {
            if !(source.filter.is_empty()
                && source.recode.is_empty()
                && source.blanks.is_empty()
                && source.units.is_empty())
            {
                let cause = "`filter`, `recode`, `blanks` and `units` have no effect on EIOPA's layouts";
                reader.report(sheet.origin.warning(cause).help("remove them"));
            }
            eiopa::read(sheet, layout, source, &mut said)?
        }
        None if is_across => across::read(reader, sheet, source, wanted, &mut said)?,
        None => points::read(reader, sheet, source, wanted, &mut said)?,
    };
    convention::heed(reader, source, &quoted, &notes, &mut said);
    if said.day.is_none() {
        // The names of the column, the sheet and the file count only if nothing nearer to the rates has a date.
        let file = place(source).rsplit(['/', '\\']).next();
        let names = [said.adjustment.heading.as_deref(), said.adjustment.sheet.as_deref(), file];
        let mut mentions =
            [said.dates.clone()].into_iter().chain(names.into_iter().flatten().map(wording::dates));
        let mentions = mentions.find(|days| !days.is_empty()).unwrap_or_default();
        said.day = dating::check(reader, &said.place, &mentions, wanted);
    }
    Ok(Reading { quoted, said, date })
}

/// What a header says that a curve file is, in words.
pub(crate) fn describe(header: &[String]) -> Option<&'static str> {
    match eiopa::Layout::of(header) {
        Some(eiopa::Layout::Rates) => Some("EIOPA zero rates by country"),
        Some(eiopa::Layout::Parameters) => Some("EIOPA Smith-Wilson parameters by country"),
        Some(eiopa::Layout::Vectors) => Some("EIOPA Smith-Wilson vectors by country"),
        None if !header.iter().any(|name| crate::name::is_any(name, &daily::DATE_NAMES)) => None,
        None if !across::series(header).is_empty() => Some("a curve for each day, in percent"),
        None => (header.len() == 2).then_some("a rate history"),
    }
}

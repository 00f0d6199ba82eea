//! Files with a row per day: curves, and the history of one rate.

use inforce_formula::program::{Type, Value};
use jiff::civil::Date;

use crate::cell::date;
use crate::extract::{Blank, Extract, Want};
use crate::reader::Stop;
use crate::sheet::{Origin, Sheet};
use crate::source::Scalar;
use crate::{FileSource, Reader, name, unit};

pub(super) const DATE_NAMES: [&str; 10] = [
    "date",
    "observation_date",
    "new_date",
    "time_period",
    "valuation_date",
    "curve_date",
    "reference_date",
    "as_of",
    "as_of_date",
    "基準日",
];
/// If every rate read as a percentage is under this, the file is more likely to hold fractions.
const LOW_RATE: f64 = 0.0025;

/// One rate over time.
#[derive(Clone, Debug, PartialEq)]
pub struct RateHistory {
    /// The days that have a rate, in order.
    pub dates: Vec<Date>,
    /// The rate on each, as a fraction.
    pub rates: Vec<f64>,
}

/// A file's rows in order of date, with NaN where there is no quote.
pub(super) struct Days {
    pub origin: Origin,
    pub rows: Vec<(i32, Vec<f64>)>,
}

impl Reader {
    /// Reads a column of dates and one of rates, such as a FRED download. Rates are in percent, unless their
    /// column is called `rate` or the source says otherwise.
    pub fn history(&mut self, source: &FileSource) -> Option<RateHistory> {
        self.attempt(|reader| {
            let sheet = Sheet::open(reader, source, &[&DATE_NAMES[..], &["rate"]].concat())?;
            let dates = sheet.require(source, "date", &DATE_NAMES)?;
            let others: Vec<_> =
                (0..sheet.header.len()).filter(|&at| at != dates && !sheet.header[at].is_empty()).collect();
            let column = match others[..] {
                [only] if name::entry(&source.columns, "rate").is_none() => only,
                _ => sheet.require(source, "rate", &[])?,
            };
            let in_percent = !name::same(&sheet.header[column], "rate");
            let days = Days::read(reader, sheet, source, Some(dates), &[column], in_percent)?;
            let (dates, rates) =
                days.rows.iter().filter_map(|(day, rates)| Some((date::to_civil(*day)?, rates[0]))).unzip();
            Ok(RateHistory { dates, rates })
        })
    }
}

impl Days {
    pub fn read(
        reader: &mut Reader,
        sheet: Sheet,
        source: &FileSource,
        dates: Option<usize>,
        columns: &[usize],
        in_percent: bool,
    ) -> Result<Self, Stop> {
        let source = &dates.map_or(source.clone(), |dates| without_notes(&sheet, source, dates));
        let headings = columns.iter().map(|&at| &sheet.header[at]);
        let is_percent =
            |text: &String| unit::stated(text).is_some_and(|stated| stated.unit == unit::PERCENT);
        let has_unit = source.percent.is_some()
            || !source.units.is_empty()
            || sheet.title.iter().flatten().chain(headings).any(is_percent);
        let dates = match dates {
            Some(dates) => Want::at("date", Type::Date, dates, Blank::Absent),
            None => Want {
                default: Some(Value::Number(0.0)),
                is_placeholder: true,
                ..Want::new("date", Type::Date)
            },
        };
        let rates = |&at: &usize| Want {
            percent: in_percent.then_some(true),
            ..Want::at("rate", Type::Rate, at, Blank::NoQuote)
        };
        let wants = [dates].into_iter().chain(columns.iter().map(rates)).collect();
        crate::limits::TABLE_VALUES
            .check(sheet.most_rows.saturating_mul(columns.len()), &sheet.origin.name)?;
        let Extract { origin, columns, lines, .. } = Extract::all(reader, sheet, source, wants)?;
        reader.stop_on_errors()?;

        let quotes = |row: usize| columns[1..].iter().map(move |column| column.numbers[row]);
        let day = |row: usize| columns[0].numbers[row] as i32;
        let mut order: Vec<usize> =
            (0..lines.len()).filter(|&row| quotes(row).any(|quote| !quote.is_nan())).collect();
        if let Some(&row) = order.iter().find(|&&row| columns[0].numbers[row].is_nan()) {
            return Err(origin.at_row(lines[row], "the row has rates, but no date").into());
        }
        order.sort_by_key(|&row| day(row));
        order.dedup_by(|&mut later, &mut first| {
            if day(later) == day(first)
                && !quotes(later).map(f64::to_bits).eq(quotes(first).map(f64::to_bits))
            {
                let cause = format!("the same date as at {} has other rates", origin.row(lines[first]));
                reader.report(origin.at_row(lines[later], cause).kind("duplicate"));
            }
            day(later) == day(first)
        });
        let highest = order.iter().flat_map(|&row| quotes(row)).map(f64::abs).fold(0.0, f64::max);
        if order.is_empty() {
            return Err(origin.error("no day has a rate").into());
        } else if in_percent && !has_unit && highest < LOW_RATE {
            let problem =
                origin.error("the rates are ambiguous: such a file is in percent, but none is above 0.25");
            return Err(problem
                .help("write `percent = false` if they are fractions, or `percent = true`")
                .into());
        }
        Ok(Self { rows: order.into_iter().map(|row| (day(row), quotes(row).collect())).collect(), origin })
    }
}

/// The settings, with a note that stands alone in the column of dates taken for an empty cell.
fn without_notes(sheet: &Sheet, source: &FileSource, dates: usize) -> FileSource {
    let mut source = source.clone();
    let Some(rows) = sheet.preview() else { return source };
    let alone = (0..rows.len()).filter(|&row| rows.extent(row) == dates + 1).map(|row| rows.cell(row, dates));
    for note in alone.filter(|cell| !cell.could_be(Type::Date)) {
        let codes = source.recode.entry("date".to_owned()).or_default();
        codes.entry(note.spelling().into_owned()).or_insert(Scalar::Text(String::new()));
    }
    source
}

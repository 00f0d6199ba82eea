//! Files with a row per day: the US Treasury's par yields, and FRED's series.

use inforce_formula::program::Type;
use jiff::civil::Date;

use super::{Quoted, tenor};
use crate::cell::{Notation, date};
use crate::extract::{Blank, Extract, Want};
use crate::problem::printable;
use crate::reader::Stop;
use crate::sheet::{Origin, Sheet};
use crate::source::{DateOrder, Quotes};
use crate::{CurveSource, FileSource, Problem, Reader, name};

pub(super) const DATE_NAMES: [&str; 3] = ["date", "observation_date", "new_date"];
/// A quarter can end on a long weekend, when there is no quote.
const MOST_DAYS_STALE: i32 = 4;
/// The Treasury's archive has two-digit years, from 1990; its series start in 1962.
const EARLIEST_YEAR: i16 = 1962;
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
struct Days {
    origin: Origin,
    rows: Vec<(i32, Vec<f64>)>,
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
            let days = Days::read(reader, sheet, source, &[column], in_percent)?;
            let (dates, rates) =
                days.rows.iter().filter_map(|(day, rates)| Some((date::to_civil(*day)?, rates[0]))).unzip();
            Ok(RateHistory { dates, rates })
        })
    }
}

/// The columns whose names are terms, each with its years.
pub(super) fn tenor_columns(header: &[String]) -> Vec<(usize, f64)> {
    header.iter().enumerate().filter_map(|(at, name)| Some((at, tenor::years(name)?))).collect()
}

pub(super) fn read_curve(
    reader: &mut Reader,
    mut sheet: Sheet,
    source: &CurveSource,
    valuation_date: Option<Date>,
) -> Result<Quoted, Stop> {
    let (columns, terms): (Vec<usize>, Vec<f64>) = tenor_columns(&sheet.header).into_iter().unzip();
    let is_odd = |&(at, name): &(usize, &String)| {
        !columns.contains(&at) && name.starts_with(|each: char| each.is_ascii_digit())
    };
    if let Some((_, odd)) = sheet.header.iter().enumerate().find(is_odd) {
        return Err(sheet
            .at_header(format!("the column {} is not a term such as 3 Mo or 10 Yr", printable(odd)))
            .into());
    }
    sheet.notation.earliest_year.get_or_insert(EARLIEST_YEAR);
    presume_month_first(&mut sheet);
    let days = Days::read(reader, sheet, &FileSource::from(source), &columns, true)?;

    let wanted = match &source.date {
        Some(written) => {
            let day = written.cell().value(Type::Date, None, &Notation::INLINE);
            Some(day.map_err(|flaw| {
                flaw.explain(written.cell(), "date", |cause| Problem::error("[curve]", cause))
            })? as i32)
        }
        None => valuation_date.map(date::from_civil),
    };
    let points = terms.into_iter().zip(days.on(reader, wanted)?.iter().copied());
    let quotes = source.quotes.unwrap_or(Quotes::ParYields);
    Ok(Quoted::Points(quotes, points.filter(|(_, quote)| !quote.is_nan()).collect()))
}

/// The Treasury's own download has the month first. A short one may have no day past the 12th to show it.
fn presume_month_first(sheet: &mut Sheet) {
    let mut notation = sheet.notation;
    let Some(rows) = sheet.preview().filter(|_| notation.presume_point) else { return };
    notation.learn((0..rows.len()).map(|row| (Type::Date, rows.cell(row, 0))));
    if notation.order.is_none() && !rows.is_empty() && rows.cell(0, 0).spelling().contains('/') {
        sheet.notation.order = Some(DateOrder::MonthFirst);
    }
}

impl Days {
    fn read(
        reader: &mut Reader,
        sheet: Sheet,
        source: &FileSource,
        columns: &[usize],
        in_percent: bool,
    ) -> Result<Self, Stop> {
        let dates = Want::at("date", Type::Date, sheet.require(source, "date", &DATE_NAMES)?, Blank::Refused);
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
        } else if in_percent && source.percent.is_none() && highest < LOW_RATE {
            let problem =
                origin.error("the rates are ambiguous: such a file is in percent, but none is above 0.25");
            return Err(problem
                .help("write `percent = false` if they are fractions, or `percent = true`")
                .into());
        }
        Ok(Self { rows: order.into_iter().map(|row| (day(row), quotes(row).collect())).collect(), origin })
    }

    /// The quotes of a day, or of the last business day before it.
    fn on(&self, reader: &mut Reader, wanted: Option<i32>) -> Result<&[f64], Problem> {
        let ends = [self.rows.first(), self.rows.last()]
            .map(|row| row.map(|(day, _)| date::spelling(*day)).unwrap_or_default());
        let span = format!("the file runs from {} to {}", ends[0], ends[1]);
        let wanted = match (wanted, &self.rows[..]) {
            (Some(wanted), _) => wanted,
            (None, [(_, only)]) => return Ok(only),
            (None, _) => {
                let problem =
                    self.origin.error("there is a curve for each of many days, and no `date` to choose one");
                return Err(
                    problem.help(format!("{span}; give the valuation a date, as in `date = {}`", ends[1]))
                );
            }
        };
        let missing = format!("there is no curve for {}", date::spelling(wanted));
        match self.rows.iter().rfind(|(day, _)| (wanted - MOST_DAYS_STALE..=wanted).contains(day)) {
            Some((day, quotes)) if *day == wanted => Ok(quotes),
            Some((day, quotes)) => {
                let day = date::spelling(*day);
                let problem =
                    Problem::warning(&self.origin.name, format!("{missing}, so that of {day} is used"));
                reader.report(problem.help(format!("write `date = {day}` under [curve] to confirm it")));
                Ok(quotes)
            }
            None => Err(self.origin.error(missing).help(span)),
        }
    }
}

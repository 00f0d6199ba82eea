//! A curve for each day, with the terms across the top: the downloads of the US Treasury, the Federal Reserve,
//! the Bank of England and Japan's Ministry of Finance, and any file like them.

use indexmap::IndexMap;
use inforce_formula::program::Type;
use inforce_scenarios::Compounding;

use super::daily::{DATE_NAMES, Days};
use super::{Quoted, Said, dating, tenor, wording};
use crate::cell::Cell;
use crate::problem::{listed, printable};
use crate::reader::Stop;
use crate::sheet::Sheet;
use crate::source::{DateOrder, Quotes, TermUnit};
use crate::{CurveSource, FileSource, Problem, Reader, name, unit};

/// The Treasury's archive has two-digit years, from 1990; its series start in 1962.
const EARLIEST_YEAR: i16 = 1962;
/// The name of the series whose headings are bare numbers.
const BARE: &str = "#";
/// The terms and the first day are within this many rows of the row that was taken for the header.
const SEARCHED_ROWS: usize = 12;

/// Each series that has several terms, with its columns and their terms.
pub(super) type Series = IndexMap<String, Vec<(usize, f64)>>;

pub(super) fn series(header: &[String]) -> Series {
    let mut all = Series::new();
    for (at, heading) in header.iter().enumerate() {
        let bare = || {
            Some((
                BARE.to_owned(),
                heading.replace(',', ".").parse().ok().filter(|term: &f64| term.is_finite())?,
            ))
        };
        if let Some((series, term)) = tenor::in_series(heading).or_else(bare) {
            all.entry(series).or_default().push((at, term));
        }
    }
    all.retain(|name, columns| {
        columns.len() > 1 && (name != BARE || columns.is_sorted_by(|one, next| one.1 < next.1))
    });
    all
}

/// Whether the sheet has this layout. Its header is moved down to the last row of terms above the first day.
pub(super) fn recognise(sheet: &mut Sheet, source: &CurveSource) -> Result<bool, Problem> {
    let is_day = |cell: Cell<'_>| {
        matches!(cell, Cell::Date(_)) || (cell.could_be(Type::Date) && !cell.could_be(Type::Rate))
    };
    let has_date = sheet.locate(&source.into(), "date", &DATE_NAMES).is_ok_and(|found| found.is_some());
    let first_day = sheet.preview().and_then(|rows| {
        let starts_with_day =
            |&row: &usize| rows.cells(row).find(|cell| !cell.is_empty()).is_some_and(is_day);
        (0..rows.len().min(SEARCHED_ROWS)).find(starts_with_day).map(|day| (rows, day))
    });
    let lower = first_day.filter(|_| source.header_row.is_none()).and_then(|(rows, day)| {
        (0..day).rfind(|&row| !series(&rows.names(row)).is_empty()).map(|row| rows.line(row))
    });
    let is_dated = has_date || first_day.is_some();
    if lower.is_some() {
        let mut title = [std::mem::take(&mut sheet.title), vec![sheet.header.clone()]].concat();
        sheet.take_header(lower, &[])?;
        title.append(&mut sheet.title);
        sheet.title = title;
    }
    let all = series(&sheet.header);
    let has_terms = all.keys().any(|name| name == BARE)
        || !sheet.header.iter().any(|name| name::is_any(name, &super::points::TERM_NAMES));
    Ok(all.contains_key("") || (!all.is_empty() && is_dated && has_terms))
}

pub(super) fn read(
    reader: &mut Reader,
    mut sheet: Sheet,
    source: &CurveSource,
    wanted: dating::Wanted,
    said: &mut Said,
) -> Result<Quoted, Stop> {
    let (series, columns) = choose_series(&sheet, source)?;
    let (columns, mut terms): (Vec<usize>, Vec<f64>) = columns.into_iter().unzip();
    let is_odd = |&(at, name): &(usize, &String)| {
        !columns.contains(&at)
            && name.starts_with(|each: char| each.is_ascii_digit())
            && tenor::in_series(name).is_none()
    };
    if let Some((_, odd)) = sheet.header.iter().enumerate().find(is_odd) {
        let cause = format!("the column {} is not a term such as 3 Mo or 10 Yr", printable(odd));
        return Err(sheet.at_header(cause).into());
    }
    let settings = FileSource::from(source);
    let is_filled = |&at: &usize| {
        sheet.preview().is_some_and(|rows| (0..rows.len()).any(|row| !rows.cell(row, at).is_empty()))
    };
    let dates = match sheet.locate(&settings, "date", &DATE_NAMES)?.or((0..columns[0]).find(is_filled)) {
        // One row needs no date to be chosen by.
        None if sheet.preview().is_some_and(|rows| rows.len() == 1) => None,
        None => Some(sheet.require(&settings, "date", &DATE_NAMES)?),
        dates => dates,
    };
    let corner = dates.map_or("", |dates| &sheet.header[dates]);
    if series == BARE {
        // `Month` would head the dates, and `months:` heads the terms.
        let stated = TermUnit::in_heading(corner)
            .filter(|_| unit::words(corner).iter().any(|word| word.ends_with('s')));
        tenor::query_calendar_days(reader, &sheet.origin.name, &terms, source.terms.or(stated), corner);
        match source.terms.or(stated) {
            Some(unit) => terms.iter_mut().for_each(|term| *term /= unit.per_year()),
            None => {
                tenor::doubt(&sheet.origin.name, &terms).into_iter().for_each(|doubt| reader.report(doubt))
            }
        }
    }
    let is_treasurys = series.is_empty() && columns.iter().all(|&at| is_treasury_heading(&sheet.header[at]));
    let quotes = kind_of_quotes(reader, &sheet, source, &series, is_treasurys, said)?;
    // The Bank of England's workbooks do not say that their rates compound continuously, as its notes do.
    let is_englands = series == BARE && ["years:", "months:"].contains(&corner);
    said.compounding =
        wording::compounding(&series).or(said.compounding).or(is_englands.then_some(Compounding::Continuous));
    said.adjustment.heading = Some(series);

    sheet.notation.earliest_year.get_or_insert(EARLIEST_YEAR);
    dates.into_iter().for_each(|dates| presume_month_first(reader, &mut sheet, dates, is_treasurys));
    let days = Days::read(reader, sheet, &settings, dates, &columns, quotes != Quotes::DiscountFactors)?;
    let all: Vec<i32> = days.rows.iter().map(|(day, _)| *day).collect();
    said.day = dates.map(|_| dating::choose(reader, &days.origin, &all, wanted)).transpose()?;
    let row = all.partition_point(|&other| Some(other) < said.day);
    let points = terms.into_iter().zip(days.rows[row].1.iter().copied());
    Ok(Quoted::Points(quotes, points.filter(|(_, quote)| !quote.is_nan()).collect()))
}

/// The error for a sheet that has a row a day, under headings that have numbers but are no known terms.
pub(super) fn unknown_terms(sheet: &Sheet) -> Option<Problem> {
    let rows = sheet.preview().filter(|rows| !rows.is_empty())?;
    let is_day = rows.cell(0, 0).could_be(Type::Date) && !rows.cell(0, 0).could_be(Type::Rate);
    let numbered: Vec<&String> = sheet
        .header
        .iter()
        .skip(1)
        .filter(|heading| heading.contains(|each: char| each.is_ascii_digit()))
        .collect();
    (is_day && numbered.len() > 1).then(|| {
        let cause = format!("the file has a row a day, but headings such as {} are not known as terms", printable(numbered[0]));
        sheet.at_header(cause).help(
            "head the columns with terms such as 3M and 10Y, and give `quotes` and `compounding` as the publisher defines them",
        )
    })
}

fn choose_series(sheet: &Sheet, source: &CurveSource) -> Result<(String, Vec<(usize, f64)>), Problem> {
    let mut all = series(&sheet.header);
    let names = listed(all.keys().filter(|name| *name != BARE));
    // Series that differ only in their kind of quote are one curve.
    let is_one_curve = all.keys().all(|name| wording::quotes(name).is_some());
    match &source.column {
        Some(column) if !names.is_empty() => all.retain(|name, _| name::same(name, column)),
        _ if all.contains_key("") => all.retain(|name, _| name.is_empty()),
        _ if all.len() > 1 && is_one_curve => {
            all.retain(|name, _| wording::quotes(name) == source.quotes.or(Some(Quotes::ZeroRates)));
        }
        _ => {}
    }
    all.pop().filter(|_| all.is_empty()).ok_or_else(|| {
        let problem = sheet.at_header(format!("the curve could be any of the series {names}"));
        problem.help("choose one with `column = \"...\"`")
    })
}

/// As in `10 Yr`, `1.5 Month`, `BC_10YEAR` and `DGS10`.
fn is_treasury_heading(heading: &str) -> bool {
    ["BC_", "DGS"].iter().any(|prefix| heading.to_uppercase().starts_with(prefix))
        || [" mo", " month", " yr"].iter().any(|unit| heading.to_lowercase().ends_with(unit))
}

fn kind_of_quotes(
    reader: &mut Reader,
    sheet: &Sheet,
    source: &CurveSource,
    series: &str,
    is_treasurys: bool,
    said: &Said,
) -> Result<Quotes, Problem> {
    let first_cell = sheet.title.first().and_then(|row| row.first()).map_or("", String::as_str);
    let is_japans = first_cell.starts_with("Interest Rate") && said.title.contains("(Unit : %)");
    let is_treasurys = is_treasurys || unit::words(&said.title).iter().any(|word| word == "treasury");
    let texts = [series, &said.title, said.adjustment.sheet.as_deref().unwrap_or("")];
    match (source.quotes, texts.into_iter().find_map(wording::quotes)) {
        (Some(quotes), _) => Ok(quotes),
        (None, Some(Quotes::ForwardRates)) => Err(super::points::forward_rates(sheet)),
        (None, Some(quotes)) => Ok(quotes),
        (None, None) if is_treasurys || is_japans => Ok(Quotes::ParYields),
        (None, None) => {
            let problem = sheet
                .origin
                .warning("the file does not say what its rates are, so they are read as par yields");
            reader.report(problem.help(format!(
                "write {} or {}",
                Quotes::ParYields.setting(),
                Quotes::ZeroRates.setting()
            )));
            Ok(Quotes::ParYields)
        }
    }
}

/// The Treasury's own download has the month first. A short one may have no day past the 12th to show it.
fn presume_month_first(reader: &mut Reader, sheet: &mut Sheet, dates: usize, is_treasurys: bool) {
    let mut notation = sheet.notation;
    let Some(rows) = sheet.preview().filter(|_| notation.presume_point) else { return };
    let cells = || (0..rows.len()).map(|row| rows.cell(row, dates));
    notation.learn(cells().map(|cell| (Type::Date, cell)));
    let is_ambiguous = |cell: Cell<'_>| {
        cell.spelling().contains('/')
            && cell.could_be(Type::Date)
            && cell.value(Type::Date, None, &notation).is_err()
    };
    if notation.order.is_none() && cells().any(is_ambiguous) {
        sheet.notation.order = Some(DateOrder::MonthFirst);
        if !is_treasurys {
            let problem =
                sheet.origin.warning("the dates are read with the month first, but could have the day first");
            reader.report(problem.help("write `dates = \"month-first\"` or `dates = \"day-first\"`"));
        }
    }
}

//! A curve as a column of terms and a column of quotes.

use inforce_formula::program::Type;

use super::daily::DATE_NAMES;
use super::{Quoted, Said, dating, tenor, wording};
use crate::cell::{Cell, Notation};
use crate::extract::{Blank, Builder, Extract, Want};
use crate::problem::{listed, printable};
use crate::query::percent;
use crate::reader::Stop;
use crate::sheet::{Origin, Sheet};
use crate::source::{Quotes, TermUnit};
use crate::{CurveSource, FileSource, Problem, Reader, name, unit};

pub(super) const TERM_NAMES: [&str; 10] = [
    "term",
    "years",
    "year",
    "maturity",
    "tenor",
    "term_years",
    "maturity_years",
    "tenor_years",
    "months",
    "month",
];
pub(super) const QUOTE_NAMES: [(Quotes, &[&str]); 3] = [
    (Quotes::ZeroRates, &["zero_rate", "zero_spot", "zero", "spot_rate", "spot", "rate"]),
    (Quotes::ParYields, &["par_yield", "par_rate", "par"]),
    (Quotes::DiscountFactors, &["discount_factor", "discount", "df"]),
];
const LONGEST_TERM: f64 = 1000.0;

pub(super) fn read(
    reader: &mut Reader,
    sheet: Sheet,
    source: &CurveSource,
    wanted: dating::Wanted,
    said: &mut Said,
) -> Result<Quoted, Stop> {
    let settings = FileSource::from(source);
    let term = term_column(&sheet, &settings)?;
    let term_name = sheet.header[term].clone();
    let dates = sheet.locate(&settings, "date", &DATE_NAMES)?.filter(|&dates| dates != term);
    let (quotes, column) = quote_column(&sheet, source, &settings, [Some(term), dates])?;
    let heading = &sheet.header[column];
    said.compounding = wording::compounding(heading).or(said.compounding);
    heed_level_columns(&sheet, [term, column], said);
    said.adjustment.heading = Some(heading.clone());
    let noted = || Some(("a footnote", wording::quotes(&sheet.notes.rows.concat().join(" "))?));
    let titled = wording::quotes(&said.title).map(|titled| ("the title", titled)).or_else(noted);
    if let Some((place, titled)) = titled.filter(|&(_, titled)| titled != quotes)
        && source.quotes.is_none()
        && name::same(stem(heading), "rate")
    {
        let cause =
            format!("{place} speaks of {}, but the rates are read as {}", titled.name(), quotes.name());
        reader.report(sheet.origin.warning(cause).help(format!(
            "write {} or {}",
            titled.setting(),
            quotes.setting()
        )));
    }
    let mut wants =
        vec![Want::at("term", Type::Text, term, Blank::Refused), quote_want(&sheet, quotes, column)];
    wants.extend(dates.map(|dates| Want::at("date", Type::Text, dates, Blank::NoQuote)));
    let Extract { origin, columns, lines, notation, .. } = Extract::all(reader, sheet, &settings, wants)?;
    reader.stop_on_errors()?;

    let unit = source.terms.or(TermUnit::in_heading(&term_name));
    let (mut points, mut bare) = (Vec::new(), Vec::new());
    for row in rows_of_day(reader, &origin, &columns, notation, wanted, said)? {
        let label = &columns[0].dictionary.texts[columns[0].codes[row] as usize];
        let number = Cell::from_text(label).value(Type::Number, None, &notation).ok();
        bare.extend(number);
        let is_overnight = name::is_any(label, &["on", "o/n", "overnight"]);
        let years = tenor::years(if is_overnight { "1d" } else { label })
            .or(number.map(|term| term / unit.map_or(1.0, TermUnit::per_year)));
        let years = years.ok_or_else(|| {
            origin
                .at_cell(lines[row], term, &term_name, format!("\"{}\" is not a term", printable(label)))
                .help("write a number of years, or a term such as 6M or 10Y")
        })?;
        points.push((years, columns[1].numbers[row]));
    }
    tenor::doubt(&origin.name, &bare)
        .filter(|_| unit.is_none())
        .into_iter()
        .for_each(|doubt| reader.report(doubt));
    tenor::query_calendar_days(reader, &origin.name, &bare, unit, &term_name);
    let counts_rows =
        bare.len() == points.len() && (0..).zip(&bare).all(|(row, &term)| term == f64::from(row));
    match (source.first_term, &points[..]) {
        (Some(first), _) if counts_rows => {
            let shift = f64::from(first) / unit.map_or(1.0, TermUnit::per_year);
            points.iter_mut().for_each(|(years, _)| *years += shift);
        }
        (Some(_), _) => {
            return Err(origin.error("`first_term` is for rows that are numbered 0, 1, 2 and so on").into());
        }
        (None, [(_, first), (_, second), ..])
            if counts_rows
                && quotes == Quotes::ZeroRates
                && source.interpolation.is_none()
                && !names_term(&term_name)
                && ![0.0, *second].contains(first) =>
        {
            let cause =
                format!("the rows are numbered from 0, and the first rate, {}, is not used", percent(*first));
            let help = "write `first_term = 1` if the first row is for a term of 1, or `first_term = 0` if it is for 0";
            reader.report(origin.warning(cause).help(help));
        }
        _ => {}
    }
    points.retain(|(_, quote)| !quote.is_nan());
    Ok(Quoted::Points(quotes, points))
}

/// A column that is the same in every row, such as `as_at` or `compounding`, speaks of the whole curve.
fn heed_level_columns(sheet: &Sheet, taken: [usize; 2], said: &mut Said) {
    let Some(rows) = sheet.preview().filter(|rows| rows.len() > 1) else { return };
    let is_level = |&at: &usize| {
        !taken.contains(&at) && (1..rows.len()).all(|row| rows.cell(row, at) == rows.cell(0, at))
    };
    for at in (0..sheet.header.len()).filter(is_level) {
        let text = rows.cell(0, at).spelling();
        said.dates.extend(wording::dates(&text));
        if name::fold(&sheet.header[at]).starts_with("compound") {
            said.compounding = wording::compounding(&format!("{text} compounding")).or(said.compounding);
        }
    }
}

fn names_term(heading: &str) -> bool {
    unit::words(heading).iter().any(|word| ["term", "maturity", "tenor"].contains(&word.as_str()))
}

fn stem(heading: &str) -> &str {
    unit::stated(heading).and_then(|stated| stated.stem).unwrap_or(heading)
}

fn term_column(sheet: &Sheet, settings: &FileSource) -> Result<usize, Problem> {
    let with_unit =
        |&at: &usize| names_term(&sheet.header[at]) && TermUnit::in_heading(&sheet.header[at]).is_some();
    match (sheet.locate(settings, "term", &TERM_NAMES)?, (0..sheet.header.len()).find(with_unit)) {
        (Some(term), _) | (None, Some(term)) => Ok(term),
        (None, None) => sheet
            .require(settings, "term", &TERM_NAMES)
            .map_err(|missing| super::across::unknown_terms(sheet).unwrap_or(missing)),
    }
}

fn quote_want(sheet: &Sheet, quotes: Quotes, column: usize) -> Want {
    let cells = || {
        sheet.preview().into_iter().flat_map(|rows| (0..rows.len()).map(move |row| rows.cell(row, column)))
    };
    // A dash says that there is no quote, but an empty cell or a failed lookup is a mistake.
    let are_whole = sheet.preview().is_some()
        && cells().all(|cell| !cell.is_empty() && cell.marks_no_value() == cell.marks_no_quote());
    let blank = if are_whole { Blank::NoQuote } else { Blank::Refused };
    if quotes == Quotes::DiscountFactors {
        return Want::at("rate", Type::Number, column, blank);
    }
    // There is one column for a title's unit to mean, and a number above 1 bears it out.
    let is_percent = |(_, text): &(&str, String)| unit::power_in(text) == Some(-2);
    let is_high =
        |cell: Cell<'_>| cell.value(Type::Number, None, &sheet.notation).is_ok_and(|rate| rate > 1.0);
    let in_percent = sheet.prose().iter().any(is_percent) && cells().any(is_high);
    Want { percent: in_percent.then_some(true), ..Want::at("rate", Type::Rate, column, blank) }
}

/// The rows of the wanted day, where the third of the `columns` dates them.
fn rows_of_day(
    reader: &mut Reader,
    origin: &Origin,
    columns: &[Builder<'_>],
    mut notation: Notation,
    wanted: dating::Wanted,
    said: &mut Said,
) -> Result<Vec<usize>, Problem> {
    let all = 0..columns[0].codes.len();
    let Some(Builder { dictionary, codes, .. }) = columns.get(2) else { return Ok(all.collect()) };
    if columns[0].dictionary.texts.len() == all.len() {
        // With each term once there is one curve, and dates that differ are those of the maturities.
        if let [date] = &dictionary.texts[..] {
            said.dates = wording::dates(date);
        }
        return Ok(all.collect());
    }
    let cells = || dictionary.texts.iter().map(|text| Cell::from_text(text));
    notation.learn(cells().map(|cell| (Type::Date, cell)));
    let read = |cell: Cell<'_>| match cell.value(Type::Date, None, &notation) {
        Ok(day) => Ok(day as i32),
        Err(flaw) => Err(flaw.explain(cell, "date", |cause| origin.error(cause).column("date"))),
    };
    let days = cells().map(read).collect::<Result<Vec<_>, _>>()?;
    if codes.iter().any(|&code| code as usize >= days.len()) {
        return Err(origin.error("there are curves for several days, and a row has no date"));
    }
    let mut in_order = days.clone();
    in_order.sort_unstable();
    let day = dating::choose(reader, origin, &in_order, wanted)?;
    said.day = Some(day);
    Ok(all.filter(|&row| days[codes[row] as usize] == day).collect())
}

fn quote_column(
    sheet: &Sheet,
    source: &CurveSource,
    settings: &FileSource,
    taken: [Option<usize>; 2],
) -> Result<(Quotes, usize), Problem> {
    let named_as = |at: usize| {
        let named = QUOTE_NAMES.iter().find(|(_, names)| name::is_any(stem(&sheet.header[at]), names));
        named.map(|(quotes, _)| *quotes)
    };
    let others: Vec<usize> = (0..sheet.header.len())
        .filter(|&at| !taken.contains(&Some(at)) && !sheet.header[at].is_empty())
        .collect();
    let is_wanted =
        |&at: &usize| named_as(at).is_some_and(|quotes| source.quotes.is_none_or(|wanted| wanted == quotes));
    let known: Vec<usize> = others.iter().copied().filter(is_wanted).collect();
    let column =
        match (source.column.as_ref().or(name::entry(&settings.columns, "rate")), &known[..], &others[..]) {
            (Some(column), ..) => sheet.find(column)?.ok_or_else(|| sheet.missing(column, ""))?,
            (None, [only], _) | (None, _, [only]) => *only,
            (None, _, []) => return Err(sheet.missing("zero_rate", "")),
            (None, ..) => {
                let names = listed(others.iter().map(|&at| &sheet.header[at]));
                let problem = sheet.at_header(format!("the curve could be in any of the columns {names}"));
                return Err(problem.help("choose one with `column = \"...\"`"));
            }
        };
    let heading = &sheet.header[column];
    match (source.quotes, named_as(column).or(wording::quotes(heading))) {
        (None, Some(Quotes::ForwardRates)) => Err(forward_rates(sheet)),
        (Some(quotes), _) | (None, Some(quotes)) => Ok((quotes, column)),
        (None, None) => Err(sheet
            .at_header(format!("the name {} does not say what its numbers are", printable(heading)))
            .help("write `quotes = \"zero-rates\"`, `\"par-yields\"`, `\"discount-factors\"` or `\"forward-rates\"`")),
    }
}

/// A forward rate may start at its term, end at it, or be instantaneous, and files seldom say which.
pub(super) fn forward_rates(sheet: &Sheet) -> Problem {
    sheet.at_header("these are forward rates, and it is not plain what period each covers").help(
        "use the publisher's spot rates, or write `quotes = \"forward-rates\"` if each runs from the term before it to its own",
    )
}

/// A zero rate for each month up to a year past the last term, held from the last term not after it.
pub(super) fn stepped(mut points: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    points.sort_by(|one, other| one.0.total_cmp(&other.0));
    let is_usable = |pair: &[(f64, f64)]| pair[0].0 < pair[1].0 && pair[0].0 >= 0.0;
    let last = match points.last() {
        Some(&(last, _)) if last <= LONGEST_TERM && points.windows(2).all(is_usable) => last,
        // The curve itself refuses these, and says why.
        _ => return points,
    };
    let month = |month: u32| {
        let years = f64::from(month) / 12.0;
        (years, points[points.partition_point(|&(term, _)| term <= years).saturating_sub(1)].1)
    };
    (1..(12.0 * (last + 1.0)) as u32).map(month).collect()
}

//! A curve as a column of terms and a column of quotes.

use inforce_formula::program::Type;

use super::adjustment::Stated;
use super::{Quoted, tenor};
use crate::cell::Cell;
use crate::extract::{Blank, Extract, Want};
use crate::problem::{listed, printable};
use crate::reader::Stop;
use crate::sheet::Sheet;
use crate::source::Quotes;
use crate::{CurveSource, FileSource, Problem, Reader, name};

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
/// A bare rate above this is more likely to be in percent.
const HIGH_RATE: f64 = 0.2;
const LONGEST_TERM: f64 = 1000.0;

pub(super) fn read(
    reader: &mut Reader,
    sheet: Sheet,
    source: &CurveSource,
    stated: &mut Stated,
) -> Result<Quoted, Stop> {
    let settings = FileSource::from(source);
    let term = sheet.require(&settings, "term", &TERM_NAMES)?;
    let term_name = sheet.header[term].clone();
    let per_year = if name::is_any(&term_name, &["month", "months"]) { 12.0 } else { 1.0 };
    let (quotes, column) = quote_column(&sheet, source, &settings, term)?;
    stated.heading = Some(sheet.header[column].clone());
    let kind = if quotes == Quotes::DiscountFactors { Type::Number } else { Type::Rate };
    let wants = vec![
        Want::at("term", Type::Text, term, Blank::Refused),
        Want::at("rate", kind, column, Blank::Refused),
    ];
    let Extract { origin, columns, lines, notation, .. } = Extract::all(reader, sheet, &settings, wants)?;
    reader.stop_on_errors()?;

    let mut points = Vec::new();
    for ((&code, &quote), &line) in columns[0].codes.iter().zip(&columns[1].numbers).zip(&lines) {
        let label = &columns[0].dictionary.texts[code as usize];
        let bare =
            || Cell::from_text(label).value(Type::Number, None, &notation).ok().map(|term| term / per_year);
        let years = tenor::years(label).or_else(bare).ok_or_else(|| {
            origin
                .at_cell(line, term, &term_name, format!("\"{}\" is not a term", printable(label)))
                .help("write a number of years, or a term such as 6M or 10Y")
        })?;
        points.push((years, quote));
    }
    let highest = points.iter().map(|&(_, quote)| quote).fold(0.0, f64::max);
    if kind == Type::Rate && source.percent.is_none() && highest > HIGH_RATE {
        let cause = format!("the rates reach {:.1}% a year", 100.0 * highest);
        let help = "write `percent = true` if the file is in percent, or `percent = false` if it is not";
        reader.report(Problem::warning(&origin.name, cause).help(help));
    }
    Ok(Quoted::Points(quotes, points))
}

fn quote_column(
    sheet: &Sheet,
    source: &CurveSource,
    settings: &FileSource,
    term: usize,
) -> Result<(Quotes, usize), Problem> {
    let named_as = |at: usize| QUOTE_NAMES.iter().find(|(_, names)| name::is_any(&sheet.header[at], names));
    let others: Vec<usize> =
        (0..sheet.header.len()).filter(|&at| at != term && !sheet.header[at].is_empty()).collect();
    let is_wanted = |&at: &usize| {
        named_as(at).is_some_and(|(quotes, _)| source.quotes.is_none_or(|wanted| wanted == *quotes))
    };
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
    let quotes = source.quotes.or(named_as(column).map(|(quotes, _)| *quotes)).ok_or_else(|| {
        sheet
            .at_header(format!(
                "the name {} does not say what its numbers are",
                printable(&sheet.header[column])
            ))
            .help("write `quotes = \"zero-rates\"`, `\"par-yields\"` or `\"discount-factors\"`")
    })?;
    Ok((quotes, column))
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

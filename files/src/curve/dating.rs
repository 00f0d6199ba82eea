//! Holding a curve's own date against the valuation's.

use inforce_formula::program::Type;
use jiff::civil::Date;

use crate::cell::{Notation, date};
use crate::sheet::Origin;
use crate::{CurveSource, Problem, Reader};

/// A quarter can end on a long weekend, when there is no quote.
const MOST_DAYS_STALE: i32 = 4;
/// A title may give the day of publication, which is within this many of the curve's own.
const MOST_DAYS_TO_PUBLISH: i32 = 20;

/// The day whose curve is wanted.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    Unstated,
    Day(i32),
    Last,
}

pub(super) fn wanted(source: &CurveSource, valuation_date: Option<Date>) -> Result<Wanted, Problem> {
    let Some(written) = &source.date else {
        return Ok(valuation_date.map_or(Wanted::Unstated, |day| Wanted::Day(date::from_civil(day))));
    };
    match written.cell().value(Type::Date, None, &Notation::INLINE) {
        Ok(day) => Ok(Wanted::Day(day as i32)),
        Err(flaw) => Err(flaw.explain(written.cell(), "date", |cause| Problem::error("[curve]", cause))),
    }
}

/// Of the `days` that have a curve, in order, the wanted one or else the last business day before it.
pub(super) fn choose(
    reader: &mut Reader,
    origin: &Origin,
    days: &[i32],
    wanted: Wanted,
) -> Result<i32, Problem> {
    let [first, last] =
        [days.first(), days.last()].map(|day| day.copied().map(date::spelling).unwrap_or_default());
    let span = format!("the file runs from {first} to {last}");
    let wanted = match (wanted, days) {
        (Wanted::Day(wanted), _) => wanted,
        (Wanted::Unstated, [day]) | (Wanted::Last, [.., day]) => *day,
        _ => {
            let problem = origin.error("there is a curve for each of many days, and no `date` to choose one");
            return Err(problem.help(format!("{span}; give the valuation a date, as in `date = {last}`")));
        }
    };
    let missing = format!("there is no curve for {}", date::spelling(wanted));
    let Some(&day) = days.iter().rfind(|day| (wanted - MOST_DAYS_STALE..=wanted).contains(day)) else {
        return Err(origin.error(missing).help(span));
    };
    let spelling = date::spelling(day);
    if day != wanted {
        let problem = origin.warning(format!("{missing}, so that of {spelling} is used"));
        reader.report(problem.help(format!("write `date = {spelling}` under [curve] to confirm it")));
    }
    Ok(day)
}

/// Of the days that a file of one curve `mentions`, the nearest to the wanted one. It is queried unless it is near.
pub(super) fn check(reader: &mut Reader, file: &str, mentions: &[i32], wanted: Wanted) -> Option<i32> {
    let wanted = match wanted {
        Wanted::Day(day) => day,
        Wanted::Last if mentions.iter().any(|day| *day != mentions[0]) => return None,
        Wanted::Last | Wanted::Unstated => return mentions.first().copied(),
    };
    let fits = |day: &i32| (wanted - MOST_DAYS_STALE..=wanted + MOST_DAYS_TO_PUBLISH).contains(day);
    let day = mentions.iter().copied().min_by_key(|day| (!fits(day), (day - wanted).abs()))?;
    if !fits(&day) {
        let [own, wanted] = [day, wanted].map(date::spelling);
        let problem =
            Problem::warning(file, format!("the curve is dated {own}, but that of {wanted} is needed"));
        reader.report(problem.help(format!(
            "use the curve of {wanted}, or write `date = {own}` under [curve] to confirm this one"
        )));
    }
    Some(day)
}

//! `--date`, and the valuation date where the file's texts have `{date}`.

use jiff::civil::Date;
use jiff::fmt::strtime;
use jiff::{ToSpan, ZonedDateTime};
use toml::Spanned;
use toml::de::DeValue;

use super::{Edited, list, table_mut};
use crate::valuation::document::{DATE_FLAG_SPAN, Document, Place, Tree};
use crate::{CurveSource, Problem, Reader, remote};

const FLAG: &str = "--date";
const MARK: &str = "{date";
/// The Tuesday after Easter has Thursday's curve.
const MOST_DAYS_BEHIND: i64 = 5;
/// How far back a curve file with a date in its name is looked for.
const MOST_DAYS_SEARCHED: usize = 3660;

/// A text with the date in place of each `{date}`, or of each such as `{date:%Y%m%d}`.
///
/// # Errors
/// When the text needs a date and there is none, or a format is not one of a day.
pub fn with_date(text: &str, date: Option<Date>) -> Result<String, String> {
    let mut pieces = text.split(MARK);
    let mut dated = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (format, rest) = match piece.split_once('}') {
            Some(("", rest)) => ("%Y-%m-%d", rest),
            Some((format, rest)) if format.starts_with(':') => (&format[1..], rest),
            _ => {
                dated.extend([MARK, piece]);
                continue;
            }
        };
        let date = date.ok_or("{date} stands for the valuation date, and there is none; give --date")?;
        let written = strtime::format(format, date).ok().filter(|written| written != format);
        dated += &written.ok_or_else(|| format!("\"{format}\" is not a format of a day, such as %Y%m%d"))?;
        dated += rest;
    }
    Ok(dated)
}

pub(super) fn apply(document: &mut Document, reader: &mut Reader, edited: &mut Edited) {
    if let Some(given) = edited.edits.date.clone() {
        let Some(date) = resolve(&given, document, reader, edited) else { return };
        edited.edits.date = Some(date.to_string());
        document.rewrite(|_, root| {
            let value = Spanned::new(DATE_FLAG_SPAN, DeValue::String(date.to_string().into()));
            table_mut(root).map(|root| root.insert(Spanned::new(DATE_FLAG_SPAN, "date".into()), value));
        });
    }
    let date = day_in(document.root(), "date");
    let written = document.root().get_ref().get("date");
    if let Some(date) =
        date.filter(|_| written.is_some_and(|own| own.span().start >= document.first_setting_offset()))
    {
        query_own_curve_date(date, document, edited);
    }
    let (mut names_inputs, mut refusals) = (false, Vec::new());
    document.rewrite(|_, root| {
        for (key, value) in table_mut(root).into_iter().flat_map(|root| root.iter_mut()) {
            let is_title = key.get_ref() == "title";
            for_each_text(value, Place::top(key.get_ref()), &mut |text, place| {
                // A file may have the braces in its own name.
                if !text.contains(MARK) || reader.path(text).exists() {
                    return None;
                }
                match with_date(text, date) {
                    Ok(dated) => {
                        names_inputs |= !is_title && dated != text;
                        return Some(dated);
                    }
                    Err(cause) => refusals.extend((!is_title).then_some((place, cause))),
                }
                None
            });
        }
    });
    refusals.into_iter().for_each(|(place, cause)| reader.report(document.error(&place, cause)));
    for (index, variant) in list(document.root(), "variant").iter().enumerate().filter(|_| names_inputs) {
        if day_in(variant, "date").is_some_and(|own| Some(own) != date) {
            let cause = "this variant has its own date, but {date} is the valuation's in every variant";
            let problem = document.error(&Place::top("variant").index(index).key("date"), cause);
            edited
                .doubts
                .push(("variant.date", problem.into_warning().help("name the variant's own files in it")));
        }
    }
}

fn day_in(table: &Tree, key: &str) -> Option<Date> {
    match table.get_ref().get(key)?.get_ref() {
        DeValue::String(text) => text.parse().ok(),
        DeValue::Datetime(day) => day.to_string().parse().ok(),
        _ => None,
    }
}

/// Replaces each text for which `change` gives another.
fn for_each_text(tree: &mut Tree, place: Place, change: &mut dyn FnMut(&str, Place) -> Option<String>) {
    match tree.get_mut() {
        DeValue::String(text) => change(text, place).into_iter().for_each(|new| *text = new.into()),
        DeValue::Array(list) => {
            list.iter_mut()
                .enumerate()
                .for_each(|(index, each)| for_each_text(each, place.index(index), change));
        }
        DeValue::Table(table) => {
            table.iter_mut().for_each(|(key, each)| for_each_text(each, place.key(key.get_ref()), change));
        }
        _ => {}
    }
}

fn resolve(given: &str, document: &mut Document, reader: &mut Reader, edited: &mut Edited) -> Option<Date> {
    let today = || ZonedDateTime::now().date();
    match given {
        "today" => Some(today()),
        "latest" => {
            let today = today();
            let latest = latest(today, document, reader)?;
            if latest < today.saturating_sub(MOST_DAYS_BEHIND.days()) {
                let cause =
                    format!("the latest curve is that of {latest}, more than {MOST_DAYS_BEHIND} days ago");
                edited.doubts.push(("date.latest", Problem::warning(FLAG, cause)));
            }
            // Somewhere it is tomorrow already.
            if latest > today.saturating_add(1.day()) {
                let cause = format!("the latest curve is that of {latest}, which is yet to come");
                edited.doubts.push(("date.future", Problem::warning(FLAG, cause)));
            }
            Some(latest)
        }
        _ => {
            let date = given.parse().ok().filter(|date: &Date| date.to_string() == given);
            if date.is_none() {
                let problem = Problem::error(FLAG, format!("\"{given}\" is not a date"));
                reader.report(problem.help("write one as 2024-12-31, or today, or latest"));
            }
            date
        }
    }
}

/// The last day that the curve's file has, or that has a file, where the name has the date in it.
fn latest(today: Date, document: &mut Document, reader: &mut Reader) -> Option<Date> {
    let mut problems = Vec::new();
    let source: Option<CurveSource> = document.read(&[Place::top("curve")], &mut problems);
    problems.into_iter().for_each(|problem| reader.report(problem));
    let refuse = |reader: &mut Reader, cause: String| {
        if !reader.problems().has_errors() {
            let problem =
                Problem::error(FLAG, format!("latest is the last day of the curve's file, but {cause}"));
            reader.report(problem.help("give the date itself"));
        }
        None
    };
    let Some((pattern, mut source)) = source.and_then(|source| Some((source.file.clone()?, source))) else {
        return refuse(reader, "[curve] has no `file`".to_owned());
    };
    let name = |day: Date| with_date(&pattern, Some(day));
    match name(today) {
        Err(cause) => return refuse(reader, cause),
        Ok(dated) if dated == pattern => {}
        Ok(_) => {
            let mut days = today.series(-1.day()).take(MOST_DAYS_SEARCHED);
            let look = |day| match reader.locate(&name(day).ok()?) {
                Ok(path) => match path.try_exists() {
                    Ok(exists) => exists.then_some(Ok(day)),
                    Err(_) if remote::url(&path).is_some() => None,
                    Err(error) => Some(Err(Problem::error(path.to_string_lossy(), error.to_string()))),
                },
                Err(problem) => Some(Err(problem)),
            };
            let Some(day) = days.find_map(look).transpose().map_err(|problem| reader.report(problem)).ok()?
            else {
                return refuse(reader, format!("there is no file {pattern} for any day up to {today}"));
            };
            if [day.yesterday(), day.tomorrow()].into_iter().flatten().all(|other| name(other) != name(day)) {
                return Some(day);
            }
            source.file = name(day).ok();
        }
    }
    let file = source.file.clone()?;
    reader
        .last_curve_day(&source)?
        .or_else(|| refuse(reader, format!("{file} does not say which day it is for")))
}

/// A `date` under `[curve]` would hold the curve at one day, night after night.
fn query_own_curve_date(date: Date, document: &Document, edited: &mut Edited) {
    let Some(curve) = document.root().get_ref().get("curve") else { return };
    let Some(own) = curve.get_ref().get("date") else { return };
    let follows = own.get_ref().as_str().is_some_and(|text| text.contains(MARK));
    if !follows && own.span().start < document.first_setting_offset() && day_in(curve, "date") != Some(date) {
        let cause = format!("the curve keeps this date, though the valuation's is now {date}");
        let problem = document.error(&Place::top("curve").key("date"), cause).into_warning();
        edited.doubts.push(("curve.date", problem.help("remove it, or give --set curve.date too")));
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn only_a_whole_mark_is_replaced() {
        let day = Some(date(2025, 3, 7));
        let dated = with_date("{date:%Y}/{dates}/é-{date:%d%b%y}-{date}-{date", day);
        assert_eq!(dated.unwrap(), "2025/{dates}/é-07Mar25-2025-03-07-{date");
        assert_eq!(with_date("{dated}", None).unwrap(), "{dated}");
        for mistake in ["{date:%H}", "{date:YYYYMMDD}", "{date:}", "{date:%}"] {
            assert!(with_date(mistake, day).unwrap_err().contains("is not a format of a day"), "{mistake}");
        }
    }
}

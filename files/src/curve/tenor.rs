//! Terms as publishers write them: `1 Mo`, `1.5 Month`, `1Y6M`, `10年`, `BC_1_5MONTH`, `DGS3MO`, or a bare number.

use crate::problem::listed;
use crate::query::brief;
use crate::source::TermUnit;
use crate::{Problem, Reader, name, unit};

/// No market quotes a longer term, and EIOPA's curves end here.
const LONGEST_YEARS: f64 = 150.0;

const BUSINESS_DAYS_HELP: &str =
    "under [curve], write `terms = \"business-days\"` if 252 of them make a year";

/// The years in a term that has a unit.
pub(crate) fn years(label: &str) -> Option<f64> {
    let mut spelt = String::new();
    for (at, each) in label.char_indices() {
        let is_digit = |each: char| each.is_ascii_digit();
        let parts_digits =
            label[..at].ends_with(is_digit) && label[at + each.len_utf8()..].starts_with(is_digit);
        match each {
            '_' | ',' if parts_digits => spelt.push('.'),
            '-' | ' ' if parts_digits => return None,
            _ => spelt.push(each),
        }
    }
    let label = name::fold(&spelt);
    let (mut rest, default_unit) = match label.strip_prefix("dgs") {
        Some(series) => (series, "y"),
        None => (label.strip_prefix("bc").unwrap_or(&label), ""),
    };
    let mut years = 0.0;
    loop {
        let (count, after) = rest.split_at(rest.find(char::is_alphabetic).unwrap_or(rest.len()));
        let unit;
        (unit, rest) = after.split_at(after.find(|each: char| !each.is_alphabetic()).unwrap_or(after.len()));
        years += count.parse::<f64>().ok()? / per_year(if unit.is_empty() { default_unit } else { unit })?;
        if rest.is_empty() {
            return Some(years);
        }
    }
}

fn per_year(unit: &str) -> Option<f64> {
    match unit {
        "y" | "yr" | "yrs" | "year" | "years" | "j" | "jahr" | "jahre" | "an" | "ans" | "年" => Some(1.0),
        "m" | "mo" | "mos" | "mth" | "mths" | "month" | "months" | "monat" | "monate" | "mois" => Some(12.0),
        "か月" | "ヶ月" | "カ月" | "個月" | "个月" => Some(12.0),
        "w" | "wk" | "week" | "weeks" => Some(365.0 / 7.0),
        "d" | "day" | "days" => Some(365.0),
        _ => None,
    }
}

/// A heading as the name of a series and a term: `Spot 10Y` is `spot` and 10. A plain term has an empty name.
pub(super) fn in_series(heading: &str) -> Option<(String, f64)> {
    /// The Federal Reserve's fitted curve, and its release H.15: a prefix, a suffix, a series and the terms a year.
    const CODES: [(&str, &str, &str, f64); 4] = [
        ("sveny", "", "sveny", 1.0),
        ("svenpy", "", "svenpy", 1.0),
        ("riflgfcy", "n.b", "riflgfc", 1.0),
        ("riflgfcm", "n.b", "riflgfc", 12.0),
    ];
    let heading = unit::stated(heading)
        .filter(|stated| stated.unit == unit::PERCENT)
        .and_then(|stated| stated.stem)
        .unwrap_or(heading);
    let folded = name::fold(heading);
    let coded = CODES.iter().find_map(|(prefix, suffix, series, per_year)| {
        let count: u32 = folded.strip_prefix(prefix)?.strip_suffix(suffix)?.parse().ok()?;
        Some(((*series).to_owned(), f64::from(count) / per_year))
    });
    coded.or(years(heading).map(|years| (String::new(), years))).or_else(|| {
        let heading = heading.to_lowercase();
        let is_gap = |each: char| !each.is_alphanumeric() && each != '.';
        let words: Vec<&str> = heading.split(is_gap).filter(|word| !word.is_empty()).collect();
        let mut numbers =
            (0..words.len()).filter(|&at| words[at].starts_with(|first: char| first.is_ascii_digit()));
        let at = numbers.next().filter(|_| numbers.next().is_none())?;
        let (end, years) = (at + 1..=words.len().min(at + 2))
            .find_map(|end| Some((end, years(&words[at..end].concat())?)))?;
        Some(([&words[..at], &words[end..]].concat().join(" "), years))
    })
}

impl TermUnit {
    /// The one unit that a heading mentions, as in `Tenor (months)`.
    pub(crate) fn in_heading(heading: &str) -> Option<Self> {
        let words = unit::words(heading);
        let has = |list| words.iter().any(|word| unit::is_among(word, list));
        if has("days day dias días jours")
            && has("business working trading úteis uteis hábiles habiles ouvrés")
            || name::is_any(heading, &["du", "bdays", "workdays", "営業日", "営業日数"])
        {
            return Some(Self::BusinessDays);
        }
        let units: Vec<f64> =
            words.iter().filter(|word| word.len() > 2).filter_map(|word| per_year(word)).collect();
        [Self::Years, Self::Months, Self::Days].into_iter().find(|unit| units == [unit.per_year()])
    }

    pub(crate) fn per_year(self) -> f64 {
        match self {
            Self::Years => 1.0,
            Self::Months => 12.0,
            Self::Days => 365.0,
            Self::BusinessDays => 252.0,
        }
    }
}

/// What to say of terms that have no unit and are taken for years, if they look like months or days.
pub(super) fn doubt(file: &str, bare: &[f64]) -> Option<Problem> {
    let longest = bare.iter().copied().fold(0.0, f64::max);
    let is_usual_in_months =
        |&term: &f64| [0.0, 1.0, 2.0, 3.0, 4.0, 6.0, 9.0].contains(&term) || term % 6.0 == 0.0;
    let are_usual_in_months = bare.len() > 2
        && bare.iter().all(is_usual_in_months)
        && [12.0, 24.0, 36.0].iter().any(|term| bare.contains(term));
    let terms = listed(bare.iter().take(6).map(|&term| brief(term)));
    let rest = if bare.len() > 6 { format!(" and so on up to {}", brief(longest)) } else { String::new() };
    let cause = format!("the terms have no unit, and {terms}{rest} look like");
    if are_business_days(bare) {
        let problem = Problem::error(file, format!("{cause} business days, not years"));
        return Some(problem.help(BUSINESS_DAYS_HELP));
    }
    let problem = match (are_usual_in_months, longest) {
        (_, 1800.1..) => Problem::error(file, format!("{cause} days, not years")),
        (true, _) if longest > LONGEST_YEARS => Problem::error(file, format!("{cause} months, not years")),
        (false, _) if longest <= LONGEST_YEARS => return None,
        _ => Problem::warning(file, format!("{cause} months, but are read as years")),
    };
    Some(
        problem.help(
            "under [curve], write `terms = \"months\"`, `\"days\"`, `\"business-days\"` or `\"years\"`",
        ),
    )
}

/// Whether most of the terms from 252 up are whole quarters of a year of 252 days.
fn are_business_days(bare: &[f64]) -> bool {
    let long = || bare.iter().filter(|&&term| term >= 252.0);
    let quarters = long().filter(|&&term| term % 63.0 == 0.0).count();
    quarters > 1 && 2 * quarters > long().count()
}

/// Queries terms that are read as calendar days, and that by their size or their heading are business days.
pub(super) fn query_calendar_days(
    reader: &mut Reader,
    file: &str,
    bare: &[f64],
    unit: Option<TermUnit>,
    heading: &str,
) {
    let is_headed = TermUnit::in_heading(heading) == Some(TermUnit::BusinessDays);
    if unit == Some(TermUnit::Days) && (is_headed || are_business_days(bare)) {
        let cause = "the terms seem to be business days, but 365 of them are taken to make a year";
        reader.query("curve.terms", Problem::warning(file, cause).help(BUSINESS_DAYS_HELP));
    }
}

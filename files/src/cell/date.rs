//! Dates as people write them: `2024-12-31`, `20241231`, `31/12/2024`, `31-Dec-2024`, `Dec 31, 2024`,
//! `民國113年12月31日`, `R6.12.31`.

use jiff::civil::Date;

use super::{Flaw, Notation, number};
use crate::source::{Calendar, DateOrder};

const EPOCH: Date = Date::constant(1970, 1, 1);
const SECONDS_PER_DAY: i64 = 86_400;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// The eras that a date may name, each with its first day. Taiwan's is first, and the rest are Japan's.
const ERAS: [(&[&str], Date); 6] = [
    (&["民國", "民国", "中華民國", "roc"], Date::constant(1912, 1, 1)),
    (&["令和", "令", "r"], Date::constant(2019, 5, 1)),
    (&["平成", "平", "h"], Date::constant(1989, 1, 8)),
    (&["昭和", "昭", "s"], Date::constant(1926, 12, 25)),
    (&["大正", "t"], Date::constant(1912, 7, 30)),
    (&["明治", "m"], Date::constant(1868, 1, 1)),
];
const MINGUO_YEAR_ZERO: i32 = 1911;
const BUDDHIST_YEAR_ZERO: i32 = -543;

/// The days from 1970-01-01 to a date, if it exists.
pub(crate) fn day_number(year: i32, month: i32, day: i32) -> Option<i32> {
    Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok().map(from_civil)
}

pub(crate) fn from_civil(date: Date) -> i32 {
    (date.duration_since(EPOCH).as_secs() / SECONDS_PER_DAY) as i32
}

pub(crate) fn to_civil(day: i32) -> Option<Date> {
    EPOCH.checked_add(jiff::SignedDuration::from_secs(i64::from(day) * SECONDS_PER_DAY)).ok()
}

pub(crate) fn spelling(day: i32) -> String {
    to_civil(day).map_or_else(|| format!("day {day}"), |date| date.to_string())
}

/// Reads a date as days from 1970-01-01. A time of day after it is ignored.
pub(crate) fn parse(text: &str, notation: &Notation) -> Result<i32, Flaw> {
    use Field::{Digits, Month};
    let text = without_time(text);
    let date = |year, length, month, day| {
        // Any leap year will do to tell whether the day and the month can be.
        day_number(2000, month, day).ok_or(Flaw::NotDate)?;
        day_number(full_year((year, length), (month, day), notation)?, month, day).ok_or(Flaw::NotDate)
    };
    let packed = |all: i32, length: usize| date(all / 10_000, length - 4, all / 100 % 100, all % 100);
    let is_minguo = notation.calendar == Some(Calendar::Minguo);
    let is_year_first =
        text.contains(['年', '년']) || notation.order == Some(DateOrder::YearFirst) || is_minguo;
    let Some(fields) = fields(text) else { return in_era(text).ok_or(Flaw::NotDate) };
    match fields[..] {
        [Digits(all @ (18_000_000..23_000_000 | 24_500_000..26_500_000 | 99_991_231), 8)] => packed(all, 8),
        [Digits(all @ ..2_000_000, length @ 6..=8)] if is_minguo => packed(all, length),
        [Digits(all, 6)] if is_year_first => packed(all, 6),
        [Digits(all @ ..1_500_000, 7)] if notation.calendar.is_none() => packed(all, 7),
        [Digits(_, 5)] => Err(Flaw::SerialDate),
        [Digits(year, length @ (3 | 4)), Digits(month, ..=2) | Month(month), Digits(day, ..=2)] => {
            date(year, length, month, day)
        }
        [Digits(year, length @ ..=2), Digits(month, ..=2) | Month(month), Digits(day, ..=2)]
            if is_year_first =>
        {
            date(year, length, month, day).map_err(|flaw| match notation.order {
                Some(order @ DateOrder::YearFirst) if flaw == Flaw::NotDate => Flaw::OtherOrder(order),
                _ => flaw,
            })
        }
        [Digits(day, ..=2), Month(month), Digits(year, length @ (2 | 4))]
        | [Month(month), Digits(day, ..=2), Digits(year, length @ (2 | 4))] => date(year, length, month, day),
        [Digits(year @ (0 | 32..), 2), Digits(month, ..=2), Digits(day, ..=2)]
            if notation.order.is_none() =>
        {
            date(year, 2, month, day)
        }
        [Digits(first, ..=2), Digits(second, ..=2), Digits(year, length @ (2 | 4))] => {
            // No country writes the month first with dots.
            let order = notation.order.or(text.contains('.').then_some(DateOrder::DayFirst));
            match (order, date(year, length, second, first), date(year, length, first, second)) {
                (_, Err(Flaw::NotDate), Err(flaw)) | (_, Err(flaw), Err(_)) => Err(flaw),
                (Some(order @ DateOrder::DayFirst), day, _)
                | (Some(order @ DateOrder::MonthFirst), _, day) => day.or(Err(Flaw::OtherOrder(order))),
                (Some(order @ DateOrder::YearFirst), ..) => Err(Flaw::OtherOrder(order)),
                (None, Ok(one), Ok(other)) if one != other => Err(Flaw::EitherOrder),
                (None, Ok(day), _) | (None, _, Ok(day)) => Ok(day),
            }
        }
        _ => Err(Flaw::NotDate),
    }
}

/// The Western year that a year written in `length` digits stands for.
fn full_year((year, length): (i32, usize), month_day: (i32, i32), notation: &Notation) -> Result<i32, Flaw> {
    // Systems write such days as 0001-01-01 and 2499-12-31 for "always" and "never".
    let is_sentinel = matches!((year, month_day), (1 | 2450.., (1, 1)) | (2450.., (12, 31)));
    match (notation.calendar, year, length) {
        (Some(Calendar::Minguo), 1..1000, _) => Ok(year + MINGUO_YEAR_ZERO),
        (Some(Calendar::Minguo), 0, _) => Err(Flaw::NotDate),
        (Some(Calendar::Buddhist), 2300..3000, _) => Ok(year + BUDDHIST_YEAR_ZERO),
        (Some(Calendar::Buddhist), ..2300, _) => Err(Flaw::NotDate),
        (_, _, 2) => match notation.earliest_year.map(i32::from) {
            Some(earliest) => Ok(earliest + (year - earliest).rem_euclid(100)),
            None => Err(Flaw::ShortYear),
        },
        (None, ..1000 | 2450..2650, 3 | 4) if !is_sentinel => Err(Flaw::OtherCalendar),
        (_, _, 4) => Ok(year),
        _ => Err(Flaw::NotDate),
    }
}

/// A date that names its era, as `令和6年12月31日`, `H31.4.30` and `民國113/12/31` do.
fn in_era(text: &str) -> Option<i32> {
    use Field::Digits;
    let text: String = text.chars().map(|each| number::narrowed(each).to_ascii_lowercase()).collect();
    // The first year of an era has a name in place of a number.
    let text = text.replace("元年", "1年");
    let (name, rest) = text.split_at(text.find(|each: char| each.is_ascii_digit())?);
    let (_, start) = ERAS.iter().find(|(names, _)| names.contains(&name.trim_end_matches([' ', '.'])))?;
    let [Digits(year @ 1.., ..=3), Digits(month, ..=2), Digits(day, ..=2)] = fields(rest)?[..] else {
        return None;
    };
    // A maturity may be written in an era that has since ended.
    day_number(i32::from(start.year()) + year - 1, month, day).filter(|&day| day >= from_civil(*start))
}

/// The order of a date's numbers, if the text shows it. `31/12/24` counts as day-first.
pub(crate) fn evidence(text: &str) -> Option<DateOrder> {
    use Field::Digits;
    match fields(without_time(text)).filter(|_| !text.contains(['年', '년']))?[..] {
        [Digits(13..=31, 2), Digits(1..=12, ..=2), Digits(_, 2 | 4)] => Some(DateOrder::DayFirst),
        [Digits(1..=12, ..=2), Digits(13..=31, 2), Digits(_, 2 | 4)] => Some(DateOrder::MonthFirst),
        [Digits(1..=12, ..=2), Digits(1..=12, ..=2), Digits(_, 2)] if text.contains('.') => {
            Some(DateOrder::DayFirst)
        }
        [Digits(0 | 32.., 2), Digits(1..=12, ..=2), Digits(1..=31, ..=2)] => Some(DateOrder::YearFirst),
        _ => None,
    }
}

/// Whether a date of three numbers must end in its year.
pub(crate) fn rules_out_year_first(text: &str) -> bool {
    use Field::Digits;
    match fields(without_time(text)).as_deref() {
        Some(&[Digits(_, first @ ..=2), Digits(month, _), Digits(day, last)]) => {
            first == 1 || last > 2 || day_number(2000, month, day).is_none()
        }
        _ => false,
    }
}

#[derive(Clone, Copy)]
enum Field {
    /// A value and its number of digits.
    Digits(i32, usize),
    Month(i32),
}

fn without_time(text: &str) -> &str {
    let Some((before, _)) = text.split_once(':') else { return text };
    let date = before.trim_end_matches(|each: char| each.is_ascii_digit());
    // SAS puts a colon between the date and the time.
    date.strip_suffix(['T', ' ']).unwrap_or(before)
}

fn fields(text: &str) -> Option<Vec<Field>> {
    let text: String = text.chars().map(|each| number::narrowed(each).to_ascii_lowercase()).collect();
    let mut fields = Vec::with_capacity(3);
    let mut rest = text.as_str();
    loop {
        rest = rest.trim_start_matches([' ', '-', '/', '.', ',', '年', '月', '日', '년', '월', '일']);
        let Some(first) = rest.chars().next() else { return Some(fields) };
        let alike = if first.is_ascii_digit() { char::is_ascii_digit } else { char::is_ascii_alphabetic };
        let (field, after) = rest.split_at(rest.find(|each| !alike(&each)).unwrap_or(rest.len()));
        let abbreviates = |name: &&str| field.len() >= 3 && name.starts_with(field);
        if first.is_ascii_digit() {
            fields.push(Field::Digits(field.parse().ok()?, field.len()));
        } else if let Some(month) = MONTHS.iter().position(abbreviates) {
            fields.push(Field::Month(month as i32 + 1));
        } else if !WEEKDAYS.iter().any(abbreviates) && !["st", "nd", "rd", "th"].contains(&field) {
            return None;
        }
        rest = after;
    }
}

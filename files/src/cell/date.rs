//! Dates as people write them: `2024-12-31`, `20241231`, `31/12/2024`, `31-Dec-2024`, `Dec 31, 2024`.

use jiff::civil::Date;

use super::{Flaw, Notation, number};
use crate::source::DateOrder;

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
    let date = |year, month, day| day_number(year, month, day).ok_or(Flaw::NotDate);
    let full_year = |year: i32, length| match (length, notation.earliest_year.map(i32::from)) {
        (4, _) => Ok(year),
        (2, Some(earliest)) => Ok(earliest + (year - earliest).rem_euclid(100)),
        (2, None) => Err(Flaw::ShortYear),
        _ => Err(Flaw::NotDate),
    };
    match fields(text).ok_or(Flaw::NotDate)?[..] {
        [Digits(all @ 18_000_000..23_000_000, 8)] => date(all / 10_000, all / 100 % 100, all % 100),
        [Digits(_, 5)] => Err(Flaw::SerialDate),
        [Digits(year, 4), Digits(month, ..=2) | Month(month), Digits(day, ..=2)] => date(year, month, day),
        [Digits(day, ..=2), Month(month), Digits(year, length)]
        | [Month(month), Digits(day, ..=2), Digits(year, length)] => {
            date(full_year(year, length)?, month, day)
        }
        [Digits(first, ..=2), Digits(second, ..=2), Digits(year, length)] => {
            let year = full_year(year, length)?;
            // No country writes the month first with dots.
            let order = notation.order.or(text.contains('.').then_some(DateOrder::DayFirst));
            match (order, day_number(year, second, first), day_number(year, first, second)) {
                (_, None, None) => Err(Flaw::NotDate),
                (Some(order @ DateOrder::DayFirst), day, _)
                | (Some(order @ DateOrder::MonthFirst), _, day) => day.ok_or(Flaw::OtherOrder(order)),
                (None, Some(one), Some(other)) if one != other => Err(Flaw::EitherOrder),
                (None, Some(day), _) | (None, _, Some(day)) => Ok(day),
            }
        }
        _ => Err(Flaw::NotDate),
    }
}

/// The order of day and month, if the text is a date in that order alone.
pub(crate) fn evidence(text: &str) -> Option<DateOrder> {
    use Field::Digits;
    match fields(without_time(text))?[..] {
        [Digits(13..=31, 2), Digits(1..=12, ..=2), Digits(_, 2 | 4)] => Some(DateOrder::DayFirst),
        [Digits(1..=12, ..=2), Digits(13..=31, 2), Digits(_, 2 | 4)] => Some(DateOrder::MonthFirst),
        _ => None,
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
        rest = rest.trim_start_matches([' ', '-', '/', '.', ',', '年', '月', '日']);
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

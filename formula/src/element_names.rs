//! What files, outputs and valuations call an element of an indexed value: `value["equity", 3]` is
//! `value_equity_3`.

use jiff::SignedDuration;
use jiff::civil::{Date, date};

use crate::program::{Type, Value};

/// A key's part in an element's name.
pub(crate) fn of_key(key: &Value, kind: Type) -> String {
    match key {
        Value::Text(text) => of_text(text),
        Value::Number(number) => match day(*number).filter(|_| kind == Type::Date) {
            Some(day) => of_text(&day.to_string()),
            None => of_text(&(number + 0.0).to_string().replace('-', "minus_")),
        },
    }
}

/// A text with `_` for each character that a name cannot have.
pub(crate) fn of_text(text: &str) -> String {
    text.trim().replace(|letter: char| !letter.is_alphanumeric(), "_")
}

/// What follows `family` and `_` in `name`, if it could be the name of an element.
pub(crate) fn ending<'a>(name: &'a str, family: &str) -> Option<&'a str> {
    name.strip_prefix(family)?.strip_prefix('_').filter(|ending| !ending.is_empty())
}

fn day(number: f64) -> Option<Date> {
    date(1970, 1, 1).checked_add(SignedDuration::from_secs((number * 86_400.0) as i64)).ok()
}

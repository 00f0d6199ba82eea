//! What a cell that is no number most likely is, and what to do about it.

use super::{Cell, Notation, date};
use crate::problem::printable;

/// The help for a cell that was to be a number for the setting `key`. It is empty if there is none.
pub(super) fn for_number(cell: Cell<'_>, key: &str) -> String {
    let text = cell.spelling();
    // A spreadsheet shows the band 3-5 as 5-Mar.
    let is_day_and_month = text.contains(char::is_alphabetic)
        && [format!("{text}-2000"), format!("1-{text}")].iter().any(|full| {
            date::parse(full, &Notation { earliest_year: Some(1950), ..Notation::INLINE }).is_ok()
        });
    if matches!(cell, Cell::Date(_)) || is_day_and_month {
        "this is a date, which a spreadsheet makes of a band such as 3-5: format the column as text, and type the band again"
            .to_owned()
    } else if let Some(price) = in_thirty_seconds(&text) {
        format!("if it is a price in 32nds, write it in the file as a decimal: {price}")
    } else if let Some(number) = with_fraction(&text) {
        format!("if it is a fraction, write it in the file as a decimal: {number}")
    } else if text.starts_with(|first: char| first.is_ascii_digit())
        && text.ends_with(char::is_alphabetic)
        && text.contains(' ')
    {
        format!(
            "it has words beside the number: write a plain number in the file, or say what each such text stands \
             for, as in `recode.{key} = {{ {:?} = ... }}`",
            printable(&text)
        )
    } else if text.split_whitespace().count() > 2 && text.contains(char::is_alphabetic) {
        "if this row is a footnote, stop above it with `last_row`".to_owned()
    } else {
        String::new()
    }
}

/// `98-16` is 98.5, and a `+` adds a 64th.
fn in_thirty_seconds(text: &str) -> Option<f64> {
    let (text, half) = text.strip_suffix('+').map_or((text, 0.0), |text| (text, 0.5));
    let (whole, parts) = text.split_once(['-', '\'', ':']).filter(|(_, parts)| parts.len() == 2)?;
    let (whole, parts) = (whole.parse::<u8>().ok()?, parts.parse::<u8>().ok()?);
    (parts < 32 && whole >= 32).then(|| f64::from(whole) + (f64::from(parts) + half) / 32.0)
}

/// `4 1/4` is 4.25.
fn with_fraction(text: &str) -> Option<f64> {
    let (whole, fraction) = text.split_once([' ', '-']).unwrap_or(("0", text));
    let (over, under) = fraction.split_once('/')?;
    let [whole, over, under] = [whole, over, under].map(|part| part.parse::<u16>().ok().map(f64::from));
    (over? < under?).then_some(whole? + over? / under?)
}

//! Holding the day that an extract says it is of against the valuation's, since last quarter's file reads as well
//! as this quarter's.

use jiff::civil::Date;

use crate::cell::{Notation, date};
use crate::sheet::Sheet;
use crate::source::DateOrder;
use crate::{Problem, Reader, name};

/// What stands before the day of the data in a title, or heads a column of it. A day of printing has other words.
const PHRASES: [&str; 14] = [
    "as at",
    "as of",
    "in force at",
    "valuation date",
    "reporting date",
    "as at date",
    "as of date",
    "val date",
    "stichtag",
    "bestand per",
    "評價日",
    "评估日",
    "基準日",
    "評価日",
];
/// Books close on a month's last working day, and some systems name the day after.
const MOST_DAYS_APART: i32 = 7;

/// An extract's name, and each day that its date could mean.
#[derive(Debug)]
pub(crate) struct StatedDate {
    file: String,
    days: Vec<i32>,
}

impl Reader {
    /// Warns of each extract read so far that says it is of a day far from every one of the valuation's `dates`.
    pub fn query_extract_dates(&mut self, dates: &[Date]) {
        let Some(wanted) = dates.first() else { return };
        for StatedDate { file, days } in std::mem::take(&mut self.extract_dates) {
            let is_near =
                |day: &i32| dates.iter().any(|&own| (date::from_civil(own) - day).abs() <= MOST_DAYS_APART);
            if !days.iter().any(is_near) {
                let cause = format!(
                    "the policies are as at {}, but the valuation's date is {wanted}",
                    date::spelling(days[0])
                );
                self.query(
                    "policies.date",
                    Problem::warning(file, cause).help("use the extract of that date"),
                );
            }
        }
    }
}

/// Records the date in a sheet's title or footnotes, or in a column that is the same in all its first rows.
pub(super) fn remember(reader: &mut Reader, sheet: &Sheet) {
    let notes = sheet.notes.rows.iter().filter(|_| !sheet.notes.may_be_anothers());
    let in_title = sheet.title.iter().chain(notes).flat_map(|row| {
        let text = row.join(" ").to_lowercase().replace('_', " ");
        PHRASES.iter().filter_map(|phrase| Some(days(text.split_once(phrase)?.1, sheet))).collect::<Vec<_>>()
    });
    let in_column =
        sheet.header.iter().enumerate().filter(|(_, heading)| name::is_any(heading, &PHRASES)).filter_map(
            |(at, _)| {
                let rows = sheet.preview().filter(|rows| !rows.is_empty())?;
                let first = rows.cell(0, at);
                (0..rows.len())
                    .all(|row| rows.cell(row, at) == first || rows.cell(row, at).is_empty())
                    .then(|| days(&first.spelling(), sheet))
            },
        );
    if let Some(days) = in_title.chain(in_column).find(|days| !days.is_empty()) {
        reader.note(
            &sheet.origin.name,
            "as at",
            days.iter().map(|&day| date::spelling(day)).collect::<Vec<_>>().join(" or "),
        );
        reader.extract_dates.push(StatedDate { file: sheet.origin.name.clone(), days });
    }
}

/// The days that the start of a text could name.
fn days(text: &str, sheet: &Sheet) -> Vec<i32> {
    let words: Vec<&str> =
        text.split([' ', ':', '：', '(', ')', ';']).filter(|word| !word.is_empty()).take(4).collect();
    let orders =
        sheet.notation.order.map_or(vec![DateOrder::DayFirst, DateOrder::MonthFirst], |order| vec![order]);
    let read = |order| {
        let notation = Notation { order: Some(order), ..sheet.notation };
        (1..=words.len()).find_map(|count| date::parse(&words[..count].join(" "), &notation).ok())
    };
    let mut days: Vec<i32> = orders.into_iter().filter_map(read).collect();
    days.dedup();
    days
}

//! The settings that say which cells of a file are data, and what its years and amounts are counted in.

use jiff::tz::TimeZone;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::{FileSource, limits};

/// A range of columns by their letters, as in "E:G".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
pub(crate) struct Block {
    /// The indices of the first column and the last.
    pub first: usize,
    pub last: usize,
}

impl TryFrom<String> for Block {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let end = |letters: &str| column_at(&letters.trim().to_ascii_uppercase());
        match text.split_once(':').map(|(first, last)| (end(first), end(last))) {
            Some((Some(first), Some(last))) if first <= last => Ok(Self { first, last }),
            _ => Err(format!("{text:?} is not a range of columns such as \"E:G\"")),
        }
    }
}

/// The index of the column that a spreadsheet heads with these capitals.
pub(crate) fn column_at(letters: &str) -> Option<usize> {
    let is_letters =
        (1..=3).contains(&letters.len()) && letters.bytes().all(|byte| byte.is_ascii_uppercase());
    let number = || letters.bytes().fold(0, |number, letter| 26 * number + usize::from(letter - b'A') + 1);
    is_letters.then(|| number() - 1).filter(|&index| index < limits::COLUMNS.most)
}

pub(crate) fn column_letters(index: usize) -> String {
    let before = if index < 26 { String::new() } else { column_letters(index / 26 - 1) };
    format!("{before}{}", char::from(b'A' + (index % 26) as u8))
}

/// Rows that may or may not be meant as data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum RowKind {
    /// Those that a workbook hides.
    Hidden,
    /// Those that are labelled as totals.
    Totals,
    /// Those that repeat the header, and a page's banners.
    Headers,
    /// Those above the header or below `last_row`.
    Outside,
}

impl FileSource {
    pub(crate) fn skips(&self, kind: RowKind) -> bool {
        self.skip.iter().flatten().any(|&skipped| skipped == kind)
    }

    pub(crate) fn keeps(&self, kind: RowKind) -> bool {
        self.keep.iter().flatten().any(|&kept| kept == kind)
    }
}

/// What years are counted from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Calendar {
    Gregorian,
    /// Taiwan's: the year 113 is 2024.
    Minguo,
    /// Thailand's: the year 2567 is 2024.
    Buddhist,
}

/// A time zone's name, such as "Asia/Taipei" or "UTC".
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
pub(crate) struct Zone(#[schemars(with = "String")] pub TimeZone);

impl TryFrom<String> for Zone {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        // The machine's own list of zones could give another day on another machine.
        let zone = jiff::tz::TimeZoneDatabase::bundled().get(&name);
        zone.map(Self).map_err(|_| format!("{name:?} is not a time zone such as \"Asia/Taipei\" or \"UTC\""))
    }
}

/// A number above zero.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(try_from = "f64")]
pub(crate) struct Factor(pub f64);

impl TryFrom<f64> for Factor {
    type Error = &'static str;

    fn try_from(factor: f64) -> Result<Self, Self::Error> {
        (factor > 0.0 && factor.is_finite())
            .then_some(Self(factor))
            .ok_or("a unit is a number above zero, such as 1000")
    }
}

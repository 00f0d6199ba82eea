//! Why a cell cannot be read, and what to do about it.

use super::{Cell, UNSAVED, ZONED, hint};
use crate::Problem;
use crate::problem::printable;
use crate::source::{DateOrder, DecimalMark};

/// Why a cell cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    Empty,
    NotNumber,
    NotWhole,
    NotDate,
    NotTruth,
    NotText,
    EitherMark,
    OtherMark(DecimalMark),
    EitherUnit,
    EitherOrder,
    OtherOrder(DateOrder),
    ShortYear,
    OtherCalendar,
    SerialDate,
    Rounded,
}

impl Flaw {
    /// Explains the flaw in `cell`, which was read for `name`; `place` makes a problem from a cause.
    pub fn explain(self, cell: Cell<'_>, name: &str, place: impl FnOnce(String) -> Problem) -> Problem {
        let key = crate::name::as_key(name);
        let (cause, help) = match self {
            _ if cell == Cell::Unusable(UNSAVED) => {
                let help = "open the workbook in a spreadsheet, let it calculate, and save it";
                return place(format!("the cell is {UNSAVED}")).help(help).kind(UNSAVED);
            }
            _ if cell == Cell::Unusable(ZONED) => {
                let help = "name the zone of the system that wrote it, as in `time_zone = \"Asia/Taipei\"` or \"UTC\"";
                return place(format!("the cell is {ZONED}")).help(help).kind(ZONED);
            }
            Self::Empty => {
                let help =
                    format!("fill it in, or say what an empty cell means: `blanks = {{ {key} = ... }}`");
                return place("the cell is empty".to_owned()).help(help).kind("empty");
            }
            // A missing rate or age is not zero, so no value is offered.
            Self::NotNumber | Self::NotWhole if cell.marks_no_value() => {
                let mark = format!("{:?}", cell.spelling());
                let help = format!(
                    "this marks a missing value: fill it in, leave such rows out with \
                     `filter.{key} = {{ not = {mark} }}`, or say what it stands for with `recode.{key} = {{ {mark} = ... }}`"
                );
                ("is not a number", help)
            }
            Self::NotNumber => ("is not a number", hint::for_number(cell, &key)),
            Self::NotWhole => ("is not a whole number", hint::for_number(cell, &key)),
            Self::NotDate => ("is not a date", "write dates as in 2024-12-31".to_owned()),
            Self::NotTruth => {
                ("is not true or false", "use true and false, yes and no, or 1 and 0".to_owned())
            }
            Self::NotText => ("is not a text", String::new()),
            Self::EitherMark => (
                "is ambiguous: its mark may separate thousands or decimals",
                "give the file's decimal mark: `decimal = \".\"` or `decimal = \",\"`".to_owned(),
            ),
            Self::OtherMark(DecimalMark::Point) => (
                "has a decimal comma, but the file is read with a decimal point",
                "correct the cell, or write `decimal = \",\"`".to_owned(),
            ),
            Self::OtherMark(DecimalMark::Comma) => (
                "has a decimal point, but the file is read with a decimal comma",
                "correct the cell, or write `decimal = \".\"`".to_owned(),
            ),
            // A table's values go by this name.
            Self::EitherUnit if name == "value" => (
                "is ambiguous as a rate: it may be per thousand or in percent",
                "give the table's own unit: `per = 1000` for rates per thousand, `percent = true` for percent, or \
                 `percent = false` if the rate is really above 100%"
                    .to_owned(),
            ),
            Self::EitherUnit => (
                "is ambiguous as a rate: it may be in percent",
                format!(
                    "write `percent = [{name:?}]` if this column is in percent, `percent = true` if every rate in the \
                     file is, `units = {{ {key} = 0.0001 }}` for basis points, or `percent = false` if it is really \
                     above 100%"
                ),
            ),
            Self::EitherOrder => (
                "is ambiguous: the day or the month may come first",
                "write `dates = \"day-first\"` or `dates = \"month-first\"`, or \"year-first\" if the year does".to_owned(),
            ),
            Self::OtherOrder(DateOrder::DayFirst) => (
                "is not a date with the day first, as the file's others are read",
                "correct the cell, or write `dates = \"month-first\"`".to_owned(),
            ),
            Self::OtherOrder(DateOrder::MonthFirst) => (
                "is not a date with the month first, as the file's others are read",
                "correct the cell, or write `dates = \"day-first\"`".to_owned(),
            ),
            Self::ShortYear => (
                "is ambiguous: its year has two digits",
                "for a Western year, give the earliest that it can mean, as in `earliest_year = 1950`; for a \
                 Taiwanese year, write `calendar = \"minguo\"`"
                    .to_owned(),
            ),
            Self::OtherOrder(DateOrder::YearFirst) => (
                "is not a date with the year first, as the file's others are read",
                "correct the cell, or give the right order in `dates`".to_owned(),
            ),
            Self::OtherCalendar => (
                "has a year that seems to be of another calendar",
                "write `calendar = \"minguo\"` if the year 113 is 2024, \"buddhist\" if 2567 is, or \"gregorian\" \
                 to take the year as it stands"
                    .to_owned(),
            ),
            Self::SerialDate => (
                "is a number, not a date",
                "if it is a spreadsheet's day number, format the column as dates and save it again"
                    .to_owned(),
            ),
            Self::Rounded => (
                "is stored as a number too long to keep all its digits",
                "export the column as text".to_owned(),
            ),
        };
        let problem = place(format!("\"{}\" {cause}", printable(&cell.spelling()))).kind(cause);
        if help.is_empty() { problem } else { problem.help(help) }
    }
}

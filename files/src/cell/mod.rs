//! One cell of any file, and its reading as a number, a date, a truth value or a text.

pub(crate) mod date;
pub(crate) mod number;

use std::borrow::Cow;

use inforce_formula::program::Type;

use crate::Problem;
use crate::problem::printable;
use crate::source::{DateOrder, DecimalMark};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell<'a> {
    Empty,
    /// Trimmed, and not empty.
    Text(&'a str),
    Number(f64),
    /// A number that a spreadsheet shows as a percentage, and stores as a fraction.
    Fraction(f64),
    Integer(i64),
    /// Days from 1970-01-01.
    Date(i32),
    Truth(bool),
    /// A spreadsheet's error value, or a Parquet value of a type that no input takes.
    Unusable(&'static str),
}

/// How a file spells its numbers and dates.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Notation {
    pub decimal: Option<DecimalMark>,
    /// Whether `1.234` has a decimal point for want of any sign to the contrary.
    pub presume_point: bool,
    pub order: Option<DateOrder>,
    pub earliest_year: Option<i16>,
}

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
    SerialDate,
    Rounded,
}

impl<'a> Cell<'a> {
    /// A text without the spaces and the quoting that spreadsheets and people put around it.
    #[inline]
    pub fn from_text(text: &'a str) -> Self {
        if let [b'#'..=b'<' | b'A'..=b'~', .., b'#'..=b'~'] | [b'#'..=b'~'] = text.as_bytes() {
            return Self::Text(text);
        }
        let stray = |each: char| each.is_whitespace() || matches!(each, '\u{feff}' | '\u{200b}' | '\u{1a}');
        let text = text.trim_matches(stray);
        let quoted =
            text.strip_prefix("=\"").or(text.strip_prefix('"')).and_then(|rest| rest.strip_suffix('"'));
        match quoted.filter(|inner| !inner.contains('"')).map_or(text, str::trim) {
            "" => Self::Empty,
            text => Self::Text(text),
        }
    }

    pub fn is_empty(self) -> bool {
        self == Self::Empty
    }

    /// Whether it is one of the marks that published series have for a day with no quote.
    pub fn marks_no_quote(self) -> bool {
        let marks = [".", "n/a", "na", "nd", "#n/a", "nan", "null"];
        matches!(self, Self::Text(text) | Self::Unusable(text) if marks.iter().any(|mark| text.eq_ignore_ascii_case(mark)))
    }

    /// Whether some notation reads it as a number or as a date, whichever `kind` is.
    pub fn could_be(self, kind: Type) -> bool {
        !matches!(
            self.value(kind, None, &Notation::default()),
            Err(Flaw::Empty | Flaw::NotNumber | Flaw::NotDate | Flaw::SerialDate)
        )
    }

    /// The cell as clean text: dates in ISO form, and numbers in their shortest exact form.
    pub fn spelling(self) -> Cow<'a, str> {
        match self {
            Self::Empty => "".into(),
            Self::Text(text) | Self::Unusable(text) => text.into(),
            Self::Number(number) | Self::Fraction(number) => number.to_string().into(),
            Self::Integer(integer) => integer.to_string().into(),
            Self::Date(day) => date::spelling(day).into(),
            Self::Truth(truth) => if truth { "true" } else { "false" }.into(),
        }
    }

    pub fn text(self) -> Result<Cow<'a, str>, Flaw> {
        match self {
            Self::Empty => Err(Flaw::Empty),
            Self::Unusable(_) => Err(Flaw::NotText),
            // A spreadsheet keeps fifteen digits of a number.
            Self::Number(number) if number.abs() >= 1e15 => Err(Flaw::Rounded),
            cell => Ok(cell.spelling()),
        }
    }

    /// The cell as a number of the given type. `percent` says whether a bare number is in percent.
    #[inline]
    pub fn value(self, kind: Type, percent: Option<bool>, notation: &Notation) -> Result<f64, Flaw> {
        match (self, kind) {
            (Self::Empty, _) => Err(Flaw::Empty),
            (_, Type::Date) => self.day(notation).map(f64::from),
            (_, Type::Boolean) => self.truth().map(f64::from),
            (_, Type::Integer) => match self.number(false, notation) {
                Ok((number, _)) if number as i64 as f64 == number => Ok(number),
                Ok(_) | Err(Flaw::NotNumber) => Err(Flaw::NotWhole),
                Err(flaw) => Err(flaw),
            },
            _ => match self.number(percent == Some(true), notation)? {
                (number, false) if kind == Type::Rate && percent.is_none() && number.abs() > 1.0 => {
                    Err(Flaw::EitherUnit)
                }
                (number, _) => Ok(number),
            },
        }
    }

    /// The number, and whether it had a percent sign.
    #[inline]
    fn number(self, percent: bool, notation: &Notation) -> Result<(f64, bool), Flaw> {
        let number = match self {
            Self::Text(text) => return number::parse(text, percent, notation),
            Self::Fraction(number) if number.is_finite() => return Ok((number + 0.0, true)),
            Self::Number(number) if number.is_finite() => number + 0.0,
            Self::Integer(integer) => integer as f64,
            _ => return Err(Flaw::NotNumber),
        };
        Ok((if percent { number::divided(number, 100.0) } else { number }, false))
    }

    fn day(self, notation: &Notation) -> Result<i32, Flaw> {
        match self {
            Self::Date(day) => Ok(day),
            Self::Text(text) => date::parse(text, notation),
            Self::Number(_) | Self::Integer(_) => date::parse(&self.spelling(), notation),
            _ => Err(Flaw::NotDate),
        }
    }

    fn truth(self) -> Result<bool, Flaw> {
        let text = self.spelling();
        let is_any = |words: [&str; 5]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
        match (is_any(["true", "yes", "t", "y", "1"]), is_any(["false", "no", "f", "n", "0"])) {
            (false, false) => Err(Flaw::NotTruth),
            (truth, _) => Ok(truth),
        }
    }
}

impl Notation {
    /// How the valuation file's own texts are read.
    pub const INLINE: Self = Self { decimal: None, presume_point: true, order: None, earliest_year: None };

    /// Settles what the user left open from the cells that can be read in one way only, if they all agree.
    pub fn learn<'a>(&mut self, cells: impl Iterator<Item = (Type, Cell<'a>)>) {
        let (mut marks, mut orders) = (Vec::new(), Vec::new());
        for (kind, cell) in cells {
            match (kind, cell) {
                (Type::Number | Type::Integer | Type::Rate, Cell::Text(text)) if self.decimal.is_none() => {
                    marks.extend(number::evidence(text).filter(|mark| !marks.contains(mark)));
                }
                (Type::Date, Cell::Text(text)) if self.order.is_none() => {
                    orders.extend(date::evidence(text).filter(|order| !orders.contains(order)));
                }
                _ => {}
            }
        }
        match marks[..] {
            [mark] => self.decimal = Some(mark),
            [_, _] => self.presume_point = false,
            _ => {}
        }
        if let [order] = orders[..] {
            self.order = Some(order);
        }
    }
}

impl Flaw {
    /// Explains the flaw in `cell`, which was read for `name`; `place` makes a problem from a cause.
    pub fn explain(self, cell: Cell<'_>, name: &str, place: impl FnOnce(String) -> Problem) -> Problem {
        let (cause, help) = match self {
            Self::Empty => {
                let help =
                    format!("fill it in, or say what an empty cell means: `blanks = {{ {name} = ... }}`");
                return place("the cell is empty".to_owned()).help(help).kind("empty");
            }
            Self::NotNumber if cell == Cell::Text("-") => {
                ("is not a number", format!("if it means zero, write `recode.{name} = {{ \"-\" = 0 }}`"))
            }
            Self::NotNumber => ("is not a number", String::new()),
            Self::NotWhole => ("is not a whole number", String::new()),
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
            Self::EitherUnit => (
                "is ambiguous as a rate: it may be in percent",
                format!(
                    "write `percent = true` if every rate in the file is, `percent = [\"{name}\"]` if this \
                     one is, or `percent = false` if it is really above 100%. A table of rates per \
                     thousand takes `per = 1000`"
                ),
            ),
            Self::EitherOrder => (
                "is ambiguous: the day or the month may come first",
                "write `dates = \"day-first\"` or `dates = \"month-first\"`".to_owned(),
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
                "give the earliest year that it can mean, as in `earliest_year = 1950`".to_owned(),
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

//! One cell of any file, and its reading as a number, a date, a truth value or a text.

pub(crate) mod date;
mod flaw;
mod hint;
pub(crate) mod instant;
pub(crate) mod number;

use std::borrow::Cow;

use inforce_formula::program::Type;

pub(crate) use flaw::Flaw;

use crate::Problem;
use crate::source::{Calendar, DateOrder, DecimalMark};

/// What stands in for a workbook's formula that has never been calculated.
pub(crate) const UNSAVED: &str = "a formula with no saved value";
/// What stands in for a Parquet timestamp that is not at midnight, when no time zone is given.
pub(crate) const ZONED: &str = "an instant whose day depends on the time zone";
/// What statistical offices, central banks and programs write where there is no value.
const NO_VALUE: [&str; 21] = [
    ".", "..", "...", "…", "-", "--", "---", "–", "—", "－", "−", ":", "na", "n/a", "n.a.", "n.a", "nd",
    "n/d", "nan", "null", "\\n",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell<'a> {
    Empty,
    /// Trimmed, and not empty.
    Text(&'a str),
    Number(f64),
    /// A number that a spreadsheet shows in another unit, as it shows a fraction as a percentage. No unit that a
    /// setting or a heading gives applies to it.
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
    pub calendar: Option<Calendar>,
    /// Whether the order was learnt from dates such as 24/03/15, which could all have the year first instead.
    pub order_is_doubtful: bool,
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

    /// Whether it is a code for no value, such as `NA` or `-`.
    pub fn marks_no_value(self) -> bool {
        matches!(self, Self::Text(text) if text.len() <= 4 && NO_VALUE.iter().any(|mark| text.eq_ignore_ascii_case(mark)))
    }

    /// As [`Self::marks_no_value`], or `#N/A`. Elsewhere than in a published series, that is a lookup that failed.
    pub fn marks_no_quote(self) -> bool {
        self.marks_no_value()
            || matches!(self, Self::Text(text) | Self::Unusable(text) if text.eq_ignore_ascii_case("#n/a"))
    }

    /// Whether it says by itself that it is a percentage.
    #[inline]
    pub fn has_percent_sign(self) -> bool {
        match self {
            Self::Text(text) => text.bytes().any(|byte| byte == b'%') || text.ends_with('％'),
            cell => matches!(cell, Self::Fraction(_)),
        }
    }

    /// Whether it is a percentage as the valuation file writes them.
    pub fn is_percentage(self) -> bool {
        self.number(false, &Notation::INLINE).is_ok_and(|(_, has_sign)| has_sign)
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

    /// The cell as a number of the given type, where a bare number counts in units of `factor`.
    pub fn scaled(self, kind: Type, factor: f64, notation: &Notation) -> Result<f64, Flaw> {
        let (number, is_percentage) = self.number(false, notation)?;
        Cell::Number(if is_percentage { number } else { number::multiplied(number, factor) }).value(
            kind,
            Some(false),
            notation,
        )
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
    pub const INLINE: Self = Self {
        decimal: None,
        presume_point: true,
        order: None,
        earliest_year: None,
        calendar: None,
        order_is_doubtful: false,
    };

    /// What was given or learnt, in words.
    pub fn facts(&self) -> impl Iterator<Item = (&'static str, String)> + use<> {
        let decimal = self.decimal.map(|mark| if mark == DecimalMark::Point { "point" } else { "comma" });
        let dates = self.order.map(|order| match order {
            DateOrder::DayFirst => "day first",
            DateOrder::MonthFirst => "month first",
            DateOrder::YearFirst => "year first",
        });
        let facts = [("decimal mark", decimal), ("dates", dates)];
        facts.into_iter().filter_map(|(label, text)| Some((label, text?.to_owned())))
    }

    /// A warning, if the order that was learnt is not the only one that fits.
    pub fn doubt(&self, file: &str) -> Option<Problem> {
        let problem = Problem::warning(
            file,
            "the dates are read with the day first, but every one could have the year first",
        );
        let help = "write `dates = \"day-first\"` to confirm that, or `dates = \"year-first\"` if 24/03/15 is in 2024";
        (self.order_is_doubtful && self.earliest_year.is_some()).then(|| problem.help(help))
    }

    /// Settles what the user left open from the cells that can be read in one way only, if they all agree.
    pub fn learn<'a>(&mut self, cells: impl Iterator<Item = (Type, Cell<'a>)>) {
        let (mut marks, mut orders) = (Vec::new(), Vec::new());
        let mut could_be_year_first = true;
        for (kind, cell) in cells {
            match (kind, cell) {
                (Type::Number | Type::Integer | Type::Rate, Cell::Text(text)) if self.decimal.is_none() => {
                    marks.extend(number::evidence(text).filter(|mark| !marks.contains(mark)));
                }
                (Type::Date, Cell::Text(text)) if self.order.is_none() => {
                    orders.extend(date::evidence(text).filter(|order| !orders.contains(order)));
                    could_be_year_first &= !date::rules_out_year_first(text);
                }
                _ => {}
            }
        }
        match marks[..] {
            [mark] => self.decimal = Some(mark),
            [_, _] => self.presume_point = false,
            _ => {}
        }
        match orders[..] {
            // 24/03/15 passes for a day-first date, and 99/12/31 does not.
            _ if orders.contains(&DateOrder::YearFirst) => {
                self.order = could_be_year_first.then_some(DateOrder::YearFirst)
            }
            [order] => {
                (self.order, self.order_is_doubtful) =
                    (Some(order), could_be_year_first && self.calendar != Some(Calendar::Minguo))
            }
            _ => {}
        }
    }
}

//! Turning one column's cells into values.

use inforce_engine::Column;
use inforce_formula::program::Type;

use super::scale::Scale;
use super::seen::Seen;
use super::{Blank, Dictionary, Want};
use crate::cell::{Cell, Flaw, Notation, instant};
use crate::problem::{listed, printable};
use crate::sheet::{Origin, Rows};
use crate::source::Scalar;
use crate::{FileSource, PolicyIds, Problem, Problems, name};

/// The code of a text that is absent; an absent number is NaN.
pub(crate) const NO_TEXT: u32 = u32::MAX;

/// Where a column's values come from.
pub(super) enum Supply {
    Cells {
        index: usize,
        heading: String,
    },
    /// One value for every row; a text is its code.
    Constant(f64),
}

/// A column being read. Of its three stores it fills the one that suits its kind.
pub(crate) struct Builder<'a> {
    pub(crate) want: Want,
    pub(super) scale: Scale,
    pub(super) seen: Seen,
    pub(super) supply: Supply,
    pub(super) problems: Problems,
    blank_value: Option<&'a Scalar>,
    recode: Vec<(&'a String, &'a Scalar)>,
    above: f64,
    pub numbers: Vec<f64>,
    pub codes: Vec<u32>,
    pub ids: PolicyIds,
    pub dictionary: Dictionary,
}

/// Why a cell gives no value.
enum Refusal {
    Flaw(Flaw),
    NotAChoice,
}

impl<'a> Builder<'a> {
    /// A builder that has no supply yet. `heading` is the file's own name for the column.
    pub(crate) fn new(want: Want, heading: &str, source: &'a FileSource) -> Self {
        let mut dictionary = Dictionary::default();
        want.choices.iter().for_each(|choice| _ = dictionary.code(choice));
        let recode = name::entry(&source.recode, &want.name).or(name::entry(&source.recode, heading));
        Self {
            blank_value: name::entry(&source.blanks, &want.name).or(name::entry(&source.blanks, heading)),
            recode: recode.into_iter().flatten().collect(),
            scale: Scale::of(&want, heading, source),
            seen: Seen::default(),
            want,
            supply: Supply::Constant(f64::NAN),
            problems: Problems::default(),
            above: f64::NAN,
            numbers: Vec::new(),
            codes: Vec::new(),
            ids: PolicyIds::default(),
            dictionary,
        }
    }

    /// Reads a value that is not in the column itself, such as a constant or a heading. A text is its code.
    pub(crate) fn lone_value(
        &mut self,
        cell: Cell<'_>,
        notation: &Notation,
        place: impl FnOnce(String) -> Problem,
    ) -> Result<f64, Problem> {
        self.value(cell, notation).map_err(|refusal| self.explain(refusal, cell, place))
    }

    pub(super) fn reserve(&mut self, rows: usize) -> Result<(), std::collections::TryReserveError> {
        match self.want.kind {
            _ if self.want.is_id => self.ids.reserve(rows),
            Type::Text => self.codes.try_reserve_exact(rows),
            _ => self.numbers.try_reserve_exact(rows),
        }
    }

    /// Appends the rows that are `kept`.
    pub(super) fn append(&mut self, rows: &Rows, kept: &[bool], origin: &Origin, notation: &Notation) {
        let index = match self.supply {
            Supply::Cells { index, .. } => index,
            Supply::Constant(value) => {
                return kept.iter().filter(|&&kept| kept).for_each(|_| self.push(value));
            }
        };
        for (row, &is_kept) in kept.iter().enumerate() {
            if !is_kept && self.want.blank != Blank::Repeated {
                continue;
            }
            let cell = rows.cell(row, index);
            let read = if self.want.is_id { self.push_id(cell) } else { self.value(cell, notation) };
            let value = read.unwrap_or_else(|refusal| {
                if let (true, Supply::Cells { heading, .. }) = (is_kept, &self.supply) {
                    let place = |cause| origin.at_cell(rows.line(row), index, heading, cause);
                    self.problems.push(self.explain(refusal, cell, place));
                }
                f64::NAN
            });
            self.above = value;
            if is_kept && !self.want.is_id {
                self.seen.count(value, cell, self.want.kind, rows.line(row));
                if self.scale.is_price && cell.has_percent_sign() {
                    self.seen.signed_price.get_or_insert(rows.line(row));
                } else if self.want.kind == Type::Date
                    && self.seen.instant.is_none()
                    && instant::needs_zone(cell)
                {
                    self.seen.instant = Some(rows.line(row));
                }
                self.push(value);
            }
        }
    }

    #[inline]
    fn push(&mut self, value: f64) {
        match self.want.kind {
            Type::Text => self.codes.push(if value.is_nan() { NO_TEXT } else { value as u32 }),
            _ => self.numbers.push(value),
        }
    }

    #[inline]
    fn push_id(&mut self, cell: Cell<'_>) -> Result<f64, Refusal> {
        if let Cell::Integer(id) = cell {
            self.ids.push_number(id);
            return Ok(f64::NAN);
        }
        let id = cell.text();
        self.ids.push(id.as_deref().unwrap_or(""));
        id.map(|_| f64::NAN).map_err(Refusal::Flaw)
    }

    #[inline]
    fn value(&mut self, cell: Cell<'_>, notation: &Notation) -> Result<f64, Refusal> {
        let is_text = self.want.kind == Type::Text;
        let mut recoded = None;
        if !self.recode.is_empty() && !cell.is_empty() {
            let code = cell.spelling();
            recoded = self.recode.iter().find(|(from, _)| super::same_text(from, &code)).map(|(_, to)| *to);
        }
        let is_blank = match (recoded, self.want.blank) {
            (Some(zero), Blank::NoQuote) if cell.marks_no_quote() && zero.is_zero() => {
                self.seen.unquoted = true;
                true
            }
            (Some(value), _) if is_text || !value.cell().is_empty() => return self.written_value(value),
            (Some(_), _) => true,
            (None, Blank::NoQuote) => cell.is_empty() || cell.marks_no_quote(),
            // That an empty cell is nil does not make `NA` nil.
            (None, Blank::Absent) if !is_text && self.blank_value.is_none() => {
                cell.is_empty() || cell.marks_no_value()
            }
            (None, _) => cell.is_empty(),
        };
        match (is_blank, self.blank_value, self.want.blank) {
            (false, ..) if is_text => self.code(&cell.text().map_err(Refusal::Flaw)?),
            (false, ..) => self.scale.read(cell, self.want.kind, notation).map_err(Refusal::Flaw),
            (true, Some(value), _) => self.written_value(value),
            (true, None, Blank::Absent | Blank::NoQuote) => Ok(f64::NAN),
            (true, None, Blank::Repeated) if !self.above.is_nan() => Ok(self.above),
            (true, None, _) => Err(Refusal::Flaw(Flaw::Empty)),
        }
    }

    /// A value from the valuation file, to which the data file's notation and units do not apply.
    pub(super) fn constant(
        &mut self,
        value: &Scalar,
        place: impl FnOnce(String) -> Problem,
    ) -> Result<f64, Problem> {
        self.written_value(value).map_err(|refusal| self.explain(refusal, value.cell(), place))
    }

    fn written_value(&mut self, value: &Scalar) -> Result<f64, Refusal> {
        match (value.cell(), self.want.kind) {
            (Cell::Empty, Type::Text) => self.code(""),
            (cell, Type::Text) => self.code(&cell.text().map_err(Refusal::Flaw)?),
            (cell, kind) => cell
                .value(kind, self.scale.percent.filter(|percent| !percent), &Notation::INLINE)
                .map_err(Refusal::Flaw),
        }
    }

    #[inline]
    fn code(&mut self, text: &str) -> Result<f64, Refusal> {
        let any = self.want.choices.is_empty();
        let code = if any { Some(self.dictionary.code(text)) } else { self.dictionary.find(text) };
        code.map(f64::from).ok_or(Refusal::NotAChoice)
    }

    #[cold]
    fn explain(&self, refusal: Refusal, cell: Cell<'_>, place: impl FnOnce(String) -> Problem) -> Problem {
        let Want { name, choices, .. } = &self.want;
        match refusal {
            Refusal::Flaw(Flaw::Empty) if self.want.is_id => place("the id is empty".to_owned())
                .help("fill it in, leave such rows out with `filter.policy_id = { not = \"\" }`, or stop above a footer with `last_row`")
                .kind("empty"),
            Refusal::Flaw(flaw) => flaw.explain(cell, name, place),
            Refusal::NotAChoice => {
                let text = printable(&cell.spelling());
                place(format!("\"{text}\" is not one of {}", listed(choices)))
                    .help(format!(
                        "say what it stands for, as in `recode.{name} = {{ \"{text}\" = \"...\" }}`"
                    ))
                    .kind("not a choice")
            }
        }
    }

    pub fn into_column(mut self) -> Column {
        self.numbers.shrink_to_fit();
        self.codes.shrink_to_fit();
        match self.want.kind {
            Type::Text => Column::Texts { dictionary: self.dictionary.texts, codes: self.codes },
            _ => Column::Numbers(self.numbers),
        }
    }
}

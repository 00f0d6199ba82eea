//! Turning one column's cells into values.

use inforce_engine::Column;
use inforce_formula::program::{PolicyColumn, Type, Value};

use super::Dictionary;
use crate::cell::{Cell, Flaw, Notation};
use crate::problem::{listed, printable};
use crate::sheet::{Origin, Rows};
use crate::source::{Percent, Scalar};
use crate::{FileSource, PolicyIds, Problem, Problems, name};

/// The code of a text that is absent; an absent number is NaN.
pub(crate) const NO_TEXT: u32 = u32::MAX;

/// What an empty cell means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Blank {
    Refused,
    Absent,
    /// Absent, as is a mark such as `N/A`.
    NoQuote,
    /// The value above it.
    Repeated,
}

/// A column that is needed.
#[derive(Clone, Debug)]
pub(crate) struct Want {
    /// Its name in the source's settings.
    pub name: String,
    pub kind: Type,
    /// Its index in the sheet, unless it is to be found by name.
    pub at: Option<usize>,
    pub blank: Blank,
    /// Whether bare numbers are in percent, unless the source says otherwise.
    pub percent: Option<bool>,
    /// Whether `percent = true` covers it.
    pub is_rate: bool,
    /// Whether each row has its own text, so that a dictionary would not pay.
    pub is_id: bool,
    pub choices: Vec<String>,
    pub default: Option<Value>,
    /// Whether the default only fills a column whose values come from elsewhere.
    pub is_placeholder: bool,
}

impl Want {
    pub fn new(name: &str, kind: Type) -> Self {
        let (name, is_rate) = (name.to_owned(), kind == Type::Rate);
        let (blank, choices) = (Blank::Refused, Vec::new());
        Self {
            name,
            kind,
            at: None,
            blank,
            percent: None,
            is_rate,
            is_id: false,
            choices,
            default: None,
            is_placeholder: false,
        }
    }

    pub fn at(name: &str, kind: Type, index: usize, blank: Blank) -> Self {
        Self { at: Some(index), blank, ..Self::new(name, kind) }
    }
}

impl From<&PolicyColumn> for Want {
    fn from(column: &PolicyColumn) -> Self {
        let (choices, default) = (column.choices.clone(), column.default.clone());
        Self { choices, default, ..Self::new(&column.name, column.kind) }
    }
}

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
    pub(super) want: Want,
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
    pub(crate) fn new(mut want: Want, heading: &str, source: &'a FileSource) -> Self {
        want.percent = match &source.percent {
            Some(Percent::Rates(percent)) if want.is_rate => Some(*percent),
            Some(Percent::Columns(names))
                if names.iter().any(|listed| name::is_any(listed, &[&want.name, heading])) =>
            {
                Some(true)
            }
            _ => want.percent,
        };
        let mut dictionary = Dictionary::default();
        want.choices.iter().for_each(|choice| _ = dictionary.code(choice));
        let recode = name::entry(&source.recode, &want.name).or(name::entry(&source.recode, heading));
        Self {
            blank_value: name::entry(&source.blanks, &want.name).or(name::entry(&source.blanks, heading)),
            recode: recode.into_iter().flatten().collect(),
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
        let is_blank = cell.is_empty() || (self.want.blank == Blank::NoQuote && cell.marks_no_quote());
        let written = match (is_blank, self.blank_value, self.want.blank) {
            (false, ..) if self.recode.is_empty() => None,
            (false, ..) => {
                let code = cell.spelling();
                self.recode.iter().find(|(from, _)| super::same_text(from, &code)).map(|(_, to)| *to)
            }
            (true, Some(value), _) => Some(value),
            (true, None, Blank::Absent | Blank::NoQuote) => return Ok(f64::NAN),
            (true, None, Blank::Repeated) if !self.above.is_nan() => return Ok(self.above),
            (true, None, _) => return Err(Refusal::Flaw(Flaw::Empty)),
        };
        match written {
            Some(value) => self.written_value(value),
            None => self.typed(cell, self.want.percent, notation),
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
        match value.cell() {
            Cell::Empty if self.want.kind == Type::Text => self.code(""),
            cell => self.typed(cell, self.want.percent.filter(|percent| !percent), &Notation::INLINE),
        }
    }

    #[inline]
    fn typed(&mut self, cell: Cell<'_>, percent: Option<bool>, notation: &Notation) -> Result<f64, Refusal> {
        match self.want.kind {
            Type::Text => self.code(&cell.text().map_err(Refusal::Flaw)?),
            kind => cell.value(kind, percent, notation).map_err(Refusal::Flaw),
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
                .help("if this row is a total or a note, stop above it with `last_row`")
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

    /// Some programs save an accent apart from its letter, which then does not match the letter as typed.
    pub(super) fn warn_of_loose_accents(&mut self, origin: &Origin) {
        let is_loose =
            |each| matches!(each, '\u{300}'..='\u{36f}' | '\u{3099}' | '\u{309a}' | '\u{1160}'..='\u{11ff}');
        if let Some(text) = self.dictionary.texts.iter().find(|text| text.contains(is_loose)) {
            let cause = format!(
                "\"{}\" has a letter saved in two parts, so it may not match the same text as typed",
                printable(text)
            );
            let problem = Problem::warning(&origin.name, cause).column(&self.want.name);
            self.problems
                .push(problem.help("save the file in Unicode's composed form (NFC), or use `recode`"));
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

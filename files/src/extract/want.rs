//! What a caller needs of a column.

use inforce_formula::program::{PolicyColumn, Type, Value};

/// What an empty cell means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Blank {
    Refused,
    /// No value, as is a code such as `NA` in a column that is not of texts.
    Absent,
    /// As [`Self::Absent`], for a published series: `#N/A` is such a code too, and none means zero.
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

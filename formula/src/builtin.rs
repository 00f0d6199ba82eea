//! The built-in names that the language cannot define in itself; `prelude.product` has the rest.

use crate::library::BUILT_IN;
use crate::market::{TERM_FUNCTIONS, TermFunction};
use crate::program::{Binary, Unary};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Variable {
    Step,
    StepsPerYear,
    ValuationDate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    Unary(Unary),
    /// `min` or `max`, of two values or more.
    Extreme(Binary),
    Prev,
    Next,
    Lag,
    Initial,
    /// A formula with another value for `t`.
    AtStep,
    /// Whether the policies have a column, or the valuation a table or a date.
    Given,
    /// Whether a name's first definition has been replaced.
    Overridden,
    /// A yield or a zero price.
    Term(TermFunction),
    /// A formula on the certainty-equivalent path.
    OnCurve,
    /// The series that a constant text names.
    Market,
    /// A value where a comparison holds, and a fault in the given words where it does not.
    Require,
    /// A value of the fund, or a total over its segments. Any arguments past the third are an element's keys.
    Exchange,
    /// A regime's question to the run. Any arguments past the third are names and values in turn.
    Query,
}

/// The name of [`Function::Exchange`], which only the parser writes.
pub(crate) const EXCHANGE: &str = ".";
/// Likewise of [`Function::Query`].
pub(crate) const QUERY: &str = "?";

pub(crate) const VARIABLES: [(&str, Variable); 3] = [
    ("t", Variable::Step),
    ("steps_per_year", Variable::StepsPerYear),
    ("valuation_date", Variable::ValuationDate),
];

pub(crate) const FUNCTIONS: [(&str, Function); 26] = [
    ("abs", Function::Unary(Unary::Abs)),
    ("floor", Function::Unary(Unary::Floor)),
    ("_half_even", Function::Unary(Unary::RoundEven)),
    ("sqrt", Function::Unary(Unary::Sqrt)),
    ("exp", Function::Unary(Unary::Exp)),
    ("ln", Function::Unary(Unary::Ln)),
    ("per_step", Function::Unary(Unary::PerStep)),
    ("growth", Function::Unary(Unary::Growth)),
    ("min", Function::Extreme(Binary::Min)),
    ("max", Function::Extreme(Binary::Max)),
    ("prev", Function::Prev),
    ("next", Function::Next),
    ("lag", Function::Lag),
    ("initial", Function::Initial),
    ("at_step", Function::AtStep),
    ("given", Function::Given),
    ("overridden", Function::Overridden),
    term(0),
    term(1),
    term(2),
    term(3),
    term(4),
    term(5),
    ("on_curve", Function::OnCurve),
    ("market", Function::Market),
    ("_require", Function::Require),
];

const fn term(index: usize) -> (&'static str, Function) {
    (TERM_FUNCTIONS[index].name, Function::Term(TERM_FUNCTIONS[index]))
}

/// The functions that give way to a product's own of the same name: see `precedence`.
pub(crate) const LATER_FUNCTIONS: [&str; 9] = [
    "on_curve",
    "zero_price",
    "closing_yield",
    "closing_par_yield",
    "closing_zero_price",
    "at_step",
    "given",
    "overridden",
    "_require",
];

fn find<T: Copy>(entries: &[(&str, T)], name: &str) -> Option<T> {
    entries.iter().find(|(entry, _)| *entry == name).map(|(_, meaning)| *meaning)
}

impl Variable {
    pub fn named(name: &str) -> Option<Self> {
        find(&VARIABLES, name)
    }
}

impl Function {
    pub fn named(name: &str) -> Option<Self> {
        let of_parser = [(EXCHANGE, Self::Exchange), (QUERY, Self::Query)];
        find(&FUNCTIONS, name.trim_end_matches(BUILT_IN)).or(find(&of_parser, name))
    }

    /// Its parameters, as messages show them. `min` and `max` take any number more.
    pub fn parameters(self) -> &'static [&'static str] {
        match self {
            Self::Unary(_) | Self::Initial | Self::OnCurve => &["x"],
            Self::Extreme(_) => &["a", "b"],
            Self::Prev => &["x", "first"],
            Self::Next => &["x", "last"],
            Self::Lag => &["x", "steps", "first"],
            Self::Term(_) => &["years"],
            Self::Market | Self::Overridden => &["name"],
            Self::AtStep => &["x", "step"],
            Self::Given => &["column"],
            Self::Require => &["comparison", "x", "words"],
            Self::Exchange => &["segments", "quantity", "ahead"],
            Self::Query => &["subject", "quantity", "word"],
        }
    }

    /// Whether its first argument is read at another step, and so may close a loop.
    pub fn shifts_time(self) -> bool {
        matches!(self, Self::Prev | Self::Next | Self::Lag)
    }
}

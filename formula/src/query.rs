//! What a regime asks of a finished run, beyond the totals that a fund too can read.
//!
//! Each answer is a series, named as the formula would write the question with its constants in place.

use std::fmt;

use crate::program::Value;

/// The words that open a loss, each with its floor.
pub(crate) const LOSSES: [(&str, Floor); 3] =
    [("loss", Floor::None), ("group_loss", Floor::Group), ("policy_loss", Floor::Policy)];
pub(crate) const PRESENT_VALUE: &str = "present_value";
pub(crate) const CTE: &str = "cte";
pub(crate) const CTE_ERROR: &str = "cte_error";
pub(crate) const LAST_RUN: &str = "last_run";

/// A longer list is cut short in a name.
const LONGEST_SHOWN: usize = 4;

/// One question.
#[derive(Clone, Debug, PartialEq)]
pub enum Query {
    /// The fall in assets less liabilities under a shock.
    Loss {
        /// Where gains are left out.
        floor: Floor,
        /// The shock's assumptions and moves of the market.
        settings: Vec<(String, Setting)>,
    },
    /// The present value of an item over some segments.
    PresentValue {
        /// As in a total.
        segments: String,
        /// The item.
        item: String,
    },
    /// The mean of the greatest values that a balance of some funds ends with.
    Cte {
        /// A fund, or `funds`.
        funds: String,
        /// The balance.
        balance: String,
        /// The share of the scenarios that is left out.
        level: f64,
        /// Whether its standard error is meant.
        is_error: bool,
    },
    /// One of the regime's own quantities, as the run before this one left it.
    LastRun(String),
}

/// What is kept from gaining under a shock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Floor {
    /// Nothing.
    None,
    /// Each key group, or each segment that has no keys.
    Group,
    /// Each policy.
    Policy,
}

/// The value that a loss gives to one setting.
#[derive(Clone, Debug, PartialEq)]
pub enum Setting {
    /// A constant.
    One(Value),
    /// A list of constants.
    List(Vec<Value>),
    /// `t`: the first step of each year in turn.
    EachYear,
}

impl Query {
    /// Whether a series is the answer to one.
    pub(crate) fn names(series: &str) -> bool {
        let word = series.split_once(['(', '.']).map_or("", |(word, _)| word);
        let is_call = series[word.len()..].starts_with('(');
        let mut calls = LOSSES.iter().map(|(word, _)| *word).chain([PRESENT_VALUE, CTE, CTE_ERROR]);
        if is_call { calls.any(|call| call == word) } else { word == LAST_RUN }
    }
}

impl fmt::Display for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Loss { floor, settings } => {
                let word = LOSSES.iter().find(|(_, own)| own == floor).map_or("", |(word, _)| word);
                let settings: Vec<_> =
                    settings.iter().map(|(name, value)| format!("{name} = {value}")).collect();
                write!(f, "{word}({})", settings.join(", "))
            }
            Self::PresentValue { segments, item } => write!(f, "{PRESENT_VALUE}({segments}.{item})"),
            Self::Cte { funds, balance, level, is_error } => {
                write!(f, "{}({funds}.{balance}, {level})", if *is_error { CTE_ERROR } else { CTE })
            }
            Self::LastRun(name) => write!(f, "{LAST_RUN}.{name}"),
        }
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let written = |value: &Value| match value {
            Value::Number(number) => ((number * 1e12).round() / 1e12).to_string(),
            Value::Text(text) => text.clone(),
        };
        match self {
            Self::One(value) => f.write_str(&written(value)),
            Self::List(values) if values.len() > LONGEST_SHOWN => write!(f, "[{}, ...]", written(&values[0])),
            Self::List(values) => write!(f, "[{}]", Vec::from_iter(values.iter().map(written)).join(", ")),
            Self::EachYear => f.write_str("t"),
        }
    }
}

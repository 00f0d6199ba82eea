//! Values and rows written in the valuation file itself.

use indexmap::IndexMap;
use inforce_formula::program::Type;
use schemars::JsonSchema;
use serde::Deserialize;
use toml::Value;

use crate::cell::{Cell, Notation, date};

/// A number, a text, a truth value or a date.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(try_from = "Value")]
#[schemars(untagged, !try_from)]
pub(crate) enum Scalar {
    Integer(i64),
    Number(f64),
    Text(String),
    Truth(bool),
    #[schemars(with = "String")]
    Date(i32),
}

impl Scalar {
    pub fn is_zero(&self) -> bool {
        self.cell().value(Type::Number, None, &Notation::INLINE) == Ok(0.0)
    }

    pub fn cell(&self) -> Cell<'_> {
        match self {
            Self::Integer(integer) => Cell::Integer(*integer),
            Self::Number(number) => Cell::Number(*number),
            Self::Text(text) => Cell::from_text(text),
            Self::Truth(truth) => Cell::Truth(*truth),
            Self::Date(day) => Cell::Date(*day),
        }
    }
}

impl TryFrom<Value> for Scalar {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        match value {
            Value::Integer(integer) => Ok(Self::Integer(integer)),
            Value::Float(number) if number.is_finite() => Ok(Self::Number(number)),
            Value::String(text) => Ok(Self::Text(text)),
            Value::Boolean(truth) => Ok(Self::Truth(truth)),
            Value::Datetime(moment) => moment
                .date
                .and_then(|day| date::day_number(day.year.into(), day.month.into(), day.day.into()))
                .map(Self::Date)
                .ok_or_else(|| format!("{moment} is not a date")),
            other => Err(format!("expected a number, a text, a truth value or a date, found {other}")),
        }
    }
}

/// A row: its values in order, or by name.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(try_from = "Value")]
#[schemars(untagged, !try_from)]
pub(crate) enum InlineRow {
    InOrder(Vec<Scalar>),
    ByName(IndexMap<String, Scalar>),
}

impl TryFrom<Value> for InlineRow {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        match value {
            Value::Array(cells) => {
                cells.into_iter().map(Scalar::try_from).collect::<Result<_, _>>().map(Self::InOrder)
            }
            Value::Table(cells) => cells
                .into_iter()
                .map(|(name, cell)| Ok((name, Scalar::try_from(cell)?)))
                .collect::<Result<_, _>>()
                .map(Self::ByName),
            other => Err(format!(
                "expected a row such as [1, 0.07] or {{ year = 1, value = 0.07 }}, found {other}; \
                 a plain list of a table's values is written {{ first = 0, values = [...] }}"
            )),
        }
    }
}

//! The values in a valuation file that may be written in more than one way.

use std::borrow::Cow;
use std::fmt;

use inforce_formula::Override;
use jiff::civil::Date;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use toml::Value;

/// A calendar day.
#[derive(Clone, Copy, Debug, PartialEq, JsonSchema)]
pub struct Day(#[schemars(with = "String")] pub Date);

impl<'de> Deserialize<'de> for Day {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        day(&Value::deserialize(deserializer)?).map(Self).map_err(D::Error::custom)
    }
}

fn day(value: &Value) -> Result<Date, String> {
    let text = match value {
        Value::String(text) => text.clone(),
        Value::Datetime(datetime) => datetime.to_string(),
        other => other.to_string(),
    };
    let date = text.parse().ok().filter(|date: &Date| date.to_string() == text);
    date.ok_or_else(|| format!("{text} is not a date; write one as 2024-12-31"))
}

/// A number, or else a formula or a name.
#[derive(Clone, Debug, PartialEq, JsonSchema)]
#[schemars(untagged)]
pub enum NumberOrText {
    Number(f64),
    Text(String),
}

impl<'de> Deserialize<'de> for NumberOrText {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Assumed::deserialize(deserializer)?.0 {
            Override::Number(number) => Ok(Self::Number(number)),
            Override::Text(text) => Ok(Self::Text(text)),
            _ => Err(D::Error::custom("expected a number or a text in quotes")),
        }
    }
}

/// The value of an assumption.
#[derive(Clone, Debug, PartialEq)]
pub struct Assumed(pub Override);

impl<'de> Deserialize<'de> for Assumed {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        assumed(Value::deserialize(deserializer)?).map(Self).map_err(D::Error::custom)
    }
}

fn assumed(value: Value) -> Result<Override, String> {
    Ok(match value {
        Value::Integer(number) => Override::Number(number as f64),
        Value::Float(number) => Override::Number(number),
        Value::Boolean(truth) => Override::Boolean(truth),
        Value::String(text) => Override::Text(text),
        Value::Datetime(_) => Override::Date(day(&value)?),
        Value::Array(values) => Override::List(values.into_iter().map(assumed).collect::<Result<_, _>>()?),
        Value::Table(_) => return Err("expected a number, a text, a date, true, false or a list".into()),
    })
}

impl fmt::Display for Assumed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Override::Number(number) => number.fmt(f),
            Override::Boolean(truth) => truth.fmt(f),
            Override::Date(date) => date.fmt(f),
            Override::Text(text) => text.fmt(f),
            Override::List(values) => {
                let values: Vec<_> = values.iter().map(|value| Self(value.clone()).to_string()).collect();
                write!(f, "[{}]", values.join(" "))
            }
        }
    }
}

impl JsonSchema for Assumed {
    fn schema_name() -> Cow<'static, str> {
        "Assumption".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "description": "A number, a formula such as \"1.5%\", a text, a date, true or false, or a list by year.",
            "type": ["number", "string", "boolean", "array"],
        })
    }
}

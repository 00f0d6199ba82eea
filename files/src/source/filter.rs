//! The conditions of a row filter, as written.

use schemars::JsonSchema;
use serde::Deserialize;
use toml::Value;

use super::Scalar;
use crate::cell::Cell;

/// A value, a list of values, or a table of `not`, `min`, `max`, `above` and `below`.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(try_from = "Value")]
#[schemars(untagged, !try_from)]
pub(crate) enum Condition {
    Is(OneOrMore),
    Within(Bounds),
}

/// Limits on a column's value.
#[derive(Clone, Debug, Default, PartialEq, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct Bounds {
    /// Values to leave out.
    pub not: Option<OneOrMore>,
    /// The least value to keep.
    pub min: Option<Scalar>,
    /// The greatest value to keep.
    pub max: Option<Scalar>,
    /// Keeps greater values.
    pub above: Option<Scalar>,
    /// Keeps lesser values.
    pub below: Option<Scalar>,
}

/// A value or a list of values.
#[derive(Clone, Debug, PartialEq, JsonSchema)]
#[schemars(untagged)]
pub(crate) enum OneOrMore {
    One(Scalar),
    More(Vec<Scalar>),
}

impl OneOrMore {
    pub fn values(&self) -> &[Scalar] {
        match self {
            Self::One(value) => std::slice::from_ref(value),
            Self::More(values) => values,
        }
    }
}

impl TryFrom<Value> for OneOrMore {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        match value {
            Value::Array(values) => {
                values.into_iter().map(Scalar::try_from).collect::<Result<_, _>>().map(Self::More)
            }
            value => Scalar::try_from(value).map(Self::One),
        }
    }
}

impl TryFrom<Value> for Condition {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let Value::Table(keys) = value else { return OneOrMore::try_from(value).map(Self::Is) };
        let mut bounds = Bounds::default();
        for (key, value) in keys {
            let bound = match key.as_str() {
                "not" => {
                    bounds.not = Some(OneOrMore::try_from(value)?);
                    continue;
                }
                "min" => &mut bounds.min,
                "max" => &mut bounds.max,
                "above" => &mut bounds.above,
                "below" => &mut bounds.below,
                _ => {
                    let known = "`not`, `min`, `max`, `above`, `below`";
                    return Err(format!("unknown field `{key}`, expected one of {known}"));
                }
            };
            match Scalar::try_from(value)? {
                Scalar::Text(text) if Cell::from_text(&text).is_percentage() => {
                    *bound = Some(Scalar::Text(text))
                }
                Scalar::Text(_) | Scalar::Truth(_) => {
                    return Err(format!(
                        "`{key}` takes a number or a date, without quotes, or a percentage such as \"3%\""
                    ));
                }
                value => *bound = Some(value),
            }
        }
        Ok(Self::Within(bounds))
    }
}

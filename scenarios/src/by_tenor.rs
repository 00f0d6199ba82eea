//! A setting that is one number, or a table of numbers by years.

use std::borrow::Cow;
use std::fmt;
use std::ops::RangeInclusive;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::{SettingError, within};

/// Values by years, written `0.2` or `{ "0.5" = 0.22, 5 = 0.18 }`.
#[derive(Clone, Debug, PartialEq)]
pub struct ByTenor(Vec<(f64, f64)>);

impl ByTenor {
    /// The same value at all times.
    pub fn flat(value: f64) -> Self {
        Self(vec![(0.0, value)])
    }

    /// From at least one point, in order of distinct years.
    pub(crate) fn new(points: Vec<(f64, f64)>) -> Self {
        Self(points)
    }

    /// The (years, value) pairs in order of years. A single number is one pair at 0 years.
    pub fn points(&self) -> &[(f64, f64)] {
        &self.0
    }

    /// The value at a time: linear between the points, and flat outside them.
    pub fn at(&self, years: f64) -> f64 {
        interpolate(&self.0, years)
    }

    pub(crate) fn scaled(&self, factor: f64) -> Self {
        Self(self.0.iter().map(|&(years, value)| (years, value * factor)).collect())
    }

    pub(crate) fn check(&self, key: &str, range: RangeInclusive<f64>) -> Result<(), SettingError> {
        self.0.iter().try_for_each(|&(_, value)| within(key, value, range.clone()).map(drop))
    }
}

/// Linear between `points`, which are in order and not empty, and flat outside them.
pub(crate) fn interpolate(points: &[(f64, f64)], at: f64) -> f64 {
    let after = points.partition_point(|&(x, _)| x <= at);
    let (x0, y0) = points[after.saturating_sub(1)];
    match points.get(after) {
        Some(&(x1, y1)) if after > 0 => y0 + (y1 - y0) * ((at - x0) / (x1 - x0)),
        _ => y0,
    }
}

impl Serialize for ByTenor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0[..] {
            _ if !serializer.is_human_readable() => self.0.serialize(serializer),
            [(0.0, value)] => serializer.serialize_f64(value),
            _ => serializer.collect_map(self.0.iter().map(|(years, value)| (years.to_string(), value))),
        }
    }
}

impl<'de> Deserialize<'de> for ByTenor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            deserializer.deserialize_any(NumberOrTable)
        } else {
            ordered(Vec::deserialize(deserializer)?)
        }
    }
}

fn ordered<E: Error>(mut points: Vec<(f64, f64)>) -> Result<ByTenor, E> {
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    if let Some(pair) = points.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        return Err(E::custom(format!("{} years is given twice", pair[0].0)));
    }
    if points.is_empty() {
        return Err(E::custom("the table is empty"));
    }
    Ok(ByTenor(points))
}

struct NumberOrTable;

impl<'de> Visitor<'de> for NumberOrTable {
    type Value = ByTenor;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number, or a table by years such as { \"0.5\" = 0.22, 5 = 0.18 }")
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<ByTenor, E> {
        Ok(ByTenor::flat(value))
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<ByTenor, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<ByTenor, E> {
        self.visit_f64(value as f64)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<ByTenor, A::Error> {
        let mut points = Vec::new();
        while let Some(key) = map.next_key::<String>()? {
            let years = key.trim().parse().ok().filter(|years| (0.0..=1000.0).contains(years));
            let years = years.ok_or_else(|| Error::custom(format!("`{key}` is not a number of years")))?;
            // TOML reads the bare key 0.5 as the table 0 holding the key 5.
            let value = map.next_value().map_err(|_| {
                Error::custom(format!(
                    "the value at {key} years is not a number; a fraction of a year needs quotes, as in \
                     \"0.5\" = 0.03"
                ))
            })?;
            points.push((years, value));
        }
        ordered(points)
    }
}

impl JsonSchema for ByTenor {
    fn schema_name() -> Cow<'static, str> {
        "ByTenor".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "description": "A number, or a table of numbers by years.",
            "type": ["number", "object"],
            "additionalProperties": { "type": "number" },
        })
    }
}

//! A `[[shock]]`: a move of the market, a stress of assumptions and tables, or both.

use std::fmt;

use indexmap::IndexMap;
use inforce_formula::FileKind;
use inforce_scenarios::Shock;
use schemars::JsonSchema;
use serde::de::value::MapAccessDeserializer;
use serde::de::{DeserializeSeed, Error, IntoDeserializer, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::document::Place;
use super::setup::{Entry, Setup};
use super::values::Assumed;
use crate::TableSource;

/// What a stress's entries give as their variant. It comes after every variant, and so outranks them.
pub const STRESS: usize = usize::MAX;

/// A change just after the valuation date, valued with spreads held.
#[derive(Debug, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct ShockKeys {
    #[schemars(flatten)]
    pub market: Shock,
    #[schemars(flatten)]
    pub stress: Stress,
}

/// The assumptions and tables that a shock changes.
#[derive(Clone, Debug, Default, PartialEq, JsonSchema)]
pub struct Stress {
    /// Assumptions, for every segment whose product declares them.
    #[schemars(default)]
    pub assume: IndexMap<String, Assumed>,
    /// Tables, for every segment whose product declares them.
    #[schemars(default)]
    pub tables: IndexMap<String, TableSource>,
    /// Assumptions and tables for single segments, by name.
    #[schemars(default)]
    pub segment: IndexMap<String, SegmentStress>,
    /// Assumptions and tables for single funds, by name.
    #[schemars(default)]
    pub fund: IndexMap<String, SegmentStress>,
}

/// What a shock changes in one segment.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SegmentStress {
    /// Values for the product's assumptions.
    #[serde(default)]
    pub assume: IndexMap<String, Assumed>,
    /// Sources or scales for the product's tables.
    #[serde(default)]
    pub tables: IndexMap<String, TableSource>,
}

impl Stress {
    pub fn is_empty(&self) -> bool {
        self.assume.is_empty() && self.tables.is_empty() && self.segment.is_empty() && self.fund.is_empty()
    }

    /// A variant under this stress, which is written at `place`.
    pub fn applied_to(&self, setup: &Setup, place: &Place) -> Setup {
        let mut stressed = setup.clone();
        stressed.segments.retain(|segment| segment.kind != FileKind::Regime);
        for segment in &mut stressed.segments {
            segment.assume.extend(Entry::all(&self.assume, &place.key("assume"), STRESS, true));
            segment.tables.extend(Entry::all(&self.tables, &place.key("tables"), STRESS, true));
            let (key, named) =
                (segment.key(), if segment.kind == FileKind::Fund { &self.fund } else { &self.segment });
            if let Some(own) = named.get(&segment.name) {
                let place = place.key(key).key(&segment.name);
                segment.assume.extend(Entry::all(&own.assume, &place.key("assume"), STRESS, false));
                segment.tables.extend(Entry::all(&own.tables, &place.key("tables"), STRESS, false));
            }
        }
        stressed
    }
}

// serde's own flattening would let an unknown key pass, and lose the line of a mistake.
impl<'de> Deserialize<'de> for ShockKeys {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(ShockVisitor)
    }
}

struct ShockVisitor;

impl<'de> Visitor<'de> for ShockVisitor {
    type Value = ShockKeys;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a table")
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<ShockKeys, A::Error> {
        let mut stress = Stress::default();
        let market =
            Shock::deserialize(MapAccessDeserializer::new(MarketKeys { table, stress: &mut stress }))?;
        Ok(ShockKeys { market, stress })
    }
}

/// A shock's table without the keys of its stress, which are read on the way.
struct MarketKeys<'a, A> {
    table: A,
    stress: &'a mut Stress,
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for MarketKeys<'_, A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>, A::Error> {
        while let Some(key) = self.table.next_key::<String>()? {
            match key.as_str() {
                "assume" => self.stress.assume = self.table.next_value()?,
                "tables" => self.stress.tables = self.table.next_value()?,
                "segment" => self.stress.segment = self.table.next_value()?,
                "fund" => self.stress.fund = self.table.next_value()?,
                _ => {
                    let unknown = |error: serde::de::value::Error| {
                        Error::custom(format!("{error}, `assume`, `tables`, `segment`, `fund`"))
                    };
                    return seed.deserialize(key.into_deserializer()).map(Some).map_err(unknown);
                }
            }
        }
        Ok(None)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        self.table.next_value_seed(seed)
    }
}

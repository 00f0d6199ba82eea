//! Lets a source be written as a bare path, a list of rows or a number, as well as a table of keys.

use std::fmt;
use std::marker::PhantomData;

use schemars::Schema;
use serde::Deserialize;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Deserializer, Error, MapAccess, SeqAccess, Unexpected, Visitor};

use super::InlineRow;

pub(super) trait Shorthand: Sized + for<'a> From<&'a str> {
    /// The JSON Schema types of the short forms.
    const FORMS: &[&str] = &["string"];

    fn from_rows(_: Vec<InlineRow>) -> Option<Self> {
        None
    }

    fn from_number(_: f64) -> Option<Self> {
        None
    }

    /// Refuses keys that cannot go together.
    fn check(&self) -> Result<(), &'static str> {
        Ok(())
    }

    fn widen_schema(schema: &mut Schema) {
        let types: Vec<&str> = ["object"].iter().chain(Self::FORMS).copied().collect();
        schema.insert("type".to_owned(), types.into());
    }
}

/// The derived reading of a source's table of keys.
pub(super) trait FromKeys: Sized {
    fn from_keys<'de, D: Deserializer<'de>>(keys: D) -> Result<Self, D::Error>;
}

macro_rules! with_shorthand {
    ($name:ident) => {
        impl shorthand::FromKeys for $name {
            fn from_keys<'de, D: serde::Deserializer<'de>>(keys: D) -> Result<Self, D::Error> {
                Self::deserialize(keys)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
                source.deserialize_any(shorthand::AnyForm(std::marker::PhantomData))
            }
        }
    };
}
pub(super) use with_shorthand;

pub(super) struct AnyForm<T>(pub PhantomData<T>);

impl<'de, T: Shorthand + FromKeys> Visitor<'de> for AnyForm<T> {
    type Value = T;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = if T::FORMS.contains(&"array") { ", a list of rows" } else { "" };
        write!(out, "a file's path{rows} or a table of settings")
    }

    fn visit_str<E: Error>(self, path: &str) -> Result<T, E> {
        Ok(T::from(path))
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<T, E> {
        self.visit_f64(number as f64)
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<T, E> {
        T::from_number(number).ok_or_else(|| E::invalid_type(Unexpected::Other("number"), &self))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, rows: A) -> Result<T, A::Error> {
        T::from_rows(Vec::deserialize(SeqAccessDeserializer::new(rows))?)
            .ok_or_else(|| Error::invalid_type(Unexpected::Other("list"), &self))
    }

    fn visit_map<A: MapAccess<'de>>(self, keys: A) -> Result<T, A::Error> {
        let source = T::from_keys(MapAccessDeserializer::new(keys))?;
        source.check().map(|()| source).map_err(Error::custom)
    }
}

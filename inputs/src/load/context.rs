//! What every part of loading shares: the files, the blobs made from them, and the problems found.

use std::fmt::Display;

use inforce_common::Blobs;

use crate::valuation::{Document, Place};
use crate::{Problem, Problems, Reader};

pub struct Context {
    pub document: Document,
    pub reader: Reader,
    pub blobs: Blobs,
    pub steps_per_year: u32,
}

impl Context {
    pub fn new(document: Document, reader: Reader) -> Self {
        Self { document, reader, blobs: Blobs::default(), steps_per_year: 1 }
    }

    /// A mistake in the valuation file.
    pub fn error(&self, place: &Place, cause: impl Display) -> Problem {
        self.document.error(place, cause)
    }

    pub fn report(&mut self, problem: Problem) {
        self.reader.report(problem);
    }

    /// Reports a mistake in the valuation file.
    pub fn refuse(&mut self, place: &Place, cause: impl Display) {
        self.report(self.error(place, cause));
    }

    /// Reports a mistake whose message names its own place.
    pub fn relay(&mut self, message: impl Display) {
        self.report(Problem::error("", message.to_string()));
    }

    /// The value, unless anything so far was an error. A value is only ever missing after one.
    pub fn unless_failed<T>(&self, value: Option<T>) -> Result<T, Problems> {
        value.filter(|_| !self.reader.problems().has_errors()).ok_or_else(|| self.reader.problems().clone())
    }
}

/// Remembers the answer for each key, failures too, for keys that can only be compared.
pub struct Memo<K, V>(Vec<(K, V)>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<K: PartialEq, V: Clone> Memo<K, V> {
    pub fn get_or(&mut self, key: K, make: impl FnOnce(&K) -> V) -> V {
        if let Some((_, value)) = self.0.iter().find(|(known, _)| *known == key) {
            return value.clone();
        }
        let value = make(&key);
        self.0.push((key, value.clone()));
        value
    }
}

//! What every part of loading shares: the files, the blobs made from them, and the problems found.

use std::collections::{HashMap, HashSet};
use std::fmt::{Debug, Display};
use std::hash::BuildHasher;

use inforce_common::Blobs;
use inforce_formula::FileKind;

use crate::valuation::{Document, Place};
use crate::{Problem, Problems, Reader};

pub struct Context {
    pub document: Document,
    pub reader: Reader,
    pub blobs: Blobs,
    pub steps_per_year: u32,
    /// The inputs that have been queried, so that a grid of variants does not repeat it.
    pub queried: HashSet<String>,
    /// Whether a warning counts as an error.
    pub is_strict: bool,
    /// The products and rules that `--segments` leaves out. What the file shares may be meant for them alone.
    pub left_out: Vec<(String, FileKind)>,
}

impl Context {
    pub fn new(document: Document, reader: Reader) -> Self {
        Self {
            document,
            reader,
            blobs: Blobs::default(),
            steps_per_year: 1,
            is_strict: false,
            left_out: Vec::new(),
            queried: HashSet::new(),
        }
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

    /// Warns of an unlikely value in the valuation file, unless `key` is confirmed.
    pub fn query(&mut self, key: &str, place: &Place, cause: impl Display) {
        self.reader.query(key, self.document.error(place, cause).into_warning());
    }

    /// Reports a mistake whose message names its own place.
    pub fn relay(&mut self, message: impl Display) {
        self.report(Problem::error("", message.to_string()));
    }

    /// The value, unless anything so far was an error. A value is only ever missing after one.
    pub fn unless_failed<T>(&self, value: Option<T>) -> Result<T, Problems> {
        let problems = self.reader.problems().clone();
        let problems = if self.is_strict { problems.strict() } else { problems };
        value.filter(|_| !problems.has_errors()).ok_or(problems)
    }
}

/// Remembers the answer for each key, failures too.
///
/// The keys hold floats, and so have no hash. A few are simply compared. The rest are found by a hash of their
/// debug text, so that ten thousand variants do not cost fifty million comparisons.
pub struct Memo<K, V> {
    first: Vec<(K, V)>,
    rest: HashMap<u64, Vec<(K, V)>>,
}

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self { first: Vec::new(), rest: HashMap::new() }
    }
}

impl<K: PartialEq + Debug, V: Clone> Memo<K, V> {
    pub fn get_or(&mut self, key: K, make: impl FnOnce(&K) -> V) -> V {
        const FEW: usize = 32;
        let entries = if self.first.len() < FEW || self.first.iter().any(|(known, _)| *known == key) {
            &mut self.first
        } else {
            let hash = self.rest.hasher().hash_one(format!("{key:?}"));
            self.rest.entry(hash).or_default()
        };
        if let Some((_, value)) = entries.iter().find(|(known, _)| *known == key) {
            return value.clone();
        }
        let value = make(&key);
        entries.push((key, value.clone()));
        value
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    thread_local!(static COMPARISONS: Cell<usize> = const { Cell::new(0) });

    #[derive(Debug)]
    struct Counted(f64);

    impl PartialEq for Counted {
        fn eq(&self, other: &Self) -> bool {
            COMPARISONS.set(COMPARISONS.get() + 1);
            self.0 == other.0
        }
    }

    #[test]
    fn each_key_is_worked_out_once_in_a_bounded_number_of_comparisons() {
        let mut memo = Memo::default();
        for round in 0..2 {
            for key in 0..5000 {
                assert_eq!(memo.get_or(Counted(key.into()), |_| (round, key)), (0, key));
            }
        }
        assert!(COMPARISONS.get() < 40 * 10_000);
    }
}

//! Policy ids, kept as text in one buffer.

use std::collections::TryReserveError;
use std::fmt::Write;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use rayon::prelude::*;

/// The ids of some policies, in the file's order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PolicyIds {
    text: String,
    ends: Vec<u32>,
}

impl PolicyIds {
    pub(crate) fn one(id: &str) -> Self {
        Self { text: id.to_owned(), ends: vec![id.len() as u32] }
    }

    /// The number of ids.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// The id at `index`, which must be less than [`Self::len`].
    pub fn get(&self, index: usize) -> &str {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start as usize..self.ends[index] as usize]
    }

    /// The ids in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// All the ids end to end, and the offset at which each ends.
    pub fn into_parts(self) -> (String, Vec<u32>) {
        (self.text, self.ends)
    }

    pub(crate) fn reserve(&mut self, count: usize) -> Result<(), TryReserveError> {
        self.ends.try_reserve_exact(count)
    }

    pub(crate) fn push(&mut self, id: &str) {
        self.text.push_str(id);
        self.ends.push(self.text.len() as u32);
    }

    pub(crate) fn push_number(&mut self, id: i64) {
        // Writing to a `String` cannot fail.
        _ = write!(self.text, "{id}");
        self.ends.push(self.text.len() as u32);
    }

    /// Gives back spare memory, and returns the bytes of text held.
    pub(crate) fn compact(&mut self) -> usize {
        self.text.shrink_to_fit();
        self.ends.shrink_to_fit();
        self.text.len()
    }

    /// The index of each id that repeats an earlier one, with the index of that one, in order.
    pub(crate) fn repeats(&self) -> Vec<(u32, u32)> {
        // Most extracts are sorted by id, which proves the ids distinct.
        if self.iter().is_sorted_by(|one, next| (one.len(), one) < (next.len(), next)) {
            return Vec::new();
        }
        // A key is a hash above an index; `limits::ROWS` keeps the index within its bits.
        const INDEX: u64 = (1 << 27) - 1;
        let hasher = BuildHasherDefault::<DefaultHasher>::default();
        let key = |index: usize| hasher.hash_one(self.get(index)) & !INDEX | index as u64;
        let mut keys: Vec<u64> = (0..self.len()).into_par_iter().with_min_len(4096).map(key).collect();
        keys.par_sort_unstable();

        let mut repeats = Vec::new();
        for alike in keys.chunk_by(|one, other| one & !INDEX == other & !INDEX).filter(|run| run.len() > 1) {
            let mut firsts: Vec<usize> = Vec::new();
            for index in alike.iter().map(|key| (key & INDEX) as usize) {
                match firsts.iter().find(|&&first| self.get(first) == self.get(index)) {
                    Some(&first) => repeats.push((index as u32, first as u32)),
                    None => firsts.push(index),
                }
            }
        }
        repeats.sort_unstable();
        repeats
    }
}

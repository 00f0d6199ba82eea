//! Policies as they are stored in blobs: in chunks, with the ids apart from the columns.

use std::collections::HashMap;

use inforce_engine::{Column, Policies};
use serde::{Deserialize, Serialize};

use crate::{BlobId, packed};

/// The number of policies in every chunk but a book's last. A power of two.
pub const CHUNK_POLICIES: usize = 16_384;

/// Up to [`CHUNK_POLICIES`] consecutive policies of a book.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Chunk {
    /// Their [`StoredPolicies`].
    pub columns: BlobId,
    /// Their [`PolicyIds`].
    pub ids: BlobId,
}

/// The ids of one chunk's policies.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PolicyIds {
    text: String,
    #[serde(with = "packed")]
    ends: Vec<u32>,
}

impl PolicyIds {
    /// The id at a position in the chunk.
    pub fn get(&self, index: usize) -> Option<&str> {
        let end = *self.ends.get(index)? as usize;
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before] as usize);
        self.text.get(start..end)
    }

    /// Every id, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.ends.len()).map(|index| self.get(index).unwrap_or_default())
    }
}

impl<T: AsRef<str>> FromIterator<T> for PolicyIds {
    fn from_iter<I: IntoIterator<Item = T>>(ids: I) -> Self {
        let mut all = Self::default();
        for id in ids {
            all.text.push_str(id.as_ref());
            all.ends.push(all.text.len() as u32);
        }
        all
    }
}

/// [`Policies`] in the form that encodes quickly.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StoredPolicies {
    count: usize,
    columns: Vec<StoredColumn>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum StoredColumn {
    Numbers(#[serde(with = "packed")] Vec<f64>),
    /// Ages, terms and dates take half the room.
    Whole(#[serde(with = "packed")] Vec<u32>),
    Texts(Vec<String>, #[serde(with = "packed")] Vec<u32>),
}

impl From<Policies> for StoredPolicies {
    fn from(policies: Policies) -> Self {
        let is_whole = |number: &f64| f64::from(*number as u32).to_bits() == number.to_bits();
        let store = |column| match column {
            Column::Numbers(numbers) if numbers.iter().all(is_whole) => {
                StoredColumn::Whole(numbers.iter().map(|number| *number as u32).collect())
            }
            Column::Numbers(numbers) => StoredColumn::Numbers(numbers),
            Column::Texts { dictionary, codes } => StoredColumn::Texts(dictionary, codes),
        };
        Self { count: policies.count, columns: policies.columns.into_iter().map(store).collect() }
    }
}

impl From<StoredPolicies> for Policies {
    fn from(stored: StoredPolicies) -> Self {
        let restore = |column| match column {
            StoredColumn::Numbers(numbers) => Column::Numbers(numbers),
            StoredColumn::Whole(numbers) => Column::Numbers(numbers.into_iter().map(f64::from).collect()),
            StoredColumn::Texts(dictionary, codes) => Column::Texts { dictionary, codes },
        };
        Self { count: stored.count, columns: stored.columns.into_iter().map(restore).collect() }
    }
}

/// The policies at these rows, in that order.
pub fn select_policies(policies: &Policies, rows: impl ExactSizeIterator<Item = usize> + Clone) -> Policies {
    let select = |column: &Column| match column {
        Column::Numbers(numbers) => Column::Numbers(rows.clone().map(|row| numbers[row]).collect()),
        Column::Texts { dictionary, codes } if dictionary.len() <= 64 => Column::Texts {
            dictionary: dictionary.clone(),
            codes: rows.clone().map(|row| codes[row]).collect(),
        },
        // A long dictionary, as of a column of names, would otherwise be copied into every chunk.
        Column::Texts { dictionary, codes } => {
            let (mut kept, mut recoded) = (Vec::new(), HashMap::new());
            let recode = |row: usize| {
                *recoded.entry(codes[row]).or_insert_with(|| {
                    kept.push(dictionary[codes[row] as usize].clone());
                    kept.len() as u32 - 1
                })
            };
            let codes = rows.clone().map(recode).collect();
            Column::Texts { dictionary: kept, codes }
        }
    };
    Policies { count: rows.len(), columns: policies.columns.iter().map(select).collect() }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{decode, encode};

    #[test]
    fn selected_policies_keep_their_texts_through_a_blob() {
        let dictionary: Vec<String> = (0..100).map(|n| format!("name {n}")).collect();
        let names = Column::Texts { dictionary, codes: (0..100).collect() };
        let all =
            Policies { count: 100, columns: vec![Column::Numbers((0..100).map(f64::from).collect()), names] };
        let bytes = encode(&StoredPolicies::from(select_policies(&all, [70, 3, 70].into_iter())));
        let names =
            Column::Texts { dictionary: vec!["name 70".into(), "name 3".into()], codes: vec![0, 1, 0] };
        assert_eq!(
            Policies::from(decode::<StoredPolicies>(&bytes).unwrap()),
            Policies { count: 3, columns: vec![Column::Numbers(vec![70.0, 3.0, 70.0]), names] }
        );
        assert!(decode::<StoredPolicies>(&bytes[..bytes.len() - 1]).is_err());
    }

    #[test]
    fn every_number_keeps_its_bits_whether_or_not_it_is_whole() {
        for number in [0.0, -0.0, -1.0, 0.5, 4_294_967_295.0, 4_294_967_296.0, 1e300] {
            let policies = Policies { count: 1, columns: vec![Column::Numbers(vec![number])] };
            let stored: StoredPolicies = decode(&encode(&StoredPolicies::from(policies.clone()))).unwrap();
            assert_eq!(format!("{:?}", Policies::from(stored)), format!("{policies:?}"));
        }
    }

    #[test]
    fn ids_keep_leading_zeros_and_any_script() {
        let ids: PolicyIds = decode(&encode(&PolicyIds::from_iter(["007", "", "台灣"]))).unwrap();
        assert_eq!(ids.iter().collect::<Vec<_>>(), ["007", "", "台灣"]);
        assert_eq!(ids.get(3), None);
    }
}

//! The `policy_columns` that are written beside each policy's results.

use inforce_common::{Book, CHUNK_POLICIES, StoredPolicies};
use inforce_engine::{Column, Policies};

use super::stream::{Block, Labels};
use crate::{Kind, ReportError, Run};

impl<'a> Run<'a> {
    /// Every segment's, each once. One holds numbers if it does so in every segment.
    pub(super) fn shown_columns(&self) -> Vec<(&'a str, Kind)> {
        let mut columns: Vec<(&str, Kind)> = Vec::new();
        for (name, is_number) in
            self.valuation.books.iter().flat_map(|book| &book.shown).flat_map(|own| &own.names)
        {
            match columns.iter_mut().find(|(known, _)| known == name) {
                Some((_, kind)) if !is_number => *kind = Kind::Text,
                Some(_) => {}
                None => columns.push((name, if *is_number { Kind::Number } else { Kind::Text })),
            }
        }
        columns
    }

    /// A book's own, for rows that are of the policies at these positions, in rising order.
    pub(super) fn shown_for(&self, book: &'a Book, policies: &[usize]) -> Result<Block<'a>, ReportError> {
        let Some(shown) = &book.shown else { return Ok(Vec::new()) };
        let kinds = self.shown_columns();
        let empty = |(name, _): &'a (String, bool)| match kinds.contains(&(name, Kind::Number)) {
            true => (name.as_str(), Labels::Numbers(Vec::new())),
            false => (name.as_str(), Labels::Texts(Vec::new(), Vec::new())),
        };
        let mut block: Block<'a> = shown.names.iter().map(empty).collect();
        for policies in policies.chunk_by(|a, b| a / CHUNK_POLICIES == b / CHUNK_POLICIES) {
            let chunk: StoredPolicies = self.blobs.decode(shown.chunks[policies[0] / CHUNK_POLICIES])?;
            for ((_, labels), column) in block.iter_mut().zip(Policies::from(chunk).columns) {
                extend(labels, column, policies.iter().map(|policy| policy % CHUNK_POLICIES));
            }
        }
        Ok(block)
    }
}

fn extend(labels: &mut Labels<'_>, column: Column, rows: impl Iterator<Item = usize>) {
    match (labels, column) {
        (Labels::Numbers(all), Column::Numbers(numbers)) => all.extend(rows.map(|row| numbers[row])),
        (Labels::Texts(texts, all), column) => {
            let (dictionary, codes) = match column {
                Column::Texts { dictionary, codes } => (dictionary, codes),
                Column::Numbers(numbers) => {
                    (numbers.iter().map(f64::to_string).collect(), (0..numbers.len() as u32).collect())
                }
            };
            all.extend(rows.map(|row| texts.len() as u32 + codes[row]));
            texts.extend(dictionary);
        }
        _ => {}
    }
}

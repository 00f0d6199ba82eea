//! Sorts policies into the groups that results are broken down by.

use std::cmp::Ordering;
use std::collections::{BTreeMap, HashMap};

use inforce_common::{Group, KeyGroup};
use inforce_engine::{Column, fold_text};
use inforce_formula::program::Type;
use jiff::ToSpan;
use jiff::civil::date;

/// The distinct values of one grouping, in order, and each policy's place among them.
pub struct Grouping {
    labels: Vec<String>,
    ranks: Vec<u32>,
}

impl Grouping {
    /// `None` when there are more than `most` values.
    pub fn new(column: &Column, kind: Type, most: usize) -> Option<Self> {
        let mut seen = BTreeMap::new();
        let mut labels: Vec<(Option<f64>, String)> = Vec::new();
        let mut code = |key: String, number: Option<f64>, label: &dyn Fn() -> String| {
            let code = *seen.entry(key).or_insert_with(|| {
                labels.push((number, label()));
                labels.len() - 1
            });
            (code < most).then_some(code)
        };
        let codes: Vec<usize> = match column {
            Column::Numbers(numbers) => {
                let mut known = HashMap::new();
                // Adding zero turns −0 into 0.
                let of = |number: f64| {
                    let fresh = || code(number.to_string(), Some(number), &|| written(number, kind));
                    *known.entry(number.to_bits()).or_insert_with(fresh)
                };
                numbers.iter().map(|number| number + 0.0).map(of).collect::<Option<_>>()?
            }
            Column::Texts { dictionary, codes } => {
                let mut known = vec![None; dictionary.len()];
                let of = |entry: &u32| {
                    let text = dictionary[*entry as usize].trim();
                    let fresh = || code(fold_text(text), text.parse().ok(), &|| text.to_owned());
                    *known[*entry as usize].get_or_insert_with(fresh)
                };
                codes.iter().map(of).collect::<Option<_>>()?
            }
        };
        let mut order: Vec<usize> = (0..labels.len()).collect();
        order.sort_by(|a, b| compare(&labels[*a], &labels[*b]));
        let mut rank = vec![0; labels.len()];
        order.iter().zip(0..).for_each(|(code, position)| rank[*code] = position);
        Some(Self {
            labels: order.iter().map(|code| labels[*code].1.clone()).collect(),
            ranks: codes.into_iter().map(|code| rank[code]).collect(),
        })
    }

    /// Some rows by their rank, and otherwise in the order given.
    fn sorted(&self, rows: &[u32]) -> Vec<u32> {
        let mut by_rank = vec![Vec::new(); self.labels.len()];
        rows.iter().for_each(|&row| by_rank[self.ranks[row as usize] as usize].push(row));
        by_rank.concat()
    }
}

/// Numbers in order of size, then texts.
fn compare(a: &(Option<f64>, String), b: &(Option<f64>, String)) -> Ordering {
    let size = |number: Option<f64>| number.unwrap_or(f64::INFINITY);
    size(a.0).total_cmp(&size(b.0)).then_with(|| a.1.cmp(&b.1))
}

/// The order of two groups by their labels.
pub fn by_labels(a: &[String], b: &[String]) -> Ordering {
    let key = |label: &String| (label.parse().ok(), label.clone());
    a.iter()
        .zip(b)
        .map(|(a, b)| compare(&key(a), &key(b)))
        .find(|order| order.is_ne())
        .unwrap_or(Ordering::Equal)
}

/// A product's number as a user writes it: a date, a truth value or a plain number.
pub fn written(number: f64, kind: Type) -> String {
    let day = || date(1970, 1, 1).checked_add((number as i32).clamp(-3_000_000, 3_000_000).days()).ok();
    match kind {
        Type::Boolean => (number != 0.0).to_string(),
        Type::Date => day().map_or_else(|| number.to_string(), |day| day.to_string()),
        _ => number.to_string(),
    }
}

/// The rows in the order of their groups (`None` for the file's own), the groups, and those of the keys alone. With
/// prices, each row is a group.
pub fn arrange(
    count: usize,
    keys: &[Grouping],
    groupings: &[Grouping],
    prices: Option<&[f64]>,
) -> (Option<Vec<u32>>, Vec<Group>, Vec<KeyGroup>) {
    if keys.is_empty() && groupings.is_empty() && prices.is_none() {
        return Default::default();
    }
    let mut order: Vec<u32> = (0..count as u32).collect();
    for grouping in keys.iter().chain(groupings).rev() {
        order = grouping.sorted(&order);
    }
    let agree = |own: &[Grouping], a: u32, b: u32| {
        own.iter().all(|own| own.ranks[a as usize] == own.ranks[b as usize])
    };
    let labels = |own: &[Grouping], row: u32| {
        own.iter().map(|own| own.labels[own.ranks[row as usize] as usize].clone()).collect()
    };
    let (mut groups, mut key_groups, mut end) = (Vec::new(), Vec::new(), 0);
    for rows in order.chunk_by(|a, b| agree(keys, *a, *b)) {
        let first = (end, groups.len());
        for rows in rows.chunk_by(|a, b| prices.is_none() && agree(groupings, *a, *b)) {
            let price = prices.map(|prices| prices[rows[0] as usize]);
            groups.push(Group { policies: end..end + rows.len(), labels: labels(groupings, rows[0]), price });
            end += rows.len();
        }
        let own =
            KeyGroup { labels: labels(keys, rows[0]), policies: first.0..end, groups: first.1..groups.len() };
        key_groups.extend((!keys.is_empty()).then_some(own));
    }
    ((!order.is_sorted()).then_some(order), groups, key_groups)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_sort_numbers_by_size_and_join_texts_that_differ_in_case() {
        let years = Grouping::new(&Column::Numbers(vec![10.0, 9.0, 10.0, 10.0]), Type::Integer, 2).unwrap();
        let plans =
            Column::Texts { dictionary: vec!["b".into(), "B ".into(), "a".into()], codes: vec![0, 0, 2, 1] };
        let both = [years, Grouping::new(&plans, Type::Text, 2).unwrap()];
        let (order, groups, _) = arrange(4, &[], &both, None);
        assert_eq!(order.unwrap(), [1, 2, 0, 3]);
        let found: Vec<_> =
            groups.iter().map(|group| (group.policies.clone(), group.labels.join(" "))).collect();
        assert_eq!(found, [(0..1, "9 b".into()), (1..2, "10 a".into()), (2..4, "10 b".to_owned())]);

        let (order, groups, keyed) = arrange(4, &both[..1], &both[1..], None);
        assert_eq!(order.unwrap(), [1, 2, 0, 3]);
        let found: Vec<_> =
            groups.iter().map(|group| (group.policies.clone(), &group.labels[0][..])).collect();
        assert_eq!(found, [(0..1, "b"), (1..2, "a"), (2..4, "b")]);
        let found: Vec<_> = keyed.iter().map(|own| (own.groups.clone(), &own.labels[0][..])).collect();
        assert_eq!(found, [(0..1, "9"), (1..3, "10")]);
    }
}

//! What a segment's results are broken down by, and what is written beside each policy's.

use super::Resolver;
use crate::valuation::document::Place;
use crate::valuation::keys::SegmentKeys;

/// The columns of the tables that keys and policy columns are added to.
const TAKEN: &str = "segment regime variant shock basis policy_id step item value std_error role unit policies \
    present_value effective_duration effective_convexity dollar_duration modified_duration near_zero \
    deterministic_value stochastic_value cfog note";

/// Each text is a policy formula, or a column of the policy file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Breakdown {
    /// Each with its name.
    pub group_by: Vec<(String, String)>,
    pub durations_by: Vec<String>,
    /// Each with its name.
    pub policy_columns: Vec<(String, String)>,
}

impl Breakdown {
    /// Every text in that order, with the key that it is written under.
    pub fn texts(&self) -> impl Iterator<Item = (&'static str, &String)> {
        let keys = self.group_by.iter().map(|(_, text)| ("group_by", text));
        keys.chain(self.durations_by.iter().map(|text| ("durations_by", text)))
            .chain(self.policy_columns.iter().map(|(_, text)| ("policy_columns", text)))
    }
}

impl Resolver<'_> {
    /// `earlier` are those of the segments before this one.
    pub(super) fn breakdown(
        &mut self,
        keys: &SegmentKeys,
        place: &Place,
        earlier: &[&Breakdown],
    ) -> Breakdown {
        let group_by = keys.group_by.clone().unwrap_or_default();
        let named = |name: &String| (name.clone(), group_by.get(name).unwrap_or(name).clone());
        let breakdown = Breakdown {
            policy_columns: keys.policy_columns.iter().flatten().map(named).collect(),
            group_by: group_by.into_iter().collect(),
            durations_by: keys.durations_by.clone().unwrap_or_default(),
        };
        let [keys, columns] = [false, true].map(|shown| {
            move |own: &Breakdown| {
                let named = if shown { &own.policy_columns } else { &own.group_by };
                Vec::from_iter(named.iter().map(|(name, _)| name.clone()))
            }
        });
        for (key, names) in [("group_by", keys), ("policy_columns", columns)] {
            let (own, others) =
                (names(&breakdown), Vec::from_iter(earlier.iter().flat_map(|other| names(other))));
            for (at, name) in own.iter().enumerate() {
                // DuckDB and Excel take names that differ only in letter case for the same.
                let is_alike = |other: &str| other.to_lowercase() == name.to_lowercase();
                let clashes = TAKEN.split_whitespace().any(is_alike)
                    || own[..at].iter().any(|other| is_alike(other))
                    || others.iter().any(|other| is_alike(other) && other != name);
                if name.trim().is_empty() {
                    self.refuse(&place.key(key), "a name cannot be empty");
                } else if clashes {
                    self.refuse(
                        &place.key(key),
                        format!("the output already has a column `{name}`; use another name"),
                    );
                }
            }
        }
        breakdown
    }
}

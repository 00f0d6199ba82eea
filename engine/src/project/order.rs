//! The order in which policies are projected, which is also that of every sum. It follows from the policies alone.
//!
//! Those with the same options go together, so that a row of lanes takes its branches as one. Within such a class they go
//! by horizon, so that its lanes end together. Within a few rows they go by phase, so that an anniversary falls in few rows.

use std::ops::Range;

use crate::compile::LaneAxis;
use crate::vector::LANES;

/// Where the lanes are policies, classes have this many on average. Smaller ones would mix horizons in every row.
const LEAST_CLASS: usize = 192;
/// Where their phases differ, they have this many, and this many at a time are sorted by phase.
const LEAST_PHASED_CLASS: usize = 1_024;
const PHASED_TOGETHER: usize = 3 * LANES;

/// What makes policies alike. Each list has an entry for every policy, or none.
#[derive(Default)]
pub(crate) struct Likeness {
    /// A bit for each option, the most important highest.
    pub options: Vec<u64>,
    /// A bit for each of the first steps in which each gate holds.
    pub phases: Vec<u64>,
}

pub(crate) fn order(
    range: Range<usize>,
    horizons: &[u32],
    likeness: &Likeness,
    lanes: LaneAxis,
) -> Vec<usize> {
    let options = likeness.options.get(range.clone()).unwrap_or_default();
    let mut kinds = options.to_vec();
    kinds.sort_unstable();
    kinds.dedup();
    let classes_by = |bits: u64| {
        let mut classes: Vec<u64> = kinds.iter().map(|kind| kind & bits).collect();
        classes.sort_unstable();
        classes.dedup();
        classes
    };
    let is_phased = likeness
        .phases
        .get(range.clone())
        .is_some_and(|phases| phases.iter().any(|&phase| phase != phases[0]));
    let least = if is_phased { LEAST_PHASED_CLASS } else { LEAST_CLASS };
    let most = if lanes == LaneAxis::Scenarios { usize::MAX } else { range.len() / least };
    let varying = kinds.iter().fold(0, |bits, kind| bits | kind ^ kinds[0]);
    let candidates = (0..u64::BITS).rev().map(|position| 1 << position).filter(|bit| varying & bit != 0);
    let bits =
        candidates.fold(0, |bits, bit| if classes_by(bits | bit).len() <= most { bits | bit } else { bits });
    let classes = classes_by(bits);

    // Horizons fall in one class and rise in the next, so that a row that spans both has similar ones.
    let key = |policy: usize| {
        let class = options
            .get(policy - range.start)
            .map_or(0, |options| classes.partition_point(|&class| class < options & bits));
        (class as u32, if class.is_multiple_of(2) { !horizons[policy] } else { horizons[policy] }, policy)
    };
    let mut keys: Vec<_> = range.clone().map(key).collect();
    keys.sort_unstable();
    if is_phased {
        keys.chunks_mut(PHASED_TOGETHER)
            .for_each(|row| row.sort_by_key(|&(class, _, policy)| (class, likeness.phases[policy])));
    }
    keys.into_iter().map(|(.., policy)| policy).collect()
}

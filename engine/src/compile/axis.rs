//! What the lanes of the main kernel run across.

use super::analysis::Varies;
use crate::vector::Area;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum LaneAxis {
    Scenarios,
    Policies,
}

/// With fewer scenarios than this, the lanes run across policies.
const FEW_SCENARIOS: usize = 16;

impl LaneAxis {
    pub fn for_scenarios(count: usize) -> Self {
        if count < FEW_SCENARIOS { Self::Policies } else { Self::Scenarios }
    }

    /// The areas of the totals by step, which are summed over policies, and of the policies' present values,
    /// which are summed over scenarios.
    pub fn sum_areas(self) -> (Area, Area) {
        match self {
            Self::Scenarios => (Area::Sums, Area::FoldedSums),
            Self::Policies => (Area::FoldedSums, Area::Sums),
        }
    }

    /// Whether all the lanes share one such value.
    pub(super) fn share(self, varies: Varies) -> bool {
        let Varies { policy, scenario, step: _, sweep: _ } = varies;
        match self {
            Self::Scenarios => !scenario,
            Self::Policies => !policy,
        }
    }
}

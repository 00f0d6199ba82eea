//! The result of one task. Every figure is a *sum* over the task's policies and scenarios, so results merge
//! by addition, and a mean is that total over the job's number of scenarios.

use inforce_formula::program::Timing;
use inforce_scenarios::ConsistencySummary;
use serde::{Deserialize, Serialize};

use crate::{Job, Task, add_into, packed};

/// What one [`Task`](crate::Task) found. It travels as [`encode`](crate::encode)d bytes.
///
/// A vector by step stops at the longest horizon among the task's own policies; later steps are zero.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Partial {
    /// One for each of the job's items.
    pub items: Vec<ItemSums>,
    /// The deflated net outgo. Over the number of scenarios, it is e(t).
    pub deflated: DeflatedFlows,
    /// The same for each group that has policies in the task, in order. A group can span tasks.
    pub groups: Vec<GroupFlows>,
    /// The items of each key group that has policies in the task, where the job's [`Detail`](crate::Detail) asks.
    pub key_groups: Vec<KeyGroupSums>,
    /// For [`Work::PolicyFlows`](crate::Work), one for each policy. Such a result has nothing else.
    pub policy_flows: Vec<PolicyFlows>,
    /// Each scenario's deflated net outgo, with every payment split between the two nearest of
    /// [`Book::knot_years`](crate::Book::knot_years) in proportion to nearness: `knots × scenarios` values,
    /// the scenario varying fastest. For a smooth weight w, `Σ w(knot) × value` is the scenario's weighted
    /// present value to second order (exactly so for a constant), which gives standard errors at any spread.
    /// Empty on the deterministic basis.
    #[serde(with = "packed")]
    pub knots: Vec<f64>,
    /// The block's part of the market-consistency tests, where [`Task::tests_market`](crate::Task) says so.
    pub consistency: Option<ConsistencySummary>,
    /// In the deterministic job of an [`OnCurve`](crate::OnCurve), the same sums over the fixed items alone,
    /// unless those are all.
    pub fixed: Option<Box<Partial>>,
    /// There too, the fixed items' net outgo discounted along each of the market's scenarios, for scenario values
    /// and tails. Empty where those are not kept, or it is nil.
    #[serde(with = "packed")]
    pub fixed_outgo: Vec<f64>,
    /// The same of their earnings.
    #[serde(with = "packed")]
    pub fixed_earnings: Vec<f64>,
    /// For a fund, the result of each of its [members](crate::FundWork::members); empty for one that does not read it.
    pub members: Vec<Partial>,
}

impl Partial {
    /// Whether every sum is a finite number.
    pub fn is_finite(&self) -> bool {
        let items = self.items.iter().chain(self.key_groups.iter().flat_map(|group| &group.items));
        let items = items.flat_map(|item| [&item.by_step, &item.by_scenario, &item.by_policy]);
        let items = items.chain(self.policy_flows.iter().map(|flows| &flows.0));
        let DeflatedFlows { start, middle, end } = &self.deflated;
        let others = [start, middle, end, &self.knots, &self.fixed_outgo, &self.fixed_earnings];
        items.chain(others).flatten().all(|value| value.is_finite())
            && self.fixed.as_deref().is_none_or(Self::is_finite)
            && self.members.iter().all(Self::is_finite)
    }

    /// A job's part of the result of one of [its tasks](crate::Plan::tasks_of), or `None` if the result has no such part.
    pub fn into_own(self, job: &Job, task: &Task) -> Option<Self> {
        match job.within.filter(|_| !task.policies.is_empty()) {
            Some(within) => self.members.into_iter().nth(within.member),
            None => Some(self),
        }
    }

    /// Adds the sums over the job's next policies on the same scenarios.
    pub fn add_policies(&mut self, later: Self) {
        for (sums, later) in self.items.iter_mut().zip(later.items) {
            add_into(&mut sums.by_step, &later.by_step);
            add_into(&mut sums.by_scenario, &later.by_scenario);
            sums.by_policy.extend(later.by_policy);
        }
        self.deflated.add(&later.deflated);
        self.groups.extend(later.groups);
        self.key_groups.extend(later.key_groups);
        add_into(&mut self.knots, &later.knots);
    }

    /// The sums over the fixed items, of a result of the deterministic job of an [`OnCurve`](crate::OnCurve).
    pub fn into_fixed(self) -> Self {
        match self.fixed {
            Some(fixed) => {
                Self { fixed_outgo: self.fixed_outgo, fixed_earnings: self.fixed_earnings, ..*fixed }
            }
            None => self,
        }
    }
}

/// One item in one task.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ItemSums {
    /// The undiscounted amount in each step.
    #[serde(with = "packed")]
    pub by_step: Vec<f64>,
    /// The present value in each of the task's scenarios. Empty for a balance.
    #[serde(with = "packed")]
    pub by_scenario: Vec<f64>,
    /// The present value of each of the task's policies. Empty unless the job's item asks for it.
    #[serde(with = "packed")]
    pub by_policy: Vec<f64>,
    /// For a fund's balance, its level at each of the [`year_ends`](crate::year_ends), the scenario varying fastest.
    #[serde(with = "packed")]
    pub at_year_ends: Vec<f64>,
}

/// Deflated net outgo by step, for each point in the step. A timing that no cash flow has is empty.
///
/// With Δ the step's length in years, entry k (from 0) falls at kΔ, (k + ½)Δ or (k + 1)Δ.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DeflatedFlows {
    /// Paid at the start of each step.
    #[serde(with = "packed")]
    pub start: Vec<f64>,
    /// Paid in its middle.
    #[serde(with = "packed")]
    pub middle: Vec<f64>,
    /// Paid at its end.
    #[serde(with = "packed")]
    pub end: Vec<f64>,
}

impl DeflatedFlows {
    /// The flows at one point of each step.
    pub fn at_mut(&mut self, timing: Timing) -> &mut Vec<f64> {
        match timing {
            Timing::Start => &mut self.start,
            Timing::Middle => &mut self.middle,
            Timing::End => &mut self.end,
        }
    }

    /// Adds other flows to these.
    pub fn add(&mut self, other: &Self) {
        add_into(&mut self.start, &other.start);
        add_into(&mut self.middle, &other.middle);
        add_into(&mut self.end, &other.end);
    }
}

/// The deflated net outgo of one group's policies within a task.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct GroupFlows {
    /// An index into [`Book::groups`](crate::Book::groups).
    pub group: usize,
    /// Its flows.
    pub deflated: DeflatedFlows,
}

/// The items of one key group's policies within a task.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct KeyGroupSums {
    /// An index into [`Book::key_groups`](crate::Book::key_groups).
    pub group: usize,
    /// One for each of the job's items, with nothing by policy.
    pub items: Vec<ItemSums>,
}

/// One policy's undiscounted amounts: `steps × items` values, the item varying fastest.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PolicyFlows(#[serde(with = "packed")] pub Vec<f64>);

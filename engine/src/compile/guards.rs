//! Turns a condition that is the same in every lane into a real branch.
//!
//! A job runs under the tests that all its users share. Running a job more often than that is harmless: its
//! inputs may be stale, but so is the need for its result.

use std::collections::{BTreeSet, HashMap};

use super::jobs::{Action, Job, Source};
use crate::vector::{Area, Op, Test};

/// Tests that must all pass.
pub(super) type Guard = BTreeSet<Test>;

/// A loop of its own costs about as much as this many simple operations.
const LOOP_COST: usize = 3;

/// Sets the guard of each job that has no target. A job that nothing uses keeps `None`.
pub(super) fn infer(jobs: &mut [Job], uniform: &[Area]) {
    for user in (0..jobs.len()).rev() {
        let (earlier, [job, ..]) = jobs.split_at_mut(user) else { continue };
        let Some(guard) = &job.guard else { continue };
        for (position, input) in job.inputs.iter().enumerate() {
            let Source::Job(producer) = *input else { continue };
            let producer = &mut earlier[producer];
            if producer.target.is_some() {
                continue;
            }
            let mut needed = guard.clone();
            if let (Action::Op(Op::Select), Source::Place(place)) = (job.action, job.inputs[0])
                && uniform.contains(&place.area)
            {
                needed.insert(Test::Mask { place, holds: position == 1 });
            }
            producer.guard = Some(producer.guard.take().map_or(needed.clone(), |others| &others & &needed));
        }
    }
    drop_small_branches(jobs);
}

fn drop_small_branches(jobs: &mut [Job]) {
    let mut costs: HashMap<Option<Guard>, usize> = HashMap::new();
    for job in jobs.iter() {
        let is_simple = matches!(job.action, Action::Op(op) if !op.is_slow());
        *costs.entry(job.guard.clone()).or_default() +=
            if is_simple && job.target.is_none() { 1 } else { LOOP_COST };
    }
    for job in jobs {
        if job.guard.is_some() && costs[&job.guard] < LOOP_COST {
            job.guard = Some(Guard::new());
        }
    }
}

//! Groups a kernel's jobs into as few loops as their calls and branches allow.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use super::jobs::{Action, Job};

/// Groups of jobs in running order. A group is one call, or operations that share a guard.
///
/// Groups are formed from the end backwards, each as large as it can be. A value is thereby computed in the
/// loop that uses it, where it can stay in a register.
pub(super) fn groups(jobs: &[Job]) -> Vec<Vec<usize>> {
    let runs = |job: &usize| jobs[*job].guard.is_some();
    let is_call = |job: usize| matches!(jobs[job].action, Action::Call { .. });
    let mut successors = vec![0; jobs.len()];
    for job in (0..jobs.len()).filter(runs) {
        jobs[job].predecessors().for_each(|earlier| successors[earlier] += 1);
    }

    let mut ready: Vec<usize> = (0..jobs.len()).filter(|job| runs(job) && successors[*job] == 0).collect();
    let mut groups = Vec::new();
    // Calls and branches go first, so that the unguarded work behind them all forms one loop.
    let urgency = |job: usize| (is_call(job), jobs[job].guard.as_ref().map(|guard| guard.len()), job);
    while let Some(leader) = ready.iter().copied().max_by_key(|&job| urgency(job)) {
        let joins = |job: usize| {
            job == leader || !(is_call(leader) || is_call(job)) && jobs[job].guard == jobs[leader].guard
        };
        let mut pending: Vec<usize> = ready.extract_if(.., |job| joins(*job)).collect();
        let mut group = Vec::new();
        while let Some(job) = pending.pop() {
            group.push(job);
            for earlier in jobs[job].predecessors().filter(runs) {
                successors[earlier] -= 1;
                if successors[earlier] == 0 {
                    if joins(earlier) { &mut pending } else { &mut ready }.push(earlier);
                }
            }
        }
        groups.push(in_running_order(jobs, &group));
    }
    groups.reverse();
    groups
}

/// The order written, except that a result is stored as soon as it can be, which frees its register.
fn in_running_order(jobs: &[Job], group: &[usize]) -> Vec<usize> {
    let mut followers: HashMap<usize, Vec<usize>> = group.iter().map(|&job| (job, Vec::new())).collect();
    let mut waiting: HashMap<usize, usize> = HashMap::new();
    for &job in group {
        for earlier in jobs[job].predecessors() {
            if let Some(followers) = followers.get_mut(&earlier) {
                followers.push(job);
                *waiting.entry(job).or_default() += 1;
            }
        }
    }
    let rank = |job: usize| (jobs[job].target.is_some(), Reverse(job));
    let mut ready: BinaryHeap<_> =
        group.iter().filter(|job| !waiting.contains_key(job)).map(|&job| rank(job)).collect();
    let mut order = Vec::new();
    while let Some((_, Reverse(job))) = ready.pop() {
        order.push(job);
        for &follower in &followers[&job] {
            if *waiting.entry(follower).and_modify(|count| *count -= 1).or_default() == 0 {
                ready.push(rank(follower));
            }
        }
    }
    order
}

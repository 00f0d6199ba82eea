//! Groups a kernel's jobs into as few loops as their calls and branches allow.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap};

use super::jobs::{Action, Job};

/// A slow operation takes about as long as this many others in a chain.
const SLOW: usize = 12;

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

/// Each job's turn when the longest chain of work goes first, and the rest just before it is needed. That
/// keeps few values alive at once.
fn turns(jobs: &[Job], group: &[usize]) -> HashMap<usize, usize> {
    let mut depths: BTreeMap<usize, usize> = group.iter().map(|&job| (job, 0)).collect();
    for job in depths.keys().copied().collect::<Vec<_>>() {
        let own = if matches!(jobs[job].action, Action::Op(op) if op.is_slow()) { SLOW } else { 1 };
        let before = jobs[job].producers().filter_map(|producer| depths.get(&producer)).max();
        depths.insert(job, own + before.unwrap_or(&0));
    }
    // A job comes up twice: to put its producers ahead of it, and then to take its turn.
    let mut pending: Vec<(usize, bool)> =
        depths.keys().rev().filter(|&&job| jobs[job].target.is_some()).map(|&job| (job, false)).collect();
    pending.splice(..0, depths.keys().map(|&job| (job, false)));
    let mut turns = HashMap::new();
    while let Some((job, is_ready)) = pending.pop() {
        if is_ready {
            turns.insert(job, turns.len());
        } else if !turns.contains_key(&job) {
            pending.push((job, true));
            let first = pending.len();
            pending
                .extend(jobs[job].producers().filter(|job| depths.contains_key(job)).map(|job| (job, false)));
            pending[first..].sort_by_key(|(job, _)| depths[job]);
        }
    }
    turns
}

/// The jobs in their turns, except that a result is stored as soon as it can be, which frees its register.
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
    let turns = turns(jobs, group);
    let rank = |job: usize| (jobs[job].target.is_some(), Reverse(turns[&job]), job);
    let mut ready: BinaryHeap<_> =
        group.iter().filter(|job| !waiting.contains_key(job)).map(|&job| rank(job)).collect();
    let mut order = Vec::new();
    while let Some((_, _, job)) = ready.pop() {
        order.push(job);
        for &follower in &followers[&job] {
            if *waiting.entry(follower).and_modify(|count| *count -= 1).or_default() == 0 {
                ready.push(rank(follower));
            }
        }
    }
    order
}

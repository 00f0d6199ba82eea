//! Searches of a directed graph whose nodes are numbers. Each keeps its own stack, since a chain of formulas
//! may be of any length.

use std::collections::{HashMap, VecDeque};

/// Marks as seen what `roots` lead to by `edges`, and returns those that were not seen before.
pub(crate) fn reach(
    roots: impl IntoIterator<Item = usize>,
    seen: &mut [bool],
    edges: impl Fn(usize) -> Vec<usize>,
) -> Vec<usize> {
    let mut waiting: Vec<_> = roots.into_iter().collect();
    let mut found = Vec::new();
    while let Some(at) = waiting.pop() {
        if !std::mem::replace(&mut seen[at], true) {
            found.push(at);
            waiting.extend(edges(at));
        }
    }
    found
}

/// The nodes in the order in which a depth-first search from `roots` leaves them. Each comes after all that it
/// leads to, but for those that lead back to it.
pub(crate) fn finishing_order(roots: &[usize], edges: &[Vec<usize>]) -> Vec<usize> {
    let mut seen = vec![false; edges.len()];
    let mut order = Vec::new();
    let mut path = vec![(None, roots.iter())];
    while let Some((node, unread)) = path.last_mut() {
        match unread.find(|read| !seen[**read]) {
            Some(&read) => {
                seen[read] = true;
                path.push((Some(read), edges[read].iter()));
            }
            None => {
                order.extend(*node);
                path.pop();
            }
        }
    }
    order
}

/// The edges turned round.
pub(crate) fn reversed(edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut reversed = vec![Vec::new(); edges.len()];
    for (from, targets) in edges.iter().enumerate() {
        targets.iter().for_each(|to| reversed[*to].push(from));
    }
    reversed
}

/// The sets of nodes that all lead to one another, given a [`finishing_order`] (Kosaraju's method).
pub(crate) fn components(order: &[usize], edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let (users, mut seen) = (reversed(edges), vec![false; edges.len()]);
    let components = order.iter().rev().map(|root| reach([*root], &mut seen, |at| users[at].clone()));
    components.filter(|members| !members.is_empty()).collect()
}

/// The shortest cycle of each set of nodes that lead to one another. Each node of a cycle leads to the next,
/// and the last to the first.
pub(crate) fn shortest_cycles(edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
    /// In a tangle with more ways back than this, the cycle found may not be the very shortest.
    const MOST_SEARCHES: usize = 1000;
    let order = finishing_order(&Vec::from_iter(0..edges.len()), edges);
    let components = components(&order, edges);
    let (mut rank, mut component) = (vec![0; edges.len()], vec![0; edges.len()]);
    order.iter().enumerate().for_each(|(position, node)| rank[*node] = position);
    for (number, members) in components.iter().enumerate() {
        members.iter().for_each(|member| component[*member] = number);
    }
    let shortest = |members: &Vec<usize>| {
        // Every cycle has an edge that goes against the order, so only the ends of those need be tried.
        let back = |from: &usize| {
            let (targets, own, rank) = (&edges[*from], rank[*from], &rank);
            targets.iter().copied().filter(move |to| rank[*to] >= own)
        };
        let mut starts: Vec<_> = members.iter().flat_map(back).collect();
        starts.sort_unstable();
        starts.dedup();
        let through = |start: usize| shortest_way_back(start, edges, |at| component[at] == component[start]);
        starts.into_iter().take(MOST_SEARCHES).filter_map(through).min_by_key(Vec::len)
    };
    components.iter().filter_map(shortest).collect()
}

fn shortest_way_back(
    start: usize,
    edges: &[Vec<usize>],
    is_open: impl Fn(usize) -> bool,
) -> Option<Vec<usize>> {
    let mut came_from = HashMap::new();
    let mut waiting = VecDeque::from([start]);
    while let Some(at) = waiting.pop_front() {
        if edges[at].contains(&start) {
            let mut way: Vec<_> = std::iter::successors(Some(at), |at| came_from.get(at).copied()).collect();
            way.reverse();
            return Some(way);
        }
        for &next in edges[at].iter().filter(|next| is_open(**next)) {
            came_from.entry(next).or_insert_with(|| {
                waiting.push_back(next);
                at
            });
        }
    }
    None
}

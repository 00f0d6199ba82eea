//! What `next` and a warning may read. Each is computed once for all scenarios: `next` in a pass backwards
//! through time, and a warning before the run.

use super::Lowering;
use super::assemble::reach;
use crate::mistake::{Mistake, Mistakes};
use crate::program::Node;
use crate::syntax::Kind;

impl Lowering<'_> {
    /// Reports each live `next` that depends on the scenario, or shares a cycle with a `prev`.
    pub(super) fn check_look_ahead(&self, live: &[usize], mistakes: &mut Mistakes) {
        let entries = &self.graph.entries;
        let nexts: Vec<_> =
            live.iter().copied().filter(|at| matches!(entries[*at].node, Node::Next { .. })).collect();
        if nexts.is_empty() {
            return;
        }
        let mut reads = vec![Vec::new(); entries.len()];
        let mut users = reads.clone();
        for &at in live {
            reads[at] = self.reads(at);
            reads[at].iter().for_each(|read| users[*read].push(at));
        }

        let mut seen = vec![false; entries.len()];
        for &at in live {
            let Node::Series(series) = entries[at].node else { continue };
            for user in reach([at], &mut seen, |at| users[at].clone()) {
                if matches!(entries[user].node, Node::Next { .. }) {
                    let cause = format!(
                        "`next` cannot look ahead on a scenario, but this depends on the series {}",
                        self.graph.series[series]
                    );
                    let help = "a prospective value takes a rate that is the same on every scenario";
                    mistakes.push(Mistake::at(entries[user].site.span, cause).help(help));
                }
            }
        }

        let mut seen = vec![false; entries.len()];
        for root in finishing_order(live, &reads).into_iter().rev() {
            // Kosaraju: taken in this order, what a node's users reach is the cycles that it lies on.
            let members = reach([root], &mut seen, |at| users[at].clone());
            let find = |wanted: fn(&Node) -> bool| members.iter().find(|at| wanted(&entries[**at].node));
            if let Some(&next) = find(|node| matches!(node, Node::Next { .. }))
                && find(|node| matches!(node, Node::Prev { .. })).is_some()
            {
                mistakes.push_with(|| self.mixed_cycle(next, &members));
            }
        }
    }

    /// Reports each warning that depends on the scenario.
    pub(super) fn check_warnings(&self, mistakes: &mut Mistakes) {
        let mut seen = vec![false; self.graph.entries.len()];
        for (definition, node) in self.scope.definitions.iter().zip(&self.nodes) {
            let (Kind::Warning { .. }, Some(node)) = (&definition.kind, node) else { continue };
            for at in reach([node.index()], &mut seen, |at| self.reads(at)) {
                if let Node::Series(series) = self.graph.entries[at].node {
                    let cause = format!(
                        "a warning cannot depend on the scenario, but this reads the series {}",
                        self.graph.series[series]
                    );
                    mistakes.push(Mistake::at(definition.span, cause).help("a `check` may"));
                }
            }
        }
    }

    fn mixed_cycle(&self, next: usize, members: &[usize]) -> Mistake {
        let entries = &self.graph.entries;
        let mut definitions: Vec<_> = members.iter().map(|at| entries[*at].site.definition).collect();
        definitions.sort_unstable();
        definitions.dedup();
        let names: Vec<_> =
            definitions.iter().map(|index| self.scope.definitions[*index].name.text.as_str()).collect();
        let cause = format!(
            "a cycle runs through both `prev` and `next`, so it has no place to start: {}",
            names.join(", ")
        );
        Mistake::at(entries[next].site.span, cause)
    }
}

/// The nodes in the order in which a depth-first search leaves them.
fn finishing_order(live: &[usize], reads: &[Vec<usize>]) -> Vec<usize> {
    let mut seen = vec![false; reads.len()];
    let mut order = Vec::new();
    let mut path = vec![(None, live.iter())];
    while let Some((node, unread)) = path.last_mut() {
        match unread.find(|read| !seen[**read]) {
            Some(&read) => {
                seen[read] = true;
                path.push((Some(read), reads[read].iter()));
            }
            None => {
                order.extend(*node);
                path.pop();
            }
        }
    }
    order
}

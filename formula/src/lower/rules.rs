//! What `next` and a warning may read. Each is computed once for all scenarios: `next` in a pass backwards
//! through time, and a warning before the run.

use super::{Lowering, Unit};
use crate::graphs::{components, finishing_order, reach, reversed};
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
        live.iter().for_each(|at| reads[*at] = self.reads(*at));
        let users = reversed(&reads);

        let mut seen = vec![false; entries.len()];
        for &at in live {
            let Some(read) = self.scenario_read(at) else { continue };
            for user in reach([at], &mut seen, |at| users[at].clone()) {
                if matches!(entries[user].node, Node::Next { .. }) {
                    let cause = format!("`next` cannot look ahead on a scenario, but this depends on {read}");
                    let help = "for its value on the curve's forward rates, which is the same in every scenario, \
                                write `on_curve(...)` around the formula that holds this `next`";
                    mistakes.push(Mistake::at(entries[user].site.span, cause).help(help));
                }
            }
        }

        for members in components(&finishing_order(live, &reads), &reads) {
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
        for Unit { declaration: definition, node, .. } in &self.units {
            let (Kind::Warning { .. }, Some(node)) = (&definition.kind, node) else { continue };
            for at in reach([node.index()], &mut seen, |at| self.reads(at)) {
                if let Some(read) = self.scenario_read(at) {
                    let cause = format!("a warning cannot depend on the scenario, but this reads {read}");
                    let help =
                        "a `check` may; or write `on_curve(...)` to test it on the curve's forward rates";
                    mistakes.push(Mistake::at(definition.span, cause).help(help));
                }
            }
        }
    }

    fn mixed_cycle(&self, next: usize, members: &[usize]) -> Mistake {
        let entries = &self.graph.entries;
        let mut definitions: Vec<_> = members.iter().map(|at| entries[*at].site.unit).collect();
        definitions.sort_unstable();
        definitions.dedup();
        let names: Vec<_> = definitions.iter().map(|index| self.units[*index].name.as_str()).collect();
        let cause = format!(
            "a cycle runs through both `prev` and `next`, so it has no place to start: {}",
            names.join(", ")
        );
        let help = "a prospective value may read a value that `prev` carries forward, or be read by one, but not both";
        Mistake::at(entries[next].site.span, cause).help(help)
    }
}

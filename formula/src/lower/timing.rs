//! An amount that falls at a share of its step, as parts that fall where the engine has deflators.
//!
//! The amount is split between the two nearest points in proportion, which keeps its total and its mean time.
//! With the points h years apart and interest at r, that overstates its value by at most (r h)² / 8: 1.3e-6
//! for a month at 4%. Steps longer than a month also use their middle, which quarters the error.

use std::rc::Rc;

use super::graph::Site;
use super::{Lowering, Unit};
use crate::program::{Binary, Node, NodeId, Timing};

/// A date is worth its days over 365.25, while steps are equal and follow the calendar's months. So a date can
/// lie a little outside the step that holds it, and the split is then carried on in a straight line.
const SLACK_DAYS: f64 = 7.0;

pub(super) struct Timed {
    /// The share of the step at which the item falls.
    pub share: NodeId,
    pub parts: Vec<(Timing, NodeId)>,
    /// Whether the share is within the step, or nothing is paid.
    pub is_within: NodeId,
}

impl Lowering<'_> {
    /// Splits the unit `index`, if it is an item with a formula for its time.
    pub(super) fn place_in_time(&mut self, index: usize) {
        let Unit { declaration, definition, node, .. } = self.units[index];
        let (Some(time), Some(amount)) = (declaration.time(), node) else { return };
        let indexes = &self.scope.definitions[definition].indexing.indexes;
        if index == definition && !indexes.is_empty() {
            return;
        }
        // An override may keep the time, which then has the first names for the indexes.
        let mut locals = self.variables(index, indexes.iter().map(|index| index.variable.text.as_str()));
        locals.extend(self.variables(index, declaration.indexing.variables.iter().map(String::as_str)));
        (self.reader, self.locals, self.graph.site) =
            (index, Rc::new(locals), Site { span: time.span, unit: index });
        let share = self.expression(time);
        let [zero, one, two] = [0.0, 1.0, 2.0].map(|number| self.graph.number(number));
        let graph = &mut self.graph;
        let weights = if self.settings.steps_per_year >= 12 && graph.as_number(share) != Some(0.5) {
            [graph.binary(Binary::Subtract, one, share), zero, share]
        } else {
            let halves = graph.binary(Binary::Multiply, share, two);
            let [start, end] = [(one, halves), (halves, one)].map(|(from, less)| {
                let weight = graph.binary(Binary::Subtract, from, less);
                graph.binary(Binary::Max, weight, zero)
            });
            let outer = graph.binary(Binary::Add, start, end);
            [start, graph.binary(Binary::Subtract, one, outer), end]
        };
        let mut parts = Vec::new();
        for (timing, weight) in [Timing::Start, Timing::Middle, Timing::End].into_iter().zip(weights) {
            match self.graph.as_number(weight) {
                Some(0.0) => {}
                Some(1.0) => parts.push((timing, amount)),
                _ => parts.push((timing, self.part(amount, weight))),
            }
        }

        let slack = (SLACK_DAYS * f64::from(self.settings.steps_per_year) / 365.25).min(1.0);
        let graph = &mut self.graph;
        let [earliest, latest] = [-slack, 1.0 + slack].map(|number| graph.number(number));
        let not_early = graph.binary(Binary::LessOrEqual, earliest, share);
        let not_late = graph.binary(Binary::LessOrEqual, share, latest);
        let in_range = graph.binary(Binary::Min, not_early, not_late);
        let is_nil = graph.binary(Binary::Equal, amount, zero);
        let is_within =
            if graph.as_number(in_range) == Some(1.0) { one } else { graph.choice(in_range, one, is_nil) };
        self.timed.insert(index, Timed { share, parts, is_within });
    }

    /// `amount × weight`, with every condition outermost, where the engine can skip what is nil.
    fn part(&mut self, amount: NodeId, weight: NodeId) -> NodeId {
        let graph = &mut self.graph;
        let zero = graph.number(0.0);
        let (condition, amount) = match graph.entry(amount).node {
            Node::If { condition, then, otherwise } if otherwise == zero => (Some(condition), then),
            _ => (None, amount),
        };
        let counts = Some(graph.binary(Binary::NotEqual, weight, zero))
            .filter(|counts| graph.as_number(*counts).is_none());
        let part = graph.binary(Binary::Multiply, amount, weight);
        [counts, condition]
            .into_iter()
            .flatten()
            .fold(part, |part, condition| graph.choice(condition, part, zero))
    }
}

//! Joining texts. A text is only a code once the product runs, so every outcome is joined here, and the run
//! chooses among them.

use std::collections::HashSet;

use super::{Lowering, OrGap};
use crate::limits;
use crate::mistake::Mistake;
use crate::program::{Binary, Node, NodeId, Value};
use crate::syntax::Expr;

impl<'a> Lowering<'a> {
    /// Remembers the choices, if any, that the unit `index` declares for its value.
    pub(super) fn note_choices(&mut self, node: NodeId, index: usize) {
        let choices = &self.declared(index).choices;
        if !choices.is_empty() {
            self.choices.insert(node, choices);
        }
    }

    /// `a & b`
    pub(super) fn join(&mut self, sides: &'a [Expr; 2]) -> OrGap<NodeId> {
        let [a, b] = [self.expression(&sides[0]), self.expression(&sides[1])];
        let (starts, ends) = (self.outcomes(a, &sides[0])?, self.outcomes(b, &sides[1])?);
        let length = |texts: &[String]| texts.iter().map(String::len).max().unwrap_or(0);
        if length(&starts) + length(&ends) > limits::JOINED_BYTES {
            let cause = format!("a joined text has at most {} bytes", limits::JOINED_BYTES);
            return Err(self.graph.gap(Mistake::at(self.graph.site.span, cause)));
        }
        if !self.spend(starts.len() * ends.len()) {
            return Err(self.graph.number(0.0));
        }
        Ok(self.by_outcome(a, &starts, |this, start| {
            this.by_outcome(b, &ends, |this, end| this.graph.text(&format!("{start}{end}")))
        }))
    }

    /// The `result` for whichever of `texts` the node is.
    fn by_outcome(
        &mut self,
        node: NodeId,
        texts: &[String],
        result: impl Fn(&mut Self, &str) -> NodeId,
    ) -> NodeId {
        if self.graph.as_value(node).is_some() {
            return result(self, &texts[0]);
        }
        let outcomes: Vec<_> = texts.iter().map(|text| (self.graph.text(text), result(self, text))).collect();
        self.select(
            node,
            &outcomes,
            "{text} cannot be joined, as it is not among its choices; add it to the `one of`",
        )
    }

    /// Every text that a side of `&` may be.
    fn outcomes(&mut self, side: NodeId, written: &Expr) -> OrGap<Vec<String>> {
        match self.graph.as_value(side) {
            Some(Value::Text(text)) => return Ok(vec![text]),
            Some(Value::Number(number)) => return Ok(vec![number.to_string()]),
            None if self.graph.entry(side).lacks_value => return Err(side),
            None => {}
        }
        let (mut texts, mut seen, mut waiting) = (Vec::new(), HashSet::new(), vec![side]);
        while let Some(id) = waiting.pop() {
            match (&self.graph.entry(id).node, self.choices.get(&id)) {
                _ if !seen.insert(id) => {}
                (Node::Text(text), _) => texts.push(text.clone()),
                (_, Some(choices)) => texts.extend_from_slice(choices),
                (Node::If { then, otherwise, .. }, _) => waiting.extend([otherwise, then]),
                (Node::Binary(Binary::Divide, words, _), _)
                    if matches!(self.graph.entry(*words).node, Node::Text(_)) => {}
                _ => {
                    let cause = "this cannot be joined, as its possible values are not known before the run";
                    let help = "`&` takes constants, and texts declared like `one of \"M\", \"F\"`; a table may instead have a key for each part";
                    return Err(self.graph.gap(Mistake::at(written.span, cause).help(help)));
                }
            }
        }
        texts.sort_unstable();
        texts.dedup();
        Ok(texts)
    }
}

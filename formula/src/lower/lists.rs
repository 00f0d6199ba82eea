//! Lists, and what runs over one: `sum(... for k in list)` and `x in list`.

use std::rc::Rc;

use super::{Local, Lowering, OrGap};
use crate::mistake::Mistake;
use crate::program::{Binary, NodeId, Unary, Value};
use crate::syntax::{Combine, Expr, Form, Range};

impl<'a> Lowering<'a> {
    /// The entries of a list. They may vary, but their number is fixed.
    pub(super) fn list(&mut self, list: &'a Expr) -> OrGap<Rc<[NodeId]>> {
        let entries: Rc<[NodeId]> = match &list.form {
            Form::List(entries) => return Ok(entries.iter().map(|entry| self.expression(entry)).collect()),
            Form::Between(ends) => {
                let from = self.whole_number(&ends[0], "the start of a range")?;
                let to = self.whole_number(&ends[1], "the end of a range")?;
                let count = (to - from + 1.0) as usize;
                let count = if self.spend(count) { count } else { 0 };
                return Ok((0..count).map(|offset| self.graph.number(from + offset as f64)).collect());
            }
            Form::If(parts) => {
                let truth = self.constant(&parts[0], "a condition that chooses a list")?;
                return self.list(&parts[if truth == Value::Number(0.0) { 2 } else { 1 }]);
            }
            Form::Name(name) => self.entries(self.scope.value(name).expect("a checked list is defined"))?,
            _ => unreachable!("nothing else is checked as a list"),
        };
        Ok(if self.spend(entries.len()) { entries } else { Rc::default() })
    }

    /// Writes out the definition `index`, which is a list.
    pub(super) fn named_list(&mut self, index: usize, list: &'a Expr) -> OrGap<()> {
        let entries = self.list(list)?;
        for entry in entries.iter() {
            self.whole_if_integer(*entry, self.units[index].declaration, list.span)?;
        }
        self.lists.insert(index, entries);
        Ok(())
    }

    fn entries(&mut self, index: usize) -> OrGap<Rc<[NodeId]>> {
        self.require(index)?;
        self.units[index].node.map_or_else(|| Ok(Rc::clone(&self.lists[&index])), Err)
    }

    /// `list[position]`, which counts from 1.
    pub(super) fn entry(&mut self, index: usize, written: &'a Expr) -> OrGap<NodeId> {
        let position = self.expression(written);
        let entries = self.entries(index)?;
        self.spend(entries.len());
        let outcomes: Vec<_> =
            entries.iter().zip(1..).map(|(entry, at)| (self.graph.number(at.into()), *entry)).collect();
        let words = format!(
            "`{}` has no entry {{a}}; it has {}, counted from 1",
            self.units[index].name,
            entries.len()
        );
        match (outcomes.iter().find(|(at, _)| *at == position), self.graph.as_number(position)) {
            (Some((_, entry)), _) => Ok(*entry),
            (None, Some(number)) => Err(self.graph.stated_gap(&words, number, 0.0)),
            (None, None) if outcomes.is_empty() => {
                Err(self.graph.gap(Mistake::at(written.span, "the list is empty")))
            }
            (None, None) => Ok(self.select(position, &outcomes, &words)),
        }
    }

    pub(super) fn range(&mut self, range: &'a Range) -> OrGap<NodeId> {
        let entries = self.list(&range.index.list)?;
        let outer = Rc::clone(&self.locals);
        let mut total = None;
        for entry in entries.iter() {
            let variable = (range.index.variable.text.as_str(), Local::Node(*entry));
            self.locals = Rc::new(outer.iter().copied().chain([variable]).collect());
            let term = self.expression(&range.term);
            total = Some(total.map_or(term, |total| self.combine(range.combine, total, term)));
        }
        self.locals = outer;
        match (total, range.combine) {
            (Some(total), _) => Ok(total),
            (None, Combine::Sum | Combine::Any) => Ok(self.graph.number(0.0)),
            (None, Combine::Product | Combine::All) => Ok(self.graph.number(1.0)),
            (None, Combine::Min | Combine::Max) => Err(self
                .graph
                .gap(Mistake::at(range.index.list.span, "this is empty, so it has no least or greatest"))),
        }
    }

    fn combine(&mut self, combine: Combine, total: NodeId, term: NodeId) -> NodeId {
        let operation = match combine {
            Combine::Sum => Binary::Add,
            Combine::Product => Binary::Multiply,
            Combine::Min => Binary::Min,
            Combine::Max => Binary::Max,
            Combine::All | Combine::Any => {
                let settled = self.graph.number(f64::from(combine == Combine::Any));
                let (then, otherwise) =
                    if combine == Combine::Any { (settled, term) } else { (term, settled) };
                return match self.graph.as_number(total) {
                    Some(0.0) => otherwise,
                    Some(_) => then,
                    None => self.graph.choice(total, then, otherwise),
                };
            }
        };
        self.graph.binary(operation, total, term)
    }

    /// `x in list`
    pub(super) fn membership(&mut self, [x, list]: &'a [Expr; 2]) -> OrGap<NodeId> {
        let x = self.expression(x);
        let entries = self.list(list)?;
        let (combine, tests) = match &entries[..] {
            [first, _, _, .., last] if self.are_consecutive(&entries) => {
                let whole = self.graph.unary(Unary::Floor, x);
                (
                    Combine::All,
                    vec![
                        (Binary::LessOrEqual, *first, x),
                        (Binary::LessOrEqual, x, *last),
                        (Binary::Equal, x, whole),
                    ],
                )
            }
            _ => (Combine::Any, entries.iter().map(|entry| (Binary::Equal, x, *entry)).collect()),
        };
        let start = self.graph.number(f64::from(combine == Combine::All));
        Ok(tests.into_iter().fold(start, |total, (comparison, a, b)| {
            let test = self.graph.binary(comparison, a, b);
            self.combine(combine, total, test)
        }))
    }

    fn are_consecutive(&self, entries: &[NodeId]) -> bool {
        entries.windows(2).all(|pair| match [pair[0], pair[1]].map(|entry| self.graph.as_number(entry)) {
            [Some(a), Some(b)] => a.fract() == 0.0 && b == a + 1.0,
            _ => false,
        })
    }
}

//! A value of the fund, or a total over its segments, as a series.

use super::{Lowering, OrGap};
use crate::exchange::{Exchange, written_name};
use crate::program::{NodeId, Value};
use crate::syntax::{Expr, Form};

/// The daily steps of the longest horizon.
const FURTHEST_AHEAD: f64 = 200.0 * 366.0;

impl<'a> Lowering<'a> {
    pub(super) fn exchange(&mut self, arguments: &'a [Expr]) -> OrGap<NodeId> {
        let [segments, Expr { form: Form::Text(name), .. }, ahead, keys @ ..] = arguments else {
            unreachable!("only the parser writes this call, and in this form")
        };
        let written = |key| match key {
            Value::Number(number) => number.to_string(),
            Value::Text(text) => format!("\"{}\"", text.replace('"', "\"\"")),
        };
        let keys = keys.iter().map(|key| self.constant(key, "a key here").map(written));
        let keys = keys.collect::<OrGap<Vec<_>>>()?;
        let quantity = if keys.is_empty() { name.clone() } else { format!("{name}[{}]", keys.join(", ")) };
        let is_count = |steps: f64| (0.0..=FURTHEST_AHEAD).contains(&steps) && steps.fract() == 0.0;
        let ahead = self.number(ahead, "a total's look-ahead", "a whole number of steps from 0", is_count)?;
        let exchange = match &segments.form {
            Form::Text(segments) => {
                Exchange::Total { segments: written_name(segments), quantity, ahead: ahead as usize }
            }
            _ => Exchange::OfFund(quantity),
        };
        Ok(self.graph.series(exchange.series()))
    }
}

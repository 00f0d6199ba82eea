//! A regime's question to the run, as a series.

use super::{Lowering, OrGap};
use crate::exchange::written_name;
use crate::program::{Node, NodeId};
use crate::query::{CTE_ERROR, LAST_RUN, LOSSES, PRESENT_VALUE, Query, Setting};
use crate::syntax::{Expr, Form};

fn text(expr: &Expr) -> &str {
    let Form::Text(text) = &expr.form else {
        unreachable!("only the parser writes this call, and with texts here")
    };
    text
}

impl<'a> Lowering<'a> {
    pub(super) fn query(&mut self, arguments: &'a [Expr]) -> OrGap<NodeId> {
        let (subject, quantity) = (written_name(text(&arguments[0])), text(&arguments[1]).to_owned());
        let (word, rest) = (text(&arguments[2]), &arguments[3..]);
        let query = match LOSSES.iter().find(|(own, _)| *own == word) {
            Some(&(_, floor)) => {
                let settings =
                    rest.chunks(2).map(|pair| Ok((text(&pair[0]).to_owned(), self.setting(&pair[1])?)));
                Query::Loss { floor, settings: settings.collect::<OrGap<_>>()? }
            }
            None if word == LAST_RUN => Query::LastRun(quantity),
            None if word == PRESENT_VALUE => Query::PresentValue { segments: subject, item: quantity },
            None => {
                let is_share = |level: f64| (0.0..1.0).contains(&level);
                let level = self.number(&rest[1], "the level", "from 0 to below 100%", is_share)?;
                Query::Cte { funds: subject, balance: quantity, level, is_error: word == CTE_ERROR }
            }
        };
        let mut name = query.to_string();
        // Long lists are cut short in a name, so two queries may want the same.
        while self.queries.iter().any(|(taken, other)| *taken == name && *other != query) {
            name.push('\'');
        }
        self.queries.push((name.clone(), query));
        Ok(self.graph.series(name))
    }

    fn setting(&mut self, value: &'a Expr) -> OrGap<Setting> {
        const WHAT: &str = "a setting other than `t`";
        if self.is_list(value) {
            let entries = self.list(value)?;
            let entries = entries.iter().map(|entry| self.as_constant(*entry, value.span, WHAT));
            return entries.collect::<OrGap<_>>().map(Setting::List);
        }
        let node = self.expression(value);
        match self.graph.entry(node).node {
            Node::Step => Ok(Setting::EachYear),
            _ => self.as_constant(node, value.span, WHAT).map(Setting::One),
        }
    }

    fn is_list(&self, expr: &Expr) -> bool {
        match &expr.form {
            Form::List(_) | Form::Between(_) => true,
            Form::If(parts) => self.is_list(&parts[1]),
            Form::Name(name) if self.locals.iter().all(|(local, _)| local != name) => {
                self.scope.value(name).is_some_and(|index| self.checked.lists[index])
            }
            _ => false,
        }
    }
}

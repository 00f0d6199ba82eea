//! The clauses that end an input's declaration: `, from 0 to 100%` and `, usually 0 to 10`.

use super::cursor::{Cursor, Parsed};
use super::token::Lexeme;
use super::{Declaration, Kind};
use crate::bounds::Bounds;
use crate::mistake::Mistake;
use crate::program::Type;

impl Cursor<'_> {
    pub(super) fn bounds(&mut self, declaration: &Declaration) -> Parsed<Bounds> {
        let mut bounds = Bounds::default();
        for (word, range) in [("from", &mut bounds.possible), ("usually", &mut bounds.usual)] {
            if !(self.peek(1) == Some(&Lexeme::Name(word)) && self.take(",") && self.take(word)) {
                continue;
            }
            let start = self.last;
            let is_number = |kind| matches!(kind, Type::Number | Type::Integer | Type::Rate);
            let is_input = matches!(declaration.kind, Kind::Column | Kind::Assumption | Kind::Table { .. });
            if !is_input || declaration.declared.as_ref().is_some_and(|declared| !is_number(declared.kind)) {
                let mistake =
                    Mistake::at(start, "only a column, an assumption or a table of numbers has a range");
                return Err(mistake.help("for anything else, write a `check` or a `warn if`").into());
            }
            let bound = |cursor: &mut Self| -> Parsed<f64> {
                let written = cursor.expression()?;
                let literal = written.literal().filter(|(_, kind)| is_number(*kind));
                Ok(literal
                    .ok_or_else(|| Mistake::at(written.span, "the end of a range is a plain number"))?
                    .0)
            };
            let least = bound(self)?;
            let most = if self.take("to") { bound(self)? } else { f64::INFINITY };
            if least > most {
                return Err(
                    Mistake::at(start.to(self.last), "a range runs from its lower end to its upper").into()
                );
            }
            *range = Some(least..=most);
        }
        Ok(bounds)
    }
}

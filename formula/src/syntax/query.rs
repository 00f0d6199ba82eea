//! `loss(name = value, ...)`, `present_value(segment.item)`, `cte(fund.balance, level)` and `last_run.name`, each of
//! which becomes a call of [`QUERY`]. None could be read as a call of a product's own function of that name.

use super::cursor::{Cursor, Parsed};
use super::token::Lexeme;
use super::{Expr, Form, Name};
use crate::builtin::QUERY;
use crate::query::{CTE, CTE_ERROR, LAST_RUN, LOSSES, PRESENT_VALUE};

impl Cursor<'_> {
    pub fn sees_query(&self) -> bool {
        let is = |ahead, symbol| self.peek(ahead) == Some(&Lexeme::Symbol(symbol));
        self.sees(LAST_RUN) && is(1, ".")
            || LOSSES.iter().any(|(word, _)| self.sees(word)) && is(1, "(") && is(3, "=")
            || [PRESENT_VALUE, CTE, CTE_ERROR].iter().any(|word| self.sees(word)) && is(1, "(") && is(3, ".")
    }

    pub fn query(&mut self) -> Parsed<Form> {
        let Name { text: word, span } = self.name()?;
        let text = |text: String| Expr { form: Form::Text(text), span, depth: 1 };
        let (mut subject, mut quantity, mut rest) = (String::new(), String::new(), Vec::new());
        self.advance();
        match word.as_str() {
            LAST_RUN => quantity = self.name()?.text,
            PRESENT_VALUE | CTE | CTE_ERROR => {
                subject = self.name_or_text()?;
                self.expect(".")?;
                quantity = self.name()?.text;
                if word != PRESENT_VALUE {
                    self.expect(",")?;
                    rest = vec![text("level".to_owned()), self.expression()?];
                }
                self.expect(")")?;
            }
            _ => {
                let setting = |cursor: &mut Self| {
                    let name = text(cursor.name()?.text);
                    cursor.expect("=")?;
                    Ok([name, cursor.list_or_value(0)?])
                };
                rest = self.list(")", setting)?.concat();
            }
        }
        let arguments = [subject, quantity, word].map(text).into_iter().chain(rest).collect();
        Ok(Form::Call(Name { text: QUERY.to_owned(), span }, arguments))
    }
}

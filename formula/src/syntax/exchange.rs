//! `fund.name` and `total(segment.name, steps)`, each of which becomes a call of [`EXCHANGE`].

use super::cursor::{Cursor, Parsed};
use super::token::Lexeme;
use super::{Expr, Form, Name};
use crate::builtin::EXCHANGE;
use crate::mistake::Mistake;
use crate::program::Type;

const DOT: Lexeme<'static> = Lexeme::Symbol(".");

impl Cursor<'_> {
    pub fn sees_exchange(&self) -> bool {
        let opens_total = self.sees("total") && self.peek(1) == Some(&Lexeme::Symbol("("));
        self.peek(if opens_total { 3 } else { 1 }) == Some(&DOT)
    }

    pub fn exchange(&mut self) -> Parsed<Form> {
        let first = self.name()?;
        let leaf = |form| Expr { form, span: first.span, depth: 1 };
        let is_total = self.take("(");
        let segments = match is_total {
            true => leaf(Form::Text(self.name_or_text()?)),
            false if first.text == "fund" => leaf(Form::Number(0.0, Type::Number)),
            false => {
                let help = "a product reads its fund as `fund.name`, and a fund its segments as `total(segment.name)`";
                return Err(Mistake::at(self.here(), "`.` has no meaning here").help(help).into());
            }
        };
        self.expect(".")?;
        let quantity = leaf(Form::Text(self.name_or_text()?));
        let keys = if self.sees("[") { self.bracketed()? } else { Vec::new() };
        let looks_ahead = is_total && self.take(",");
        let ahead = if looks_ahead { self.expression()? } else { leaf(Form::Number(0.0, Type::Number)) };
        if is_total && !self.take(")") {
            let help = "`total` takes one name, or a formula in quotes: `total(savings.\"opening * value\")`";
            return Err(self.unexpected("`)`").help(help).into());
        }
        let name = Name { text: EXCHANGE.to_owned(), span: first.span };
        Ok(Form::Call(name, [segments, quantity, ahead].into_iter().chain(keys).collect()))
    }
}

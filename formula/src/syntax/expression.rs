//! Formulas, parsed by precedence climbing.

use super::cursor::{Cursor, Parsed};
use super::token::Lexeme;
use super::{Combine, Expr, Form, Name, Operator, Range};
use crate::limits;
use crate::mistake::Mistake;
use crate::source::Span;

const NOT: u8 = 3;
const COMPARISON: u8 = 4;
const SIGN: u8 = 7;

/// Each operator with how tightly it binds.
const OPERATORS: [(&str, Operator, u8); 15] = [
    ("or", Operator::Or, 1),
    ("and", Operator::And, 2),
    ("==", Operator::Equal, COMPARISON),
    ("!=", Operator::NotEqual, COMPARISON),
    ("<", Operator::Less, COMPARISON),
    ("<=", Operator::LessOrEqual, COMPARISON),
    (">", Operator::Greater, COMPARISON),
    (">=", Operator::GreaterOrEqual, COMPARISON),
    ("+", Operator::Add, 5),
    ("-", Operator::Subtract, 5),
    ("*", Operator::Multiply, 6),
    ("/", Operator::Divide, 6),
    ("div", Operator::Div, 6),
    ("mod", Operator::Mod, 6),
    ("^", Operator::Power, 8),
];

const COMBINES: [(&str, Combine); 4] =
    [("sum", Combine::Sum), ("product", Combine::Product), ("min", Combine::Min), ("max", Combine::Max)];

fn too_deep(span: Span) -> Box<Mistake> {
    let cause = format!("this formula has more than {} operations within one another", limits::FORMULA_DEPTH);
    Box::new(Mistake::at(span, cause).help("give some of its parts names of their own"))
}

impl Cursor<'_> {
    pub fn expression(&mut self) -> Parsed<Expr> {
        self.binding(0)
    }

    /// An expression whose operators all bind at least as tightly as `least`.
    fn binding(&mut self, least: u8) -> Parsed<Expr> {
        if self.nesting == limits::FORMULA_DEPTH {
            return Err(too_deep(self.here()));
        }
        self.nesting += 1;
        let start = self.here();
        let mut left = self.operand()?;
        while let Some((operator, strength)) = self.operator().filter(|(_, strength)| *strength >= least) {
            self.advance();
            // A power groups from the right, and its exponent may carry a sign.
            let right = self.binding(if operator == Operator::Power { SIGN } else { strength + 1 })?;
            if strength == COMPARISON {
                self.refuse_second_comparison()?;
            }
            left = self.finish(Form::Infix(operator, Box::new([left, right])), start)?;
        }
        self.nesting -= 1;
        Ok(left)
    }

    fn operator(&self) -> Option<(Operator, u8)> {
        OPERATORS
            .iter()
            .find(|(word, ..)| self.sees(word))
            .map(|&(_, operator, strength)| (operator, strength))
    }

    fn refuse_second_comparison(&self) -> Parsed<()> {
        if self.operator().is_some_and(|(_, strength)| strength == COMPARISON) {
            let mistake = Mistake::at(self.here(), "one comparison cannot follow another");
            return Err(mistake.help("join them with `and`: `a < b and b < c`").into());
        }
        Ok(())
    }

    /// The expression that began at `start` and has just ended.
    fn finish(&self, form: Form, start: Span) -> Parsed<Expr> {
        let depth = 1 + form.parts().iter().map(|part| part.depth).max().unwrap_or(0);
        if depth > limits::FORMULA_DEPTH {
            return Err(too_deep(self.last));
        }
        Ok(Expr { form, span: start.to(self.last), depth })
    }

    fn operand(&mut self) -> Parsed<Expr> {
        let start = self.here();
        if self.take("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            return Ok(Expr { span: start.to(self.last), ..inner });
        }
        let form = match self.peek(0) {
            Some(Lexeme::Symbol("-" | "not")) => self.prefixed(),
            Some(Lexeme::Symbol("if")) => self.choice(),
            Some(Lexeme::Name(_)) if self.peek(1) == Some(&Lexeme::Symbol("(")) => self.call(),
            _ => self.atom(),
        };
        self.finish(form?, start)
    }

    fn prefixed(&mut self) -> Parsed<Form> {
        let is_sign = self.sees("-");
        self.advance();
        let operand = Box::new(self.binding(if is_sign { SIGN } else { NOT })?);
        Ok(if is_sign { Form::Negate(operand) } else { Form::Not(operand) })
    }

    fn atom(&mut self) -> Parsed<Form> {
        let form = match self.peek(0) {
            Some(Lexeme::Number(value, kind)) => Form::Number(*value, *kind),
            Some(Lexeme::Text(text)) => Form::Text(text.clone()),
            Some(Lexeme::Name(name)) => Form::Name((*name).to_owned()),
            Some(Lexeme::Symbol("[" | "{")) => {
                let help = "rows belong to a table: `table charge(policy_year band) = [7%, 6%, 0%]`";
                return Err(self.unexpected("a value").help(help).into());
            }
            _ => return Err(self.unexpected("a value").into()),
        };
        self.advance();
        Ok(form)
    }

    fn choice(&mut self) -> Parsed<Form> {
        self.advance();
        let condition = self.expression()?;
        self.expect("then")?;
        let then = self.expression()?;
        self.expect("else")?;
        Ok(Form::If(Box::new([condition, then, self.expression()?])))
    }

    fn call(&mut self) -> Parsed<Form> {
        let name = self.name()?;
        self.advance();
        if self.take(")") {
            return Ok(Form::Call(name, Vec::new()));
        }
        let mut arguments = vec![self.expression()?];
        if self.sees("for") {
            return self.range(&name, arguments.remove(0));
        }
        while self.take(",") && !self.sees(")") {
            arguments.push(self.expression()?);
        }
        self.expect(")")?;
        Ok(Form::Call(name, arguments))
    }

    fn range(&mut self, function: &Name, term: Expr) -> Parsed<Form> {
        let Some(&(_, combine)) = COMBINES.iter().find(|(name, _)| *name == function.text) else {
            return Err(
                Mistake::at(self.here(), "only `sum`, `product`, `min` and `max` take a range").into()
            );
        };
        self.advance();
        let variable = self.name()?;
        self.expect("in")?;
        let from = self.expression()?;
        self.expect("to")?;
        let to = self.expression()?;
        self.expect(")")?;
        Ok(Form::Range(Box::new(Range { combine, term, variable, from, to })))
    }
}

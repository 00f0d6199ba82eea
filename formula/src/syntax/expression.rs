//! Formulas, parsed by precedence climbing.

use super::cursor::{Cursor, Parsed};
use super::token::Lexeme;
use super::{Combine, Expr, Form, Name, Operator, Range};
use crate::limits;
use crate::mistake::Mistake;
use crate::source::Span;

const NOT: u8 = 3;
const COMPARISON: u8 = 4;
const JOIN: u8 = 5;
const SIGN: u8 = 8;

/// What may stand between two operands.
#[derive(Clone, Copy, PartialEq)]
enum Infix {
    Plain(Operator),
    Join,
    In,
    NotIn,
}

/// Each operator with how tightly it binds. `in` is a name wherever an operand could stand.
const OPERATORS: [(&str, Infix, u8); 17] = [
    ("or", Infix::Plain(Operator::Or), 1),
    ("and", Infix::Plain(Operator::And), 2),
    ("==", Infix::Plain(Operator::Equal), COMPARISON),
    ("!=", Infix::Plain(Operator::NotEqual), COMPARISON),
    ("<", Infix::Plain(Operator::Less), COMPARISON),
    ("<=", Infix::Plain(Operator::LessOrEqual), COMPARISON),
    (">", Infix::Plain(Operator::Greater), COMPARISON),
    (">=", Infix::Plain(Operator::GreaterOrEqual), COMPARISON),
    ("in", Infix::In, COMPARISON),
    ("&", Infix::Join, JOIN),
    ("+", Infix::Plain(Operator::Add), 6),
    ("-", Infix::Plain(Operator::Subtract), 6),
    ("*", Infix::Plain(Operator::Multiply), 7),
    ("/", Infix::Plain(Operator::Divide), 7),
    ("div", Infix::Plain(Operator::Div), 7),
    ("mod", Infix::Plain(Operator::Mod), 7),
    ("^", Infix::Plain(Operator::Power), 9),
];

const COMBINES: [(&str, Combine); 6] = [
    ("sum", Combine::Sum),
    ("product", Combine::Product),
    ("min", Combine::Min),
    ("max", Combine::Max),
    ("all", Combine::All),
    ("any", Combine::Any),
];

fn too_deep(span: Span) -> Box<Mistake> {
    let cause = format!("this formula has more than {} operations within one another", limits::FORMULA_DEPTH);
    Box::new(Mistake::at(span, cause).help("give some of its parts names of their own"))
}

impl Cursor<'_> {
    pub fn expression(&mut self) -> Parsed<Expr> {
        self.binding(0)
    }

    /// An expression whose operators all bind at least as tightly as `least`.
    pub(super) fn binding(&mut self, least: u8) -> Parsed<Expr> {
        if self.nesting == limits::FORMULA_DEPTH {
            return Err(too_deep(self.here()));
        }
        self.nesting += 1;
        let start = self.here();
        let mut left = self.operand()?;
        while let Some((operator, strength)) = self.operator().filter(|(_, strength)| *strength >= least) {
            left = self.operation(left, operator, strength, start)?;
        }
        self.nesting -= 1;
        Ok(left)
    }

    /// The operation whose left side began at `start`, and whose operator comes next.
    fn operation(&mut self, left: Expr, operator: Infix, strength: u8, start: Span) -> Parsed<Expr> {
        self.take("not");
        self.advance();
        let right = match operator {
            Infix::In | Infix::NotIn => self.list_or_value(JOIN),
            // A power groups from the right, and its exponent may carry a sign.
            Infix::Plain(Operator::Power) => self.binding(SIGN),
            _ => self.binding(strength + 1),
        };
        let sides = Box::new([left, right?]);
        if strength == COMPARISON {
            self.refuse_second_comparison()?;
        }
        let form = match operator {
            Infix::Plain(operator) => Form::Infix(operator, sides),
            Infix::Join => Form::Join(sides),
            Infix::In => Form::In(sides),
            Infix::NotIn => Form::Not(Box::new(self.finish(Form::In(sides), start)?)),
        };
        self.finish(form, start)
    }

    fn operator(&self) -> Option<(Infix, u8)> {
        if self.sees("not") && self.peek(1) == Some(&Lexeme::Name("in")) {
            return Some((Infix::NotIn, COMPARISON));
        }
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
            let inner = self.list_or_value(0)?;
            self.expect(")")?;
            return Ok(Expr { span: start.to(self.last), ..inner });
        }
        let form = match self.peek(0) {
            Some(Lexeme::Symbol("-" | "not")) => self.prefixed(),
            Some(Lexeme::Symbol("if")) => self.choice(),
            Some(Lexeme::Name(_)) if self.sees_query() => self.query(),
            Some(Lexeme::Name(_)) if self.sees_exchange() => self.exchange(),
            Some(Lexeme::Name(_)) if self.peek(1) == Some(&Lexeme::Symbol("(")) => self.call(),
            Some(Lexeme::Name(_)) if self.peek(1) == Some(&Lexeme::Symbol("[")) => self.element(),
            Some(Lexeme::Symbol("[")) => self.bracketed().map(Form::List),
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
            Some(Lexeme::Symbol("{")) => {
                let help = "rows belong to a table: `table charge(policy_year band) = [7%, 6%, 0%]`";
                return Err(self.unexpected("a value").help(help).into());
            }
            _ => return Err(self.unexpected("a value").into()),
        };
        self.advance();
        Ok(form)
    }

    fn element(&mut self) -> Parsed<Form> {
        Ok(Form::Element(self.name()?, self.bracketed()?))
    }

    pub fn bracketed(&mut self) -> Parsed<Vec<Expr>> {
        self.advance();
        self.list("]", Self::expression)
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
            return Err(Mistake::at(
                self.here(),
                "only `sum`, `product`, `min`, `max`, `all` and `any` take a range",
            )
            .into());
        };
        let mut indexes = Vec::new();
        while self.take("for") || self.take(",") {
            indexes.push(self.index()?);
        }
        self.expect(")")?;
        let mut term = term;
        for index in indexes.into_iter().rev() {
            term = self.finish(Form::Range(Box::new(Range { combine, term, index })), function.span)?;
        }
        Ok(term.form)
    }
}

//! A product as it is written.

use std::sync::Arc;

use crate::bounds::Bounds;
use crate::program::{Matching, Role, Timing, Type};
use crate::source::Span;

/// A name where it is written.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub text: String,
    pub span: Span,
}

/// A formula or a part of one.
#[derive(Clone, Debug)]
pub(crate) struct Expr {
    pub form: Form,
    pub span: Span,
    /// The height of this tree. The parser bounds it, so that every pass may recurse.
    pub depth: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    /// A number, and whether it is a rate (`4%`, `50bp`), a date or a truth value.
    Number(f64, Type),
    Text(String),
    Name(String),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Infix(Operator, Box<[Expr; 2]>),
    /// The condition and its two outcomes.
    If(Box<[Expr; 3]>),
    Call(Name, Vec<Expr>),
    Range(Box<Range>),
}

/// `sum(term for variable in from to to)`, and likewise `product`, `min` and `max`.
#[derive(Clone, Debug)]
pub(crate) struct Range {
    pub combine: Combine,
    pub term: Expr,
    pub variable: Name,
    pub from: Expr,
    pub to: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Combine {
    Sum,
    Product,
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Div,
    Mod,
    Power,
}

impl Form {
    /// The expressions directly inside this one.
    pub fn parts(&self) -> Vec<&Expr> {
        match self {
            Self::Number(..) | Self::Text(_) | Self::Name(_) => Vec::new(),
            Self::Negate(operand) | Self::Not(operand) => vec![operand],
            Self::Infix(_, sides) => sides.iter().collect(),
            Self::If(parts) => parts.iter().collect(),
            Self::Call(_, arguments) => arguments.iter().collect(),
            Self::Range(range) => vec![&range.term, &range.from, &range.to],
        }
    }

    /// As [`Self::parts`], to be changed.
    pub fn parts_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Number(..) | Self::Text(_) | Self::Name(_) => Vec::new(),
            Self::Negate(operand) | Self::Not(operand) => vec![operand],
            Self::Infix(_, sides) => sides.iter_mut().collect(),
            Self::If(parts) => parts.iter_mut().collect(),
            Self::Call(_, arguments) => arguments.iter_mut().collect(),
            Self::Range(range) => vec![&mut range.term, &mut range.from, &mut range.to],
        }
    }
}

impl Expr {
    /// The value and type of a number, date or truth value that is written out, with any sign.
    pub fn literal(&self) -> Option<(f64, Type)> {
        match &self.form {
            Form::Number(value, kind) => Some((*value, *kind)),
            Form::Negate(operand) => operand.literal().map(|(value, kind)| (-value, kind)),
            _ => None,
        }
    }
}

/// A type as it is written after a colon.
#[derive(Clone, Debug)]
pub(crate) struct Declared {
    pub kind: Type,
    /// The texts of a `one of`.
    pub choices: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) enum Statement {
    Include(Name),
    Declaration(Declaration),
}

#[derive(Clone, Debug)]
pub(crate) struct Declaration {
    /// For a check, its keyword.
    pub name: Name,
    /// The whole statement.
    pub span: Span,
    pub is_override: bool,
    pub kind: Kind,
    pub declared: Option<Declared>,
    /// The formula; for a column or a table, the default.
    pub body: Option<Arc<Expr>>,
    pub bounds: Bounds,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Formula,
    Assumption,
    Column,
    Market,
    Item {
        role: Role,
        timing: Timing,
        /// A formula for when in the step it falls, which takes the place of `timing`.
        time: Option<Arc<Expr>>,
        is_earnings: bool,
        /// Whether it has a `when`, and so is left out where the assumptions rule it out.
        is_conditional: bool,
    },
    Function(Vec<Parameter>),
    Table {
        keys: Vec<Key>,
        rows: Arc<[Row]>,
    },
    Check {
        message: Option<String>,
    },
    Warning {
        message: String,
    },
    /// A formula that the caller wants computed, and that nothing in the product can name.
    Extra,
    /// A declaration that did not parse. Its name is known, so that its uses are not reported too.
    Unreadable {
        is_callable: bool,
    },
}

impl Kind {
    /// Whether formulas can refer to it.
    pub fn is_named(&self) -> bool {
        !matches!(self, Self::Check { .. } | Self::Warning { .. } | Self::Extra)
    }

    /// Whether it is used with arguments. Such names are apart from the names of values.
    pub fn is_callable(&self) -> bool {
        matches!(self, Self::Function(_) | Self::Table { .. } | Self::Unreadable { is_callable: true })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Parameter {
    pub name: Name,
    pub declared: Option<Declared>,
    /// Its value when a call leaves it out.
    pub default: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Key {
    pub name: Name,
    pub declared: Option<Declared>,
    pub matching: Matching,
}

#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub keys: Vec<Arc<Expr>>,
    pub value: Expr,
}

//! A product as it is written.

use std::sync::Arc;

use crate::bounds::Bounds;
use crate::program::{Matching, Role, Timing, Type, fold_text};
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
    /// `name[key, ...]`: an element of an indexed value, or an entry of a list.
    Element(Name, Vec<Expr>),
    /// `[a, b, ...]`
    List(Vec<Expr>),
    /// `a to b`: the list of those whole numbers.
    Between(Box<[Expr; 2]>),
    /// `x in list`
    In(Box<[Expr; 2]>),
    /// `a & b`
    Join(Box<[Expr; 2]>),
}

/// `sum(term for variable in list)`, and likewise for each [`Combine`].
#[derive(Clone, Debug)]
pub(crate) struct Range {
    pub combine: Combine,
    pub term: Expr,
    pub index: Index,
}

/// `variable in list`
#[derive(Clone, Debug)]
pub(crate) struct Index {
    pub variable: Name,
    pub list: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Combine {
    Sum,
    Product,
    Min,
    Max,
    All,
    Any,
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
            Self::Infix(_, sides) | Self::Between(sides) | Self::In(sides) | Self::Join(sides) => {
                sides.iter().collect()
            }
            Self::If(parts) => parts.iter().collect(),
            Self::Call(_, parts) | Self::Element(_, parts) | Self::List(parts) => parts.iter().collect(),
            Self::Range(range) => vec![&range.term, &range.index.list],
        }
    }

    /// As [`Self::parts`], to be changed.
    pub fn parts_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Number(..) | Self::Text(_) | Self::Name(_) => Vec::new(),
            Self::Negate(operand) | Self::Not(operand) => vec![operand],
            Self::Infix(_, sides) | Self::Between(sides) | Self::In(sides) | Self::Join(sides) => {
                sides.iter_mut().collect()
            }
            Self::If(parts) => parts.iter_mut().collect(),
            Self::Call(_, parts) | Self::Element(_, parts) | Self::List(parts) => parts.iter_mut().collect(),
            Self::Range(range) => vec![&mut range.term, &mut range.index.list],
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

    /// The entries of a list that is written out, and of those within it to this `depth`. Anything else is its
    /// own one entry.
    pub fn entries(&self, depth: usize) -> Vec<&Self> {
        match &self.form {
            Form::List(entries) if depth > 0 => {
                entries.iter().flat_map(|entry| entry.entries(depth - 1)).collect()
            }
            _ => vec![self],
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
#[expect(clippy::large_enum_variant, reason = "nearly every statement is a declaration")]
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
    /// Whether it is declared or written as a list, whose entries are then of the type `declared`.
    pub is_list: bool,
    pub indexing: Indexing,
}

impl Declaration {
    /// A declaration with no type, range or indexes.
    pub fn new(name: Name, span: Span, kind: Kind, body: Option<Arc<Expr>>) -> Self {
        let (declared, bounds, indexing) = Default::default();
        Self { name, span, is_override: false, kind, declared, body, bounds, is_list: false, indexing }
    }

    /// Whether it stands for one element for each combination of its indexes.
    pub fn is_indexed(&self) -> bool {
        !self.indexing.indexes.is_empty()
    }

    /// Itself, and then what replaces single elements of it.
    pub fn with_exceptions(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(&self.indexing.exceptions)
    }

    /// Whether it declares the one element whose name ends so.
    pub fn has_ending(&self, ending: &str) -> bool {
        self.indexing.ending.as_ref().is_some_and(|own| fold_text(own) == fold_text(ending))
    }

    /// What replaces the element whose name ends so.
    pub fn exception(&self, ending: &str) -> Option<&Self> {
        self.indexing.exceptions.iter().find(|exception| exception.has_ending(ending))
    }

    /// Replaces one element.
    pub fn except(&mut self, exception: Self) {
        let ending = exception.indexing.ending.as_deref().unwrap_or_default();
        self.indexing.exceptions.retain(|earlier| !earlier.has_ending(ending));
        self.indexing.exceptions.push(exception);
    }

    /// The formula for when in its step an item falls.
    pub fn time(&self) -> Option<&Expr> {
        if let Kind::Item { time, .. } = &self.kind { time.as_deref() } else { None }
    }
}

/// What the square brackets after a declaration's name say.
#[derive(Clone, Debug, Default)]
pub(crate) struct Indexing {
    /// Empty in an override that keeps those of what it replaces.
    pub indexes: Vec<Index>,
    /// What the formula calls the indexes. Empty in an override that does not name them.
    pub variables: Vec<String>,
    /// For a declaration of one element, how the element's name ends, such as `equity` or `3_1`.
    pub ending: Option<String>,
    /// The declarations that replace single elements.
    pub exceptions: Vec<Declaration>,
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

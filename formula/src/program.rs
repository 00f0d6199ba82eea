//! A checked product with its assumptions bound: one graph of arithmetic that the engine runs.
//!
//! Functions are inlined, sums unrolled and constants folded. Every value is a number: a truth value is 1
//! or 0, a date counts days from 1970-01-01, and a text is a code that only equality and tables look at.
//!
//! An operation that has no finite answer (a division by zero, a missing table key) gives a *fault*. As in
//! a spreadsheet, a fault passes through every operation except the untaken side of [`Node::If`], and
//! stops the run once it reaches an [`Item`], a [`Check`] or the horizon.

use serde::{Deserialize, Serialize};

/// A product, ready to run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Program {
    /// From 1 to 366.
    pub steps_per_year: u32,
    /// Operands come before their users, except the `of` of [`Node::Prev`] and [`Node::Next`].
    pub nodes: Vec<Node>,
    /// Where each node was written; one entry per node.
    pub origins: Vec<Origin>,
    /// The policy columns that the nodes read.
    pub columns: Vec<PolicyColumn>,
    /// The tables that the nodes read. Any that the [market](crate::market) supplies come last.
    pub tables: Vec<TableUse>,
    /// The market series that the nodes read, such as `yield_5` or `equity_return`.
    pub series: Vec<String>,
    /// The formulas, assumptions, columns and declared series that are read, in the order written.
    pub quantities: Vec<Quantity>,
    /// What the product reports. An amount that falls at a share of the step is split between the nearest
    /// [`Timing`]s, as neighbouring items of one name: see [`Program::lines`].
    pub items: Vec<Item>,
    /// The index in `items` of the earnings, or of their first part, if the product declares them.
    pub earnings: Option<usize>,
    /// Conditions that must hold at every step.
    pub checks: Vec<Check>,
    /// The number of steps that a policy is projected for. It depends on the policy alone.
    pub horizon: NodeId,
}

impl Program {
    /// The lines that the product declares, each as the items that add up to it.
    pub fn lines(&self) -> impl Iterator<Item = &[Item]> + Clone {
        self.items.chunk_by(|a, b| a.name == b.name)
    }
}

/// An index into [`Program::nodes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId(pub u32);

impl NodeId {
    /// The position in [`Program::nodes`].
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One operation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Node {
    /// A finite constant.
    Number(f64),
    /// A constant text. Texts compare without regard to letter case or surrounding spaces.
    Text(String),
    /// The step, counted from 0.
    Step,
    /// The policy's value in [`Program::columns`].
    Column(usize),
    /// This step's value of one of [`Program::series`].
    Series(usize),
    /// A function of one value.
    Unary(Unary, NodeId),
    /// A function of two values.
    Binary(Binary, NodeId, NodeId),
    /// A choice. `a and b` is `if a then b else 0`, and likewise `or` and `not`.
    If {
        /// A truth value.
        condition: NodeId,
        /// The value where it holds.
        then: NodeId,
        /// The value where it does not.
        otherwise: NodeId,
    },
    /// A row of a table.
    Lookup {
        /// An index into [`Program::tables`].
        table: usize,
        /// One value per key of the table.
        keys: Vec<NodeId>,
    },
    /// A value one step earlier.
    Prev {
        /// The value to remember.
        of: NodeId,
        /// The answer at step 0, evaluated at step 0.
        first: NodeId,
    },
    /// A value one step later. Neither operand depends on the scenario, and no cycle holds both a
    /// `Prev` and a `Next`.
    Next {
        /// The value to look ahead to.
        of: NodeId,
        /// The answer at the policy's last step, evaluated at that step.
        last: NodeId,
    },
}

impl Node {
    /// What it reads, at its own step or another.
    pub fn operands_mut(&mut self) -> Vec<&mut NodeId> {
        match self {
            Self::Number(_) | Self::Text(_) | Self::Step | Self::Column(_) | Self::Series(_) => Vec::new(),
            Self::Unary(_, a) => vec![a],
            Self::Binary(_, a, b) | Self::Prev { of: a, first: b } | Self::Next { of: a, last: b } => {
                vec![a, b]
            }
            Self::If { condition, then, otherwise } => vec![condition, then, otherwise],
            Self::Lookup { keys, .. } => keys.iter_mut().collect(),
        }
    }
}

/// The functions of one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Unary {
    /// `-x`
    Negate,
    /// `|x|`
    Abs,
    /// The greatest whole number not above `x`.
    Floor,
    /// The nearest whole number, halves going to the even one.
    RoundEven,
    /// `√x`
    Sqrt,
    /// `e^x`
    Exp,
    /// The natural logarithm.
    Ln,
    /// An annual probability over one step: `1 − (1 − x)^(1/steps_per_year)`, for `x` from 0 to 1.
    PerStep,
    /// The growth factor of an annual rate over one step: `(1 + x)^(1/steps_per_year)`, for `x ≥ −1`.
    Growth,
}

/// The functions of two values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Binary {
    /// `a + b`
    Add,
    /// `a - b`
    Subtract,
    /// `a * b`
    Multiply,
    /// `a / b`
    Divide,
    /// `a ^ b`
    Power,
    /// The lesser.
    Min,
    /// The greater.
    Max,
    /// `a < b`
    Less,
    /// `a <= b`
    LessOrEqual,
    /// `a == b`
    Equal,
    /// `a != b`
    NotEqual,
}

/// A place in a product file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Origin {
    /// The file's name as the user wrote it.
    pub file: String,
    /// The line, counted from 1.
    pub line: u32,
    /// The formula that the place belongs to.
    pub quantity: String,
}

/// The kinds of value in a product.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Type {
    /// Any finite number.
    Number,
    /// A whole number.
    Integer,
    /// A number read as a rate: 0.045 or `4.5%`, where a bare `4.5` is refused as ambiguous.
    Rate,
    /// True or false.
    Boolean,
    /// A calendar day.
    Date,
    /// A code or a name.
    Text,
}

/// A column that the policy file supplies.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PolicyColumn {
    /// Its name in the product.
    pub name: String,
    /// What its cells hold.
    pub kind: Type,
    /// The only texts allowed; empty when any text will do.
    pub choices: Vec<String>,
    /// The value for every policy when the file has no such column.
    pub default: Option<Value>,
}

/// A constant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Value {
    /// A number, a truth value or a date.
    Number(f64),
    /// A text.
    Text(String),
}

/// The form in which texts are compared: without letter case or surrounding spaces.
pub fn fold_text(text: &str) -> String {
    text.trim().to_lowercase()
}

/// A table that the valuation supplies.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TableUse {
    /// Its name in the product.
    pub name: String,
    /// Its keys, in the order of a lookup's arguments.
    pub keys: Vec<TableKey>,
    /// What its values are.
    pub kind: Type,
    /// The value where no row matches. Without one, that is a fault.
    pub default: Option<Value>,
    /// The rows written in the product, for when the valuation supplies none. Empty when it must.
    pub rows: Vec<TableRow>,
}

/// A row of a table that is written in a product.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TableRow {
    /// One value for each key of the table. No two rows have the same.
    pub keys: Vec<Value>,
    /// The row's value.
    pub value: Value,
}

/// One key of a table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TableKey {
    /// Its name in the product.
    pub name: String,
    /// How an argument finds its row. A text key is always matched exactly.
    pub matching: Matching,
    /// Whether the key is a text.
    pub is_text: bool,
}

/// How a number finds its place among a key's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Matching {
    /// It equals one of them.
    Exact,
    /// It equals one of them, or lies past an end and takes that end.
    Clamp,
    /// It takes the greatest that is not above it.
    Band,
    /// Linear between its neighbours, flat past the ends.
    Interpolate,
}

/// A named formula.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Quantity {
    /// Its name in the product.
    pub name: String,
    /// What it holds.
    pub kind: Type,
    /// Its value.
    pub node: NodeId,
    /// Where it is defined.
    pub origin: Origin,
    /// The right-hand side as written; for a policy column or a series, its declaration.
    pub formula: String,
}

/// A reported line.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Item {
    /// Its name in the output tables.
    pub name: String,
    /// How it counts.
    pub role: Role,
    /// When in the step it falls.
    pub timing: Timing,
    /// Its amount.
    pub node: NodeId,
}

/// How an item counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    /// Money received.
    Income,
    /// Money paid.
    Outgo,
    /// An amount per step that has a present value but is no cash flow, such as a profit.
    Report,
    /// A level, such as a reserve or a policy count. It has no present value.
    Balance,
}

/// A point in a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Timing {
    /// Discounted like the end of the step before.
    Start,
    /// Discounted by the geometric mean of the start and the end.
    Middle,
    /// Discounted by the step's own deflator.
    End,
}

/// A condition that stops the run where it fails.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Check {
    /// A truth value.
    pub node: NodeId,
    /// The product's own message, or else the condition as written.
    pub message: String,
    /// Where it is written.
    pub origin: Origin,
}

//! What a valuation tells a product.

use jiff::civil::Date;

/// The valuation's part in a [`Program`](crate::Program).
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// From 1 to 366.
    pub steps_per_year: u32,
    /// The valuation date, needed only by a product that reads it.
    pub date: Option<Date>,
    /// New values for assumptions. Of two with one name, the later counts.
    pub assume: Vec<(String, Override)>,
}

/// A valuation's value for an assumption.
#[derive(Clone, Debug, PartialEq)]
pub enum Override {
    /// A number.
    Number(f64),
    /// True or false.
    Boolean(bool),
    /// A calendar day.
    Date(Date),
    /// A formula such as `1.5%` or `yield(5) - 50bp`; for a table, its rows or a formula of its keys. For a
    /// text assumption it is the text itself, unless it starts with `=`.
    Text(String),
    /// The rows of a table, for the keys 1, 2, 3 and so on.
    List(Vec<Override>),
}

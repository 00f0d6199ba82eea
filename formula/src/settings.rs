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
    /// The rows of a table, for the keys 1, 2, 3 and so on; the entries of a list; or a value for each element
    /// of an indexed assumption.
    List(Vec<Override>),
}

/// What else a valuation brings to a product. Start from the default, which is nothing.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Extras {
    /// Further formulas in the product's names, such as `account_value * count`. The program keeps whatever
    /// they read.
    pub formulas: Vec<String>,
    /// Those of the product's columns that the policies have. Where that is not known, a column is read
    /// even if it could be worked out from others, and only such a column counts as `given`.
    pub columns: Option<Vec<String>>,
    /// Those of the product's tables that the valuation supplies, other than under `assume`.
    pub tables: Vec<String>,
    /// Tables whose values are multiplied, each with its factor.
    pub scales: Vec<(String, f64)>,
    /// Whether the certainty-equivalent scenario is the only one, so that `next` and warnings may read the market.
    pub has_no_scenarios: bool,
}

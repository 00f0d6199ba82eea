//! How a valuation file says where data is and how to read it.

mod choices;
mod filter;
mod layout;
mod scalar;
mod shorthand;

use indexmap::IndexMap;
use inforce_scenarios::{ByTenor, Compounding, SmithWilson};
use schemars::JsonSchema;
use serde::Deserialize;

pub(crate) use choices::*;
pub(crate) use filter::{Condition, OneOrMore};
pub(crate) use layout::{Block, Calendar, Factor, RowKind, Zone, column_at, column_letters};
pub(crate) use scalar::{InlineRow, Scalar};
use shorthand::{Shorthand, with_shorthand};

/// Declares a source: the keys that every file takes, then its own. They are spelt out in each, because
/// serde cannot list the known keys of a flattened struct when it refuses an unknown one.
macro_rules! source {
    ($(#[$about:meta])* $name:ident, file = $file:literal, { $($own:tt)* }) => {
        $(#[$about])*
        #[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
        #[serde(remote = "Self", default, deny_unknown_fields)]
        #[schemars(transform = <$name as Shorthand>::widen_schema)]
        pub struct $name {
            /// The file, relative to the valuation file.
            #[serde(rename = $file)]
            pub file: Option<String>,
            /// The sheet of a workbook.
            pub sheet: Option<String>,
            /// The encoding of a text file, such as "utf-8", "windows-1252" or "big5".
            pub encoding: Option<String>,
            /// The character between cells.
            pub(crate) delimiter: Option<char>,
            /// Whether a quotation mark at the start of a cell opens a quoted text.
            pub(crate) quoting: Option<bool>,
            /// The decimal mark: "." or ",".
            pub(crate) decimal: Option<DecimalMark>,
            /// The order of a date such as 01/02/2024.
            pub(crate) dates: Option<DateOrder>,
            /// The earliest year that a two-digit year can mean.
            pub(crate) earliest_year: Option<i16>,
            /// The calendar that years are counted in.
            pub(crate) calendar: Option<Calendar>,
            /// The time zone in which instants fall on their days, such as "Asia/Taipei".
            pub(crate) time_zone: Option<Zone>,
            /// For a column, what its bare numbers are multiplied by, such as 1000.
            pub(crate) units: IndexMap<String, Factor>,
            /// Whether rates are in percent, or a list of the columns that are.
            pub(crate) percent: Option<Percent>,
            /// The row that holds the column names, counted from 1.
            pub(crate) header_row: Option<u32>,
            /// The last row to read, counted from 1.
            pub(crate) last_row: Option<u32>,
            /// The columns to read, as in "E:G", where tables stand side by side.
            pub(crate) block: Option<Block>,
            /// The kinds of row to leave out.
            pub(crate) skip: Option<Vec<RowKind>>,
            /// The kinds of row to read as any other.
            pub(crate) keep: Option<Vec<RowKind>>,
            /// For a name that is needed, the file's own name for that column.
            pub(crate) columns: IndexMap<String, String>,
            /// For a name that is needed, one value for every row.
            pub(crate) constants: IndexMap<String, Scalar>,
            /// For a column, the value of its empty cells.
            pub(crate) blanks: IndexMap<String, Scalar>,
            /// For a column, the values that stand for the file's own codes.
            pub(crate) recode: IndexMap<String, IndexMap<String, Scalar>>,
            /// The columns to add up over the rows of one policy, or of one key of a table.
            pub(crate) sum: Option<Vec<String>>,
            /// For a column, a condition that rows must meet.
            pub(crate) filter: IndexMap<String, Condition>,
            $($own)*
        }

        impl From<&str> for $name {
            fn from(path: &str) -> Self {
                Self { file: Some(path.to_owned()), ..Self::default() }
            }
        }

        impl From<&$name> for FileSource {
            fn from(source: &$name) -> Self {
                Self {
                    file: source.file.clone(),
                    sheet: source.sheet.clone(),
                    encoding: source.encoding.clone(),
                    delimiter: source.delimiter,
                    quoting: source.quoting,
                    decimal: source.decimal,
                    dates: source.dates,
                    earliest_year: source.earliest_year,
                    calendar: source.calendar,
                    time_zone: source.time_zone.clone(),
                    units: source.units.clone(),
                    percent: source.percent.clone(),
                    header_row: source.header_row,
                    last_row: source.last_row,
                    block: source.block,
                    skip: source.skip.clone(),
                    keep: source.keep.clone(),
                    columns: source.columns.clone(),
                    constants: source.constants.clone(),
                    blanks: source.blanks.clone(),
                    recode: source.recode.clone(),
                    sum: source.sum.clone(),
                    filter: source.filter.clone(),
                }
            }
        }

        with_shorthand!($name);
    };
}

source! {
    /// A file of rows and columns.
    FileSource, file = "file", {}
}

source! {
    /// The policies of a segment: a file, or rows written inline.
    PolicySource, file = "file", {
        /// The policies, in place of a file.
        pub(crate) rows: Option<Vec<InlineRow>>,
        /// Whether to number the policies from 1, for a file that has no ids.
        pub(crate) number_rows: bool,
    }
}

source! {
    /// A table: a file, a file per value of a text key, rows written inline, or one value.
    TableSource, file = "file", {
        /// The rows, in place of a file.
        pub(crate) rows: Option<Vec<InlineRow>>,
        /// The values for consecutive whole numbers of the key, in place of a file.
        pub(crate) values: Option<Vec<Scalar>>,
        /// The key of the first of `values`.
        pub(crate) first: Option<i32>,
        /// One value for every key, in place of a file.
        pub(crate) constant: Option<Scalar>,
        /// A table for each value of a text key.
        pub(crate) files: IndexMap<String, TableSource>,
        /// The key that chooses among `files`.
        pub(crate) by: Option<String>,
        /// The column that holds the values.
        pub(crate) value: Option<String>,
        /// The key whose values head the columns.
        pub(crate) across: Option<String>,
        /// The keys that the table does not vary by.
        pub(crate) ignore: Vec<String>,
        /// What the values are quoted per, such as 1000.
        pub(crate) per: Option<f64>,
        /// What the values are, if not yearly rates, such as "survivors".
        pub(crate) holds: Option<Holds>,
        /// Whether the rows of a select table are ages at issue or attained ages.
        pub(crate) select_by: Option<SelectBy>,
        /// A factor on every value. Given alone, it scales the table that would otherwise be used.
        pub(crate) scale: Option<f64>,
        /// What a key past the table's end gives.
        pub(crate) beyond: Option<Beyond>,
        /// Which table of an SOA file to read: its number from 1, or "ultimate".
        pub(crate) part: Option<Part>,
        /// An improvement scale by age, or by age and year.
        pub(crate) improvement: Option<Box<TableSource>>,
        /// The calendar year that the unimproved rates apply to.
        pub(crate) base_year: Option<i16>,
        /// The one calendar year to improve the rates to.
        pub(crate) to_year: Option<i16>,
    }
}

source! {
    /// The risk-free curve: a file, or rates written inline.
    CurveSource, file = "file", {
        /// One rate for every term.
        pub(crate) flat: Option<f64>,
        /// Zero rates by term in years.
        pub(crate) zero_rates: Option<ByTenor>,
        /// Par yields by term in years.
        pub(crate) par_yields: Option<ByTenor>,
        /// Discount factors by term in years.
        pub(crate) discount_factors: Option<ByTenor>,
        /// How the rates compound. Unless stated, par yields are semiannual and the others annual.
        pub(crate) compounding: Option<Compounding>,
        /// What zero rates are between their terms.
        pub(crate) interpolation: Option<Interpolation>,
        /// What a file's numbers are, when its header does not say.
        pub(crate) quotes: Option<Quotes>,
        /// The unit of terms that are bare numbers, when their heading does not say; years unless stated.
        pub(crate) terms: Option<TermUnit>,
        /// For rows that are numbered 0, 1, 2 and so on, the term of the first.
        pub(crate) first_term: Option<u16>,
        /// The column of a file that holds several curves, such as one of EIOPA's countries.
        pub(crate) column: Option<String>,
        /// The day whose curve is wanted, when it is not the valuation date.
        pub(crate) date: Option<Scalar>,
        /// Extends the curve past its last liquid point.
        pub(crate) smith_wilson: Option<SmithWilson>,
        /// The volatility adjustment that the curve includes, which a Solvency II shock leaves alone.
        pub(crate) volatility_adjustment_bp: Option<f64>,
        /// The same curve without its volatility adjustment.
        pub(crate) basic: Option<Box<CurveSource>>,
    }
}

source! {
    /// A set of scenarios in a file, or in a file per series.
    ScenarioSource, file = "path", {
        /// How the set is laid out, when that cannot be told from its header.
        pub(crate) layout: Option<Layout>,
        /// For the Academy's layout, the file of each series or fund.
        pub(crate) files: IndexMap<String, String>,
        /// The file's number of steps or times a year, when it does not say.
        pub(crate) times_per_year: Option<u32>,
        /// For the Academy's layout, what a fund's factors accumulate over.
        pub(crate) accumulation: Option<Accumulation>,
        /// What discounts the scenarios, in place of any deflators in the file.
        pub(crate) discount: Option<Discounting>,
    }
}

impl PolicySource {
    /// The same source, for rows that have no ids.
    #[must_use]
    pub fn numbered(self) -> Self {
        Self { number_rows: true, ..self }
    }

    /// The settings that change what is valued, and that this source has and `other` lacks.
    pub fn settings_missing_from(&self, other: &Self) -> Vec<&'static str> {
        let given = |source: &Self| {
            [
                ("filter", !source.filter.is_empty()),
                ("constants", !source.constants.is_empty()),
                ("columns", !source.columns.is_empty()),
                ("recode", !source.recode.is_empty()),
                ("percent", source.percent.is_some()),
                ("units", !source.units.is_empty()),
                ("skip", source.skip.is_some()),
            ]
        };
        let pairs = given(self).into_iter().zip(given(other));
        pairs.filter(|&((_, own), (_, others))| own && !others).map(|((key, _), _)| key).collect()
    }
}

impl TableSource {
    /// Its `scale`, and the rest of it unless that is all it gives.
    pub fn split_scale(&self) -> (Option<f64>, Option<Self>) {
        let rest = Self { scale: None, ..self.clone() };
        (self.scale, Some(rest).filter(|rest| self.scale.is_none() || *rest != Self::default()))
    }
}

impl Shorthand for FileSource {}
impl Shorthand for CurveSource {}
impl Shorthand for ScenarioSource {}

impl Shorthand for PolicySource {
    const FORMS: &[&str] = &["string", "array"];

    fn from_rows(rows: Vec<InlineRow>) -> Option<Self> {
        Some(Self { rows: Some(rows), ..Self::default() })
    }
}

impl Shorthand for TableSource {
    const FORMS: &[&str] = &["string", "array", "number"];

    fn from_rows(rows: Vec<InlineRow>) -> Option<Self> {
        Some(Self { rows: Some(rows), ..Self::default() })
    }

    fn check(&self) -> Result<(), &'static str> {
        if self.sum.is_some() && !self.files.is_empty() {
            Err("`sum` goes on each of the `files`")
        } else {
            Ok(())
        }
    }

    fn from_number(number: f64) -> Option<Self> {
        Some(Self { constant: Some(Scalar::Number(number)), ..Self::default() })
    }
}

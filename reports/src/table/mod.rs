//! A tidy table in memory, and the forms it is written in: Parquet, CSV, Excel and terminal text.

mod read;
mod spreadsheet;
pub(crate) mod text;
pub(crate) mod write;

use std::collections::HashMap;

use inforce_measures::schema::Schema;
use inforce_measures::{Cell, Kind};
pub use spreadsheet::write_workbook;
pub use write::ParquetWriter;

/// Named, typed columns of equal length.
///
/// ```
/// use inforce_reports::{Kind, Table, cells};
///
/// let mut table = Table::new("values", [("item", Kind::Text), ("value", Kind::Number)]);
/// table.push(cells!["premium", 1250.0]);
/// assert_eq!(table.rows().next().and_then(|row| row.number("value")), Some(1250.0));
/// println!("{table}");
/// ```
#[derive(Clone, Debug)]
pub struct Table {
    name: String,
    names: Vec<String>,
    columns: Vec<Values>,
    len: usize,
}

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
            && self.columns().eq(other.columns())
            && self.rows().flat_map(Row::cells).eq(other.rows().flat_map(Row::cells))
    }
}

#[derive(Clone, Debug)]
enum Values {
    Texts(Texts),
    Integers(Vec<Option<i64>>),
    /// Whatever is not finite is null, which takes half the memory of an `Option`.
    Numbers(Vec<f64>),
    Booleans(Vec<Option<bool>>),
}

/// Texts, each distinct one stored once.
#[derive(Clone, Debug, Default)]
struct Texts {
    distinct: Vec<String>,
    index: HashMap<String, u32>,
    /// Indexes into `distinct`, or [`Self::NULL`].
    codes: Vec<u32>,
}

impl Texts {
    const NULL: u32 = u32::MAX;

    fn get(&self, code: u32) -> Option<&str> {
        self.distinct.get(code as usize).map(String::as_str)
    }

    fn push(&mut self, text: &str) {
        let repeated = self.codes.last().copied().filter(|&code| self.get(code) == Some(text));
        let code = repeated.or_else(|| self.index.get(text).copied()).unwrap_or_else(|| {
            let code = self.distinct.len() as u32;
            self.distinct.push(text.to_owned());
            self.index.insert(text.to_owned(), code);
            code
        });
        self.codes.push(code);
    }
}

fn finite(number: f64) -> Option<f64> {
    number.is_finite().then_some(number)
}

impl Values {
    fn new(kind: Kind) -> Self {
        match kind {
            Kind::Text => Self::Texts(Texts::default()),
            Kind::Integer => Self::Integers(Vec::new()),
            Kind::Number => Self::Numbers(Vec::new()),
            Kind::Boolean => Self::Booleans(Vec::new()),
        }
    }

    fn kind(&self) -> Kind {
        match self {
            Self::Texts(_) => Kind::Text,
            Self::Integers(_) => Kind::Integer,
            Self::Numbers(_) => Kind::Number,
            Self::Booleans(_) => Kind::Boolean,
        }
    }

    fn push(&mut self, cell: Cell<'_>) {
        match (self, cell) {
            (Self::Texts(texts), Cell::Text(text)) => texts.push(text),
            (Self::Integers(values), Cell::Integer(value)) => values.push(Some(value)),
            // Adding zero turns −0 into 0, which is how people expect to see it.
            (Self::Numbers(values), Cell::Number(value)) => values.push(value + 0.0),
            (Self::Booleans(values), Cell::Boolean(value)) => values.push(Some(value)),
            (Self::Texts(texts), Cell::Null) => texts.codes.push(Texts::NULL),
            (Self::Integers(values), Cell::Null) => values.push(None),
            (Self::Numbers(values), Cell::Null) => values.push(f64::NAN),
            (Self::Booleans(values), Cell::Null) => values.push(None),
            (values, cell) => panic!("{cell:?} does not belong in a column of kind {:?}", values.kind()),
        }
    }

    fn get(&self, row: usize) -> Cell<'_> {
        match self {
            Self::Texts(texts) => texts.get(texts.codes[row]).into(),
            Self::Integers(values) => values[row].map_or(Cell::Null, Cell::Integer),
            Self::Numbers(values) => finite(values[row]).into(),
            Self::Booleans(values) => values[row].into(),
        }
    }
}

impl Table {
    /// An empty table. Its name becomes the name of its file or sheet.
    pub fn new<N: Into<String>>(name: &str, columns: impl IntoIterator<Item = (N, Kind)>) -> Self {
        let (names, columns) =
            columns.into_iter().map(|(name, kind)| (name.into(), Values::new(kind))).unzip();
        Self { name: name.to_owned(), names, columns, len: 0 }
    }

    /// An empty table of a run, with `further` columns after the schema's own.
    pub(crate) fn of(schema: &Schema, further: &[(&str, Kind)]) -> Self {
        let own = schema.columns().map(|(name, kind)| (name.to_owned(), kind));
        Self::new(schema.name, own.chain(further.iter().map(|&(name, kind)| (name.to_owned(), kind))))
    }

    /// Adds a row.
    ///
    /// # Panics
    /// When the cells do not match the columns in number and kind, which is a mistake in the caller's code.
    pub fn push<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) {
        let mut count = 0;
        for cell in cells {
            self.columns[count].push(cell);
            count += 1;
        }
        assert_eq!(count, self.columns.len(), "a row of {} is short", self.name);
        self.len += 1;
    }

    /// The table's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Each column's name and kind.
    pub fn columns(&self) -> impl Iterator<Item = (&str, Kind)> {
        self.names.iter().zip(&self.columns).map(|(name, values)| (name.as_str(), values.kind()))
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The rows, in order.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        (0..self.len).map(move |index| Row { table: self, index })
    }

    /// The rows as an array of objects.
    pub fn to_json(&self) -> serde_json::Value {
        let value = |cell| match cell {
            Cell::Null => serde_json::Value::Null,
            Cell::Text(text) => text.into(),
            Cell::Integer(integer) => integer.into(),
            Cell::Number(number) => number.into(),
            Cell::Boolean(truth) => truth.into(),
        };
        self.rows()
            .map(|row| self.names.iter().cloned().zip(row.cells().map(value)).collect::<serde_json::Value>())
            .collect()
    }
}

/// One row of a [`Table`].
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    table: &'a Table,
    index: usize,
}

impl<'a> Row<'a> {
    /// The table's name and the row's position in it.
    pub(crate) fn place(self) -> (&'a str, usize) {
        (&self.table.name, self.index)
    }

    /// Whether each of these columns holds its text.
    pub(crate) fn matches(self, conditions: &[(&str, &str)]) -> bool {
        conditions.iter().all(|&(column, text)| self.text(column) == text)
    }

    /// The cells, in the order of the columns.
    pub fn cells(self) -> impl Iterator<Item = Cell<'a>> {
        self.table.columns.iter().map(move |values| values.get(self.index))
    }

    /// The cell in `column`; null when the table has no such column.
    pub fn cell(self, column: &str) -> Cell<'a> {
        let position = self.table.names.iter().position(|name| name == column);
        position.map_or(Cell::Null, |position| self.table.columns[position].get(self.index))
    }

    /// The text in `column`; empty where there is none.
    pub fn text(self, column: &str) -> &'a str {
        match self.cell(column) {
            Cell::Text(text) => text,
            _ => "",
        }
    }

    /// The number or whole number in `column`.
    pub fn number(self, column: &str) -> Option<f64> {
        match self.cell(column) {
            Cell::Number(number) => Some(number),
            Cell::Integer(integer) => Some(integer as f64),
            _ => None,
        }
    }
}

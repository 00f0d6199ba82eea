//! The one table reader behind every input: a header and batches of rows, whatever the file's format.

mod delimited;
mod header;
mod held;
mod inline;
mod parquet;
mod prophet;
mod rows;
mod scan;
mod workbook;

use delimited::Delimited;
pub(crate) use held::{Held, HeldRow};
use parquet::ParquetFile;
use prophet::Prophet;
pub(crate) use rows::Rows;
pub(crate) use scan::Scan;

use crate::cell::{Cell, Flaw, Notation};
use crate::decode::Decoded;
use crate::file::Format;
use crate::problem::listed;
use crate::source::DecimalMark;
use crate::{FileSource, Problem, Reader, name};

/// What messages call a sheet and the places in it.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub name: String,
    unit: Unit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Unit {
    Line,
    Row,
    Cell,
}

impl Origin {
    pub fn error(&self, cause: impl Into<String>) -> Problem {
        Problem::error(&self.name, cause)
    }

    pub fn row(&self, line: u32) -> String {
        format!("{} {line}", if self.unit == Unit::Line { "line" } else { "row" })
    }

    pub fn at_row(&self, line: u32, cause: impl Into<String>) -> Problem {
        self.error(cause).position(self.row(line))
    }

    /// A problem in the cell of the column at `index`, whose name is `name`.
    pub fn at_cell(&self, line: u32, index: usize, name: &str, cause: impl Into<String>) -> Problem {
        let mut letters = String::new();
        let mut rest = index + 1;
        while rest > 0 {
            letters.insert(0, char::from(b'A' + ((rest - 1) % 26) as u8));
            rest = (rest - 1) / 26;
        }
        let position = if self.unit == Unit::Cell { format!("cell {letters}{line}") } else { self.row(line) };
        let name = if name.is_empty() { (index + 1).to_string() } else { name.to_owned() };
        self.error(cause).position(position).column(name)
    }

    /// Reads one cell, in the column of the given index and name.
    pub fn value_at(
        &self,
        rows: &Rows,
        row: usize,
        (index, name): (usize, &str),
        read: impl FnOnce(Cell<'_>) -> Result<f64, Flaw>,
    ) -> Result<f64, Problem> {
        let (cell, place) = (rows.cell(row, index), |cause| self.at_cell(rows.line(row), index, name, cause));
        read(cell).map_err(|flaw| match flaw {
            Flaw::Empty => place("the cell is empty".to_owned()),
            flaw => flaw.explain(cell, name, place),
        })
    }
}

pub(crate) struct Sheet {
    pub origin: Origin,
    pub header: Vec<String>,
    pub header_line: Option<u32>,
    pub notation: Notation,
    /// An upper bound on the number of rows.
    pub most_rows: usize,
    /// Whether a line of text may have fewer cells than the header, as in a triangle of rates.
    pub short_rows: bool,
    /// How the file was understood.
    pub facts: Vec<(&'static str, String)>,
    last_row: Option<u32>,
    body: Body,
}

enum Body {
    Held(Rows),
    Text { first: Rows, rest: Box<Delimited>, prophet: Option<Prophet> },
    Parquet(Box<ParquetFile>),
}

impl Sheet {
    /// Opens a file at its header, which the `expected` column names help to find.
    pub fn open(reader: &mut Reader, source: &FileSource, expected: &[&str]) -> Result<Self, Problem> {
        let own_name =
            |wanted: &&str| name::entry(&source.columns, wanted).cloned().unwrap_or(wanted.to_string());
        let expected: Vec<String> = expected.iter().map(own_name).collect();
        let mut sheet = Self::load(reader, source, &expected)?;
        if !sheet.preview().is_some_and(crate::soa::is_export) {
            sheet.take_header(source.header_row, &expected)?;
        }
        Ok(sheet)
    }

    /// Opens a file at its first row, for a layout that has no header.
    pub fn headless(reader: &mut Reader, source: &FileSource) -> Result<Self, Problem> {
        Self::load(reader, source, &[])
    }

    fn load(reader: &mut Reader, source: &FileSource, expected: &[String]) -> Result<Self, Problem> {
        let file = source.file.as_deref().ok_or_else(|| Problem::error("", "a source names no `file`"))?;
        let input = reader.open(file)?;
        if source.sheet.is_some() && input.format != Format::Workbook {
            return Err(Problem::error(file, "`sheet` is given, but this is not a workbook"));
        }
        let FileSource { decimal, dates: order, earliest_year, last_row, .. } = *source;
        let mut notation = Notation { decimal, presume_point: true, order, earliest_year };
        let mut origin = Origin { name: file.to_owned(), unit: Unit::Line };
        let (mut header, mut facts) = (Vec::new(), Vec::new());
        let (most_rows, body) = match input.format {
            Format::Parquet => {
                let parquet = ParquetFile::open(&input)?;
                (origin.unit, header) = (Unit::Row, parquet.header.clone());
                facts.push(("format", "Parquet".to_owned()));
                (parquet.rows, Body::Parquet(Box::new(parquet)))
            }
            Format::Workbook => {
                let sheet = workbook::read(&input, source.sheet.as_deref(), expected)?;
                (origin.unit, notation.presume_point) = (Unit::Cell, false);
                facts.extend([("format", "Excel workbook".to_owned()), ("sheet", listed([&sheet.name]))]);
                if sheet.sheets.len() > 1 {
                    origin.name = format!("{file}, sheet {}", listed([&sheet.name]));
                    facts.push(("all sheets", listed(&sheet.sheets)));
                }
                (sheet.rows.len(), Body::Held(sheet.rows))
            }
            Format::Text => {
                let mut decoded = Decoded::open(&input, source.encoding.as_deref())?;
                let encoding = decoded.encoding.name().to_owned();
                let guess = decoded.guess.take();
                let mut rest = Box::new(Delimited::open(file, decoded, source.delimiter)?);
                let first = rest.next_rows()?;
                // The SOA's export is always Windows-1252, and only its prose is outside ASCII.
                guess
                    .filter(|_| !crate::soa::is_export(&first))
                    .into_iter()
                    .for_each(|guess| reader.report(guess));
                notation.presume_point = rest.delimiter == b',';
                let delimiter = format!("{:?}", char::from(rest.delimiter).to_string());
                facts.extend([
                    ("format", "text".to_owned()),
                    ("encoding", encoding),
                    ("delimiter", delimiter),
                ]);
                (input.lines, Body::Text { first, rest, prophet: None })
            }
        };
        Ok(Self {
            origin,
            header,
            header_line: None,
            notation,
            most_rows,
            short_rows: false,
            facts,
            last_row,
            body,
        })
    }

    /// Takes the header from the rows of a sheet that was opened headless.
    pub fn take_header(&mut self, setting: Option<u32>, expected: &[String]) -> Result<(), Problem> {
        let (rows, prophet) = match &mut self.body {
            Body::Parquet(_) => return Ok(()),
            Body::Held(rows) => (rows, None),
            Body::Text { first, prophet, .. } => (first, Some(prophet)),
        };
        if rows.is_empty() {
            return Err(self.origin.error("there is nothing in it"));
        }
        let (row, markers) = match (prophet.zip(Prophet::recognise(rows)), setting) {
            (Some((prophet, (found, row))), _) => {
                self.notation.order = self.notation.order.or(found.order);
                self.notation.decimal.get_or_insert(DecimalMark::Point);
                self.facts[0].1 = "Prophet".to_owned();
                *prophet = Some(found);
                (row, 1)
            }
            (None, Some(line)) => {
                let row = (0..rows.len()).find(|&row| rows.line(row) == line);
                (row.ok_or_else(|| self.origin.at_row(line, "`header_row` names an empty row"))?, 0)
            }
            (None, None) => (header::find(rows, expected), 0),
        };
        self.header = rows.names(row).split_off(markers);
        self.header_line = Some(rows.line(row));
        rows.spans.drain(..=row);
        Ok(())
    }

    /// The first rows, which are all the rows of a workbook or of a small text file. Parquet has none.
    pub fn preview(&self) -> Option<&Rows> {
        match &self.body {
            Body::Held(rows) | Body::Text { first: rows, .. } => Some(rows),
            Body::Parquet(_) => None,
        }
    }

    /// The number of key columns that a Prophet table declares.
    pub fn declared_keys(&self) -> usize {
        match &self.body {
            Body::Text { prophet: Some(prophet), .. } => prophet.keys,
            _ => 0,
        }
    }

    /// The index of the column called `wanted`.
    pub fn find(&self, wanted: &str) -> Result<Option<usize>, Problem> {
        let folded = name::fold(wanted);
        let alike: Vec<usize> =
            (0..self.header.len()).filter(|&at| name::fold(&self.header[at]) == folded).collect();
        let exact: Vec<usize> = alike.iter().copied().filter(|&at| self.header[at] == wanted).collect();
        match (&alike[..], &exact[..]) {
            ([], _) => Ok(None),
            ([only], _) | (_, [only]) => Ok(Some(*only)),
            _ => {
                let numbers = listed(alike.iter().map(|at| (at + 1).to_string()));
                Err(self.at_header(format!("more than one column is called {wanted} (columns {numbers})")))
            }
        }
    }

    /// The index of the column that `wanted` is mapped to, or else of the first of `wanted` and `aliases`.
    pub fn locate(
        &self,
        source: &FileSource,
        wanted: &str,
        aliases: &[&str],
    ) -> Result<Option<usize>, Problem> {
        if let Some(own) = name::entry(&source.columns, wanted) {
            return self.find(own)?.map(Some).ok_or_else(|| self.missing(own, ""));
        }
        let mut found = [wanted].into_iter().chain(aliases.iter().copied()).map(|name| self.find(name));
        found.find_map(Result::transpose).transpose()
    }

    /// As [`Self::locate`], for a column that must be there.
    pub fn require(&self, source: &FileSource, wanted: &str, aliases: &[&str]) -> Result<usize, Problem> {
        self.locate(source, wanted, aliases)?.ok_or_else(|| {
            self.missing(wanted, &format!("name the right one with `columns = {{ {wanted} = \"...\" }}`"))
        })
    }

    /// The error for a column that is not there; `remedy` may be empty.
    pub fn missing(&self, wanted: &str, remedy: &str) -> Problem {
        let mut help = match name::nearest(wanted, &self.header) {
            Some(near) => format!("the nearest is {}", listed([near])),
            None => format!("the columns are {}", listed(&self.header)),
        };
        if !remedy.is_empty() {
            help = format!("{help}; {remedy}");
        }
        self.at_header(format!("there is no column {wanted}")).help(help)
    }

    pub fn at_header(&self, cause: impl Into<String>) -> Problem {
        match self.header_line {
            Some(line) => self.origin.at_row(line, cause),
            None => self.origin.error(cause),
        }
    }
}

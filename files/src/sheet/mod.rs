//! The one table reader behind every input: a header and batches of rows, whatever the file's format.

mod aligned;
mod banner;
mod columns;
mod delimited;
mod header;
mod held;
mod inline;
mod notes;
mod origin;
mod parquet;
mod pattern;
mod prophet;
mod rows;
mod scan;
pub(crate) mod total;
mod workbook;

use delimited::Delimited;
pub(crate) use held::{Held, HeldRow};
pub(crate) use notes::Notes;
pub(crate) use origin::Origin;
use origin::Unit;
use parquet::ParquetFile;
use pattern::Pattern;
use prophet::Prophet;
pub(crate) use rows::Rows;
pub(crate) use scan::Scan;

use crate::cell::Notation;
use crate::decode::Decoded;
use crate::file::{Format, InputFile};
use crate::problem::listed;
use crate::source::{Block, DecimalMark, RowKind, Zone};
use crate::{FileSource, Problem, Reader, name};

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
    /// The cells of each row above the header.
    pub title: Vec<Vec<String>>,
    pub notes: Notes,
    /// The rows that a workbook hides, and that are read all the same.
    pub hidden: Vec<u32>,
    /// The first row above the header that looks like data.
    stray_above: Option<u32>,
    /// Whether the source says that the rows above the header and below `last_row` are not wanted.
    skips_outside: bool,
    /// Whether the source says that the header and the title are printed again on each page.
    skips_headers: bool,
    zone: Option<Zone>,
    last_row: Option<u32>,
    block: Option<Block>,
    body: Body,
}

enum Body {
    Held(Rows),
    Text { first: Rows, rest: Box<Delimited>, prophet: Option<Prophet> },
    Parquet(Box<ParquetFile>),
}

/// The names that help to find a workbook's sheet, and the header in any sheet.
#[derive(Default)]
struct Expected {
    names: Vec<String>,
    /// Those without which the sheet is of no use, if the caller knows them.
    required: Vec<String>,
}

impl Sheet {
    fn new(origin: Origin, notation: Notation, most_rows: usize, body: Body) -> Self {
        Self {
            origin,
            header: Vec::new(),
            header_line: None,
            notation,
            most_rows,
            short_rows: false,
            facts: Vec::new(),
            title: Vec::new(),
            hidden: Vec::new(),
            stray_above: None,
            skips_outside: false,
            skips_headers: false,
            zone: None,
            notes: Notes::default(),
            last_row: None,
            block: None,
            body,
        }
    }

    /// Opens a file at its header, which the `expected` column names help to find.
    pub fn open(reader: &mut Reader, source: &FileSource, expected: &[&str]) -> Result<Self, Problem> {
        Self::open_requiring(reader, source, expected, &[])
    }

    /// As [`Self::open`]. Any sheet of a workbook that has the `required` columns could be the one meant.
    pub fn open_requiring(
        reader: &mut Reader,
        source: &FileSource,
        expected: &[&str],
        required: &[&str],
    ) -> Result<Self, Problem> {
        let own_name =
            |wanted: &&str| name::entry(&source.columns, wanted).cloned().unwrap_or(wanted.to_string());
        let [names, required] = [expected, required].map(|names| names.iter().map(own_name).collect());
        let expected = Expected { names, required };
        let mut sheet = Self::load(reader, source, &expected)?;
        if !sheet.preview().is_some_and(crate::soa::is_export) {
            sheet.take_header(source.header_row, &expected.names)?;
        }
        sheet.begin_account(reader);
        Ok(sheet)
    }

    /// Opens a file at its first row, for a layout that has no header.
    pub fn headless(reader: &mut Reader, source: &FileSource) -> Result<Self, Problem> {
        let sheet = Self::load(reader, source, &Expected::default())?;
        sheet.begin_account(reader);
        Ok(sheet)
    }

    fn begin_account(&self, reader: &mut Reader) {
        reader.begin_account(&self.origin.name);
        let (form, others): (Vec<_>, Vec<_>) = self
            .facts
            .iter()
            .cloned()
            .partition(|(label, _)| ["format", "encoding", "delimiter"].contains(label));
        let header = self.header_line.map(|line| format!("header in {}", self.origin.row(line)));
        reader.note(
            &self.origin.name,
            "format",
            listed(form.into_iter().map(|(_, text)| text).chain(header)),
        );
        others.into_iter().for_each(|(label, text)| reader.note(&self.origin.name, label, text));
    }

    fn load(reader: &mut Reader, source: &FileSource, expected: &Expected) -> Result<Self, Problem> {
        let file = source.file.as_deref().ok_or_else(|| Problem::error("", "a source names no `file`"))?;
        let input = reader.open(file)?;
        check_settings(source, &input)?;
        let FileSource { decimal, dates: order, earliest_year, calendar, last_row, block, .. } = *source;
        let notation = Notation { decimal, order, earliest_year, calendar, ..Notation::INLINE };
        let origin =
            |unit| Origin { name: file.to_owned(), unit, offset: block.map_or(0, |block| block.first) };
        let mut sheet = match input.format {
            Format::Parquet => {
                let parquet = ParquetFile::open(&input, source)?;
                let (header, mut facts) = (parquet.header.clone(), vec![("format", "Parquet".to_owned())]);
                facts.extend((!input.parts.is_empty()).then(|| ("parts", input.parts.len().to_string())));
                let sheet =
                    Self::new(origin(Unit::Row), notation, parquet.rows, Body::Parquet(Box::new(parquet)));
                Self { header, facts, ..sheet }
            }
            Format::Workbook => {
                let mut sheet = workbook::read(&input, source.sheet.as_deref(), expected)?;
                sheet.doubt.into_iter().for_each(|doubt| reader.report(doubt));
                let (mut origin, notation) =
                    (origin(Unit::Cell), Notation { presume_point: false, ..notation });
                let mut facts =
                    vec![("format", "Excel workbook".to_owned()), ("sheet", listed([&sheet.name]))];
                if sheet.sheets.len() > 1 {
                    origin.name = format!("{file}, sheet {}", listed([&sheet.name]));
                    facts.push(("all sheets", listed(&sheet.sheets)));
                }
                if !sheet.hidden.is_empty() {
                    let fate = if source.skips(RowKind::Hidden) { "left out" } else { "read" };
                    facts.push((
                        "hidden rows",
                        format!("{}: {fate}", listed(sheet.hidden.iter().map(u32::to_string))),
                    ));
                }
                if source.skips(RowKind::Hidden) {
                    let hidden = std::mem::take(&mut sheet.hidden);
                    sheet.rows.spans.retain(|span| hidden.binary_search(&span.line).is_err());
                }
                Self {
                    facts,
                    hidden: sheet.hidden,
                    ..Self::new(origin, notation, sheet.rows.len(), Body::Held(sheet.rows))
                }
            }
            Format::Text => {
                let mut decoded = Decoded::open(&input, source.encoding.as_deref())?;
                let (encoding, guess) = (decoded.encoding.name().to_owned(), decoded.guess.take());
                let mut rest = Box::new(Delimited::open(file, decoded, source)?);
                let first = rest.next_rows()?;
                // The SOA's export is always Windows-1252, and only its prose is outside ASCII.
                guess
                    .filter(|_| !crate::soa::is_export(&first))
                    .into_iter()
                    .for_each(|guess| reader.report(guess));
                let notation = Notation { presume_point: rest.delimiter == b',', ..notation };
                let facts = vec![
                    ("format", "text".to_owned()),
                    ("encoding", encoding),
                    ("delimiter", rest.separation()),
                ];
                let body = Body::Text { first, rest, prophet: None };
                Self { facts, ..Self::new(origin(Unit::Line), notation, input.lines, body) }
            }
        };
        (sheet.last_row, sheet.block, sheet.skips_outside) =
            (last_row, block, source.skips(RowKind::Outside));
        (sheet.skips_headers, sheet.zone) = (source.skips(RowKind::Headers), source.time_zone.clone());
        sheet.notes = match (&sheet.body, last_row) {
            (Body::Text { rest, .. }, Some(last)) if !rest.is_finished() => {
                Notes::of_long_text(&input, source, last)
            }
            _ => sheet.preview().map(|rows| Notes::among(rows, last_row)).unwrap_or_default(),
        };
        if let (Some(block), Body::Held(rows) | Body::Text { first: rows, .. }) = (block, &mut sheet.body) {
            rows.crop(block);
            sheet.facts.push((
                "block",
                format!("{}:{}", sheet.origin.letters(0), sheet.origin.letters(block.last - block.first)),
            ));
        }
        Ok(sheet)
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
        // A workbook's row ends at its last value, and a column beyond it has an empty heading.
        let widest =
            (row..rows.len()).map(|row| rows.width(row)).max().filter(|_| self.origin.unit == Unit::Cell);
        self.header.resize(widest.unwrap_or(0).max(self.header.len()), String::new());
        self.header_line = Some(rows.line(row));
        self.title = (0..row).map(|above| rows.names(above)).collect();
        let is_found = markers == 0 && setting.is_none();
        self.stray_above = header::data_above(rows, row).filter(|_| is_found);
        let units = usize::from(markers == 0 && header::join_units(&mut self.header, rows, row + 1));
        rows.spans.drain(..=row + units);
        Ok(())
    }

    /// The first rows, which are all the rows of a workbook or of a small text file. Parquet has none.
    pub fn preview(&self) -> Option<&Rows> {
        match &self.body {
            Body::Held(rows) | Body::Text { first: rows, .. } => Some(rows),
            Body::Parquet(_) => None,
        }
    }

    /// Each cell and each whole line of the title and the footnotes, with what messages call its place.
    pub fn prose(&self) -> Vec<(&'static str, String)> {
        let title = self.title.iter().map(|row| ("the title", row));
        let rows = title.chain(self.notes.rows.iter().map(|row| ("a footnote", row)));
        let texts = rows.flat_map(|(place, row)| {
            row.iter().cloned().chain([row.join(" ").trim().to_owned()]).map(move |text| (place, text))
        });
        texts.filter(|(_, text)| !text.is_empty()).collect()
    }

    /// The number of key columns that a Prophet table declares.
    pub fn declared_keys(&self) -> usize {
        match &self.body {
            Body::Text { prophet: Some(prophet), .. } => prophet.keys,
            _ => 0,
        }
    }

    pub fn at_header(&self, cause: impl Into<String>) -> Problem {
        match self.header_line {
            Some(line) => self.origin.at_row(line, cause),
            None => self.origin.error(cause),
        }
    }
}

/// Refuses a setting that could have no effect on this file.
fn check_settings(source: &FileSource, input: &InputFile) -> Result<(), Problem> {
    let is_torn =
        [RowKind::Hidden, RowKind::Totals].into_iter().any(|kind| source.skips(kind) && source.keeps(kind));
    let cause = match input.format {
        Format::Parquet | Format::Text if source.sheet.is_some() => {
            "`sheet` is given, but this is not a workbook"
        }
        Format::Parquet if source.block.is_some() => {
            "`block` is given, but Parquet's columns go by their names"
        }
        _ if source.keeps(RowKind::Outside) || source.keeps(RowKind::Headers) => {
            "`keep` takes \"hidden\" and \"totals\""
        }
        _ if is_torn => "`skip` and `keep` name the same rows",
        _ => return Ok(()),
    };
    Err(Problem::error(input.name(), cause))
}

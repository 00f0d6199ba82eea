//! One sheet of an Excel workbook: .xlsx, .xlsb or .xls.

mod archive;
mod binary;
mod choice;
mod format;
mod survey;

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::BufReader;

use calamine::{
    CellErrorType, Data, DataRef, Reader as _, SheetType, SheetVisible, Xls, XlsOptions, Xlsb, Xlsx,
};

use archive::Archive;
use format::{NumberFormat, Shown};
use survey::{Place, Survey};

use super::rows::{Rows, Slot};
use super::{Expected, header};
use crate::cell::{Cell, UNSAVED, date};
use crate::file::{InputFile, guarded};
use crate::problem::listed;
use crate::{Problem, limits, name};

pub(super) struct Worksheet {
    pub name: String,
    pub rows: Rows,
    /// The lines of the rows that are hidden, in order.
    pub hidden: Vec<u32>,
    /// The names of all the workbook's sheets.
    pub sheets: Vec<String>,
    /// A warning that another sheet may have been meant.
    pub doubt: Option<Problem>,
}

/// Reads the sheet named, or else the only one that has data with the `expected` columns.
pub(super) fn read(
    input: &InputFile,
    sheet: Option<&str>,
    expected: &Expected,
) -> Result<Worksheet, Problem> {
    let file = input.name();
    guarded(file, || {
        let mut workbook = Workbook::open(input)?;
        let sheets: Vec<String> = workbook.sheets().iter().map(|sheet| sheet.name.clone()).collect();
        let (name, doubt) = match sheet {
            Some(sheet) => {
                let exact = sheets.iter().find(|name| *name == sheet);
                let found = exact
                    .or(sheets.iter().find(|name| name::same(name, sheet)))
                    .cloned()
                    .ok_or_else(|| {
                        Problem::error(file, format!("there is no sheet {sheet:?}"))
                            .help(format!("the sheets are {}", listed(&sheets)))
                    })?;
                (found, None)
            }
            None => workbook.choose(expected)?,
        };
        let (mut rows, mut survey) = workbook.whole(&name)?;
        rows.patch(&patches(&rows, &survey, file)?);
        limits::SHEET_CELLS.check(rows.slots.len(), file)?;
        survey.hidden.sort_unstable();
        survey.hidden.retain(|&line| rows.at_line(line).is_some());
        Ok(Worksheet { name, rows, hidden: survey.hidden, sheets, doubt })
    })
}

struct Workbook<'a> {
    input: &'a InputFile,
    book: Book,
}

enum Book {
    Xlsx(Box<Xlsx<BufReader<File>>>),
    Xlsb(Box<Xlsb<BufReader<File>>>),
    /// With the bytes of its records.
    Xls(Box<Xls<BufReader<File>>>, Vec<u8>),
}

impl<'a> Workbook<'a> {
    fn open(input: &'a InputFile) -> Result<Self, Problem> {
        let (file, bytes) = (input.name(), BufReader::new(input.open()?));
        let book = if input.head.starts_with(b"PK") {
            let mut archive = Archive::open(input)?;
            archive.check_expanded_size()?;
            match archive.workbook()?.ends_with(".bin") {
                true => Book::Xlsb(Box::new(Xlsb::new(bytes).map_err(|error| damaged(file, error))?)),
                false => Book::Xlsx(Box::new(Xlsx::new(bytes).map_err(|error| damaged(file, error))?)),
            }
        } else {
            let (stream, mut options) = (binary::xls_stream(input)?, XlsOptions::default());
            options.max_cells = limits::SHEET_CELLS.most;
            Book::Xls(
                Box::new(Xls::new_with_options(bytes, options).map_err(|error| damaged(file, error))?),
                stream,
            )
        };
        Ok(Self { input, book })
    }

    fn sheets(&self) -> &[calamine::Sheet] {
        match &self.book {
            Book::Xlsx(book) => book.sheets_metadata(),
            Book::Xlsb(book) => book.sheets_metadata(),
            Book::Xls(book, _) => book.sheets_metadata(),
        }
    }

    /// The name of each sheet of cells, and whether it is hidden.
    fn worksheets(&self) -> Vec<(String, bool)> {
        let of_cells = self.sheets().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        of_cells.map(|sheet| (sheet.name.clone(), sheet.visible != SheetVisible::Visible)).collect()
    }

    /// Enough of a sheet to find its header.
    fn first_rows(&mut self, sheet: &str) -> Result<Rows, Problem> {
        self.rows(sheet, header::SEARCHED_ROWS, &Survey::default())
    }

    fn whole(&mut self, sheet: &str) -> Result<(Rows, Survey), Problem> {
        let (input, index) =
            (self.input, self.sheets().iter().position(|own| own.name == sheet).unwrap_or(0));
        let (mut survey, merged) = match &mut self.book {
            Book::Xlsx(_) => {
                let survey = || Survey::of_xlsx(Archive::open(input)?, sheet);
                let (rows, survey) = rayon::join(|| self.rows(sheet, usize::MAX, &Survey::default()), survey);
                return Ok((rows?, survey?));
            }
            Book::Xlsb(book) => (
                Survey::of_xlsb(Archive::open(input)?, sheet)?,
                book.merge_cells_by_sheet_name(sheet).map_err(|error| damaged(input.name(), error))?,
            ),
            Book::Xls(book, stream) => (
                Survey::of_xls(stream, index),
                book.merge_cells_by_sheet_name(sheet).map_err(|error| damaged(input.name(), error))?,
            ),
        };
        survey.merged = merged.iter().map(|range| (place(range.start), place(range.end).0)).collect();
        Ok((self.rows(sheet, usize::MAX, &survey)?, survey))
    }

    /// A sheet's cells, until there are more than `most` rows.
    fn rows(&mut self, sheet: &str, most: usize, survey: &Survey) -> Result<Rows, Problem> {
        let (file, mut rows) = (self.input.name(), Rows::default());
        let mut put = |position, value: &DataRef<'_>, format: Option<&NumberFormat>| {
            let place = place(position);
            let format = format.or_else(|| survey.formats.get(*survey.styles.get(&place)?));
            put(&mut rows, place, value, format, file).map(|()| rows.len() <= most)
        };
        match &mut self.book {
            Book::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(sheet).map_err(|error| damaged(file, error))?;
                let mut formats = HashMap::new();
                while let Some((cell, style)) =
                    cells.next_cell_with_style_id().map_err(|error| damaged(file, error))?
                {
                    let code = cells.styles().get(style).and_then(|style| style.number_format.as_ref());
                    let format = code.map(|code| {
                        &*formats.entry(style).or_insert_with(|| NumberFormat::parse(&code.format_code))
                    });
                    if !put(cell.get_position(), cell.get_value(), format)? {
                        break;
                    }
                }
            }
            Book::Xlsb(book) => {
                let mut cells = book.worksheet_cells_reader(sheet).map_err(|error| damaged(file, error))?;
                while let Some(cell) = cells.next_cell().map_err(|error| damaged(file, error))?
                    && put(cell.get_position(), cell.get_value(), None)?
                {}
            }
            Book::Xls(book, _) => {
                let range = book.worksheet_range(sheet).map_err(|error| damaged(file, error))?;
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, value) in range.used_cells() {
                    if !put((top + row as u32, left + column as u32), &borrowed(value), None)? {
                        break;
                    }
                }
            }
        }
        Ok(rows)
    }
}

fn place((row, column): (u32, u32)) -> Place {
    (row.saturating_add(1), column as usize)
}

fn borrowed(value: &Data) -> DataRef<'_> {
    match value {
        Data::Int(integer) => DataRef::Int(*integer),
        Data::Float(number) => DataRef::Float(*number),
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => DataRef::SharedString(text),
        Data::Bool(truth) => DataRef::Bool(*truth),
        Data::DateTime(moment) => DataRef::DateTime(*moment),
        Data::Error(error) => DataRef::Error(error.clone()),
        Data::Empty => DataRef::Empty,
    }
}

fn put(
    rows: &mut Rows,
    (line, column): Place,
    value: &DataRef<'_>,
    format: Option<&NumberFormat>,
    file: &str,
) -> Result<(), Problem> {
    let mut text = |text: &str| {
        limits::CELL_BYTES.check(text.len(), file)?;
        limits::WORKBOOK_TEXT_BYTES.check(rows.text.len() + text.len(), file)?;
        Ok::<_, Problem>(if Cell::from_text(text).is_empty() { Slot::Empty } else { rows.store(text) })
    };
    let mut number = |number: f64| match format.map_or(Shown::Plain, |format| format.shown(number)) {
        Shown::Padded(width) if (0.0..1e15).contains(&number) && number.fract() == 0.0 => {
            text(&format!("{number:0width$}"))
        }
        Shown::Percentage | Shown::Scaled => Ok(Slot::Fraction(number)),
        Shown::Labelled => Ok(Slot::Fraction(number / 100.0)),
        _ => Ok(Slot::Number(number)),
    };
    let slot = match value {
        DataRef::Empty => Slot::Empty,
        DataRef::Int(integer) => number(*integer as f64)?,
        DataRef::Float(value) => number(*value)?,
        DataRef::Bool(truth) => Slot::Truth(*truth),
        DataRef::SharedString(shared) => text(shared)?,
        DataRef::String(own) | DataRef::DateTimeIso(own) | DataRef::DurationIso(own) => text(own)?,
        DataRef::DateTime(moment) if moment.is_datetime() => {
            let (year, month, day, ..) = moment.to_ymd_hms_milli();
            date::day_number(year.into(), month.into(), day.into())
                .map_or(Slot::Number(moment.as_f64()), Slot::Date)
        }
        DataRef::DateTime(_) => Slot::Unusable(&"a length of time"),
        DataRef::Error(error) => Slot::Unusable(error_value(error)),
    };
    if !matches!(slot, Slot::Empty) {
        limits::COLUMNS.check(column + 1, file)?;
        limits::SHEET_CELLS.check(rows.slots.len(), file)?;
        rows.put(line, column, slot);
    }
    Ok(())
}

/// The cells that hold something else than their values say: unsaved formulas, and those under a merged label.
/// A merged amount is not repeated, since it may be the rows' total or each one's own.
fn patches(rows: &Rows, survey: &Survey, file: &str) -> Result<BTreeMap<Place, Slot>, Problem> {
    let mut patches: BTreeMap<Place, Slot> =
        survey.unsaved.iter().map(|&place| (place, Slot::Unusable(&UNSAVED))).collect();
    let mut filled = patches
        .keys()
        .map(|&(line, column)| (line, column + 1))
        .collect::<BTreeMap<_, _>>()
        .into_values()
        .sum::<usize>();
    for &((line, column), last) in &survey.merged {
        let Some(top) = rows.at_line(line).filter(|&top| header::is_label(rows.cell(top, column))) else {
            continue;
        };
        let label = rows.slots[rows.spans[top].start as usize + column];
        for below in (top + 1..rows.len()).take_while(|&below| rows.line(below) <= last) {
            patches.insert((rows.line(below), column), label);
            filled += (column + 1).saturating_sub(rows.width(below)).max(1);
        }
        limits::SHEET_CELLS.check(filled, file)?;
    }
    limits::SHEET_CELLS.check(filled, file).map(|()| patches)
}

fn error_value(error: &CellErrorType) -> &'static &'static str {
    match error {
        CellErrorType::Div0 => &"#DIV/0!",
        CellErrorType::NA => &"#N/A",
        CellErrorType::Name => &"#NAME?",
        CellErrorType::Num => &"#NUM!",
        CellErrorType::Ref => &"#REF!",
        CellErrorType::Value => &"#VALUE!",
        _ => &"#ERROR",
    }
}

fn damaged(file: &str, error: impl std::fmt::Display) -> Problem {
    Problem::error(file, format!("this is not a whole Excel workbook: {error}"))
        .help("save it again as .xlsx or as CSV")
}

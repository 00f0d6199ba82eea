//! One sheet of an Excel workbook.

use std::fs::File;
use std::io::{BufReader, Read};

use calamine::{CellErrorType, DataRef, Reader as _, SheetType, SheetVisible, Xlsx};

use super::header;
use super::rows::{Rows, Slot};
use crate::cell::{Cell, date};
use crate::file::{InputFile, guarded};
use crate::problem::listed;
use crate::{Problem, limits, name};

pub(super) struct Worksheet {
    pub name: String,
    pub rows: Rows,
    /// The names of all the workbook's sheets.
    pub sheets: Vec<String>,
}

/// Reads the sheet named, or else the only one that has data with the `expected` columns.
pub(super) fn read(
    input: &InputFile,
    sheet: Option<&str>,
    expected: &[String],
) -> Result<Worksheet, Problem> {
    let file = input.name();
    guarded(file, || {
        check_expanded_size(input)?;
        let book = Xlsx::new(BufReader::new(input.open()?)).map_err(|error| damaged(file, error))?;
        let mut workbook = Workbook { file, book };
        let sheets = workbook.book.sheet_names();
        let name = match sheet {
            Some(sheet) => {
                let exact = sheets.iter().find(|name| *name == sheet);
                exact.or(sheets.iter().find(|name| name::same(name, sheet))).cloned().ok_or_else(|| {
                    Problem::error(file, format!("there is no sheet {sheet:?}"))
                        .help(format!("the sheets are {}", listed(&sheets)))
                })?
            }
            None => workbook.choose(expected)?,
        };
        Ok(Worksheet { rows: workbook.rows(&name, usize::MAX)?, name, sheets })
    })
}

struct Workbook<'a> {
    file: &'a str,
    book: Xlsx<BufReader<File>>,
}

impl Workbook<'_> {
    fn choose(&mut self, expected: &[String]) -> Result<String, Problem> {
        let all = self.book.sheets_metadata().iter();
        let shown =
            all.filter(|sheet| sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible);
        let mut scored = Vec::new();
        for name in shown.map(|sheet| sheet.name.clone()).collect::<Vec<_>>() {
            let rows = self.rows(&name, header::SEARCHED_ROWS)?;
            if !rows.is_empty() {
                let is_grid = (0..rows.len()).filter(|&row| rows.extent(row) > 1).count() > 1;
                scored.push(((header::best_match(&rows, expected).map(|(_, count)| count), is_grid), name));
            }
        }
        let best = scored.iter().map(|(score, _)| *score).max();
        scored.retain(|(score, _)| Some(*score) == best);
        match &scored[..] {
            [] => Err(Problem::error(self.file, "the workbook has no visible sheet with anything in it")),
            [(_, name)] => Ok(name.clone()),
            [(_, name), ..] if expected.is_empty() => Ok(name.clone()),
            [(_, name), ..] => {
                let names = listed(scored.iter().map(|(_, name)| name));
                Err(Problem::error(self.file, format!("several sheets could be meant: {names}"))
                    .help(format!("choose one, as in `sheet = {name:?}`")))
            }
        }
    }

    fn rows(&mut self, sheet: &str, most: usize) -> Result<Rows, Problem> {
        let file = self.file;
        let mut cells = self.book.worksheet_cells_reader(sheet).map_err(|error| damaged(file, error))?;
        let mut rows = Rows::default();
        while let Some((cell, style)) =
            cells.next_cell_with_style_id().map_err(|error| damaged(file, error))?
        {
            let (row, column) = cell.get_position();
            let line = row.saturating_add(1);
            let mut text = |text: &str| {
                limits::CELL_BYTES.check(text.len(), file)?;
                limits::WORKBOOK_TEXT_BYTES.check(rows.text.len() + text.len(), file)?;
                Ok::<_, Problem>(if Cell::from_text(text).is_empty() {
                    Slot::Empty
                } else {
                    rows.store(text)
                })
            };
            let slot = match cell.get_value() {
                DataRef::Empty => continue,
                DataRef::Int(integer) => Slot::Integer(*integer),
                DataRef::Float(number) => {
                    let format = cells.styles().get(style).and_then(|style| style.number_format.as_ref());
                    let format = format.map_or("", |format| &format.format_code);
                    match zero_padded(*number, format) {
                        Some(padded) => text(&padded)?,
                        None if shows_percentage(format) => Slot::Fraction(*number),
                        // A quoted or escaped sign scales nothing, so the cell holds the percentage itself.
                        None if format.contains('%') => Slot::Fraction(*number / 100.0),
                        None => Slot::Number(*number),
                    }
                }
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
            if matches!(slot, Slot::Empty) {
                continue;
            }
            limits::COLUMNS.check(column as usize + 1, file)?;
            limits::SHEET_CELLS.check(rows.slots.len(), file)?;
            rows.put(line, column as usize, slot);
            if rows.len() > most {
                break;
            }
        }
        Ok(rows)
    }
}

/// A number as a format such as `000000` shows it, which is how spreadsheets keep an id's leading zeros.
fn zero_padded(number: f64, format: &str) -> Option<String> {
    let pads = format.len() > 1 && format.bytes().all(|byte| byte == b'0');
    (pads && (0.0..1e15).contains(&number) && number.fract() == 0.0)
        .then(|| format!("{number:0width$}", width = format.len().min(32)))
}

/// A percent sign multiplies what is shown by 100, unless it is quoted or escaped.
fn shows_percentage(format: &str) -> bool {
    format.contains('%') && format.replace("\\%", "").split('"').step_by(2).any(|part| part.contains('%'))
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

/// Expands the workbook without keeping it, since the sizes that an archive declares may be false.
fn check_expanded_size(input: &InputFile) -> Result<(), Problem> {
    let file = input.name();
    let mut archive =
        zip::ZipArchive::new(BufReader::new(input.open()?)).map_err(|error| damaged(file, error))?;
    let declared = archive.decompressed_size().unwrap_or(0);
    limits::WORKBOOK_BYTES.check(usize::try_from(declared).unwrap_or(usize::MAX), file)?;
    let (mut in_all, mut held) = (0, 0);
    let mut buffer = vec![0; 64 * 1024];
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(|error| damaged(file, error))?;
        let path = String::from_utf8_lossy(part.name_raw()).to_lowercase();
        let is_xml = path.ends_with(".xml");
        let is_held = ["sharedstrings", "styles", "workbook.xml"].iter().any(|name| path.contains(name));
        let mut since_tag = 0;
        while let read @ 1.. = part.read(&mut buffer).map_err(|error| damaged(file, error))? {
            in_all += read;
            held += if is_held { read } else { 0 };
            since_tag = if !is_xml || buffer[..read].contains(&b'<') { 0 } else { since_tag + read };
            limits::WORKBOOK_BYTES.check(in_all, file)?;
            limits::WORKBOOK_TEXT_BYTES.check(held, file)?;
            if since_tag > limits::ROW_BYTES.most {
                return Err(limits::CELL_BYTES.refusal(file));
            }
        }
    }
    Ok(())
}

fn damaged(file: &str, error: impl std::fmt::Display) -> Problem {
    Problem::error(file, format!("this is not a whole .xlsx workbook: {error}"))
        .help("save it again as .xlsx or as CSV")
}

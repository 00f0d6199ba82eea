//! The number formats and hidden rows of .xls ([MS-XLS]) and .xlsb ([MS-XLSB]) workbooks.
//!
//! calamine reads their values, but cannot tell 0.035 shown as 3.5% from 0.035 typed in a column of percentages.

use std::collections::HashMap;
use std::io::{self, BufRead, Read};

use super::archive::Archive;
use super::damaged;
use super::format::NumberFormat;
use super::survey::{Place, Survey};
use crate::file::InputFile;
use crate::{Problem, limits};

mod xls {
    pub const FORMULA: usize = 0x0006;
    pub const END: usize = 0x000a;
    pub const PASSWORD: usize = 0x002f;
    pub const SHEET: usize = 0x0085;
    pub const NUMBERS: usize = 0x00bd;
    pub const STYLE: usize = 0x00e0;
    pub const CALCULATED_BY: usize = 0x01c1;
    pub const NUMBER: usize = 0x0203;
    pub const ROW: usize = 0x0208;
    pub const SHORT_NUMBER: usize = 0x027e;
    pub const FORMAT: usize = 0x041e;
    pub const BEGIN: usize = 0x0809;
    /// The version that Excel has written since 1997.
    pub const BIFF8: usize = 0x0600;
}

mod xlsb {
    pub const ROW: usize = 0x00;
    pub const CELLS: std::ops::RangeInclusive<usize> = 0x01..=0x0b;
    /// These have no column, and follow the cell before.
    pub const SHORT_CELLS: std::ops::RangeInclusive<usize> = 0x0c..=0x12;
    pub const FORMAT: usize = 0x2c;
    pub const STYLE: usize = 0x2f;
    pub const SHEET: usize = 0x9c;
    pub const BEGIN_CELL_STYLES: usize = 0x269;
    pub const END_CELL_STYLES: usize = 0x26a;
}

/// The records of an .xls workbook, which has no password.
pub(super) fn xls_stream(input: &InputFile) -> Result<Vec<u8>, Problem> {
    let file = input.name();
    limits::WORKBOOK_BYTES.check(input.record.bytes as usize, file)?;
    let mut compound = cfb::CompoundFile::open(input.open()?).map_err(|error| damaged(file, error))?;
    let locked = || Problem::error(file, "the workbook has a password").help("save it with none");
    if compound.is_stream("EncryptedPackage") {
        return Err(locked());
    }
    let mut bytes = Vec::new();
    let stream = compound.open_stream("Workbook").or_else(|_| compound.open_stream("Book"));
    stream
        .and_then(|stream| stream.take(input.record.bytes).read_to_end(&mut bytes))
        .map_err(|error| damaged(file, error))?;
    if xls_records(&bytes).any(|(kind, _)| kind == xls::PASSWORD) { Err(locked()) } else { Ok(bytes) }
}

impl Survey {
    /// Surveys the sheet at `index` in the records of an .xls workbook.
    pub fn of_xls(stream: &[u8], index: usize) -> Self {
        let (mut codes, mut styles, mut starts, mut version) =
            (HashMap::new(), Vec::new(), Vec::new(), xls::BIFF8);
        let mut has_results = false;
        for (kind, data) in xls_records(stream) {
            match kind {
                xls::BEGIN => version = number(data, 0, 2),
                xls::FORMAT => {
                    let code = match version {
                        xls::BIFF8 => text(data, 5, number(data, 2, 2), 1 + (number(data, 4, 1) & 1)),
                        _ => text(data, 3, number(data, 2, 1), 1),
                    };
                    codes.insert(number(data, 0, 2), code);
                }
                xls::STYLE => styles.push(number(data, 2, 2)),
                xls::CALCULATED_BY => has_results = true,
                xls::SHEET => starts.push(number(data, 0, 4)),
                _ => {}
            }
        }
        let mut survey = Self::with_styles(&styles, &codes);
        for (kind, data) in
            xls_records(starts.get(index).and_then(|&start| stream.get(start..)).unwrap_or_default())
        {
            let (line, column) = (number(data, 0, 2) as u32 + 1, number(data, 2, 2));
            // xlwt saves an empty text and no flags for every formula.
            if kind == xls::FORMULA {
                has_results |= data.get(6..16) != Some(&[3, 0, 0, 0, 0, 0, 0xff, 0xff, 0, 0]);
                survey.unsaved.push((line, column));
            }
            match kind {
                xls::ROW if number(data, 12, 1) & 0x20 != 0 => survey.hidden.push(line),
                xls::NUMBER | xls::SHORT_NUMBER | xls::FORMULA => {
                    survey.style((line, column), number(data, 4, 2))
                }
                xls::NUMBERS => (0..data.len().saturating_sub(6) / 6)
                    .for_each(|nth| survey.style((line, column + nth), number(data, 4 + 6 * nth, 2))),
                _ => {}
            }
        }
        survey.unsaved.retain(|_| !has_results);
        survey
    }

    /// Surveys the sheet called `sheet` in an .xlsb workbook.
    pub fn of_xlsb(mut archive: Archive<'_>, sheet: &str) -> Result<Self, Problem> {
        let (mut codes, mut styles, mut is_of_cells) = (HashMap::new(), Vec::new(), false);
        let (workbook, mut id) = (archive.workbook()?, None);
        let styles_path = workbook.replace("workbook.bin", "styles.bin");
        if archive.has(&styles_path) {
            xlsb_records(&mut archive, &styles_path, |kind, data| match kind {
                xlsb::FORMAT => _ = codes.insert(number(data, 0, 2), text(data, 6, number(data, 2, 4), 2)),
                xlsb::BEGIN_CELL_STYLES | xlsb::END_CELL_STYLES => {
                    is_of_cells = kind == xlsb::BEGIN_CELL_STYLES
                }
                xlsb::STYLE if is_of_cells => styles.push(number(data, 2, 2)),
                _ => {}
            })?;
        }
        xlsb_records(&mut archive, &workbook, |kind, data| {
            let length = number(data, 8, 4).min(data.len());
            if kind == xlsb::SHEET
                && text(data, 16 + 2 * length, number(data, 12 + 2 * length, 4), 2) == sheet
            {
                id = Some(text(data, 12, length, 2));
            }
        })?;
        let path = archive.sheet(&workbook, id.as_deref())?;
        let (mut survey, mut line, mut next) = (Self::with_styles(&styles, &codes), 0, 0);
        xlsb_records(&mut archive, &path, |kind, data| {
            let (column, style) = match kind {
                xlsb::ROW => {
                    (line, next) = ((number(data, 0, 4) as u32).saturating_add(1), 0);
                    return survey.hidden.extend((number(data, 11, 1) & 0x10 != 0).then_some(line));
                }
                _ if xlsb::CELLS.contains(&kind) => (number(data, 0, 4), number(data, 4, 3)),
                _ if xlsb::SHORT_CELLS.contains(&kind) => (next, number(data, 0, 3)),
                _ => return,
            };
            survey.style((line, column), style);
            next = column + 1;
        })?;
        Ok(survey)
    }

    /// `styles` has the id of each style's format, and `codes` the text of each format that is not built in.
    fn with_styles(styles: &[usize], codes: &HashMap<usize, String>) -> Self {
        let format = |id: &usize| match (codes.get(id), id) {
            (Some(code), _) => NumberFormat::parse(code),
            (None, 9 | 10 | 67 | 68) => NumberFormat::parse("0%"),
            (None, _) => NumberFormat::default(),
        };
        Self { formats: styles.iter().map(format).collect(), ..Self::default() }
    }

    fn style(&mut self, place: Place, style: usize) {
        // A sheet past the limit is refused when its values are read.
        if self.formats.get(style).is_some_and(|format| !format.is_plain())
            && self.styles.len() <= limits::SHEET_CELLS.most
        {
            self.styles.insert(place, style);
        }
    }
}

/// The kind and data of each record up to the end of the part that `bytes` start with, but for its charts'.
fn xls_records(mut bytes: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let mut depth = 0_usize;
    let records = std::iter::from_fn(move || {
        let (kind, (data, rest)) =
            (number(bytes, 0, 2), bytes.get(4..)?.split_at_checked(number(bytes, 2, 2))?);
        depth = (depth + usize::from(kind == xls::BEGIN)).checked_sub(usize::from(kind == xls::END))?;
        bytes = rest;
        (depth > 0).then_some((depth, kind, data))
    });
    records.filter(|&(depth, ..)| depth == 1).map(|(_, kind, data)| (kind, data))
}

fn xlsb_records(
    archive: &mut Archive<'_>,
    path: &str,
    mut take: impl FnMut(usize, &[u8]),
) -> Result<(), Problem> {
    /// Seven bits a byte, lowest first.
    fn packed(part: &mut impl BufRead) -> io::Result<usize> {
        let (mut value, mut byte) = (0, [0]);
        for shift in [0, 7, 14, 21] {
            part.read_exact(&mut byte)?;
            value |= usize::from(byte[0] & 0x7f) << shift;
            if byte[0] < 0x80 {
                break;
            }
        }
        Ok(value)
    }
    let (file, mut data) = (archive.file, Vec::new());
    let mut part = archive.part(path)?;
    let mut read = || {
        while !part.fill_buf()?.is_empty() {
            let (kind, length) = (packed(&mut part)?, packed(&mut part)?);
            data.clear();
            part.by_ref().take(length as u64).read_to_end(&mut data)?;
            take(kind, &data);
        }
        io::Result::Ok(())
    };
    read().map_err(|error| damaged(file, error))
}

/// The little-endian number in `length` bytes from `at`, with zeros past the end.
fn number(data: &[u8], at: usize, length: usize) -> usize {
    data.iter().skip(at).take(length).rev().fold(0, |number, &byte| number << 8 | usize::from(byte))
}

/// The text of `count` characters of `width` bytes each from `at`.
fn text(data: &[u8], at: usize, count: usize, width: usize) -> String {
    let units = data.get(at..).unwrap_or_default().chunks_exact(width).take(count);
    String::from_utf16_lossy(&units.map(|unit| number(unit, 0, width) as u16).collect::<Vec<_>>())
}

//! The Society of Actuaries' rate tables, as XTbML or as its CSV export.

mod export;
mod xtbml;

pub(crate) use export::is_export;

use crate::decode::Decoded;
use crate::file::Format;
use crate::reader::Stop;
use crate::sheet::Sheet;
use crate::{FileSource, Reader, name};

#[derive(Debug, Default)]
pub(crate) struct SoaFile {
    pub format: &'static str,
    pub name: String,
    pub identity: String,
    /// The kind of table, such as `Annuitant Mortality` or `Projection Scale`.
    pub content: String,
    pub description: String,
    pub tables: Vec<SoaTable>,
}

/// Rates along one axis or two.
#[derive(Clone, Debug, Default)]
pub(crate) struct SoaTable {
    pub description: String,
    /// Such as `age`, `duration` or `year`.
    pub axes: Vec<String>,
    /// The cells that are not empty. With one axis, the second key is 0.
    pub cells: Vec<([i32; 2], f64)>,
    /// The least key along the second axis, that of empty cells included.
    pub first_column: Option<i32>,
}

/// A file that may hold a table.
pub(crate) enum Opened {
    Soa(SoaFile),
    Sheet(Box<Sheet>),
}

/// Opens a file as SOA tables if it is in one of those formats, and else as a sheet with `open`.
pub(crate) fn open_or(
    reader: &mut Reader,
    source: &FileSource,
    open: impl FnOnce(&mut Reader) -> Result<Sheet, crate::Problem>,
) -> Result<Opened, Stop> {
    if let Some(file) = &source.file {
        let input = reader.open(file)?;
        if input.format == Format::Text
            && input.head.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'<')
        {
            // Only the prose can be outside ASCII, so a wrong guess of the encoding does no harm.
            let (text, _) = Decoded::document(&input, source.encoding.as_deref())?;
            return Ok(Opened::Soa(xtbml::parse(file, &text)?));
        }
    }
    let sheet = open(reader)?;
    if sheet.preview().is_some_and(is_export) {
        return Ok(Opened::Soa(export::parse(sheet)?));
    }
    Ok(Opened::Sheet(Box::new(sheet)))
}

/// An axis's name in lower case, with the SOA's misspellings put right.
fn axis_name(written: &str) -> String {
    match name::fold(written).as_str() {
        "duation" => "duration".to_owned(),
        "years" => "year".to_owned(),
        "attainedage" => "age".to_owned(),
        _ => written.trim().to_lowercase().replace(' ', "_"),
    }
}

impl SoaTable {
    fn put(&mut self, row: Option<i32>, column: i32, rate: Option<f64>) {
        if row.is_some() {
            self.first_column = Some(self.first_column.map_or(column, |first| first.min(column)));
        }
        let keys = row.map_or([column, 0], |row| [row, column]);
        self.cells.extend(rate.map(|rate| (keys, rate)));
    }

    /// Makes the axes agree with the cells, since some files declare more or fewer than they have.
    fn settle_axes(&mut self) {
        let count = if self.first_column.is_some() { 2 } else { 1 };
        self.axes.truncate(count);
        while self.axes.len() < count {
            self.axes.push(format!("axis_{}", self.axes.len() + 1));
        }
    }

    /// Its axes with the range of keys along each, as in `age 0 to 120`.
    pub fn outline(&self) -> String {
        let range = |(axis, name): (usize, &String)| {
            let keys = || self.cells.iter().map(|(keys, _)| keys[axis]);
            format!("{name} {} to {}", keys().min().unwrap_or(0), keys().max().unwrap_or(0))
        };
        crate::problem::listed(self.axes.iter().enumerate().map(range))
    }
}

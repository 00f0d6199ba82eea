//! What a sheet says of its cells besides their values, and which calamine does not pass on.

use std::collections::HashMap;

use quick_xml::events::Event;

use super::archive::{Archive, attribute};
use super::format::NumberFormat;
use crate::Problem;
use crate::source::column_at;

/// A cell's line, counted from 1, and its column, counted from 0.
pub(super) type Place = (u32, usize);

#[derive(Default)]
pub(super) struct Survey {
    /// The lines that are hidden.
    pub hidden: Vec<u32>,
    /// The formulas that have never been calculated.
    pub unsaved: Vec<Place>,
    /// The top cell and the last line of each range that is merged.
    pub merged: Vec<(Place, u32)>,
    /// In a binary workbook, the number format of each style.
    pub formats: Vec<NumberFormat>,
    /// In a binary workbook, the style of each cell whose format bears on its meaning.
    pub styles: HashMap<Place, usize>,
}

/// The cell that is being passed.
#[derive(Default)]
struct Open {
    place: Place,
    is_text: bool,
    has_formula: bool,
    in_value: bool,
    /// Whether it has a value, and if so whether that is zero.
    is_zero: Option<bool>,
}

impl Survey {
    /// Surveys a sheet of an .xlsx workbook.
    pub fn of_xlsx(mut archive: Archive<'_>, sheet: &str) -> Result<Self, Problem> {
        let (workbook, mut id, mut awaits_calculation) = (archive.workbook()?, None, false);
        archive.events(&workbook, |event| match event {
            Event::Start(element) if element.local_name().as_ref() == "sheet" => {
                id = attribute(element, "id")
                    .filter(|_| attribute(element, "name").as_deref() == Some(sheet))
                    .or(id.take());
            }
            Event::Start(element) => awaits_calculation |= is_set(attribute(element, "fullCalcOnLoad")),
            _ => {}
        })?;
        let path = archive.sheet(&workbook, id.as_deref())?;

        let (mut survey, mut cell, mut next) = (Self::default(), Open::default(), (0_u32, 0));
        let (mut zeros, mut has_results) = (Vec::new(), false);
        archive.events(&path, |event| match event {
            Event::Start(element) => match element.local_name().as_ref() {
                "row" => {
                    next = (
                        attribute(element, "r")
                            .and_then(|line| line.parse().ok())
                            .unwrap_or(next.0.saturating_add(1)),
                        0,
                    );
                    survey.hidden.extend(is_set(attribute(element, "hidden")).then_some(next.0));
                }
                "c" => {
                    let place = attribute(element, "r").and_then(|name| place_of(&name)).unwrap_or(next);
                    let is_text =
                        attribute(element, "t").is_some_and(|kind| kind == "str" || kind == "inlineStr");
                    (cell, next) = (Open { place, is_text, ..Open::default() }, (place.0, place.1 + 1));
                }
                "f" => cell.has_formula = true,
                "v" | "is" => (cell.in_value, cell.is_zero) = (true, cell.is_text.then_some(false)),
                "mergeCell" => survey.merged.extend(attribute(element, "ref").and_then(|range| {
                    let (first, last) = range.split_once(':')?;
                    Some((place_of(first)?, place_of(last)?.0))
                })),
                _ => {}
            },
            Event::Text(text) if cell.in_value => cell.is_zero = Some(&**text == "0"),
            Event::End(element) if element.local_name().as_ref() == "c" && cell.has_formula => {
                match cell.is_zero {
                    None => survey.unsaved.push(cell.place),
                    Some(true) => zeros.push(cell.place),
                    Some(false) => has_results = true,
                }
            }
            Event::End(_) => cell.in_value = false,
            _ => {}
        })?;
        // XlsxWriter, which pandas uses, saves 0 for every formula and asks the spreadsheet to calculate them.
        if awaits_calculation && !has_results {
            survey.unsaved.extend(zeros);
        }
        Ok(survey)
    }
}

fn is_set(flag: Option<String>) -> bool {
    matches!(flag.as_deref(), Some("1" | "true"))
}

/// The place of a cell such as `B12`.
fn place_of(name: &str) -> Option<Place> {
    let (letters, line) = name.split_at(name.find(|each: char| each.is_ascii_digit())?);
    Some((line.parse().ok()?, column_at(letters)?))
}

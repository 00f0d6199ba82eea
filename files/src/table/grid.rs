//! A table in a sheet: long, with a column for each key, or wide, with one key's values as headings.

use inforce_formula::program::{TableKey, Type};

use super::entries::{Entries, shared};
use super::layout::{Layout, Place};
use super::meaning::{self, Claim};
use super::role::Role;
use super::select::LifeKeys;
use super::{Read, Request, VALUE};
use crate::cell::{Cell, number};
use crate::extract::{Builder, Dictionary, Extract, NO_TEXT, Want};
use crate::problem::listed;
use crate::reader::Stop;
use crate::sheet::Sheet;
use crate::source::{Holds, SelectBy};
use crate::{FileSource, Problem, Reader, TableSource, limits, unit};

pub(super) fn read(
    reader: &mut Reader,
    sheet: Sheet,
    source: &TableSource,
    request: &Request<'_>,
    texts: &mut Dictionary,
) -> Result<Read, Stop> {
    let (file, mut settings) = (sheet.origin.name.clone(), FileSource::from(source));
    let layout = Layout::of(&sheet, source, &settings, request)?;
    layout.recode_ranges(&sheet, request, &mut settings);
    let heading = Some(&sheet.header[layout.values[0]]).filter(|_| !layout.keys.contains(&Place::Headings));
    if let Some(heading) = heading.filter(|_| request.is_mortality() && source.holds.is_none()) {
        meaning::check_heading(&file, heading, &sheet.header)?;
    }
    let title = sheet.title.concat().join(" ");
    let claim = heading
        .and_then(|heading| Claim::of_heading(heading))
        .or_else(|| Claim::of_text(&title))
        .or_else(|| {
            Claim::of_title(&title)
                .filter(|_| !heading.is_some_and(|heading| heading.to_lowercase().starts_with('q')))
        });
    let holds = meaning::decide(reader, &file, source, request, claim);
    let life = LifeKeys::named_in(request);
    if let (Some(life), None, None) = (life, source.select_by, &layout.select)
        && let Place::Column(ages) = layout.keys[life.keys[0]]
        && SelectBy::of_heading(&sheet.header[ages])
            .is_some_and(|by| (by == SelectBy::IssueAge) != (life.roles[0] == Role::IssueAge))
    {
        let cause = format!(
            "the key {} is read from the column {}, another kind of age",
            request.keys[life.keys[0]].name, sheet.header[ages]
        );
        reader.query(&format!("tables.{}", request.name), sheet.origin.warning(cause).help(SelectBy::HELP));
    }

    // Survivors are counts, so one above 1 raises no doubt.
    let kind = if holds == Some(Holds::Survivors) { Type::Number } else { request.kind };
    let per = titled_per(&sheet, source, &layout).filter(|_| kind == Type::Rate);
    per.into_iter().for_each(|per| reader.note(&file, "unit", format!("per {per}, as the file says")));
    let source = &TableSource { per: source.per.or(per), ..source.clone() };
    let wants = layout.wants(source, request, kind);
    let mut entries = cells(reader, sheet, &settings, &layout, wants, request, texts)?;
    if let Some(select) = &layout.select {
        limits::TABLE_VALUES.check(entries.values.len() * 10, &file)?;
        entries = select.spell_out(&entries);
    } else if let Some((life, by)) = life.zip(source.select_by) {
        life.align(&mut entries, by);
    }
    if let Some(by) = layout.select.as_ref().map(|select| select.by).or(source.select_by) {
        reader.note(
            &file,
            "select",
            if by == SelectBy::IssueAge { "by age at issue" } else { "by attained age" },
        );
    }
    let roles = request.keys.iter().map(|key| Role::named(&key.name).filter(|_| !key.is_text)).collect();
    Ok(Read { entries: convert(entries, &file, holds, source, request)?, roles, holds, is_impaired: false })
}

/// The number that the title or a footnote says the rates are per, if nothing else says and one above 1 bears it out.
fn titled_per(sheet: &Sheet, source: &TableSource, layout: &Layout) -> Option<f64> {
    let is_said = source.per.is_some()
        || source.percent.is_some()
        || !source.units.is_empty()
        || sheet.notes.may_be_anothers()
        || layout.values.iter().any(|&at| unit::power_in(&sheet.header[at]).is_some());
    let rows = sheet.preview().filter(|_| !is_said)?;
    let mut cells = (0..rows.len()).flat_map(|row| layout.values.iter().map(move |&at| rows.cell(row, at)));
    let is_high =
        |cell: Cell<'_>| cell.value(Type::Number, None, &sheet.notation).is_ok_and(|rate| rate > 1.0);
    let mut powers: Vec<i32> = sheet.prose().iter().filter_map(|(_, text)| unit::power_in(text)).collect();
    powers.dedup();
    match powers[..] {
        [power @ (-5 | -3)] if cells.any(is_high) => Some(unit::factor(-power)),
        _ => None,
    }
}

pub(super) fn value_want(source: &TableSource, kind: Type) -> Want {
    Want { is_rate: true, percent: source.per.map(|_| false), ..Want::new(VALUE, kind) }
}

/// Divides the values by `per`, and turns them from what the table `holds` into yearly rates.
pub(super) fn convert(
    mut entries: Entries,
    file: &str,
    holds: Option<Holds>,
    source: &TableSource,
    request: &Request<'_>,
) -> Result<Entries, Problem> {
    if let Some(per) = source.per {
        entries.values.iter_mut().for_each(|value| *value = number::divided(*value, per));
    }
    let Some(holds) = holds else { return Ok(entries) };
    meaning::convert(entries, holds, request).map_err(|cause| meaning::refusal(file, holds, &cause))
}

/// An entry for each cell that has a value.
fn cells(
    reader: &mut Reader,
    mut sheet: Sheet,
    settings: &FileSource,
    layout: &Layout,
    wants: Vec<Want>,
    request: &Request<'_>,
    texts: &mut Dictionary,
) -> Result<Entries, Stop> {
    let across = layout.keys.iter().position(|&place| place == Place::Headings);
    sheet.short_rows |= across.is_some();
    let (header, header_line) = (sheet.header.clone(), sheet.header_line.unwrap_or(1));

    let mut extract = Extract::plan(&sheet, settings, wants);
    extract.run(reader, sheet, |extract| {
        limits::TABLE_VALUES.check(extract.lines.len() * layout.values.len(), &extract.origin.name)?;
        Ok(true)
    })?;
    let Extract { origin, columns: mut keys, lines, notation, .. } = extract;
    let values = keys.split_off(request.keys.len());

    // The columns of a select table keep their numbers until it is spelt out.
    let mut headings: Vec<f64> = (0..values.len()).map(|column| column as f64).collect();
    if let Some(across) = across.filter(|_| layout.select.is_none()) {
        for (heading, &column) in headings.iter_mut().zip(&layout.values) {
            let place = |cause| origin.at_cell(header_line, column, &header[column], cause);
            let value = keys[across].lone_value(Cell::from_text(&header[column]), &notation, place)?;
            *heading = shared(value, kind_of(&request.keys[across]), &keys[across], texts);
        }
    }
    reader.stop_on_errors()?;

    let keys: Vec<Vec<f64>> =
        keys.iter().zip(&request.keys).map(|(read, key)| coded(read, kind_of(key), texts)).collect();
    let values: Vec<Vec<f64>> = values.iter().map(|read| coded(read, request.kind, texts)).collect();
    let key = |key: usize, &(row, column): &(usize, usize)| match layout.keys[key] {
        Place::Headings => headings[column],
        _ => keys[key][row],
    };
    let key = &key;
    let all_keys = |cell| (0..request.keys.len()).map(move |index| key(index, &cell).to_bits());
    let cells = (0..lines.len()).flat_map(|row| (0..values.len()).map(move |column| (row, column)));
    let mut cells: Vec<(usize, usize)> =
        cells.filter(|&(row, column)| !values[column][row].is_nan()).collect();
    cells.sort_by(|&one, &other| all_keys(one).cmp(all_keys(other)));

    let mut entries = Entries::new(layout.keys.iter().map(|&place| place != Place::Nowhere));
    for alike in cells.chunk_by(|&one, &other| all_keys(one).eq(all_keys(other))) {
        let (first_row, first_column) = alike[0];
        let value = values[first_column][first_row];
        entries.push(|index| key(index, &alike[0]), value);
        if let Some(&(row, _)) = alike.iter().find(|&&(row, column)| values[column][row] != value) {
            let names = listed(request.keys.iter().map(|key| &key.name));
            let cause = format!("the same {names} as at {} has another value", origin.row(lines[first_row]));
            let help = "if another column tells the rows apart, choose among them with `filter`";
            reader.report(origin.at_row(lines[row], cause).help(help).kind("duplicate"));
        }
    }
    reader.stop_on_errors()?;
    Ok(entries)
}

pub(super) fn kind_of(key: &TableKey) -> Type {
    if key.is_text { Type::Text } else { Type::Number }
}

fn coded(column: &Builder<'_>, kind: Type, texts: &mut Dictionary) -> Vec<f64> {
    let number = |&code: &u32| if code == NO_TEXT { f64::NAN } else { code.into() };
    let values = column.codes.iter().map(number).chain(column.numbers.iter().copied());
    values.map(|value| shared(value, kind, column, texts)).collect()
}

//! A table in a sheet: long, with a column for each key, or wide, with one key's values as headings.

use inforce_formula::program::{TableKey, Type, Value};

use super::entries::{Entries, shared};
use super::{Request, VALUE};
use crate::cell::{Cell, Notation};
use crate::extract::{Blank, Builder, Dictionary, Extract, NO_TEXT, Want};
use crate::problem::listed;
use crate::reader::Stop;
use crate::sheet::Sheet;
use crate::{FileSource, Problem, Reader, TableSource, limits, name};

/// What the column of values is often called, besides the table's own name.
const VALUE_NAMES: [&str; 4] = [VALUE, "rate", "q", "qx"];
/// Columns that hold no values, unless `value` says that they do.
const NOTE_NAMES: [&str; 8] =
    ["note", "notes", "remark", "remarks", "comment", "comments", "description", "source"];

/// Where a key's values are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Column(usize),
    Constant,
    Headings,
    Nowhere,
}

struct Layout {
    keys: Vec<Place>,
    /// The columns of values.
    values: Vec<usize>,
}

pub(super) fn read(
    reader: &mut Reader,
    mut sheet: Sheet,
    source: &TableSource,
    request: &Request<'_>,
    texts: &mut Dictionary,
) -> Result<Entries, Stop> {
    let settings = FileSource::from(source);
    let layout = Layout::of(&sheet, source, &settings, request)?;
    let across = layout.keys.iter().position(|&place| place == Place::Headings);
    sheet.short_rows |= across.is_some();
    let (header, header_line) = (sheet.header.clone(), sheet.header_line.unwrap_or(1));

    let mut extract = Extract::plan(&sheet, &settings, layout.wants(source, request));
    extract.run(reader, sheet, |extract| {
        limits::TABLE_VALUES.check(extract.lines.len() * layout.values.len(), &extract.origin.name)?;
        Ok(true)
    })?;
    let Extract { origin, columns: mut keys, lines, notation, .. } = extract;
    let values = keys.split_off(request.keys.len());

    let mut headings = vec![0.0; values.len()];
    if let Some(across) = across {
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

fn kind_of(key: &TableKey) -> Type {
    if key.is_text { Type::Text } else { Type::Number }
}

fn coded(column: &Builder<'_>, kind: Type, texts: &mut Dictionary) -> Vec<f64> {
    let number = |&code: &u32| if code == NO_TEXT { f64::NAN } else { code.into() };
    let values = column.codes.iter().map(number).chain(column.numbers.iter().copied());
    values.map(|value| shared(value, kind, column, texts)).collect()
}

impl Layout {
    fn of(
        sheet: &Sheet,
        source: &TableSource,
        settings: &FileSource,
        request: &Request<'_>,
    ) -> Result<Self, Problem> {
        let place = |key: &TableKey| match name::entry(&source.constants, &key.name) {
            Some(_) => Ok(Place::Constant),
            None => Ok(sheet.locate(settings, &key.name, &[])?.map_or(Place::Nowhere, Place::Column)),
        };
        let mut keys = request.keys.iter().map(place).collect::<Result<Vec<_>, Problem>>()?;
        if let Some(across) = &source.across {
            keys[request.key("across", across)?] = Place::Headings;
            // The corner of a grid is often empty, or names both axes.
            let corner =
                sheet.header.first().is_some_and(|corner| corner.is_empty() || corner.contains(['\\', '/']));
            if let (true, Some(key)) = (corner, keys.iter_mut().find(|place| **place == Place::Nowhere)) {
                *key = Place::Column(0);
            }
        }
        let filtered: Vec<_> =
            source.filter.keys().filter_map(|name| sheet.locate(settings, name, &[]).ok()?).collect();
        let is_spare = |&at: &usize| {
            let heading = &sheet.header[at];
            let is_note = name::is_any(heading, &NOTE_NAMES) && !name::same(heading, request.name);
            !heading.is_empty() && !is_note && !keys.contains(&Place::Column(at)) && !filtered.contains(&at)
        };
        let spare: Vec<usize> = (0..sheet.header.len()).filter(is_spare).collect();
        let chosen = match &source.value {
            Some(value) => Some(sheet.find(value)?.ok_or_else(|| sheet.missing(value, "`value` names it"))?),
            None => {
                let named = sheet.locate(settings, request.name, &VALUE_NAMES)?;
                named.filter(|at| spare.contains(at))
            }
        };
        if chosen.is_none() && !keys.contains(&Place::Headings) {
            let headings: Vec<String> = spare.iter().map(|&at| sheet.header[at].clone()).collect();
            let heads =
                |&key: &usize| keys[key] == Place::Nowhere && can_head(&request.keys[key], &headings, source);
            // Headings that are numbers belong to a number key, if one is missing.
            if let Some(key) = (0..keys.len()).filter(heads).min_by_key(|&key| request.keys[key].is_text) {
                keys[key] = Place::Headings;
            }
        }
        let is_missing = |(place, key): &(&Place, &TableKey)| {
            **place == Place::Nowhere && request.optional != Some(&key.name)
        };
        if let Some((_, TableKey { name, .. })) = keys.iter().zip(&request.keys).find(is_missing) {
            let remedy = format!(
                "map one with `columns = {{ {name} = \"...\" }}`, write `across = \"{name}\"` if its values head \
                 the columns, or `ignore = [\"{name}\"]` if the table does not vary by it"
            );
            return Err(sheet.missing(name, &remedy));
        }
        let values = match (keys.contains(&Place::Headings), chosen, &spare[..]) {
            (_, _, []) if source.value.is_none() => {
                return Err(sheet.at_header("there is no column of values"));
            }
            (true, ..) if source.value.is_some() => {
                return Err(request.error("give `across` or `value`, not both"));
            }
            (true, ..) | (false, None, [_]) => spare,
            (false, Some(chosen), _) => vec![chosen],
            (false, None, _) => {
                let names = listed(spare.iter().map(|&at| &sheet.header[at]));
                let problem = sheet.at_header(format!("the values could be in any of the columns {names}"));
                return Err(problem.help("choose one with `value = \"...\"`"));
            }
        };
        Ok(Self { keys, values })
    }

    /// The keys, and then the columns of values.
    fn wants(&self, source: &TableSource, request: &Request<'_>) -> Vec<Want> {
        let keys = self.keys.iter().zip(&request.keys).map(|(place, key)| match *place {
            Place::Column(at) => Want::at(&key.name, kind_of(key), at, Blank::Repeated),
            Place::Constant => Want::new(&key.name, kind_of(key)),
            Place::Headings | Place::Nowhere => Want {
                default: Some(Value::Number(0.0)),
                is_placeholder: true,
                ..Want::new(&key.name, kind_of(key))
            },
        });
        let values = self.values.iter().map(|&at| Want {
            is_rate: true,
            percent: source.per.map(|_| false),
            ..Want::at(VALUE, request.kind, at, Blank::Absent)
        });
        keys.chain(values).collect()
    }
}

/// Whether `headings` look like the values of a key, and not like a misspelling of it beside the values.
fn can_head(key: &TableKey, headings: &[String], source: &TableSource) -> bool {
    let is_recoded = |heading: &String| {
        name::entry(&source.recode, &key.name).and_then(|codes| name::entry(codes, heading)).is_some()
    };
    let is_number =
        |heading: &String| Cell::from_text(heading).value(Type::Number, None, &Notation::default()).is_ok();
    match key.is_text {
        true => headings.len() > 1 && name::nearest(&key.name, headings).is_none(),
        false => {
            !headings.is_empty() && headings.iter().all(|heading| is_number(heading) || is_recoded(heading))
        }
    }
}

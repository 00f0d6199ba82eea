//! Where a table's keys and values are in a sheet.

use inforce_formula::program::{Matching, TableKey, Type, Value};

use super::grid::{kind_of, value_want};
use super::role::Role;
use super::select::{LifeKeys, SelectGrid};
use super::{Request, VALUE};
use crate::cell::{Cell, Notation};
use crate::extract::{Blank, Want};
use crate::problem::listed;
use crate::sheet::Sheet;
use crate::source::{Scalar, SelectBy};
use crate::{FileSource, Problem, TableSource, name};

/// What the column of values is often called, besides the table's own name.
const VALUE_NAMES: [&str; 7] = [VALUE, "rate", "q", "qx", "q(x)", "nqx", "5qx"];
/// Columns that hold no values, unless `value` says that they do.
const NOTE_NAMES: [&str; 8] =
    ["note", "notes", "remark", "remarks", "comment", "comments", "description", "source"];

/// Where a key's values are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Column(usize),
    Constant,
    Headings,
    Nowhere,
}

pub(super) struct Layout {
    pub keys: Vec<Place>,
    /// The columns of values.
    pub values: Vec<usize>,
    pub select: Option<SelectGrid>,
}

impl Layout {
    pub fn of(
        sheet: &Sheet,
        source: &TableSource,
        settings: &FileSource,
        request: &Request<'_>,
    ) -> Result<Self, Problem> {
        let life = LifeKeys::named_in(request);
        let aliases = |key: &TableKey| match Role::named(&key.name) {
            _ if key.is_text => Vec::new(),
            // Once it is said what the ages are, they may go by any name.
            Some(Role::Age | Role::IssueAge)
                if source.select_by.is_some() && life.is_some_and(|life| life.roles[1] != Role::Age) =>
            {
                [Role::IssueAge.headings(), Role::Age.headings()].concat()
            }
            Some(Role::Age) if life.is_some() => vec!["attained_age"],
            role => role.map_or(Vec::new(), |role| role.headings().to_vec()),
        };
        let place = |key: &TableKey| match name::entry(&source.constants, &key.name) {
            Some(_) => Ok(Place::Constant),
            None => {
                Ok(sheet.locate(settings, &key.name, &aliases(key))?.map_or(Place::Nowhere, Place::Column))
            }
        };
        let mut keys = request.keys.iter().map(place).collect::<Result<Vec<_>, Problem>>()?;
        let select = SelectGrid::find(sheet, source, request)?;
        if let Some(SelectGrid { life, ages, .. }) = &select {
            (keys[life.keys[0]], keys[life.keys[1]]) = (Place::Column(*ages), Place::Headings);
        } else if let Some(across) = &source.across {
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
            let is_other_age = life
                .is_some_and(|life| life.roles[1] != Role::Age && request.keys[life.keys[0]].name == *name)
                && sheet.header.iter().any(|heading| {
                    name::is_any(heading, &[Role::IssueAge.headings(), Role::Age.headings()].concat())
                });
            if is_other_age {
                return Err(sheet.missing(name, SelectBy::HELP));
            }
            let remedy = format!(
                "map one with `columns = {{ {name} = \"...\" }}`, write `across = \"{name}\"` if its values head \
                 the columns, or `ignore = [\"{name}\"]` if the table does not vary by it"
            );
            return Err(sheet.missing(name, &remedy));
        }
        if let Some(select) = select {
            return Ok(Self { keys, values: select.columns.clone(), select: Some(select) });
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
        Ok(Self { keys, values, select: None })
    }

    /// Has each range among the number keys stand for its first number, which a `band` then carries on from.
    pub fn recode_ranges(&self, sheet: &Sheet, request: &Request<'_>, settings: &mut FileSource) {
        let Some(rows) = sheet.preview() else { return };
        for (place, key) in self.keys.iter().zip(&request.keys) {
            let (Place::Column(at), false) = (*place, key.is_text || key.matching == Matching::Interpolate)
            else {
                continue;
            };
            let is_named = |name: &&String| name::is_any(name, &[&key.name, &sheet.header[at]]);
            let name = settings.recode.keys().find(is_named).unwrap_or(&key.name).clone();
            for row in 0..rows.len() {
                let Cell::Text(label) = rows.cell(row, at) else { continue };
                if let Some(first) = range_start(label) {
                    settings
                        .recode
                        .entry(name.clone())
                        .or_default()
                        .entry(label.to_owned())
                        .or_insert(Scalar::Integer(first));
                }
            }
        }
    }

    /// The keys, and then the columns of values.
    pub fn wants(&self, source: &TableSource, request: &Request<'_>, kind: Type) -> Vec<Want> {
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
            at: Some(at),
            blank: Blank::Absent,
            ..value_want(source, kind)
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

/// The first number of a range such as `60-64`, `110+` or `<1`, as life tables label their ages.
fn range_start(label: &str) -> Option<i64> {
    let label = label.to_lowercase().replace(' ', "");
    let number = |text: &str| text.parse::<u8>().ok().map(i64::from);
    let open = ["+", "andover", "andolder", "ormore"].iter().find_map(|end| number(label.strip_suffix(end)?));
    let closed = label
        .split_once(['-', '–'])
        .and_then(|(first, last)| number(first).filter(|&first| number(last) > Some(first)));
    open.or(closed).or(["<1", "under1"].contains(&label.as_str()).then_some(0))
}

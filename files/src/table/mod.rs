//! A product's table from any source, as plain rows of keys and a value.

mod description;
mod entries;
mod grid;
mod improvement;
mod layout;
mod meaning;
mod plausible;
mod published;
mod role;
mod select;

use inforce_engine::Table;
use inforce_formula::program::{TableKey, TableUse, Type};

use entries::Entries;
use role::Role;

use crate::cell::Notation;
use crate::extract::{Builder, Dictionary};
use crate::problem::listed;
use crate::reader::Stop;
use crate::sheet::Sheet;
use crate::soa::{self, Opened};
use crate::source::{Beyond, Holds, InlineRow, Percent, Scalar};
use crate::{FileSource, Problem, Reader, TableSource, limits, name};

/// The name of the values in a source's settings and in inline rows.
const VALUE: &str = "value";

/// The table that is being asked for.
#[derive(Clone)]
struct Request<'a> {
    name: &'a str,
    keys: Vec<TableKey>,
    kind: Type,
    /// A key that the table may lack without the source saying so.
    optional: Option<&'a str>,
    /// The sex that it is given for, in `files`.
    sex: Option<String>,
}

/// The values of one file or list, and what they were taken for.
struct Read {
    entries: Entries,
    /// What each key means.
    roles: Vec<Option<Role>>,
    holds: Option<Holds>,
    /// Whether the lives are described as ill at entry.
    is_impaired: bool,
}

impl Reader {
    /// Reads the table that a product declares as `table`.
    pub fn table(&mut self, source: &TableSource, table: &TableUse) -> Option<Table> {
        self.attempt(|reader| {
            let request = Request {
                name: &table.name,
                keys: table.keys.clone(),
                kind: table.kind,
                optional: None,
                sex: None,
            };
            let mut texts = Dictionary::default();
            let entries = read(reader, source, &request, &mut texts)?;
            Ok(entries.into_table(title(source, &table.name), &request, &texts))
        })
    }
}

/// What messages call the table.
fn title(source: &TableSource, name: &str) -> String {
    let files: Vec<&String> =
        source.file.iter().chain(source.files.values().flat_map(|each| &each.file)).collect();
    if files.is_empty() { name.to_owned() } else { listed(files) }
}

impl Request<'_> {
    fn error(&self, cause: impl Into<String>) -> Problem {
        Problem::error(format!("table {}", self.name), cause)
    }

    fn key(&self, setting: &str, wanted: &str) -> Result<usize, Problem> {
        self.keys.iter().position(|key| name::same(&key.name, wanted)).ok_or_else(|| {
            self.error(format!("`{setting}` names {wanted}, which is not one of its keys"))
                .help(format!("the keys are {}", listed(self.keys.iter().map(|key| &key.name))))
        })
    }

    fn without(&self, key: usize) -> Self {
        let mut rest = self.clone();
        rest.keys.remove(key);
        rest
    }
}

/// Reads a source. Texts, as keys or as values, are given as their codes in `texts`.
fn read(
    reader: &mut Reader,
    source: &TableSource,
    request: &Request<'_>,
    texts: &mut Dictionary,
) -> Result<Entries, Stop> {
    let mut entries = if let Some(scale) = source.scale {
        if scale < 0.0 || !matches!(request.kind, Type::Number | Type::Rate) {
            return Err(request.error("`scale` needs a factor from 0, and a table of numbers").into());
        }
        let mut entries = read(reader, &TableSource { scale: None, ..source.clone() }, request, texts)?;
        entries.values.iter_mut().for_each(|value| *value *= scale);
        entries
    } else if let Some((ignored, rest)) = source.ignore.split_first() {
        let key = request.key("ignore", ignored)?;
        let source = TableSource { ignore: rest.to_vec(), ..source.clone() };
        read(reader, &source, &request.without(key), texts)?.with_key(key, None)
    } else if let Some(scale) = &source.improvement {
        improvement::read_improved(reader, source, scale, request, texts)?
    } else if source.base_year.or(source.to_year).is_some() {
        return Err(request.error("`base_year` and `to_year` need an `improvement` scale").into());
    } else {
        read_plain(reader, source, request, texts)?
    };
    if source.beyond == Some(Beyond::Last) {
        entries.keep_last(request);
    }
    Ok(entries)
}

fn read_plain(
    reader: &mut Reader,
    source: &TableSource,
    request: &Request<'_>,
    texts: &mut Dictionary,
) -> Result<Entries, Stop> {
    check_settings(reader, source, request)?;
    let settings = FileSource::from(source);
    let mut names: Vec<String> = request.keys.iter().map(|key| key.name.clone()).collect();
    names.push(source.value.clone().unwrap_or(VALUE.to_owned()));
    let inline = |rows| {
        Sheet::inline(format!("table {}", request.name), rows, &names).map(Box::new).map(Opened::Sheet)
    };

    let opened = match (&source.file, &source.rows, &source.values, &source.constant, source.files.len()) {
        (Some(_), None, None, None, 0) => {
            let expected: Vec<&str> = names.iter().map(String::as_str).chain([request.name]).collect();
            soa::open_or(reader, &settings, |reader| Sheet::open(reader, &settings, &expected))?
        }
        (None, Some(rows), None, None, 0) => inline(rows)?,
        (None, None, Some(values), None, 0) => inline(&numbered(values, source.first, request)?)?,
        (None, None, None, Some(value), 0) => return Ok(constant(value, source, request, texts)?),
        (None, None, None, None, 1..) => return read_each_file(reader, source, request, texts),
        _ => {
            return Err(request.error("give one of `file`, `files`, `rows`, `values` and `constant`").into());
        }
    };
    let file = &match &opened {
        Opened::Sheet(sheet) => sheet.origin.name.clone(),
        Opened::Soa(_) => title(source, request.name),
    };
    let read = match opened {
        Opened::Soa(file) => published::expand(reader, file, source, request)?,
        Opened::Sheet(_) if source.part.is_some() => {
            return Err(request.error("`part` applies to the SOA's formats only").into());
        }
        Opened::Sheet(sheet) => grid::read(reader, *sheet, source, request, texts)?,
    };
    read.entries.check(&title(source, request.name))?;
    plausible::Subject { file, source, request, read: &read }.examine(reader)?;
    if let Some(holds) = read.holds.filter(|&holds| holds != Holds::AsWritten) {
        reader.note(file, "values", format!("{}, turned into yearly rates of mortality", holds.name()));
    }
    reader.note(file, "table", read.entries.outline(request, texts));
    Ok(read.entries)
}

/// Refuses a setting that cannot be applied.
fn check_settings(reader: &mut Reader, source: &TableSource, request: &Request<'_>) -> Result<(), Problem> {
    let is_of_numbers = matches!(request.kind, Type::Number | Type::Rate);
    if source.per.is_some_and(|per| !(per > 0.0 && per.is_finite() && is_of_numbers)) {
        return Err(request.error("`per` needs a positive number, and a table of numbers"));
    } else if source.holds.is_some() && !is_of_numbers {
        return Err(request.error("`holds` needs a table of numbers"));
    } else if source.per.is_some() && source.percent == Some(Percent::Rates(true)) {
        let problem =
            request.error("both `per` and `percent` give its unit, so the values are divided twice");
        reader.query(&format!("tables.{}", request.name), problem.into_warning().help("keep one of them"));
    }
    Ok(())
}

fn numbered(values: &[Scalar], first: Option<i32>, request: &Request<'_>) -> Result<Vec<InlineRow>, Problem> {
    let (Some(first), [TableKey { is_text: false, .. }]) = (first, &request.keys[..]) else {
        return Err(request
            .error("`values` needs a table with one number key, and its `first` key, as in `first = 0`"));
    };
    let row = |(key, value): (i64, &Scalar)| InlineRow::InOrder(vec![Scalar::Integer(key), value.clone()]);
    Ok((i64::from(first)..).zip(values).map(row).collect())
}

fn constant(
    value: &Scalar,
    source: &TableSource,
    request: &Request<'_>,
    texts: &mut Dictionary,
) -> Result<Entries, Problem> {
    let settings = FileSource::from(source);
    let mut column = Builder::new(grid::value_want(source, request.kind), "", &settings);
    let value = column.lone_value(value.cell(), &Notation::INLINE, |cause| request.error(cause))?;
    let mut entries = Entries::new(request.keys.iter().map(|_| false));
    entries.values.push(entries::shared(value, request.kind, &column, texts));
    grid::convert(entries, &format!("table {}", request.name), source.holds, source, request)
}

/// Stacks the tables given for the values of one text key.
fn read_each_file(
    reader: &mut Reader,
    source: &TableSource,
    request: &Request<'_>,
    texts: &mut Dictionary,
) -> Result<Entries, Stop> {
    let text_keys: Vec<usize> = (0..request.keys.len()).filter(|&key| request.keys[key].is_text).collect();
    let key = match (&source.by, &text_keys[..]) {
        (Some(by), _) => request.key("by", by)?,
        (None, [only]) => *only,
        (None, _) => {
            return Err(request
                .error("say which key chooses among the `files`, as in `by = \"sex\"`")
                .into());
        }
    };
    let TableKey { name: key_name, is_text, .. } = &request.keys[key];
    let mut labels = Vec::new();
    let mut stacked: Option<Entries> = None;
    for (label, own) in &source.files {
        let code = if *is_text { Some(texts.code(label.trim()).into()) } else { label.trim().parse().ok() };
        let Some(code) = code.filter(|code: &f64| code.is_finite() && !labels.contains(code)) else {
            return Err(request
                .error(format!("{label:?} in `files` is not a new value of the key {key_name}"))
                .into());
        };
        labels.push(code);
        let own = own.inheriting(source);
        let sex = name::is_any(key_name, &["sex", "gender"]).then(|| label.clone()).or(request.sex.clone());
        let Some(entries) =
            reader.attempt(|reader| read(reader, &own, &Request { sex, ..request.without(key) }, texts))
        else {
            continue;
        };
        let entries = entries.with_key(key, Some(code));
        match &mut stacked {
            Some(stacked) => stacked.append(entries).map_err(|key| {
                request
                    .error(format!("some of its files vary by {}, and others do not", request.keys[key].name))
            })?,
            None => stacked = Some(entries),
        }
        limits::TABLE_VALUES.check(stacked.as_ref().map_or(0, |all| all.values.len()), request.name)?;
    }
    reader.stop_on_errors()?;
    stacked.ok_or(Stop::Reported)
}

impl TableSource {
    /// One of `files`, with the settings of the table around it wherever it has none of its own.
    fn inheriting(&self, outer: &Self) -> Self {
        let mut own = self.clone();
        macro_rules! inherit {
            ($($option:ident),*; $($map:ident),*) => {
                $(own.$option = own.$option.or(outer.$option.clone());)*
                $(own.$map = outer.$map.clone().into_iter().chain(own.$map).collect();)*
            };
        }
        inherit!(
            sheet, encoding, delimiter, decimal, dates, earliest_year, percent, header_row, last_row, first, value,
            across, per, part, holds, select_by;
            columns, constants, blanks, recode, filter
        );
        inherit!(quoting, calendar, time_zone, block, skip, keep; units);
        own
    }
}

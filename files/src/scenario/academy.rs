//! The American Academy of Actuaries' layout: a file per series with no header, a row per scenario and a
//! column per time. One scenario may also come as one file, with a row per time and a column per term.

use inforce_formula::program::Type;

use super::catalogue::{Catalogue, standard_name};
use super::recipe::Recipes;
use super::{Blocks, USUAL_TIMES};
use crate::cell::Notation;
use crate::problem::listed;
use crate::reader::Stop;
use crate::sheet::{Held, Origin, Rows, Scan, Sheet};
use crate::source::Percent;
use crate::{FileSource, Problem, Reader, ScenarioSource, name};

/// The terms of the Academy's yield curve, in years.
const TERMS: [f64; 10] = [0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 20.0, 30.0];

pub(super) fn read(
    reader: &mut Reader,
    source: &ScenarioSource,
    is_folder: bool,
    blocks: &mut Blocks<'_>,
) -> Result<(), Stop> {
    if !(source.filter.is_empty()
        && source.constants.is_empty()
        && source.blanks.is_empty()
        && source.recode.is_empty()
        && source.units.is_empty())
    {
        let cause =
            "`filter`, `constants`, `blanks`, `recode` and `units` do not apply to the Academy's layout";
        return Err(Problem::error(blocks.name, cause).into());
    }
    let Some(files) = series_files(reader, source, is_folder)? else {
        return read_one_scenario(reader, source, blocks);
    };
    let (names, paths): (Vec<String>, Vec<String>) = files.into_iter().unzip();
    let mut recipes = recipes(reader, source, &names, blocks)?;
    let mut files = Vec::new();
    for &(column, kind) in &recipes.columns {
        let sheet =
            Sheet::headless(reader, &FileSource { file: Some(paths[column].clone()), ..source.into() })?;
        files.push(SeriesFile::new(sheet, kind, percent(source, &names[column], kind))?);
    }
    let unread = (0..names.len()).filter(|at| !recipes.columns.iter().any(|(read, _)| read == at));
    if let unread @ [_, ..] = &unread.map(|at| &paths[at]).collect::<Vec<_>>()[..] {
        reader.note(blocks.name, "not read", listed(unread));
    }
    let mut starts = Vec::new();
    while !blocks.is_full() {
        let rows = files.iter_mut().map(SeriesFile::next_path).collect::<Result<Vec<_>, _>>()?;
        let Some(longer) = rows.iter().position(Option::is_some) else { break };
        let lengths: Vec<Option<usize>> = rows.iter().map(|row| row.as_ref().map(Vec::len)).collect();
        let number = blocks.taken() + 1;
        if let Some(other) = lengths.iter().position(|length| *length != lengths[longer]) {
            let what =
                if lengths[other].is_none() { "is missing, unlike" } else { "has another length than" };
            let cause = format!("scenario {number} {what} in {}", files[longer].origin.name);
            return Err(files[other].origin.error(cause).into());
        }
        let columns: Vec<Vec<f64>> = rows.into_iter().flatten().collect();
        if number == 1 {
            check_cumulative(&columns, &recipes, &files)?;
            recipes.settle_as_cumulative();
            starts = columns.iter().map(|column| column[0]).collect();
        }
        if let Some((fund, _)) = recipes.factors().find(|&(fund, _)| columns[fund][0] != starts[fund]) {
            let cause = format!(
                "scenario {number} starts at {}, and the first at {}",
                columns[fund][0], starts[fund]
            );
            return Err(files[fund]
                .origin
                .error(cause)
                .help("the first column must be time 0, with no scenario numbers before it")
                .into());
        }
        blocks
            .push(&recipes, &columns, columns[0].len())
            .map_err(|cause| Problem::error(blocks.name, format!("scenario {number}: {cause}")))?;
    }
    Ok(())
}

/// The names of the set's series.
pub(super) fn survey(
    reader: &Reader,
    source: &ScenarioSource,
    is_folder: bool,
) -> Result<Vec<String>, Problem> {
    let files = series_files(reader, source, is_folder)?;
    Ok(files.map_or_else(|| curve_names().into(), |files| files.into_iter().map(|(name, _)| name).collect()))
}

/// Each series with the path of its file; `None` for one scenario in one file.
fn series_files(
    reader: &Reader,
    source: &ScenarioSource,
    is_folder: bool,
) -> Result<Option<Vec<(String, String)>>, Problem> {
    Ok(Some(match (&source.file, source.files.is_empty()) {
        (Some(folder), true) if is_folder => listing(reader, folder)?,
        (Some(_), true) => return Ok(None),
        (Some(folder), false) => {
            source.files.iter().map(|(name, file)| (name.clone(), format!("{folder}/{file}"))).collect()
        }
        (None, _) => source.files.clone().into_iter().collect(),
    }))
}

fn curve_names() -> [String; 10] {
    TERMS.map(|years| format!("par_yield_{years}"))
}

fn recipes(
    reader: &mut Reader,
    source: &ScenarioSource,
    names: &[String],
    blocks: &mut Blocks<'_>,
) -> Result<Recipes, Problem> {
    let mut catalogue = Catalogue::new(blocks.name, source, names, blocks.request);
    catalogue.has_factors = true;
    let recipes = catalogue.by_time(source.times_per_year.unwrap_or(USUAL_TIMES))?;
    blocks.begin(&recipes, source.times_per_year.is_some(), reader);
    Ok(recipes)
}

fn percent(source: &ScenarioSource, series: &str, kind: Type) -> Option<bool> {
    match source.percent.as_ref()? {
        Percent::Rates(percent) => (kind == Type::Rate).then_some(*percent),
        Percent::Columns(names) => names.iter().any(|name| name::same(name, series)).then_some(true),
    }
}

/// The series and the path of each CSV file in a folder, in order of name.
fn listing(reader: &Reader, folder: &str) -> Result<Vec<(String, String)>, Problem> {
    let path = reader.path(folder);
    let entries = path.read_dir().map_err(|error| crate::file::unreadable(folder, &path, &error))?;
    let mut files: Vec<String> =
        entries.flatten().filter_map(|entry| entry.file_name().into_string().ok()).collect();
    files.sort();
    let series = |file: &String| {
        let (stem, _) =
            file.rsplit_once('.').filter(|(_, extension)| extension.eq_ignore_ascii_case("csv"))?;
        Some((standard_name(stem), format!("{}/{file}", folder.trim_end_matches('/'))))
    };
    Ok(files.iter().filter_map(series).collect())
}

/// Factors are taken to run from time 0 only if one of a fund's own is too far from 1 to be one period's.
fn check_cumulative(columns: &[Vec<f64>], recipes: &Recipes, files: &[SeriesFile]) -> Result<(), Problem> {
    let one_period = if recipes.times_per_year >= 12 { 0.6..1.5 } else { 0.3..2.5 };
    let mut unsettled =
        recipes.factors().filter(|(_, accumulation)| accumulation.is_none()).map(|(fund, _)| fund).peekable();
    let Some(&fund) = unsettled.peek() else { return Ok(()) };
    if unsettled.flat_map(|fund| &columns[fund][1..]).any(|factor| !one_period.contains(factor)) {
        return Ok(());
    }
    let problem = files[fund]
        .origin
        .error("the accumulation factors are ambiguous: each may run from time 0 or from the time before");
    Err(problem.help(
        "write `accumulation = \"periodic\"` if each is one period's growth, which stays near 1 to the end, or \
         `accumulation = \"cumulative\"` if each is the growth since time 0",
    ))
}

fn read_one_scenario(
    reader: &mut Reader,
    source: &ScenarioSource,
    blocks: &mut Blocks<'_>,
) -> Result<(), Stop> {
    let names = curve_names();
    let recipes = recipes(reader, source, &names, blocks)?;
    let held = Held::read(Sheet::headless(reader, &source.into())?)?;
    let mut columns = vec![Vec::new(); recipes.columns.len()];
    for row in held.rows() {
        if row.extent() != TERMS.len() {
            let cause =
                format!("the row has {} cells, where the Academy's curve has ten terms", row.extent());
            return Err(row.error(cause).help("for a file of one series, name the series in `files`").into());
        }
        for (values, &(column, kind)) in columns.iter_mut().zip(&recipes.columns) {
            values.push(row.value_in(column, kind, percent(source, &names[column], kind))?);
        }
    }
    Ok(blocks.push(&recipes, &columns, held.rows().count()).map_err(|cause| held.origin.error(cause))?)
}

/// One series' file, read a scenario at a time.
struct SeriesFile {
    origin: Origin,
    scan: Scan,
    rows: Rows,
    next_row: usize,
    kind: Type,
    percent: Option<bool>,
    notation: Notation,
}

impl SeriesFile {
    fn new(sheet: Sheet, kind: Type, percent: Option<bool>) -> Result<Self, Problem> {
        let (origin, mut notation) = (sheet.origin.clone(), sheet.notation);
        let columns: Vec<usize> = (0..sheet.header.len()).collect();
        let mut scan = sheet.scan(&columns)?;
        let rows = scan.next_rows()?.unwrap_or_default();
        notation.learn((0..rows.len().min(10)).flat_map(|row| rows.cells(row)).map(|cell| (kind, cell)));
        Ok(Self { origin, scan, rows, next_row: 0, kind, percent, notation })
    }

    fn next_path(&mut self) -> Result<Option<Vec<f64>>, Problem> {
        if self.next_row == self.rows.len() {
            let Some(rows) = self.scan.next_rows()? else { return Ok(None) };
            (self.rows, self.next_row) = (rows, 0);
        }
        let row = self.next_row;
        self.next_row += 1;
        let read = |cell: crate::cell::Cell<'_>| cell.value(self.kind, self.percent, &self.notation);
        let value = |column| self.origin.value_at(&self.rows, row, (column, ""), read);
        (0..self.rows.extent(row).max(1)).map(value).collect::<Result<_, _>>().map(Some)
    }
}

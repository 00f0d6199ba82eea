//! The long and the wide layouts: one file, with a row for each scenario and step or time.

use std::collections::{BTreeMap, HashSet};

use inforce_formula::program::Type;

use super::catalogue::{Catalogue, standard_name};
use super::recipe::Recipes;
use super::sample::Sample;
use super::{Blocks, USUAL_TIMES, unread};
use crate::extract::{Blank, Extract, Want};
use crate::reader::Stop;
use crate::sheet::{Origin, Sheet};
use crate::source::Layout;
use crate::{FileSource, Problem, Reader, ScenarioSource, limits, name};

const SCENARIO_NAMES: [&str; 6] = ["scenario", "scen", "scenario_id", "trial", "path", "simulation"];
const TIME_NAMES: [&str; 5] = ["time", "month", "step", "quarter", "year"];
const STEP_NAMES: [&str; 3] = ["month", "quarter", "year"];

pub(super) fn read(
    reader: &mut Reader,
    source: &ScenarioSource,
    blocks: &mut Blocks<'_>,
) -> Result<(), Stop> {
    let mut settings = FileSource::from(source);
    let mut expected = [&SCENARIO_NAMES[..], &TIME_NAMES].concat();
    expected.extend(blocks.request.series.iter().map(String::as_str));
    let sample = Sample::take(reader, &settings, &expected);
    let sheet = Sheet::open(reader, &settings, &expected)?;
    let scenario = sheet.require(&settings, "scenario", &SCENARIO_NAMES)?;
    let is_wide = is_wide(source, &sheet, &settings)?;
    let (time_name, aliases, blank) = if is_wide {
        ("time", &TIME_NAMES[..], Blank::Absent)
    } else {
        ("step", &STEP_NAMES[..], Blank::Refused)
    };
    // A column that is mapped as the step still counts the times in the wide layout.
    let is_mapped = |key| name::entry(&settings.columns, key).is_some();
    let time = sheet.require(
        &settings,
        if is_mapped("step") && !is_mapped(time_name) { "step" } else { time_name },
        aliases,
    )?;

    let names: Vec<String> = sheet.header.iter().map(|name| standard_name(name)).collect();
    let catalogue = Catalogue::new(blocks.name, source, &names, blocks.request);
    let stated = source.times_per_year.or_else(|| sample.times_per_year(&sheet.header, scenario, time));
    let recipes = match is_wide {
        true => catalogue.by_time(stated.unwrap_or(USUAL_TIMES)),
        false => catalogue.by_step(stated.unwrap_or(blocks.request.steps_per_year)),
    }?;
    blocks.begin(&recipes, stated.is_some(), reader);
    unread::query(reader, &sheet, source, &sample, &recipes, [scenario, time], blocks.request.series.len());
    let mut wants = vec![
        Want::at("scenario", Type::Integer, scenario, Blank::Refused),
        Want::at(time_name, Type::Integer, time, Blank::Refused),
    ];
    for &(at, kind) in &recipes.columns {
        sheet.find(&sheet.header[at])?;
        let is_rate = kind == Type::Rate || name::fold(&names[at]).ends_with("return");
        wants.push(Want { is_rate, ..Want::at(&names[at], kind, at, blank) });
    }
    // The mapping of the series has been applied, and so would be reported as idle.
    settings.columns.retain(|name, _| source.filter.contains_key(name));

    let mut paths = Paths {
        origin: sheet.origin.clone(),
        recipes: &recipes,
        time_name,
        first_time: i64::from(!is_wide),
        is_grouped: None,
        open: BTreeMap::new(),
        closed: HashSet::new(),
        held_values: 0,
        renumbered: false,
    };
    Extract::plan(&sheet, &settings, wants).run(reader, sheet, |extract| {
        if !extract.has_errors() {
            paths.take(extract, blocks)?;
        }
        extract.lines.clear();
        extract.columns.iter_mut().for_each(|column| column.numbers.clear());
        Ok(!blocks.is_full())
    })?;
    reader.stop_on_errors()?;
    paths.close_all(blocks)?;
    if paths.renumbered {
        let cause = "its scenarios are not numbered 1, 2, 3 and so on, as they will be in the results";
        reader.query("scenarios.numbering", Problem::warning(blocks.name, cause));
    }
    Ok(())
}

/// The names of the file's columns, and whether its rows are times from 0.
pub(super) fn survey(reader: &mut Reader, source: &ScenarioSource) -> Result<(Vec<String>, bool), Stop> {
    let settings = FileSource::from(source);
    let sheet = Sheet::open(reader, &settings, &[&SCENARIO_NAMES[..], &TIME_NAMES].concat())?;
    Ok((sheet.header.iter().map(|name| standard_name(name)).collect(), is_wide(source, &sheet, &settings)?))
}

fn is_wide(source: &ScenarioSource, sheet: &Sheet, settings: &FileSource) -> Result<bool, Stop> {
    Ok(match source.layout {
        Some(layout) => layout == Layout::Wide,
        None => {
            sheet.locate(settings, "step", &[])?.is_none() && sheet.locate(settings, "time", &[])?.is_some()
        }
    })
}

/// Sorts rows into scenarios.
struct Paths<'a> {
    origin: Origin,
    recipes: &'a Recipes,
    time_name: &'a str,
    first_time: i64,
    /// Whether the file starts sorted by scenario, so that each is whole when the next begins.
    is_grouped: Option<bool>,
    open: BTreeMap<i64, Path>,
    closed: HashSet<i64>,
    held_values: usize,
    renumbered: bool,
}

/// One scenario's rows.
#[derive(Default)]
struct Path {
    /// The time and the line of each.
    rows: Vec<(i64, u32)>,
    columns: Vec<Vec<f64>>,
}

impl Paths<'_> {
    fn take(&mut self, extract: &Extract<'_>, blocks: &mut Blocks<'_>) -> Result<(), Problem> {
        let [scenarios, times, values @ ..] = &extract.columns[..] else { return Ok(()) };
        let mut start = 0;
        for run in scenarios.numbers.chunk_by(|one, next| one == next) {
            let is_grouped =
                *self.is_grouped.get_or_insert_with(|| run.len() > 1 && scenarios.numbers.is_sorted());
            let (number, rows) = (run[0] as i64, start..start + run.len());
            if is_grouped && !self.open.contains_key(&number) {
                self.close_all(blocks)?;
            }
            if blocks.is_full() {
                break;
            } else if self.closed.contains(&number) {
                let problem =
                    self.origin.at_row(extract.lines[start], format!("scenario {number} starts again"));
                return Err(problem.help("sort the file by scenario"));
            }
            let path = self.open.entry(number).or_default();
            path.rows.extend(rows.clone().map(|row| (times.numbers[row] as i64, extract.lines[row])));
            path.columns.resize(values.len(), Vec::new());
            for (column, read) in path.columns.iter_mut().zip(values) {
                column.extend(&read.numbers[rows.clone()]);
            }
            // An open scenario takes about as much room as thirty values.
            self.held_values +=
                run.len() * (values.len() + 2) + if path.rows.len() == run.len() { 30 } else { 0 };
            limits::SCENARIO_ROWS.check(path.rows.len(), &self.origin.name)?;
            limits::UNSORTED_SCENARIO_VALUES
                .check(self.held_values, &self.origin.name)
                .map_err(|problem| problem.help("sort the file by scenario"))?;
            start = rows.end;
        }
        Ok(())
    }

    fn close_all(&mut self, blocks: &mut Blocks<'_>) -> Result<(), Problem> {
        self.held_values = 0;
        for (number, path) in std::mem::take(&mut self.open) {
            if !blocks.is_full() {
                self.close(number, &path, blocks)?;
            }
        }
        Ok(())
    }

    fn close(&mut self, number: i64, path: &Path, blocks: &mut Blocks<'_>) -> Result<(), Problem> {
        let mut order: Vec<usize> = (0..path.rows.len()).collect();
        order.sort_by_key(|&row| path.rows[row]);
        let rows = order.iter().map(|&row| path.rows[row]);
        if let Some((expected, (time, line))) =
            (self.first_time..).zip(rows).find(|(expected, (time, _))| expected != time)
        {
            let (name, first) = (self.time_name, self.first_time);
            let at_row = |cause: String| self.origin.at_row(line, format!("scenario {number} {cause}"));
            return Err(match time {
                1900..2200 | 190_001..220_000 | 19_000_101..22_000_000 if expected == first => {
                    at_row(format!("starts at {name} {time}, which looks like a date of the calendar")).help(
                        "number the rows in the file from 0 at the valuation date and write `layout = \"wide\"`; or, if \
                         there is no row for that date, from 1 with `layout = \"long\"`",
                    )
                }
                _ if time > expected => at_row(format!("has no {name} {expected}")),
                _ if time >= first => at_row(format!("has {name} {time} twice")),
                _ => at_row(format!("has a {name} {time}, but they count from {first}"))
                    .help("for values at times from 0, write `layout = \"wide\"`"),
            });
        }
        // Recipes count from time 0, which the long layout lacks.
        let padding = std::iter::repeat_n(f64::NAN, self.first_time as usize);
        let sorted =
            |column: &Vec<f64>| padding.clone().chain(order.iter().map(|&row| column[row])).collect();
        let columns: Vec<Vec<f64>> = path.columns.iter().map(sorted).collect();
        blocks
            .push(self.recipes, &columns, padding.len() + order.len())
            .map_err(|cause| self.origin.at_row(path.rows[0].1, format!("scenario {number}: {cause}")))?;
        self.renumbered |= number != blocks.taken() as i64;
        self.closed.insert(number);
        Ok(())
    }
}

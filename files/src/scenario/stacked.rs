//! The long and the wide layouts: one file, with a row for each scenario and step or time.

use std::collections::{BTreeMap, HashSet};

use inforce_formula::program::Type;

use super::catalogue::{Catalogue, is_series, standard_name};
use super::recipe::Recipes;
use super::sample::Sample;
use super::{Blocks, USUAL_TIMES};
use crate::extract::{Blank, Extract, Want};
use crate::problem::printable;
use crate::reader::Stop;
use crate::sheet::{Origin, Sheet};
use crate::source::Layout;
use crate::{FileSource, Problem, Reader, ScenarioSource, limits, name, unit};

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
    let is_wide = match source.layout {
        Some(layout) => layout == Layout::Wide,
        None => {
            sheet.locate(&settings, "step", &[])?.is_none() && sheet.locate(&settings, "time", &[])?.is_some()
        }
    };
    let (time_name, aliases, blank) = if is_wide {
        ("time", &TIME_NAMES[..], Blank::Absent)
    } else {
        ("step", &STEP_NAMES[..], Blank::Refused)
    };
    let time = sheet.require(&settings, time_name, aliases)?;

    let names: Vec<String> = sheet.header.iter().map(|name| standard_name(name)).collect();
    let catalogue = Catalogue::new(blocks.name, source, &names, blocks.request);
    let stated = source.times_per_year.or_else(|| sample.times_per_year(&sheet.header, scenario, time));
    let recipes = match is_wide {
        true => catalogue.by_time(stated.unwrap_or(USUAL_TIMES)),
        false => catalogue.by_step(stated.unwrap_or(blocks.request.steps_per_year)),
    }?;
    blocks.begin(&recipes, stated.is_some(), reader);
    let is_read =
        |at: usize| at == scenario || at == time || recipes.columns.iter().any(|&(read, _)| read == at);
    for (at, heading) in
        sheet.header.iter().enumerate().filter(|&(at, heading)| !is_read(at) && !is_series(heading))
    {
        let [along, across] =
            [scenario, time].map(|group| sample.values(at, Type::Number, group).unwrap_or_default());
        if !recipes.has_deflators && source.discount.is_none() && could_be_deflator(heading, &along) {
            let cause = format!("the column {} may hold the deflators, but is not read", printable(heading));
            let other =
                if recipes.all.len() > blocks.request.series.len() { "shortest-yield" } else { "curve" };
            let help = format!(
                "if it is the value today of 1 paid at each time, write `columns = {{ discount = {heading:?} }}`; or write \
                 `discount = \"{other}\"` to discount without it"
            );
            reader.report(sheet.origin.warning(cause).help(help));
        } else if name::is_any(heading, &["weight", "probability", "scenario_weight"])
            && across.iter().any(|weight| *weight != across[0])
        {
            let cause = format!("the column {heading} is not read, and every scenario has the same weight");
            reader.query("scenarios.weights", sheet.origin.warning(cause));
        }
    }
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

/// By its name, or because in one scenario it starts near 1 and mostly falls.
fn could_be_deflator(heading: &str, path: &[f64]) -> bool {
    let names = ["deflator", "deflateur", "discount", "disc", "df", "numeraire", "bank", "mma"];
    let falls = path.windows(2).filter(|pair| pair[1] < pair[0]).count();
    unit::words(heading).iter().any(|word| names.contains(&word.as_str()))
        || name::is_any(heading, &["cash_account", "money_market_account"])
        || (path.len() > 2 && (0.8..=1.01).contains(&path[0]) && 10 * falls >= 9 * (path.len() - 1))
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

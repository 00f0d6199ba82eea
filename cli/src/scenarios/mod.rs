//! `inforce scenarios`: writes a valuation's scenarios and their market-consistency tests.

mod set;

use std::io::{self, Write};
use std::path::PathBuf;

use inforce_reports::{Cell, Kind, ParquetWriter, Table, cells, write_whole};
use inforce_scenarios::{Block, ConsistencySummary, ConsistencyTest, consistency_warnings};
use rayon::prelude::*;
use serde_json::json;

use self::set::Set;
use crate::error::CliError;
use crate::prepare::{ThreadArgs, ValuationArgs, dated_out};
use crate::terminal;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    valuation: ValuationArgs,
    /// The folder for scenarios.parquet and scenario_tests.parquet
    #[arg(long, value_name = "DIR", default_value = "scenarios")]
    out: PathBuf,
    /// The horizon [default: the longest policy's, or 30 when there are no segments]
    #[arg(long, value_parser = clap::value_parser!(u8).range(1..=200))]
    years: Option<u8>,
    /// The series to write [default: those that products read, every index and fund, and three yields]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    series: Vec<String>,
    /// The variant whose scenarios to write
    #[arg(long, value_name = "NAME", default_value = "base")]
    variant: String,
    /// The shock to write them under
    #[arg(long, value_name = "NAME", default_value = "base")]
    shock: String,
    #[command(flatten)]
    threads: ThreadArgs,
    /// Print the tests as JSON
    #[arg(long)]
    json: bool,
}

pub fn execute(args: &Args) -> Result<(), CliError> {
    let threads = args.threads.apply()?;
    let loader = args.valuation.open()?;
    let out = dated_out(&args.out, &loader)?;
    let mut set = Set::open(args, loader)?;

    let (path, mut outcome) = (out.join("scenarios.parquet"), None);
    let written = write_whole(&path, |sink| {
        let summary = outcome.insert(write(&mut set, threads, sink)?);
        if summary.is_ok() { Ok(()) } else { Err(io::ErrorKind::Other.into()) }
    });
    let summary = outcome.transpose()?.unwrap_or_default();
    written?;
    let mut tests = summary.tests(&set.certainty_equivalent);
    tests.iter_mut().filter(|_| set.is_repriced).for_each(ConsistencyTest::allow_for_repricing);
    tests.extend(set.options.iter().flat_map(|options| options.tests()));
    let all = table(&tests);
    write_whole(&out.join("scenario_tests.parquet"), |sink| all.write_parquet(sink))?;

    let warnings = consistency_warnings(&tests);
    terminal::warn_unless_strict(&warnings, args.valuation.strict)?;
    let (count, steps) = (set.count, set.grid.steps);
    if args.json {
        let series = &set.names;
        let json = json!({ "scenarios": count, "steps": steps, "series": series, "tests": all.to_json(), "warnings": warnings });
        return terminal::print_json(&json);
    }
    let worst = table(tests.chunk_by(|a, b| a.series == b.series).filter_map(furthest));
    let passed = tests.iter().filter(|test| test.passed).count();
    terminal::print(format_args!(
        "Each test at its worst date:\n\n{worst}\n\n{passed} of {} tests passed. {count} scenarios of {steps} steps are in {}\n",
        tests.len(),
        path.display()
    ))
}

/// Streams the set to `sink`, a few blocks at a time. The inner error is the scenarios' own.
fn write(
    set: &mut Set,
    threads: usize,
    sink: impl Write + Send,
) -> io::Result<Result<ConsistencySummary, CliError>> {
    let mut writer = ParquetWriter::new(sink, &rows(&set.names, 0, None))?;
    writer.record(inforce_inputs::STEPS_PER_YEAR_KEY, set.grid.steps_per_year.to_string());
    if let Some(points) = set.design.points {
        writer.record(inforce_inputs::SCRAMBLING_POINTS_KEY, points.to_string());
    }
    let mut summary = ConsistencySummary::default();
    let firsts: Vec<_> = (0..set.count).step_by(set.block).collect();
    for batch in firsts.chunks(2 * threads) {
        let make = |&first: &usize| {
            let block = set.block(first)?;
            let summary =
                ConsistencySummary::of_design(&block, &set.names, set.grid.steps_per_year, set.design, first);
            Ok((rows(&set.names, first, Some(&block)), summary, block))
        };
        for made in batch.par_iter().map(make).collect::<Vec<_>>() {
            let (rows, part, block) = match made {
                Ok(made) => made,
                Err(error) => return Ok(Err(error)),
            };
            writer.append(&rows)?;
            summary.merge(&part);
            set.options.iter_mut().for_each(|options| options.add(&block));
        }
    }
    writer.finish().map(|_| Ok(summary))
}

/// A row for each scenario and step of a block whose first scenario, from 0, is `first`.
fn rows(names: &[String], first: usize, block: Option<&Block>) -> Table {
    // A product may read the deflator as a series, but it has its column already.
    let own: Vec<_> = (0..names.len()).filter(|&series| names[series] != "discount").collect();
    let keys = [("scenario", Kind::Integer), ("step", Kind::Integer), ("discount", Kind::Number)];
    let mut table = Table::new(
        "scenarios",
        keys.into_iter().chain(own.iter().map(|&series| (names[series].as_str(), Kind::Number))),
    );
    let Some(block) = block else { return table };
    for scenario in 0..block.scenarios {
        for step in 0..block.steps {
            let at = step * block.scenarios + scenario;
            let series = own.iter().map(|&series| Cell::from(block.series[series][at]));
            table.push(cells![first + scenario + 1, step + 1, block.discount[at]].into_iter().chain(series));
        }
    }
    table
}

/// The test that failed, or else is the most standard errors from its exact value.
fn furthest(tests: &[ConsistencyTest]) -> Option<&ConsistencyTest> {
    let distance =
        |test: &ConsistencyTest| (test.value - test.expected).abs() / (test.std_error.unwrap_or(0.0) + 1e-9);
    tests.iter().max_by(|a, b| b.passed.cmp(&a.passed).then(distance(a).total_cmp(&distance(b))))
}

fn table<'a>(tests: impl IntoIterator<Item = &'a ConsistencyTest>) -> Table {
    let numbers = ["years", "expected", "value", "std_error"].map(|name| (name, Kind::Number));
    let labels = [("test", Kind::Text), ("series", Kind::Text), ("step", Kind::Integer)];
    let mut table =
        Table::new("scenario_tests", labels.into_iter().chain(numbers).chain([("passed", Kind::Boolean)]));
    for ConsistencyTest { test, series, step, years, expected, value, std_error, passed } in tests {
        table.push(cells![test, series, *step, *years, *expected, *value, *std_error, *passed]);
    }
    table
}

//! `inforce verify`: checks a run's files against its manifest, and recomputes some or all of its figures.

use std::collections::HashMap;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use inforce_common::{Basis, ENGINE_VERSION, JobId, NET_OUTGO, Partial, add_into, add_scaled, decode};
use inforce_inputs::remote;
use inforce_reports::{FileRecord, Manifest, Results, Rounding, moved_figures};
use serde_json::json;

use crate::error::CliError;
use crate::prepare::{Prepared, ThreadArgs, ValuationArgs, valuation_file};
use crate::storage::{self, Out};
use crate::{run, terminal};

#[derive(clap::Args)]
pub struct Args {
    /// The folder of a run
    #[arg(default_value = "results")]
    folder: PathBuf,
    /// Where the valuation file is now, if it has moved
    #[arg(long, value_name = "FILE")]
    valuation: Option<PathBuf>,
    /// The number of projections to sample; 0 checks the files alone
    #[arg(long, value_name = "N", default_value_t = 6)]
    sample: usize,
    /// Repeat the whole run, and compare every table
    #[arg(long, conflicts_with = "sample")]
    all: bool,
    #[command(flatten)]
    threads: ThreadArgs,
    /// Print the findings as JSON
    #[arg(long)]
    json: bool,
}

/// One segment, variant and shock on one basis.
struct Sample<'a> {
    names: [&'a str; 3],
    job: JobId,
}

pub fn execute(args: &Args) -> Result<(), CliError> {
    let threads = args.threads.apply()?;
    let folder = storage::local(&args.folder)?;
    let manifest = Manifest::read(&folder)?;
    let provenance = &manifest.provenance;
    let valuation = args.valuation.clone().unwrap_or_else(|| provenance.valuation_file.clone().into());
    let valuation = valuation_file(&valuation);
    let inputs_folder = valuation.parent().unwrap_or(Path::new(""));

    let inputs = provenance.inputs.iter().map(|input| FileRecord {
        path: input.path.clone(),
        bytes: 0,
        hash: input.hash.clone(),
    });
    let mut failures: Vec<String> =
        inputs.filter_map(|input| changed("input", &input, inputs_folder)).collect();
    failures.extend(manifest.outputs.iter().filter_map(|output| changed("output", output, &args.folder)));
    // Only the release that made a run can be held to its bits.
    let then = &manifest.program_version;
    let rounding = (then != ENGINE_VERSION).then_some(Rounding);
    let mut recomputed = 0;
    if failures.is_empty() && (args.all || args.sample > 0) {
        let scenarios = provenance.scenarios_override.and_then(NonZeroUsize::new);
        let (seed, edits) = (provenance.seed_override, provenance.edits.clone().into());
        let prepared = ValuationArgs { valuation, scenarios, seed, strict: false, edits }.prepare()?;
        if rounding.is_none() && prepared.fingerprint.to_string() != manifest.fingerprint {
            failures
                .push(format!("{}: the inputs no longer make the valuation that it records", Manifest::FILE));
        } else if args.all {
            recomputed = prepared.plan.task_count();
            failures = repeat(&prepared, &folder, &manifest, rounding, threads)?;
        } else {
            let results = Results::read(&folder)?;
            recomputed = recompute(&prepared, &results, args.sample, rounding, &mut failures)?;
        }
    }

    let (inputs, outputs) = (provenance.inputs.len(), manifest.outputs.len());
    let tolerance = rounding.filter(|_| recomputed > 0).map(|rounding| {
        format!("The run was made by version {then} and this is {ENGINE_VERSION}, so figures were compared within {rounding}.")
    });
    if args.json {
        terminal::print_json(&json!({
            "verified": failures.is_empty(),
            "inputs": inputs,
            "outputs": outputs,
            "tasks_recomputed": recomputed,
            "failures": failures,
            "run_version": then,
            "tolerance": tolerance,
        }))?;
    } else if failures.is_empty() {
        let outcome = match &tolerance {
            _ if recomputed == 0 => "nothing was recomputed.".to_owned(),
            None => format!("{recomputed} tasks were recomputed with the same bits."),
            Some(tolerance) if args.all => format!("every figure was recomputed and agrees.\n{tolerance}"),
            Some(tolerance) => format!(
                "the net outgo of {recomputed} tasks was recomputed and agrees.\n{tolerance} --all compares every figure."
            ),
        };
        terminal::print(format_args!(
            "Verified: {inputs} inputs and {outputs} outputs match the manifest, and {outcome}\n"
        ))?;
    }
    if failures.is_empty() {
        return Ok(());
    }
    let help = tolerance.map(|tolerance| {
        format!("\n  help: the files are intact. {tolerance} docs/upgrading.md lists the results that releases have corrected")
    });
    Err(CliError::other(failures.join("\nerror: ") + &help.unwrap_or_default()))
}

fn changed(kind: &str, file: &FileRecord, folder: &Path) -> Option<String> {
    let path = remote::join(folder, &file.path);
    let copy =
        remote::local(&path).map(|copy| FileRecord { path: copy.to_string_lossy().into(), ..file.clone() });
    match copy.map_err(std::io::Error::other).and_then(|copy| copy.matches(Path::new(""))) {
        Ok(true) => None,
        Ok(false) => Some(format!("the {kind} {} has changed since the run", path.display())),
        Err(error) => Some(format!("the {kind} {} cannot be read: {error}", path.display())),
    }
}

/// Runs everything again in a temporary folder, and names the tables or the figures that differ.
fn repeat(
    prepared: &Prepared,
    stored: &Path,
    manifest: &Manifest,
    rounding: Option<Rounding>,
    threads: usize,
) -> Result<Vec<String>, CliError> {
    let folder = tempfile::tempdir()
        .map_err(|error| CliError::other(format!("cannot make a temporary folder: {error}")))?;
    let again = run::value(prepared, &Out::new(folder.path()), threads, Duration::ZERO)?;
    if rounding.is_some() {
        return Ok(moved_figures(stored, folder.path())?);
    }
    let tables = again.manifest().outputs.iter().filter(|output| output.path.ends_with(".parquet"));
    let differing = tables.filter(|output| !manifest.outputs.contains(output));
    Ok(differing.map(|output| format!("{} is not what the inputs give", output.path)).collect())
}

/// Projects whole books again, each on one block of scenarios or, where it has no scenario values, on all, and compares
/// the net outgo with the tables. Gives the number of tasks run.
fn recompute(
    prepared: &Prepared,
    results: &Results,
    count: usize,
    rounding: Option<Rounding>,
    failures: &mut Vec<String>,
) -> Result<usize, CliError> {
    let values = results.table("present_values").into_iter().flat_map(|table| table.rows());
    let largest = values.filter_map(|row| row.number("value")).fold(0.0, |most, value| value.abs().max(most));
    let mut tasks_run = 0;
    for (turn, Sample { names, job }) in samples(prepared, count).into_iter().enumerate() {
        let has_scenario_values = prepared.valuation.job(job).basis == Basis::Stochastic
            && prepared.valuation.market(prepared.valuation.job(job).market).shared;
        let (first, values, tasks) =
            if has_scenario_values { one_block(prepared, job, turn)? } else { whole_job(prepared, job)? };
        tasks_run += tasks;

        let basis = prepared.valuation.job(job).basis;
        let table = if has_scenario_values { "scenario_values" } else { "present_values" };
        let rows = results.table(table).into_iter().flat_map(|table| table.rows());
        let rows = rows.filter(|row| ["segment", "variant", "shock"].map(|column| row.text(column)) == names);
        let rows = rows.filter(|row| {
            has_scenario_values || row.text("item") == NET_OUTGO && row.text("basis") == basis.name()
        });
        let stored: Vec<f64> =
            rows.skip(first).take(values.len()).filter_map(|row| row.number("value")).collect();
        // Net outgo can be a small difference of large items, and carries their rounding.
        let agrees = |&(&stored, &fresh): &(&f64, &f64)| {
            rounding.map_or(stored == fresh, |rounding| rounding.explains(stored, fresh, largest))
        };
        let difference = match stored.iter().zip(&values).enumerate().find(|(_, pair)| !agrees(pair)) {
            _ if stored.len() != values.len() => "its net outgo is missing".to_owned(),
            Some((offset, (stored, fresh))) if has_scenario_values => {
                format!("the net outgo of scenario {} was {stored}, and is now {fresh}", first + offset + 1)
            }
            Some((_, (stored, fresh))) => format!("the net outgo was {stored}, and is now {fresh}"),
            None => continue,
        };
        let [segment, variant, shock] = names;
        failures.push(format!(
            "{table}.parquet is not what the inputs give for segment {segment}, variant {variant}, shock {shock}: {difference}"
        ));
    }
    Ok(tasks_run)
}

/// The first scenario, the net outgo from there on, and the number of tasks run.
type Recomputed = (usize, Vec<f64>, usize);

/// The tasks of the job that values a stochastic job's fixed items, if any does.
fn fixed_tasks(prepared: &Prepared, job: JobId) -> Vec<usize> {
    let on_curve = prepared.valuation.job(job).on_curve.iter().filter(|on_curve| on_curve.job != job);
    on_curve.flat_map(|on_curve| prepared.plan.tasks_of(on_curve.job)).map(|task| task.index).collect()
}

/// The scenario values of one block, a different one at each turn.
fn one_block(prepared: &Prepared, job: JobId, turn: usize) -> Result<Recomputed, CliError> {
    let market = prepared.valuation.market(prepared.valuation.job(job).market);
    let first = (0..market.scenarios).step_by(market.block).rev().cycle().nth(turn).unwrap_or(0);
    let block = market.block_around(first);
    let tasks: Vec<_> =
        prepared.plan.tasks_of(job).filter(|task| block.contains(&task.scenarios.start)).collect();
    let own = prepared.run_tasks(tasks.iter().map(|task| task.index).collect())?;
    let others = prepared.run_tasks(fixed_tasks(prepared, job))?;
    let (mut values, mut fixed) = (vec![0.0; block.len()], Vec::new());
    for (task, bytes) in tasks.iter().zip(&own) {
        let partial =
            decode::<Partial>(bytes).map_err(CliError::other)?.into_own(prepared.valuation.job(job), task);
        for net in partial.iter().filter_map(|partial| partial.items.last()) {
            add_scaled(&mut values[task.scenarios.start - first..], 1.0, &net.by_scenario);
        }
    }
    for bytes in &others {
        add_into(&mut fixed, &decode::<Partial>(bytes).map_err(CliError::other)?.fixed_outgo);
    }
    add_scaled(&mut values, 1.0, fixed.get(first..).unwrap_or_default());
    Ok((first, values, own.len() + others.len()))
}

/// The present value over all of a job's scenarios.
fn whole_job(prepared: &Prepared, job: JobId) -> Result<Recomputed, CliError> {
    let tasks: Vec<_> =
        prepared.plan.tasks_of(job).map(|task| task.index).chain(fixed_tasks(prepared, job)).collect();
    let results: HashMap<_, _> = tasks.iter().copied().zip(prepared.run_tasks(tasks.clone())?).collect();
    let read = |task| results.get(&task).cloned().ok_or_else(|| "it was not run".to_owned());
    let value = prepared.finished(&read).partials().net_outgo(job).map_err(CliError::other)?;
    Ok((0, Vec::from_iter(value), tasks.len()))
}

/// Some of the reported projections, spread evenly over all of them and over both bases.
fn samples(prepared: &Prepared, count: usize) -> Vec<Sample<'_>> {
    let (valuation, mut all) = (&prepared.valuation, Vec::new());
    for variant in &valuation.variants {
        for (segment, case) in valuation.segments.iter().zip(&variant.cases) {
            for (shock, cell) in
                valuation.shocks.iter().zip(&case.cells).filter(|(shock, _)| !shock.automatic)
            {
                let names = [segment.name.as_str(), &variant.name, &shock.name];
                all.extend(
                    [cell.stochastic, cell.deterministic]
                        .into_iter()
                        .flatten()
                        .map(|job| Sample { names, job }),
                );
            }
        }
    }
    all.sort_by_key(|sample| valuation.job(sample.job).basis);
    let (total, count) = (all.len(), count.min(all.len()));
    // The last is always taken, so that even one sample is stochastic where any is.
    all.into_iter()
        .rev()
        .enumerate()
        .filter(|(index, _)| index * count % total < count)
        .map(|(_, sample)| sample)
        .collect()
}

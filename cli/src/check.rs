//! `inforce check`: reads every input, tries the formulas, and shows what was understood of each file, with
//! the control totals. It writes nothing.

use std::collections::BTreeSet;

use inforce_common::{Basis, JobId, Work};
use inforce_inputs::{Loader, Problems, Severity};
use inforce_proto::Runner;
use inforce_reports::{Kind, Table, cells};
use rayon::prelude::*;
use serde_json::json;

use crate::error::CliError;
use crate::prepare::{Prepared, ThreadArgs, ValuationArgs};
use crate::terminal;

/// The faults that are shown for one book.
const SHOWN_FAULTS: usize = 3;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    valuation: ValuationArgs,
    #[command(flatten)]
    threads: ThreadArgs,
    /// Print the problems and totals as JSON
    #[arg(long)]
    json: bool,
}

pub fn execute(args: &Args) -> Result<(), CliError> {
    args.threads.apply()?;
    let refuse = |errors: Vec<String>, warnings: Vec<String>, error: CliError| {
        if args.json {
            terminal::print_json(&json!({ "errors": errors, "warnings": warnings }))?;
        }
        Err(error)
    };
    let (mut prepared, accounts) = match args.valuation.open().and_then(Loader::finish_with_accounts) {
        Ok((loaded, accounts)) => (Prepared::new(loaded), accounts),
        Err(problems) => {
            return refuse(
                texts(&problems, Severity::Error),
                texts(&problems, Severity::Warning),
                problems.into(),
            );
        }
    };
    // Only a warning, as the run may be meant for another machine.
    match crate::memory::shortage(&prepared.valuation) {
        Some(shortage) if args.valuation.strict => {
            return refuse(vec![shortage.clone()], Vec::new(), CliError::input(shortage));
        }
        shortage => prepared.provenance.warnings.extend(shortage),
    }
    let (valuation, provenance) = (&prepared.valuation, &prepared.provenance);
    terminal::warn(&provenance.warnings);
    let faults = faults(&prepared)?;
    if !faults.is_empty() {
        let error = CliError::input(faults.join("\nerror: "));
        return refuse(faults, provenance.warnings.clone(), error);
    }
    let scenarios = valuation.markets.iter().map(|market| market.scenarios).max().unwrap_or(0);
    let shocks = valuation.shocks.iter().filter(|shock| !shock.automatic).count();
    let of_regimes = valuation.shocks.iter().filter(|shock| shock.for_regime).count();
    let mut sizes = vec![
        ("segments", valuation.segments.len()),
        ("variants", valuation.variants.len()),
        ("shocks", shocks),
        ("duration_shocks", valuation.shocks.len() - shocks - of_regimes),
        ("scenarios", scenarios),
        ("tasks", prepared.plan.task_count()),
    ];
    sizes.extend((of_regimes > 0).then_some(("regime_shocks", of_regimes)));
    if args.json {
        let mut json = json!({ "errors": [], "warnings": provenance.warnings, "totals": provenance.totals, "files": accounts });
        sizes.iter().for_each(|(name, size)| json[name] = json!(size));
        return terminal::print_json(&json);
    }
    let (counts, sums) = totals(&prepared);
    let sums = if sums.is_empty() { String::new() } else { format!("{sums}\n\n") };
    let sizes = Vec::from_iter(sizes.iter().map(|(name, size)| format!("{} {size}", name.replace('_', " "))))
        .join(", ");
    let files: String = accounts.iter().map(|account| format!("{account}\n")).collect();
    terminal::print(format_args!("{files}{counts}\n\n{sums}No errors. To run: {sizes}.\n"))
}

fn texts(problems: &Problems, severity: Severity) -> Vec<String> {
    problems.iter().filter(|problem| problem.severity() == severity).map(ToString::to_string).collect()
}

/// Projects every book once on its deterministic scenario, which finds an age past a table's end and the like.
fn faults(prepared: &Prepared) -> Result<Vec<String>, CliError> {
    let (runner, mut tried) = (prepared.runner()?, BTreeSet::new());
    let jobs = prepared.valuation.jobs.iter().enumerate();
    let jobs = jobs.filter(|(_, job)| {
        job.basis == Basis::Deterministic && job.work != Work::PolicyFlows && tried.insert(job.book)
    });
    let mut faults = Vec::new();
    let mut causes = BTreeSet::new();
    for (job, _) in jobs {
        let tasks: Vec<_> = prepared.plan.tasks_of(JobId(job)).collect();
        let found: Vec<_> = tasks.par_iter().filter_map(|task| runner.run(task.index).err()).collect();
        // Variants inherit the faults of the base, which differ only in their second line.
        let is_new = |fault: &String| causes.insert(fault.lines().next().map(str::to_owned));
        faults.extend(found.iter().take(SHOWN_FAULTS).map(ToString::to_string).filter(is_new));
    }
    Ok(faults)
}

fn totals(prepared: &Prepared) -> (Table, Table) {
    let texts = |names: [&'static str; 3]| names.map(|name| (name, Kind::Text));
    let counts = ["read", "filtered_out", "valued"].map(|name| (name, Kind::Integer));
    let mut counts = Table::new("counts", texts(["segment", "variant", "file"]).into_iter().chain(counts));
    let mut sums =
        Table::new("sums", texts(["segment", "variant", "column"]).into_iter().chain([("sum", Kind::Text)]));
    for totals in &prepared.provenance.totals {
        counts.push(cells![
            &totals.segment,
            &totals.variant,
            &totals.file,
            totals.read,
            totals.filtered_out,
            totals.valued
        ]);
        for (column, sum) in &totals.sums {
            // An extract is reconciled to the cent, however large its sum.
            sums.push(cells![&totals.segment, &totals.variant, column, &format!("{sum:>18.2}")]);
        }
    }
    (counts, sums)
}

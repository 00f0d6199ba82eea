//! `inforce explain`: one policy or one fund on one scenario, or one group of a regime, from the reference evaluator.

mod choice;
mod derivation;
mod regime;
mod steps;

use std::path::{Path, PathBuf};

use inforce_common::MarketRead;
use inforce_reports::{Table, write_whole, write_workbook};
use serde_json::json;

pub use self::choice::position;
use self::choice::{Choice, Chosen};
use self::steps::Reading;
use crate::error::CliError;
use crate::prepare::{Prepared, ValuationArgs, dated_out};
use crate::terminal;

/// The steps that fit across a terminal.
const STEPS_SHOWN: usize = 6;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    valuation: ValuationArgs,
    #[command(flatten)]
    choice: Choice,
    /// Show this quantity alone: in every step or, with --step, its formula with the values that went in
    #[arg(long, value_name = "NAME", conflicts_with_all = ["out", "csv"])]
    quantity: Option<String>,
    /// The step to explain, or the first one to show, from 1
    #[arg(long, value_name = "N", conflicts_with_all = ["out", "csv"])]
    step: Option<std::num::NonZeroUsize>,
    /// Write every step to a .csv or .xlsx file
    #[arg(long, value_name = "FILE", conflicts_with_all = ["csv", "json"])]
    out: Option<PathBuf>,
    /// Print every step as CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn execute(mut args: Args) -> Result<(), CliError> {
    let loader = args.valuation.open()?;
    args.out = args.out.map(|out| dated_out(&out, &loader)).transpose()?;
    let (args, prepared) = (&args, Prepared::load(loader)?);
    terminal::warn(&prepared.provenance.warnings);
    if let Some(name) = &args.choice.regime {
        let (chosen, path) = regime::find(&args.choice, name, &prepared)?;
        let trace = path.trace().map_err(|fault| chosen.describe(fault))?;
        let program = path.linked.model.program();
        show(
            args,
            &chosen,
            &Reading::of_regime(program, &trace, path.market(), path.own_items),
            &path.linked.reads,
        )?;
        return path.values(&trace).map(drop).map_err(|fault| chosen.describe(fault));
    }
    let (chosen, job, policy) = args.choice.find(&prepared)?;
    let path = prepared.runner()?.path(job, policy, chosen.scenario.map_or(0, |number| number - 1))?;
    let trace = path.trace().map_err(|fault| chosen.describe(fault))?;
    show(args, &chosen, &Reading::new(&path, &trace), path.market_reads())?;
    // The values up to a fault are what a user needs to find its cause, so they come first.
    match path.fund_failure() {
        Some(failure) => Err(CliError::input(format!(
            "{failure}\n  note: the fund stopped there, so later values mean nothing"
        ))),
        None => trace.first_fault().map_or(Ok(()), |fault| Err(chosen.describe(fault))),
    }
}

fn show(
    args: &Args,
    chosen: &Chosen,
    reading: &Reading,
    market_reads: &[MarketRead],
) -> Result<(), CliError> {
    let Reading { program, trace, .. } = *reading;
    let step = args.step.map(|step| step.get() - 1);
    if step.is_some_and(|step| step >= trace.steps()) {
        let subject =
            chosen.policy_id.as_ref().map_or(format!("the {}", chosen.kind), |id| format!("policy {id}"));
        return Err(CliError::input(format!("{subject} has {} steps", trace.steps())));
    }
    let quantity = match &args.quantity {
        Some(name) => Some(
            &program.quantities
                [choice::position("quantity in use", name, program.quantities.iter().map(|q| &q.name))?],
        ),
        None => None,
    };
    let heading = chosen.heading();

    match (quantity, step) {
        (Some(quantity), Some(step)) => {
            let derivation = derivation::derive((program, market_reads), trace, quantity, step);
            match args.json {
                true => terminal::print_json(&with_names(chosen, derivation.to_json())),
                false => terminal::print(format_args!(
                    "{heading}, step {} (t = {step})\n\n{derivation}\n",
                    step + 1
                )),
            }
        }
        (Some(quantity), None) if args.json => terminal::print_json(&with_names(
            chosen,
            json!({ "steps": reading.of_quantity(quantity).to_json() }),
        )),
        (Some(quantity), None) => terminal::print(format_args!(
            "{heading}\n\n{} = {}\n\n{}\n",
            quantity.name,
            quantity.formula,
            reading.of_quantity(quantity)
        )),
        (None, _) => show_all(args, chosen, &heading, reading, step.unwrap_or(0)),
    }
}

fn show_all(
    args: &Args,
    chosen: &Chosen,
    heading: &str,
    reading: &Reading,
    first: usize,
) -> Result<(), CliError> {
    if let Some(file) = &args.out {
        return write(file, [reading.by_step(), reading.totals(), reading.formulas()]);
    }
    if args.csv {
        let mut csv = Vec::new();
        reading.by_step().write_csv(&mut csv).map_err(CliError::other)?;
        return terminal::print(String::from_utf8_lossy(&csv).trim_start_matches('\u{feff}'));
    }
    if args.json {
        let totals = reading.totals();
        let tables = json!({ totals.name(): totals.to_json(), "steps": reading.by_step().to_json() });
        return terminal::print_json(&with_names(chosen, tables));
    }
    let (count, shown) = (reading.steps(), first..reading.steps().min(first + STEPS_SHOWN));
    let more = match shown.len() < count {
        true => {
            format!("\n\nThere are {count} steps: see --step N, --quantity NAME, --csv or --out FILE.xlsx.")
        }
        false => String::new(),
    };
    terminal::print(format_args!("{heading}\n\n{}{more}\n\n{}\n", reading.across(shown), reading.totals()))
}

fn write(file: &Path, tables: [Table; 3]) -> Result<(), CliError> {
    match file.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
        Some("csv") => Ok(write_whole(file, |sink| tables[0].write_csv(sink))?),
        Some("xlsx") => Ok(write_workbook(file, &tables)?),
        _ => Err(CliError::input(format!("--out {}: the name must end in .csv or .xlsx", file.display()))),
    }
}

fn with_names(chosen: &Chosen, figures: serde_json::Value) -> serde_json::Value {
    let Chosen { segment, variant, shock, scenario, policy_id, group, kind } = chosen;
    let mut json = json!({ *kind: segment, "variant": variant, "shock": shock, "scenario": scenario, "policy_id": policy_id });
    if let Some(group) = group {
        json["group"] = json!(group);
    }
    for (key, value) in figures.as_object().into_iter().flatten() {
        json[key] = value.clone();
    }
    json
}

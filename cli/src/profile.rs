//! `inforce profile`: where each segment's time goes, by formula and line, and why.

use std::collections::BTreeMap;

use inforce_common::{Basis, JobId};
use inforce_engine::{Cause, Frequency};
use inforce_formula::Program;
use inforce_reports::{Cell, Kind, Table, cells};
use inforce_worker::TaskRunner;
use serde_json::json;

use crate::error::CliError;
use crate::explain::position;
use crate::prepare::{Prepared, ValuationArgs};
use crate::terminal;

/// The slices of a book that are timed, spread evenly through it.
const SAMPLES: usize = 4;

/// A line with less than this share of the time is shown only with `--all`.
const LEAST_SHARE: f64 = 0.01;

/// A cause is named if it takes this share of its line's time.
const MAIN_CAUSE: f64 = 0.3;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    valuation: ValuationArgs,
    /// The segment [default: each in turn]
    #[arg(long, value_name = "NAME")]
    segment: Option<String>,
    /// The variant
    #[arg(long, value_name = "NAME", default_value = "base")]
    variant: String,
    /// Time the deterministic scenario, even if there are others
    #[arg(long)]
    deterministic: bool,
    /// Show every line, however little time it takes
    #[arg(long)]
    all: bool,
    /// Print JSON, with every line
    #[arg(long)]
    json: bool,
}

/// A cause as a phrase, and what a product's author can do about it.
type Reason = (String, Option<&'static str>);

#[derive(Default)]
struct LineTime {
    seconds: f64,
    frequency: Frequency,
    reasons: BTreeMap<Reason, f64>,
}

/// The sum of a segment's samples.
#[derive(Default)]
struct Timing {
    seconds: f64,
    policies: usize,
    scenarios: usize,
    steps: u64,
    /// By formula, and then by file and line.
    formulas: BTreeMap<String, BTreeMap<(String, u32), LineTime>>,
}

pub fn execute(args: &Args) -> Result<(), CliError> {
    let prepared = args.valuation.prepare()?;
    terminal::warn(&prepared.provenance.warnings);
    let (valuation, runner) = (&prepared.valuation, prepared.runner()?);
    let variant = position("variant", &args.variant, valuation.variants.iter().map(|variant| &variant.name))?;
    let names = valuation.segments.iter().map(|segment| &segment.name);
    let chosen = args.segment.as_ref().map(|name| position("segment", name, names.clone())).transpose()?;

    let mut segments = Vec::new();
    for (at, name) in names.enumerate().filter(|(at, _)| chosen.is_none_or(|chosen| chosen == *at)) {
        let cell = valuation.variants[variant].cases[at].cells[0];
        let job = cell.deterministic.filter(|_| args.deterministic).unwrap_or(cell.main());
        let job = cell.deterministic.filter(|_| valuation.job(job).is_idle()).unwrap_or(job);
        let timing = Timing::of(&prepared, &runner, job)?;
        let nanoseconds = 1e9 * timing.seconds / timing.steps.max(1) as f64;
        let (table, help) = timing.table(args.all || args.json);
        if args.json {
            let (policies, scenarios) = (timing.policies, timing.scenarios);
            segments.push(json!({ "segment": name, "policies": policies, "scenarios": scenarios, "ns_per_step": nanoseconds, "lines": table.to_json() }));
            continue;
        }
        let scenarios = match valuation.job(job).basis {
            Basis::Deterministic => "the deterministic scenario".to_owned(),
            Basis::Stochastic => format!("{} scenarios", timing.scenarios),
        };
        let help: String = help.iter().map(|(cause, help)| format!("{cause}: {help}.\n")).collect();
        terminal::print(format_args!(
            "Segment {name}: {nanoseconds:.1} ns for a step of a policy on a scenario, from {} policies on {scenarios}\n\n{table:.1}\n\n{help}\n",
            timing.policies
        ))?;
    }
    if args.json { terminal::print_json(&json!({ "segments": segments })) } else { Ok(()) }
}

impl Timing {
    fn of(prepared: &Prepared, runner: &TaskRunner, job: JobId) -> Result<Self, CliError> {
        let slices: Vec<_> = prepared
            .plan
            .tasks_of(job)
            .filter(|task| task.scenarios.start == 0 && !task.policies.is_empty())
            .collect();
        let mut timing = Self::default();
        for task in slices.iter().step_by(slices.len().div_ceil(SAMPLES).max(1)) {
            let sample = runner.profile(task)?;
            (timing.seconds, timing.steps) =
                (timing.seconds + sample.profile.seconds, timing.steps + sample.steps);
            (timing.policies, timing.scenarios) =
                (timing.policies + task.policies.len(), task.scenarios.len());
            let indexed = indexed_formulas(&sample.program);
            for (node, time) in &sample.profile.nodes {
                let origin = &sample.program.origins[node.index()];
                let lines = timing
                    .formulas
                    .entry(indexed.get(&origin.quantity).unwrap_or(&origin.quantity).clone())
                    .or_default();
                let line = lines.entry((origin.file.clone(), origin.line)).or_default();
                (line.seconds, line.frequency) =
                    (line.seconds + time.seconds, line.frequency.max(time.frequency));
                for (&cause, seconds) in &time.causes {
                    *line.reasons.entry(reason(cause, &sample.program)).or_default() += seconds;
                }
            }
        }
        Ok(timing)
    }

    /// A row for each line, the slowest formula first, and the help for each cause that it names.
    fn table(&self, is_whole: bool) -> (Table, BTreeMap<&str, &'static str>) {
        let columns = [
            ("formula", Kind::Text),
            ("percent", Kind::Number),
            ("line", Kind::Text),
            ("line_percent", Kind::Number),
            ("computed_for_each", Kind::Text),
            ("why", Kind::Text),
        ];
        let (mut table, mut help) = (Table::new("profile", columns), BTreeMap::new());
        let mut formulas: Vec<_> = self
            .formulas
            .iter()
            .map(|(name, lines)| (name, lines.values().map(|line| line.seconds).sum::<f64>(), lines))
            .collect();
        formulas.sort_by(|a, b| b.1.total_cmp(&a.1));
        let percent = |seconds: f64| (1000.0 * seconds / self.seconds).round() / 10.0;
        let is_shown = |seconds: f64| is_whole || seconds >= LEAST_SHARE * self.seconds;
        for &(name, seconds, lines) in formulas.iter().filter(|formula| is_shown(formula.1)) {
            let slowest = lines.values().map(|line| line.seconds).fold(0.0, f64::max);
            for ((file, number), line) in
                lines.iter().filter(|(_, line)| is_shown(line.seconds) || line.seconds == slowest)
            {
                let reasons = line
                    .reasons
                    .iter()
                    .filter(|(_, seconds)| **seconds >= MAIN_CAUSE * line.seconds)
                    .map(|(reason, _)| reason);
                help.extend(reasons.clone().filter_map(|(cause, help)| Some((cause.as_str(), (*help)?))));
                let why = reasons.map(|(cause, _)| cause.as_str()).collect::<Vec<_>>().join("; ");
                let place = format!("{file}:{number}");
                table.push(cells![
                    name.as_str(),
                    percent(seconds),
                    place.as_str(),
                    percent(line.seconds),
                    frequency(line.frequency),
                    why.as_str()
                ]);
            }
        }
        let sum = |shown: Option<bool>| {
            formulas
                .iter()
                .filter(|formula| shown.is_none_or(|shown| shown == is_shown(formula.1)))
                .map(|formula| formula.1)
                .sum::<f64>()
        };
        for (name, seconds) in
            [("(other formulas)", sum(Some(false))), ("(loading and adding up)", self.seconds - sum(None))]
        {
            if seconds > 0.0 {
                table.push(cells![name, percent(seconds), Cell::Null, Cell::Null, Cell::Null, Cell::Null]);
            }
        }
        (table, help)
    }
}

/// For each element of an indexed formula, the name that stands for them all, such as `value[...]`.
fn indexed_formulas(program: &Program) -> BTreeMap<&String, String> {
    let mut by_line = BTreeMap::<_, Vec<&String>>::new();
    for quantity in &program.quantities {
        by_line.entry((&quantity.origin.file, quantity.origin.line)).or_default().push(&quantity.name);
    }
    let mut names = BTreeMap::new();
    for elements in by_line.into_values().filter(|elements| elements.len() > 1) {
        let mut stems = elements[0].rmatch_indices('_').map(|(at, _)| &elements[0][..=at]);
        if let Some(stem) = stems.find(|stem| elements.iter().all(|name| name.starts_with(stem))) {
            names
                .extend(elements.into_iter().map(|name| (name, format!("{}[...]", &stem[..stem.len() - 1]))));
        }
    }
    names
}

fn frequency(frequency: Frequency) -> &'static str {
    match frequency {
        Frequency::Step => "step",
        Frequency::Policy => "policy",
        Frequency::ScenarioAndStep => "scenario, step",
        Frequency::PolicyAndStep => "policy, step",
        Frequency::Everything => "policy, scenario, step",
    }
}

fn reason(cause: Cause, program: &Program) -> Reason {
    let name = |table: usize| &program.tables[table].name;
    match cause {
        Cause::Division => (
            "a division".into(),
            Some("it costs a dozen multiplications, unless the divisor varies less often than the quotient"),
        ),
        Cause::Root => ("a root".into(), None),
        Cause::Elementary => (
            "exp or ln".into(),
            Some(
                "`norm_cdf` has one too; each is skipped where an `if` on the step or the policy rules it out",
            ),
        ),
        Cause::Power => (
            "a general power".into(),
            Some(
                "an exponent that is a multiple of a half, from -3 to 3, is several times as fast, as is `growth`; where the base varies less often than the power, write `exp(y * ln(x))`",
            ),
        ),
        Cause::Conversion => (
            "per_step or growth".into(),
            Some(
                "a rate that is kept with `if ... then ... else prev(...)` is converted only when it is reset",
            ),
        ),
        Cause::Lookup(table) => (format!("a lookup in {}", name(table)), None),
        Cause::Search(table) => (
            format!("a search of {}", name(table)),
            Some(
                "a table is read with no search if its exact keys are whole numbers, it interpolates in its last key alone, and its keys make at most 131,072 combinations",
            ),
        ),
        Cause::Computed(_) => {
            ("prices on the curve".into(), Some("a constant term is read once for all policies"))
        }
        Cause::LookAhead => (
            "a look-ahead".into(),
            Some("`next` takes passes of its own over the steps, and keeps what they hand on"),
        ),
    }
}

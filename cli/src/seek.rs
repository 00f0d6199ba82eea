//! Goal seek: values a variant again and again until one assumption meets its target.

use inforce_common::{Side, SolvedGoal};
use inforce_inputs::{Goal, Loader, Target};

use crate::error::CliError;
use crate::prepare::Prepared;

/// The search stops when the miss, or the bracket, is this share of what it was at first.
const PRECISION: f64 = 1e-10;
/// A miss of more than this share of the measure's range is a jump, not an answer.
const LARGEST_MISS: f64 = 1e-4;

/// Solves each goal in turn, and leaves the loader assuming the answers.
pub fn meet_goals(loader: &mut Loader) -> Result<(), CliError> {
    for goal in loader.goals()? {
        let target = match goal.target {
            Target::Value(value) => value,
            Target::Variant(variant) => measure(loader, &goal, variant, "the variant to match")?,
        };
        let miss = |value: f64| {
            loader.guess(&goal, value);
            Ok::<_, CliError>(
                measure(loader, &goal, goal.variant, &format!("{} = {value}", goal.assumption))? - target,
            )
        };
        let (name, [low, high]) = (&goal.measure, goal.between);
        let (value, miss) = match find_root(miss, low, high)? {
            Root::At { value, miss } => (value, miss),
            Root::SameSide([at_low, at_high]) => {
                let (at_low, at_high) = (at_low + target, at_high + target);
                let cause = format!(
                    "{name} is {at_low:.4} at {low} and {at_high:.4} at {high}, so the target {target:.4} is not between \
                     them\n  help: widen `between`"
                );
                return Err(CliError::input(loader.blame(&goal, &cause)));
            }
            Root::Jump(value) => {
                let cause =
                    format!("{name} jumps past the target {target:.4} at {} = {value}", goal.assumption);
                return Err(CliError::input(loader.blame(&goal, &cause)));
            }
        };
        let solved = SolvedGoal {
            assumption: goal.assumption.clone(),
            value,
            segment: goal.segment.clone().unwrap_or_else(|| "all".into()),
            measure: goal.measure.clone(),
            target,
            reached: target + miss,
        };
        loader.settle(&goal, solved);
    }
    Ok(())
}

/// The goal's measure in a variant.
fn measure(loader: &mut Loader, goal: &Goal, variant: usize, trying: &str) -> Result<f64, CliError> {
    let during = |error: CliError| error.during(format_args!("a goal seek, with {trying}"));
    let trial = Prepared::new(loader.trial(variant).map_err(|problems| during(problems.into()))?);
    let partials = trial.run_tasks((0..trial.plan.task_count()).collect()).map_err(during)?;
    let results = trial.finished(&|task| Ok(partials[task].clone())).measure()?;
    let rows = |table| results.table(table).into_iter().flat_map(|table| table.rows());
    if goal.measure == "rsa_bp" {
        let row = rows("rsa").find(|row| row.text("segment") == goal.segment.as_deref().unwrap_or("all"));
        return row.and_then(|row| row.number("rsa_bp")).ok_or_else(|| {
            let why = row
                .map(|row| row.text("note"))
                .filter(|note| !note.is_empty())
                .unwrap_or("no `assets` are given");
            CliError::input(loader.blame(goal, &format!("there is no RSA with {trying}: {why}")))
        });
    }
    let valuation = &trial.valuation;
    let is_measured = |name: &str| match &goal.segment {
        Some(segment) => segment == name,
        None => {
            valuation.segments.iter().any(|segment| segment.name == name && segment.side == Side::Liability)
        }
    };
    let basis = valuation.job(valuation.variants[0].cases[0].cells[0].main()).basis.name();
    let wanted = rows("present_values").filter(|row| {
        row.text("item") == goal.measure && row.text("basis") == basis && is_measured(row.text("segment"))
    });
    let total = wanted.filter_map(|row| row.number("value")).reduce(|total, value| total + value);
    total.ok_or_else(|| {
        CliError::input(loader.blame(goal, &format!("there is no `{}` with {trying}", goal.measure)))
    })
}

#[derive(Debug, PartialEq)]
enum Root {
    At {
        value: f64,
        miss: f64,
    },
    /// The misses at both ends.
    SameSide([f64; 2]),
    Jump(f64),
}

/// Where `miss` is zero, by the Illinois form of false position (Dowell and Jarratt 1971). Every fourth try
/// halves the bracket, so that the search ends whatever the shape.
fn find_root<E>(mut miss: impl FnMut(f64) -> Result<f64, E>, low: f64, high: f64) -> Result<Root, E> {
    let (mut other, mut latest) = ((low, miss(low)?), (high, miss(high)?));
    let range = (latest.1 - other.1).abs();
    let mut best = if other.1.abs() < latest.1.abs() { other } else { latest };
    if best.1.abs() > PRECISION * range && (other.1 < 0.0) == (latest.1 < 0.0) {
        return Ok(Root::SameSide([other.1, latest.1]));
    }
    for tries in 1..=160 {
        if best.1.abs() <= PRECISION * range || (latest.0 - other.0).abs() <= PRECISION * (high - low) {
            break;
        }
        let share = if tries % 4 == 0 { 0.5 } else { latest.1 / (latest.1 - other.1) };
        let value = latest.0 + share * (other.0 - latest.0);
        let next = (value, miss(value)?);
        other = if (next.1 < 0.0) == (latest.1 < 0.0) { (other.0, other.1 / 2.0) } else { latest };
        latest = next;
        best = if next.1.abs() < best.1.abs() { next } else { best };
    }
    Ok(if best.1.abs() <= LARGEST_MISS * range {
        Root::At { value: best.0, miss: best.1 }
    } else {
        Root::Jump(latest.0)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn root(miss: fn(f64) -> f64) -> (Root, usize) {
        let mut tries = 0;
        let counted = |x| {
            tries += 1;
            Ok::<_, ()>(miss(x))
        };
        (find_root(counted, 0.0, 2.0).unwrap(), tries)
    }

    #[test]
    fn a_smooth_root_takes_few_tries() {
        let (Root::At { value, .. }, tries) = root(|x| x * x - 2.0) else { panic!("no root") };
        assert!((value - 2_f64.sqrt()).abs() < 1e-9 && tries <= 14, "{value} in {tries}");
    }

    #[test]
    fn a_jump_or_a_missed_bracket_is_no_answer() {
        assert!(
            matches!(root(|x| if x < 0.7 { -1.0 } else { 5.0 }).0, Root::Jump(at) if (at - 0.7).abs() < 1e-8)
        );
        assert_eq!(root(|x| x + 1.0).0, Root::SameSide([1.0, 3.0]));
    }
}

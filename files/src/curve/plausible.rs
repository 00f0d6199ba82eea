//! Querying a curve that no market has had, with the slip that most likely made it.

use inforce_scenarios::{Compounding, Curve};

use super::Quoted;
use crate::query::{brief, percent};
use crate::source::{Percent, Quotes};
use crate::{CurveSource, Problem, Reader};

/// A rate above this is more likely to be in percent.
const HIGH_RATE: f64 = 0.2;
/// The Swiss franc's rates, the lowest there have been, stayed above −1.5%.
const LOW_RATE: f64 = -0.03;
/// The most that a curve rises or falls from end to end.
const WIDEST_SPREAD: f64 = 0.1;
/// A curve that is read as percent, and has every rate from 0 to this, was written in fractions.
const TINY_RATE: f64 = 0.001;
/// The most that the forward rate between two terms lies from the zero rate of the first.
const WIDEST_JUMP: f64 = 0.08;

/// Refuses discount factors that are plainly rates, and rates that are plainly discount factors.
pub(super) fn check_kind(place: &str, source: &CurveSource, quoted: &Quoted) -> Result<(), Problem> {
    let Quoted::Points(quotes, points) = quoted else { return Ok(()) };
    let mut points = points.clone();
    points.sort_by(|one, other| one.0.total_cmp(&other.0));
    let Some(&(years, first)) = points.iter().find(|(years, _)| *years > 0.0) else { return Ok(()) };
    let falls = points.len() > 1 && points.is_sorted_by(|one, next| one.1 > next.1);
    if *quotes == Quotes::DiscountFactors && (20.0..120.0).contains(&first) && source.file.is_some() {
        let problem = Problem::error(place, format!("the discount factors start at {first}, and not near 1"));
        return Err(problem.help("if they are prices for 100, write `units = { rate = 0.01 }`"));
    }
    let meant = match quotes {
        Quotes::DiscountFactors if years <= 10.0 && first < HIGH_RATE && !(falls && years > 5.0) => {
            Quotes::ZeroRates
        }
        Quotes::DiscountFactors if years <= 10.0 && (1.5..20.0).contains(&first) => Quotes::ZeroRates,
        Quotes::DiscountFactors => return Ok(()),
        _ if falls && first > 0.75 && first <= 1.0 && source.percent.is_none() => Quotes::DiscountFactors,
        _ => return Ok(()),
    };
    let cause = format!(
        "the numbers look like {}, not {}: the first is {first}, at {} years",
        meant.name(),
        quotes.name(),
        brief(years)
    );
    let remedy = match source.file {
        Some(_) if meant == Quotes::DiscountFactors => {
            format!("{}; if they are rates in percent, `percent = true`", meant.setting())
        }
        Some(_) => meant.setting(),
        None => format!("them as `{}`", meant.name().replace(' ', "_")),
    };
    Err(Problem::error(place, cause).help(format!("if they are, write {remedy}")))
}

pub(super) fn query_rates(
    reader: &mut Reader,
    place: &str,
    source: &CurveSource,
    quoted: &Quoted,
    curve: &Curve,
) {
    let mut terms = match quoted {
        Quoted::Points(_, points) | Quoted::Fitted { vector: points, .. } => {
            points.iter().map(|(years, _)| *years).collect()
        }
        Quoted::Flat(_) => vec![1.0],
    };
    terms.retain(|&years| years > 0.0);
    terms.sort_by(f64::total_cmp);
    let rate = |years: f64| curve.zero_rate(years, Compounding::Annual);
    let rates = || terms.iter().map(|&years| rate(years));
    let (lowest, highest) =
        (rates().fold(f64::INFINITY, f64::min), rates().fold(f64::NEG_INFINITY, f64::max));
    let has_unit = source.percent.is_some() || !source.units.is_empty();
    let in_percent = match (&source.file, quoted) {
        (_, Quoted::Points(Quotes::DiscountFactors, _)) => "check the factors and the unit of their terms",
        (Some(_), _) if has_unit => "check the file's unit",
        (Some(_), _) => "write `percent = true` if the file is in percent",
        (None, _) => "rates are decimals, so 0.5% is 0.005",
    };
    let jump = terms.windows(2).filter(|pair| pair[1] - pair[0] > 0.9).find_map(|pair| {
        let forward = curve.forward_rate(pair[0], pair[1], Compounding::Annual);
        ((forward - rate(pair[0])).abs() > WIDEST_JUMP).then_some((pair[0], pair[1], forward))
    });
    let span = format!("the rates run from {} to {} a year", percent(lowest), percent(highest));
    let ufr =
        source.smith_wilson.as_ref().map(|method| method.ufr).filter(|ufr| !(0.0..=HIGH_RATE).contains(ufr));
    let (cause, help) = match jump {
        // A high curve whose unit is stated is that of a country with high rates, and may be steep too.
        _ if lowest > HIGH_RATE / 2.0 && has_unit => return,
        _ if highest > HIGH_RATE + 1e-12 => {
            (format!("the rates reach {:.1}% a year", 100.0 * highest), in_percent)
        }
        _ if lowest < LOW_RATE || highest - lowest > WIDEST_SPREAD => {
            (format!("{span}, unlike any market's"), in_percent)
        }
        _ if source.percent == Some(Percent::Rates(true))
            && lowest > 0.0
            && highest < TINY_RATE
            && terms.last() >= Some(&5.0) =>
        {
            (
                format!("{span}, as if fractions had been read as percent"),
                "write `percent = false` if they are fractions",
            )
        }
        Some((from, to, forward)) => {
            let (from, to, forward) = (brief(from), brief(to), percent(forward));
            (
                format!("the quotes for {from} and {to} years imply {forward} a year between them"),
                "look for a mistyped quote",
            )
        }
        None => match ufr {
            Some(ufr) => (
                format!("the ultimate forward rate is {}", percent(ufr)),
                "`ufr` is a decimal, so 3.45% is 0.0345",
            ),
            None => return,
        },
    };
    reader.query("curve.rates", Problem::warning(place, cause).help(help));
}

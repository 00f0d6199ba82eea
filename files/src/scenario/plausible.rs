//! Holding a set's means against what markets have been like, which shows a wrong step or a wrong unit.
//!
//! Monthly deflators at 4% that are read on annual steps imply 0.33% a year, for twelve times as many years.

use inforce_math::{exp_m1, ln, ln_1p};
use inforce_scenarios::Curve;

use super::{ScenarioBlock, ScenarioRequest};
use crate::query::{brief, percent};
use crate::{Problem, Reader};

/// No policy runs for longer, so a longer set has shorter steps than it is read with.
const LONGEST_YEARS: f64 = 150.0;
const HIGH_RATE: f64 = 0.2;
const LOW_RATE: f64 = -0.03;
/// A set that discounts at under the rate for at least the years is more often one of so many steps a year.
const LOW_LONG_RATES: [(f64, f64, u32); 2] = [(0.008, 60.0, 12), (0.015, 40.0, 4)];
/// The mean size of a fund's return in a step.
const HIGH_RETURN: f64 = 0.6;

/// No deflator changes by this factor in a step, however much risk it prices.
const WILD_FACTOR: f64 = 9.0;
/// Nor does one halve or double, if that is this many times the set's mean change.
const WILD_MULTIPLE: f64 = 25.0;

/// How a set's rows were put into the valuation's steps.
#[derive(Clone, Copy, Default)]
pub(super) struct Timing {
    pub times_per_year: u32,
    /// Whether the source or the file said so.
    pub is_stated: bool,
    /// Whether the deflators are the file's own, and not rolled from a yield.
    pub has_deflators: bool,
}

/// Sums over the scenarios so far.
#[derive(Default)]
pub(super) struct Tally {
    scenarios: usize,
    steps: usize,
    last_deflator: Option<f64>,
    /// The largest factor between a deflator and the one before, up or down, with its scenario and step from 1.
    widest_jump: (f64, usize, usize),
    /// The sum of the changes from step to step, each as a share of the larger deflator.
    changes: f64,
    /// For each series: its first value, all its values, and their sizes.
    series: Vec<[f64; 3]>,
}

/// A set that has been read.
pub(super) struct Subject<'a> {
    pub file: &'a str,
    pub request: ScenarioRequest<'a>,
    pub tally: Tally,
    pub timing: Timing,
    /// The number of periods in each of the file's scenarios.
    pub periods: usize,
}

impl Tally {
    pub fn add(&mut self, block: &ScenarioBlock) {
        (self.scenarios, self.steps) = (self.scenarios + block.scenarios, block.steps);
        if let Some(discount) = &block.discount {
            *self.last_deflator.get_or_insert(0.0) +=
                discount.iter().rev().take(block.scenarios).sum::<f64>();
            for (at, &value) in discount.iter().enumerate() {
                let before = at.checked_sub(block.scenarios).map_or(1.0, |before| discount[before]);
                let factor = value.max(before) / value.min(before);
                self.changes += 1.0 - 1.0 / factor;
                if factor > self.widest_jump.0 {
                    self.widest_jump =
                        (factor, block.first + at % block.scenarios + 1, at / block.scenarios + 1);
                }
            }
        }
        self.series.resize(block.series.len(), [0.0; 3]);
        for ([first, all, sizes], values) in self.series.iter_mut().zip(&block.series) {
            *first += values[..block.scenarios].iter().sum::<f64>();
            *all += values.iter().sum::<f64>();
            *sizes += values.iter().map(|value| value.abs()).sum::<f64>();
        }
    }

    fn means(&self, series: usize) -> [f64; 3] {
        let ([first, all, sizes], count) = (self.series[series], self.scenarios as f64);
        [first / count, all / count / self.steps as f64, sizes / count / self.steps as f64]
    }
}

impl Subject<'_> {
    fn years(&self) -> f64 {
        self.tally.steps as f64 / f64::from(self.request.steps_per_year)
    }

    /// The force of interest that the mean deflator implies over the whole set.
    fn force(&self) -> Option<f64> {
        self.tally.last_deflator.map(|sum| -ln(sum / self.tally.scenarios as f64) / self.years())
    }

    pub fn examine(&self, reader: &mut Reader, curve: Option<&Curve>, has_unit: bool) {
        let Timing { times_per_year, is_stated, has_deflators } = self.timing;
        let said = if is_stated { "" } else { ", which the file does not state" };
        let span = format!(
            "{} over {} years, at {times_per_year} times a year{said}",
            self.tally.scenarios,
            brief(self.years())
        );
        reader.note(self.file, "scenarios", span);
        let discount = self.force().map_or("by the valuation's curve".to_owned(), |force| {
            let whose = if has_deflators { "the file's deflators" } else { "the shortest yield" };
            format!("by {whose}, at {} a year in the mean", percent(exp_m1(force)))
        });
        reader.note(self.file, "discounted", discount);

        if let Some(problem) = self.doubt_of_jump().filter(|_| has_deflators) {
            reader.query("scenarios.discount", problem);
        }
        if let Some(problem) = self.doubt_of_step(curve).filter(|_| !is_stated) {
            return reader.report(problem);
        }
        if let Some(rate) = self.force().map(exp_m1).filter(|rate| {
            !(LOW_RATE..=HIGH_RATE).contains(rate) && self.years() >= 1.0 && (has_deflators || !has_unit)
        }) {
            let problem = Problem::warning(
                self.file,
                format!("the scenarios discount at {} a year, unlike any market", percent(rate)),
            );
            reader.query(
                "scenarios.discount",
                problem
                    .help("check `times_per_year`, and write `percent = true` if the yields are in percent"),
            );
        }
        for (series, name) in self.request.series.iter().enumerate() {
            if let Some((cause, help)) = self.doubt_of_series(series, name, has_unit) {
                reader.query(&format!("scenarios.{name}"), Problem::warning(self.file, cause).help(help));
            }
        }
    }

    fn doubt_of_jump(&self) -> Option<Problem> {
        let Tally { widest_jump: (factor, scenario, step), changes, scenarios, steps, .. } = self.tally;
        let usual = changes / (scenarios * steps) as f64;
        (factor > WILD_FACTOR || factor > (1.0 + WILD_MULTIPLE * usual).max(2.0)).then(|| {
            let cause = format!(
                "the deflator of scenario {scenario} changes by a factor of {} in step {step}, unlike any market's rate",
                brief(factor)
            );
            Problem::warning(self.file, cause).help("look for a deflator that is mistyped or in another unit")
        })
    }

    fn doubt_of_step(&self, curve: Option<&Curve>) -> Option<Problem> {
        let (assumed, years, periods) = (self.timing.times_per_year, self.years(), self.periods);
        let force = self.force().filter(|_| self.timing.has_deflators);
        let own_yield = self
            .request
            .series
            .iter()
            .position(|name| name.contains("yield_"))
            .map(|series| ln_1p(self.tally.means(series)[1]));
        // How far the deflators are from the curve, or from the set's own yields, if there were `times` rows a year.
        let misfit = |times: u32| {
            let true_years = years * f64::from(assumed) / f64::from(times);
            let expected = curve
                .map(|curve| -curve.log_discount(true_years))
                .or(own_yield.map(|force| force * true_years))?;
            Some(ln(force? * years / expected).abs()).filter(|misfit| misfit.is_finite())
        };
        let fits_better = |&times: &u32| {
            misfit(assumed)
                .zip(misfit(times))
                .is_some_and(|(own, other)| (own > 0.9 && other < 0.25) || (own > 0.6 && other < 0.02))
        };
        let better = [12, 4, 1, 2, 52].into_iter().find(fits_better);
        let is_borne_out = misfit(assumed).is_some_and(|misfit| misfit < 0.25);
        let is_flat = LOW_LONG_RATES.iter().any(|&(rate, least_years, times)| {
            force.is_some_and(|force| force > 0.0 && force < rate)
                && years >= least_years
                && periods % times as usize == 0
                && assumed < times
        });
        let is_steep = force.is_some_and(|force| force > HIGH_RATE) && years >= 1.0 && assumed > 1;
        // Months make whole years, and a count of years seldom does.
        let is_ragged = !self.timing.has_deflators
            && assumed != self.request.steps_per_year
            && periods % assumed as usize != 0
            && periods <= 150;
        if better.is_none() && (is_borne_out || !(years > LONGEST_YEARS || is_flat || is_steep || is_ragged))
        {
            return None;
        }
        let implied = force
            .map_or(String::new(), |force| format!(" and discount at {} a year", percent(exp_m1(force))));
        let cause = format!(
            "the file's steps seem not to be {assumed} a year: its {periods} steps would then run for {} years{implied}",
            brief(years)
        );
        let problem = if years > 2.0 * LONGEST_YEARS {
            Problem::error(self.file, cause)
        } else {
            Problem::warning(self.file, cause)
        };
        let example = better.map_or("12 if they are monthly and 1 if yearly".to_owned(), |times| {
            format!("which its rates suggest is {times}")
        });
        Some(problem.help(format!(
            "give the file's own number as `file = {{ path = \"...\", times_per_year = ... }}`, {example}"
        )))
    }

    /// The cause and the help.
    fn doubt_of_series(&self, series: usize, name: &str, has_unit: bool) -> Option<(String, String)> {
        let [first, mean, size] = self.tally.means(series);
        let in_percent =
            || "write `percent = true` if the file's rates and returns are in percent".to_owned();
        match name.rsplit_once('_')? {
            ("yield" | "par_yield", _) if size > HIGH_RATE && !has_unit => {
                Some((format!("{name} is {} in the mean", percent(mean)), in_percent()))
            }
            (_, "return") if mean > HIGH_RETURN && size == mean => Some((
                format!(
                    "{name} is {} a step in the mean, as if it were a factor or a level and not a return",
                    percent(mean)
                ),
                "give a return of 1% as 0.01; for a fund's factors, check `accumulation`".to_owned(),
            )),
            (_, "return") if size > HIGH_RETURN => {
                Some((format!("{name} moves by {} a step in the mean", percent(size)), in_percent()))
            }
            ("cash", "return") if mean * f64::from(self.request.steps_per_year) > HIGH_RATE && !has_unit => {
                Some((
                    format!("cash earns {} a step in the mean", percent(mean)),
                    format!("give the return over the step and not a yearly rate, and {}", in_percent()),
                ))
            }
            (_, "index" | "opening") if !(0.3..3.0).contains(&first) => Some((
                format!("{name} starts at {}, but an index is 1 at the valuation date", brief(first)),
                format!("if it starts from 100, write `units = {{ {name} = 0.01 }}`"),
            )),
            _ => None,
        }
    }
}

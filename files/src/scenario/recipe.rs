//! How each series that a product reads is made from the columns that a file has.

use inforce_formula::program::Type;
use inforce_math::exp;
use inforce_scenarios::Compounding;

use super::ScenarioRequest;
use crate::problem::listed;
use crate::source::Accumulation;
use crate::{Problem, ScenarioSource, name};

const DISCOUNT: &str = "discount";
const DISCOUNT_NAMES: [&str; 3] = [DISCOUNT, "deflator", "discount_factor"];

/// The recipes for the series asked for, and then for the deflators if there are any.
pub(super) struct Recipes {
    pub all: Vec<Recipe>,
    /// The columns that they read, as indexes into the file's, each with its type.
    pub columns: Vec<(usize, Type)>,
    pub times_per_step: usize,
    times_per_year: f64,
}

pub(super) struct Recipe {
    name: String,
    level: Level,
    view: View,
}

/// A value at each of the file's times. An index is into [`Recipes::columns`].
#[derive(Clone)]
enum Level {
    AsGiven(usize),
    /// As given, and 1 at time 0.
    Deflator(usize),
    /// A deflator from earning a yield over each period.
    Rolled(usize, Compounding),
    /// An index divided by its value at time 0.
    Rebased(usize),
    /// A fund's accumulation factors.
    Accumulated(usize, Option<Accumulation>),
    /// An index from the parts of each period's return.
    Compounded(Vec<usize>),
}

/// What a step takes from a level.
#[derive(Clone, Copy)]
enum View {
    Start,
    End,
    Return,
    /// The return that a deflator implies.
    Interest,
}

/// Works out recipes from the names of a file's columns.
pub(super) struct Catalogue<'a> {
    pub file: &'a str,
    pub source: &'a ScenarioSource,
    pub names: &'a [String],
    /// Whether a column that has a fund's bare name holds its accumulation factors.
    pub has_factors: bool,
    pub columns: Vec<(usize, Type)>,
}

impl Catalogue<'_> {
    /// For a file whose rows are the valuation's steps, and whose columns are the series themselves.
    pub fn by_step(mut self, request: &ScenarioRequest<'_>) -> Result<Recipes, Problem> {
        let mut all = Vec::new();
        for name in request.series {
            let level = self.take(name).map(Level::AsGiven).ok_or_else(|| self.missing(name))?;
            all.push(Recipe { name: name.clone(), level, view: View::End });
        }
        all.extend(self.given_deflator()?.map(Recipe::discount));
        Ok(Recipes {
            all,
            columns: self.columns,
            times_per_step: 1,
            times_per_year: request.steps_per_year.into(),
        })
    }

    /// For a file of values at times from 0.
    pub fn by_time(mut self, request: &ScenarioRequest<'_>) -> Result<Recipes, Problem> {
        let (times, steps) = (self.source.times_per_year.unwrap_or(12), request.steps_per_year);
        if times == 0 || !times.is_multiple_of(steps) {
            let cause =
                format!("its {times} times a year cannot be grouped into the valuation's {steps} steps");
            return Err(Problem::error(self.file, cause).help("check `times_per_year` and `step`"));
        }
        let deflator = self.given_deflator()?.or_else(|| self.rolled_deflator());
        let mut all = Vec::new();
        for name in request.series {
            let (level, view) = match (name.as_str(), &deflator) {
                (DISCOUNT, Some(deflator)) => (deflator.clone(), View::End),
                ("cash_return", Some(deflator)) if self.find(name).is_none() => {
                    (deflator.clone(), View::Interest)
                }
                _ => self.series(name).ok_or_else(|| self.missing(name))?,
            };
            all.push(Recipe { name: name.clone(), level, view });
        }
        all.extend(deflator.map(Recipe::discount));
        Ok(Recipes {
            all,
            columns: self.columns,
            times_per_step: (times / steps) as usize,
            times_per_year: times.into(),
        })
    }

    fn series(&mut self, name: &str) -> Option<(Level, View)> {
        let (fund, view) = match name.rsplit_once('_') {
            Some((fund, "return")) => (fund, View::Return),
            Some((fund, "index")) => (fund, View::End),
            Some((fund, "opening")) => (fund, View::Start),
            _ => return Some((Level::AsGiven(self.take(name)?), View::Start)),
        };
        let fund = name::entry(&self.source.columns, fund).map_or(fund, String::as_str);
        let level = if let Some(factors) = self.has_factors.then(|| self.take(fund)).flatten() {
            Level::Accumulated(factors, self.source.accumulation)
        } else if let Some(index) = self.take(&format!("{fund}_index")) {
            Level::Rebased(index)
        } else if let Some(total) = self.take(&format!("{fund}_return")) {
            Level::Compounded(vec![total])
        } else {
            Level::Compounded(vec![
                self.take(&format!("{fund}_price"))?,
                self.take(&format!("{fund}_income"))?,
            ])
        };
        Some((level, view))
    }

    fn given_deflator(&mut self) -> Result<Option<Level>, Problem> {
        let found = DISCOUNT_NAMES.iter().find_map(|name| self.take(name));
        let meant = name::entry(&self.source.columns, DISCOUNT).is_some()
            || name::nearest(DISCOUNT, self.names).is_some();
        if found.is_none() && meant { Err(self.missing(DISCOUNT)) } else { Ok(found.map(Level::Deflator)) }
    }

    /// Cash earns the shortest yield that the file has.
    fn rolled_deflator(&mut self) -> Option<Level> {
        let yields = self.names.iter().filter_map(|name| match name.split_once("yield_")? {
            ("", years) => Some((years.parse::<f64>().ok()?, name, Compounding::Annual)),
            ("par_", years) => Some((years.parse().ok()?, name, Compounding::Semiannual)),
            _ => None,
        });
        let (_, name, compounding) = yields.min_by(|one, other| one.0.total_cmp(&other.0))?;
        Some(Level::Rolled(self.take(name)?, compounding))
    }

    fn find(&self, wanted: &str) -> Option<usize> {
        let own =
            name::entry(&self.source.columns, wanted).map_or(wanted.to_owned(), |own| standard_name(own));
        self.names.iter().position(|name| name::same(name, &own))
    }

    fn take(&mut self, wanted: &str) -> Option<usize> {
        let column = self.find(wanted)?;
        let is_rate = wanted.contains("yield_") || wanted.ends_with("_price") || wanted.ends_with("_income");
        self.columns.iter().position(|&(taken, _)| taken == column).or_else(|| {
            self.columns.push((column, if is_rate { Type::Rate } else { Type::Number }));
            Some(self.columns.len() - 1)
        })
    }

    fn missing(&self, series: &str) -> Problem {
        let known = match name::nearest(series, self.names) {
            Some(near) => format!("the nearest is {}", listed([near])),
            None => format!("it has {}", listed(self.names)),
        };
        Problem::error(self.file, format!("there is no column for the series {series}"))
            .help(format!("{known}; map one with `columns = {{ \"{series}\" = \"...\" }}`"))
    }
}

/// The series that a yield's column or file holds, by the names that Conning and the Academy give them. Any
/// other name is kept.
pub(super) fn standard_name(written: &str) -> String {
    let folded = name::fold(written);
    let conning = folded.strip_prefix("ustreasury").and_then(|rest| rest.split_once("yield"));
    let (prefix, term) = match (conning, folded.strip_prefix("ust")) {
        (Some((term, "spot")), _) => ("yield", term),
        (Some((term, "coupon")), _) | (None, Some(term)) => ("par_yield", term),
        _ => return written.to_owned(),
    };
    crate::curve::tenor_years(term).map_or(written.to_owned(), |years| format!("{prefix}_{years}"))
}

impl Recipe {
    fn discount(level: Level) -> Self {
        Self { name: DISCOUNT.to_owned(), level, view: View::End }
    }

    /// Appends the series' value at each step, or says what is wrong with the scenario.
    pub fn apply(
        &self,
        recipes: &Recipes,
        columns: &[Vec<f64>],
        steps: usize,
        values: &mut Vec<f64>,
    ) -> Result<(), String> {
        let made;
        let level = match &self.level {
            Level::AsGiven(column) => &columns[*column],
            level => {
                made = level
                    .make(columns, recipes.times_per_year)
                    .map_err(|cause| format!("{} {cause}", self.name))?;
                &made
            }
        };
        for step in 0..steps {
            let (start, end) =
                (level[step * recipes.times_per_step], level[(step + 1) * recipes.times_per_step]);
            let value = match self.view {
                View::Start => start,
                View::End => end,
                View::Return => end / start - 1.0,
                View::Interest => start / end - 1.0,
            };
            if !value.is_finite() {
                return Err(format!("{} has no value at step {}; is a cell empty?", self.name, step + 1));
            }
            values.push(value);
        }
        Ok(())
    }
}

impl Level {
    fn make(&self, columns: &[Vec<f64>], times_per_year: f64) -> Result<Vec<f64>, String> {
        let compounded = |column: usize, growth: &dyn Fn(usize) -> f64| -> Vec<f64> {
            let mut level = 1.0;
            let next = |time| {
                level *= if time == 0 { 1.0 } else { growth(time) };
                level
            };
            (0..columns[column].len()).map(next).collect()
        };
        let level = match *self {
            Self::AsGiven(column) => return Ok(columns[column].clone()),
            Self::Deflator(column) => {
                let mut level = columns[column].clone();
                level[0] = 1.0;
                if level[1] < 0.5 || level[1] > 1.5 {
                    return Err(format!("starts at {}, but a deflator starts near 1", level[1]));
                }
                level
            }
            Self::Rolled(column, compounding) => compounded(column, &|time| {
                exp(-compounding.to_continuous(columns[column][time - 1]) / times_per_year)
            }),
            Self::Accumulated(column, Some(Accumulation::Periodic)) => {
                compounded(column, &|time| columns[column][time])
            }
            Self::Accumulated(_, None) => return Err("needs `accumulation`".to_owned()),
            Self::Rebased(column) | Self::Accumulated(column, Some(Accumulation::Cumulative)) => {
                columns[column].iter().map(|value| value / columns[column][0]).collect()
            }
            Self::Compounded(ref parts) => {
                if parts.iter().any(|&part| columns[part][0].abs() > 0.0) {
                    return Err("has a return at time 0, but a return belongs to the time at which it ends"
                        .to_owned());
                }
                compounded(parts[0], &|time| 1.0 + parts.iter().map(|&part| columns[part][time]).sum::<f64>())
            }
        };
        match level.iter().position(|&value| value <= 0.0) {
            Some(time) => Err(format!("is {} at {time}, where it must be positive", level[time])),
            None => Ok(level),
        }
    }
}

impl Recipes {
    /// The first column of accumulation factors whose meaning the source leaves open.
    pub fn unsettled_factors(&self) -> Option<usize> {
        self.all.iter().find_map(|recipe| match recipe.level {
            Level::Accumulated(column, None) => Some(column),
            _ => None,
        })
    }

    /// Takes such factors to accumulate from time 0.
    pub fn settle_as_cumulative(&mut self) {
        for recipe in &mut self.all {
            if let Level::Accumulated(_, accumulation) = &mut recipe.level {
                accumulation.get_or_insert(Accumulation::Cumulative);
            }
        }
    }
}

//! How each series that a product reads is made from the columns that a file has.

use inforce_formula::program::Type;
use inforce_math::exp;
use inforce_scenarios::Compounding;

use super::bootstrap;
use crate::Problem;
use crate::source::Accumulation;

pub(super) const DISCOUNT: &str = "discount";
/// What `columns` calls a cash account whose inverse is the deflator.
pub(super) const NUMERAIRE: &str = "numeraire";

/// The recipes for the series asked for, and then for the deflators if there are any.
pub(super) struct Recipes {
    pub all: Vec<Recipe>,
    /// The columns that they read, as indexes into the file's, each with its type.
    pub columns: Vec<(usize, Type)>,
    pub times_per_step: usize,
    pub times_per_year: u32,
    /// Whether the file has deflators of its own.
    pub has_deflators: bool,
    pub warnings: Vec<Problem>,
}

pub(super) struct Recipe {
    pub name: String,
    pub level: Level,
    pub view: View,
}

/// A value at each of the file's times. An index is into [`Recipes::columns`].
#[derive(Clone)]
pub(super) enum Level {
    AsGiven(usize),
    /// As given, and 1 at time 0.
    Deflator(usize),
    /// A deflator from a cash account, which is its inverse.
    Inverse(usize),
    /// A deflator from earning a yield over each period.
    Rolled(usize, Compounding),
    /// An index divided by its value at time 0.
    Rebased(usize),
    /// A fund's accumulation factors.
    Accumulated(usize, Option<Accumulation>),
    /// An index from the parts of each period's return.
    Compounded(Vec<usize>),
    /// The zero rate for a term, from the par yields for these terms.
    Bootstrapped(Vec<(f64, usize)>, f64),
}

/// What a step takes from a level.
#[derive(Clone, Copy)]
pub(super) enum View {
    Start,
    End,
    Return,
    /// The return that a deflator implies.
    Interest,
    /// The value of the first of the shorter steps that make it up.
    First,
    /// The value of the first shorter step after it, or of the file's last.
    Following,
    /// The returns of the shorter steps that make it up, together.
    Compounded,
}

impl Recipe {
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
                    .make(columns, recipes.times_per_year.into())
                    .map_err(|cause| format!("{} {cause}", self.name))?;
                &made
            }
        };
        for step in 0..steps {
            let within = &level[step * recipes.times_per_step..=(step + 1) * recipes.times_per_step];
            let (start, end) = (within[0], within[recipes.times_per_step]);
            let value = match self.view {
                View::Start => start,
                View::End => end,
                View::Return => end / start - 1.0,
                View::Interest => start / end - 1.0,
                View::First => within[1],
                View::Following => level.get((step + 1) * recipes.times_per_step + 1).copied().unwrap_or(end),
                View::Compounded => within[1..].iter().map(|part| 1.0 + part).product::<f64>() - 1.0,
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
            Self::Bootstrapped(ref yields, tenor) => {
                let rate = |time: usize| {
                    bootstrap::zero_rate(
                        yields.iter().map(|&(years, column)| (years, columns[column][time])),
                        tenor,
                    )
                };
                return Ok((0..columns[yields[0].1].len()).map(rate).collect());
            }
            Self::Deflator(column) => {
                let mut level = columns[column].clone();
                if level[0] != 0.0 && (level[0] - 1.0).abs() > 1e-6 {
                    return Err(format!(
                        "is {} at time 0, where a deflator is 1; is that time missing?",
                        level[0]
                    ));
                }
                level[0] = 1.0;
                if level[1] < 0.5 || level[1] > 1.5 {
                    return Err(format!("starts at {}, but a deflator starts near 1", level[1]));
                }
                level
            }
            Self::Inverse(column) => {
                // The long layout has no time 0, at which the account is 1.
                let start = Some(columns[column][0]).filter(|start| !start.is_nan()).unwrap_or(1.0);
                let mut level: Vec<f64> = columns[column].iter().map(|value| start / value).collect();
                level[0] = 1.0;
                if !(0.5..=1.5).contains(&level[1]) {
                    return Err(format!(
                        "comes from a cash account that goes from {start} to {} in its first period; give its `units`",
                        columns[column][1]
                    ));
                }
                level
            }
            Self::Rolled(column, compounding) => compounded(column, &|time| {
                exp(-compounding.to_continuous(columns[column][time - 1]) / times_per_year)
            }),
            Self::Accumulated(column, Some(Accumulation::Periodic)) => {
                if ![0.0, 1.0].contains(&columns[column][0]) {
                    return Err(format!(
                        "has a factor of {} at time 0, where it is 1; is that time missing?",
                        columns[column][0]
                    ));
                }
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
    /// The columns of funds' accumulation factors, each with what it is known to accumulate over.
    pub fn factors(&self) -> impl Iterator<Item = (usize, Option<Accumulation>)> {
        self.all.iter().filter_map(|recipe| match recipe.level {
            Level::Accumulated(column, accumulation) => Some((column, accumulation)),
            _ => None,
        })
    }

    /// Takes the factors whose meaning the source leaves open to accumulate from time 0.
    pub fn settle_as_cumulative(&mut self) {
        for recipe in &mut self.all {
            if let Level::Accumulated(_, accumulation) = &mut recipe.level {
                accumulation.get_or_insert(Accumulation::Cumulative);
            }
        }
    }
}

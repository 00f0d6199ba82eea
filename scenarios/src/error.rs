//! What can be wrong with the settings of a scenario set, or go wrong in generating it.

use std::ops::RangeInclusive;

/// A key of `[scenarios]` or of a `[[shock]]` whose value cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{key}: {problem}")]
pub struct SettingError {
    /// The key's dotted path, such as `scenarios.rates.volatility` or `shock.parallel_bp`.
    pub key: String,
    /// What is wrong with it.
    pub problem: String,
}

impl SettingError {
    pub(crate) fn new(key: impl Into<String>, problem: impl Into<String>) -> Self {
        Self { key: key.into(), problem: problem.into() }
    }
}

/// `value`, if it lies in `range`.
pub(crate) fn within(key: &str, value: f64, range: RangeInclusive<f64>) -> Result<f64, SettingError> {
    if range.contains(&value) {
        return Ok(value);
    }
    let (low, high) = (range.start(), range.end());
    let percent = *high <= 5.0 && range.contains(&(value / 100.0));
    let hint =
        if percent { format!("; if that is a percentage, write {}", value / 100.0) } else { String::new() };
    Err(SettingError::new(key, format!("{value} is not between {low} and {high}{hint}")))
}

/// Why scenarios cannot be given. Each is a mistake in the valuation, so a retry cannot help.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ScenarioError {
    /// A setting cannot be used.
    #[error(transparent)]
    Setting(#[from] SettingError),
    /// A series was asked for that the models do not give.
    #[error("the scenarios have no series `{name}`; they have {}", available.join(", "))]
    UnknownSeries {
        /// The name asked for.
        name: String,
        /// The names that exist.
        available: Vec<String>,
    },
    /// A lognormal rate cannot fit a forward rate that is not positive.
    #[error(
        "Black-Derman-Toy needs positive forward rates, but the forward rate at {years:.2} years is {:.4}%: \
         set scenarios.rates.displacement above {:.4}, or use Hull-White",
        forward * 100.0, forward.abs()
    )]
    NonPositiveForward {
        /// When the lowest forward rate starts.
        years: f64,
        /// That rate.
        forward: f64,
    },
    /// A path left the range of numbers.
    #[error(
        "scenario {scenario} has no usable value of `{series}` at step {step}: lower the volatility or the \
         shock, or raise scenarios.substeps"
    )]
    Overflow {
        /// The series.
        series: String,
        /// The scenario, from 1.
        scenario: usize,
        /// The step, from 1.
        step: usize,
    },
}

//! The time grid of a projection, and a block of scenarios on it.

use serde::{Deserialize, Serialize};

use crate::ScenarioError;

/// Equal steps from the valuation date.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Grid {
    /// The number of steps in a year.
    pub steps_per_year: u32,
    /// The number of steps.
    pub steps: usize,
}

impl Grid {
    /// The years that `steps` steps take.
    pub fn years(self, steps: usize) -> f64 {
        steps as f64 / f64::from(self.steps_per_year)
    }

    /// The same span with each step cut into `parts`.
    pub(crate) fn divided(self, parts: u32) -> Self {
        Self { steps_per_year: self.steps_per_year * parts, steps: self.steps * parts as usize }
    }
}

/// Some scenarios. Each array holds `steps × scenarios` values, the scenario varying fastest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Block {
    /// The number of scenarios.
    pub scenarios: usize,
    /// The number of steps.
    pub steps: usize,
    /// The deflator from the end of each step to the valuation date.
    pub discount: Vec<f64>,
    /// One array for each series asked for, in that order.
    pub series: Vec<Vec<f64>>,
}

impl Block {
    pub(crate) fn zeroed(scenarios: usize, steps: usize, series: usize) -> Self {
        let zeros = || vec![0.0; scenarios * steps];
        Self { scenarios, steps, discount: zeros(), series: (0..series).map(|_| zeros()).collect() }
    }

    /// Every scenario's value at a step, counted from 0, of one of the block's arrays.
    pub fn row<'a>(&self, values: &'a [f64], step: usize) -> &'a [f64] {
        &values[step * self.scenarios..][..self.scenarios]
    }

    /// The block, if its deflators are positive and all its values finite. `first` is its first scenario.
    pub(crate) fn checked(self, first: usize, names: &[String]) -> Result<Self, ScenarioError> {
        let named =
            names.iter().map(String::as_str).zip(&self.series).map(|(name, values)| (name, values, f64::MIN));
        for (name, values, lowest) in
            [("discount", &self.discount, f64::MIN_POSITIVE)].into_iter().chain(named)
        {
            if let Some(at) = values.iter().position(|value| !(lowest..=f64::MAX).contains(value)) {
                let (scenario, step) = (first + at % self.scenarios + 1, at / self.scenarios + 1);
                return Err(ScenarioError::Overflow { series: name.into(), scenario, step });
            }
        }
        Ok(self)
    }
}

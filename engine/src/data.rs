//! What goes into a projection and what comes out.

use inforce_formula::program::Timing;
use serde::{Deserialize, Serialize};

/// A column of policies or of a table's rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Column {
    /// Finite numbers. A truth value is 1 or 0, and a date counts days from 1970-01-01.
    Numbers(Vec<f64>),
    /// Texts, each distinct one stored once.
    Texts {
        /// The distinct texts.
        dictionary: Vec<String>,
        /// For each row, an index into `dictionary`.
        codes: Vec<u32>,
    },
}

impl Column {
    /// The number of rows.
    pub fn len(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::Texts { codes, .. } => codes.len(),
        }
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

/// Some policies, by column.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Policies {
    /// The number of policies.
    pub count: usize,
    /// One column for each of the program's `columns`, in that order.
    pub columns: Vec<Column>,
}

/// A table's rows, one per combination of keys that has a value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Table {
    /// What messages call it, usually the file's name.
    pub source: String,
    /// One entry for each key that the product declares, in that order.
    pub keys: Vec<KeyColumn>,
    /// The value of each row.
    pub values: Column,
}

/// One key of a [`Table`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum KeyColumn {
    /// The table does not vary by this key, as a unisex table does not by sex.
    Any,
    /// The key of each row.
    Values {
        /// The keys.
        column: Column,
        /// Whether a number past the greatest key that has a value takes that value, whatever the product says.
        keep_last: bool,
    },
}

/// A borrowed block of scenarios. Each slice holds `steps × scenarios` finite values, the scenario varying
/// fastest.
#[derive(Clone, Debug)]
pub struct ScenarioView<'a> {
    /// The number of scenarios.
    pub scenarios: usize,
    /// The number of steps, which is at least every policy's horizon.
    pub steps: usize,
    /// The deflator from the end of each step to the valuation date; positive.
    pub discount: &'a [f64],
    /// One slice for each of the program's `series`, in that order.
    pub series: Vec<&'a [f64]>,
}

/// Another name for [`ScenarioView`].
#[deprecated(note = "use `ScenarioView`: a market is a curve with all its scenarios")]
pub type Market<'a> = ScenarioView<'a>;

impl ScenarioView<'_> {
    /// The deflator for a point in a step; `step` and `scenario` count from 0.
    pub fn deflator(&self, timing: Timing, step: usize, scenario: usize) -> f64 {
        let mut deflator = [0.0];
        self.deflators(timing, step, scenario, &mut deflator);
        deflator[0]
    }

    /// Fills `row` with the deflators of the scenarios from `first` on.
    pub fn deflators(&self, timing: Timing, step: usize, first: usize, row: &mut [f64]) {
        let length = row.len();
        let at_end_of = |step: usize| &self.discount[step * self.scenarios + first..][..length];
        match (timing, step) {
            (Timing::End, _) => row.copy_from_slice(at_end_of(step)),
            (Timing::Start | Timing::Middle, 0) => row.fill(1.0),
            (Timing::Start | Timing::Middle, _) => row.copy_from_slice(at_end_of(step - 1)),
        }
        if timing == Timing::Middle {
            row.iter_mut().zip(at_end_of(step)).for_each(|(start, end)| *start = (*start * end).sqrt());
        }
    }
}

/// What a projection keeps of an item.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Keep {
    /// Nothing, so what the item alone needs is never computed.
    Nothing,
    /// Its total over the policies, by step and scenario.
    Totals,
    /// That, and each policy's present value.
    PolicyValues,
}

/// Takes a step, counted from 0, and the undiscounted total over the policies of each item that is kept:
/// `items × scenarios` finite values, the scenario varying fastest.
pub type EachStep<'a> = dyn FnMut(usize, &[f64]) + 'a;

/// Some policies projected over a block of scenarios. Every value is finite.
#[derive(Clone, Debug, PartialEq)]
pub struct Projection {
    /// The longest horizon among the policies.
    pub steps: usize,
    /// The number of scenarios.
    pub scenarios: usize,
    /// For each item, its undiscounted total over the policies: `steps × scenarios` values, the scenario
    /// varying fastest.
    pub flows: Vec<Vec<f64>>,
    /// For each item, each policy's present value summed over the scenarios. An entry is empty for a
    /// balance, and when policy values were not asked for.
    pub policy_values: Vec<Vec<f64>>,
}

//! Scenario sets made by other generators, read a block at a time.
//!
//! Each layout yields one scenario's raw columns after another. `catalogue` chooses a `recipe` to turn those into
//! each series that a product reads, `blocks` gathers them, and `plausible` looks at their means.

mod academy;
mod blocks;
mod bootstrap;
mod catalogue;
mod plausible;
mod recipe;
mod sample;
mod stacked;
mod unread;

use inforce_scenarios::Curve;

use blocks::Blocks;
use catalogue::Catalogue;
pub use sample::{SCRAMBLING_POINTS_KEY, STEPS_PER_YEAR_KEY};

use crate::source::Layout;
use crate::{Problem, Reader, ScenarioSource};

/// The times a year of the wide and the Academy's layouts, unless they are stated.
const USUAL_TIMES: u32 = 12;

/// What is wanted from a scenario file.
#[derive(Clone, Copy, Debug)]
pub struct ScenarioRequest<'a> {
    /// The series that the products read.
    pub series: &'a [String],
    /// The valuation's steps in a year.
    pub steps_per_year: u32,
    /// The number of scenarios in each block but the last.
    pub block: usize,
    /// How many scenarios to take from the start of the file; all of them if `None`.
    pub count: Option<usize>,
}

/// Consecutive scenarios. Each array holds `steps × scenarios` finite values, the scenario varying fastest.
#[derive(Clone, Debug, PartialEq)]
pub struct ScenarioBlock {
    /// The index of its first scenario, counted from 0.
    pub first: usize,
    /// The number of scenarios.
    pub scenarios: usize,
    /// The number of steps, which is the same in every block.
    pub steps: usize,
    /// The positive deflator at the end of each step, if the file has deflators or yields to roll them from.
    pub discount: Option<Vec<f64>>,
    /// The series, in the order asked for.
    pub series: Vec<Vec<f64>>,
}

/// The size of a set that was read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ScenarioSummary {
    /// The number of scenarios.
    pub scenarios: usize,
    /// The number of steps in each.
    pub steps: usize,
}

/// The zero rates that a set gives.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScenarioYields {
    /// Each `N`, rising, for which the series `yield_N` and `closing_yield_N` can be read.
    pub terms: Vec<f64>,
    /// Whether it has them at the end of its last step. If not, that step's closing yields are its last row's.
    pub has_end: bool,
}

impl Reader {
    /// Looks at the names in a set. If they cannot be read, [`Self::scenarios`] says why.
    pub fn scenario_yields(&mut self, source: &ScenarioSource) -> Option<ScenarioYields> {
        let (names, is_by_time) = match self.scenario_layout(source) {
            (is_folder, true) => (academy::survey(self, source, is_folder).ok()?, true),
            _ => {
                self.aside(|reader| source.file.as_ref().and_then(|_| stacked::survey(reader, source).ok()))?
            }
        };
        let request = ScenarioRequest { series: &[], steps_per_year: 1, block: 1, count: None };
        Some(Catalogue::new("", source, &names, request).zero_rates(is_by_time))
    }

    /// The scenarios in each scrambling, where the file is a Sobol set that `inforce scenarios` wrote.
    pub fn scrambling_points(&mut self, source: &ScenarioSource) -> Option<usize> {
        let points =
            self.aside(|reader| sample::recorded(reader, source.file.as_deref()?, SCRAMBLING_POINTS_KEY))?;
        points.is_power_of_two().then_some(points as usize)
    }

    /// Whether the path is a folder of series, and whether the layout is the Academy's.
    fn scenario_layout(&self, source: &ScenarioSource) -> (bool, bool) {
        let is_folder = source
            .file
            .as_ref()
            .is_some_and(|path| self.path(path).is_dir() && !self.is_folder_of_parts(path));
        (
            is_folder,
            source.layout.map_or(is_folder || !source.files.is_empty(), |layout| layout == Layout::Academy),
        )
    }

    /// Gives `each` the file's blocks in order. They count only if the result is `Some`.
    pub fn scenarios(
        &mut self,
        source: &ScenarioSource,
        request: &ScenarioRequest<'_>,
        each: impl FnMut(ScenarioBlock),
    ) -> Option<ScenarioSummary> {
        self.scenarios_beside(None, source, request, each)
    }

    /// As [`Self::scenarios`]. The valuation's `curve` helps to tell whether the file's steps are the valuation's.
    pub fn scenarios_beside(
        &mut self,
        curve: Option<&Curve>,
        source: &ScenarioSource,
        request: &ScenarioRequest<'_>,
        mut each: impl FnMut(ScenarioBlock),
    ) -> Option<ScenarioSummary> {
        self.attempt(|reader| {
            let (is_folder, is_academy) = reader.scenario_layout(source);
            let name = source.file.as_deref().unwrap_or("[scenarios]");
            if !is_academy && (source.file.is_none() || !source.files.is_empty()) {
                return Err(Problem::error(
                    name,
                    "the long and wide layouts take one `path`, and no `files`",
                )
                .into());
            }
            let mut blocks = Blocks::new(name, *request, &mut each);
            match is_academy {
                true => academy::read(reader, source, is_folder, &mut blocks)?,
                false => stacked::read(reader, source, &mut blocks)?,
            }
            reader.stop_on_errors()?;
            let (summary, subject) = blocks.finish()?;
            subject.examine(reader, curve, source.percent.is_some());
            Ok(summary)
        })
    }
}

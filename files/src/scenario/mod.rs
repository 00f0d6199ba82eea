//! Scenario sets made by other generators, read a block at a time.
//!
//! Each layout yields one scenario's raw columns after another. `recipe` turns those into the series that a
//! product reads, and `blocks` gathers them.

mod academy;
mod blocks;
mod recipe;
mod stacked;

use blocks::Blocks;

use crate::source::Layout;
use crate::{Problem, Reader, ScenarioSource};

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

impl Reader {
    /// Gives `each` the file's blocks in order. They count only if the result is `Some`.
    pub fn scenarios(
        &mut self,
        source: &ScenarioSource,
        request: &ScenarioRequest<'_>,
        mut each: impl FnMut(ScenarioBlock),
    ) -> Option<ScenarioSummary> {
        self.attempt(|reader| {
            let is_folder = source
                .file
                .as_ref()
                .is_some_and(|path| reader.path(path).is_dir() && !reader.is_folder_of_parts(path));
            let is_academy = source
                .layout
                .map_or(is_folder || !source.files.is_empty(), |layout| layout == Layout::Academy);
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
            Ok(blocks.finish()?)
        })
    }
}

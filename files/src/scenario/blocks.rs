//! Gathering scenarios into blocks.

use super::plausible::{Subject, Tally, Timing};
use super::recipe::Recipes;
use super::{ScenarioBlock, ScenarioRequest, ScenarioSummary};
use crate::{Problem, Reader};

pub(super) struct Blocks<'a> {
    pub name: &'a str,
    pub request: ScenarioRequest<'a>,
    each: &'a mut dyn FnMut(ScenarioBlock),
    /// The open block's values for each recipe, one scenario after another.
    open: Vec<Vec<f64>>,
    /// The numbers of scenarios taken and given out.
    taken: usize,
    given: usize,
    /// The numbers of times and of steps in the first scenario.
    times: usize,
    steps: usize,
    tally: Tally,
    timing: Timing,
}

impl<'a> Blocks<'a> {
    pub fn new(name: &'a str, request: ScenarioRequest<'a>, each: &'a mut dyn FnMut(ScenarioBlock)) -> Self {
        Self {
            name,
            request,
            each,
            open: Vec::new(),
            taken: 0,
            given: 0,
            times: 0,
            steps: 0,
            tally: Tally::default(),
            timing: Timing::default(),
        }
    }

    /// Takes note of how the set is to be read, and gives the warnings about that.
    pub fn begin(&mut self, recipes: &Recipes, is_stated: bool, reader: &mut Reader) {
        self.timing = Timing {
            times_per_year: recipes.times_per_year,
            is_stated,
            has_deflators: recipes.has_deflators,
        };
        recipes.warnings.iter().for_each(|warning| reader.report(warning.clone()));
    }

    pub fn taken(&self) -> usize {
        self.taken
    }

    pub fn is_full(&self) -> bool {
        self.request.count.is_some_and(|count| self.taken >= count)
    }

    /// Adds a scenario whose raw `columns` each have `times` values from time 0, or says what is wrong with it.
    pub fn push(&mut self, recipes: &Recipes, columns: &[Vec<f64>], times: usize) -> Result<(), String> {
        if self.taken == 0 {
            (self.times, self.steps) = (times, times.saturating_sub(1) / recipes.times_per_step);
            self.open = vec![Vec::new(); recipes.all.len()];
        }
        if self.steps == 0 {
            return Err("it is shorter than one step".to_owned());
        } else if times != self.times {
            return Err(format!(
                "it ends at {}, but the first scenario ends at {}",
                times - 1,
                self.times - 1
            ));
        }
        for (recipe, values) in recipes.all.iter().zip(&mut self.open) {
            recipe.apply(recipes, columns, self.steps, values)?;
        }
        self.taken += 1;
        if self.taken - self.given >= self.request.block {
            self.give();
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<(ScenarioSummary, Subject<'a>), Problem> {
        let wanted = self.request.count.unwrap_or(1);
        if self.taken < wanted {
            let cause = format!("there are {} scenarios, fewer than the {wanted} needed", self.taken);
            return Err(Problem::error(self.name, cause));
        }
        if self.taken > self.given {
            self.give();
        }
        let Self { name: file, request, tally, timing, .. } = self;
        let subject = Subject { file, request, tally, timing, periods: self.times.saturating_sub(1) };
        Ok((ScenarioSummary { scenarios: self.taken, steps: self.steps }, subject))
    }

    fn give(&mut self) {
        let (first, scenarios, steps) = (self.given, self.taken - self.given, self.steps);
        let transposed = |values: &mut Vec<f64>| {
            let mut by_step = Vec::with_capacity(values.len());
            (0..steps).for_each(|step| by_step.extend(values[step..].iter().step_by(steps)));
            values.clear();
            by_step
        };
        let mut series: Vec<Vec<f64>> = self.open.iter_mut().map(transposed).collect();
        let discount = series.split_off(self.request.series.len()).pop();
        let block = ScenarioBlock { first, scenarios, steps, discount, series };
        self.tally.add(&block);
        (self.each)(block);
        self.given = self.taken;
    }
}

//! Lets a goal seek value one variant again and again with another value of one assumption.

use inforce_common::{Provenance, Side, SolvedGoal, Valuation};
use inforce_formula::Override;
use inforce_formula::program::Role;

use super::shocks::Shocks;
use super::{Loaded, Loader};
use crate::Problems;
use crate::valuation::{At, NumberOrText, Place, nearest};

/// A variant's search for the value of one assumption.
#[derive(Clone, Debug)]
pub struct Goal {
    /// The variant's position.
    pub variant: usize,
    /// The assumption.
    pub assumption: String,
    /// Two values on either side of the answer, the lower first.
    pub between: [f64; 2],
    /// `rsa_bp`, or an item whose present value is meant.
    pub measure: String,
    /// The segment measured, or `None` for all liabilities.
    pub segment: Option<String>,
    /// What the measure should be.
    pub target: Target,
    place: Place,
}

/// What a goal's measure should be.
#[derive(Clone, Copy, Debug)]
pub enum Target {
    /// This figure.
    Value(f64),
    /// Its figure in the variant at this position, which comes earlier.
    Variant(usize),
}

impl Loader {
    /// The goals, in the order in which they must be solved.
    ///
    /// # Errors
    /// When there are goals, every problem in every file, so that no search starts on bad input.
    pub fn goals(&mut self) -> Result<Vec<Goal>, Problems> {
        if self.setups.iter().all(|setup| setup.seek.is_none()) {
            return Ok(Vec::new());
        }
        let valuation = self.whole_valuation();
        self.context.unless_failed(valuation)?;
        let goal = |variant: usize| {
            let At { value: seek, place } = self.setups[variant].seek.clone()?;
            let target = match seek.equals {
                NumberOrText::Number(value) => Target::Value(value),
                NumberOrText::Text(name) => {
                    Target::Variant(self.setups.iter().position(|setup| setup.name == name)?)
                }
            };
            let segment = seek.segment.filter(|name| name != "all");
            Some(Goal {
                variant,
                assumption: seek.assume,
                between: seek.between,
                measure: seek.measure,
                segment,
                target,
                place,
            })
        };
        Ok((0..self.setups.len()).filter_map(goal).collect())
    }

    /// Gives a goal's assumption a value, in its variant and in those that build on it.
    pub fn guess(&mut self, goal: &Goal, value: f64) {
        let segments = self.setups.iter_mut().flat_map(|setup| &mut setup.segments);
        for entry in segments.flat_map(|segment| &mut segment.assume) {
            if entry.sought && entry.variant == goal.variant {
                entry.value.0 = Override::Number(value);
            }
        }
    }

    /// Keeps a goal's answer, and records it for the reports.
    pub fn settle(&mut self, goal: &Goal, solved: SolvedGoal) {
        self.guess(goal, solved.value);
        self.setups[goal.variant].solved = Some(solved);
    }

    /// One variant alone, unshocked and with no policy values or regimes.
    ///
    /// # Errors
    /// When a guess is a value that the product refuses.
    pub fn trial(&mut self, variant: usize) -> Result<Loaded, Problems> {
        let valuation = self.assemble(&[variant], Shocks::base(), false);
        let valuation = self.context.unless_failed(valuation)?;
        Ok(Loaded { valuation, blobs: self.context.blobs.clone(), provenance: Provenance::default() })
    }

    /// A message that names the goal's place in the file.
    pub fn blame(&self, goal: &Goal, cause: &str) -> String {
        self.context
            .error(&goal.place, format!("in the variant {}, {cause}", self.setups[goal.variant].name))
            .to_string()
    }

    /// Refuses a goal whose measure its segments do not have.
    pub(super) fn check_goals(&mut self, valuation: &Valuation) {
        for (setup, variant) in self.setups.iter().zip(&valuation.variants) {
            let Some(At { value: seek, place }) = &setup.seek else { continue };
            let measured = valuation.segments.iter().zip(&variant.cases).filter(|(segment, _)| {
                seek.segment
                    .as_ref()
                    .filter(|name| *name != "all")
                    .map_or(segment.side == Side::Liability, |name| *name == segment.name)
            });
            let jobs =
                measured.flat_map(|(_, case)| [Some(case.cells[0].main()), case.cells[0].option]).flatten();
            let items =
                jobs.flat_map(|job| &valuation.job(job).items).filter(|item| item.role != Role::Balance);
            let known: indexmap::IndexSet<&str> =
                ["rsa_bp"].into_iter().chain(items.map(|item| item.name.as_str())).collect();
            if !known.contains(seek.measure.as_str()) {
                let problem = self
                    .context
                    .error(&place.key("measure"), format!("there is no measure `{}`", seek.measure));
                self.context.report(problem.help(nearest(&seek.measure, known)));
            }
        }
    }
}

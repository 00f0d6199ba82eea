//! How a set's scenarios are drawn, and which of them are independent of one another.

use std::ops::Range;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::ScenarioSettings;

/// A scrambling falls into this many parts, each of which is a shorter scrambling, if they then hold whole pairs.
const PARTS: usize = 8;
/// The direction numbers reach this far.
const MOST_POINTS: usize = 1 << 16;

/// The sections of a repriced set, which give its errors 15 degrees of freedom.
const SECTIONS: usize = 16;
/// Repricing takes too much of the variation out of a section that is shorter than this.
const SHORT_SECTION: usize = 16;
/// A longer section would cost more and say no more.
const LONGEST_SECTION: usize = 256;

/// Where the random numbers come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Sampling {
    /// Independent pseudo-random numbers.
    #[default]
    Random,
    /// Scrambled Sobol points with a bridge, in antithetic pairs.
    Sobol,
}

/// How a set falls into *draws*: runs of scenarios that are independent of all others, and so measure its errors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Design {
    /// Whether scenarios 0 and 1, 2 and 3 and so on mirror each other.
    pub antithetic: bool,
    /// Under Sobol sampling, the scenarios in each scrambling. The last may have fewer.
    pub points: Option<usize>,
}

/// A slice of policies that has scenarios of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slice {
    /// Tells one segment's slices from another's.
    pub owner: u64,
    /// Its number within the segment.
    pub index: usize,
}

impl Design {
    /// The design of a set of `count` Sobol scenarios.
    ///
    /// Twice the points in a scrambling roughly halve the set's variance, so there are few scramblings: four to
    /// seven. Where they would have no parts to steady their error, there are twice as many.
    pub fn sobol(count: usize) -> Self {
        let long = Self::longest(2 * count);
        if long.part() < long.draw() { long } else { Self::longest(count) }
    }

    /// The longest scramblings of which `count` holds seven.
    fn longest(count: usize) -> Self {
        let points = (count / 7).clamp(2, MOST_POINTS);
        Self { antithetic: true, points: Some(1 << points.ilog2()) }
    }

    /// The scenarios in a part of a draw.
    pub fn part(self) -> usize {
        if self.draw() >= 2 * PARTS { self.draw() / PARTS } else { self.draw() }
    }

    /// The variance of a mean, given what it would be if its draws, or their parts, were independent.
    ///
    /// A few draws can agree by chance. But the normal's tails keep a variance from falling faster than the square of
    /// the points, so it is taken as at least half of what that would leave of the parts' variance.
    pub fn steadied(by_draws: f64, by_parts: f64) -> f64 {
        by_draws.max(0.5 * by_parts / PARTS as f64)
    }

    /// The scenarios in a draw.
    pub fn draw(self) -> usize {
        self.points.unwrap_or(1 + usize::from(self.antithetic))
    }

    /// Repricing ties all of a set's scenarios together. Its errors are therefore measured on sections that are
    /// each repriced alone. Gives their number and their length, for a set of `count`.
    pub fn sections(self, count: usize) -> (usize, usize) {
        if let Some(points) = self.points.filter(|&points| points >= SHORT_SECTION) {
            return (count / points, points);
        }
        let (sections, unit) = ((count / SHORT_SECTION).clamp(2, SECTIONS), self.draw().max(2));
        let length = (count / sections / unit * unit).clamp(unit, LONGEST_SECTION).min(count);
        (sections.min(count / length), length)
    }
}

impl ScenarioSettings {
    /// How the set falls into draws.
    pub fn design(&self) -> Design {
        match self.sampling {
            Sampling::Random => Design { antithetic: self.antithetic, points: None },
            // The parts of a section are not repriced, and say nothing of its error.
            Sampling::Sobol if self.reprice_curve => Design::longest(self.count),
            Sampling::Sobol => Design::sobol(self.count),
        }
    }

    /// The scenarios whose means `reprice_curve` makes exact.
    pub(crate) fn repriced(&self) -> Range<usize> {
        self.section.clone().unwrap_or(0..self.count)
    }
}

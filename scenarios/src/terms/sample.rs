//! What makes a finite set of scenarios reprice a zero of any term.
//!
//! A zero is worth its forward price times exp(−slopes · state) over the mean of that, where the scenarios are
//! weighted by their deflators. The mean is smooth in the term, so it is taken at some terms and interpolated.

use std::ops::Range;

use inforce_math::{VectorPath, exp, ln};

use super::polynomial::{Polynomial, points};
use crate::repricing::each_block;
use crate::series::LONGEST_TERM;
use crate::simulation::Simulation;
use crate::{Grid, ScenarioError};

/// The terms, in years, between which one polynomial serves. Slopes bend most at short terms.
const EDGES: [f64; 7] = [0.0, 0.5, 2.0, 6.0, 16.0, 50.0, LONGEST_TERM];
const PIECES: usize = EDGES.len() - 1;
const POINTS: usize = 16;
const TERMS: usize = PIECES * POINTS;

/// By step from the second, the log of that mean over the term.
#[derive(Debug)]
pub(super) struct SampleConvexity(Vec<[Polynomial<POINTS>; PIECES]>);

impl SampleConvexity {
    /// `states` gives the two factors at each step's end, and `slopes` their effect on a term's log price.
    pub fn new(
        states: &Simulation,
        scenarios: Range<usize>,
        grid: Grid,
        slopes: impl Fn(f64) -> [f64; 2],
    ) -> Result<Self, ScenarioError> {
        // The ends are drawn in, as nothing can be divided by a term of 0.
        let points = points::<POINTS>().map(|x| 0.995 * x);
        let terms: [f64; TERMS] = std::array::from_fn(|at| {
            let (low, high) = (EDGES[at / POINTS], EDGES[at / POINTS + 1]);
            low + 0.5 * (points[at % POINTS] + 1.0) * (high - low)
        });
        let [first, second] = [0, 1].map(|factor| terms.map(|years| slopes(years)[factor]));
        let mut totals = vec![(0.0, [0.0; TERMS]); grid.steps];
        each_block(states, scenarios, &[], |block| {
            VectorPath::current().run(
                #[inline(always)]
                || {
                    for (step, (weight, sums)) in totals.iter_mut().enumerate() {
                        let [x, y] = [0, 1].map(|factor| block.row(&block.series[factor], step));
                        for ((deflator, x), y) in block.row(&block.discount, step).iter().zip(x).zip(y) {
                            *weight += deflator;
                            for at in 0..TERMS {
                                sums[at] += deflator * exp(-first[at] * x - second[at] * y);
                            }
                        }
                    }
                },
            );
        })?;
        let pieces = |(weight, sums): &(f64, [f64; TERMS])| {
            std::array::from_fn(|piece| {
                let value = |at: usize| ln(sums[at] / weight) / terms[at];
                Polynomial::through(&points, std::array::from_fn(|point| value(piece * POINTS + point)))
            })
        };
        Ok(Self(totals.iter().map(pieces).collect()))
    }

    /// What it adds to the zero rate of a term, after one step or more.
    pub fn at(&self, step: usize, years: f64) -> f64 {
        let piece = EDGES[1..PIECES].partition_point(|edge| *edge < years);
        let (low, high) = (EDGES[piece], EDGES[piece + 1]);
        self.0[step - 1][piece].at(2.0 * (years - low) / (high - low) - 1.0)
    }
}

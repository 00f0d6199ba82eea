//! Zero prices at the nodes of a lattice, each worked out when it is first read.
//!
//! A zero that matures on one of the lattice's dates, or half way between two, is rolled back through it. For
//! any other, the log price over the forward price lies on the parabola through the three around it.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use inforce_math::{VectorPath, exp, ln};

use crate::rates::{Lattice, Lognormal};
use crate::repricing::each_block;
use crate::series::LONGEST_TERM;
use crate::simulation::Simulation;
use crate::solve::dot;
use crate::{Curve, Grid, ScenarioError};

/// A lattice takes time as the square of its length, so it first reaches only this many years past the last step.
const REACHES: [f64; 3] = [12.0, 40.0, LONGEST_TERM + 1.0];
/// One roll back serves this many steps, as a policy reads the same zero again a step later.
const STEPS_AT_ONCE: usize = 8;

#[derive(Debug)]
pub(super) struct Nodes {
    model: Lognormal,
    fine: Grid,
    substeps: usize,
    /// Ever longer lattices, each with its number of steps. They agree as far as they go.
    lattices: [(usize, OnceLock<Result<Lattice, ScenarioError>>); 3],
    /// By first step, and by maturity in halves of the lattice's steps.
    zeros: RwLock<HashMap<(usize, usize), Zero>>,
    /// With `reprice_curve`, by step from the second and by node, the share of the set's deflators.
    weights: Vec<Vec<f64>>,
}

/// One zero at some steps in a row.
type Zero = Arc<[Prices]>;

/// One zero at one step.
#[derive(Debug)]
struct Prices {
    /// At each node, the log of its price over the forward price.
    excess: Vec<f64>,
    /// The log of that ratio's mean over a set that is repriced.
    mean: f64,
}

impl Nodes {
    pub fn new(model: &Lognormal, curve: &Curve, grid: Grid, substeps: u32) -> Self {
        let fine = grid.divided(substeps);
        let most = Lattice::most_steps(model, curve, fine);
        let steps = |years: f64| most.min(fine.steps + (years * f64::from(fine.steps_per_year)) as usize);
        Self {
            model: model.clone(),
            fine,
            substeps: substeps as usize,
            lattices: REACHES.map(|years| (steps(years), OnceLock::new())),
            zeros: RwLock::default(),
            weights: Vec::new(),
        }
    }

    /// Reprices on some scenarios of `states`, which gives the node at each step's end.
    pub fn weigh(&mut self, states: &Simulation, scenarios: Range<usize>) -> Result<(), ScenarioError> {
        let ends = (self.substeps..=self.fine.steps).step_by(self.substeps);
        self.weights = ends.map(|at| vec![0.0; at + 1]).collect();
        each_block(states, scenarios, &[], |block| {
            for (step, weights) in self.weights.iter_mut().enumerate() {
                for (node, deflator) in
                    block.row(&block.series[0], step).iter().zip(block.row(&block.discount, step))
                {
                    weights[*node as usize] += deflator;
                }
            }
        })?;
        for weights in &mut self.weights {
            let total: f64 = weights.iter().sum();
            weights.iter_mut().for_each(|weight| *weight /= total);
        }
        Ok(())
    }

    /// Adds to each of `rates` the excess of its node's zero rate over the forward rate. `years` is positive.
    #[inline(always)]
    pub fn add(
        &self,
        curve: &Curve,
        (step, years): (usize, f64),
        is_repriced: bool,
        nodes: &[f64],
        rates: &mut [f64],
    ) {
        for (halves, share) in self.parts(years) {
            let Ok(zero) = self.zero(curve, step, halves) else { return rates.fill(f64::NAN) };
            let Prices { excess, mean } = &zero[step % STEPS_AT_ONCE];
            let (mean, share) = (if is_repriced { *mean } else { 0.0 }, share / years);
            for (rate, node) in rates.iter_mut().zip(nodes) {
                let excess = excess.get(*node as u32 as usize).filter(|_| *node >= 0.0);
                *rate += share * (mean - excess.unwrap_or(&f64::NAN));
            }
        }
    }

    pub fn shortfall(&self, curve: &Curve, step: usize, years: f64) -> Option<ScenarioError> {
        let (halves, _) = self.parts(years.max(1e-12)).last()?;
        let reach = self.fine.years(step * self.substeps + halves.div_ceil(2));
        Lattice::fit(&self.model, curve, self.fine, reach)
            .err()
            .or_else(|| self.zero(curve, step, halves).err())
    }

    /// The terms, in halves of the lattice's steps, whose log prices make up this term's, each with its share.
    fn parts(&self, years: f64) -> impl Iterator<Item = (usize, f64)> {
        let steps = years * f64::from(self.fine.steps_per_year);
        let steps =
            Some(steps.round()).filter(|near| *near > 0.0 && (steps - near).abs() < 1e-9).unwrap_or(steps);
        let (whole, x) = (steps as usize, steps.fract());
        let shares = [(2.0 * x - 1.0) * (x - 1.0), 4.0 * x * (1.0 - x), x * (2.0 * x - 1.0)];
        (2 * whole..).zip(shares).filter(|&(halves, share)| halves > 0 && share != 0.0)
    }

    /// The zero that has `halves` left to run at `step`, at that step and its neighbours.
    fn zero(&self, curve: &Curve, step: usize, halves: usize) -> Result<Zero, ScenarioError> {
        let (first, maturity) = (step - step % STEPS_AT_ONCE, 2 * step * self.substeps + halves);
        if let Some(zero) = self.zeros.read().unwrap_or_else(PoisonError::into_inner).get(&(first, maturity))
        {
            return Ok(zero.clone());
        }
        let long_enough = self.lattices.iter().find(|(steps, _)| 2 * steps >= maturity);
        let (steps, lattice) =
            long_enough.ok_or_else(|| Lattice::too_long(self.fine, maturity.div_ceil(2)))?;
        let lattice =
            lattice.get_or_init(|| Lattice::fit(&self.model, curve, self.fine, self.fine.years(*steps)));
        let (from, ends) = (first * self.substeps, 0.5 * self.fine.years(maturity));
        let mut zero = Vec::new();
        let payment = (ends - self.fine.years(from), 1.0);
        lattice.as_ref().map_err(Clone::clone)?.roll_back(curve, from, &[payment], |at, values| {
            if at % self.substeps == 0 && at < from + STEPS_AT_ONCE * self.substeps {
                let forward = curve.log_discount(ends) - curve.log_discount(self.fine.years(at));
                zero.push(self.prices(at / self.substeps, values, forward));
            }
        });
        zero.reverse();
        let mut zeros = self.zeros.write().unwrap_or_else(PoisonError::into_inner);
        Ok(zeros.entry((first, maturity)).or_insert(zero.into()).clone())
    }

    fn prices(&self, step: usize, values: &[f64], forward: f64) -> Prices {
        let mut excess = values.to_vec();
        VectorPath::current().run(
            #[inline(always)]
            || {
                for value in &mut excess {
                    *value = ln(*value) - forward;
                }
            },
        );
        let weights = step.checked_sub(1).and_then(|step| self.weights.get(step));
        let mean = weights.map_or(0.0, |weights| ln(dot(weights, values) * exp(-forward)));
        Prices { excess, mean }
    }
}

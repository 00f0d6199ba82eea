//! The loop that carries tiles of scenarios through every step and records the series asked for.

use std::ops::Range;

use inforce_math::{VectorPath, exp, exp_m1};

use crate::assets::{Assets, Holding};
use crate::curve::coupon_dates;
use crate::drivers::Drivers;
use crate::lanes::{LANES, Lanes, lanes};
use crate::rates::{Fitted, Motion, Price, State};
use crate::series::Series;
use crate::{Block, Grid, Slice};

/// Everything that is the same in all scenarios, worked out once.
#[derive(Clone, Debug)]
pub(crate) struct Simulation {
    steps: usize,
    substeps: usize,
    drivers: Drivers,
    motion: Motion,
    /// For each simulation step, the bond that matures at its end.
    cash: Vec<Price>,
    assets: Assets,
    outputs: Vec<Output>,
}

/// A series, with the prices it needs at the start of each projection step.
#[derive(Clone, Debug)]
struct Output {
    series: Series<usize>,
    bonds: Vec<Price>,
    annuities: Vec<Price>,
    /// The value of the series `stochastic`.
    mark: f64,
}

impl Simulation {
    /// `rates` is on the simulation's own grid, which divides `grid`. `drivers` start with those of its motion.
    pub fn new(
        grid: Grid,
        rates: &Fitted,
        assets: Assets,
        series: &[Series<usize>],
        drivers: Drivers,
    ) -> Self {
        let fine = rates.grid();
        let substeps = (fine.steps_per_year / grid.steps_per_year) as usize;
        let starts = || (0..grid.steps).map(|step| step * substeps);
        let output = |&series: &Series<usize>| {
            let mut output = Output { series, bonds: Vec::new(), annuities: Vec::new(), mark: 0.0 };
            if let Series::Yield(tenor) | Series::ParYield(tenor) = series {
                output.bonds = starts().map(|at| rates.bond(at, tenor)).collect();
            }
            if let Series::ParYield(tenor) = series {
                let coupons: Vec<_> = coupon_dates(tenor, 2).collect();
                output.annuities = starts().map(|at| rates.payments(at, &coupons)).collect();
            }
            output
        };
        Self {
            steps: grid.steps,
            substeps,
            drivers,
            motion: rates.motion(),
            cash: (0..fine.steps).map(|at| rates.bond(at, fine.years(1))).collect(),
            assets,
            outputs: series.iter().map(output).collect(),
        }
    }

    /// Says whether the scenarios count as stochastic.
    pub fn marked(mut self, stochastic: bool) -> Self {
        self.outputs.iter_mut().for_each(|output| output.mark = f64::from(stochastic));
        self
    }

    pub fn run(&self, path: VectorPath, slice: Option<Slice>, scenarios: Range<usize>) -> Block {
        let mut block = Block::zeroed(scenarios.len(), self.steps, self.outputs.len());
        path.run(
            #[inline(always)]
            || {
                for offset in (0..scenarios.len()).step_by(LANES) {
                    self.tile(slice, scenarios.start + offset, offset, &mut block);
                }
            },
        );
        block
    }

    /// Simulates up to a tile of scenarios from `first`, into the block's columns from `offset`.
    #[inline(always)]
    fn tile(&self, slice: Option<Slice>, first: usize, offset: usize, block: &mut Block) {
        let width = (block.scenarios - offset).min(LANES);
        let mut variates = self.drivers.start(slice, first, width);
        let mut state = self.motion.start();
        let mut holdings = self.assets.start();
        let (mut log_deflator, mut cash, mut values) = ([0.0; LANES], [0.0; LANES], [0.0; LANES]);
        for step in 0..self.steps {
            let opening = state;
            for at in step * self.substeps..(step + 1) * self.substeps {
                for driver in &mut variates {
                    driver.advance();
                }
                self.cash[at].log(width, &state, &mut cash);
                for lane in lanes(width) {
                    log_deflator[lane] += cash[lane];
                    cash[lane] = -cash[lane];
                }
                let before = state;
                self.motion.advance(width, at, &variates, &mut state);
                self.assets.advance(width, at, (&cash, [&before, &state]), &variates, &mut holdings);
            }
            self.assets.close(width, step, &mut holdings);
            let row = step * block.scenarios + offset;
            let mut deflator = [0.0; LANES];
            for lane in lanes(width) {
                deflator[lane] = exp(log_deflator[lane]);
            }
            block.discount[row..row + width].copy_from_slice(&deflator[..width]);
            for (output, series) in self.outputs.iter().zip(&mut block.series) {
                output.evaluate(width, step, ([&opening, &state], &deflator, &holdings), &mut values);
                series[row..row + width].copy_from_slice(&values[..width]);
            }
        }
    }
}

impl Output {
    #[inline(always)]
    fn evaluate(&self, width: usize, step: usize, tile: ([&State; 2], &Lanes, &[Holding]), out: &mut Lanes) {
        let (states @ [opening, _], deflator, holdings) = tile;
        match self.series {
            Series::Discount => *out = *deflator,
            Series::Stochastic => out.fill(self.mark),
            Series::Yield(tenor) => {
                self.bonds[step].log(width, opening, out);
                for lane in lanes(width) {
                    out[lane] = exp_m1(-out[lane] / tenor);
                }
            }
            Series::ClosingYield(_) => unreachable!("only a file gives closing yields"),
            Series::Factor { index, closing } => *out = states[usize::from(closing)][index],
            Series::ParYield(_) => {
                let mut annuity = [0.0; LANES];
                self.bonds[step].log(width, opening, out);
                self.annuities[step].log(width, opening, &mut annuity);
                for lane in lanes(width) {
                    out[lane] = -exp_m1(out[lane]) * exp(-annuity[lane]);
                }
            }
            Series::Return(asset) => {
                let growth = &holdings[asset].growth;
                for lane in lanes(width) {
                    out[lane] = growth[lane] - 1.0;
                }
            }
            Series::Index(asset) => {
                let holding = &holdings[asset];
                for lane in lanes(width) {
                    out[lane] = holding.opening[lane] * holding.growth[lane];
                }
            }
            Series::Opening(asset) => *out = holdings[asset].opening,
        }
    }
}

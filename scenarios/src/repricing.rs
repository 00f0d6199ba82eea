//! The adjustment that makes a finite set of scenarios reprice the curve exactly.

use std::ops::Range;

use inforce_math::{VectorPath, ln};

use crate::by_tenor::interpolate;
use crate::consistency::bond_prices;
use crate::curve_move::CurveMove;
use crate::series::Series;
use crate::simulation::Simulation;
use crate::solve::dot;
use crate::{Block, Curve, Grid, ScenarioError};

const BLOCK: usize = 256;

/// The names and tenors of the zero rates among `names`.
pub(crate) fn yields(names: &[String]) -> (Vec<String>, Vec<f64>) {
    let tenor = |name: &String| match Series::parse(name) {
        Some(Series::Yield(tenor)) => Some((name.clone(), tenor)),
        _ => None,
    };
    names.iter().filter_map(tenor).collect()
}

/// Hands over some scenarios a block at a time. The series called `names` are checked.
pub(crate) fn each_block(
    simulation: &Simulation,
    scenarios: Range<usize>,
    names: &[String],
    mut each: impl FnMut(&Block),
) -> Result<(), ScenarioError> {
    for first in scenarios.clone().step_by(BLOCK) {
        each(
            &simulation
                .run(VectorPath::current(), None, first..scenarios.end.min(first + BLOCK))
                .checked(first, names)?,
        );
    }
    Ok(())
}

/// The move after which the means of some scenarios' deflators, and of their deflated bond prices,
/// are the curve's. `simulation` gives the [`yields`] among `names`.
pub(crate) fn repricing(
    simulation: &Simulation,
    scenarios: Range<usize>,
    curve: &Curve,
    grid: Grid,
    names: &[String],
) -> Result<CurveMove, ScenarioError> {
    let (yield_names, tenors) = yields(names);
    // By steps elapsed, the sums over the scenarios.
    let mut deflators = vec![0.0; grid.steps + 1];
    let mut bonds = vec![vec![0.0; grid.steps]; tenors.len()];
    each_block(simulation, scenarios.clone(), &yield_names, |block| {
        for elapsed in 1..=grid.steps {
            let by = block.row(&block.discount, elapsed - 1);
            deflators[elapsed] += by.iter().sum::<f64>();
            for ((sums, rates), &tenor) in
                bonds.iter_mut().zip(&block.series).zip(&tenors).filter(|_| elapsed < grid.steps)
            {
                sums[elapsed] += dot(by, &bond_prices(block.row(rates, elapsed).to_vec(), tenor));
            }
        }
    })?;
    // Today's prices are exact already.
    let shortfall = |sums: &[f64], elapsed: usize, tenor: f64| {
        if elapsed == 0 {
            0.0
        } else {
            curve.log_discount(grid.years(elapsed) + tenor) - ln(sums[elapsed] / scenarios.len() as f64)
        }
    };
    let gains: Vec<_> =
        (0..=grid.steps).map(|elapsed| (grid.years(elapsed), shortfall(&deflators, elapsed, 0.0))).collect();
    let bond_gain = |step: usize, tenor: f64| {
        let sums = tenors.iter().position(|&known| known == tenor).map(|at| &bonds[at]);
        sums.map_or(0.0, |sums| shortfall(sums, step, tenor) - gains[step].1)
    };
    Ok(CurveMove::new(grid, names, |years| interpolate(&gains, years), bond_gain, |_, _| 1.0))
}

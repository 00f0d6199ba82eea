//! Scenarios that were generated elsewhere: their certainty-equivalent scenario, and what a shock does to them.
//!
//! With no model to refit, a shock adds the change in the curve's forward rates to every scenario's rates and
//! returns. Deflated prices keep their values, so a market-consistent set stays so.

use inforce_math::exp_m1;

use crate::curve_move::CurveMove;

use crate::series::Series;
use crate::{Block, Compounding, Curve, Grid, ScenarioError, SettingError, Shock};

/// An imported scenario set under one shock.
#[derive(Clone, Debug)]
pub struct Imported {
    curve: Curve,
    grid: Grid,
    names: Vec<String>,
    movement: Option<CurveMove>,
}

impl Imported {
    /// For a set whose series are called `names`. `curve` is the valuation's, or that of the mean deflators.
    ///
    /// # Errors
    /// [`ScenarioError::Setting`] for a shock that needs a model: equity, volatility or a rate path.
    pub fn new(curve: &Curve, shock: &Shock, grid: Grid, names: &[String]) -> Result<Self, ScenarioError> {
        shock.validate()?;
        let needing_a_model = [
            ("equity_change", shock.equity_change.is_some()),
            ("rate_volatility_change", shock.rate_volatility_change.is_some()),
            ("equity_volatility_change", shock.equity_volatility_change.is_some()),
            ("rate_path_bp", shock.rate_path_bp.is_some()),
        ];
        if let Some((key, _)) = needing_a_model.iter().find(|(_, given)| *given) {
            let problem = "cannot be applied to scenarios from a file, which take only shocks to the curve; \
                           value a file generated under the shock as a variant instead";
            return Err(SettingError::new(format!("shock.{key}"), problem).into());
        }
        let shocked = shock.move_curve(curve);
        let gain = |years| shocked.log_discount(years) - curve.log_discount(years);
        let bond_gain = |step, tenor| gain(grid.years(step) + tenor) - gain(grid.years(step));
        // A par yield moves as a semiannual zero rate would, which is exact when both curves are flat.
        let par_scale = |step, tenor| {
            (2.0 + shocked.par_yield(grid.years(step), tenor))
                / (2.0 + curve.par_yield(grid.years(step), tenor))
        };
        let movement = (shocked != *curve).then(|| CurveMove::new(grid, names, gain, bond_gain, par_scale));
        Ok(Self { curve: shocked, grid, names: names.to_vec(), movement })
    }

    /// The curve after the shock.
    pub fn curve(&self) -> &Curve {
        &self.curve
    }

    /// Applies the shock to a block of the set, whose series are in the order of the names.
    pub fn shock(&self, block: &mut Block) {
        if let Some(movement) = &self.movement {
            movement.apply(block);
        }
    }

    /// The series whose names do not say how they depend on rates, and which a shock leaves as they are.
    pub fn unmoved(&self) -> Vec<String> {
        self.names.iter().filter(|name| Series::parse(name).is_none()).cloned().collect()
    }

    /// The scenario in which rates follow the shocked curve's forwards and every asset earns them. `means`
    /// holds one scenario, the unshocked set's means: the [`Self::unmoved`] series are taken from it.
    pub fn certainty_equivalent(&self, means: &Block) -> Block {
        let (curve, grid) = (&self.curve, self.grid);
        let steps = means.steps.min(grid.steps);
        let value = |series: Series<&str>, step| {
            let (start, end) = (grid.years(step), grid.years(step + 1));
            match series {
                Series::Discount => curve.discount(end),
                Series::Stochastic | Series::Factor { .. } => 0.0,
                Series::Yield(tenor) => curve.forward_rate(start, start + tenor, Compounding::Annual),
                Series::ClosingYield(tenor) => curve.forward_rate(end, end + tenor, Compounding::Annual),
                Series::ParYield(tenor) => curve.par_yield(start, tenor),
                Series::Return(_) => exp_m1(curve.log_discount(start) - curve.log_discount(end)),
                Series::Index(_) => 1.0 / curve.discount(end),
                Series::Opening(_) => 1.0 / curve.discount(start),
            }
        };
        let path = |series: Series<&str>| (0..steps).map(|step| value(series, step)).collect();
        let series = |(name, mean): (&String, &Vec<f64>)| {
            Series::parse(name).map_or_else(|| mean[..steps].to_vec(), path)
        };
        Block {
            scenarios: 1,
            steps,
            discount: path(Series::Discount),
            series: self.names.iter().zip(&means.series).map(series).collect(),
        }
    }
}

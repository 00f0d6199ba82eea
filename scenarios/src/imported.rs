//! Scenarios that were generated elsewhere: their certainty-equivalent scenario, and what a shock does to them.
//!
//! With no model to refit, a shock adds the change in the curve's forward rates to every scenario's rates and
//! returns. Deflated prices keep their values, so a market-consistent set stays so.

use inforce_math::{exp, exp_m1};

use crate::by_tenor::interpolate;
use crate::curve::par_yield;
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
        let movement = (shocked != *curve).then(|| CurveMove::new(curve, gain, grid, names));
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
                Series::Yield(tenor) => curve.forward_rate(start, start + tenor, Compounding::Annual),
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

/// The same change in forward rates for every scenario: by step, each value becomes `scale × value + offset`.
#[derive(Clone, Debug)]
pub(crate) struct CurveMove {
    discount: Vec<(f64, f64)>,
    series: Vec<Vec<(f64, f64)>>,
}

impl CurveMove {
    /// Multiplies the discount factors of `curve` by exp(`gain`(years)).
    fn new(curve: &Curve, gain: impl Fn(f64) -> f64, grid: Grid, names: &[String]) -> Self {
        let on_one_plus = |log: f64| (exp(log), exp_m1(log));
        let change = |series: Series<&str>, step| {
            let (start, end) = (grid.years(step), grid.years(step + 1));
            match series {
                Series::Discount => (exp(gain(end)), 0.0),
                Series::Yield(tenor) => on_one_plus((gain(start) - gain(start + tenor)) / tenor),
                Series::ParYield(tenor) => {
                    let moved = |years| curve.log_forward(start, years) + gain(start + years) - gain(start);
                    // As for a semiannual zero rate, which is exact when both curves are flat.
                    let scale = (2.0 + par_yield(moved, tenor)) / (2.0 + curve.par_yield(start, tenor));
                    (scale, 2.0 * (scale - 1.0))
                }
                Series::Return(_) => on_one_plus(gain(start) - gain(end)),
                Series::Index(_) => (exp(-gain(end)), 0.0),
                Series::Opening(_) => (exp(-gain(start)), 0.0),
            }
        };
        let path = |series: Series<&str>| (0..grid.steps).map(|step| change(series, step)).collect();
        Self {
            discount: path(Series::Discount),
            series: names.iter().map(|name| Series::parse(name).map(path).unwrap_or_default()).collect(),
        }
    }

    /// Takes a set whose mean deflators are `sampled` to one whose mean deflators are `curve`.
    pub fn repricing(sampled: &Curve, curve: &Curve, grid: Grid, names: &[String]) -> Self {
        // The sampling error is known at the steps' ends alone, and is taken as linear between them.
        let error = |step| {
            (grid.years(step), curve.log_discount(grid.years(step)) - sampled.log_discount(grid.years(step)))
        };
        let errors: Vec<_> = (0..=grid.steps).map(error).collect();
        Self::new(curve, |years| interpolate(&errors, years), grid, names)
    }

    pub fn apply(&self, block: &mut Block) {
        let series = block.series.iter_mut().zip(&self.series);
        for (values, changes) in series.chain([(&mut block.discount, &self.discount)]) {
            for (row, (scale, offset)) in values.chunks_mut(block.scenarios.max(1)).zip(changes) {
                row.iter_mut().for_each(|value| *value = scale * *value + offset);
            }
        }
    }
}

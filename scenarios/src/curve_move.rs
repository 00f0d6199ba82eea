//! The same change in rates for every scenario of a set, which keeps each deflated fund's value.

use inforce_math::{exp, exp_m1};

use crate::series::Series;
use crate::{Block, Grid};

/// By step, the (scale, offset) that turn a value into `scale × value + offset`.
#[derive(Clone, Debug)]
pub(crate) struct CurveMove {
    discount: Vec<(f64, f64)>,
    series: Vec<Vec<(f64, f64)>>,
}

impl CurveMove {
    /// For the series called `names`. `gain`(years) is added to log deflators. For a step from 0 and a tenor,
    /// `bond_gain` is added to the log price of that zero, and `par_scale` multiplies 1 + par yield / 2.
    pub fn new(
        grid: Grid,
        names: &[String],
        gain: impl Fn(f64) -> f64,
        bond_gain: impl Fn(usize, f64) -> f64,
        par_scale: impl Fn(usize, f64) -> f64,
    ) -> Self {
        let on_one_plus = |log: f64| (exp(log), exp_m1(log));
        let change = |series: Series<&str>, step| {
            let (start, end) = (grid.years(step), grid.years(step + 1));
            match series {
                Series::Discount => (exp(gain(end)), 0.0),
                Series::Stochastic | Series::Factor { .. } => (1.0, 0.0),
                Series::Yield(tenor) => on_one_plus(-bond_gain(step, tenor) / tenor),
                Series::ClosingYield(tenor) => on_one_plus(-bond_gain(step + 1, tenor) / tenor),
                Series::ParYield(tenor) => {
                    let scale = par_scale(step, tenor);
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

    pub fn apply(&self, block: &mut Block) {
        let series = block.series.iter_mut().zip(&self.series);
        for (values, changes) in series.chain([(&mut block.discount, &self.discount)]) {
            for (row, (scale, offset)) in values.chunks_mut(block.scenarios.max(1)).zip(changes) {
                row.iter_mut().for_each(|value| *value = scale * *value + offset);
            }
        }
    }
}

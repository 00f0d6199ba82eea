//! Scenarios from a curve, the settings and a shock.

use std::ops::Range;

use inforce_math::{VectorPath, exp};

use crate::assets::{Assets, needed};
use crate::curve_move::CurveMove;
use crate::drivers::Drivers;
use crate::model::{Asset, Models, Rates};
use crate::rates::{Fitted, Price};
use crate::repricing::{repricing, yields};
use crate::series::Series;
use crate::simulation::Simulation;
use crate::{Block, Curve, Grid, ScenarioError, ScenarioSettings, SettingError, Shock, ShockTarget, Slice};

const MOST_SIMULATION_STEPS: usize = 200_000;

/// A scenario set, any part of which can be generated on its own.
///
/// A scenario's random numbers depend on the seed and its number alone: not on the horizon, the block, the
/// series asked for, the shock or the vector path. Sobol points depend on the count and on which models there are too.
#[derive(Clone, Debug)]
pub struct Generator {
    curve: Curve,
    names: Vec<String>,
    certain: Simulation,
    random: Option<Simulation>,
    repricing: Option<CurveMove>,
}

/// The market after a shock, from which simulations are prepared.
pub(crate) struct ShockedModels<'a> {
    models: Models,
    /// Each asset just after the shock, for one held just before it.
    after_shock: Vec<f64>,
    settings: &'a ScenarioSettings,
    grid: Grid,
}

impl Generator {
    /// Fits the models to the shocked curve, for the series called `names`. With `reprice_curve`, this also
    /// simulates the whole set's rates once.
    ///
    /// # Errors
    /// [`ScenarioError`] for a bad setting or shock, an unknown series, or a curve that the model cannot fit.
    pub fn new(
        curve: &Curve,
        settings: &ScenarioSettings,
        shock: &Shock,
        grid: Grid,
        names: &[String],
    ) -> Result<Self, ScenarioError> {
        let (market, today) = ShockedModels::new(curve, settings, shock, grid)?;
        let series = names.iter().map(|name| market.series(name)).collect::<Result<Vec<_>, _>>()?;
        let certain_rates = match &shock.rate_path_bp {
            Some(path) => Fitted::along_path(shock, path, &today, grid),
            None => Fitted::new(&Rates::Forwards, &today, grid, 0.0)?,
        };
        let certain = market.simulation(&certain_rates, &series, false);
        let curve = if shock.rate_path_bp.is_some() { rolled_cash(&certain_rates) } else { today.clone() };
        let mut generator = Self { curve, names: names.to_vec(), certain, random: None, repricing: None };
        if shock.rate_path_bp.is_some() || (settings.rates.is_none() && settings.equity.is_empty()) {
            return Ok(generator);
        }
        let fine = grid.divided(settings.substeps);
        let rates = Fitted::new(&market.models.rates, &today, fine, market.reach(&series))?;
        generator.random = Some(market.simulation(&rates, &series, true));
        if settings.reprice_curve && grid.steps > 0 {
            let zeros: Vec<_> = yields(names).1.into_iter().map(Series::Yield).collect();
            let zeros = market.simulation(&rates, &zeros, true);
            generator.repricing = Some(repricing(&zeros, settings.repriced(), &today, grid, names)?);
        }
        Ok(generator)
    }

    /// The curve after the shock. Along a rate path, it is the curve of the path's deflators.
    pub fn curve(&self) -> &Curve {
        &self.curve
    }

    /// Whether scenarios can differ. When not, each is the certainty-equivalent scenario.
    pub fn is_random(&self) -> bool {
        self.random.is_some()
    }

    /// The scenarios in a range, counted from 0, on the calling thread. Antithetic pairs are 0 and 1, 2 and 3,
    /// and so on.
    ///
    /// # Errors
    /// [`ScenarioError::Overflow`] when a path leaves the range of numbers.
    pub fn block(&self, scenarios: Range<usize>) -> Result<Block, ScenarioError> {
        self.block_on(VectorPath::current(), None, scenarios)
    }

    /// The same of the scenarios that a slice of policies has to itself.
    ///
    /// # Errors
    /// As [`Self::block`].
    pub fn block_of(&self, slice: Slice, scenarios: Range<usize>) -> Result<Block, ScenarioError> {
        self.block_on(VectorPath::current(), Some(slice), scenarios)
    }

    pub(crate) fn block_on(
        &self,
        path: VectorPath,
        slice: Option<Slice>,
        scenarios: Range<usize>,
    ) -> Result<Block, ScenarioError> {
        let mut block = self.random.as_ref().unwrap_or(&self.certain).run(path, slice, scenarios.clone());
        if let Some(repricing) = &self.repricing {
            repricing.apply(&mut block);
        }
        block.checked(scenarios.start, &self.names)
    }

    /// The one scenario in which rates follow the curve's forwards and every asset earns them, or the shock's
    /// rate path if it has one.
    ///
    /// # Errors
    /// [`ScenarioError::Overflow`] when the curve or the shock is so extreme that a value is not finite.
    pub fn certainty_equivalent(&self) -> Result<Block, ScenarioError> {
        self.certain.run(VectorPath::current(), None, 0..1).checked(0, &self.names)
    }
}

impl<'a> ShockedModels<'a> {
    /// The shocked market, and its curve on the valuation date.
    pub fn new(
        curve: &Curve,
        settings: &'a ScenarioSettings,
        shock: &Shock,
        grid: Grid,
    ) -> Result<(Self, Curve), SettingError> {
        let mut models = Models::check(settings)?;
        shock.validate()?;
        if grid.steps.saturating_mul(settings.substeps as usize) > MOST_SIMULATION_STEPS {
            let problem = format!(
                "with {} steps, this makes more than {MOST_SIMULATION_STEPS} simulation steps",
                grid.steps
            );
            return Err(SettingError::new("scenarios.substeps", problem));
        }
        let today = match settings.rates.as_ref().and_then(|rates| rates.shocks) {
            Some(ShockTarget::InitialRate) => shock.move_initial_rate(curve, &mut models.rates)?,
            _ => shock.move_curve(curve),
        };
        shock.move_volatilities(&mut models);
        let opening =
            shock.rate_path_bp.as_ref().map_or(today.clone(), |path| shock.along(path, &today, 0.0));
        let single = |asset: &Asset| match asset {
            Asset::Cash | Asset::Mix(_) => 1.0,
            Asset::Equity(_) => 1.0 + shock.equity_change.unwrap_or(0.0),
            Asset::Bond(bond) => {
                exp(opening.log_discount(bond.term(0.0)) - curve.log_discount(bond.term(0.0)))
            }
        };
        let value = |asset: &Asset| match asset {
            Asset::Mix(shares) => {
                1.0 + shares
                    .iter()
                    .map(|&(held, share)| share * (single(&models.assets[held].1) - 1.0))
                    .sum::<f64>()
            }
            _ => single(asset),
        };
        let after_shock = models.assets.iter().map(|(_, asset)| value(asset)).collect();
        Ok((Self { models, after_shock, settings, grid }, today))
    }

    pub fn rates(&self) -> &Rates {
        &self.models.rates
    }

    /// The simulation whose series are the rate model's two factors at each step's end.
    pub fn closing_states(&self, today: &Curve) -> Result<Simulation, ScenarioError> {
        let rates =
            Fitted::new(self.rates(), today, self.grid.divided(self.settings.substeps), self.reach(&[]))?;
        Ok(self.simulation(&rates, &[0, 1].map(|index| Series::Factor { index, closing: true }), true))
    }

    fn series(&self, name: &str) -> Result<Series<usize>, ScenarioError> {
        let find = |asset: &str| self.models.assets.iter().position(|(known, _)| known == asset);
        Series::parse(name).and_then(|series| series.resolve(find)).ok_or_else(|| {
            let rates =
                ["discount", "stochastic", "yield_N and par_yield_N for N up to 150 years"].map(String::from);
            ScenarioError::UnknownSeries {
                name: name.into(),
                available: [&rates[..], &self.settings.series_names()].concat(),
            }
        })
    }

    fn needed(&self, series: &[Series<usize>]) -> Vec<usize> {
        let asset = |series: &Series<usize>| match *series {
            Series::Return(at) | Series::Index(at) | Series::Opening(at) => Some(at),
            _ => None,
        };
        needed(&self.models.assets, &series.iter().filter_map(asset).collect::<Vec<_>>())
    }

    /// The latest maturity of any bond that `series` need.
    fn reach(&self, series: &[Series<usize>]) -> f64 {
        let end = self.grid.years(self.grid.steps);
        let yields = series.iter().map(|series| match series {
            Series::Yield(tenor) | Series::ParYield(tenor) => *tenor,
            _ => 0.0,
        });
        let funds = self.needed(series).into_iter().map(|at| match self.models.assets[at].1 {
            Asset::Bond(bond) => bond.term(end),
            _ => 0.0,
        });
        end + yields.chain(funds).fold(0.0, f64::max)
    }

    fn simulation(&self, rates: &Fitted, series: &[Series<usize>], random: bool) -> Simulation {
        let mut drivers = rates.motion().drivers().iter().map(|&name| name.to_owned()).collect();
        let (assets, after_shock) = (&self.models.assets, self.after_shock.clone());
        let assets =
            Assets::new(assets, &self.needed(series), after_shock, rates, random.then_some(&mut drivers));
        let drivers = Drivers::new(self.settings, drivers, rates.grid());
        Simulation::new(self.grid, rates, assets, series, drivers).marked(random)
    }
}

/// The curve of deflators that rolling cash gives when `rates` are not random.
fn rolled_cash(rates: &Fitted) -> Curve {
    let (grid, mut log_deflator) = (rates.grid(), 0.0);
    let point = |step| {
        if let Price::Bond(bond) = rates.bond(step, grid.years(1)) {
            log_deflator += bond.constant;
        }
        (grid.years(step + 1), log_deflator)
    };
    Curve::through((0..grid.steps.max(1)).map(point).collect())
}

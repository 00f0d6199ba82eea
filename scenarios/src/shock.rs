//! A `[[shock]]` of a valuation file, and what it does to the curve and the models.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::curve::Shift;
use crate::error::within;
use crate::model::{Asset, Models, Rates};
use crate::new_york::{Fall, SEVEN};
use crate::{ByTenor, Compounding, Curve, SettingError};

const BASIS_POINTS: std::ops::RangeInclusive<f64> = -5000.0..=5000.0;

/// A change in the market just after the valuation date. The default changes nothing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Shock {
    /// The shock's name in the results.
    pub name: String,
    /// Basis points added to every zero rate.
    pub parallel_bp: Option<f64>,
    /// A triangular bump to the zero rates around one maturity.
    pub key_rate: Option<KeyRate>,
    /// Basis points added to zero rates, by maturity: linear between the maturities, flat outside them.
    pub tenor_bp: Option<ByTenor>,
    /// The relative change in zero rates, by maturity, before any basis points: 0.5 raises 2% to 3%.
    pub tenor_change: Option<ByTenor>,
    /// The least that zero rates may be after the other moves, by maturity.
    pub rate_floor: Option<ByTenor>,
    /// The interest rate stress of Solvency II's standard formula.
    pub solvency2: Option<Direction>,
    /// The compounding of the zero rates that move. Default: continuous.
    pub compounding: Option<Compounding>,
    /// The relative change in every equity index: -0.39 is a fall of 39%.
    pub equity_change: Option<f64>,
    /// The relative change in the rate model's volatilities: 0.25 raises them by a quarter.
    pub rate_volatility_change: Option<f64>,
    /// The relative change in the equity volatilities.
    pub equity_volatility_change: Option<f64>,
    /// A deterministic path: by years from the valuation date, the basis points added to today's zero rates.
    pub rate_path_bp: Option<ByTenor>,
    /// A set of rate paths, each becoming a shock named after this one.
    pub preset: Option<Preset>,
}

/// A bump that peaks at one key maturity and is zero at its neighbours (Ho 1992).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct KeyRate {
    /// The maturity at which the bump peaks; one of `keys`.
    pub years: f64,
    /// The height of the peak, in basis points.
    pub bp: f64,
    /// All the key maturities, in rising order.
    #[serde(default = "usual_keys")]
    pub keys: Vec<f64>,
}

fn usual_keys() -> Vec<f64> {
    vec![1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 20.0, 30.0]
}

/// The direction of a prescribed stress.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Direction {
    /// Rates rise.
    Up,
    /// Rates fall.
    Down,
}

/// A named set of rate paths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Preset {
    /// The seven scenarios of New York's Regulation 126, with no floor.
    NewYorkSeven,
    /// The same, with the three falling ones as the letter for year-end 2025 modifies and floors them.
    #[serde(rename = "new-york-2025")]
    NewYork2025,
    /// That letter's falling scenario alone.
    #[serde(rename = "new-york-2025-falling")]
    NewYork2025Falling,
    /// Its down-up scenario alone.
    #[serde(rename = "new-york-2025-down-up")]
    NewYork2025DownUp,
    /// Its pop-down scenario alone.
    #[serde(rename = "new-york-2025-pop-down")]
    NewYork2025PopDown,
}

impl Preset {
    fn fall(self) -> Option<Fall> {
        match self {
            Self::NewYorkSeven | Self::NewYork2025 => None,
            Self::NewYork2025Falling => Some(Fall::Falling),
            Self::NewYork2025DownUp => Some(Fall::DownUp),
            Self::NewYork2025PopDown => Some(Fall::PopDown),
        }
    }
}

impl Shock {
    /// Adds `bp` basis points to every continuous zero rate.
    pub fn parallel(name: impl Into<String>, bp: f64) -> Self {
        Self { name: name.into(), parallel_bp: Some(bp), ..Self::default() }
    }

    /// Bumps the continuous zero rates around `years`. The bumps at all of `keys` add up to a parallel shock.
    pub fn key_rate(name: impl Into<String>, keys: &[f64], years: f64, bp: f64) -> Self {
        Self {
            name: name.into(),
            key_rate: Some(KeyRate { years, bp, keys: keys.to_vec() }),
            ..Self::default()
        }
    }

    /// The shocks that this entry of a valuation file stands for: itself, or those of its preset.
    ///
    /// # Errors
    /// [`SettingError`] for a value out of range, or an entry that changes nothing.
    pub fn expand(&self) -> Result<Vec<Self>, SettingError> {
        if *self == (Self { name: self.name.clone(), compounding: self.compounding, ..Self::default() }) {
            let problem = "changes nothing; give parallel_bp, key_rate, tenor_bp, tenor_change, rate_floor, solvency2, \
                           equity_change, rate_volatility_change, equity_volatility_change, rate_path_bp or preset";
            return Err(SettingError::new("shock", problem));
        }
        let shocks = match self.preset {
            None => vec![self.clone()],
            Some(_) if self.rate_path_bp.is_some() => {
                return Err(SettingError::new("shock.preset", "cannot be given with rate_path_bp"));
            }
            Some(Preset::NewYorkSeven) => {
                SEVEN.iter().map(|&(name, path)| self.named(name).on_path(path)).collect()
            }
            Some(Preset::NewYork2025) => {
                let modified =
                    [Preset::NewYork2025Falling, Preset::NewYork2025DownUp, Preset::NewYork2025PopDown];
                let (rises, falls) = SEVEN.split_at(SEVEN.len() - modified.len());
                let rises = rises.iter().map(|&(name, path)| self.named(name).on_path(path));
                let falls =
                    falls.iter().zip(modified).map(|((name, _), preset)| self.named(name).falling(preset));
                rises.chain(falls).map(Self::on_treasury_rates).collect()
            }
            Some(preset) => vec![self.clone().falling(preset).on_treasury_rates()],
        };
        shocks.iter().try_for_each(Self::validate).map(|()| shocks)
    }

    fn named(&self, path: &str) -> Self {
        Self { name: format!("{}-{path}", self.name), ..self.clone() }
    }

    fn on_path(self, path: &[(f64, f64)]) -> Self {
        Self { rate_path_bp: Some(ByTenor::new(path.to_vec())), preset: None, ..self }
    }

    fn falling(self, preset: Preset) -> Self {
        Self { preset: Some(preset), ..self.on_path(&[(0.0, 0.0)]) }
    }

    fn on_treasury_rates(self) -> Self {
        Self { compounding: self.compounding.or(Some(Compounding::Semiannual)), ..self }
    }

    pub(crate) fn validate(&self) -> Result<(), SettingError> {
        if self.preset.is_some_and(|preset| preset.fall().is_none() || self.rate_path_bp.is_none()) {
            return Err(SettingError::new(
                "shock.preset",
                "stands for several shocks, and one is needed here",
            ));
        }
        for (key, value, range) in [
            ("shock.parallel_bp", self.parallel_bp, BASIS_POINTS),
            ("shock.key_rate.bp", self.key_rate.as_ref().map(|bump| bump.bp), BASIS_POINTS),
            ("shock.equity_change", self.equity_change, -0.999..=3.0),
            ("shock.rate_volatility_change", self.rate_volatility_change, -1.0..=3.0),
            ("shock.equity_volatility_change", self.equity_volatility_change, -1.0..=3.0),
        ] {
            value.map(|value| within(key, value, range)).transpose()?;
        }
        for (key, table, range) in [
            ("shock.tenor_bp", &self.tenor_bp, BASIS_POINTS),
            ("shock.rate_path_bp", &self.rate_path_bp, BASIS_POINTS),
            ("shock.tenor_change", &self.tenor_change, -1.0..=3.0),
            ("shock.rate_floor", &self.rate_floor, -0.2..=0.2),
        ] {
            table.as_ref().map(|table| table.check(key, range)).transpose()?;
        }
        let Some(KeyRate { years, keys, .. }) = &self.key_rate else { return Ok(()) };
        if !keys.is_sorted_by(|a, b| a < b) || !keys.iter().all(|key| (0.0..=1000.0).contains(key)) {
            return Err(SettingError::new("shock.key_rate.keys", "must be maturities in rising order"));
        }
        if !keys.contains(years) {
            return Err(SettingError::new(
                "shock.key_rate.years",
                format!("{years} is not among the keys {keys:?}"),
            ));
        }
        Ok(())
    }

    /// The shift that adds these basis points to zero rates.
    pub(crate) fn adding(&self, bp: &ByTenor) -> Shift {
        Shift::Added { amounts: bp.scaled(1e-4), compounding: self.quoted() }
    }

    fn quoted(&self) -> Compounding {
        self.compounding.unwrap_or(Compounding::Continuous)
    }

    /// The curve `years` along a rate path, which is `today`'s plus the path's basis points.
    pub(crate) fn along(&self, path: &ByTenor, today: &Curve, years: f64) -> Curve {
        let compounding = self.quoted();
        today.clone().shifted(match self.preset.and_then(Preset::fall) {
            Some(fall) => Shift::NewYork {
                fall,
                after: years,
                five_year: today.zero_rate(5.0, compounding),
                compounding,
            },
            None => self.adding(&ByTenor::flat(path.at(years))),
        })
    }

    /// Today's curve after the shock, leaving aside any rate path.
    pub(crate) fn move_curve(&self, curve: &Curve) -> Curve {
        let bump = self.key_rate.as_ref().map(|KeyRate { years, bp, keys }| {
            ByTenor::new(keys.iter().map(|key| (*key, if key == years { *bp } else { 0.0 })).collect())
        });
        let added = [self.parallel_bp.map(ByTenor::flat), bump, self.tenor_bp.clone()];
        let added = added.iter().flatten().map(|bp| self.adding(bp));
        let compounding = self.quoted();
        let scaled = self.tenor_change.clone().map(|changes| Shift::Scaled { changes, compounding });
        let floored = self.rate_floor.clone().map(|floors| Shift::Floored { floors, compounding });
        let shifts =
            self.solvency2.map(Shift::Solvency2).into_iter().chain(scaled).chain(added).chain(floored);
        shifts.fold(curve.clone(), Curve::shifted)
    }

    /// As [`Self::move_curve`], but `parallel_bp` moves the initial rate of the CIR model in `rates`.
    pub(crate) fn move_initial_rate(&self, curve: &Curve, rates: &mut Rates) -> Result<Curve, SettingError> {
        let (Rates::Cir(model), Some(bp)) = (rates, self.parallel_bp) else {
            return Ok(self.move_curve(curve));
        };
        let change = bp * 1e-4;
        if model.initial_rate + change < -1e-15 {
            let problem = format!("a shock of {bp} bp takes it below zero, where CIR is not defined");
            return Err(SettingError::new("scenarios.rates.initial_rate", problem));
        }
        let curve = curve.clone().shifted(Shift::InitialRate { model: *model, change });
        model.initial_rate = (model.initial_rate + change).max(0.0);
        Ok(Self { parallel_bp: None, ..self.clone() }.move_curve(&curve))
    }

    pub(crate) fn move_volatilities(&self, models: &mut Models) {
        let factor = 1.0 + self.rate_volatility_change.unwrap_or(0.0);
        match &mut models.rates {
            Rates::Forwards => {}
            Rates::Gaussian(model) => model.factors.iter_mut().for_each(|each| each.volatility *= factor),
            Rates::Lognormal(model) => model.volatility = model.volatility.scaled(factor),
            Rates::Cir(model) => model.volatility *= factor,
        }
        for (_, asset) in &mut models.assets {
            if let Asset::Equity(equity) = asset {
                equity.volatility.scale(1.0 + self.equity_volatility_change.unwrap_or(0.0));
            }
        }
    }
}

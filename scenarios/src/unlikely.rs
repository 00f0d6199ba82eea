//! Settings that are allowed, but so far from any market's that they are more likely to be in the wrong unit.

use crate::{ByTenor, RateModel, ScenarioSettings, SettingError, Shock};

/// The sizes that a setting usually has besides zero, and what it is likely to be if it is below or above them.
struct Usual(f64, f64, &'static str, &'static str);

const IN_PERCENT: &str = "it is a decimal, so 1% is 0.01";
const NORMAL_VOLATILITY: Usual = Usual(
    0.0003,
    0.04,
    IN_PERCENT,
    "this model takes the volatility of the rate itself, such as 0.01, and not a lognormal one",
);
const LOGNORMAL_VOLATILITY: Usual = Usual(
    0.025,
    1.0,
    "this model takes a lognormal volatility, such as 0.2, and not that of the rate itself",
    IN_PERCENT,
);
const ROOT_VOLATILITY: Usual = Usual(0.0, 0.5, "", IN_PERCENT);
const REVERSION: Usual = Usual(0.0, 4.0, "", "it is a decimal, so 5% a year is 0.05");
const RATE: Usual = Usual(0.0, 0.2, "", IN_PERCENT);
const EQUITY_VOLATILITY: Usual =
    Usual(0.005, 0.9, "it is a decimal, so 20% is 0.2", "it is a decimal, so 20% is 0.2");
const VARIANCE: Usual = Usual(0.0, 0.16, "", "it is the square of a volatility, so 20% is 0.04");
const BASIS_POINTS: Usual =
    Usual(0.09, 1000.0, "it is in basis points, so 1% is 100", "it is in basis points, so 1% is 100");
const CHANGE: Usual = Usual(0.0, 1.0, "", "it is the relative change, so a rise of 25% is 0.25");

impl Usual {
    /// A table is judged by its largest value.
    fn judge(&self, key: &str, values: Option<ByTenor>) -> Option<SettingError> {
        let values = values?;
        let value =
            values.points().iter().map(|&(_, value)| value).max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
        let Self(least, most, if_low, if_high) = *self;
        let (size, reason) = match value.abs() {
            size if size > most => ("large", if_high),
            size if size > 0.0 && size < least => ("small", if_low),
            _ => return None,
        };
        Some(SettingError::new(key, format!("{value} is unusually {size}; {reason}")))
    }
}

impl ScenarioSettings {
    /// The keys whose values are far from any market's, each with the likely cause.
    pub fn unlikely_values(&self) -> Vec<SettingError> {
        let (mut found, one) = (Vec::new(), |value: Option<f64>| value.map(ByTenor::flat));
        if let Some(rates) = &self.rates {
            let (volatility, reversion) = match rates.model {
                RateModel::HullWhite => (NORMAL_VOLATILITY, rates.mean_reversion),
                RateModel::Cir => (ROOT_VOLATILITY, rates.mean_reversion),
                // Two factors that offset each other may each be large and quick.
                RateModel::G2 => (Usual(0.0, 0.1, "", NORMAL_VOLATILITY.3), None),
                RateModel::BlackDermanToy => (LOGNORMAL_VOLATILITY, None),
            };
            found.extend([
                volatility.judge("scenarios.rates.volatility", rates.volatility.clone()),
                volatility.judge("scenarios.rates.second_volatility", one(rates.second_volatility)),
                REVERSION.judge("scenarios.rates.mean_reversion", one(reversion)),
                RATE.judge("scenarios.rates.initial_rate", one(rates.initial_rate)),
                RATE.judge("scenarios.rates.long_term_rate", one(rates.long_term_rate)),
                RATE.judge("scenarios.rates.displacement", one(rates.displacement)),
            ]);
        }
        for (name, equity) in &self.equity {
            let key = |key: &str| format!("scenarios.equity.{name}.{key}");
            found.extend([
                EQUITY_VOLATILITY.judge(&key("volatility"), equity.volatility.clone()),
                VARIANCE.judge(&key("initial_variance"), one(equity.initial_variance)),
                VARIANCE.judge(&key("long_term_variance"), one(equity.long_term_variance)),
                RATE.judge(&key("risk_premium"), one(Some(equity.risk_premium))),
            ]);
        }
        found.into_iter().flatten().collect()
    }
}

impl Shock {
    /// The keys whose values are far from any usual stress, each with the likely cause.
    pub fn unlikely_values(&self) -> Vec<SettingError> {
        let one = |value: Option<f64>| value.map(ByTenor::flat);
        let found = [
            BASIS_POINTS.judge("shock.parallel_bp", one(self.parallel_bp)),
            BASIS_POINTS.judge("shock.key_rate.bp", one(self.key_rate.as_ref().map(|bump| bump.bp))),
            BASIS_POINTS.judge("shock.tenor_bp", self.tenor_bp.clone()),
            BASIS_POINTS.judge("shock.rate_path_bp", self.rate_path_bp.clone()),
            CHANGE.judge("shock.equity_change", one(self.equity_change)),
            CHANGE.judge("shock.rate_volatility_change", one(self.rate_volatility_change)),
            CHANGE.judge("shock.equity_volatility_change", one(self.equity_volatility_change)),
        ];
        found.into_iter().flatten().collect()
    }
}

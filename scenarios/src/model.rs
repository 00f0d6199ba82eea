//! Checked model parameters, from the settings as written.

use std::ops::RangeInclusive;

use crate::equity::{Heston, Volatility, total_variance};
use crate::error::within;
use crate::rates::{Cir, Factor, Gaussian, Lognormal};
use crate::solve::cholesky;
use crate::{
    ByTenor, EquityModel, EquitySettings, FundSettings, RateModel, RateSettings, ScenarioSettings,
    SettingError,
};

const MOST_SCENARIOS: f64 = 100_000_000.0;
const MOST_ASSETS: usize = 200;
const CORRELATION: RangeInclusive<f64> = -1.0..=1.0;
const REVERSION: RangeInclusive<f64> = 0.0..=100.0;
const NORMAL_VOLATILITY: RangeInclusive<f64> = 0.0..=0.2;

/// Every model of a scenario set.
#[derive(Clone, Debug)]
pub(crate) struct Models {
    pub rates: Rates,
    /// Cash, then the indices, then the funds.
    pub assets: Vec<(String, Asset)>,
}

#[derive(Clone, Debug)]
pub(crate) enum Rates {
    Forwards,
    Gaussian(Gaussian),
    Lognormal(Lognormal),
    Cir(Cir),
}

#[derive(Clone, Debug)]
pub(crate) enum Asset {
    Cash,
    Equity(Equity),
    Bond(Bond),
    /// (position in the list of assets, share).
    Mix(Vec<(usize, f64)>),
}

#[derive(Clone, Debug)]
pub(crate) struct Equity {
    pub volatility: Volatility,
    pub risk_premium: f64,
    /// The weight of each independent normal: the short rate's, then each index's up to this one.
    pub loadings: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Bond {
    ConstantMaturity(f64),
    MaturesIn(f64),
}

impl Bond {
    /// The remaining term of the bond bought at `years`.
    pub fn term(self, years: f64) -> f64 {
        match self {
            Self::ConstantMaturity(term) => term,
            Self::MaturesIn(maturity) => (maturity - years).max(0.0),
        }
    }
}

/// The optional keys of one table, so that those which its model did not take can be refused.
struct Keys {
    table: String,
    given: Vec<(&'static str, f64)>,
}

impl Keys {
    fn new(table: String, keys: &[(&'static str, Option<f64>)]) -> Self {
        Self { table, given: keys.iter().filter_map(|&(key, value)| Some((key, value?))).collect() }
    }

    fn path(&self, key: &str) -> String {
        format!("{}.{key}", self.table)
    }

    fn missing(&self, key: &str) -> SettingError {
        SettingError::new(self.path(key), "is missing, and this model needs it")
    }

    fn unused(&self, key: &str) -> SettingError {
        SettingError::new(self.path(key), "is not a parameter of this model")
    }

    fn optional(&mut self, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>, SettingError> {
        let at = self.given.iter().position(|(given, _)| *given == key);
        at.map(|at| within(&self.path(key), self.given.remove(at).1, range)).transpose()
    }

    fn take(&mut self, key: &str, range: RangeInclusive<f64>) -> Result<f64, SettingError> {
        self.optional(key, range)?.ok_or_else(|| self.missing(key))
    }

    fn finish(&self) -> Result<(), SettingError> {
        self.given.first().map_or(Ok(()), |(key, _)| Err(self.unused(key)))
    }
}

impl Rates {
    pub fn check(settings: Option<&RateSettings>) -> Result<Self, SettingError> {
        let Some(settings) = settings else { return Ok(Self::Forwards) };
        let mut keys = Keys::new(
            "scenarios.rates".into(),
            &[
                ("mean_reversion", settings.mean_reversion),
                ("second_volatility", settings.second_volatility),
                ("second_mean_reversion", settings.second_mean_reversion),
                ("correlation", settings.correlation),
                ("displacement", settings.displacement),
                ("initial_rate", settings.initial_rate),
                ("long_term_rate", settings.long_term_rate),
            ],
        );
        let volatility = settings.volatility.as_ref().ok_or_else(|| keys.missing("volatility"))?;
        let key = keys.path("volatility");
        let single = |range| match *volatility.points() {
            [(_, value)] => within(&key, value, range),
            _ => Err(SettingError::new(&key, "must be one number for this model")),
        };
        let rates = match settings.model {
            RateModel::HullWhite | RateModel::G2 => {
                let first = Factor {
                    mean_reversion: keys.take("mean_reversion", REVERSION)?,
                    volatility: single(NORMAL_VOLATILITY)?,
                };
                let mut model = Gaussian::one_factor(first);
                if settings.model == RateModel::G2 {
                    model.factors[1].mean_reversion = keys.take("second_mean_reversion", REVERSION)?;
                    model.factors[1].volatility = keys.take("second_volatility", NORMAL_VOLATILITY)?;
                    model.correlation = keys.take("correlation", CORRELATION)?;
                }
                Self::Gaussian(model)
            }
            RateModel::BlackDermanToy => {
                volatility.check(&key, 0.0..=1.5)?;
                let displacement = keys.optional("displacement", 0.0..=0.5)?.unwrap_or(0.0);
                Self::Lognormal(Lognormal { volatility: volatility.clone(), displacement })
            }
            RateModel::Cir => Self::Cir(Cir {
                initial_rate: keys.take("initial_rate", 0.0..=1.0)?,
                mean_reversion: keys.take("mean_reversion", REVERSION)?,
                long_term_rate: keys.take("long_term_rate", 0.0..=1.0)?,
                volatility: single(0.0..=1.5)?,
            }),
        };
        if settings.shocks.is_some() && settings.model != RateModel::Cir {
            return Err(keys.unused("shocks"));
        }
        keys.finish().map(|()| rates)
    }
}

impl Models {
    pub fn check(settings: &ScenarioSettings) -> Result<Self, SettingError> {
        within("scenarios.count", settings.count as f64, 1.0..=MOST_SCENARIOS)?;
        within("scenarios.substeps", f64::from(settings.substeps), 1.0..=1000.0)?;
        if settings.antithetic && settings.sampling == crate::Sampling::Random && settings.count % 2 == 1 {
            let problem = format!("antithetic scenarios come in pairs, but the count is {}", settings.count);
            return Err(SettingError::new("scenarios.count", problem));
        }
        if settings.reprice_curve && !settings.shared {
            let problem = "repricing needs shared scenarios: on each slice's own few it would leave a bias that does \
                           not average out. Remove it; with sampling = \"sobol\", fixed cash flows are exact without it";
            return Err(SettingError::new("scenarios.reprice_curve", problem));
        }
        if settings.equity.len() + settings.funds.len() > MOST_ASSETS {
            return Err(SettingError::new(
                "scenarios",
                format!("has more than {MOST_ASSETS} indices and funds"),
            ));
        }
        let rates = Rates::check(settings.rates.as_ref())?;
        let mut assets = vec![("cash".to_owned(), Asset::Cash)];
        let mut add = |table: &str, name: &String, asset| {
            let plain = name.starts_with(|c: char| c.is_alphabetic())
                && name.chars().all(|c| c.is_alphanumeric() || c == '_');
            let problem = match () {
                () if !plain => "a name starts with a letter, and holds only letters, digits and _",
                () if assets.iter().any(|(taken, _)| taken == name) => "this name is already taken",
                () => {
                    assets.push((name.clone(), asset));
                    return Ok(());
                }
            };
            Err(SettingError::new(format!("scenarios.{table}.{name}"), problem))
        };
        for (name, equity) in settings.equity.keys().zip(equities(settings)?) {
            add("equity", name, Asset::Equity(equity))?;
        }
        for (name, given) in &settings.funds {
            add("funds", name, fund(settings, name, given)?)?;
        }
        Ok(Self { rates, assets })
    }
}

fn equity_volatility(name: &str, settings: &EquitySettings) -> Result<Volatility, SettingError> {
    let mut keys = Keys::new(
        format!("scenarios.equity.{name}"),
        &[
            ("initial_variance", settings.initial_variance),
            ("long_term_variance", settings.long_term_variance),
            ("mean_reversion", settings.mean_reversion),
            ("variance_volatility", settings.variance_volatility),
            ("variance_correlation", settings.variance_correlation),
        ],
    );
    let volatility = match (settings.model, &settings.volatility) {
        (EquityModel::Lognormal, None) => return Err(keys.missing("volatility")),
        (EquityModel::Lognormal, Some(table)) => {
            check_term_volatility(&keys.path("volatility"), table)?;
            Volatility::Term(table.clone())
        }
        (EquityModel::Heston, Some(_)) => return Err(keys.unused("volatility")),
        (EquityModel::Heston, None) => Volatility::Heston(Heston {
            initial_variance: keys.take("initial_variance", 0.0..=4.0)?,
            long_term_variance: keys.take("long_term_variance", 0.0..=4.0)?,
            mean_reversion: keys.take("mean_reversion", REVERSION)?,
            variance_volatility: keys.take("variance_volatility", 0.0..=10.0)?,
            correlation: keys.take("variance_correlation", -0.999..=0.999)?,
        }),
    };
    keys.finish().map(|()| volatility)
}

fn check_term_volatility(key: &str, table: &ByTenor) -> Result<(), SettingError> {
    table.check(key, 0.0..=2.0)?;
    let variance = |point: (f64, f64)| total_variance(table, point.0);
    match table.points().windows(2).find(|pair| variance(pair[1]) < variance(pair[0])) {
        Some(pair) => Err(SettingError::new(
            key,
            format!(
                "falls so fast from {} to {} years that the variance between them is negative",
                pair[0].0, pair[1].0
            ),
        )),
        None => Ok(()),
    }
}

/// The indices, with their correlations turned into loadings on independent normals.
fn equities(settings: &ScenarioSettings) -> Result<Vec<Equity>, SettingError> {
    let volatilities = settings.equity.iter().map(|(name, given)| equity_volatility(name, given));
    let volatilities = volatilities.collect::<Result<Vec<_>, _>>()?;
    let size = volatilities.len() + 1;
    let mut stated = vec![vec![None; size]; size];
    for (row, (name, given)) in (1..).zip(&settings.equity) {
        let key = |key: &str| format!("scenarios.equity.{name}.{key}");
        within(&key("risk_premium"), given.risk_premium, -0.5..=0.5)?;
        stated[row][0] = Some(within(&key("rate_correlation"), given.rate_correlation, CORRELATION)?);
        for (other, &value) in &given.correlations {
            let key = key(&format!("correlations.{other}"));
            let column = settings.equity.get_index_of(other).map(|at| at + 1).filter(|&column| column != row);
            let column = column.ok_or_else(|| SettingError::new(&key, "names no other equity index"))?;
            let earlier = stated[row.max(column)][row.min(column)].replace(within(&key, value, CORRELATION)?);
            if let Some(earlier) = earlier.filter(|&earlier| earlier != value) {
                return Err(SettingError::new(key, format!("is {value} here, but {earlier} under {other}")));
            }
        }
    }
    // A Heston index shares with others only the part of its noise that its own variance does not drive.
    let shared = |row: usize| if row == 0 { 1.0 } else { volatilities[row - 1].shared_part() };
    let entry = |row: usize, column: usize| {
        if row == column { 1.0 } else { stated[row][column].unwrap_or(0.0) / (shared(row) * shared(column)) }
    };
    let matrix: Vec<Vec<f64>> =
        (0..size).map(|row| (0..=row).map(|column| entry(row, column)).collect()).collect();
    let factor = cholesky(&matrix, 1e-12).ok_or_else(|| {
        let problem = "the correlations of the indices with each other, with rates and with their own variances \
                       cannot all hold at once (their matrix is not positive semidefinite)";
        SettingError::new("scenarios.equity", problem)
    })?;
    let parts = volatilities.into_iter().zip(settings.equity.values()).zip(factor.into_iter().skip(1));
    Ok(parts
        .map(|((volatility, given), loadings)| Equity {
            volatility,
            risk_premium: given.risk_premium,
            loadings,
        })
        .collect())
}

fn fund(settings: &ScenarioSettings, name: &str, given: &FundSettings) -> Result<Asset, SettingError> {
    let table = format!("scenarios.funds.{name}");
    let years = |key: &str, value| within(&format!("{table}.{key}"), value, 0.0..=150.0);
    let weights = match (given.constant_maturity, given.matures_in, &given.weights) {
        (Some(term), None, None) => {
            return Ok(Asset::Bond(Bond::ConstantMaturity(years("constant_maturity", term)?)));
        }
        (None, Some(term), None) => return Ok(Asset::Bond(Bond::MaturesIn(years("matures_in", term)?))),
        (None, None, Some(weights)) => weights,
        _ => {
            return Err(SettingError::new(
                table,
                "needs exactly one of constant_maturity, matures_in and weights",
            ));
        }
    };
    let names = || {
        ["cash"].into_iter().chain(settings.equity.keys().chain(settings.funds.keys()).map(String::as_str))
    };
    let holdable = |name: &str| settings.funds.get(name).is_none_or(|fund| fund.weights.is_none());
    let mut shares = Vec::new();
    for (held, &share) in weights {
        let key = format!("{table}.weights.{held}");
        let Some(position) = names().position(|name| name == held).filter(|_| holdable(held)) else {
            let choice: Vec<_> = names().filter(|name| holdable(name)).collect();
            return Err(SettingError::new(key, format!("a mixed fund can hold only {}", choice.join(", "))));
        };
        shares.push((position, within(&key, share, 0.0..=1.0)?));
    }
    let total: f64 = shares.iter().map(|(_, share)| share).sum();
    if (total - 1.0).abs() > 1e-9 {
        return Err(SettingError::new(format!("{table}.weights"), format!("add up to {total}, not to 1")));
    }
    Ok(Asset::Mix(shares))
}

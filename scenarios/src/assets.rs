//! Cash, indices and funds along a tile of scenarios.

use inforce_math::exp;

use crate::drivers::Variates;
use crate::equity::{HestonStep, Volatility, step_deviations};
use crate::lanes::{LANES, Lanes, lanes};
use crate::model::{Asset, Bond, Equity};
use crate::rates::{Fitted, Price, State};

/// The assets that a simulation needs, with the constants of every step worked out.
#[derive(Clone, Debug)]
pub(crate) struct Assets {
    /// (position among the models' assets, how it grows), with every mix after what it holds.
    held: Vec<(usize, Growth)>,
    /// Each of the models' assets just after the shock, for one held just before it.
    after_shock: Vec<f64>,
}

#[derive(Clone, Debug)]
enum Growth {
    Cash,
    /// For each step, the price paid at its start and the price got at its end; `None` while in cash.
    Bond(Vec<Option<[Price; 2]>>),
    /// `loadings` are (driver, weight), and `premium` is the drift above cash in a step.
    Equity {
        loadings: Vec<(usize, f64)>,
        premium: f64,
        noise: Noise,
    },
    Mix(Vec<(usize, f64)>),
}

#[derive(Clone, Debug)]
enum Noise {
    Lognormal { deviations: Vec<f64> },
    Heston { step: HestonStep, initial: f64, driver: usize },
}

/// One asset's values in a tile.
#[derive(Clone)]
pub(crate) struct Holding {
    /// The log growth over the current simulation step.
    latest: Lanes,
    /// The log growth so far in the current projection step; for a mix, the growth itself.
    running: Lanes,
    variance: Lanes,
    /// The level at the start of the projection step.
    pub opening: Lanes,
    /// The growth over the projection step, once it is closed.
    pub growth: Lanes,
}

/// The positions of the assets in `wanted` and of all that they hold, with the mixes last.
pub(crate) fn needed(assets: &[(String, Asset)], wanted: &[usize]) -> Vec<usize> {
    let shares = |at: &usize| if let Asset::Mix(shares) = &assets[*at].1 { &shares[..] } else { &[] };
    let mut all: Vec<usize> = wanted.iter().flat_map(shares).map(|&(held, _)| held).collect();
    all.extend(wanted);
    all.sort_by_key(|at| (!shares(at).is_empty(), *at));
    all.dedup();
    all
}

impl Assets {
    /// Prepares the assets at `needed`. With `drivers`, indices are random and add their risk drivers to it;
    /// without, they earn cash.
    pub fn new(
        assets: &[(String, Asset)],
        needed: &[usize],
        after_shock: Vec<f64>,
        rates: &Fitted,
        mut drivers: Option<&mut Vec<String>>,
    ) -> Self {
        let mut growth = |at: usize| match (&assets[at].1, &mut drivers) {
            (Asset::Cash, _) | (Asset::Equity(_), None) => Growth::Cash,
            (Asset::Equity(equity), Some(drivers)) => Growth::equity(assets, at, equity, rates, drivers),
            (Asset::Bond(bond), _) => Growth::bond(*bond, rates),
            (Asset::Mix(shares), _) => Growth::Mix(shares.clone()),
        };
        Self { held: needed.iter().map(|&at| (at, growth(at))).collect(), after_shock }
    }

    /// A holding for each of the models' assets.
    pub fn start(&self) -> Vec<Holding> {
        let (zeros, ones) = ([0.0; LANES], [1.0; LANES]);
        let fresh = Holding { latest: zeros, running: zeros, variance: zeros, opening: ones, growth: ones };
        let mut holdings = vec![fresh; self.after_shock.len()];
        for (at, growth) in &self.held {
            match growth {
                Growth::Equity { noise: Noise::Heston { initial, .. }, .. } => {
                    holdings[*at].variance.fill(*initial)
                }
                Growth::Mix(_) => holdings[*at].running = ones,
                _ => {}
            }
        }
        holdings
    }

    /// Grows the holdings over simulation step `at`, in which cash has the log return `cash` and the rate model
    /// moves between `states`.
    #[inline(always)]
    pub fn advance(
        &self,
        width: usize,
        at: usize,
        (cash, states): (&Lanes, [&State; 2]),
        variates: &[Variates],
        holdings: &mut [Holding],
    ) {
        let mut scratch = [0.0; LANES];
        for (position, growth) in &self.held {
            let holding = &mut holdings[*position];
            holding.latest = *cash;
            match growth {
                Growth::Cash => {}
                Growth::Bond(trades) => {
                    if let Some([bought, sold]) = &trades[at] {
                        bought.log(width, states[0], &mut scratch);
                        sold.log(width, states[1], &mut holding.latest);
                        for lane in lanes(width) {
                            holding.latest[lane] -= scratch[lane];
                        }
                    }
                }
                Growth::Equity { loadings, premium, noise } => {
                    scratch.fill(0.0);
                    for &(driver, weight) in loadings {
                        let normal = &variates[driver].normal;
                        for lane in lanes(width) {
                            scratch[lane] += weight * normal[lane];
                        }
                    }
                    noise.advance(width, at, variates, &scratch, holding);
                    for lane in lanes(width) {
                        holding.latest[lane] += premium;
                    }
                }
                Growth::Mix(shares) => {
                    scratch.fill(0.0);
                    for &(held, share) in shares {
                        let latest = &holdings[held].latest;
                        for lane in lanes(width) {
                            scratch[lane] += share * exp(latest[lane]);
                        }
                    }
                    let running = &mut holdings[*position].running;
                    for lane in lanes(width) {
                        running[lane] *= scratch[lane];
                    }
                    continue;
                }
            }
            for lane in lanes(width) {
                holding.running[lane] += holding.latest[lane];
            }
        }
    }

    /// Sets each holding's opening level and growth for the projection step `step`, which has just ended.
    #[inline(always)]
    pub fn close(&self, width: usize, step: usize, holdings: &mut [Holding]) {
        for (position, growth) in &self.held {
            let holding = &mut holdings[*position];
            let is_mix = matches!(growth, Growth::Mix(_));
            if !is_mix {
                for lane in lanes(width) {
                    holding.running[lane] = exp(holding.running[lane]);
                }
            }
            let jump = if step == 0 { self.after_shock[*position] } else { 1.0 };
            for lane in lanes(width) {
                holding.opening[lane] *= holding.growth[lane];
                holding.growth[lane] = jump * holding.running[lane];
            }
            holding.running.fill(if is_mix { 1.0 } else { 0.0 });
        }
    }
}

impl Growth {
    fn bond(bond: Bond, rates: &Fitted) -> Self {
        let grid = rates.grid();
        let trade = |at| {
            let term = bond.term(grid.years(at));
            (term > grid.years(1)).then(|| [rates.bond(at, term), rates.bond(at + 1, term - grid.years(1))])
        };
        Self::Bond((0..grid.steps).map(trade).collect())
    }

    fn equity(
        assets: &[(String, Asset)],
        at: usize,
        equity: &Equity,
        rates: &Fitted,
        drivers: &mut Vec<String>,
    ) -> Self {
        let mut driver = |name: String| {
            drivers.iter().position(|known| *known == name).unwrap_or_else(|| {
                drivers.push(name);
                drivers.len() - 1
            })
        };
        // Cash comes first among the assets, so an index's position is also its column among the loadings.
        let name =
            |column: usize| if column == 0 { "rates".into() } else { format!("equity.{}", assets[column].0) };
        let weights = equity.loadings.iter().enumerate().filter(|(_, weight)| **weight != 0.0);
        let loadings = weights.map(|(column, &weight)| (driver(name(column)), weight)).collect();
        let length = rates.grid().years(1);
        let noise = match &equity.volatility {
            Volatility::Term(table) => Noise::Lognormal { deviations: step_deviations(table, rates.grid()) },
            Volatility::Heston(model) => Noise::Heston {
                step: HestonStep::new(model, length),
                initial: model.initial_variance,
                driver: driver(name(at) + ".variance"),
            },
        };
        Self::Equity { loadings, premium: equity.risk_premium * length, noise }
    }
}

impl Noise {
    #[inline(always)]
    fn advance(&self, width: usize, at: usize, variates: &[Variates], normal: &Lanes, holding: &mut Holding) {
        match self {
            Self::Lognormal { deviations } => {
                let deviation = deviations[at];
                for lane in lanes(width) {
                    holding.latest[lane] += deviation * (normal[lane] - 0.5 * deviation);
                }
            }
            Self::Heston { step, driver, .. } => {
                step.advance(width, &variates[*driver], normal, &mut holding.variance, &mut holding.latest);
            }
        }
    }
}

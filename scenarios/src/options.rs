//! Tests of a generated set's volatilities: options valued on the scenarios against their exact prices.

use inforce_math::exp;

use crate::consistency::bond_prices;
use crate::equity::{Volatility, total_variance};
use crate::model::{Asset, Models, Rates};
use crate::pricing::{Claim, Distribution, Noncentral, heston_prices};
use crate::rates::{Cir, Fitted};
use crate::tally::Tally;
use crate::{Block, ConsistencyTest, Curve, Design, Grid, ScenarioError, ScenarioSettings};

const EXPIRY_YEARS: [usize; 5] = [1, 5, 10, 20, 30];
const BOND_TENORS: [f64; 2] = [1.0, 10.0];
const EQUITY_STRIKES: [f64; 3] = [0.8, 1.0, 1.2];

/// Options on an unshocked set, with their payoffs on the scenarios seen so far.
///
/// Bond options are calls on a zero-coupon bond at its forward price. Equity options are puts whose strike grows
/// with cash, which makes their exact price the same under every rate model.
#[derive(Clone, Debug)]
pub struct OptionTests {
    grid: Grid,
    design: Design,
    /// The scenarios so far.
    seen: usize,
    options: Vec<Tested>,
}

#[derive(Clone, Debug)]
struct Tested {
    series: String,
    /// Its place among a block's series.
    position: usize,
    /// The steps to expiry.
    expiry: usize,
    payoff: Payoff,
    exact: f64,
    tally: Tally,
}

#[derive(Clone, Copy, Debug)]
enum Payoff {
    BondCall { tenor: f64, strike: f64 },
    EquityPut { strike: f64 },
}

impl OptionTests {
    /// The options that suit these models and this horizon, on those of the series `names` that have any.
    ///
    /// # Errors
    /// [`ScenarioError`] for a bad setting, or a curve that the model cannot fit.
    pub fn new(
        curve: &Curve,
        settings: &ScenarioSettings,
        grid: Grid,
        names: &[String],
    ) -> Result<Self, ScenarioError> {
        let models = Models::check(settings)?;
        let expiries = || EXPIRY_YEARS.map(|years| years * grid.steps_per_year as usize).into_iter();
        let mut options = Vec::new();
        let mut add = |series: String, expiry, payoff, exact| {
            if let Some(position) = names.iter().position(|name| *name == series) {
                options.push(Tested { series, position, expiry, payoff, exact, tally: Tally::default() });
            }
        };
        // A yield is known at a step's start, so the last step's end has none.
        let bond_expiries = || expiries().filter(|&expiry| expiry < grid.steps);
        let tenors = || BOND_TENORS.into_iter().filter(|tenor| names.contains(&format!("yield_{tenor}")));
        let latest = bond_expiries().next_back().zip(tenors().next_back());
        let reach = latest.map_or(0.0, |(expiry, tenor)| grid.years(expiry) + tenor);
        let fitted = Fitted::new(&models.rates, curve, grid.divided(settings.substeps), reach)?;
        for (tenor, expiry) in tenors().flat_map(|tenor| bond_expiries().map(move |at| (tenor, at))) {
            let years = grid.years(expiry);
            let strike = exp(curve.log_forward(years, tenor));
            let at_the_money = match &models.rates {
                Rates::Forwards => None,
                Rates::Gaussian(model) => Some(
                    Claim::call(1.0, 1.0)
                        .price(Distribution::Lognormal, model.bond_variance(years, tenor).sqrt()),
                ),
                Rates::Cir(model) => cir_call(model, years, tenor),
                Rates::Lognormal(_) => fitted
                    .lattice_call(expiry * settings.substeps as usize, tenor, strike)
                    .map(|price| price / curve.discount(years + tenor)),
            };
            if let Some(share) = at_the_money {
                add(
                    format!("yield_{tenor}"),
                    expiry,
                    Payoff::BondCall { tenor, strike },
                    share * curve.discount(years + tenor),
                );
            }
        }
        for (name, asset) in &models.assets {
            let Asset::Equity(equity) = asset else { continue };
            for (strike, expiry) in
                EQUITY_STRIKES.into_iter().flat_map(|strike| expiries().map(move |at| (strike, at)))
            {
                if expiry > grid.steps {
                    continue;
                }
                let (put, years) = (Claim { forward: 1.0, strike, sign: -1.0 }, grid.years(expiry));
                let exact = match &equity.volatility {
                    Volatility::Term(table) => {
                        put.price(Distribution::Lognormal, total_variance(table, years).sqrt())
                    }
                    Volatility::Heston(model) => heston_prices(model, years, &[put])[0],
                };
                add(format!("{name}_index"), expiry, Payoff::EquityPut { strike }, exact);
            }
        }
        Ok(Self { grid, design: settings.design(), seen: 0, options })
    }

    /// Values the options on the next block.
    pub fn add(&mut self, block: &Block) {
        for option in &mut self.options {
            let at = option.position;
            let deflators = block.row(&block.discount, option.expiry - 1).iter();
            let payoffs: Vec<f64> = match option.payoff {
                Payoff::BondCall { tenor, strike } => {
                    let prices = bond_prices(block.row(&block.series[at], option.expiry).to_vec(), tenor);
                    deflators
                        .zip(prices)
                        .map(|(deflator, price)| deflator * (price - strike).max(0.0))
                        .collect()
                }
                Payoff::EquityPut { strike } => {
                    let levels = block.row(&block.series[at], option.expiry - 1);
                    deflators
                        .zip(levels)
                        .map(|(deflator, level)| (strike - deflator * level).max(0.0))
                        .collect()
                }
            };
            option.tally.merge(&Tally::of(&payoffs, self.design, self.seen));
        }
        self.seen += block.scenarios;
    }

    /// Each option's value on the scenarios against its exact price.
    pub fn tests(&self) -> Vec<ConsistencyTest> {
        let test = |option: &Tested| {
            let (terms, step) = match option.payoff {
                Payoff::BondCall { tenor, .. } => {
                    (format!("call on the {tenor}-year zero"), option.expiry + 1)
                }
                Payoff::EquityPut { strike } => {
                    (format!("put on {} at {strike}", option.series), option.expiry)
                }
            };
            let date = (step, self.grid.years(option.expiry));
            ConsistencyTest::new(
                ("option".into(), terms),
                date,
                option.exact,
                &option.tally,
                self.options.len(),
            )
        };
        self.options.iter().map(test).collect()
    }
}

/// A call struck at the forward price, as a share of the bond's price today. A shift to fit the curve scales
/// both alike. `None` when the rate is all but certain.
fn cir_call(model: &Cir, years: f64, tenor: f64) -> Option<f64> {
    let rate = Noncentral::after(&model.step(years), model.initial_rate);
    let bond = model.bond(tenor);
    let critical =
        (bond.constant - model.log_discount(years + tenor) + model.log_discount(years)) / bond.slope;
    (critical > 0.0 && critical / rate.scale < 1e6)
        .then(|| rate.tilted(bond.slope).cdf(critical) - rate.cdf(critical))
}

//! Tests of the crate as its callers use it, and the few things that they share.

mod calibration;
mod consistency;
mod curves;
mod exact_prices;
mod funds;
mod repricing;
mod settings;
mod shocks;
mod sobol;
mod streams;
mod terms;

use crate::moments::Moments;
use crate::{Block, Compounding, Curve, Generator, Grid, ScenarioSettings, Shock};

const HULL_WHITE: &str = "rates = { model = 'hull-white', mean_reversion = 0.05, volatility = 0.01 }\n";
const G2: &str = "rates = { model = 'g2++', mean_reversion = 0.5, volatility = 0.012, \
                  second_mean_reversion = 0.03, second_volatility = 0.009, correlation = -0.7 }\n";
const BLACK_DERMAN_TOY: &str = "rates = { model = 'black-derman-toy', volatility = 0.2 }\n";
const CIR: &str = "rates = { model = 'cir', initial_rate = 0.02, mean_reversion = 0.1, long_term_rate = 0.02, \
                   volatility = 0.2 }\n";
const ASSETS: &str = "
    equity.stock = { volatility = { 1 = 0.25, 5 = 0.2 }, rate_correlation = -0.3 }
    funds.bond.constant_maturity = 7.5
    funds.ageing.matures_in = 6
    funds.mix.weights = { bond = 0.6, stock = 0.2, tech = 0.1, cash = 0.1 }
    [equity.tech]
    model = 'heston'
    initial_variance = 0.04
    long_term_variance = 0.04
    mean_reversion = 0.5
    variance_volatility = 0.6
    variance_correlation = -0.6
    correlations.stock = 0.5
";

fn settings(text: &str) -> ScenarioSettings {
    toml::from_str(text).unwrap()
}

fn shock(keys: &str) -> Shock {
    toml::from_str(&format!("name = 'test'\n{keys}")).unwrap()
}

fn names(list: &str) -> Vec<String> {
    list.split_whitespace().map(String::from).collect()
}

fn grid(steps_per_year: u32, years: usize) -> Grid {
    Grid { steps_per_year, steps: steps_per_year as usize * years }
}

fn flat(rate: f64) -> Curve {
    Curve::flat(rate, Compounding::Continuous).unwrap()
}

fn rising() -> Curve {
    Curve::from_zero_rates(&[(1.0, 0.02), (5.0, 0.03), (10.0, 0.036), (30.0, 0.04)], Compounding::Annual)
        .unwrap()
}

fn generator(curve: &Curve, text: &str, grid: Grid, series: &str) -> Generator {
    Generator::new(curve, &settings(text), &Shock::default(), grid, &names(series)).unwrap()
}

/// The moments over a block's scenarios of a function of the scenario.
fn sample(block: &Block, value: impl Fn(usize) -> f64) -> Moments {
    Moments::of(&(0..block.scenarios).map(value).collect::<Vec<_>>(), false)
}

fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let centred = |values: &[f64]| {
        let mean = Moments::of(values, false).mean();
        values.iter().map(|value| value - mean).collect::<Vec<_>>()
    };
    let (a, b, dot) = (centred(a), centred(b), crate::solve::dot);
    dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt()
}

/// The cells of a plain CSV file in ../shared/data.
fn shared_csv(path: &str) -> Vec<Vec<String>> {
    let path = format!("{}/../../shared/data/{path}", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path}: {error}"));
    text.lines().map(|line| line.split(',').map(|cell| cell.trim_matches('"').to_owned()).collect()).collect()
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not within {tolerance} of {expected}");
}

#[track_caller]
fn assert_within_three_errors(sample: Moments, exact: f64) {
    assert_near(sample.mean(), exact, 3.0 * sample.std_error().unwrap());
}

#[track_caller]
fn assert_blocks_near(actual: &Block, expected: &Block, tolerance: f64) {
    let values = |block: &Block| [block.discount.clone(), block.series.concat()].concat();
    assert_eq!(values(actual).len(), values(expected).len());
    values(actual).into_iter().zip(values(expected)).for_each(|(a, b)| assert_near(a, b, tolerance));
}

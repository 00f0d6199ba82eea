//! Values at future dates on the curve's forward rates.

use inforce_math::{exp, ln};

use crate::sandbox::Sandbox;
use crate::table::assert_near;

const MARGIN: &str = "horizon = 10
best_estimate = (100 + next(best_estimate, 0)) / (1 + cash_return)
outgo risk_margin at end = 6% * 10% * best_estimate
";

const VALUATION: &str = r#"step = "annual"

[curve]
zero_rates = { 1 = 0.02, 10 = 0.03 }

[[segment]]
name = "margin"
product = "margin.product"
policies = [{ policy_id = "1" }]
"#;

const SHOCKS: &str = "[[shock]]\nname = 'up'\nparallel_bp = 100\n[[shock]]\nname = 'path'\nrate_path_bp = { 0 = 0, 10 = 500 }\n";
const HULL_WHITE: &str =
    "[scenarios]\ncount = 300\nrates = { model = 'hull-white', mean_reversion = 0.05, volatility = 0.01 }\n";

/// The curve's discount factors to the years 0 to 10, after a parallel rise.
fn prices(rise: f64) -> Vec<f64> {
    let forward = (10.0 * ln(1.03) - ln(1.02)) / 9.0;
    let price = |year: f64| exp(-ln(1.02) - forward * (year - 1.0) - rise * year);
    [1.0].into_iter().chain((1..=10).map(|year| price(year.into()))).collect()
}

fn best_estimate(prices: &[f64], year: usize) -> f64 {
    100.0 * prices[year + 1..].iter().sum::<f64>() / prices[year]
}

fn margin(prices: &[f64]) -> f64 {
    (0..10).map(|year| 0.006 * best_estimate(prices, year) * prices[year + 1]).sum()
}

fn sandbox(product: &str, further: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("margin.product", product).write("valuation.toml", format!("{VALUATION}{further}"));
    sandbox
}

fn value(sandbox: &Sandbox, shock: &str, basis: &str) -> f64 {
    let row = format!("segment=margin item=risk_margin shock={shock} basis={basis}");
    sandbox.table("results/present_values.parquet").number(&row, "value")
}

#[test]
fn with_no_scenarios_next_looks_along_the_forward_rates() {
    let sandbox = sandbox(MARGIN, "");
    assert_eq!(sandbox.warnings(&["run"]), "");
    assert_near(value(&sandbox, "base", "deterministic"), 26.236101, 5e-7);
}

#[test]
fn each_shock_and_rate_path_gives_its_own_future_values_and_duration_follows_them() {
    let sandbox = sandbox(MARGIN, SHOCKS);
    sandbox.succeed(&["run"]);
    assert_near(value(&sandbox, "up", "deterministic"), margin(&prices(0.01)), 1e-11);
    // Along the path, cash earns today's one-year rate and half a point more each year.
    let rolled: Vec<_> =
        (0..=10).map(f64::from).map(|year| exp(-year * (ln(1.02) + 0.0025 * (year - 1.0)))).collect();
    assert_near(value(&sandbox, "path", "deterministic"), margin(&rolled), 1e-11);
    let duration = (margin(&prices(-0.0025)) - margin(&prices(0.0025))) / (0.005 * margin(&prices(0.0)));
    let durations = sandbox.table("results/duration.parquet").filter("segment=margin");
    assert_near(durations.numbers("effective_duration")[0], duration, 1e-6);
}

#[test]
fn with_scenarios_next_over_the_market_is_refused_and_the_help_names_on_curve() {
    sandbox(MARGIN, HULL_WHITE).refuse(&["run"], &["line 2", "cash_return", "on_curve("]);
    let by_term = MARGIN.replace("/ (1 + cash_return)", "* zero_price(1)");
    sandbox(&by_term, HULL_WHITE).refuse(&["run"], &["line 2", "`zero_price`", "on_curve("]);
}

#[test]
fn on_curve_means_the_same_wherever_it_is_written_and_in_every_scenario() {
    let products = [
        MARGIN.replace("10% * best_estimate", "10% * on_curve(best_estimate)"),
        MARGIN.replace("cash_return", "on_curve(cash_return)"),
        MARGIN.replace(
            "(100 + next(best_estimate, 0)) / (1 + cash_return)",
            "on_curve((100 + next(best_estimate, 0)) * zero_price(1))",
        ),
        MARGIN.replace(
            "(100 + next(best_estimate, 0)) / (1 + cash_return)",
            "100 * on_curve(sum(if k <= 10 - t then zero_price(k) else 0 for k in 1 to 10))",
        ),
    ];
    for product in products {
        let sandbox =
            sandbox(&format!("{product}balance charge = risk_margin"), &format!("{HULL_WHITE}{SHOCKS}"));
        sandbox.succeed(&["run"]);
        assert_near(value(&sandbox, "up", "deterministic"), margin(&prices(0.01)), 1e-11);
        let arguments =
            ["explain", "--scenario", "7", "--shock", "up", "--quantity", "charge", "--step", "4", "--json"];
        let shown: serde_json::Value = serde_json::from_str(&sandbox.succeed(&arguments)).unwrap();
        assert_near(shown["value"].as_f64().unwrap(), 0.006 * best_estimate(&prices(0.01), 3), 1e-12);
    }
}

#[test]
fn a_value_may_be_read_both_on_the_scenario_and_on_the_curve() {
    let product = "horizon = 10
        market discount
        fund = prev(fund, 1) * (1 + cash_return)
        check abs(fund * discount - 1) < 1e-12
        check abs(on_curve(fund * discount) - 1) < 1e-12
        report gap = abs(fund - on_curve(fund))
        outgo risk_margin at start = if t == 0 then next(on_curve(fund), 0) else 0";
    let sandbox = sandbox(product, HULL_WHITE);
    sandbox.succeed(&["run"]);
    assert_near(value(&sandbox, "base", "stochastic"), 1.0 / prices(0.0)[2], 1e-13);
    let values = sandbox.table("results/present_values.parquet").filter("segment=margin item=gap");
    assert!(values.number("basis=stochastic", "value") > 0.1);
    assert_eq!(values.number("basis=deterministic", "value"), 0.0);
    assert!(sandbox.succeed(&["explain", "--scenario", "2"]).contains("on_curve(fund)"));
}

#[test]
fn a_scenario_file_needs_no_column_for_what_follows_from_the_curve() {
    let sandbox =
        sandbox(&MARGIN.replace("cash_return", "on_curve(yield(1))"), "[scenarios]\nfile = 'set.csv'\n");
    let prices = prices(0.0);
    let rows = (1..=10).map(|step| format!("1,{step},{}\n", prices[step]));
    sandbox
        .write("set.csv", format!("scenario,step,discount\n{}", rows.collect::<String>()))
        .succeed(&["run"]);
    assert_near(value(&sandbox, "base", "stochastic"), 26.236101, 5e-7);
}

#[test]
fn a_warning_may_read_the_curve_and_a_policy_formula_may_not() {
    let today = best_estimate(&prices(0.0), 0);
    let warn = |value: &str, limit: f64| format!("warn if {value} > {limit}, \"the estimate is high\"");
    for (scenarios, value) in [("", "best_estimate"), (HULL_WHITE, "on_curve(best_estimate)")] {
        let product =
            |limit| MARGIN.replace("10% * best_estimate", &format!("10% * {value}")) + &warn(value, limit);
        assert!(
            sandbox(&product(today - 1e-6), scenarios).warnings(&["check"]).contains("the estimate is high")
        );
        assert_eq!(sandbox(&product(today + 1e-6), scenarios).warnings(&["check"]), "");
    }
    sandbox(MARGIN, "assets = 'next(best_estimate, 0)'")
        .refuse(&["check"], &["may not read the market", "cash_return"]);
}

//! The rational surrender option, by least-squares Monte Carlo.

use inforce_math::pow;

use crate::sandbox::Sandbox;
use crate::table::assert_near;

/// Longstaff and Schwartz (2001), table 1, first row: the finite-difference value is 4.478.
#[test]
fn the_method_prices_longstaff_and_schwartzs_american_put() {
    let valuation = r#"
        steps_per_year = 50
        curve = { flat = 0.06, compounding = "continuous" }
        scenarios = { count = 40000, antithetic = true, equity.stock.volatility = 0.2 }
        durations.effective = false
        [[segment]]
        name = "put"
        product = "stock.product"
        policies = [{ spot = 36 }]
        surrender_option = { payoff = "max(40 - price, 0)", state = ["price"], fit_scenarios = 20000 }
    "#;
    let product = "policy spot: number\nmarket stock_index\nhorizon = 50\nbalance price = spot * stock_index";
    let sandbox = Sandbox::new();
    sandbox.write("valuation.toml", valuation).write("stock.product", product).succeed(&["run"]);
    let values = sandbox.table("results/present_values.parquet");
    assert_near(values.number("item=surrender_option", "value"), 4.478, 0.03);
    assert!(values.number("item=surrender_option", "std_error") < 0.015);
}

#[test]
fn a_deposit_below_the_market_rate_is_surrendered_when_its_lock_up_ends() {
    let valuation = r#"
        step = "annual"
        curve = { flat = 0.05, compounding = "annual" }
        scenarios = { count = 8, rates = { model = "hull-white", mean_reversion = 0.1, volatility = 0.0 } }
        [[segment]]
        name = "deposits"
        product = "deposit.product"
        policies = [{ policy_id = "low", credited = 0.02 }, { policy_id = "high", credited = 0.07 }]
        [segment.surrender_option]
        payoff = "value"
        allowed = "t >= 5"
        state = ["value", "yield(1)"]
        forgone = ["maturity"]
    "#;
    let product = "policy credited: rate
        horizon = 10
        value = prev(value, 100) * growth(credited)
        outgo expenses at start = 1
        outgo maturity at end = if last_step then value else 0";
    let sandbox = Sandbox::new();
    sandbox.write("valuation.toml", valuation).write("deposit.product", product).succeed(&["run"]);
    let values = sandbox.table("results/policy_values.parquet").filter("item=surrender_option");
    let worth_at = |year| 100.0 * pow(1.02 / 1.05, year);
    assert_near(values.number("policy_id=low", "value"), worth_at(6.0) - worth_at(10.0), 1e-9);
    assert_eq!(values.number("policy_id=high", "value"), 0.0);
}

//! The built-in funds and their rules.

use super::{SCENARIOS, fund};
use crate::sandbox::Sandbox;
use crate::table::assert_near;

/// Settings that between them use every rule.
const SETTINGS: [&str; 5] = [
    "",
    "held_spread = '1%'\nheld_default_loss = '0.3%'\npurchase_spread = '0.7%'\npurchase_default_loss = '0.2%'\ntrading_cost = '0.2%'",
    "opening_equity = 200000\nequity_share = '20%'\ncash_share = '3%'\ninvestment_expense = '10bp'\nsales = 'held first'",
    "opening_cash = 500000\ntarget_duration = 4\npurchase_terms = [1, 3, 12]\nsales = 'bought first'\npayout_ratio = '20%'",
    "borrowing_limit = '10%'\nborrowing_spread = '1%'\nminimum_capital = '8%'\ntarget_capital = '9%'\npurchase_mix = [3, 1]",
];

/// The base variant's line of a fund, unshocked and step by step.
fn line(sandbox: &Sandbox, item: &str) -> Vec<f64> {
    let accounts = sandbox.table("results/fund_accounts.parquet");
    let values =
        accounts.filter(&format!("variant=base shock=base basis=deterministic item={item}")).numbers("value");
    assert!(!values.is_empty(), "there is no {item}");
    values
}

#[test]
fn with_no_volatility_nothing_leaks_and_the_accounts_balance() {
    let still = SCENARIOS.replace("0.01 }", "0.0 }").replace("0.16", "0.0").replace("200", "16");
    let shocks = "[[shock]]\nname = 'both'\nparallel_bp = 300\nequity_change = -0.3\n";
    for (index, settings) in SETTINGS.iter().enumerate() {
        let sandbox = fund(&format!("{settings}\n{still}{shocks}"));
        sandbox.edit("valuation.toml", "quarterly", ["quarterly", "monthly"][index % 2]);
        assert_eq!(sandbox.warnings(&["run"]), "", "{settings}");
        let funds = sandbox.table("results/funds.parquet");
        assert_eq!(funds.0.len(), 4);
        for (leakage, assets) in funds.numbers("leakage").into_iter().zip(funds.numbers("assets")) {
            assert_near(leakage, 0.0, 1e-12 * assets);
        }
        let [surplus, income, profit] = ["surplus", "net_income", "profit"].map(|item| line(&sandbox, item));
        for step in 1..surplus.len() {
            assert_near(surplus[step] - surplus[step - 1], income[step] - profit[step], 1e-6);
        }
        assert_near(*surplus.last().unwrap(), 0.0, 1e-6);
    }
}

#[test]
fn on_generated_scenarios_the_leakage_is_within_its_error() {
    for (rules, settings) in
        [("general-account", SETTINGS[1]), ("general-account", SETTINGS[3]), ("with-profits", SETTINGS[2])]
    {
        let own = if rules == "with-profits" { "last_credited_rate = '3%'" } else { "" };
        let sandbox = fund(&format!("{settings}\n{own}\n{}", SCENARIOS.replace("200", "2000")));
        sandbox.edit("valuation.toml", "general-account", rules);
        assert_eq!(sandbox.warnings(&["run"]), "");
        let funds = sandbox.table("results/funds.parquet");
        let [assets, leakage, error] =
            ["assets", "leakage", "leakage_error"].map(|column| funds.number("basis=stochastic", column));
        assert!(error > 0.0 && error < 0.001 * assets, "{error}");
        assert_near(leakage, 0.0, 3.0 * error);
        assert_near(funds.number("basis=deterministic", "leakage"), 0.0, 1e-12 * assets);
    }
}

#[test]
fn the_book_yield_is_the_yield_at_which_the_bonds_are_carried() {
    // At 5% a year, a bond of 4% with three years to run costs 4/1.05 + 4/1.05² + 104/1.05³.
    let sandbox = fund("");
    let cost = 1e4 * (4.0 / 1.05 + 4.0 / 1.1025 + 104.0 / 1.157625);
    let bond = format!(
        "policy_id,face,coupon_rate,months_to_maturity,payments_per_year,book_value\nX,1000000,4%,36,1,{cost}\n"
    );
    sandbox.write("bonds.csv", bond).succeed(&["run"]);
    assert_near(line(&sandbox, "book_yield")[0], 0.05, 1e-12);
    assert_near(line(&sandbox, "credited_rate")[0], 0.04, 1e-12);
}

#[test]
fn bonds_are_bought_at_the_curves_par_yield_and_earn_their_spread_less_their_defaults() {
    let sandbox = fund("opening_cash = 1200000\npurchase_spread = '1%'\npurchase_default_loss = '0.25%'");
    sandbox.edit("valuation.toml", "zero_rates = { 1 = 0.03, 5 = 0.04, 20 = 0.045 }", "flat = 0.04");
    sandbox
        .edit("valuation.toml", "\"deferred-annuities\", \"bonds\"", "\"deferred-annuities\"")
        .succeed(&["run"]);
    line(&sandbox, "book_yield")
        .iter()
        .for_each(|rate| assert_near(*rate, 1.04 * 1.01 / 1.0025 - 1.0, 1e-12));
    line(&sandbox, "realised_gains").iter().for_each(|gain| assert_near(*gain, 0.0, 1e-6));
}

#[test]
fn the_allocation_and_the_duration_meet_their_targets() {
    let sandbox = fund(
        "opening_cash = 3000000\npayout_ratio = 0\nequity_share = '25%'\ncash_share = '5%'\ntarget_duration = 6\npurchase_terms = [2, 15]\n[scenarios]\ncount = 2\nseed = 1\nequity.equity = { volatility = 0.1 }",
    );
    sandbox.succeed(&["run"]);
    let [assets, equity, cash] = ["market_assets", "equity", "cash"].map(|item| line(&sandbox, item));
    for step in 0..assets.len() - 1 {
        assert_near(equity[step] / assets[step], 0.25, 1e-12);
        assert_near(cash[step] / assets[step], 0.05, 1e-12);
    }
    assert_near(line(&sandbox, "bond_duration")[0], 6.0, 1e-12);
}

#[test]
fn a_sale_in_order_realises_the_gain_of_what_is_sold_first() {
    // On a flat curve the bought bonds stay at par, so only a sale of the held ones makes a gain or a loss.
    let gain_in_second_year = |sales: &str| {
        let sandbox = fund(&format!("opening_cash = 400000\npayout_ratio = 0\nsales = '{sales}'"));
        sandbox
            .edit("valuation.toml", "zero_rates = { 1 = 0.03, 5 = 0.04, 20 = 0.045 }", "flat = 0.04")
            .succeed(&["run"]);
        assert!(line(&sandbox, "bond_sales")[4] > 0.0);
        line(&sandbox, "realised_gains")[4]
    };
    let [held, both, bought] = ["held first", "pro rata", "bought first"].map(gain_in_second_year);
    assert_near(bought, 0.0, 1e-6);
    assert!(held < both && both < -1.0, "{held} {both}");
}

#[test]
fn a_funds_cash_and_equity_count_in_the_surplus_and_a_smoothed_rate_moves_slowly() {
    let sandbox = Sandbox::example("with-profits");
    assert_eq!(sandbox.warnings(&["run", "--scenarios", "64"]), "");
    let [funds, surplus] = ["funds", "surplus"].map(|name| {
        sandbox.table(&format!("results/{name}.parquet")).filter("variant=base basis=stochastic")
    });
    for shock in ["shock=base", "shock=equity-down", "shock=rates-down"] {
        assert_near(
            surplus.number(shock, "surplus"),
            funds.number(shock, "assets") - funds.number(shock, "liability"),
            1e-3,
        );
    }
    assert_near(
        funds.number("shock=base", "assets") - funds.number("shock=equity-down", "assets"),
        0.39 * 16e6,
        1e-3,
    );
    // With one liability and no other assets, the fund's spread is the total's.
    let total = sandbox.table("results/rsa.parquet").number("segment=all variant=base shock=base", "rsa_bp");
    assert_near(funds.number("shock=base", "rsa_bp"), total, 1e-9);

    let rates = line(&sandbox, "credited_rate");
    assert!(
        [0.03].iter().chain(&rates).zip(&rates).all(|(last, rate)| (rate - last).abs() <= 0.01 + 1e-15),
        "{rates:?}"
    );
    let spread = sandbox
        .table("results/fund_percentiles.parquet")
        .filter("variant=base shock=base item=surplus step=10");
    assert!(
        ["p5", "p25", "p50", "p75", "p95"].map(|level| spread.number("", level)).is_sorted_by(|a, b| a <= b)
    );
    let page = sandbox.read("results/report.html");
    assert!(
        ["book yield", "credited rate", "surplus"]
            .iter()
            .all(|title| page.contains(&format!("with-profits: {title}")))
    );
}

//! `inforce scenarios`, and the standard errors of a run.

use crate::sandbox::Sandbox;
use crate::table::assert_near;

const MODELS: &str = "
[scenarios]
count = 300
antithetic = true
rates = { model = 'hull-white', mean_reversion = 0.05, volatility = 0.01 }
equity.stock.volatility = 0.2
";

/// An account credited with a floored yield and a share of any rise in equity.
const PRODUCT: &str = "
policy premium: number
market stock_return
horizon = 5 * steps_per_year
value = prev(value, premium) * growth(max(yield(3) - 1%, 2%)) * (1 + 5% * max(stock_return, 0))
outgo maturity_outgo at end = if last_step then value else 0
";

fn valuation(scenarios: &str) -> String {
    format!(
        "step = 'quarterly'\ncurve.zero_rates = {{ 1 = 0.025, 10 = 0.035 }}\ndurations.effective = false\n{scenarios}
        [[segment]]\nname = 'book'\nproduct = 'account.product'\npolicies = [{{ premium = 100 }}]\nassets = 100
        [[shock]]\nname = 'up'\nparallel_bp = 100\n"
    )
}

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("account.product", PRODUCT).write("valuation.toml", valuation(MODELS));
    sandbox
}

#[test]
fn a_set_written_out_and_read_back_gives_the_same_stochastic_values() {
    let sandbox = sandbox();
    sandbox.write("imported.toml", valuation("scenarios.file = 'set/scenarios.parquet'"));
    sandbox.succeed(&["scenarios", "--out", "set"]);
    sandbox.succeed(&["run", "--out", "generated"]);
    sandbox.succeed(&["run", "imported.toml", "--out", "imported"]);
    let values = |run: &str, shock| {
        sandbox.table(&format!("{run}/scenario_values.parquet")).filter(shock).numbers("value")
    };
    assert_eq!(values("generated", "shock=base").len(), 300);
    assert_eq!(values("generated", "shock=base"), values("imported", "shock=base"));
    for (refitted, shifted) in values("generated", "shock=up").into_iter().zip(values("imported", "shock=up"))
    {
        assert_near(shifted, refitted, 1e-10);
    }
    sandbox.succeed(&["scenarios", "imported.toml", "--out", "again"]);
    let column = |set: &str| sandbox.table(&format!("{set}/scenarios.parquet")).numbers("yield_3");
    assert_eq!(column("again"), column("set"));
}

#[test]
fn a_market_alone_is_written_with_its_tests_and_the_same_bytes_on_any_threads() {
    let sandbox = Sandbox::new();
    sandbox.write("valuation.toml", format!("step = 'annual'\ncurve.flat = 0.03\n{MODELS}"));
    let write = |threads| {
        sandbox.succeed(&[
            "scenarios",
            "--years",
            "6",
            "--scenarios",
            "2200",
            "--threads",
            threads,
            "--out",
            threads,
        ])
    };
    assert!(write("1").contains("43 of 43 tests passed"));
    write("3");
    sandbox.assert_same_results("1", "3");
    let set = sandbox.table("1/scenarios.parquet");
    assert_eq!(set.0.len(), 2200 * 6);
    assert_near(set.number("scenario=2200 step=1", "yield_10"), 0.03, 1e-14);
    let tests = sandbox.table("1/scenario_tests.parquet");
    let mean = set.filter("step=2").numbers("discount").iter().sum::<f64>() / 2200.0;
    assert_near(tests.number("test=deflator step=2", "value"), mean, 1e-13);
    assert_near(tests.number("test=deflator step=2", "expected"), 1.0 / (1.03 * 1.03), 1e-14);
    assert_eq!(tests.filter("test=option").0.len(), 10);
}

#[test]
fn a_shock_and_series_can_be_chosen_and_unknown_ones_are_refused() {
    let sandbox = sandbox();
    sandbox.succeed(&["scenarios", "--shock", "up", "--series", "yield_1,discount", "--scenarios", "2"]);
    let set = sandbox.table("scenarios/scenarios.parquet");
    assert_eq!(set.0[0].keys().collect::<Vec<_>>(), ["discount", "scenario", "step", "yield_1"]);
    assert_near(set.number("scenario=1 step=1", "yield_1"), 1.025 * inforce_math::exp(0.01) - 1.0, 1e-14);
    sandbox.refuse(&["scenarios", "--shock", "upp"], &["no shock \"upp\""]);
    sandbox.refuse(&["scenarios", "--series", "bond_return"], &["no series `bond_return`", "stock_return"]);
    sandbox.edit("valuation.toml", "0.05, volatility = 0.01", "0, volatility = 0.2");
    sandbox.refuse(&["scenarios", "--years", "150"], &["no usable value"]);
    assert_eq!(sandbox.table("scenarios/scenarios.parquet").0, set.0);
}

#[test]
fn a_files_implied_curve_reaches_past_the_longest_policy() {
    // Nothing is earned in the first year and 25% in the second, so the two-year yield is √1.25 − 1.
    let valuation = r#"step = "annual"
scenarios.file = "s.csv"
segment = [{ name = "a", product = "a.product", policies = [{ policy_id = "1" }] }]
"#;
    let sandbox = Sandbox::new();
    sandbox
        .write("s.csv", "scenario,step,discount,yield_2\n1,1,1,0.118034\n1,2,0.8,0.25\n")
        .write("a.product", "horizon = 1\noutgo paid at end = yield(2)\n")
        .write("valuation.toml", valuation)
        .succeed(&["run"]);
    assert_near(sandbox.table("results/cfog.parquet").number("segment=a", "cfog"), 0.0, 1e-6);
}

#[test]
fn a_run_warns_of_imported_scenarios_that_are_not_market_consistent() {
    let sandbox = sandbox();
    sandbox.edit(
        "valuation.toml",
        "equity.stock.volatility = 0.2",
        "equity.stock = { volatility = 0.2, risk_premium = 0.06 }",
    );
    sandbox.succeed(&["scenarios"]);
    sandbox.write("valuation.toml", valuation("scenarios.file = 'scenarios/scenarios.parquet'"));
    let output = sandbox.run(&["run"]);
    assert!(output.status.success());
    assert!(String::from_utf8_lossy(&output.stderr).contains("fail the martingale test on stock_return"));
}

#[test]
#[ignore = "slow"]
fn across_seeds_cfog_and_rsa_spread_as_their_standard_errors_say() {
    const SEEDS: usize = 150;
    let sandbox = sandbox();
    for antithetic in [false, true] {
        let variant = |seed| format!("[[variant]]\nname = 'seed-{seed}'\nscenarios.seed = {seed}\n");
        let unshocked = valuation(MODELS).replace("[[shock]]\nname = 'up'\nparallel_bp = 100\n", "");
        let base = unshocked.replace("true", &antithetic.to_string()).replace("quarterly", "annual");
        sandbox.write("valuation.toml", base + &(2..=SEEDS).map(variant).collect::<String>());
        sandbox.succeed(&["run", "--out", "results"]);
        for (table, figure, error) in [("cfog", "cfog", "std_error"), ("rsa", "rsa_bp", "std_error_bp")] {
            let rows = sandbox.table(&format!("results/{table}.parquet")).filter("segment=book");
            let figures = rows.numbers(figure);
            assert_eq!(figures.len(), SEEDS);
            let mean = figures.iter().sum::<f64>() / SEEDS as f64;
            let seen = figures.iter().map(|x| (x - mean) * (x - mean)).sum::<f64>() / (SEEDS - 1) as f64;
            let reported = rows.numbers(error).iter().map(|x| x * x).sum::<f64>() / SEEDS as f64;

            // A standard deviation from 150 draws is itself uncertain by 5.8%.
            assert_near((seen / reported).sqrt(), 1.0, 3.0 * 0.058);
        }
    }
}

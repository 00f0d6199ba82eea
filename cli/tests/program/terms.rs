//! Yields and zero prices of a term that varies.

use inforce_math::{exp, ln, pow};

use crate::sandbox::Sandbox;
use crate::table::assert_near;

const HULL_WHITE: &str = "rates = { model = 'hull-white', mean_reversion = 0.05, volatility = 0.01 }";
const MODELS: [&str; 4] = [
    HULL_WHITE,
    "rates = { model = 'g2++', mean_reversion = 0.5, volatility = 0.012, second_mean_reversion = 0.03, \
     second_volatility = 0.009, correlation = -0.7 }",
    "rates = { model = 'cir', initial_rate = 0.02, mean_reversion = 0.1, long_term_rate = 0.03, volatility = 0.08 }",
    "rates = { model = 'black-derman-toy', volatility = 0.2 }",
];

/// A zero that is sold after two years.
const SOLD: &str = "policy years: number
horizon = 2 * steps_per_year
years_left = years - (t + 1) / steps_per_year
outgo sale at end = if last_step then closing_zero_price(years_left) else 0
";

const SHOCKS: &str = "[[shock]]\nname = 'up'\nparallel_bp = 100\n";

fn sandbox(product: &str, scenarios: &str, further: &str) -> Sandbox {
    let scenarios = if scenarios.is_empty() { String::new() } else { format!("[scenarios]\n{scenarios}") };
    let valuation = format!(
        "step = 'quarterly'\ncurve.zero_rates = {{ 1 = 0.02, 10 = 0.03 }}\n{scenarios}
        [[segment]]\nname = 'book'\nproduct = 'my.product'\npolicies = [{{ years = 2 }}, {{ years = 7 }}, {{ years = 9.37 }}]\n{further}"
    );
    let sandbox = Sandbox::new();
    sandbox.write("my.product", product).write("valuation.toml", valuation);
    sandbox
}

/// What the three zeros are worth today, after a parallel rise.
fn worth(rise: f64) -> f64 {
    let forward = (10.0 * ln(1.03) - ln(1.02)) / 9.0;
    [2.0, 7.0, 9.37].map(|years| exp(-ln(1.02) - forward * (years - 1.0) - rise * years)).iter().sum()
}

fn sale(sandbox: &Sandbox, row: &str, column: &str) -> f64 {
    sandbox.table("results/present_values.parquet").number(&format!("segment=book item=sale {row}"), column)
}

#[test]
fn a_zero_sold_early_is_worth_todays_price_under_every_model_and_shock() {
    for model in MODELS {
        let sandbox = sandbox(SOLD, &format!("count = 600\n{model}"), SHOCKS);
        sandbox.succeed(&["run"]);
        let error = sale(&sandbox, "shock=base basis=stochastic", "std_error");
        assert_near(sale(&sandbox, "shock=base basis=stochastic", "value"), worth(0.0), 3.0 * error);
        assert!(error > 1e-4);

        sandbox.edit("valuation.toml", "count", "reprice_curve = true\ncount").succeed(&["run"]);
        for (shock, rise) in [("base", 0.0), ("up", 0.01)] {
            assert_near(
                sale(&sandbox, &format!("shock={shock} basis=deterministic"), "value"),
                worth(rise),
                1e-12,
            );
            assert_near(
                sale(&sandbox, &format!("shock={shock} basis=stochastic"), "value"),
                worth(rise),
                1e-8,
            );
        }
        let duration = (worth(-0.0025) - worth(0.0025)) / (0.005 * worth(0.0));
        let durations = sandbox.table("results/duration.parquet").filter("segment=book");
        assert_near(durations.numbers("effective_duration")[0], duration, 1e-6);
    }
}

#[test]
fn the_functions_agree_with_one_another_and_with_constant_terms() {
    let product = "policy years: number
        horizon = 12
        function near(a, b) = abs(a - b) < 1e-10
        five = 5 + 0 * years
        term = years + t / 7 + 100 * abs(cash_return)
        check near(yield(five), yield(5)) and near(par_yield(five), par_yield(5))
        check near(zero_price(term), (1 + yield(term)) ^ -term)
        check near(closing_zero_price(term), (1 + closing_yield(term)) ^ -term)
        check near(zero_price(1 / 4) * (1 + cash_return), 1) or repriced
        check first_step or near(prev(closing_yield(years), 0), yield(years))
        check first_step or near(prev(closing_par_yield(years), 0), par_yield(years))
        check zero_price(0) == 1 and closing_zero_price(0 * years) == 1 and abs(yield(0) - yield(0 * t + 1e-4)) < 1e-5
        check at_step(yield(five), t + 1) == yield(five)
        assume repriced = false
        outgo sale at end = 1";
    let shocks = "[[shock]]\nname = 'ny'\npreset = 'new-york-seven'\n[[shock]]\nname = 'twist'\ntenor_bp = { 2 = -50, 8 = 50 }";
    for model in MODELS {
        sandbox(product, &format!("count = 20\n{model}"), shocks).succeed(&["run"]);
        sandbox(product, &format!("count = 5\nreprice_curve = true\n{model}"), "assume.repriced = true")
            .succeed(&["run"]);
    }
}

#[test]
fn a_negative_or_endless_term_is_a_fault_unless_it_is_not_read() {
    let product = SOLD.replace("horizon = 2", "horizon = 3");
    let sandbox = sandbox(&product, HULL_WHITE, "");
    sandbox.refuse(&["run"], &["my.product", "line 4", "a term of -1 years, which is negative"]);
    sandbox.edit("my.product", "if last_step", "if t == 7").succeed(&["run"]);
    sandbox
        .edit("my.product", "(years_left)", "(40 * years_left)")
        .refuse(&["run"], &["but the longest is 150"]);
}

#[test]
fn threads_workers_shards_and_vector_paths_give_the_same_bytes() {
    let product = format!(
        "{SOLD}reserve = next(reserve, 1) / (1 + yield(years))\nreport held = on_curve(reserve) * par_yield(years)"
    );
    for model in [MODELS[1], MODELS[3]] {
        let sandbox = sandbox(&product, &format!("count = 600\nreprice_curve = true\n{model}"), SHOCKS);
        sandbox.succeed(&["run", "--threads", "1", "--out", "one"]);
        sandbox.succeed(&["run", "--workers", "2", "--out", "workers"]);
        sandbox.succeed(&["run", "--shard", "2/2"]);
        let mut plain = sandbox.command(&["run", "--shard", "1/2"]);
        assert!(
            plain
                .env("INFORCE_VECTOR", "portable")
                .env("INFORCE_INTERPRET", "1")
                .output()
                .unwrap()
                .status
                .success()
        );
        sandbox.succeed(&["merge"]);
        sandbox.assert_same_results("one", "workers");
        sandbox.assert_same_results("one", "results");
        assert!(sandbox.succeed(&["verify"]).contains("the same bits"));
    }
}

#[test]
fn explain_shows_the_call_with_its_term_and_no_factor() {
    let sandbox = sandbox(SOLD, HULL_WHITE, "");
    let explain = |further: &[&str]| {
        sandbox.succeed(&[&["explain", "--policy", "2", "--scenario", "3"], further].concat())
    };
    let derivation = explain(&["--quantity", "sale", "--step", "8"]);
    assert!(
        derivation.contains("closing_zero_price(5)") && derivation.contains("years_left"),
        "{derivation}"
    );
    assert!(!derivation.contains("factor") && !explain(&[]).contains("factor"));
}

/// Surrendering at the market value of what is given up gains nothing, in any scenario.
#[test]
fn an_option_to_surrender_at_market_value_is_worth_only_its_bonus() {
    let product = "policy years: number\nhorizon = 8\nvalue = closing_zero_price(2 - (t + 1) / 4)\noutgo sale at end = if last_step then 1 else 0";
    let option = "surrender_option = { payoff = 'value + 1%', allowed = 't == 3', state = ['value'] }";
    let sandbox = sandbox(product, &format!("count = 400\nreprice_curve = true\n{HULL_WHITE}"), option);
    sandbox.succeed(&["run"]);
    let values = sandbox.table("results/present_values.parquet");
    assert_near(values.number("segment=book item=surrender_option", "value"), 3.0 * 0.01 / 1.02, 2e-4);
}

#[test]
fn a_set_that_is_written_out_has_yields_in_place_of_factors_and_can_be_read_back() {
    let sandbox = sandbox(
        &SOLD.replace("(years_left)", "(floor(years_left))"),
        &format!("count = 50\n{HULL_WHITE}"),
        SHOCKS,
    );
    sandbox.succeed(&["scenarios", "--out", "set"]);
    assert!(sandbox.table("set/scenarios.parquet").0[0].keys().all(|name| !name.contains("factor")));
    sandbox.succeed(&["run"]);
    let values =
        || ["base", "up"].map(|shock| sale(&sandbox, &format!("shock={shock} basis=stochastic"), "value"));
    let generated = values();
    sandbox.edit("valuation.toml", HULL_WHITE, "file = 'set/scenarios.parquet'");
    let warnings = sandbox.warnings(&["run"]);
    assert!(warnings.contains("interpolated") && !warnings.contains("closing_yields"), "{warnings}");
    // The terms of 0, 5 and 7 years need no interpolation.
    values().into_iter().zip(generated).for_each(|(read, generated)| assert_near(read, generated, 1e-12));
}

/// One scenario of eight quarters, whose 1- and 10-year yields rise by 10 bp each quarter.
fn file(time: &str, rows: std::ops::RangeInclusive<i32>) -> String {
    let first = *rows.start();
    let row = |at: i32| {
        let rise = 0.001 * f64::from(at - first);
        format!("1,{at},{},{},{}\n", pow(1.02, f64::from(-at) / 4.0), 0.02 + rise, 0.03 + rise)
    };
    format!("scenario,{time},discount,yield_1,yield_10\n{}", rows.map(row).collect::<String>())
}

#[test]
fn a_files_yields_are_interpolated_and_the_run_says_so_until_it_is_confirmed() {
    let sandbox = sandbox(SOLD, "file = { path = 'set.csv', times_per_year = 4 }", "");
    let expected = |rise: f64| {
        let (short, long) = (ln(1.02 + rise), 10.0 * ln(1.03 + rise));
        let price = |years: f64| exp(-short - (long - short) * (years - 1.0) / 9.0);
        (1.0 + price(5.0) + price(7.37)) / pow(1.02, 2.0)
    };
    for (time, rows, rise, lacks_end) in
        [("time", 0..=8, 0.008, false), ("step", 1..=9, 0.008, false), ("step", 1..=8, 0.007, true)]
    {
        let warnings = sandbox.write("set.csv", file(time, rows)).warnings(&["run"]);
        assert!(
            warnings.contains("`sale` reads are interpolated among the file's terms of 1, 10 years"),
            "{warnings}"
        );
        assert_eq!(warnings.contains("scenarios.closing_yields"), lacks_end, "{warnings}");
        assert_near(sale(&sandbox, "basis=stochastic", "value"), expected(rise), 1e-13);
        assert_near(sale(&sandbox, "basis=deterministic", "value"), worth(0.0), 1e-12);
    }
    sandbox.edit(
        "valuation.toml",
        "step",
        "confirm = ['scenarios.interpolation', 'scenarios.closing_yields']\nstep",
    );
    assert!(!sandbox.warnings(&["run"]).contains("yield"));

    sandbox.edit("valuation.toml", "9.37", "12.5");
    sandbox.refuse(&["run"], &["a term of 10.5 years, but the longest yield in the scenario file is for 10"]);
    sandbox.edit("set.csv", "yield_1,yield_10", "short,long").refuse(&["run"], &["has no zero rates"]);
}

#[test]
fn par_yields_in_a_file_give_zero_prices_that_price_its_bonds_at_par() {
    let product = "policy years: number
        horizon = 2
        check abs(par_yield(0 * years + 5) - par_yield(5)) < 1e-12
        check abs(par_yield(10) / 2 * sum(zero_price(k / 2) for k in 1 to 20) + zero_price(10) - 1) < 1e-12
        outgo sale at end = closing_yield(years)";
    let sandbox = sandbox(
        product,
        "file = { path = 'curve.csv', layout = 'academy' }",
        "[durations]\neffective = false",
    );
    let row = |month: i32| {
        (0..10)
            .map(|term| (0.02 + 0.002 * f64::from(term) + 1e-4 * f64::from(month)).to_string())
            .collect::<Vec<_>>()
            .join(",")
            + "\n"
    };
    let warnings = sandbox.write("curve.csv", (0..=6).map(row).collect::<String>()).warnings(&["run"]);
    assert!(warnings.contains("0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30 years"), "{warnings}");
}

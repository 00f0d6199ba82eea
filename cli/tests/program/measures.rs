//! The measures against closed forms, on bonds that are valued as assets and as liabilities.

use crate::sandbox::Sandbox;
use crate::table::{Table, assert_near};

const FLAT_CURVE: &str = r#"
step = "annual"
curve = { flat = 0.04, compounding = "annual" }
durations = { shock_bp = 1, compounding = "annual", key_rates = [2, 5, 10] }
"#;

const HULL_WHITE: &str = r#"
[scenarios]
count = 200
seed = 3
antithetic = true
rates = { model = "hull-white", mean_reversion = 0.05, volatility = 0.01 }
"#;

const UP_100: &str = "[[shock]]\nname = \"up\"\nparallel_bp = 100\ncompounding = \"annual\"\n";

/// Pays `face` after `term` years, and `first` after one.
const FLOWS: &str = "
policy face: number
policy term: integer
policy first: number = 0
policy price: number = 0
assume scale = 1
assume floor = -100%
horizon = term
bonus = max(floor - yield(1), 0)
amount = scale * ((if last_step then face * (1 + bonus) else 0) + (if first_step then first else 0))
";

/// The price of 100 due in `years`.
fn zero(rate: f64, years: usize) -> f64 {
    (0..years).fold(100.0, |price, _| price / (1.0 + rate))
}

/// A segment whose policies are rows of `policy_id,face,term,first,price`.
fn segment(sandbox: &Sandbox, name: &str, side: &str, rows: &str, keys: &str) -> String {
    let role = if side == "asset" { "income" } else { "outgo" };
    sandbox.write(&format!("{side}.product"), format!("{FLOWS}{role} paid at end = amount\n"));
    sandbox.write(&format!("{name}.csv"), format!("policy_id,face,term,first,price\n{rows}\n"));
    format!(
        "[[segment]]\nname = \"{name}\"\nside = \"{side}\"\nproduct = \"{side}.product\"\npolicies = \"{name}.csv\"\n{keys}\n"
    )
}

/// A ten-year liability with an RSA of 100 bp.
fn ten_year_liability(sandbox: &Sandbox) -> String {
    segment(sandbox, "gic", "liability", "G,100,10,0,0", &format!("assets = {}", zero(0.05, 10)))
}

/// Runs the valuation, and returns a reader of its tables.
fn run<'a>(sandbox: &'a Sandbox, parts: &[&str]) -> impl Fn(&str) -> Table + use<'a> {
    sandbox.write("valuation.toml", [FLAT_CURVE, &parts.concat()].concat());
    sandbox.succeed(&["run", "valuation.toml", "--out", "out"]);
    |name| sandbox.table(&format!("out/{name}.parquet"))
}

#[test]
fn a_zero_coupon_liability_has_its_textbook_measures() {
    let sandbox = Sandbox::new();
    let table = run(&sandbox, &[&ten_year_liability(&sandbox)]);
    assert_near(table("rsa").number("segment=all", "rsa_bp"), 100.0, 1e-8);
    assert_near(table("rsa").number("segment=gic", "mean_term"), 10.0, 1e-10);
    let duration = |column| table("duration").number("segment=gic", column);
    for column in ["effective_duration", "modified_duration", "spread_duration"] {
        assert_near(duration(column), 10.0 / 1.05, 1e-5);
    }
    assert_near(duration("effective_convexity"), 110.0 / 1.05 / 1.05, 1e-3);
    assert_near(duration("dollar_duration"), zero(0.05, 10) * 10.0 / 1.05, 1e-3);
    let key_rates = table("key_rate_durations").numbers("key_rate_duration");
    assert_near(key_rates.iter().sum(), 10.0 / 1.05, 1e-4);
    assert_near(key_rates[2], 10.0 / 1.05, 1e-2);
}

#[test]
fn what_a_run_cannot_measure_is_null_with_a_reason() {
    let sandbox = Sandbox::new();
    let table = run(&sandbox, &[&segment(&sandbox, "gic", "liability", "G,100,10,0,0", "")]);
    for (name, column, reason) in [("rsa", "rsa_bp", "no assets"), ("cfog", "cfog", "no scenarios")] {
        assert!(table(name).0.iter().all(|row| row[column].is_empty() && row["note"].contains(reason)));
    }
    assert!(table("present_values").0.iter().all(|row| row["std_error"].is_empty()));
    assert!(table("scenario_values").0.is_empty());
    assert_near(table("duration").number("segment=all", "present_value"), zero(0.04, 10), 1e-10);
}

#[test]
fn each_position_holds_its_own_spread_under_a_shock() {
    let sandbox = Sandbox::new();
    let (short, long) = (zero(0.045, 2), zero(0.06, 8));
    let keys = "market_value = \"price\"\ncredit_cost_bp = 5\ninvestment_expense_bp = 14";
    let bonds = segment(&sandbox, "bonds", "asset", &format!("A,100,2,0,{short}\nB,100,8,0,{long}"), keys);
    let table = run(&sandbox, &[&ten_year_liability(&sandbox), &bonds, UP_100]);
    assert_near(table("position_values").number("policy_id=A shock=up", "spread_bp"), 50.0, 1e-8);
    assert_near(table("position_values").number("policy_id=B shock=up", "value"), zero(0.07, 8), 1e-9);

    let (assets, shocked) = (short + long, zero(0.055, 2) + zero(0.07, 8));
    let surplus = |conditions, column| table("surplus").number(conditions, column);
    assert_near(surplus("shock=up", "surplus"), shocked - zero(0.06, 10), 1e-9);
    let dollars = short * 2.0 / 1.045 + long * 8.0 / 1.06 - zero(0.05, 10) * 10.0 / 1.05;
    let curvature =
        short * 6.0 / 1.045 / 1.045 + long * 72.0 / 1.06 / 1.06 - zero(0.05, 10) * 110.0 / 1.05 / 1.05;
    assert_near(surplus("shock=base", "duration_gap"), dollars / assets, 1e-5);
    assert_near(surplus("shock=up", "estimated_change"), -0.01 * dollars + 0.00005 * curvature, 1e-5);

    let excess = |column| table("excess_spread").number("segment=gic shock=up", column);
    let (earned, required) = (excess("asset_spread_bp") / 1e4, excess("rsa_bp") / 1e4);
    assert_near(zero(0.04 + earned, 2) + zero(0.04 + earned, 8), assets, 1e-9);
    assert_near(zero(0.05 + required, 10), zero(0.05, 10) * shocked / assets, 1e-9);
    assert_near(excess("excess_spread_bp"), 1e4 * (earned - required) - 19.0, 1e-9);
}

#[test]
fn a_spread_with_no_solution_or_several_is_reported_and_the_rest_is_kept() {
    let sandbox = Sandbox::new();
    let none = segment(&sandbox, "none", "liability", "N,-100,5,0,0", "assets = 100");
    // 100 = 230/x − 132/x² at x = 1.1 and at x = 1.2.
    let two = segment(&sandbox, "two", "liability", "T,-132,2,230,0", "assets = 100");
    let table = run(&sandbox, &[&ten_year_liability(&sandbox), &none, &two]);
    for (name, note) in [("segment=none", "no solution"), ("segment=two", "600.0 bp and 1,600.0 bp")] {
        let row = &table("rsa").filter(name).0[0];
        assert!(row["rsa_bp"].is_empty() && row["note"].contains(note), "{row:?}");
    }
    assert_near(table("rsa").number("segment=gic", "rsa_bp"), 100.0, 1e-8);
    assert_near(table("duration").number("segment=none", "present_value"), -zero(0.04, 5), 1e-10);
    assert!(
        sandbox.read("out/manifest.json").contains("segment none, variant base, shock base has no solution")
    );
}

#[test]
fn the_steps_of_an_analysis_of_change_add_up() {
    let sandbox = Sandbox::new();
    let steps = r#"
        [[variant]]
        name = "curve"
        curve = { flat = 0.03, compounding = "annual" }
        [[variant]]
        name = "policies"
        on = "previous"
        segment.gic.policies = "later.csv"
        [[variant]]
        name = "benefits"
        on = "previous"
        assume = { scale = 1.05 }
    "#;
    sandbox.write("later.csv", "policy_id,face,term\nG,100,9\n");
    let table = run(&sandbox, &[&ten_year_liability(&sandbox), steps]);
    let changes =
        |measure: &str| table("changes").filter(&format!("segment=all measure={measure}")).numbers("change");
    assert_near(changes("net_outgo")[0], zero(0.03, 10) - zero(0.04, 10), 1e-10);
    assert_near(changes("net_outgo").iter().sum(), 1.05 * zero(0.03, 9) - zero(0.04, 10), 1e-10);
    // 105 in nine years is worth 100/1.05^10 at a rate r with (1 + r)^9 = 1.05^11.
    let marginals = ["curve", "policies", "benefits"]
        .map(|name| table("rsa").number(&format!("segment=gic variant={name}"), "marginal_bp"));
    assert_eq!(changes("rsa_bp"), marginals);
    assert_near(zero(0.04 + marginals.iter().sum::<f64>() / 1e4, 9), zero(0.05, 11), 1e-9);
}

#[test]
fn a_group_whose_value_is_near_zero_is_flagged_and_dollar_durations_add_up() {
    let sandbox = Sandbox::new();
    let book =
        segment(&sandbox, "life", "liability", "A,100,10,-70,0\nB,100,2,0,0", "durations_by = [\"term\"]");
    let table = run(&sandbox, &[&book]);
    let groups = table("group_durations");
    let flags: Vec<_> = groups.0.iter().map(|row| [&row["label"][..], &row["near_zero"]]).collect();
    assert_eq!(flags, [["2", "false"], ["10", "true"]]);
    assert_near(groups.number("label=2", "effective_duration"), 2.0 / 1.04, 1e-6);
    let whole = table("duration").number("segment=life", "dollar_duration");
    assert_near(groups.numbers("dollar_duration").iter().sum(), whole, 1e-6);
}

#[test]
fn errors_tails_and_policy_costs_follow_from_the_scenario_values() {
    let sandbox = Sandbox::new();
    let floors =
        segment(&sandbox, "floors", "liability", "A,100,3,0,0\nB,-150,6,0,0", "assume = { floor = \"4%\" }");
    let table = run(&sandbox, &[HULL_WHITE, &ten_year_liability(&sandbox), &floors]);
    let [gic, floors] =
        ["segment=gic", "segment=floors"].map(|name| table("scenario_values").filter(name).numbers("value"));
    let mut totals: Vec<f64> = gic.iter().zip(&floors).map(|(a, b)| a + b).collect();
    let error = |values: &[f64]| {
        let mean = values.iter().sum::<f64>() / 200.0;
        let gaps = values.chunks(2).map(|pair| (pair[0] + pair[1]) / 2.0 - mean);
        (gaps.map(|gap| gap * gap).sum::<f64>() / 99.0 / 100.0).sqrt()
    };
    assert_near(table("cfog").number("segment=all", "std_error"), error(&totals), 1e-10);
    let relative_error = error(&gic) / (gic.iter().sum::<f64>() / 200.0);
    assert_near(table("rsa").number("segment=gic", "std_error_bp"), 1e4 * relative_error * 1.05 / 10.0, 1e-2);

    totals.sort_by(f64::total_cmp);
    assert_near(
        table("tail").number("segment=all level=0.9", "cte"),
        totals[180..].iter().sum::<f64>() / 20.0,
        1e-9,
    );
    let by_policy = table("policy_cfog").numbers("cfog");
    assert_near(by_policy.iter().sum(), table("cfog").number("segment=all", "cfog"), 1e-10);
    assert!(by_policy[1] > 0.0, "a floor at the money is a cost");
    assert!(table("market_tests").0.iter().any(|row| row["test"] == "deflator"));
}

#[test]
fn a_deterministic_path_is_compared_with_the_deterministic_base() {
    let sandbox = Sandbox::new();
    let path = "[[shock]]\nname = \"level\"\nrate_path_bp = { 0 = 0, 10 = 0 }\n";
    let table = run(&sandbox, &[HULL_WHITE, &ten_year_liability(&sandbox), path]);
    assert_near(table("shock_values").number("shock=level basis=deterministic", "change"), 0.0, 1e-10);
    assert!(table("cfog").filter("shock=level").0.iter().all(|row| row["cfog"].is_empty()));
}

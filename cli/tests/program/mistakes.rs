//! A mistake in the inputs exits 2, names the place and the cause, and leaves earlier results whole.

use crate::book::annuities;
use crate::sandbox::Sandbox;

#[test]
fn a_table_for_one_product_leaves_anothers_assumption_of_that_name() {
    let more = r#"assume.commission = "9%"
[[segment]]
name = "other"
product = "other.product"
policies = "policies.csv"
[[variant]]
name = "v"
tables.commission = { constant = 0.5 }
"#;
    let sandbox = annuities(1, more);
    let other = "table commission(year band) = [1]\nhorizon = 1\noutgo paid at end = commission(1)\n";
    sandbox.write("other.product", other).succeed(&["run", "--scenarios", "2"]);
    let values = sandbox.table("results/present_values.parquet");
    let paid = values.filter("segment=annuities item=commissions basis=deterministic").numbers("value");
    assert_eq!(paid, [90.0, 90.0]);
}

#[test]
fn each_kind_of_mistake_is_named_and_earlier_results_are_left_whole() {
    let mistakes: [(&str, &str, &str, &[&str]); 7] = [
        ("policies.csv", "account_value", "fund", &["policies.csv", "account_value"]),
        ("policies.csv", "P1,51", "P1,5l", &["policies.csv, line 3, column age", "\"5l\""]),
        ("policies.csv", "P2,", "P0,", &["policies.csv, line 4", "P0"]),
        (
            "valuation.toml",
            "assets =",
            "asets =",
            &["valuation.toml, line 15", "`asets`", "did you mean `assets`"],
        ),
        (
            "policies.csv",
            "P2,52",
            "P2,79",
            &["policy P2", "age 81", "mortality.csv ends at 80", "annuity.product, line 11"],
        ),
        (
            "annuity.product",
            "prev(closing, 1)",
            "closing",
            &["annuity.product", "opening", "closing", "line 1"],
        ),
        (
            "annuity.product",
            "0.001",
            "1 / (age - 51)",
            &["annuity.product, line 15", "policy P1", "division by zero"],
        ),
    ];
    let sandbox = annuities(3, "");
    let run = ["run", "--scenarios", "4"];
    sandbox.succeed(&run);
    let (tables, manifest) = (sandbox.parquet_files("results"), sandbox.read("results/manifest.json"));
    for (file, old, new, phrases) in mistakes {
        let clean = sandbox.read(file);
        sandbox.edit(file, old, new).refuse(&run, phrases);
        sandbox.refuse(&["check"], phrases);
        sandbox.write(file, clean);
        assert!(
            sandbox.parquet_files("results") == tables && sandbox.read("results/manifest.json") == manifest
        );
    }
}

#[test]
fn a_variants_table_by_years_keeps_no_point_of_the_old_one() {
    // With the old point at 5 years left in, total variance would fall from 2 years to 5.
    let sandbox = annuities(1, "[[variant]]\nname = 'v'\nscenarios.equity.stock.volatility = { 2 = 0.4 }\n");
    sandbox.edit("valuation.toml", "count = 300", "count = 2\nequity.stock.volatility = { 5 = 0.1 }");
    sandbox.succeed(&["check"]);
}

#[test]
fn check_reports_the_mistakes_of_every_file_in_one_pass() {
    let more = r#"assume = { sprad = 0.01 }
[[shock]]
name = "up"
paralel_bp = 100
[[variant]]
name = "v"
on = "bse"
segment.anuities.assets = 1
[output]
policy_values = "al"
"#;
    let sandbox = annuities(3, more);
    sandbox.edit("valuation.toml", "volatility", "volatilty").edit("valuation.toml", "300", "\"many\"");
    sandbox.edit("policies.csv", "P1,51", "P1,x").edit("mortality.csv", "50,0.005", "50,?");
    let phrases = [
        "line 7: scenarios.count",
        "line 8: scenarios.rates.volatilty",
        "line 16: segment.assume.sprad",
        "did you mean `spread`",
        "line 19: shock.paralel_bp",
        "line 22: variant.on",
        "did you mean `annuities`",
        "line 25: output.policy_values",
        "policies.csv, line 3",
        "mortality.csv, line 2",
    ];
    let message = sandbox.refuse(&["check"], &phrases);
    assert_eq!(message.matches("error:").count(), 9, "{message}");
    let json: serde_json::Value = serde_json::from_slice(&sandbox.run(&["check", "--json"]).stdout).unwrap();
    assert_eq!(json["errors"].as_array().unwrap().len(), 9);
}

#[test]
fn a_setting_that_cannot_be_honoured_is_refused() {
    let mistakes = [
        ("step = \"quarterly\"", "", "`step` is missing"),
        ("\"account_value\"", "\"value\"", "reads `yield_5`"),
        ("\"account_value\"", "\"acount_value\"", "account_value"),
        ("\"account_value\"", "nan", "finite"),
        ("assets", "market_value", "side = \"asset\""),
        ("\"annuities\"", "\"all\"", "is taken"),
        ("\"annuity.product\"", "\"defered-annuity\"", "did you mean `deferred-annuity`"),
        ("tables =", "# ", "no source for its product's table `mortality`"),
        ("assets", "assume.spread = 1%\nassets", "in quotes"),
        ("assets", "assume.spread = true\nassets", "line 15: segment.assume.spread"),
        ("assets", "assume.mortality = 0\nassets", "keep one of them"),
        ("[curve]\nzero_rates", "# ", "no [curve]"),
        ("0.01 }", "-1 }", "line 8: scenarios.rates.volatility"),
    ];
    let sandbox = annuities(1, "");
    let clean = sandbox.read("valuation.toml");
    for (old, new, phrase) in mistakes {
        sandbox.write("valuation.toml", &clean).edit("valuation.toml", old, new);
        let message = sandbox.refuse(&["check"], &["valuation.toml", phrase]);
        assert_eq!(message.matches("error:").count(), 1, "{message}");
    }
}

#[test]
fn a_name_that_one_variant_sets_in_two_ways_is_refused() {
    for twice in [
        "tables.mortality = 'mortality.csv'\nassume.mortality = 0",
        "segment.annuities.tables.mortality = 'mortality.csv'\ngrid.mortality = [0.01, 0.02]",
        "segment.annuities.assume.spread = 0\ngrid.spread = [0.01, 0.02]",
    ] {
        annuities(1, &format!("[[variant]]\nname = 'v'\n{twice}\n"))
            .refuse(&["check"], &["keep one of them"]);
    }
}

#[test]
fn a_fault_on_one_scenario_names_it_and_explain_shows_the_values() {
    let sandbox = annuities(2, "");
    sandbox.edit("annuity.product", "horizon", "check credited < 6%, \"too generous\"\nhorizon");
    let message = sandbox.refuse(&["run"], &["policy P0", "too generous", "segment annuities, scenario "]);
    let scenario = message.split(", scenario ").nth(1).unwrap().split(',').next().unwrap();
    let explained = sandbox.run(&["explain", "--scenario", scenario, "--quantity", "credited"]);
    assert_eq!(explained.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&explained.stdout).contains("0.06"));
}

#[test]
fn a_shock_that_cannot_move_a_files_series_is_refused() {
    let sandbox = crate::sandbox::Sandbox::example("benchmark");
    sandbox.edit("valuation.toml", "[[segment]]", "[[shock]]\nname = \"up\"\nparallel_bp = 1\n[[segment]]");
    sandbox.refuse(&["check"], &["cannot move the series `market_rate`"]);
}

#[test]
fn an_unread_formula_and_a_default_beside_an_unread_column_are_warned_of() {
    let valuation = r#"
        step = "annual"
        curve.flat = 0.03
        [[segment]]
        name = "book"
        product = "p.product"
        policies = "policies.csv"
        assets = "backing"
    "#;
    let product =
        "policy count: number = 1\nhorizon = 1\nbacking = 90\nstray = 2\noutgo paid at end = 100 * count";
    let sandbox = Sandbox::new();
    sandbox
        .write("valuation.toml", valuation)
        .write("p.product", product)
        .write("policies.csv", "id,lives\nA,3\n");
    let warnings = || String::from_utf8(sandbox.run(&["check"]).stderr).unwrap();
    let said = warnings();
    assert!(said.contains("p.product, line 4: nothing reads `stray`") && !said.contains("backing"), "{said}");
    assert!(said.contains("no column count, so its default is used") && said.contains("lives"), "{said}");

    sandbox.edit("p.product", "stray = 2", "");
    sandbox.edit(
        "valuation.toml",
        "\"policies.csv\"",
        "{ file = \"policies.csv\", columns.count = \"lives\" }",
    );
    assert_eq!(warnings(), "");
}

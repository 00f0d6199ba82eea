//! Funds under stresses, variants, groups and each kind of sampling, and in the other commands.

use serde_json::Value;

use super::{SCENARIOS, fund};
use crate::table::assert_near;

#[test]
fn a_fund_and_a_policy_within_it_are_explained_with_the_runs_values() {
    let sandbox = fund(SCENARIOS);
    sandbox.succeed(&["run"]);
    let explain = |subject: &[&str], item: &str| {
        let json: Value = serde_json::from_str(
            &sandbox.succeed(&[&["explain", "--scenario", "150", "--json"], subject].concat()),
        )
        .unwrap();
        let values = json["present_values"].as_array().unwrap();
        values.iter().find(|row| row["item"] == item).unwrap()["present_value"].as_f64().unwrap()
    };
    let run = sandbox.table("results/fund_scenarios.parquet");
    assert_near(explain(&["--fund", "general"], "profit"), run.number("scenario=150", "profits"), 1e-6);
    let policies = ["A", "B", "C"].map(|id| explain(&["--policy", id], "net_outgo"));
    assert_near(policies.iter().sum(), run.number("scenario=150", "liability"), 1e-6);
    let derivation = sandbox.succeed(&["explain", "--policy", "A", "--quantity", "benchmark", "--step", "2"]);
    assert!(derivation.contains("the fund's credited_rate"), "{derivation}");
    sandbox.refuse(&["explain", "--fund", "genral"], &["no fund is named", "general"]);
    assert!(sandbox.succeed(&["profile"]).contains("Segment deferred-annuities"));
}

#[test]
fn a_stress_or_a_variant_of_the_fund_alone_reaches_its_policies() {
    let changes = "[[shock]]\nname = 'thin'\nfund.general.assume = { crediting_spread = '0.5%' }
        [[variant]]\nname = 'thin'\nassume = { crediting_spread = '0.5%' }";
    let sandbox = fund(changes);
    assert_eq!(sandbox.warnings(&["run"]), "");
    let funds = sandbox.table("results/funds.parquet");
    let [base, stressed, varied] =
        ["variant=base shock=base", "variant=base shock=thin", "variant=thin shock=base"]
            .map(|row| funds.number(row, "liability"));
    assert!(stressed == varied && stressed > 1.01 * base, "{base} {stressed} {varied}");
    let notes = sandbox.table("results/shock_values.parquet").filter("variant=base shock=thin");
    assert_eq!(Vec::from_iter(notes.0.iter().map(|row| row["note"].is_empty())), [true, false]);

    sandbox
        .edit("valuation.toml", "[fund.assume]", "[fund.assume]\ntarget_capital = 0")
        .succeed(&["run", "--out", "other"]);
    let moved = sandbox.succeed(&["diff", "results", "other"]);
    assert!(moved.lines().any(|line| line.contains("general") && line.contains("liability")), "{moved}");
}

#[test]
fn groups_and_chunks_of_policies_add_up_to_the_same_fund() {
    let sandbox = fund(&SCENARIOS.replace("200", "20"));
    sandbox
        .edit("valuation.toml", "projection_years = 8", "projection_years = 2")
        .succeed(&["run", "--out", "few"]);
    let text = sandbox.read("annuities.csv");
    let (header, rows) = text.split_once('\n').unwrap();
    let copy = |copy| {
        rows.lines().map(move |row| {
            let (rest, count) = row.rsplit_once(',').unwrap();
            format!("{copy}{rest},{}\n", count.parse::<f64>().unwrap() / 6000.0)
        })
    };
    sandbox.write("annuities.csv", format!("{header}\n{}", (0..6000).flat_map(copy).collect::<String>()));
    sandbox.edit(
        "valuation.toml",
        "policies = \"annuities.csv\"",
        "policies = 'annuities.csv'\ndurations_by = ['sex']",
    );
    sandbox.edit(
        "valuation.toml",
        "durations = { effective = false }",
        "output = { policy_items = ['net_outgo'] }",
    );
    sandbox.succeed(&["run", "--out", "many"]);
    let figure =
        |run: &str, column| sandbox.table(&format!("{run}/funds.parquet")).number("basis=stochastic", column);
    ["liability", "profits"]
        .into_iter()
        .for_each(|column| assert_near(figure("many", column), figure("few", column), 1e-4));
    let of = |run: &str, id: &str| {
        sandbox
            .table(&format!("{run}/policy_values.parquet"))
            .number(&format!("basis=stochastic item=net_outgo policy_id={id}"), "value")
    };
    assert_near(6000.0 * of("many", "5999C"), of("few", "C"), 1e-6);
    let groups = sandbox.table("many/group_durations.parquet");
    assert_near(groups.number("label=F", "present_value"), of("few", "A"), 1e-4);
}

#[test]
fn every_kind_of_sampling_gives_the_same_fund_within_its_error_and_is_verified() {
    let mut found = Vec::new();
    for mode in ["", "sampling = 'sobol'", "reprice_curve = true"] {
        let sandbox = fund(&format!(
            "{}{mode}\n[[shock]]\nname = 'rising'\nrate_path_bp = {{ 0 = 0, 5 = 300 }}",
            SCENARIOS.replace("200", "600")
        ));
        assert_eq!(sandbox.warnings(&["run"]), "", "{mode}");
        sandbox.succeed(&["verify", "results"]);
        assert!(!sandbox.table("results/market_tests.parquet").0.is_empty());
        let funds = sandbox.table("results/funds.parquet");
        assert!(funds.filter("shock=rising").0[0]["note"].contains("rate path"));
        found.push(["profits", "profits_error"].map(|column| funds.number("basis=stochastic", column)));
    }
    let [value, error] = found[0];
    found.iter().for_each(|[other, own]| assert_near(*other, value, 3.0 * (error + own)));
}

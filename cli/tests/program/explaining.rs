//! `inforce explain`.

use serde_json::Value;

use crate::book::annuities;
use crate::sandbox::Sandbox;
use crate::table::assert_near;

fn explain(sandbox: &Sandbox, arguments: &str) -> Value {
    let arguments = format!("explain --scenarios 4 --json {arguments}");
    serde_json::from_str(&sandbox.succeed(&arguments.split(' ').collect::<Vec<_>>())).unwrap()
}

#[test]
fn present_values_averaged_over_scenarios_are_the_policys_row() {
    let more = "durations_by = [\"plan\"]\n[[shock]]\nname = \"up\"\nparallel_bp = 100\n\
                [[variant]]\nname = \"mean\"\nassume.spread = \"2%\"";
    let sandbox = annuities(5, more);
    sandbox.succeed(&["run", "--scenarios", "4"]);
    let rows = sandbox.table("results/policy_values.parquet").filter("policy_id=P3 variant=mean shock=up");
    let values = |scenario: String| {
        let json = explain(&sandbox, &format!("--policy P3 --variant mean --shock up{scenario}"));
        json["present_values"].as_array().unwrap().clone()
    };
    let certain = values(String::new());
    let scenarios: Vec<_> = (1..=4).map(|scenario| values(format!(" --scenario {scenario}"))).collect();
    assert_eq!(certain.len() * 2, rows.0.len());
    for (index, row) in certain.iter().enumerate() {
        let stored =
            |basis| rows.number(&format!("basis={basis} item={}", row["item"].as_str().unwrap()), "value");
        let total: f64 = scenarios.iter().map(|rows| rows[index]["present_value"].as_f64().unwrap()).sum();
        assert_near(row["present_value"].as_f64().unwrap(), stored("deterministic"), 1e-9);
        assert_near(total / 4.0, stored("stochastic"), 1e-9);
    }
}

#[test]
fn one_value_is_shown_with_those_that_went_in() {
    let sandbox = annuities(2, "");
    let json = explain(&sandbox, "--policy P1 --quantity value --step 3");
    assert_eq!(json["formula"], "prev(value, account_value) * growth(credited)");
    let input = |name: &str| json["inputs"][name].as_f64().unwrap();
    let expected = input("value in step 2") * (1.0 + input("credited")).sqrt().sqrt();
    assert_near(json["value"].as_f64().unwrap(), expected, 1e-9);

    let text = sandbox.succeed(&["explain", "--policy", "P1", "--quantity", "deaths", "--step", "5"]);
    assert!(text.contains("mortality(52)  0.007"), "{text}");
}

#[test]
fn every_step_goes_to_csv_and_to_a_workbook() {
    let sandbox = annuities(1, "");
    sandbox.succeed(&["explain", "--out", "p.csv"]);
    sandbox.succeed(&["explain", "--out", "p.xlsx"]);
    let csv = sandbox.succeed(&["explain", "--csv"]);
    assert!(sandbox.read("p.csv").ends_with(&csv));
    assert_eq!(csv.lines().count(), 1 + 18);
    assert!(csv.starts_with("step,age,") && csv.contains("yield_5") && csv.contains("pv(net_outgo)"));
    assert!(std::fs::read(sandbox.path("p.xlsx")).unwrap().starts_with(b"PK"));
}

#[test]
fn what_does_not_exist_is_refused_by_name() {
    let sandbox = annuities(1, "");
    for (flag, value, phrase) in [
        ("--policy", "P9", "\"P9\""),
        ("--scenario", "301", "300 scenarios"),
        ("--step", "19", "18 steps"),
        ("--quantity", "credted", "did you mean `credited`"),
        ("--variant", "other", "base"),
        ("--out", "p.txt", ".xlsx"),
    ] {
        sandbox.refuse(&["explain", flag, value], &[phrase]);
    }
}

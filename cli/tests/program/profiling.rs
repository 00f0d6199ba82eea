//! `inforce profile` names each formula's line and what makes it slow. No test here depends on how long anything takes.

use crate::sandbox::Sandbox;

const PRODUCT: &str = "policy size: number
table grid(size interpolate, step interpolate) = {1: {0: 1, 9: 2}, 50: {0: 3, 9: 4}}
horizon = 60
fund = prev(fund, size) * (1 + cash_return)
bonus = if t < 100
        then fund ^ 0.37 else 0
loading = grid(size, t)
unused = exp(fund)
part[k in 1 to 3] = sqrt(fund + k)
outgo paid at end = bonus * loading + sum(part[k] for k in 1 to 3)
";

fn book() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("own.product", PRODUCT).write(
        "valuation.toml",
        "step = 'monthly'\n[curve]\nflat = 0.03\n[scenarios]\ncount = 32\nrates = { model = 'hull-white', mean_reversion = 0.1, volatility = 0.01 }
        [[segment]]\nname = 'own'\nproduct = 'own.product'\npolicies = [{ size = 3 }, { size = 20 }]",
    );
    sandbox
}

#[test]
fn each_slow_line_is_named_with_its_cause_and_how_often_it_runs() {
    for (flags, scenarios) in
        [(&["profile", "--json"][..], 32), (&["profile", "--json", "--deterministic"], 1)]
    {
        let json: serde_json::Value = serde_json::from_str(&book().succeed(flags)).unwrap();
        let segment = &json["segments"][0];
        assert_eq!([&segment["policies"], &segment["scenarios"]], [2, scenarios]);
        let rows = segment["lines"].as_array().unwrap();
        let described = |line: &str| {
            let row = rows.iter().find(|row| row["line"] == line)?;
            Some(["formula", "computed_for_each", "why"].map(|column| row[column].as_str().unwrap()))
        };
        assert_eq!(described("own.product:6"), Some(["bonus", "policy, scenario, step", "a general power"]));
        assert_eq!(described("own.product:7"), Some(["loading", "policy, step", "a search of grid"]));
        assert_eq!(described("own.product:8"), None);
        assert_eq!(described("own.product:9"), Some(["part[...]", "policy, scenario, step", "a root"]));
        let total: f64 =
            rows.iter().map(|row| row["line_percent"].as_f64().or(row["percent"].as_f64()).unwrap()).sum();
        assert!((total - 100.0).abs() < 1.0, "the shares add up to {total}");
    }
}

#[test]
fn a_cause_comes_with_its_help_and_a_wrong_name_with_the_right_one() {
    assert!(
        book()
            .succeed(&["profile", "--all"])
            .contains("a general power: an exponent that is a multiple of a half")
    );
    book().refuse(&["profile", "--segment", "onw"], &["no segment is named \"onw\"", "own"]);
}

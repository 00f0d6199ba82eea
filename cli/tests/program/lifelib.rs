//! The term assurance and universal-life products, against lifelib and against sums done by hand.

use std::collections::HashMap;

use crate::sandbox::{Sandbox, repository};
use crate::table::assert_near;

/// Checks each of lifelib's present values. `items` has our item and its sign for each of lifelib's columns.
fn assert_matches_lifelib(book: &str, basis: &str, items: &[(&str, f64)]) {
    let sandbox = Sandbox::new();
    let valuation = repository(&format!("tests/lifelib/{book}.toml"));
    sandbox.succeed(&["run", valuation.to_str().unwrap(), "--out", "out"]);
    let table = sandbox.table("out/policy_values.parquet");
    let rows = table.0.iter().filter(|row| row["basis"] == basis && row["shock"] == "base");
    let ours: HashMap<(&str, &str), f64> =
        rows.map(|row| ((&*row["policy_id"], &*row["item"]), row["value"].parse().unwrap())).collect();

    let expected = repository(&format!("../shared/data/lifelib/{book}/expected_present_values.csv"));
    let expected = std::fs::read_to_string(expected).unwrap();
    assert_eq!(expected.lines().skip(1).count(), 10_000);
    for line in expected.lines().skip(1) {
        let (id, values) = line.split_once(',').unwrap();
        assert_eq!(values.split(',').count(), items.len());
        for (&(item, sign), theirs) in items.iter().zip(values.split(',')) {
            let (ours, theirs) = (sign * ours[&(id, item)], theirs.parse::<f64>().unwrap());
            let tolerance = (1e-9 * theirs.abs()).max(0.01);
            assert!((ours - theirs).abs() <= tolerance, "policy {id}, {item}: {ours} is not {theirs}");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_term_book_matches_lifelib_policy_by_policy() {
    let items =
        ["premium_income", "death_outgo", "expense_outgo", "commission_outgo"].map(|item| (item, 1.0));
    assert_matches_lifelib("term", "deterministic", &[&items[..], &[("net_outgo", -1.0)]].concat());
}

#[test]
#[ignore = "needs ../shared"]
fn the_savings_book_matches_lifelib_policy_by_policy() {
    let items = [
        "premium_income",
        "death_outgo",
        "surrender_outgo",
        "maturity_outgo",
        "expense_outgo",
        "commission_outgo",
        "investment_income",
        "account_increase",
        "profit",
    ];
    assert_matches_lifelib("savings", "stochastic", &items.map(|item| (item, 1.0)));
}

#[test]
fn new_term_policies_pay_their_first_premiums_and_costs_when_they_start() {
    let sandbox = Sandbox::example("term-assurance");
    sandbox.succeed(&["run", "valuation.toml", "--out", "out"]);
    let flows =
        sandbox.table("out/cash_flows.parquet").filter("segment=new-business variant=base shock=base step=1");
    // Of the two planned rows, only the 50 policies of 300,000 at 0.13 per 1000 start at once.
    assert_near(flows.number("item=premium_income", "value"), 50.0 * 39.0, 1e-9);
    assert_near(flows.number("item=commission_outgo", "value"), 50.0 * 39.0, 1e-9);
    assert_near(flows.number("item=expense_outgo", "value"), 50.0 * (300.0 + 60.0 / 12.0), 1e-9);
}

#[test]
fn universal_life_with_no_charges_or_costs_makes_no_profit_on_any_scenario() {
    let sandbox = Sandbox::example("universal-life");
    let free = "mortality = 0\nfee_rate = 0\ncommission_rate = 0\nmaintenance_expense = 0\n\
        premium_load = 0\nsurrender_charge = 0";
    let valuation =
        format!("{}\n[[variant]]\nname = 'free'\n[variant.assume]\n{free}", sandbox.read("valuation.toml"));
    sandbox.write("valuation.toml", valuation).succeed(&[
        "run",
        "valuation.toml",
        "--out",
        "out",
        "--scenarios",
        "16",
    ]);
    let values =
        sandbox.table("out/present_values.parquet").filter("shock=base basis=stochastic item=profit");
    assert_near(values.number("variant=free", "value"), 0.0, 1e-4);
    assert!(values.number("variant=base", "value") > 1e6);
}

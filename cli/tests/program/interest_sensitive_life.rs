//! Hsuan and Chang's interest-sensitive life policy.

use std::collections::HashMap;

use crate::sandbox::Sandbox;
use crate::table::assert_near;

/// An item's present value by (guarantee, cap) in hundredths of a percent.
fn grid(sandbox: &Sandbox, item: &str) -> HashMap<(u32, u32), f64> {
    let values =
        sandbox.table("results/present_values.parquet").filter(&format!("basis=stochastic item={item}"));
    let point = |name: &str| {
        let mut settings = name.split(['=', '%']).filter_map(|part| part.parse::<f64>().ok());
        let mut next = || settings.next().map(|percent| (100.0 * percent).round() as u32);
        next().zip(next())
    };
    values.0.iter().filter_map(|row| Some((point(&row["variant"])?, row["value"].parse().unwrap()))).collect()
}

/// The expected reserves are from a separate NumPy calculation, which the example's README gives.
#[test]
#[ignore = "slow"]
fn the_whole_grid_has_the_papers_identities_and_the_independent_values() {
    let sandbox = Sandbox::example("interest-sensitive-life");
    sandbox.edit("valuation.toml", "count = 50000", "count = 2000\nantithetic = true");
    sandbox.succeed(&["run", "--out", "results"]);
    let (reserve, stabilisation) =
        (grid(&sandbox, "interest_outgo"), grid(&sandbox, "stabilisation_reserve"));
    assert_eq!(reserve.len(), 125);
    let corner = (0, 200);
    for (&(guarantee, cap), value) in &reserve {
        assert_near(
            value + stabilisation[&(guarantee, cap)],
            reserve[&corner] + stabilisation[&corner],
            1e-9,
        );
        assert_near(*value, reserve[&(guarantee, 200)] + reserve[&(0, cap)] - reserve[&corner], 1e-9);
    }
    for (point, expected) in [
        ((0, 200), [9.75, 6.06]),
        ((150, 200), [14.49, 1.32]),
        ((150, 300), [18.46, -2.65]),
        ((200, 600), [28.60, -12.80]),
    ] {
        assert_near(reserve[&point], expected[0], 0.3);
        assert_near(stabilisation[&point], expected[1], 0.3);
    }
    assert_near(grid(&sandbox, "guaranty_premium")[&(150, 300)], 16.84, 0.3);
}

#[test]
fn the_highest_cap_empties_the_stabilisation_reserve_and_surrender_is_worth_something() {
    let sandbox = Sandbox::example("interest-sensitive-life");
    sandbox.succeed(&["run", "decisions.toml", "--scenarios", "1000", "--out", "results"]);
    let values = sandbox.table("results/present_values.parquet").filter("basis=stochastic");
    assert_near(values.number("variant=highest-cap item=stabilisation_reserve", "value"), 0.0, 1e-4);
    // The independent values change sign between caps of 2% and 3%.
    assert_near(sandbox.table("results/goals.parquet").number("variant=highest-cap", "value"), 0.025, 0.005);
    let option = |column| values.number("variant=rational-surrender item=surrender_option", column);
    assert!(option("value") > 3.0 * option("std_error"));
    // Leaving gains at most the interest on the premium over the last four years.
    let deflator = |step| sandbox.table("results/market_tests.parquet").number(step, "expected");
    let interest = 100.0 * (deflator("test=deflator step=72") - deflator("test=deflator step=120"));
    assert!(option("value") < interest);
}

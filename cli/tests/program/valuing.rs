//! Whole runs against closed forms, and what the valuation file's settings do.

use std::sync::Arc;

use inforce_common::{Basis, Plan};
use inforce_inputs::{Overrides, load};
use inforce_math::pow;
use inforce_worker::TaskRunner;

use crate::book::{account_value, annuities, treasury_bond};
use crate::table::assert_near;

const BOND: &str = "segment=bond shock=base";

/// The modified duration of a par bond: (1 − (1 + y/2)^−2T) / y.
fn par_bond_duration() -> f64 {
    (1.0 - pow(1.02, -20.0)) / 0.04
}

#[test]
fn a_treasury_at_its_price_has_no_spread_and_its_analytic_duration() {
    let sandbox = treasury_bond(0.01);
    sandbox.succeed(&["run"]);
    let (rsa, duration) = (sandbox.table("results/rsa.parquet"), sandbox.table("results/duration.parquet"));
    let error = rsa.number(BOND, "std_error_bp");
    assert!((0.5..5.0).contains(&error), "{error}");
    assert_near(rsa.number(BOND, "rsa_bp"), 0.0, 3.0 * error);
    assert_near(duration.number("segment=bond", "effective_duration"), par_bond_duration(), 0.01);
}

#[test]
fn zero_volatility_reprices_the_curve_exactly() {
    let sandbox = treasury_bond(0.0);
    sandbox.succeed(&["run", "--scenarios", "10"]);
    let values = sandbox.table("results/present_values.parquet").filter("item=net_outgo").numbers("value");
    assert_eq!(values.len(), 2);
    values.into_iter().for_each(|value| assert_near(value, 100.0, 1e-10));
    assert_near(sandbox.table("results/rsa.parquet").number(BOND, "rsa_bp"), 0.0, 1e-6);
    let duration = sandbox.table("results/duration.parquet").number("segment=bond", "effective_duration");
    assert_near(duration, par_bond_duration(), 1e-5);
}

#[test]
fn a_guarantee_costs_nothing_at_zero_volatility() {
    let sandbox = annuities(10, "[[variant]]\nname = \"still\"\nscenarios.rates.volatility = 0.0");
    sandbox.succeed(&["run"]);
    let cfog = sandbox.table("results/cfog.parquet").filter("segment=all");
    assert_near(cfog.number("variant=still", "cfog"), 0.0, 1e-8);
    assert!(cfog.number("variant=base", "cfog") > 3.0 * cfog.number("variant=base", "std_error"));
}

#[test]
fn policies_past_one_chunk_keep_their_own_values_when_sorted_into_groups() {
    let count = inforce_common::CHUNK_POLICIES + 100;
    let sandbox = annuities(count, "durations_by = [\"plan\"]\n[output]\npolicy_items = [\"commissions\"]");
    sandbox.edit("valuation.toml", "[scenarios]\ncount = 300\nrates =", "# ").succeed(&["run"]);
    let values = sandbox.table("results/policy_values.parquet");
    assert_eq!(values.0.len(), count);
    for (row, value) in values.0.iter().zip(values.numbers("value")) {
        assert_near(value, 0.03 * account_value(row["policy_id"][1..].parse().unwrap()) as f64, 1e-12);
    }
    let assets = sandbox.table("results/rsa.parquet").number("segment=all", "assets");
    assert_eq!(assets, (0..count).map(account_value).sum::<usize>() as f64);
}

#[test]
fn assets_may_be_a_prospective_reserve() {
    let sandbox = treasury_bond(0.0);
    sandbox.edit("bond.product", "horizon", "reserve = (payments + next(reserve, 0)) / 1.02\nhorizon");
    sandbox.edit("valuation.toml", "assets = 100", "assets = \"reserve\"").succeed(&[
        "run",
        "--scenarios",
        "2",
    ]);
    assert_near(sandbox.table("results/rsa.parquet").number(BOND, "assets"), 100.0, 1e-12);
}

#[test]
fn a_variant_builds_on_the_base_or_on_the_one_that_it_names() {
    let variants = r#"
        [[variant]]
        name = "dear"
        assume.commission = "5%"
        [[variant]]
        name = "fewer"
        on = "previous"
        segment.annuities.policies = [{ age = 60, account_value = 200 }]
        [[variant]]
        name = "immortal"
        assume.mortality = 0
        [[variant]]
        name = "mortal"
        on = "immortal"
        tables.mortality = "mortality.csv"
        [[variant]]
        name = "grid"
        on = "fewer"
        scenarios = false
        grid = { commission = ["1%", 0.02], spread = [0] }
    "#;
    let sandbox = annuities(1, variants);
    sandbox.succeed(&["run", "--scenarios", "2"]);
    let values = sandbox.table("results/present_values.parquet").filter("basis=deterministic");
    let value = |variant: &str, item: &str| values.number(&format!("variant={variant} item={item}"), "value");
    let commissions = [
        ("base", 30.0),
        ("dear", 50.0),
        ("fewer", 10.0),
        ("immortal", 30.0),
        ("grid(commission=1%,spread=0)", 2.0),
        ("grid(commission=0.02,spread=0)", 4.0),
    ];
    commissions
        .into_iter()
        .for_each(|(variant, paid)| assert_near(value(variant, "commissions"), paid, 1e-12));
    assert_eq!(value("immortal", "death_outgo"), 0.0);
    assert_eq!(value("mortal", "death_outgo"), value("base", "death_outgo"));
}

#[test]
fn a_grid_generates_each_scenario_once_and_projects_an_unchanged_segment_once() {
    let more = r#"
        [[segment]]
        name = "bond"
        product = "bond.product"
        policies = [{ policy_id = "1" }]
        [durations]
        effective = false
        [[variant]]
        name = "design"
        grid = { floor_rate = [0, 0.01, 0.03], spread = [0, 0.02] }
    "#;
    let sandbox = annuities(3, more);
    sandbox.write("bond.product", "horizon = 4\noutgo coupon at end = 1");
    let loaded =
        load(&sandbox.path("valuation.toml"), Overrides { scenarios: Some(2000), seed: None }).unwrap();
    let stochastic = loaded.valuation.jobs.iter().filter(|job| job.basis == Basis::Stochastic);
    assert_eq!(stochastic.count(), 7 + 1);

    let runner = TaskRunner::new(&loaded.valuation.to_root(), Arc::new(loaded.blobs)).unwrap();
    let tasks = Plan::new(&loaded.valuation).task_count();
    let journal = inforce_coordinator::Journal::open(&sandbox.path("results"), [0; 32], tasks).unwrap();
    inforce_coordinator::run_local(&journal, &runner, 4, &|_| {}).unwrap();
    assert_eq!(runner.scenarios_made(), 2000);
}

#[test]
fn goal_seek_finds_the_commission_that_keeps_the_rsa() {
    let variants = r#"
        [[variant]]
        name = "same-rsa"
        assume.spread = "1.5%"
        seek = { assume = "commission", between = [0, 0.15], measure = "rsa_bp", equals = "base" }
        [[variant]]
        name = "fixed-cost"
        seek = { assume = "commission", between = [0, 0.15], measure = "commissions", equals = 101.85 }
        [[variant]]
        name = "heir"
        on = "previous"
    "#;
    let sandbox = annuities(2, variants);
    sandbox.succeed(&["run", "--scenarios", "20"]);
    let (goals, rsa) = (sandbox.table("results/goals.parquet"), sandbox.table("results/rsa.parquet"));
    assert!(goals.number("variant=same-rsa", "value") > 0.035);
    assert_near(rsa.number("segment=all variant=same-rsa", "marginal_bp"), 0.0, 1e-6);
    assert_near(goals.number("variant=fixed-cost", "value"), 101.85 / 2037.0, 1e-12);
    let values = sandbox.table("results/present_values.parquet");
    assert_near(values.number("variant=heir basis=stochastic item=commissions", "value"), 101.85, 1e-8);

    sandbox.edit("valuation.toml", "equals = 101.85", "equals = 1000");
    sandbox.refuse(&["run", "--scenarios", "20"], &["line 23", "fixed-cost", "305.55", "widen `between`"]);
}

#[test]
fn the_thread_count_and_the_vector_path_leave_every_byte_the_same() {
    let sandbox =
        annuities(150, "durations_by = [\"age div 10\"]\n[[shock]]\nname = \"up\"\nparallel_bp = 100");
    sandbox.succeed(&["run", "--threads", "1", "--out", "one"]);
    sandbox.succeed(&["run", "--threads", "2", "--out", "two"]);
    sandbox.assert_same_results("one", "two");
    let paths = inforce_math::VectorPath::available().into_iter().map(|path| ("INFORCE_VECTOR", path.name()));
    for (variable, value) in paths.chain([("INFORCE_INTERPRET", "1")]) {
        let mut command = sandbox.command(&["run", "--threads", "3", "--out", value]);
        assert!(command.env(variable, value).output().unwrap().status.success());
        sandbox.assert_same_results("one", value);
    }
}

//! Each reported figure is what its heading says.

use inforce_math::pow;

use crate::sandbox::Sandbox;
use crate::table::assert_near;

fn valuation(body: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("valuation.toml", format!("step = 'monthly'\ncurve.flat = 0.04\n{body}"));
    sandbox
}

#[test]
fn a_row_of_fifty_contracts_is_worth_fifty() {
    let sandbox = valuation(
        "[[segment]]\nname = 's'\nproduct = 'guaranteed-investment-contract'\npolicies = [{ principal = 1000, \
         contract_rate = 0.04, term_months = 12, months_in_force = 0, payments_per_year = 1, count = 50 }]",
    );
    sandbox.succeed(&["run"]);
    assert_near(
        sandbox.table("results/present_values.parquet").number("item=net_outgo", "value"),
        50_000.0,
        1e-8,
    );
    let warnings = sandbox.edit("valuation.toml", "count =", "cuont =").warnings(&["run"]);
    assert!(warnings.contains("no column count; there is one called cuont"), "{warnings}");
}

#[test]
fn a_position_that_no_spread_fits_keeps_its_market_value() {
    let sandbox = valuation(
        "[[segment]]\nname = 's'\nside = 'asset'\nproduct = 'fixed-bond'\nmarket_value = 'market_value'
         policies = [{ face = 100, coupon_rate = 0, months_to_maturity = 12, price = 40 }, \
                     { face = 100, coupon_rate = 0, months_to_maturity = 12, price = 0 }]
         [[shock]]\nname = 'up'\nparallel_bp = 100\ncompounding = 'annual'",
    );
    let warnings = sandbox.warnings(&["run"]);
    assert!(
        warnings.contains("keeps its market value of 40.00, though its flows are worth 96.15"),
        "{warnings}"
    );
    let values = sandbox.table("results/shock_values.parquet");
    assert_near(values.number("shock=base", "value"), 40.0, 1e-12);
    assert_near(values.number("shock=up", "value"), 40.0 * 1.04 / 1.05, 1e-10);
}

#[test]
fn a_variants_loss_is_shown_at_the_spreads_of_the_base() {
    let sandbox = valuation(
        "assume = { mortality = 0.02, maintenance_expense = 0 }
         [[segment]]\nname = 's'\nproduct = 'immediate-annuity'\nassets = 20000
         policies = [{ sex = 'F', issue_age = 70, months_in_force = 0, annual_payment = 1200 }]
         [[segment]]\nname = 'b'\nside = 'asset'\nproduct = 'fixed-bond'\nmarket_value = 'market_value'
         policies = [{ face = 22000, coupon_rate = '4%', months_to_maturity = 120, price = 100 }]
         [[variant]]\nname = 'longevity'\nassume.mortality_multiple = 0.5",
    );
    let printed = sandbox.succeed(&["run"]);
    let rate = 0.04 + sandbox.table("results/rsa.parquet").number("segment=s variant=base", "rsa_bp") / 1e4;
    let value: f64 = (1..=600).map(|month| 100.0 * pow(0.99 / (1.0 + rate), f64::from(month) / 12.0)).sum();
    let changes = sandbox.table("results/changes.parquet");
    assert_near(changes.number("segment=s measure=value_at_base_spreads", "value"), value, 1e-7);
    assert_near(changes.number("measure=surplus_at_base_spreads", "change"), 20_000.0 - value, 1e-7);
    for phrase in [
        "Variants at the base's spreads: surplus",
        "its gain or loss does not show here",
        "base variant only",
    ] {
        assert!(printed.contains(phrase), "{printed}");
    }
}

#[test]
fn the_total_cost_of_options_is_on_one_basis() {
    let sandbox = Sandbox::example("quarter-end");
    let printed = sandbox.succeed(&["run", "--scenarios", "16"]);
    let outgo = |basis: &str| -> f64 {
        let values = sandbox.table("results/present_values.parquet");
        values.filter(&format!("shock=base basis={basis} item=net_outgo")).numbers("value").iter().sum()
    };
    let costs = sandbox.table("results/cfog.parquet").filter("shock=base");
    assert_near(costs.number("segment=all", "cfog"), outgo("stochastic") - outgo("deterministic"), 1e-5);
    assert_near(costs.number("segment=all", "deterministic_value"), -outgo("deterministic"), 1e-5);
    let parts = costs.numbers("cash_flow_cfog");
    assert_near(parts[0] + parts[1], parts[2], 1e-5);
    assert!(
        printed.contains("(CFOG), on net cash flow") && printed.contains("(CFOG), on earnings"),
        "{printed}"
    );
}

#[test]
fn a_rate_path_stands_beside_its_own_base_and_has_no_sampling_error() {
    let sandbox = Sandbox::example("nightly-alm");
    let printed = sandbox.succeed(&["run", "--scenarios", "16"]);
    let surplus = sandbox.table("results/surplus.parquet");
    let level = |column| surplus.number("shock=ny-level", column);
    assert_near(level("surplus") - level("base_surplus"), level("change"), 1e-6);
    let paths = printed.split("Surplus along rate paths").nth(1).unwrap();
    let line = paths.lines().find(|line| line.contains("ny-level")).unwrap().replace(',', "");
    assert!(line.contains(&format!("{:.0}", level("base_surplus"))), "{line}");
    for table in ["surplus", "rsa", "shock_values", "excess_spread"] {
        for row in &sandbox.table(&format!("results/{table}.parquet")).filter("shock=ny-level").0 {
            assert!(
                row.iter().all(|(column, value)| !column.contains("std_error") || value.is_empty()),
                "{row:?}"
            );
        }
    }
    let headings = printed.lines().filter(|line| line.contains("  Assets  "));
    assert!(
        headings.clone().count() == 2 && headings.into_iter().all(|line| line.contains("Surplus")),
        "{printed}"
    );
}

#[test]
fn no_example_has_a_warning() {
    for example in std::fs::read_dir(crate::sandbox::repository("examples")).unwrap() {
        let name = example.unwrap().file_name().into_string().unwrap();
        assert_eq!(Sandbox::example(&name).warnings(&["check"]), "", "{name}");
    }
}

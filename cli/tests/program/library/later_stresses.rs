//! Stresses that start at a later step.

use super::case::{Case, LIFE, LIFE_PRODUCTS, STILL_MARKET, assert_close, discount};

const STRESSES: [&str; 6] = [
    "mortality_stress = 0.15",
    "catastrophe_stress = 0.0015",
    "lapse_stress = -0.5, largest_lapse_fall = 0.01",
    "expense_stress = 0.1, inflation_stress = 0.01",
    "first_year_incidence_stress = 0.35, incidence_stress = 0.25, recovery_stress = -0.2",
    "mass_lapse = 0.4",
];

fn every_product(policy: &str) -> Case {
    let mut case = Case::new(
        "monthly",
        &format!("date = 2024-12-31\n{STILL_MARKET}assume = {{ mortality = 0.01, pricing_rate = 0.03 }}"),
    );
    for (product, columns, assume) in LIFE_PRODUCTS {
        case.add(product, product, &[LIFE, columns, policy, "account_value = 1e4"], &[assume]);
    }
    case
}

#[test]
fn a_later_stress_leaves_earlier_flows_alone_in_every_product() {
    let mut case = every_product("issue_date = 2023-01-17");
    for (at, stress) in STRESSES.iter().enumerate() {
        case.then(&format!("[[shock]]\nname = 'now{at}'\nassume = {{ {stress} }}"));
        case.then(&format!("[[shock]]\nname = 'later{at}'\nassume = {{ {stress}, stress_start = 24 }}"));
    }
    let values = case.run();
    let flows = case.sandbox.table("results/cash_flows.parquet").filter("basis=deterministic item=net_outgo");
    for (product, ..) in LIFE_PRODUCTS {
        let path = |shock: &str| flows.filter(&format!("segment={product} shock={shock}")).numbers("value");
        for (at, stress) in STRESSES.iter().enumerate() {
            let (base, later) = (path("base"), path(&format!("later{at}")));
            (0..24).for_each(|step| {
                assert_close(later[step], base[step], 1e-12, &format!("{product}, {stress}"))
            });
            let moves =
                |shock: &str| values.under(shock, product, "net_outgo") != values.of(product, "net_outgo");
            assert_eq!(moves(&format!("later{at}")), moves(&format!("now{at}")), "{product}, {stress}");
        }
    }
}

#[test]
fn a_later_stress_costs_what_it_would_on_the_survivors_then() {
    let products = [
        ("endowment", "annual_premium = 9000", "longest_term = 10"),
        ("term-assurance", "", "premium = 50"),
        (
            "deferred-annuity",
            "credited_rate = 0.03, guaranteed_rate = 0.03",
            "maturity_age = 50, benchmark = 0, withdrawal_rate = 0, lapse_rule = 'static'",
        ),
    ];
    let head = "assume = { mortality = 0.01, base_lapse = 0.05, pricing_rate = 0.03, expense_inflation = 0 }";
    let mut case = Case::new("monthly", head);
    for (product, columns, assume) in products {
        case.add(product, product, &[LIFE, columns, "months_in_force = 12, account_value = 1e4"], &[assume]);
        case.add(
            &format!("older-{product}"),
            product,
            &[LIFE, columns, "months_in_force = 36, account_value = 10609"],
            &[assume],
        );
    }
    for (at, stress) in STRESSES.iter().enumerate() {
        case.then(&format!("[[shock]]\nname = 'now{at}'\nassume = {{ {stress} }}"));
        case.then(&format!("[[shock]]\nname = 'later{at}'\nassume = {{ {stress}, stress_start = 24 }}"));
    }
    let (values, survivors) = (case.run(), 0.99 * 0.95 * 0.99 * 0.95);
    let loss = |shock: String, segment: &str| {
        values.under(&shock, segment, "net_outgo") - values.of(segment, "net_outgo")
    };
    for (product, ..) in products {
        for (at, stress) in STRESSES.iter().enumerate() {
            let then = survivors * discount(2.0) * loss(format!("now{at}"), &format!("older-{product}"));
            assert_close(loss(format!("later{at}"), product), then, 1e-8, &format!("{product}, {stress}"));
        }
    }
}

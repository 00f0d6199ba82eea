//! Products that override the library's formulas, as they were written before it knew of dates and stresses.

use crate::dates::{ISSUE_RECIPE, LIVES, book, total};
use crate::sandbox::Sandbox;
use crate::table::assert_near;

const NO_DECREMENTS: &str = "assume = { mortality = 0, lapse_multiple = 0 }";
const ANNUITY: &str = "policy_id,sex,issue_age,months_in_force,account_value,credited_rate,guaranteed_rate\na,F,60,24,1000,3%,1%";

/// With no interest, so that an item's value is the sum of its payments.
fn undiscounted(step: &str, base: &str, overrides: &str, policies: &str, keys: &str) -> Sandbox {
    let sandbox = book(step, &format!("include \"{base}\"\n{overrides}"), policies, keys);
    sandbox.edit("valuation.toml", "flat = 0.04", "flat = 0").succeed(&["run"]);
    sandbox
}

#[test]
fn a_products_own_payment_dates_hold_on_long_steps() {
    let policy =
        "policy_id,sex,issue_age,months_in_force,sum_assured,annual_premium,term_years\na,M,40,60,1000,10,10";
    let half_yearly = "override anniversary = policy_month mod 6 == 0";
    assert_near(
        total(&undiscounted("quarterly", "endowment", half_yearly, policy, NO_DECREMENTS), "premium_income"),
        100.0,
        1e-9,
    );
    let bond = "policy_id,face,coupon_rate,months_to_maturity\na,100,4%,24";
    let sandbox = undiscounted("quarterly", "fixed-bond", "override period_ends = true", bond, "");
    assert_near(total(&sandbox, "coupon_income"), 8.0 * 2.0, 1e-9);
}

#[test]
fn a_shorter_horizon_ends_the_projection_at_a_steps_end() {
    let contract = "policy_id,principal,contract_rate,term_months,months_in_force,payments_per_year\na,1000,5%,60,12,1\nb,1000,5%,60,17,1";
    let two_years = "override horizon = 2 * steps_per_year";
    for step in ["monthly", "annual"] {
        let sandbox = undiscounted(step, "guaranteed-investment-contract", two_years, contract, "");
        assert_near(total(&sandbox, "interest_outgo"), 4.0 * 50.0, 1e-9);
        let bond =
            "policy_id,face,coupon_rate,months_to_maturity,payments_per_year\na,100,4%,60,1\nb,100,4%,55,1";
        assert_near(
            total(&undiscounted(step, "fixed-bond", two_years, bond, ""), "coupon_income"),
            4.0 * 4.0,
            1e-9,
        );
    }
}

#[test]
fn an_anniversary_on_the_valuation_date_has_passed_in_a_products_own_formulas() {
    let policy = "policy_id,sex,issue_age,issue_date,sum_assured,annual_premium,term_years\na,M,40,2019-12-31,1000,10,10";
    for (overrides, premiums) in [
        ("override premium_income = if premium_due then opening * premium else 0", 4.0),
        ("override premium_due = true", 59.0),
    ] {
        let sandbox = undiscounted("monthly", "endowment", overrides, policy, NO_DECREMENTS);
        assert_near(total(&sandbox, "premium_income"), 10.0 * premiums, 1e-9);
    }
}

#[test]
fn the_recipe_for_issue_dates_changes_neither_the_term_nor_the_frequency() {
    let policy =
        "policy_id,sex,issue_age,issue_date,maturity_date,annual_payment\na,F,65,2019-12-31,not known,120";
    let keys = "assume = { mortality = 0.5, last_age = 72 }";
    let sandbox = undiscounted("annual", "immediate-annuity", ISSUE_RECIPE, policy, keys);
    assert_near(total(&sandbox, "annuity_outgo"), 60.0 + 30.0, 1e-9);
    assert!(sandbox.warnings(&["run"]).contains("maturity_date is not used"));
}

#[test]
fn a_stress_that_an_override_defeats_says_so() {
    let stressed = |overrides: &str, stress: &str| {
        let keys = format!("{LIVES}\n[[shock]]\nname = 'x'\nassume = {{ expense_stress = 0.1, {stress} }}");
        book("monthly", &format!("include \"deferred-annuity\"\n{overrides}"), ANNUITY, &keys)
    };
    stressed("override opening = prev(closing, count)", "mass_lapse = 0.4")
        .refuse(&["run"], &["`opening` to start from `starting_count`"]);
    assert!(
        stressed("override lapse_probability = 1%", "lapse_stress = 0.5")
            .warnings(&["run"])
            .contains("lapse_stress may not reach it")
    );
    let floor = "override surrender_value = max(charged_account, 1000)";
    assert!(stressed(floor, "mass_lapse = 0.4").warnings(&["run"]).contains("override mass_lapse_value"));
    let settled = stressed(&format!("{floor}\noverride mass_lapse_value = 1000"), "mass_lapse = 0.4");
    assert!(!settled.warnings(&["run"]).contains("segment s"));
    assert_near(total(&settled, "mass_lapse_outgo"), 400.0, 1e-9);
}

#[test]
fn durations_are_grouped_by_a_files_own_column_of_a_name_that_the_library_has_gained() {
    let bond = "policy_id,face,coupon_rate,months_to_maturity,units\na,100,4%,24,thousands";
    let sandbox = book("monthly", "fixed-bond", bond, "durations_by = ['units']");
    sandbox.succeed(&["run"]);
    assert_eq!(sandbox.table("results/group_durations.parquet").0[0]["label"], "thousands");
}

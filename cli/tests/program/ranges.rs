//! The ranges that products declare, and where each help text leads.

use crate::sandbox::Sandbox;

/// A deferred annuity, with further keys for its segment.
fn annuity(keys: &str) -> Sandbox {
    let valuation = format!(
        "step = 'annual'\ncurve.flat = 0.04\n[[segment]]\nname = 's'\nproduct = 'deferred-annuity'\ntables.mortality = 0.01\n\
         policies.rows = [{{ issue_age = 60, months_in_force = 12, account_value = 100, credited_rate = 0.04, guaranteed_rate = 0.01 }}]\n\
         policies.constants.sex = 'M'\n{keys}\n"
    );
    let sandbox = Sandbox::new();
    sandbox.write("valuation.toml", valuation);
    sandbox
}

#[test]
fn an_unusual_assumption_is_queried_with_the_value_that_was_likely_meant() {
    for (name, written, message, meant) in [
        ("reset_spread", "1", "is 100%, but is usually from -10% to 10%", "0.01"),
        ("expense_inflation", "0.5", "if it is in percent", "0.005"),
        ("mortality_multiple", "110", "line 9: segment.assume.mortality_multiple: the value is 110", "1.1"),
    ] {
        let sandbox = annuity(&format!("assume.{name} = {written}"));
        sandbox.refuse(&["check", "--strict"], &[message, &format!("write {meant};")]);
        sandbox
            .edit("valuation.toml", "step", &format!("confirm = ['{name}']\nstep"))
            .succeed(&["check", "--strict"]);
        annuity(&format!("assume.{name} = {meant}")).succeed(&["check", "--strict"]);
    }
}

#[test]
fn an_impossible_value_is_refused_however_it_is_given() {
    let rule = "but must be from 0% to 100%";
    annuity("assume.base_lapse = '500%'").refuse(&["check"], &["is 500%", rule]);
    annuity("assume.base_lapse = ['4%', '150%']").refuse(&["check"], &["is 150%", rule]);
    annuity("assume.lapse_multiple = -1").refuse(&["check"], &["must be 0 or more"]);
    let sandbox = annuity("tables.base_lapse = { first = 1, values = [4, 8], percent = false }");
    sandbox.refuse(&["check"], &["a value of base_lapse is 400%", rule, "write `per = 100`"]);
    sandbox.edit("valuation.toml", "percent = false", "per = 100").succeed(&["check", "--strict"]);
}

#[test]
fn a_column_outside_its_range_names_a_policy_and_the_likely_unit() {
    let sandbox = Sandbox::new();
    sandbox
        .write("p.product", "policy term_years: integer, usually 1 to 50\nhorizon = 1\noutgo x at start = term_years\n")
        .write("p.csv", "policy_id,term_years\nA,120\nB,240\n")
        .write("valuation.toml", "step = 'annual'\ncurve.flat = 0\n[[segment]]\nname = 's'\nproduct = 'p.product'\npolicies.file = 'p.csv'\n");
    let message = sandbox.refuse(
        &["check", "--strict"],
        &["the term_years of policy A is 120", "2 of 2 policies", "in months"],
    );
    let setting = message.split('`').nth(1).unwrap();
    sandbox
        .edit("valuation.toml", "policies", &format!("policies.{setting}\npolicies"))
        .succeed(&["run", "--strict"]);
    assert_eq!(sandbox.table("results/present_values.parquet").number("segment=s item=x", "value"), 30.0);
}

#[test]
fn a_grid_of_unusual_values_is_queried_once() {
    let sandbox = annuity("[[variant]]\nname = 'g'\ngrid.mortality_multiple = [90, 100, 110]");
    assert_eq!(sandbox.refuse(&["check", "--strict"], &[]).matches("is usually").count(), 1);
}

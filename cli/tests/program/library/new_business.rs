//! Policies that start after the valuation date.

use super::case::{Case, LIFE, LIFE_PRODUCTS, STILL_MARKET, assert_close, discount};

const BASIS: &str =
    "[assume]\nmortality = '0.002 * (age - 39)'\nexpense_inflation = 0\naccept_approximations = true";
const CONTRACT: (&str, &str, &str) = (
    "guaranteed-investment-contract",
    "principal = 1e4, contract_rate = 0.05, term_months = 30",
    "expense_rate = 0.01",
);

fn products(step: &str) -> impl Iterator<Item = &'static (&'static str, &'static str, &'static str)> {
    let monthly_only = ["disability-income", "term-assurance", "universal-life"];
    LIFE_PRODUCTS
        .iter()
        .chain([&CONTRACT])
        .filter(move |(name, ..)| step == "monthly" || !monthly_only.contains(name))
}

fn is_single_premium(product: &str) -> bool {
    product.ends_with("annuity") || product.ends_with("contract")
}

/// A market that stands still makes a later policy today's, discounted.
#[test]
fn a_later_policy_is_worth_one_issued_today_discounted_and_meets_no_mass_lapse() {
    for step in ["monthly", "quarterly", "annual"] {
        let mut case = Case::new(step, &format!("{STILL_MARKET}{BASIS}\nissue_expense = 200"));
        for (product, columns, assume) in products(step) {
            let account =
                if is_single_premium(product) { "account_value = 1e4" } else { "account_value = 0" };
            case.add(product, product, &[LIFE, columns, account, "months_in_force = 0"], &[assume]);
            let later = "months_in_force = -24, account_value = 0, single_premium = 1e4";
            case.add(&format!("later-{product}"), product, &[LIFE, columns, later], &[assume]);
        }
        let values = case.then("[[shock]]\nname = 'mass'\nassume.mass_lapse = 0.4").run();
        for (product, ..) in products(step) {
            let premium = if is_single_premium(product) { 3e4 } else { 0.0 };
            let expected = discount(2.0) * (values.of(product, "net_outgo") - premium);
            for shock in ["base", "mass"] {
                let found = values.under(shock, &format!("later-{product}"), "net_outgo");
                assert_close(found, expected, 1e-9, &format!("{product} on {step} steps, {shock}"));
            }
        }
    }
}

#[test]
fn a_policy_that_starts_inside_a_step_is_worth_about_the_same() {
    // 10 March is 69 days on. Those who leave in the step of an anniversary are paid as at that step's end, so the
    // value moves a little with where in the step it falls.
    for (step, share) in [("monthly", 1e-3), ("quarterly", 4e-3)] {
        let mut case =
            Case::new(step, &format!("date = 2024-12-31\n{STILL_MARKET}{BASIS}\nissue_expense = 200"));
        let starts = [
            ("whole", "months_in_force = -3"),
            ("months", "months_in_force = -2"),
            ("dated", "issue_date = 2025-03-10"),
        ];
        for (product, columns, assume) in products(step) {
            for (name, start) in starts {
                let policy = [LIFE, columns, start, "account_value = 0, single_premium = 1e4"];
                case.add(&format!("{name}-{product}"), product, &policy, &[assume]);
            }
        }
        let values = case.run();
        for (product, columns, _) in products(step) {
            let at_issue = |name: &str, years: f64| {
                values.of(&format!("{name}-{product}"), "net_outgo") / discount(years)
            };
            let size = if columns.contains("annual_premium = 9000") { 2e5 } else { 3e4 };
            for (name, years) in [("months", 2.0 / 12.0), ("dated", 69.0 / 365.25)] {
                let gap = at_issue(name, years) - at_issue("whole", 0.25);
                assert!(gap.abs() <= share * size, "{name} {product} on {step} steps is {gap} out");
            }
        }
    }
}

#[test]
fn the_papers_products_may_start_later() {
    let products = ["griffin-spda", "taiwan-spda", "taiwan-bond-cap-spda", "interest-sensitive-life"];
    let policy = "issue_age = 40, premium = 1e6, treasury_rate = 0.05, benchmark_rate = 0.03";
    for step in ["monthly", "annual"] {
        let mut case =
            Case::new(step, &format!("date = 2024-12-31\n{STILL_MARKET}assume.expense_inflation = 0"));
        for product in products {
            case.add(product, product, &[policy], &[]);
            case.add(&format!("months-{product}"), product, &[policy, "months_to_issue = 24"], &[]);
            case.add(&format!("dated-{product}"), product, &[policy, "issue_date = 2026-12-31"], &[]);
        }
        let values = case.run();
        let net_premiums = [
            0.94e6 - 300.0,
            1e6 * (0.9875 - 0.02 * 0.021) - 3100.0,
            1e6 * (0.9825 - 0.01 * 0.021) - 3100.0,
            1e6,
        ];
        for (product, premium) in products.into_iter().zip(net_premiums) {
            let expected = discount(2.0) * (values.of(product, "net_outgo") - premium);
            for way in ["months", "dated"] {
                assert_close(values.of(&format!("{way}-{product}"), "net_outgo"), expected, 1e-9, product);
            }
        }
    }
    Case::new("annual", "")
        .add("one", "griffin-spda", &[policy, "months_to_issue = 5"], &[])
        .warns("starts inside a step");
}

#[test]
fn the_earnings_of_a_later_annuity_are_its_net_income() {
    let mut case = Case::new(
        "monthly",
        &format!("date = 2024-12-31\n{STILL_MARKET}{BASIS}\ntax_rate = 0\nhedge_ratio = 0"),
    );
    let earners = || {
        LIFE_PRODUCTS.iter().filter(|(name, ..)| {
            name.ends_with("annuity") && !name.contains("immediate") && !name.contains("joint")
        })
    };
    for (product, columns, assume) in earners() {
        let sale = "issue_date = 2025-03-10, account_value = 0, single_premium = 1e4";
        case.add(
            product,
            product,
            &[LIFE, columns, sale],
            &[assume, "initial_commission = 0.05, acquisition_expense = 100"],
        );
    }
    let values = case.run();
    for (product, ..) in earners() {
        assert_close(
            values.of(product, "acquisition_outgo"),
            1800.0 * discount(69.0 / 365.25),
            1e-5,
            product,
        );
        assert_close(
            values.of(product, "distributable_earnings"),
            -values.of(product, "net_outgo"),
            1e-4,
            product,
        );
    }
}

#[test]
fn a_later_annuity_needs_its_premium_and_has_no_account_yet() {
    let policy =
        [LIFE, "months_in_force = -3, credited_rate = 0.03, guaranteed_rate = 0, account_value = 1e4"];
    Case::new("monthly", BASIS)
        .add("one", "deferred-annuity", &policy, &[])
        .is_refused("the column single_premium");
    let policy = [policy[0], policy[1], "single_premium = 1e4"];
    Case::new("monthly", "assume.mortality = 0.01")
        .add("one", "deferred-annuity", &policy, &[])
        .warns("set account_value to 0");
}

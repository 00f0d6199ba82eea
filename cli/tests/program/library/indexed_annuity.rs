//! The indexed annuity, whose yearly credit is a call spread.

use inforce_math::{ln, pow};

use super::case::{Case, STILL_MARKET, assert_close, discount, put};

const PRODUCT: &str = "indexed-annuity";
const POLICY: &str = "sex = 'F', issue_age = 60, account_value = 100, minimum_rate = 0.03";
const BARE: &str = "[assume]\nmortality = 0\nlapse_stress = -1\nwithdrawal_rate = 0\nmaintenance_expense = 0\n\
    maturity_age = 66\ndividend_yield = 0.02\nhedge_volatility = 0.18\ntax_rate = 0";
const MARKET: &str = "scenarios = { count = 8000, antithetic = true, equity.equity.volatility = 0.18 }\n";
const TERMS: &str =
    "minimum_value = 0, cap_rate = 0.09, participation = 0.8, index_spread = 0.01, index_floor = 0.005";

/// The mean credit under `TERMS`, for an index at `level` with so many years to go: the cap less a put spread.
fn mean_credit(level: f64, years: f64, cap: f64) -> f64 {
    let put = |credit: f64| put(level, 1.0 + (credit + 0.01) / 0.8, years, 0.18, ln(1.02));
    cap - 0.8 * (put(cap) - put(0.005)) / discount(years)
}

#[test]
fn each_years_credit_is_worth_its_call_spread_and_the_hedge_costs_that() {
    for step in ["annual", "monthly"] {
        let mut case = Case::new(step, &format!("{MARKET}{BARE}"));
        let values =
            case.add("one", PRODUCT, &[POLICY, TERMS, "months_in_force = 12"], &["renewal_cap = 0.06"]).run();
        let (mut account, mut credits) = (100.0, 0.0);
        for year in 1..=5 {
            let credit = account * mean_credit(1.0, 1.0, if year == 1 { 0.09 } else { 0.06 });
            (account, credits) = (account + credit, credits + credit * discount(f64::from(year)));
        }
        values.assert_mean("one", "maturity_outgo", account * discount(5.0), 0.001);
        values.assert_mean("one", "index_credits", credits, 0.005);
        values.assert_mean("one", "hedge_payoff", credits, 0.005);
        values.assert_mean("one", "hedge_cost", credits, 0.001);
    }
}

#[test]
fn a_year_under_way_starts_from_the_indexs_growth_so_far() {
    let mut case = Case::new("quarterly", &format!("{MARKET}{BARE}"));
    let values =
        case.add("one", PRODUCT, &[POLICY, TERMS, "months_in_force = 69, index_change = 0.07"], &[]).run();
    values.assert_mean("one", "index_credits", 100.0 * mean_credit(1.07, 0.25, 0.09) * discount(0.25), 0.01);
    assert_eq!(values.of("one", "hedge_cost"), 0.0);
    case.add("unsaid", PRODUCT, &[POLICY, TERMS, "months_in_force = 69"], &[])
        .warns("give the column index_change");
}

#[test]
fn the_hedge_is_priced_by_black_and_scholes() {
    let mut case = Case::new("monthly", &format!("{STILL_MARKET}{BARE}"));
    let values = case.add("one", PRODUCT, &[POLICY, TERMS, "months_in_force = 60"], &[]).run();
    assert_close(values.of("one", "hedge_cost"), 100.0 * mean_credit(1.0, 1.0, 0.09) / 1.04, 1e-10, "cost");
    let profit = 100.0 - values.of("one", "net_outgo") + values.of("one", "hedge_payoff")
        - values.of("one", "hedge_cost");
    assert_close(values.of("one", "gross_profit"), profit, 1e-10, "profit");
}

#[test]
fn no_benefit_is_below_the_minimum_value() {
    let mut case = Case::new(
        "annual",
        &format!("{STILL_MARKET}{}", BARE.replace("lapse_stress = -1", "lapse_rule = 'static'")),
    );
    let policy = "months_in_force = 0, cap_rate = 0, minimum_value = 90";
    let values =
        case.add("one", PRODUCT, &[POLICY, policy], &["base_lapse = 0.1, free_withdrawal = 0"]).run();
    let least = |year: f64| 90.0 * pow(1.03, year);
    let paid = |year: f64| 0.1 * pow(0.9, year - 1.0) * least(year).max(92.0 + year) * discount(year);
    assert_close(
        values.of("one", "surrender_outgo"),
        (1..=6).map(f64::from).map(paid).sum(),
        1e-12,
        "surrenders",
    );
    assert_close(
        values.of("one", "maturity_outgo"),
        pow(0.9, 6.0) * least(6.0) * discount(6.0),
        1e-12,
        "maturity",
    );
}

#[test]
fn the_income_base_steps_up_to_the_account() {
    // The account is credited 8% a year against a roll-up of 5%, and the income starts after five years.
    let policy = "months_in_force = 0, cap_rate = 0.08, index_floor = 0.08, minimum_value = 0, income_base = 100, income_age = 65";
    let mut case = Case::new("monthly", &format!("{STILL_MARKET}{BARE}\nlast_age = 66\nrider_fee = 0"));
    case.add("stepped", PRODUCT, &[POLICY, policy], &[]).add(
        "rolled",
        PRODUCT,
        &[POLICY, policy],
        &["steps_up = false"],
    );
    let values = case.run();
    let annuity: f64 = (61..=72).map(|month| 5.0 / 12.0 * discount(f64::from(month) / 12.0)).sum();
    assert_close(values.of("stepped", "income_outgo"), pow(1.08, 5.0) * annuity, 1e-12, "stepped");
    assert_close(values.of("rolled", "income_outgo"), pow(1.05, 5.0) * annuity, 1e-12, "rolled");
    Case::new("annual", &format!("{STILL_MARKET}{BARE}"))
        .add("one", PRODUCT, &[POLICY, policy], &[])
        .warns("the income is monthly");
}

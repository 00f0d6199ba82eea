//! The variable annuity's guarantees, against Black and Scholes and against accounts worked by hand.

use inforce_math::{ln, pow};

use super::case::{Case, STILL_MARKET, assert_close, discount, put};

const PRODUCT: &str = "variable-annuity";
const LIFE: &str = "sex = 'M', issue_age = 60";
const BARE: &str =
    "withdrawal_rate = 0, lapse_multiple = 0, death_fee = 0, maturity_fee = 0, fund_expense = 0";

#[test]
fn guarantees_on_death_and_at_maturity_are_strips_of_puts() {
    let market = "scenarios = { count = 20000, antithetic = true, equity.stock.volatility = 0.2 }";
    let mut case = Case::new(
        "quarterly",
        &format!("{market}\nassume = {{ mortality = 0.02, funds = ['stock'], maturity_age = 72 }}"),
    );
    let policy =
        "months_in_force = 24, fund_value_stock = 100, death_guarantee = 120, maturity_guarantee = 110";
    case.add("end", PRODUCT, &[LIFE, policy], &[BARE, "fee_rate = 0.02"]);
    case.add("early", PRODUCT, &[LIFE, policy, "guarantee_years = 7"], &[BARE, "fee_rate = 0.02"]);
    let values = case.run();
    let put = |strike: f64, years: f64| put(100.0, strike, years, 0.2, -4.0 * ln(1.0 - 0.005));
    let alive = |years: f64| pow(0.98, years);
    values.assert_mean("end", "maturity_guarantee_cost", alive(10.0) * put(110.0, 10.0), 0.01);
    values.assert_mean("early", "maturity_guarantee_cost", alive(5.0) * put(110.0, 5.0), 0.01);
    let ends = (1..=40).map(|quarter| f64::from(quarter) / 4.0);
    let deaths = ends.map(|end| (alive(end - 0.25) - alive(end)) * put(120.0, end));
    values.assert_mean("end", "death_guarantee_cost", deaths.sum(), 0.01);
}

#[test]
fn a_ratchet_is_worth_a_put_struck_at_the_anniversarys_account() {
    // Everybody dies in the second year, and is then paid at least the account as that year began.
    let market = "scenarios = { count = 20000, antithetic = true, equity.stock.volatility = 0.2 }";
    let basis = "assume = { mortality = 'if age == 60 then 0 else 1', funds = ['stock'], maturity_age = 62, fee_rate = 0 }";
    let policy = "months_in_force = 0, fund_value_stock = 100, death_guarantee_type = 'ratchet'";
    let values = Case::new("annual", &format!("{market}\n{basis}"))
        .add("one", PRODUCT, &[LIFE, policy], &[BARE])
        .run();
    values.assert_mean("one", "death_guarantee_cost", put(100.0, 100.0, 1.0, 0.2, 0.0), 0.015);
}

#[test]
fn a_roll_up_stops_at_its_age_and_falls_with_withdrawals() {
    let basis = "assume = { mortality = 0.1, maturity_age = 66, last_increase_age = 63, fee_rate = 0, fund_expense = 0, \
                 death_fee = 0, lapse_multiple = 0, withdrawal_rate = 0.1 }";
    let policy = "months_in_force = 0, fund_value_equity = 30, fund_value_bond = 20, death_guarantee = 100, \
                  death_guarantee_type = 'roll-up'";
    let values = Case::new("annual", &format!("{STILL_MARKET}{basis}"))
        .add("one", PRODUCT, &[LIFE, policy], &[])
        .run();
    let claims = (0..6)
        .map(f64::from)
        .map(|year| 0.1 * pow(0.81, year) * 100.0 * pow(1.05, year.min(3.0)) * discount(year + 1.0));
    assert_close(values.of("one", "death_outgo"), claims.sum(), 1e-12, "claims");
}

#[test]
fn the_insurer_pays_the_income_once_the_account_is_spent() {
    let basis = "assume = { mortality = 0.03, last_age = 100, fee_rate = 0 }";
    let rider = "months_in_force = 24, fund_value_equity = 400, fund_value_bond = 0, income_base = 1000, income_age = 65";
    let mut case = Case::new("monthly", &format!("{STILL_MARKET}{basis}"));
    case.add("waiting", PRODUCT, &[LIFE, rider], &[BARE]);
    let spent = "months_in_force = 240, fund_value_equity = 0, fund_value_bond = 0, income_base = 1000, income_age = 65, annual_income = 60";
    case.add("spent", PRODUCT, &[LIFE, spent], &[]);
    let values = case.then("[[shock]]\nname = 'mass'\nassume.mass_lapse = 0.4").run();

    let (mut account, mut income, mut guaranteed) = (400.0, 0.0, 0.0);
    let worth = |month: i32| pow(0.97 / 1.04, f64::from(month) / 12.0);
    for month in 1..=38 * 12 {
        let base = 1000.0 * pow(1.05, f64::from(((month - 1) / 12).min(3)));
        let due = if month > 36 { 0.05 * base / 12.0 } else { 0.0 };
        account = f64::max(account / discount(1.0 / 12.0) - 0.01 * base / 12.0, 0.0) - due;
        (income, guaranteed) = (income + due * worth(month), guaranteed - account.min(0.0) * worth(month));
        account = account.max(0.0);
    }
    assert!(guaranteed > 0.3 * income);
    assert_close(values.of("waiting", "income_outgo"), income, 1e-11, "income");
    assert_close(values.of("waiting", "income_guarantee_cost"), guaranteed, 1e-11, "guarantee");
    let annuity = (1..=240).map(|month| 5.0 * worth(month)).sum();
    assert_close(
        values.under("mass", "spent", "income_guarantee_cost"),
        annuity,
        1e-11,
        "nobody leaves an empty account",
    );
}

#[test]
fn what_is_paid_is_the_account_and_the_guarantees_less_the_fees() {
    let market = "date = 2024-12-31\n[scenarios]\ncount = 2\nequity.a.volatility = 0\n\
                  funds = { b.constant_maturity = 5, c.weights = { a = 0.5, cash = 0.5 } }";
    let basis = "[assume]\nmortality = 0.02\nfunds = ['a', 'b', 'c']\nfund_expense = [0.01, 0.004, 0.02]\n\
                 surrender_charge = 0\ntax_rate = 0\nmaintenance_expense = 0\nmaturity_age = 75\nlast_age = 100";
    let policy = "fund_value_a = 50, fund_value_b = 30, fund_value_c = 20, death_guarantee = 130, maturity_guarantee = 170, count = 2";
    let mut case = Case::new("monthly", &format!("{market}\n{basis}"));
    case.add(
        "months",
        PRODUCT,
        &[LIFE, policy, "months_in_force = 29, income_base = 150, income_age = 66"],
        &[],
    );
    case.add(
        "dated",
        PRODUCT,
        &[LIFE, policy, "issue_date = 2022-07-19, income_base = 0, income_age = 0"],
        &[],
    );
    let values = case.then("[[shock]]\nname = 'fall'\nequity_change = -0.4").run();
    for (shock, account) in [("base", 200.0), ("fall", 200.0 - 0.4 * 120.0)] {
        for (segment, share) in [("months", 1e-11), ("dated", 1e-5)] {
            let of = |item: &str| values.under(shock, segment, item);
            let guarantees: f64 =
                ["death", "maturity", "income"].iter().map(|on| of(&format!("{on}_guarantee_cost"))).sum();
            assert!(guarantees > 10.0);
            assert_close(of("net_outgo"), account + guarantees - of("fee_income"), share, segment);
            assert_close(of("gross_profit"), of("fee_income") - guarantees, 10.0 * share, segment);
        }
    }
}

#[test]
fn a_guarantee_in_the_money_keeps_policyholders() {
    let basis = "assume = { mortality = 0, maturity_age = 61, base_lapse = 0.1, surrender_charge = 0, fee_rate = 0, \
                 maturity_fee = 0, fund_expense = 0 }";
    let mut case = Case::new("annual", &format!("{STILL_MARKET}{basis}"));
    let factors = [(100, 1.0), (130, 0.75), (200, 0.5)];
    for (guarantee, _) in factors {
        let policy = format!(
            "months_in_force = 0, fund_value_equity = 60, fund_value_bond = 40, maturity_guarantee = {guarantee}"
        );
        case.add(&format!("g{guarantee}"), PRODUCT, &[LIFE, &policy], &[]);
    }
    let values = case.run();
    for (guarantee, factor) in factors {
        assert_close(
            values.of(&format!("g{guarantee}"), "surrender_outgo"),
            10.0 * factor,
            1e-12,
            "surrenders",
        );
    }
}

#[test]
fn its_death_guarantee_can_be_reinsured() {
    let policy = "months_in_force = 5, fund_value_equity = 60, fund_value_bond = 40, death_guarantee = 150";
    let product = "include \"variable-annuity\"\ninclude \"pieces/quota-share\"";
    let mut case =
        Case::new("monthly", &format!("{STILL_MARKET}assume = {{ mortality = 0.02, quota_share = 0.3 }}"));
    let values = case.add("one", product, &[LIFE, policy], &[]).run();
    let of = |item: &str| values.of("one", item);
    assert_close(of("reinsurance_claim_income"), 0.3 * of("death_guarantee_cost"), 1e-12, "claims");
    assert_close(
        of("reinsurance_premium_outgo"),
        1.1 * of("reinsurance_claim_income") / discount(1.0 / 12.0),
        1e-12,
        "premiums",
    );
    assert_close(of("gross_profit"), 100.0 - of("net_outgo"), 1e-10, "profit");
}

#[test]
fn a_guarantee_in_a_column_of_another_name_is_queried() {
    let policy =
        "months_in_force = 0, fund_value_equity = 60, fund_value_bond = 40, gmwb_base = 100, gmab_term = 10";
    let mut case = Case::new("monthly", &format!("{STILL_MARKET}assume.mortality = 0.01"));
    case.add("one", PRODUCT, &[LIFE, policy], &[]);
    case.warns("there is no column income_base");
    case.warns("there is no column guarantee_years");
}

//! Select mortality in every liability.

use super::case::{Case, LIFE, LIFE_PRODUCTS, STILL_MARKET, assert_close};

const KEYS: &str = "override table mortality(sex, issue_age, policy_year): rate";
const FORMULA: &str =
    "override mortality_rate = min(mortality_multiple * mortality(sex, issue_age, policy_year), 1)";

#[test]
fn an_endowment_on_a_select_table_is_worth_its_three_years_of_claims() {
    let mut case = Case::new("annual", "");
    let policy = "sex = 'M', issue_age = 40, months_in_force = 0, sum_assured = 1000, annual_premium = 0, term_years = 3";
    case.add(
        "one",
        &format!("include \"endowment\"\n{KEYS}\n{FORMULA}"),
        &[policy],
        &["lapse_multiple = 0, maintenance_expense = 0"],
    );
    case.then("tables.mortality = [['M', 40, 1, 0.001], ['M', 40, 2, 0.002], ['M', 40, 3, 0.003]]");
    assert_close(case.run().of("one", "net_outgo"), 889.139949, 1e-9, "net outgo");
}

#[test]
fn a_select_table_reaches_claims_reserves_and_charges_however_it_is_given() {
    // For lives aged 40 at issue the two are one table, and a key in the wrong place would show.
    let ultimate = "mortality = '0.002 * (age - 39)'";
    let rates = Vec::from_iter((1..=10).flat_map(|year| {
        ["F", "M"].map(|sex| format!("['{sex}', 40, {year}, {}]", 0.002 * f64::from(year)))
    }));
    let rates = format!("[{}]", rates.join(", "));
    for start in ["months_in_force = 17, account_value = 1e4", "issue_date = 2025-03-10, account_value = 0"] {
        let mut case = Case::new("monthly", &format!("date = 2024-12-31\n{STILL_MARKET}"));
        for (product, columns, assume) in LIFE_PRODUCTS {
            let policy = [LIFE, start, columns, "single_premium = 1e4"];
            case.add(product, product, &policy, &[assume, ultimate]);
            case.add(&format!("{product}-named"), product, &policy, &[assume]);
            case.then(&format!("tables.select_mortality = {rates}"));
            for (way, lines) in [("keys", KEYS.to_owned()), ("formula", format!("{KEYS}\n{FORMULA}"))] {
                case.add(
                    &format!("{product}-{way}"),
                    &format!("include \"{product}\"\n{lines}"),
                    &policy,
                    &[assume],
                );
                case.then(&format!("tables.mortality = {rates}"));
            }
        }
        let values = case.run();
        for (product, ..) in LIFE_PRODUCTS {
            for way in ["named", "keys", "formula"] {
                let segment = format!("{product}-{way}");
                assert_close(
                    values.of(&segment, "net_outgo"),
                    values.of(product, "net_outgo"),
                    1e-12,
                    &segment,
                );
            }
        }
    }
}

#[test]
fn any_table_may_gain_a_key_and_renamed_keys_keep_their_places() {
    let policy = [LIFE, "months_in_force = 0, annual_premium = 9000, channel = 'bank'"];
    let own = |table: &str| format!("include \"endowment\"\npolicy channel: text\noverride table {table}");
    let mut case = Case::new("annual", "assume.mortality = 0.01");
    case.add("plain", "endowment", &policy, &["base_lapse = [0.2, 0.1]"]);
    let by_channel = "base_lapse(channel, policy_year band): rate = {\"agent\": [1%], \"bank\": [20%, 10%]}";
    case.add("gained", &own(by_channel), &policy, &[]);
    case.add("renamed", &own("base_lapse(age band): rate = [20%, 10%]"), &policy, &[]);
    let values = case.run();
    for segment in ["gained", "renamed"] {
        assert_eq!(values.of(segment, "net_outgo"), values.of("plain", "net_outgo"));
    }
    case.add("unknown", &own("base_lapse(chanel, policy_year band): rate"), &policy, &[]);
    case.sandbox.refuse(&["run"], &["3.product", "did you mean `channel`"]);
}

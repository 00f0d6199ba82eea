//! The quota-share and surplus pieces, on each liability that has a sum at risk.

use super::case::{Case, LIFE, LIFE_PRODUCTS, STILL_MARKET, assert_close, discount};

fn reinsured(product: &str, treaties: &[&str]) -> String {
    treaties
        .iter()
        .fold(format!("include \"{product}\""), |text, treaty| format!("{text}\ninclude \"pieces/{treaty}\""))
}

fn at_risk() -> impl Iterator<Item = &'static (&'static str, &'static str, &'static str)> {
    LIFE_PRODUCTS.iter().filter(|(name, ..)| !name.ends_with("annuity") && *name != "disability-income")
}

#[test]
fn a_surplus_takes_its_lines_and_a_quota_share_a_part_of_the_rest() {
    let treaties = [
        ("quota", &["quota-share"][..], "quota_share = 0.4", 0.4),
        ("surplus", &["surplus"], "retention = 3e4", 0.7),
        ("lines", &["surplus"], "retention = 2e4, lines = 3", 0.6),
        ("small", &["surplus"], "retention = 2e5", 0.0),
        ("both", &["quota-share", "surplus"], "retention = 3e4, quota_share = 0.5", 0.85),
    ];
    let mut case =
        Case::new("monthly", "assume = { mortality = 0.01, premium = 50, mortality_multiple = 0.8 }");
    for (name, pieces, terms, _) in treaties {
        case.add(name, &reinsured("term-assurance", pieces), &[LIFE, "months_in_force = 14"], &[terms]);
    }
    let values = case.run();
    let monthly = |rate: f64| 1.0 - inforce_math::pow(1.0 - rate, 1.0 / 12.0);
    for (name, .., share) in treaties {
        let claims = share * values.of(name, "death_outgo");
        assert_close(values.of(name, "reinsurance_claim_income"), claims, 1e-12, name);
        let premiums = 1.1 * claims * monthly(0.01) / monthly(0.008);
        assert_close(values.of(name, "reinsurance_premium_outgo"), premiums, 1e-12, name);
    }
}

#[test]
fn an_endowment_is_reinsured_for_its_sum_assured_less_its_reserve() {
    let policy = [LIFE, "months_in_force = 0, annual_premium = 9000"];
    let mut case =
        Case::new("annual", "assume = { mortality = 0.01, lapse_multiple = 0, quota_share = 0.5 }");
    let values = case.add("one", &reinsured("endowment", &["quota-share"]), &policy, &[]).run();
    // The reserve is 1 − ä(remaining term) / ä(term).
    let alive = |years: i32| inforce_math::pow(0.99, f64::from(years));
    let annuity = |years: i32| (0..years).map(|year| alive(year) * discount(f64::from(year))).sum::<f64>();
    let strain =
        |year: i32| 1.5e5 * 0.01 * alive(year) * annuity(9 - year) / annuity(10) * discount(f64::from(year));
    let strains: f64 = (0..10).map(strain).sum();
    assert_close(values.of("one", "reinsurance_claim_income"), strains / 1.04, 1e-11, "claims");
    assert_close(values.of("one", "reinsurance_premium_outgo"), strains * 1.1, 1e-11, "premiums");
}

#[test]
fn a_risk_premium_at_cost_pays_for_its_claims_and_does_not_follow_a_stress() {
    for start in
        ["issue_date = 2022-05-17, account_value = 3000", "issue_date = 2025-03-10, account_value = 0"]
    {
        let basis = "assume = { mortality = 0.004, risk_premium_scale = 1, retention = 4e4 }";
        let mut case = Case::new("monthly", &format!("date = 2024-12-31\n{STILL_MARKET}{basis}"));
        for (product, columns, assume) in at_risk() {
            case.add(product, &reinsured(product, &["surplus"]), &[LIFE, start, columns], &[assume]);
            case.add(&format!("gross-{product}"), product, &[LIFE, start, columns], &[assume]);
        }
        let values = case.then("[[shock]]\nname = 'deaths'\nassume.mortality_stress = 0.5").run();
        for (product, ..) in at_risk() {
            let both = |shock| {
                ["reinsurance_premium_outgo", "reinsurance_claim_income"]
                    .map(|item| values.under(shock, product, item))
            };
            let ([premiums, claims], [stressed_premiums, stressed_claims]) = (both("base"), both("deaths"));
            // The premium is paid up to a month sooner.
            assert!(
                claims > 10.0 && (0.999_999..1.0033).contains(&(premiums / claims)),
                "{product}: {premiums}, {claims}"
            );
            assert!(stressed_claims > 1.4 * claims && stressed_premiums < premiums, "{product}");
            let gross = values.of(&format!("gross-{product}"), "net_outgo");
            assert_close(values.of(product, "net_outgo"), gross + premiums - claims, 1e-10, product);
        }
        let profit = |segment: &str| {
            values.under("deaths", segment, "profit") + values.under("deaths", segment, "net_outgo")
        };
        assert_close(
            profit("universal-life"),
            profit("gross-universal-life"),
            1e-9,
            "profit is net of reinsurance",
        );
    }
}

#[test]
fn ceding_everything_on_original_terms_leaves_only_expenses_and_dividends() {
    let basis = "assume = { mortality = 0.004, reinsurance_basis = 'original terms', quota_share = 1, \
                 commission = [0.6, 0.3, 0.2, 0.1], reinsurance_commission = [0.6, 0.3, 0.2, 0.1], mass_lapse = 0.1 }";
    let mut case = Case::new("monthly", &format!("date = 2024-12-31\n{STILL_MARKET}{basis}"));
    let products = || at_risk().filter(|(name, ..)| *name != "universal-life");
    for (product, columns, assume) in products() {
        case.add(
            product,
            &reinsured(product, &["quota-share"]),
            &[LIFE, "issue_date = 2023-05-17", columns],
            &[assume],
        );
    }
    let values = case.run();
    for (product, ..) in products() {
        let dividends =
            if product.starts_with("participating") { values.of(product, "dividend_outgo") } else { 0.0 };
        assert_close(
            values.of(product, "net_outgo"),
            values.of(product, "expense_outgo") + dividends,
            1e-8,
            product,
        );
    }
    let (_, columns, assume) = at_risk().find(|(name, ..)| *name == "universal-life").unwrap();
    let policy = [LIFE, "months_in_force = 3, account_value = 0", columns];
    case.add("account", &reinsured("universal-life", &["quota-share"]), &policy, &[assume])
        .is_refused("on a risk premium only");
}

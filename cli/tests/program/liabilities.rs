//! The library's liabilities and pieces, against closed forms and identities.

use crate::sandbox::{Sandbox, repository};
use crate::table::{Table, assert_near};

const ANNUITY: &str =
    "sex,issue_age,months_in_force,account_value,credited_rate,guaranteed_rate\nF,60,12,1000,3%,1%";

/// One policy of a product, on a flat 4% curve with 1% of lives dying each year.
struct Valued {
    values: Table,
    flows: Table,
}

impl Valued {
    /// `assume` may go on to add variants.
    fn new(product: &str, step: &str, policy: &str, assume: &str) -> Self {
        let sandbox = Sandbox::new();
        let (header, row) = policy.split_once('\n').unwrap();
        let mortality = if header.contains("sex") { "mortality = 0.01" } else { "" };
        sandbox.write("policies.csv", format!("policy_id,{header}\n1,{row}\n"));
        sandbox.write(
            "valuation.toml",
            format!(
                "step = '{step}'\ncurve.flat = 0.04\ndurations.effective = false
                 [[segment]]\nname = 'one'\nproduct = '{product}'\npolicies = 'policies.csv'
                 [segment.assume]\n{mortality}\n{assume}"
            ),
        );
        sandbox.succeed(&["run", "valuation.toml", "--out", "out"]);
        Self {
            values: sandbox.table("out/present_values.parquet"),
            flows: sandbox.table("out/cash_flows.parquet"),
        }
    }

    fn value(&self, item: &str) -> f64 {
        self.values.number(&format!("variant=base item={item}"), "value")
    }

    fn flows(&self, variant: &str, item: &str) -> Vec<f64> {
        self.flows.filter(&format!("variant={variant} item={item}")).numbers("value")
    }
}

fn power(base: f64, exponent: i32) -> f64 {
    (0..exponent).map(|_| base).product()
}

#[track_caller]
fn assert_all_near(actual: &[f64], expected: &[f64]) {
    assert_eq!(actual.len(), expected.len(), "{actual:?}");
    actual.iter().zip(expected).for_each(|(actual, expected)| assert_near(*actual, *expected, 1e-8));
}

#[test]
fn the_first_year_of_a_deferred_annuity_is_as_worked_by_hand() {
    let annuity = Valued::new("deferred-annuity", "annual", ANNUITY, "");
    // 1,030 after interest. 1% die and 4% of the rest surrender, paying 6% on 92% of the account.
    let (deaths, surrenders, staying) = (0.01 * 1030.0, 0.0396 * 1030.0 * (1.0 - 0.0552), 0.9504 * 1030.0);
    let profit = 940.0 * 1.04 - deaths - surrenders - staying;
    let capital_released = 0.04 * (1000.0 * (1.0 + 0.04 * 0.79) - 0.98 * staying);
    for (item, expected) in [
        ("death_outgo", deaths),
        ("surrender_outgo", surrenders),
        ("withdrawal_outgo", 0.02 * staying),
        ("expense_outgo", 60.0),
        ("distributable_earnings", 0.79 * profit + capital_released),
    ] {
        assert_near(annuity.flows("base", item)[0], expected, 1e-9);
    }
}

#[test]
fn untaxed_earnings_are_worth_the_reserve_and_capital_less_the_outgo() {
    let annuity = Valued::new("deferred-annuity", "monthly", ANNUITY, "tax_rate = 0");
    assert_near(annuity.value("distributable_earnings"), 1040.0 - annuity.value("net_outgo"), 1e-8);
}

#[test]
fn a_reset_goes_part_way_to_its_target_between_the_floor_and_the_cap() {
    let assume = "mortality_multiple = 0\nlapse_probability = 0\nwithdrawal_rate = 0\nprojection_years = 6
                  reset_share_up = 0.5\ncredited_cap = '5%'\nreset_spread = 0
                  benchmark = 'if t <= 3 then 6% else if t == 4 then 2% else -1%'";
    let reserves = Valued::new("deferred-annuity", "annual", ANNUITY, assume);
    let mut value = 1000.0;
    let expected = [0.03, 0.045, 0.05, 0.05, 0.02, 0.01].map(|credited| {
        value *= 1.0 + credited;
        value
    });
    assert_all_near(&reserves.flows("base", "closing_reserve")[..5], &expected[..5]);
    assert_near(reserves.flows("base", "maturity_outgo")[5], expected[5], 1e-8);
}

#[test]
fn each_lapse_rule_gives_its_rate_for_a_gap_of_two_points() {
    let mut assume = "mortality_multiple = 0\nsurrender_charge = 0\nwithdrawal_rate = 0\nprojection_years = 3
                      benchmark = '4%'\ncompetitor_rate = '5%'\n"
        .to_owned();
    let rules = [
        ("static", 0.04, 0.04),
        ("linear", 0.20, 0.20),
        ("quadratic", 0.20, 0.20),
        ("one-off", 0.19, 0.10),
        ("ratio-band", 0.04 * 5.0 / 3.0, 0.04 * 5.0 / 3.0),
    ];
    for (rule, ..) in rules {
        assume += &format!("[[variant]]\nname = '{rule}'\nassume.lapse_rule = '{rule}'\n");
    }
    let annuity = Valued::new("deferred-annuity", "annual", ANNUITY, &assume);
    for (rule, first, second) in rules {
        let expected = [1030.0 * first, 1060.9 * (1.0 - first) * second];
        assert_all_near(&annuity.flows(rule, "surrender_outgo")[..2], &expected);
    }
}

#[test]
fn a_mix_of_hot_and_cold_money_is_the_sum_of_its_two_groups() {
    let assume = "competitor_rate = '7%'\nhot_money_share = '30%'\ncold_money_response = '25%'
                  [[variant]]\nname = 'hot'\nassume.hot_money_share = 1
                  [[variant]]\nname = 'cold'\nassume.hot_money_share = 0";
    let annuity = Valued::new("deferred-annuity", "quarterly", ANNUITY, assume);
    let [mixed, hot, cold] = ["base", "hot", "cold"].map(|variant| annuity.flows(variant, "surrender_outgo"));
    assert!(hot[0] > 2.0 * cold[0]);
    assert_all_near(
        &mixed,
        &hot.iter().zip(cold).map(|(hot, cold)| 0.3 * hot + 0.7 * cold).collect::<Vec<_>>(),
    );
}

#[test]
fn an_immediate_annuity_is_its_certain_payments_and_then_a_life_annuity() {
    let policy = "sex,issue_age,months_in_force,annual_payment,certain_years,escalation\nM,70,24,100,5,2%";
    let expected = (1..=48).map(|year| {
        let alive = if year <= 3 { 1.0 } else { power(0.99, year) };
        100.0 * power(1.02, year - 1) * alive / power(1.04, year)
    });
    assert_near(
        Valued::new("immediate-annuity", "annual", policy, "").value("annuity_outgo"),
        expected.sum(),
        1e-8,
    );
}

#[test]
fn on_its_pricing_basis_a_policy_is_worth_its_textbook_reserve() {
    // The reserve is 1 − ä(remaining term) / ä(term), and with level mortality ä is a geometric series.
    let annuity_due = |years| (0..years).map(|year| power(0.99 / 1.04, year)).sum::<f64>();
    let basis = "premium = 'net_premium'\ncommission = 0\nmaintenance_expense = 0\ncash_value_share = 1";
    for (product, term) in [("endowment", 20), ("participating-whole-life", 60)] {
        for years in [0, 7] {
            let policy =
                format!("sex,issue_age,months_in_force,sum_assured,term_years\nM,40,{},1000,20", 12 * years);
            let reserve = 1000.0 * (1.0 - annuity_due(term - years) / annuity_due(term));
            assert_near(Valued::new(product, "annual", &policy, basis).value("net_outgo"), reserve, 1e-7);
        }
    }
    let policy = "sex,issue_age,months_in_force,sum_assured,term_years\nM,40,0,1000,20";
    let monthly = Valued::new("endowment", "monthly", policy, &format!("{basis}\nlapse_multiple = 0"));
    let reserve = 1000.0 * (1.0 - annuity_due(13) / annuity_due(20));
    assert_near(monthly.flows("base", "closing_reserve")[83], reserve * power(0.99, 7), 1e-7);
}

#[test]
fn an_investment_contract_pays_its_interest_when_due() {
    let interest = |payments: u32| {
        let policy = format!(
            "principal,contract_rate,term_months,months_in_force,payments_per_year\n100,6%,24,9,{payments}"
        );
        Valued::new("guaranteed-investment-contract", "quarterly", &policy, "")
            .flows("base", "interest_outgo")
    };
    assert_all_near(&interest(2), &[3.0, 0.0, 3.0, 0.0, 3.0]);
    assert_all_near(&interest(12), &[1.5; 5]);
    assert_all_near(&interest(0), &[0.0, 0.0, 0.0, 0.0, 12.36]);
}

#[test]
fn the_whole_products_in_the_manual_pass_the_check() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "policies.csv",
        "policy_id,issue_yield,sex,issue_age,months_in_force,account_value,credited_rate,guaranteed_rate,\
         face,coupon_rate,maturity_date,guarantee_months\n1,4%,F,60,17,1000,3%,1%,100,5%,2030-06-30,36\n",
    );
    let valuation = "date = 2024-12-31\nstep = 'monthly'\ncurve.flat = 0.04
                     [[segment]]\nname = 'one'\nproduct = 'my.product'\npolicies = 'policies.csv'";
    let mut checked = 0;
    for page in ["docs/language.md", "docs/products.md"] {
        let page = std::fs::read_to_string(repository(page)).unwrap();
        for block in
            page.split("```").filter(|block| block.starts_with("\ninclude") || block.starts_with("\npolicy"))
        {
            let has_lives = block.contains("mortality") || block.contains("include");
            let tables = if has_lives { "tables.mortality = 0.01" } else { "" };
            sandbox.write("valuation.toml", format!("{valuation}\n{tables}"));
            sandbox.write("my.product", block).succeed(&["check", "valuation.toml"]);
            checked += 1;
        }
    }
    assert!(checked >= 3);
}

//! Amounts that fall inside a step, and books whose dates do not fall on step ends.

use inforce_math::pow;

use crate::sandbox::Sandbox;
use crate::table::assert_near;

pub const BOND_RECIPE: &str = "policy maturity_date: date
override months_to_maturity = months_between(valuation_date, maturity_date + 15)\n";
pub const ISSUE_RECIPE: &str =
    "policy issue_date: date\noverride months_in_force = months_between(issue_date, valuation_date)\n";
const ASSET: &str = "side = 'asset'\nmarket_value = 'market_value'";
pub const LIVES: &str = "assume.mortality = '0.0005 + 2e-5 * 1.1 ^ age'";

/// One segment on a flat 4% curve at the end of 2024. `product` is a name, or else the text of a file.
pub fn book(step: &str, product: &str, policies: &str, keys: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let name = if product.contains('\n') { "own.product" } else { product };
    sandbox.write("own.product", product).write("policies.csv", policies).write(
        "valuation.toml",
        format!(
            "date = 2024-12-31\nstep = '{step}'\ncurve.flat = 0.04\n\
             [[segment]]\nname = 's'\nproduct = '{name}'\npolicies = 'policies.csv'\n{keys}"
        ),
    );
    sandbox
}

pub fn total(sandbox: &Sandbox, item: &str) -> f64 {
    sandbox.table("results/present_values.parquet").number(&format!("item={item}"), "value")
}

fn position(sandbox: &Sandbox, id: &str, column: &str) -> f64 {
    sandbox.table("results/position_values.parquet").number(&format!("policy_id={id}"), column)
}

#[test]
fn values_spreads_durations_and_explain_honour_a_time_within_the_step() {
    let product = "policy share: number\nhorizon = 3\nincome paid at share = if last_step then 100 else 0\n";
    for (step, steps_per_year, within) in [("monthly", 12.0, 2e-6), ("annual", 1.0, 2e-4)] {
        let keys = "side = 'asset'\nmarket_value = '100 * 1.06 ^ (-(2 + share) / steps_per_year)'";
        let sandbox = book(step, product, "policy_id,share\na,0\nb,0.3\nc,0.5\nd,0.85\ne,1", keys);
        sandbox.succeed(&["run"]);
        let values = sandbox.table("results/policy_values.parquet").filter("item=paid");
        for (id, share) in [("a", 0.0), ("b", 0.3), ("c", 0.5), ("d", 0.85), ("e", 1.0)] {
            let years = (2.0 + share) / steps_per_year;
            let value = values.number(&format!("policy_id={id}"), "value");
            assert_near(value / pow(1.04, -years), 100.0, 100.0 * within);
            assert_near(position(&sandbox, id, "spread_bp"), 200.0, 0.5);
            // The spread is held on top of yearly rates, which damps a move of the continuous ones.
            assert_near(
                position(&sandbox, id, "effective_duration"),
                years * 1.04 / 1.06,
                0.005 / steps_per_year,
            );
            let explained: serde_json::Value =
                serde_json::from_str(&sandbox.succeed(&["explain", "--policy", id, "--json"])).unwrap();
            assert_near(explained["present_values"][0]["present_value"].as_f64().unwrap(), value, 1e-10);
            assert_eq!(explained["steps"][2]["time(paid)"], share);
        }
        assert_eq!(
            sandbox.table("results/cash_flows.parquet").filter("item=paid").numbers("value"),
            [0.0, 0.0, 500.0]
        );
    }
    book("monthly", product, "policy_id,share\na,0.5\nb,15", "")
        .refuse(&["run"], &["policy b", "paid must fall within its step"]);
}

/// The figures are QuantLib's, for Actual/Actual bonds discounted over days / 365.25.
#[test]
fn a_coupon_that_is_nearly_due_is_paid_with_the_old_recipe_or_none() {
    let bonds = "policy_id,face,coupon_rate,payments_per_year,price,maturity_date
long,100,6%,2,110,2032-01-15\nshort,100,6%,2,100.1,2025-01-24\nsoon,100,6%,2,100,2025-01-15
bond,1000000,5%,2,101.034243,2026-01-10\nbill,1000000,0,2,99.528318,2025-02-13";
    for product in [format!("include \"fixed-bond\"\n{BOND_RECIPE}"), "fixed-bond".to_owned()] {
        let sandbox = book("monthly", &product, bonds, ASSET);
        assert_eq!(sandbox.warnings(&["run"]), "");
        assert_near(position(&sandbox, "long", "value"), 112.755, 0.001);
        // Macaulay's duration, damped by the spread as it is held on top of yearly rates.
        let damping = 1.04 / (1.04 + position(&sandbox, "long", "spread_bp") / 1e4);
        assert_near(position(&sandbox, "long", "effective_duration") / damping, 5.765, 0.002);
        assert_near(position(&sandbox, "short", "spread_bp"), 40.5, 0.5);
        assert_near(position(&sandbox, "soon", "value"), 100.0 + 3.0 * 169.0 / 184.0, 1e-9);
        assert_near(position(&sandbox, "bond", "value"), 1_033_984.0, 1.0);
        for id in ["bond", "bill"] {
            assert_near(position(&sandbox, id, "spread_bp"), 0.0, 0.5);
        }
    }
}

#[test]
fn a_bond_that_is_sure_to_be_called_is_worth_its_call() {
    let bonds =
        "policy_id,face,coupon_rate,payments_per_year,price,maturity_date,call_date,call_price,issuer_spread,day_count
soon,100,10%,2,103.315,2026-05-15,2020-11-15,103,0%,30/360\nbetween,100,10%,2,103.79,2026-05-03,2020-12-03,103,0%,30/360";
    let recipe = format!(
        "include \"callable-bond\"\n{BOND_RECIPE}policy call_date: date\n\
         override months_to_call = months_between(valuation_date, call_date + 15)"
    );
    for product in [&recipe, "callable-bond"] {
        let sandbox = book("monthly", product, bonds, ASSET);
        sandbox.edit("valuation.toml", "2024-12-31", "2020-11-03").edit("valuation.toml", "0.04", "0.005");
        assert_eq!(sandbox.warnings(&["run"]), "");
        let values = sandbox.table("results/policy_values.parquet").filter("item=net_outgo");
        for (id, days, paid) in [("soon", 12.0, 108.0), ("between", 30.0, 103.0 + 10.0 / 12.0)] {
            assert_near(
                -values.number(&format!("policy_id={id}"), "value"),
                paid * pow(1.005, -days / 365.25),
                1e-5,
            );
            assert_near(position(&sandbox, id, "effective_duration"), days / 365.25, 1e-4);
            assert_near(position(&sandbox, id, "spread_bp"), 0.0, 2.0);
        }
    }
}

#[test]
fn a_bond_that_may_be_called_at_any_time_is_called_in_the_next_month() {
    let bonds =
        "policy_id,face,coupon_rate,payments_per_year,maturity_date,call_date,issuer_spread,continuous_call
a,100,12%,1,2030-10-20,2023-01-01,0,true";
    let sandbox = book("monthly", "callable-bond", bonds, "");
    sandbox.succeed(&["run"]);
    assert_near(
        total(&sandbox, "call_income"),
        (100.0 + 12.0 * 92.0 / 365.0) * pow(1.04, -20.0 / 365.25),
        1e-3,
    );
}

#[test]
fn a_floating_note_with_no_margin_has_no_spread_between_its_resets() {
    let notes = "policy_id,face,coupon_rate,price,maturity_date,day_count
a,100,0,100,2029-04-10,Actual/360\nb,100,0,100,2029-04-25,Actual/365\nc,100,0,100,2029-04-18,Actual/Actual";
    let sandbox = book("monthly", "floating-bond", notes, "");
    let curve = "curve.zero_rates = { '0.25' = 0.02, 1 = 0.03, 2 = 0.04, 5 = 0.05 }";
    sandbox.edit("valuation.toml", "curve.flat = 0.04", curve).succeed(&["run"]);
    // With nothing to come from the coupon already set, each is worth par at its next reset.
    let values = sandbox.table("results/policy_values.parquet").filter("item=net_outgo");
    for (id, days) in [("a", 10.0), ("b", 25.0), ("c", 18.0)] {
        assert_near(
            -values.number(&format!("policy_id={id}"), "value"),
            100.0 * pow(1.02, -days / 365.25),
            0.02,
        );
    }
}

#[test]
fn a_premium_paid_before_the_valuation_date_is_not_charged_again() {
    let policies = "policy_id,sex,issue_age,issue_date,sum_assured,annual_premium,term_years
nov30,M,40,2015-11-30,100000,9000,10\ndec02,M,40,2015-12-02,100000,9000,10\ndec31,M,40,2015-12-31,100000,9000,10";
    for product in [format!("include \"endowment\"\n{ISSUE_RECIPE}"), "endowment".to_owned()] {
        let sandbox =
            book("monthly", &product, policies, &format!("{LIVES}\nassume.maintenance_expense = 0"));
        assert!(!sandbox.warnings(&["run"]).contains("segment s"));
        let values = sandbox.table("results/policy_values.parquet");
        assert_eq!(values.filter("item=premium_income").numbers("value"), [0.0; 3]);
        // At the pricing rate the policy is worth its reserve, but for claims that are paid early.
        assert_near(
            values.number("policy_id=dec02 item=net_outgo", "value"),
            1e5 * pow(1.04, -336.0 / 365.25),
            10.0,
        );
    }
}

#[test]
fn months_that_no_date_refines_are_warned_of() {
    let policies =
        "policy_id,sex,issue_age,start,issue_date,months_in_force,sum_assured,annual_premium,term_years
a,M,40,2015-12-02,2015-12-02,108,100000,9000,10\nb,M,40,2015-12-02,2015-12-02,60,100000,9000,10";
    let both = book("monthly", "endowment", policies, LIVES);
    assert!(
        both.warnings(&["run"]).contains("2 of its 2 policies (the first is a), months_in_force is used")
    );
    both.edit("valuation.toml", LIVES, &format!("{LIVES}\nassume.use_dates = true"));
    assert!(both.warnings(&["run"]).contains("1 of its 2 policies (b), months_in_force disagrees"));
    assert_eq!(
        both.table("results/policy_values.parquet").number("policy_id=a item=premium_income", "value"),
        0.0
    );

    let renamed = format!("include \"endowment\"\n{}", ISSUE_RECIPE.replace("issue_date", "start"));
    let sandbox = book("monthly", &renamed, &policies.replace("issue_date", "other"), LIVES);
    assert!(sandbox.warnings(&["run"]).contains("months_in_force is a formula"));

    let own_bond =
        format!("include \"pieces/coupons\"\ncoupon = coupon_rate\noutstanding = face\n{BOND_RECIPE}");
    let sandbox =
        book("monthly", &own_bond, "policy_id,face,coupon_rate,maturity_date\na,100,5%,2026-01-10", "");
    assert!(sandbox.warnings(&["run"]).contains("one that is nearly due may be lost"));

    book("monthly", "endowment", "policy_id,sex\na,M", LIVES)
        .refuse(&["run"], &["issue_date in place of months_in_force"]);
}

#[test]
fn an_endowment_book_has_its_monthly_premiums_and_reserves_on_every_step() {
    let rows: String =
        (61..=72).chain([109]).map(|months| format!("E{months},M,40,{months},100000,9000,10\n")).collect();
    let policies =
        format!("policy_id,sex,issue_age,months_in_force,sum_assured,annual_premium,term_years\n{rows}");
    // Policy by policy and month by month, from the manual's description of the product.
    let dying = |month: i32| 0.0005 + 2e-5 * pow(1.1, f64::from(40 + month / 12));
    let lapsing = |month: i32| [0.1, 0.07, 0.05, 0.04][(month as usize / 12).min(3)];
    let premiums = |first: i32| {
        let mut worth = 9000.0;
        let each = (first..120).map(|month| {
            let due = if month % 12 == 0 { worth } else { 0.0 };
            worth *= pow((1.0 - dying(month)) * (1.0 - lapsing(month)) / 1.04, 1.0 / 12.0);
            due
        });
        each.sum::<f64>()
    };
    let mut monthly = [0.0; 2];
    for (step, off_step) in [("monthly", 0), ("quarterly", 9), ("annual", 12)] {
        let sandbox = book(step, "endowment", &policies, &format!("assets = 'opening_reserve'\n{LIVES}"));
        let warning = format!(
            "for {off_step} of its 13 policies (the first is E61), anniversaries or maturity fall inside"
        );
        assert_eq!(sandbox.warnings(&["run"]).contains(&warning), off_step > 0);
        assert_near(total(&sandbox, "premium_income") / (61..=72).map(premiums).sum::<f64>(), 1.0, 5e-5);
        let found = [
            total(&sandbox, "net_outgo"),
            sandbox.table("results/rsa.parquet").number("segment=s", "assets"),
        ];
        monthly = if step == "monthly" { found } else { monthly };
        assert_near(found[0] / monthly[0], 1.0, 0.004);
        assert_near(found[1] / monthly[1], 1.0, 1e-12);
        sandbox.edit("valuation.toml", LIVES, &format!("{LIVES}\nassume.accept_approximations = true"));
        assert!(!sandbox.warnings(&["run"]).contains("segment s"));
    }
}

#[test]
fn a_contract_that_matures_in_a_month_is_paid_then_on_annual_steps() {
    let contract = "policy_id,principal,contract_rate,term_months,months_in_force,payments_per_year\nG,1000000,0.05,36,35,0";
    let sandbox = book("annual", "guaranteed-investment-contract", contract, "");
    assert_eq!(sandbox.warnings(&["run"]), "");
    assert_near(total(&sandbox, "net_outgo") / (1_157_625.0 * pow(1.04, -1.0 / 12.0)), 1.0, 5e-5);
}

#[test]
fn an_annuity_leaves_its_rate_and_charge_behind_on_an_anniversary_inside_the_step() {
    let policy = "policy_id,sex,issue_age,months_in_force,account_value,credited_rate,guaranteed_rate\nA,F,62,83,100000,0.01,0.01";
    let [monthly, annual] = ["monthly", "annual"].map(|step| {
        let sandbox = book(
            step,
            "deferred-annuity",
            policy,
            &format!("assets = 'account_value'\n{LIVES}\nassume.tax_rate = 0"),
        );
        assert_eq!(sandbox.warnings(&["run"]).contains("1 of its 1 policies (A)"), step == "annual");
        assert_near(total(&sandbox, "distributable_earnings"), 104_000.0 - total(&sandbox, "net_outgo"), 1.0);
        sandbox.table("results/rsa.parquet").number("segment=s", "rsa_bp")
    });
    assert_near(annual, monthly, 2.0);
}

#[test]
fn a_products_own_names_and_count_come_before_those_that_the_library_has_gained() {
    let product = "include \"fixed-bond\"\npolicy count: number\ndated = 2\noverride outstanding = face * count * dated";
    let bond = "policy_id,face,coupon_rate,months_to_maturity,count\na,100,0,12,5";
    let sandbox = book("monthly", product, bond, "");
    sandbox.succeed(&["run"]);
    assert_near(total(&sandbox, "principal_income"), 1000.0 / 1.04, 1e-9);
}

#[test]
fn a_date_that_cannot_be_honoured_is_named() {
    let deposit = "policy_id,amount,deposit_rate,issue_date,maturity_date\na,100,8%,2026-01-01,2027-01-01";
    book("monthly", "deposit", deposit, "").refuse(&["run"], &["issued after the valuation date"]);
    let endowment = "policy_id,sex,issue_age,issue_date,maturity_date,term_years,sum_assured,annual_premium
a,M,40,2020-03-01,2030-03-01,20,1000,90\nb,M,40,2020-03-01,2030-02-28,10,1000,90";
    let warnings = book("monthly", "endowment", endowment, LIVES).warnings(&["run"]);
    assert!(
        warnings.contains("1 of its 2 policies (a), term_years is used, and maturity_date disagrees"),
        "{warnings}"
    );
    let bond = "policy_id,face,coupon_rate,months_to_maturity,day_count\na,100,5%,24,ACT/360";
    assert!(book("monthly", "fixed-bond", bond, "").warnings(&["run"]).contains("day_count is not used"));
}

#[test]
fn an_annuity_that_ends_the_day_before_a_payment_has_that_payment() {
    let policies = "policy_id,sex,issue_age,issue_date,maturity_date,annual_payment,payments_per_year
a,F,60,2020-07-01,2030-06-30,100,1\nb,F,60,2020-07-01,2030-06-29,100,1";
    let sandbox = book("monthly", "immediate-annuity", policies, "assume.mortality = 0");
    sandbox.edit("valuation.toml", "0.04", "0").succeed(&["run"]);
    let paid = sandbox.table("results/policy_values.parquet").filter("item=annuity_outgo").numbers("value");
    paid.iter().zip([600.0, 500.0]).for_each(|(paid, expected)| assert_near(*paid, expected, 1e-9));
}

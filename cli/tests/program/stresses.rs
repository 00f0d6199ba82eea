//! Shocks that change assumptions and tables.

use inforce_math::pow;

use crate::sandbox::Sandbox;
use crate::table::assert_near;

/// An annuity of 100 a year for 50 years to lives of whom 2% die each year, a contract, and a bond.
const BOOK: &str = "step = 'annual'\ncurve.flat = 0.04\nassume.accept_approximations = true
[[segment]]\nname = 'annuities'\nproduct = 'immediate-annuity'\nassets = 1400\ndurations_by = ['mortality_rate']
policies = [{ sex = 'F', issue_age = 70, months_in_force = 0, annual_payment = 100 }]
assume = { maintenance_expense = 0, mortality_multiple = 2 }\ntables.mortality = { constant = 0.005, scale = 2 }
[[segment]]\nname = 'contracts'\nproduct = 'guaranteed-investment-contract'
policies = [{ principal = 100, contract_rate = 0.04, term_months = 24, months_in_force = 0, payments_per_year = 1 }]
[[segment]]\nname = 'bonds'\nside = 'asset'\nproduct = 'fixed-bond'\nmarket_value = 'market_value'
policies = [{ face = 2000, coupon_rate = 0.05, months_to_maturity = 60, payments_per_year = 1, price = 100 }]\n";

fn book(more: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("valuation.toml", format!("{BOOK}{more}"));
    sandbox
}

fn annuity(dying: f64, rate: f64) -> f64 {
    (1..=50).map(|year| 100.0 * pow((1.0 - dying) / (1.0 + rate), f64::from(year))).sum()
}

#[test]
fn a_stress_is_valued_with_spreads_held_alone_or_with_a_market_move() {
    let sandbox = book(
        "[[shock]]\nname = 'named'\nassume.mortality_stress = '-20%'
         [[shock]]\nname = 'scaled'\ntables.mortality.scale = 0.8
         [[shock]]\nname = 'replaced'\nsegment.annuities.tables.mortality = 0.008
         [[shock]]\nname = 'moved'\nassume.mortality_multiple = 1.6\nparallel_bp = 100\ncompounding = 'annual'",
    );
    let printed = sandbox.succeed(&["run"]);
    let rate =
        0.04 + sandbox.table("results/rsa.parquet").number("segment=annuities shock=base", "rsa_bp") / 1e4;
    assert_near(annuity(0.02, rate), 1400.0, 1e-8);
    let values = sandbox.table("results/shock_values.parquet");
    for (shock, rate) in [("named", rate), ("scaled", rate), ("replaced", rate), ("moved", rate + 0.01)] {
        let row = format!("segment=annuities shock={shock}");
        assert_near(values.number(&row, "change"), annuity(0.016, rate) - 1400.0, 1e-8);
        assert_eq!(values.filter(&row).0[0]["estimated_change"], "");
        assert!(
            printed.contains(&format!("The stress in {shock} does not reach contracts, or bonds.")),
            "{printed}"
        );
    }
    assert_near(
        sandbox.table("results/surplus.parquet").number("shock=named", "change"),
        1400.0 - annuity(0.016, rate),
        1e-8,
    );
    assert!(
        sandbox.succeed(&["explain", "--shock", "scaled", "--quantity", "mortality_rate"]).contains("0.016")
    );
    sandbox.succeed(&["verify", "--sample", "99"]);
}

#[test]
fn a_stress_that_is_misspelt_or_reaches_nothing_says_so() {
    let shock = |keys: &str| book(&format!("[[shock]]\nname = 'x'\n{keys}"));
    shock("assume.mortality_stres = 0.1").refuse(&["run"], &["line 24", "did you mean `mortality_stress`"]);
    shock("asume.mortality_stress = 0.1").refuse(&["run"], &["did you mean `assume`"]);
    shock("segment.anuities.assume.mortality_stress = 0.1").refuse(&["run"], &["did you mean `annuities`"]);
    shock("tables.mortality.scale = 115").refuse(&["run"], &["115% is 1.15"]);
    shock("assume.mortality_stress = 15").refuse(&["run"], &["a rate of 15 is ambiguous"]);
    assert!(
        shock("assume.mass_lapse = '40%'")
            .warnings(&["run"])
            .contains("the stress in the shock x reaches no segment")
    );
}

#[test]
fn the_standard_stresses_have_one_name_and_meaning_in_every_product() {
    let life =
        "sex = 'F', issue_age = 50, months_in_force = 24, term_years = 10, sum_assured = 1e5, count = 10";
    let products = [
        (
            "deferred-annuity",
            format!("{life}, account_value = 1e4, credited_rate = 0.04, guaranteed_rate = 0.04"),
            "lapse_rule = 'static'",
        ),
        ("endowment", format!("{life}, annual_premium = 9000"), ""),
        ("term-assurance", life.to_owned(), "premium = 50"),
        (
            "universal-life",
            format!("{life}, plan = 'a', premium = 0, account_value = 1e4"),
            "premium_type = 'single', premium_load = 0, whole_life = false, charge_scale = 'a', surrender_charge = 0.05, cover_multiple = 0",
        ),
    ];
    let mut valuation = "step = 'monthly'\ncurve.flat = 0.04\ndurations.effective = false
        scenarios = { count = 2, equity.fund = { model = 'lognormal', volatility = 0 } }
        assume = { mortality = 0.01, maintenance_expense = 100, expense_inflation = 0.02, pricing_rate = 0.04 }\n".to_owned();
    for (product, policy, assume) in &products {
        valuation += &format!(
            "[[segment]]\nname = '{product}'\nproduct = '{product}'\npolicies = [{{ {policy} }}]\nassume = {{ {assume} }}\n"
        );
    }
    // Each stress, and the change of assumptions that it stands for.
    let pairs = [
        ("mortality_stress = '15%'", "mortality_multiple = 1.15"),
        ("lapse_stress = '-50%'", "lapse_multiple = 0.5"),
        ("expense_stress = '10%'", "maintenance_expense = 110"),
        ("inflation_stress = '1%'", "expense_inflation = 0.03"),
    ];
    for (index, (stress, same)) in pairs.iter().enumerate() {
        valuation += &format!(
            "[[shock]]\nname = 's{index}'\nassume.{stress}\n[[shock]]\nname = 't{index}'\nassume.{same}\n"
        );
    }
    let sandbox = Sandbox::new();
    sandbox
        .write("valuation.toml", valuation + "[[shock]]\nname = 'mass'\nassume.mass_lapse = '40%'")
        .succeed(&["run"]);
    let values = sandbox.table("results/present_values.parquet").filter("basis=deterministic");
    let outgo = |product: &str, shock: &str| {
        values.number(&format!("segment={product} shock={shock} item=net_outgo"), "value")
    };

    // The endowment's net premium reserve after two years, of which it pays 75% and 25/9% for each year after the first.
    let factors = |years: i32| {
        (0..years).fold((1.0, 0.0), |(assurance, annuity), _| {
            ((0.01 + 0.99 * assurance) / 1.04, 1.0 + 0.99 * annuity / 1.04)
        })
    };
    let reserve = 1e5 * (factors(8).0 - factors(10).0 / factors(10).1 * factors(8).1);
    let paid_on_surrender = [1e4 * (1.0 - 0.05 * 0.92), reserve * (0.75 + 0.25 * 2.0 / 9.0), 0.0, 1e4 * 0.95];
    for ((product, ..), paid) in products.iter().zip(paid_on_surrender) {
        for (index, (stress, _)) in pairs.iter().enumerate() {
            let stressed = outgo(product, &format!("s{index}"));
            assert_near(stressed, outgo(product, &format!("t{index}")), 1e-7);
            assert!((stressed - outgo(product, "base")).abs() > 0.1, "{product}, {stress}");
        }
        assert_near(outgo(product, "mass"), 0.6 * outgo(product, "base") + 4.0 * paid, 1e-6);
    }
    assert!(values.filter("shock=base item=mass_lapse_outgo").0.is_empty());
}

//! US reserves, against figures that were worked out apart from this program.

use inforce_math::{ln, pow};

use crate::sandbox::Sandbox;
use crate::table::assert_near;

/// Each scenario's earned rate, and two blocks' net outgo at each year's end.
const SCENARIOS: [(f64, [[i32; 2]; 4]); 10] = [
    (0.03, [[30, 10], [30, 10], [30, 0], [0, 0]]),
    (0.04, [[20, 5], [20, 5], [20, 5], [20, 5]]),
    (0.02, [[60, 10], [60, 20], [-20, 0], [-30, -10]]),
    (0.05, [[10, 20], [10, 10], [10, 0], [10, 0]]),
    (0.01, [[40, -10], [50, -10], [-10, 40], [-10, 50]]),
    (0.03, [[25, 0], [25, 0], [25, 0], [5, 0]]),
    (0.04, [[0, 10], [10, 10], [20, 10], [30, 10]]),
    (0.02, [[70, -30], [20, -10], [10, 20], [-40, 30]]),
    (0.05, [[15, 5], [15, 0], [15, 5], [15, 0]]),
    (0.03, [[30, 0], [20, 5], [10, 0], [0, 5]]),
];

fn reserve(segments: &[&str], assume: &str) -> String {
    format!(
        "[[fund]]\nname = 'assets'\nrules = 'reserve-account'\nsegments = {segments:?}\nassume = {{ {assume} }}
         [[regime]]\nname = 'vm'\nrules = 'stochastic-reserve'"
    )
}

#[test]
fn the_deficiency_is_the_whole_groups_and_the_floor_is_in_each_scenario() {
    let mut file = "scenario,year,discount,cash_return,a,b\n".to_owned();
    for (scenario, (rate, years)) in (1..).zip(SCENARIOS) {
        for (year, [a, b]) in (1..).zip(years) {
            file += &format!("{scenario},{year},{},{rate},{a},{b}\n", pow(1.0 + rate, -f64::from(year)));
        }
    }
    let segment = |name| {
        format!(
            "[[segment]]\nname = '{name}'\nproduct = 'block.product'\npolicies = [{{ n = 1 }}]\nassume.block = '{name}'\n"
        )
    };
    let sandbox = Sandbox::new();
    sandbox.write("scenarios.csv", file.replacen("year", "step", 1));
    sandbox.write(
        "block.product",
        "assume block: text\npolicy n: number\nhorizon = 4\noutgo paid at end = n * market(block)",
    );
    let head = "step = 'annual'\nscenarios.file = 'scenarios.csv'\n";
    sandbox.write(
        "valuation.toml",
        format!(
            "{head}{}{}{}",
            segment("a"),
            segment("b"),
            reserve(&["a", "b"], "cash_value = 120, separate_account = 0, separate_account_gain = 0")
        ),
    );
    sandbox.succeed(&["run"]);
    assert_near(
        sandbox.table("results/regime_values.parquet").number("item=stochastic_reserve", "value"),
        133.9976,
        0.0001,
    );
}

#[test]
fn a_maturity_guarantee_has_its_closed_form_reserve() {
    let head = format!(
        "step = 'annual'\ncurve.flat = 0.03\ndurations.effective = false\nconfirm = ['scenarios.real_world']
        scenarios = {{ count = 10000, seed = 1, equity.fund = {{ volatility = 0.18, risk_premium = {} }} }}
        [[segment]]\nname = 'guarantee'\nproduct = 'guarantee.product'\npolicies = [{{ fund = 100 }}]\n",
        0.06 - ln(1.03)
    );
    let sandbox = Sandbox::new();
    sandbox.write(
        "guarantee.product",
        "policy fund: number\nmarket fund_index\nmarket fund_opening\nhorizon = 10\nopening_cash_value = fund
         separate_account = fund * fund_opening\nseparate_account_gain = fund * fund_index - separate_account
         outgo maturity at end = if last_step then max(130, fund * fund_index) else 0",
    );
    sandbox.write("valuation.toml", head + &reserve(&["guarantee"], ""));
    assert_eq!(sandbox.warnings(&["run"]), "");
    let figure =
        |item: &str| sandbox.table("results/regime_values.parquet").number(&format!("item={item}"), "value");
    assert_near(figure("standard_error"), 0.46, 0.03);
    assert_near(figure("stochastic_reserve"), 134.7876, 3.0 * 0.46);
}

#[test]
fn a_general_account_that_holds_only_cash_has_the_same_reserve_whatever_it_pays_out() {
    let head = "step = 'annual'\ncurve.flat = 0.03\ndurations.effective = false
        scenarios = { count = 50, rates = { model = 'hull-white', mean_reversion = 0.05, volatility = 0.01 } }
        [[segment]]\nname = 'annuities'\nproduct = 'deferred-annuity'\nassume = { mortality = 0.02, projection_years = 10 }
        policies = [{ sex = 'F', issue_age = 60, months_in_force = 24, account_value = 1e4, credited_rate = 0.03, guaranteed_rate = 0.025 }]\n";
    let variant = "\n[[variant]]\nname = 'general'\nfund.assets.rules = 'reserving-general-account'
        fund.assets.assume = { opening_cash = 11000, cash_share = 1, additional_return = 'cash_return' }";
    let sandbox = Sandbox::new();
    sandbox
        .write("valuation.toml", format!("{head}{}{variant}", reserve(&["annuities"], "")))
        .succeed(&["run"]);
    let reserves =
        sandbox.table("results/regime_values.parquet").filter("item=stochastic_reserve").numbers("value");
    assert!(reserves[0] > 1e4);
    assert_near(reserves[1], reserves[0], 1e-6);
}

#[test]
fn a_variable_annuity_with_no_guarantee_or_expense_needs_only_its_cash_value() {
    let sandbox = Sandbox::example("stochastic-reserve");
    sandbox.write(
        "policies.csv",
        "policy_id,sex,issue_age,months_in_force,fund_value_equity,fund_value_bond\nA,M,80,120,700,300\n",
    );
    sandbox.edit("valuation.toml", "{ mortality", "{ maintenance_expense = 0, mortality").succeed(&[
        "run",
        "--scenarios",
        "40",
    ]);
    assert_near(
        sandbox.table("results/regime_values.parquet").number("item=stochastic_reserve", "value"),
        1000.0,
        1e-6,
    );
}

/// After each year: curtate, continuous, and curtate with deaths of 2%.
const CARVM: [[f64; 3]; 10] = [
    [99_190.59, 100_234.70, 99_409.12],
    [102_662.26, 103_742.91, 102_845.35],
    [106_255.43, 107_373.91, 106_367.28],
    [109_974.38, 111_132.00, 109_974.38],
    [112_798.98, 113_973.97, 112_798.98],
    [115_683.58, 116_956.85, 115_683.58],
    [118_711.21, 121_050.34, 118_711.21],
    [122_866.10, 122_866.10, 122_866.10],
    [124_709.09, 124_709.09, 124_709.09],
    [126_579.73, 126_579.73, 126_579.73],
];

#[test]
fn carvm_is_the_greatest_present_value_of_the_guaranteed_benefits() {
    for step in ["annual", "monthly"] {
        let account = |year: i32| 1e5 * pow(1.05, year.min(3).into()) * pow(1.015, (year - 3).max(0).into());
        let policy = |year| {
            let credited = if year < 3 { 0.05 } else { 0.015 };
            format!(
                "{{ sex = 'F', issue_age = 50, months_in_force = {}, account_value = {}, credited_rate = {credited}, guaranteed_rate = 0.015, guarantee_years = 3 }}",
                12 * year,
                account(year)
            )
        };
        let valuation = format!(
            "step = '{step}'\ncurve.flat = 0.04\noutput = {{ policy_cash_flows = ['carvm_reserve'], policy_steps = 1 }}
            [[segment]]\nname = 'annuities'\nproduct = 'own.product'\npolicies = [{}]
            [segment.assume]\nmortality = 0.01\nmaturity_age = 60\nfree_withdrawal = 0\nwithdrawal_rate = 0
            surrender_charge = [0.07, 0.06, 0.05, 0.04, 0.03, 0.02, 0]\ncarvm_rate = 0.035\ncarvm_mortality = 0
            [[variant]]\nname = 'continuous'\nassume.carvm_continuous = true\n[[variant]]\nname = 'deaths'\nassume.carvm_mortality = 0.02",
            Vec::from_iter((0..10).map(policy)).join(", ")
        );
        let sandbox = Sandbox::new();
        sandbox.write("own.product", "include \"deferred-annuity\"\ninclude \"pieces/carvm\"");
        sandbox.write("valuation.toml", valuation).succeed(&["run"]);
        // On monthly steps a death is paid sooner.
        for (method, variant) in ["base", "continuous", "deaths"]
            .into_iter()
            .enumerate()
            .take(if step == "annual" { 3 } else { 2 })
        {
            let reserves = sandbox
                .table("results/policy_cash_flows.parquet")
                .filter(&format!("variant={variant}"))
                .numbers("value");
            assert_eq!(reserves.len(), CARVM.len());
            reserves
                .into_iter()
                .zip(CARVM)
                .for_each(|(ours, theirs)| assert_near(ours, theirs[method], 0.01));
        }
    }
}

#[test]
fn carvm_keeps_to_the_contracts_own_terms() {
    let valuation = "step = 'annual'\ncurve.flat = 0.04\noutput = { policy_cash_flows = ['carvm_reserve'], policy_steps = 1 }
        [[segment]]\nname = 'annuities'\nproduct = 'own.product'
        assume = { mortality = 0.01, carvm_rate = 0.1, carvm_mortality = 0, withdrawal_rate = 0.05, surrender_charge = 0.06 }
        [segment.policies]\nfile = 'book.csv'
        constants = { sex = 'F', issue_age = 85, months_in_force = 0, account_value = 1e5, credited_rate = 0.01, guaranteed_rate = 0.01, \
        guarantee_years = 10, reference_yield = 0.04, minimum_rate = 0.01 }";
    let sandbox = Sandbox::new();
    sandbox.write("own.product", "include \"multi-year-guaranteed-annuity\"\ninclude \"pieces/carvm\"");
    sandbox
        .write("book.csv", "policy_id,minimum_value\nA,0\nB,99000\n")
        .write("valuation.toml", valuation)
        .succeed(&["run"]);
    let reserves = sandbox.table("results/policy_cash_flows.parquet").numbers("value");
    assert_near(reserves[0], 1e5 * (1.0 - 0.06 * 0.9), 1e-6);
    assert_near(reserves[1], 99_000.0, 1e-6);
    sandbox.edit("valuation.toml", "{ mortality", "{ projection_years = 2, mortality");
    assert!(sandbox.warnings(&["check"]).contains("projection_years ends the policy early"));
}

#[test]
fn new_yorks_falling_scenarios_slow_and_stop_at_their_floors() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "rate.product",
        "policy n: number\nhorizon = 11\nbalance rate = n * par_yield(5)\noutgo paid at end = n",
    );
    let valuation = "step = 'annual'\ncurve = { flat = 0.04, compounding = 'semiannual' }
        [[segment]]\nname = 'rates'\nproduct = 'rate.product'\npolicies = [{ n = 100 }]\n[[shock]]\nname = 'ny'\npreset = 'new-york-2025'";
    sandbox.write("valuation.toml", valuation).succeed(&["run"]);
    let expected = [
        ("falling", [4.0, 3.6, 3.2, 2.8, 2.4, 2.3, 2.2, 2.1, 2.0, 2.0, 2.0]),
        ("down-up", [4.0, 3.2, 2.4, 2.2, 2.0, 2.0, 2.0, 2.2, 2.4, 3.2, 4.0]),
        ("pop-down", [2.25; 11]),
        ("pop-up", [7.0; 11]),
    ];
    for (name, expected) in expected {
        let rates = sandbox
            .table("results/cash_flows.parquet")
            .filter(&format!("shock=ny-{name} item=rate"))
            .numbers("value");
        assert_eq!(rates.len(), 11);
        rates.into_iter().zip(expected).for_each(|(ours, theirs)| assert_near(ours, theirs, 1e-9));
    }
}

//! Funds whose values are known from a paper, a closed form or another program.

use crate::sandbox::Sandbox;
use crate::table::{Table, assert_near};

/// From a NumPy program that keeps each bond.
#[test]
fn the_annuity_fund_has_the_references_values_in_each_scenario() {
    let sandbox = Sandbox::example("annuity-fund");
    assert_eq!(sandbox.warnings(&["run"]), "");
    let assets = sandbox.table("results/funds.parquet").number("basis=stochastic", "assets");
    assert_near(assets, 15_426_324.050401, 1e-5);
    let expected = [
        (14_825_467.592995, 320_526.228896),
        (15_137_538.519949, 651_770.736517),
        (15_378_833.985014, 841_285.159064),
        (14_598_706.099985, -992_402.160538),
        (16_464_652.026950, 1_297_443.060398),
        (15_019_513.771269, 209_463.897316),
        (14_920_757.879043, 94_089.212562),
        (14_591_711.857172, -906_841.093940),
    ];
    let found = sandbox.table("results/fund_scenarios.parquet");
    for (scenario, (liability, profits)) in (1..).zip(expected) {
        assert_near(found.number(&format!("scenario={scenario}"), "liability"), liability, 1e-11 * assets);
        assert_near(found.number(&format!("scenario={scenario}"), "profits"), profits, 1e-11 * assets);
    }
}

/// One contract and one index, on annual steps.
struct Case {
    rate: f64,
    volatility: f64,
    account: f64,
    product: &'static str,
    rules: &'static str,
}

impl Case {
    fn run(&self, sizes: &[f64], scenarios: usize, assume: &str) -> Sandbox {
        let (sandbox, Self { rate, volatility, .. }) = (Sandbox::new(), self);
        let total: f64 = sizes.iter().sum();
        let rows: String = sizes
            .iter()
            .zip(1..)
            .map(|(size, id)| format!("{id},{}\n", self.account * size / total))
            .collect();
        sandbox.write("policies.csv", format!("policy_id,first\n{rows}"));
        sandbox.write("contract.product", format!("policy first: number\n{}", self.product));
        sandbox.write("case.fund", format!("market equity_return\n{}", self.rules));
        sandbox.write(
            "valuation.toml",
            format!(
                "step = 'annual'
                 curve = {{ flat = {rate}, compounding = 'continuous' }}
                 durations = {{ effective = false }}
                 scenarios = {{ count = {scenarios}, seed = 1, antithetic = true, equity.equity = {{ volatility = {volatility} }} }}
                 segment = [{{ name = 'contracts', product = 'contract.product', policies = 'policies.csv' }}]
                 fund = [{{ name = 'fund', rules = 'case.fund', segments = ['contracts'], assume = {{ {assume} }} }}]"
            ),
        );
        assert_eq!(sandbox.warnings(&["run"]), "");
        sandbox
    }

    /// Each of `expected` is a column of funds.parquet or a line of the fund, with its value and that value's own error.
    fn check(&self, assume: &str, expected: &[(&str, f64, f64)]) {
        let sandbox = self.run(&[1.0], 40_000, assume);
        let [funds, lines] = ["funds", "fund_values"]
            .map(|name| sandbox.table(&format!("results/{name}.parquet")).filter("basis=stochastic"));
        for &(name, value, own_error) in expected {
            let [found, error] = match funds.0[0].contains_key(name) {
                true => [name, &format!("{name}_error")].map(|column| funds.number("", column)),
                false => ["value", "std_error"].map(|column| lines.number(&format!("item={name}"), column)),
            };
            assert!(error < 0.002 * self.account, "{name} has too large an error to test: {error}");
            assert_near(found, value, 4.0 * (error * error + own_error * own_error).sqrt());
        }

        let sizes: Vec<f64> = (0..1000).map(|policy| f64::from(1 + policy * policy % 997)).collect();
        let [one, many] = [&[1.0][..], &sizes].map(|sizes| self.run(sizes, 200, assume));
        let columns = [
            ("fund_scenarios", "liability"),
            ("fund_scenarios", "profits"),
            ("fund_accounts", "value"),
            ("cash_flows", "value"),
        ];
        for (table, column) in columns {
            let [one, many] = [&one, &many]
                .map(|run| Table::numbers(&run.table(&format!("results/{table}.parquet")), column));
            assert!(one.len() == many.len() && !one.is_empty());
            one.iter().zip(many).for_each(|(one, many)| assert_near(many, *one, 1e-10 * self.account));
        }
    }
}

/// Boumezoued and others (2025), section 5, in closed form.
#[test]
fn a_savings_fund_has_its_closed_forms_value_however_it_is_split() {
    let case = Case {
        rate: 0.05,
        volatility: 0.15,
        account: 1000.0,
        product: "horizon = 10
            grown = prev(reserve, first) * (1 + fund.credited)
            outgo benefit at end = if last_step then grown else 2% * grown
            reserve = grown - benefit",
        rules: "credited = max(0, 85% * ln(1 + equity_return))
            balance opening_assets = prev(assets, 1000)
            assets = opening_assets * (1 + equity_return) - total(contracts.net_outgo)
            earnings own_funds = if last_step then assets else 0",
    };
    case.check("", &[("liability", 1166.250323, 0.0), ("profits", -166.250323, 0.0), ("leakage", 0.0, 0.0)]);
}

/// The European contract of Grosen and Jørgensen (2000), valued by backward induction.
#[test]
fn a_smoothed_bonus_has_the_value_of_a_grid_however_it_is_split() {
    for (rate, assume, value) in
        [(0.08, "alpha = 0.25, gamma = 0.15", 77.045), (0.06, "alpha = 0.5, gamma = 0.1", 106.373)]
    {
        let case = Case {
            rate,
            volatility: 0.15,
            account: 100.0,
            product: "horizon = 20
                opening = prev(account, first)
                account = opening * (1 + max(4.5%, fund.declared))
                outgo benefit at end = if last_step then account else 0",
            rules: "assume alpha: number
                assume gamma: number
                balance opening_assets = prev(opening_assets * (1 + equity_return), 100)
                declared = alpha * (opening_assets / total(contracts.opening) - 1 - gamma)
                earnings left = if last_step then opening_assets * (1 + equity_return) - total(contracts.benefit) else 0",
        };
        case.check(assume, &[("liability", value, 0.001)]);
    }
}

/// The rules of Bauer, Kiesel, Kling and Ruß (2006), on four million scenarios of another program.
#[test]
fn a_german_fund_has_another_simulations_values_however_it_is_split() {
    let case = Case {
        rate: 0.04,
        volatility: 0.075,
        account: 10_000.0,
        product: "horizon = 10
            opening = prev(account, first)
            account = opening * (1 + fund.credited)
            outgo benefit at end = if last_step then account else 0",
        rules: "assume has_target: boolean
            owed = total(contracts.opening)
            balance opening_assets = prev(assets, 11000)
            grown = opening_assets * (1 + equity_return)
            booked = 50% * (grown - opening_assets)
            least = max(90% * booked - 3.5% * owed, 0)
            function leaving(quota) = (grown - (1 + quota) * 1.035 * owed) / (1 + quota + 5%)
            bonus = if has_target then max(least, min(max(1.5% * owed, leaving(30%)), leaving(5%))) else least
            credited = 3.5% + bonus / owed
            report dividend = if has_target then 5% * bonus else max(0, min(booked - 3.5% * owed, 10% * booked))
            report injection = max(total(contracts.account) - (grown - dividend), 0)
            assets = grown - dividend + injection
            report final_reserve = if last_step then assets - total(contracts.account) else 0
            earnings profit = dividend - injection + final_reserve",
    };
    let figures = |[contract, injections, dividends, reserve]: [f64; 4]| {
        [
            ("liability", contract, 0.3),
            ("injection", injections, 0.4),
            ("dividend", dividends, 0.05),
            ("final_reserve", reserve, 0.4),
            ("leakage", 0.0, 0.0),
        ]
    };
    case.check("has_target = false", &figures([10_360.4, 865.0, 238.06, 1266.7]));
    case.check("has_target = true", &figures([10_919.6, 1003.5, 75.03, 1009.0]));
}

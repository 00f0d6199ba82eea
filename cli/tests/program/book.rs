//! A small book of annuities that many tests start from, and a bond.

use std::fmt::Write;

use crate::sandbox::Sandbox;

pub const ANNUITY: &str = r#"policy age: integer
policy account_value: number
table mortality(age): rate
assume spread = 1%
assume floor_rate = 2%
assume commission = 3%
horizon = 4 * steps_per_year + age mod 3
credited = max(floor_rate, yield(5) - spread)
value = prev(value, account_value) * growth(credited)
opening = prev(closing, 1)
deaths = opening * per_step(mortality(age + t div steps_per_year))
closing = opening - deaths
outgo commissions at start = if first_step then commission * account_value else 0
outgo death_outgo at middle = deaths * value
income fees at end = closing * 0.001 * value
outgo maturity_outgo at end = if last_step then closing * value else 0
balance in_force = closing
"#;

pub const MARKET: &str = r#"step = "quarterly"

[curve]
zero_rates = { 1 = 0.03, 10 = 0.04 }

[scenarios]
count = 300
rates = { model = "hull-white", mean_reversion = 0.05, volatility = 0.01 }
"#;

const SEGMENT: &str = r#"
[[segment]]
name = "annuities"
product = "annuity.product"
policies = "policies.csv"
tables = { mortality = "mortality.csv" }
assets = "account_value"
"#;

/// The account value of the policy with this number.
pub fn account_value(policy: usize) -> usize {
    1000 + policy * 37 % 500
}

/// A book of policies `P0`, `P1` and so on, with `more` at the end of its valuation file.
pub fn annuities(policies: usize, more: &str) -> Sandbox {
    let mut rows = String::from("policy_id,age,account_value,plan\n");
    for policy in 0..policies {
        let plan = ["gold", "basic"][policy % 2];
        writeln!(rows, "P{policy},{},{},{plan}", 50 + policy % 20, account_value(policy)).unwrap();
    }
    let rates: String = (50..=80).map(|age| format!("{age},{}\n", f64::from(age - 45) / 1000.0)).collect();
    let sandbox = Sandbox::new();
    sandbox
        .write("annuity.product", ANNUITY)
        .write("policies.csv", rows)
        .write("mortality.csv", format!("age,rate\n{rates}"))
        .write("valuation.toml", format!("{MARKET}{SEGMENT}{more}"));
    sandbox
}

/// A ten-year Treasury bond at par on a flat 4% par curve, held as a liability against its price.
pub fn treasury_bond(volatility: f64) -> Sandbox {
    let product = "horizon = 20\noutgo payments at end = 2 + (if last_step then 100 else 0)\n";
    let valuation = format!(
        r#"step = "semiannual"
compounding = "semiannual"
curve = {{ par_yields = {{ "0.5" = 0.04, 30 = 0.04 }} }}
scenarios = {{ count = 2000, rates = {{ model = "hull-white", mean_reversion = 0.05, volatility = {volatility:?} }} }}
durations = {{ shock_bp = 1, compounding = "semiannual" }}
segment = [{{ name = "bond", product = "bond.product", policies = [{{ policy_id = "1" }}], assets = 100 }}]
"#
    );
    let sandbox = Sandbox::new();
    sandbox.write("bond.product", product).write("valuation.toml", valuation);
    sandbox
}

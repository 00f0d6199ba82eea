//! Funds: against independent calculations, the built-in rules, and mistakes in them.

mod built_in;
mod commands;
mod mistakes;
mod references;

use crate::sandbox::Sandbox;

/// A fund with the built-in rules, dated bonds, and annuities that are credited its rate.
const VALUATION: &str = r#"
date = 2024-12-31
step = "quarterly"
curve = { zero_rates = { 1 = 0.03, 5 = 0.04, 20 = 0.045 } }
durations = { effective = false }
assume = { mortality = "min(0.0005 + 2e-5 * 1.1 ^ age, 1)" }

[[segment]]
name = "deferred-annuities"
product = "deferred-annuity"
policies = "annuities.csv"
assume = { benchmark = "fund.credited_rate", reset_spread = 0, projection_years = 8 }

[[segment]]
name = "bonds"
side = "asset"
product = "fixed-bond"
policies = "bonds.csv"

[[fund]]
name = "general"
rules = "general-account"
segments = ["deferred-annuities", "bonds"]

[fund.assume]
"#;

const SCENARIOS: &str = r#"
[scenarios]
count = 200
seed = 1
antithetic = true
rates = { model = "hull-white", mean_reversion = 0.05, volatility = 0.01 }
equity.equity = { volatility = 0.16 }
"#;

/// `rest` goes on from the fund's assumptions.
fn fund(rest: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("valuation.toml", format!("{VALUATION}{rest}"));
    sandbox.write(
        "annuities.csv",
        "policy_id,sex,issue_age,months_in_force,account_value,credited_rate,guaranteed_rate,count
A,F,58,9,8000,3.1%,1%,50\nB,M,63,18,11000,3.2%,1%,30\nC,M,70,75,9000,2.9%,2%,30\n",
    );
    sandbox.write(
        "bonds.csv",
        "policy_id,face,coupon_rate,maturity_date,price,book_value
X,300000,3%,2026-05-15,99.7,301000\nY,400000,4.5%,2030-02-28,102.3,395000\nZ,350000,0%,2034-10-07,66.5,340000\n",
    );
    sandbox
}

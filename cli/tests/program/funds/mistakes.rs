//! What goes wrong in a fund is refused or warned of, with its place.

use super::{SCENARIOS, fund};
use crate::sandbox::Sandbox;

/// The general account with some lines of the user's own.
fn own_rules(lines: &str, rest: &str) -> Sandbox {
    let sandbox = fund(rest);
    sandbox.write("own.fund", format!("include \"general-account\"\n{lines}\n"));
    sandbox.edit("valuation.toml", "general-account", "own.fund");
    sandbox
}

#[test]
fn a_loop_within_a_step_is_refused_with_each_link() {
    own_rules("override credited_rate = total(liabilities.closing_reserve) / 3e7", "").refuse(
        &["check"],
        &[
            "fund general has a loop",
            "step 1 of every scenario",
            "own.fund, line 2: `credited_rate` needs total(liabilities.closing_reserve)",
            "`prev`",
        ],
    );
}

#[test]
fn running_out_of_assets_and_selling_too_much_name_the_step_and_the_scenario() {
    let sandbox = fund(&format!("injects = false\nopening_cash = -700000\n{SCENARIOS}"));
    sandbox
        .refuse(&["run"], &["the fund has run out of assets", "where: fund general, scenario ", ", step "]);
    let shown = sandbox.run(&["explain", "--fund", "general", "--quantity", "invested"]);
    assert_eq!(shown.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&shown.stdout).contains("invested = liquid_value - payout"));

    let rule = "market stochastic\noverride bond_sale = if t == 6 and stochastic == 1 then 1.01 * bond_value else 0\noverride may_borrow = 1e7";
    own_rules(rule, SCENARIOS)
        .refuse(&["run", "--threads", "1"], &["sells more bonds than it holds", "scenario 1, step 7"]);
}

#[test]
fn a_fault_that_the_fund_causes_names_the_policy() {
    let rule = "override credited_rate = if t == 2 then -200% else 1%";
    let sandbox = own_rules(rule, SCENARIOS);
    sandbox.edit("valuation.toml", "reset_spread = 0", "reset_spread = 0, credited_floor = '-500% + 0 * t'");
    sandbox.refuse(
        &["run", "--threads", "1"],
        &["policy B", "below -100%", "segment deferred-annuities, scenario 1, step 3"],
    );
}

#[test]
fn money_that_the_rules_lose_is_warned_of() {
    let sandbox = own_rules("override profit = 0.999 * payout", SCENARIOS);
    let warnings = sandbox.warnings(&["run"]);
    assert!(
        warnings.contains("fund general, variant base, shock base leaks on the deterministic basis"),
        "{warnings}"
    );
}

#[test]
fn prices_that_are_not_the_segments_market_values_are_warned_of() {
    let sandbox = fund("held_spread = '1%'");
    sandbox.edit(
        "valuation.toml",
        "policies = \"bonds.csv\"",
        "policies = 'bonds.csv'\nmarket_value = 'market_value'",
    );
    assert!(sandbox.warnings(&["run"]).contains("but their market_value is"));
    assert_eq!(sandbox.edit("valuation.toml", "held_spread = '1%'", "").warnings(&["run"]), "");
}

#[test]
fn a_mistake_in_the_rules_is_refused_at_its_line() {
    let cases: [(&str, &[&str]); 9] = [
        ("report x = total(bond.face)", &["own.fund, line 2", "no segment `bond`", "bonds"]),
        (
            "report x = total(deferred_annuities.acount_value)",
            &["own.fund, line 2", "segment deferred-annuities", "account_value"],
        ),
        ("report x = total(\"deferred-annuities\".sex)", &["own.fund, line 2", "is no number"]),
        (
            "report x = total(liabilities.net_outgo, 1)",
            &["own.fund, line 2", "cannot be read ahead", "reads the fund"],
        ),
        ("report x = total(bonds.face, t)", &["line 2", "look-ahead"]),
        ("report x = total(bonds.face * 2)", &["line 2", "takes one name"]),
        ("report x = on_curve(total(bonds.face))", &["line 2", "step by step"]),
        ("report x = fund.book_yield", &["line 2", "without `fund.`"]),
        ("horizon = 5", &["`horizon` is built in"]),
    ];
    for (line, phrases) in cases {
        own_rules(line, "").refuse(&["check"], phrases);
    }
    let sandbox = own_rules("", "");
    sandbox.write("own.fund", "balance credited_rate = 1%").refuse(&["check"], &["balance opening_assets"]);
    sandbox
        .write("own.fund", "credited_rate = 1%\nbalance opening_assets = 1")
        .refuse(&["check"], &["earnings profit"]);
}

#[test]
fn a_mistake_in_the_valuation_is_refused() {
    let members = "[\"deferred-annuities\", \"bonds\"]";
    let second = "[[fund]]\nname = 'second'\nrules = 'general-account'\nsegments = ['deferred-annuities']\n[fund.assume]";
    let cases: [(&str, &str, &[&str]); 11] = [
        (members, "['deferred-annuities', 'bnds']", &["no segment is named \"bnds\""]),
        (members, "['bonds']", &["at least one liability"]),
        (members, "['deferred-annuities', 'bonds', 'bonds']", &["listed twice"]),
        ("[fund.assume]", second, &["already in the fund general"]),
        ("general-account", "general-acount", &["no fund named", "general-account"]),
        ("fund.credited_rate", "fund.credit_rate", &["fund general", "credited_rate"]),
        ("fund.credited_rate", "total(bonds.face)", &["only a fund's or a regime's rules"]),
        ("[fund.assume]", "[fund.assume]\nhorizon = 3", &["rules do not have an assumption named `horizon`"]),
        ("[fund.assume]", "[[variant]]\nname = 'v'\nfund.other.assume = {}", &["no fund is named \"other\""]),
        ("[fund.assume]", &format!("{SCENARIOS}shared = false"), &["must meet the same scenarios"]),
        ("\"fixed-bond\"", "'floating-bond'", &["segment bonds"]),
    ];
    for (old, new, phrases) in cases {
        fund("").edit("valuation.toml", old, new).refuse(&["check"], phrases);
    }
    let sandbox = fund("");
    let text = sandbox.read("valuation.toml");
    sandbox
        .write("valuation.toml", text.split("[[fund]]").next().unwrap())
        .refuse(&["check"], &["is in no fund"]);
}

//! The multi-year guaranteed annuity, against a zero-coupon bond and against an account worked by hand.

use inforce_math::{exp, pow};

use super::case::{Case, assert_close, discount};

const PRODUCT: &str = "multi-year-guaranteed-annuity";
const LIFE: &str = "sex = 'F', issue_age = 60, account_value = 100, guaranteed_rate = 0.01";

/// A full adjustment pays a leaver the market value of the maturity amount, so it does not matter who leaves or when.
#[test]
fn with_a_full_adjustment_it_is_a_zero_coupon_bond_whoever_surrenders() {
    let market = "scenarios = { count = 4000, antithetic = true, \
                  rates = { model = 'hull-white', mean_reversion = 0.05, volatility = 0.015 } }";
    let basis = "[assume]\nmortality = 0\nmaintenance_expense = 0\nmaturity_age = 67\nsurrender_charge = 0\n\
                 free_withdrawal = 0\nwithdrawal_rate = 0\nbase_lapse = 0.15\nreference_term = 'remaining'";
    let policy = "months_in_force = 24, guarantee_years = 7, credited_rate = 0.05, reference_yield = 0.05";
    let mut case = Case::new("quarterly", &format!("{market}\n{basis}"));
    case.add("one", PRODUCT, &[LIFE, policy], &[]);
    case.add("none", PRODUCT, &[LIFE, policy, "adjustment_formula = 'none'"], &[]);
    case.then("[[shock]]\nname = 'up'\nparallel_bp = 300");
    let values = case.then("[[shock]]\nname = 'mass'\nassume.mass_lapse = 0.4").run();

    let due = 100.0 * pow(1.05, 5.0);
    values.assert_mean("one", "net_outgo", due * discount(5.0), 0.001);
    for (shock, rate) in [("base", 1.04), ("up", 1.04 * exp(0.03)), ("mass", 1.04)] {
        assert_close(values.under(shock, "one", "net_outgo"), due / pow(rate, 5.0), 1e-10, shock);
    }
    assert!(values.under("up", "none", "net_outgo") > 1.03 * values.under("up", "one", "net_outgo"));
}

#[test]
fn periods_renew_with_their_own_rate_charges_and_reference() {
    let basis = "[assume]\nmortality = 0.02\nmaintenance_expense = 0\nmaturity_age = 70\nlapse_rule = 'static'\n\
                 base_lapse = 0.1\nrenewal_lapse = 0.3\nreference_spread = 0.01\nadjustment_margin = 0.0025";
    let policy = "months_in_force = 12, guarantee_years = 4, credited_rate = 0.02, reference_yield = 0.02, \
                  minimum_value = 90, minimum_rate = 0.01";
    let designs = [
        ("period", "ratio", "none"),
        ("period", "linear", "charge"),
        ("yearly", "linear", "none"),
        ("yearly", "none", "none"),
    ];
    let mut case = Case::new("annual", basis);
    for (renewal, formula, limit) in designs {
        let design =
            format!("renewal = '{renewal}', adjustment_formula = '{formula}', adjustment_limit = '{limit}'");
        case.add(&format!("{renewal}-{formula}"), PRODUCT, &[LIFE, policy, &design], &[]);
    }
    let values = case.run();

    for (renewal, formula, limit) in designs {
        let (mut alive, mut account, mut least) = (1.0, 100.0, 90.0);
        let (mut surrenders, mut outgo, mut adjustments) = (0.0, 0.0, 0.0);
        // Each policy year, with its charge and the years that its period then has left.
        let renewed = [(0.05, 3.0), (0.04, 2.0), (0.03, 1.0), (0.02, 0.0), (0.05, 3.0), (0.04, 2.0)];
        for (year, terms) in (2..).zip([(0.06, 2.0), (0.05, 1.0), (0.04, 0.0)].into_iter().chain(renewed)) {
            let is_free = year > 4 && renewal == "yearly";
            let (charge, left): (f64, f64) = if is_free { (0.0, 0.0) } else { terms };
            let (credited, locked) = if year > 4 { (0.03, 0.05) } else { (0.02, 0.02) };
            (account, least) = (account * (1.0 + credited), least * 1.01);
            let adjustment = match formula {
                "ratio" => pow((1.0 + locked) / 1.0525, left) - 1.0,
                "linear" => (locked - 0.0525) * left,
                _ => 0.0,
            };
            let adjustment = if limit == "charge" { adjustment.max(-charge) } else { adjustment };
            let cash = |adjustment: f64| f64::max(account * (1.0 + 0.92 * (adjustment - charge)), least);
            let (deaths, lapses) = (0.02 * alive, 0.098 * alive);
            let leavers = if left == 0.0 && !is_free { 0.3 * (alive - deaths - lapses) } else { 0.0 };
            alive -= deaths + lapses + leavers;
            let worth = discount(f64::from(year - 1));
            surrenders += (lapses * cash(adjustment) + leavers * account) * worth;
            adjustments += lapses * (cash(adjustment) - cash(0.0)) * worth;
            outgo += (deaths + 0.02 * alive) * account * worth;
            (account, least) = (0.98 * account, least - 0.02 * account);
        }
        outgo += surrenders + alive * account * discount(9.0);
        let name = format!("{renewal}-{formula}");
        assert_close(values.of(&name, "surrender_outgo"), surrenders, 1e-11, &name);
        assert_close(values.of(&name, "adjustment_cost"), adjustments, 1e-11, &name);
        assert_close(values.of(&name, "net_outgo"), outgo, 1e-11, &name);
    }
}

#[test]
fn a_minimum_value_needs_its_rate() {
    let policy = "months_in_force = 0, guarantee_years = 5, credited_rate = 0.04, reference_yield = 0.04";
    Case::new("annual", "assume.mortality = 0.01")
        .add("one", PRODUCT, &[LIFE, policy, "minimum_value = 87.5"], &[])
        .is_refused("needs the column minimum_rate");
}

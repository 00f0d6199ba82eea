//! Disability income, against a Markov chain and against claims followed one by one.

use inforce_math::pow;

use super::case::{Case, assert_close, discount};

const PRODUCT: &str = "disability-income";
const POLICY: &str =
    "sex = 'F', issue_age = 40, term_years = 12, annual_benefit = 1200, annual_premium = 120";
const BASIS: &str = "[assume]\nmortality = 0.01\nincidence = 0.05\nbase_lapse = 0.04\n";

fn monthly(rate: f64) -> f64 {
    1.0 - pow(1.0 - rate, 1.0 / 12.0)
}

fn worth(month: usize) -> f64 {
    discount(month as f64 / 12.0)
}

#[test]
fn with_level_rates_it_is_a_markov_chain() {
    let mut case = Case::new("monthly", &format!("{BASIS}recovery = 0.3\ntracked_months = 3"));
    for status in ["active", "disabled"] {
        let columns =
            format!("months_in_force = 24, deferred_months = 0, status = '{status}', months_disabled = 7");
        case.add(status, PRODUCT, &[POLICY, &columns], &[]);
    }
    let values = case
        .then("[[shock]]\nname = 'worse'\nassume = { incidence_stress = 0.35, recovery_stress = -0.2 }")
        .run();
    for (shock, incidence, recovery) in [("base", 0.05, 0.3), ("worse", 0.0675, 0.24)] {
        let (persists, survives) = ((1.0 - monthly(0.01)) * (1.0 - monthly(0.04)), 1.0 - monthly(0.03));
        let (falls, recovers) = (persists * monthly(incidence), survives * monthly(recovery));
        for (status, mut active, mut disabled) in [("active", 1.0, 0.0), ("disabled", 0.0, 1.0)] {
            let (mut premiums, mut benefits) = (0.0, 0.0);
            for month in 0..120 {
                premiums += 10.0 * active * worth(month);
                benefits += 100.0 * disabled * (survives - recovers) * worth(month + 1);
                (active, disabled) = (
                    active * (persists - falls) + disabled * recovers,
                    active * falls + disabled * (survives - recovers),
                );
            }
            assert_close(values.under(shock, status, "premium_income"), premiums, 1e-12, status);
            assert_close(values.under(shock, status, "benefit_outgo"), benefits, 1e-12, status);
        }
    }
}

/// The renewal equation: a life's value is that of its next spell, and of what follows each way that the spell can end.
#[test]
fn duration_sets_recovery_death_and_the_months_that_are_paid() {
    let tables = "recovery = 'if claim_month <= 6 then 0.8 else if claim_month <= 30 then 0.3 else 0.05'\n\
                  disabled_multiple = '{1: 10, 13: 4}'\ntracked_months = 30";
    let mut case = Case::new("monthly", &format!("{BASIS}{tables}"));
    let terms =
        [("limited", 24, None), ("unlimited", 0, None), ("claiming", 24, Some(10)), ("long", 0, Some(50))];
    for (name, limit, months) in terms {
        let claim =
            months.map_or(String::new(), |months| format!("status = 'disabled', months_disabled = {months}"));
        let columns =
            format!("months_in_force = 24, deferred_months = 3, benefit_months = {limit}, escalation = 0.02");
        case.add(name, PRODUCT, &[POLICY, &columns, &claim], &[]);
    }
    let values = case.run();
    for (name, limit, months) in terms {
        let spell = |start: usize, done: usize, active: &[f64]| {
            let (mut disabled, mut value) = (1.0, 0.0);
            for (end, month) in (start + 1..=120).zip(done + 1..) {
                disabled *= 1.0 - monthly(if month <= 12 { 0.1 } else { 0.04 });
                let recovered = disabled
                    * monthly(if month <= 6 {
                        0.8
                    } else if month <= 30 {
                        0.3
                    } else {
                        0.05
                    });
                disabled -= recovered;
                let is_paid = month > 3 && (limit == 0 || month <= 3 + limit);
                let benefit = if is_paid { 100.0 * pow(1.02, ((end - 1) / 12) as f64) } else { 0.0 };
                value += disabled * benefit * worth(end) + recovered * active[end];
            }
            value
        };
        let mut active = [0.0; 121];
        for month in (0..120).rev() {
            let next =
                monthly(0.05) * spell(month + 1, 0, &active) + (1.0 - monthly(0.05)) * active[month + 1];
            active[month] = (1.0 - monthly(0.01)) * (1.0 - monthly(0.04)) * next;
        }
        let expected = months.map_or(active[0], |months| spell(0, months, &active));
        assert_close(values.of(name, "benefit_outgo"), expected, 1e-11, name);
    }
}

#[test]
fn durations_that_are_not_tracked_are_refused_or_queried() {
    let case = |benefit_months: u32| {
        let mut case =
            Case::new("monthly", &format!("{BASIS}recovery = 'if claim_month < 100 then 0.3 else 0.1'"));
        case.add(
            "one",
            PRODUCT,
            &[
                POLICY,
                &format!("months_in_force = 0, deferred_months = 6, benefit_months = {benefit_months}"),
            ],
            &[],
        );
        case
    };
    case(120).is_refused("exceed the assumption tracked_months");
    case(0).warns("still change after tracked_months");
}

//! Two lives, against the textbook's sums and the identities between single and joint statuses.

use super::case::{Case, assert_close, discount};

const BASIS: &str = "[assume]\nmortality = 'min((if sex == \"M\" then 4e-5 else 2e-5) * 1.1 ^ age, 0.9)'\n\
    maintenance_expense = 0\nlast_age = 105\naccept_approximations = true";
const COUPLE: &str = "sex = 'M', issue_age = 70, second_sex = 'F', second_issue_age = 63";

/// The chances that the man and the woman, two years from issue, live so many years more.
fn alive(years: i32) -> (f64, f64) {
    let lives = |level: f64, age: i32| {
        let dying = |age: i32| {
            if age < 105 { (level * inforce_math::pow(1.1, f64::from(age))).min(0.9) } else { 1.0 }
        };
        (age..age + years).map(|age| 1.0 - dying(age)).product()
    };
    (lives(4e-5, 72), lives(2e-5, 65))
}

#[test]
fn an_annuity_with_a_reversion_is_the_first_lifes_and_a_share_of_the_widows() {
    let policy =
        [COUPLE, "months_in_force = 24, annual_payment = 100, payments_per_year = 1, reversion = 0.6"];
    let annuity = |share: fn(f64, f64) -> f64| -> f64 {
        (1..=40).map(|year| 100.0 * discount(f64::from(year)) * share(alive(year).0, alive(year).1)).sum()
    };
    for step in ["annual", "monthly"] {
        let mut case = Case::new(step, BASIS);
        case.add("both", "joint-life-annuity", &policy, &[]);
        case.add("widow", "joint-life-annuity", &[policy[0], policy[1], "first_alive = false"], &[]);
        let values = case.run();
        assert_close(values.of("both", "net_outgo"), annuity(|x, y| x + 0.6 * (y - x * y)), 1e-11, step);
        assert_close(values.of("widow", "net_outgo"), annuity(|_, y| y), 1e-11, step);
    }
}

#[test]
fn first_death_and_last_survivor_annuities_add_up_to_the_two_single_ones() {
    for step in ["monthly", "quarterly", "annual"] {
        let terms = "issue_date = 2022-05-17, annual_payment = 100, payments_per_year = 4, escalation = 0.02, certain_years = 5";
        let mut case = Case::new(step, &format!("date = 2024-12-31\n{}", BASIS.replace("105", "125")));
        case.add("last", "joint-life-annuity", &[COUPLE, terms, "reversion = 1"], &[]);
        case.add("first", "joint-life-annuity", &[COUPLE, terms, "reversion = 0, first_life_share = 0"], &[]);
        case.add("man", "immediate-annuity", &["sex = 'M', issue_age = 70", terms], &[]);
        case.add("woman", "immediate-annuity", &["sex = 'F', issue_age = 63", terms], &[]);
        let values = case.then("[[shock]]\nname = 'longer'\nassume.mortality_stress = -0.2").run();
        for shock in ["base", "longer"] {
            let [last, first, man, woman] =
                ["last", "first", "man", "woman"].map(|name| values.under(shock, name, "net_outgo"));
            assert!(first < man && man < woman && woman < last);
            // A year's four payments are valued at their mean time, which is not quite additive.
            assert_close(last + first, man + woman, if step == "annual" { 1e-6 } else { 1e-9 }, step);
        }
    }
}

#[test]
fn an_assurance_and_its_premiums_follow_the_status() {
    type Chance = fn((f64, f64)) -> f64;
    let statuses: [(&str, &str, Chance); 3] = [
        ("first", "pays_on = 'first death'", |(x, y)| x * y),
        ("last", "pays_on = 'last survivor'", |(x, y)| x + y - x * y),
        ("widower", "pays_on = 'last survivor', second_alive = false", |(x, _)| x),
    ];
    let terms = "months_in_force = 24, sum_assured = 1000, annual_premium = 30, payments_per_year = 1, paying_years = 12";
    for term in [20, 120] {
        let mut case = Case::new("annual", BASIS);
        for (name, columns, _) in statuses {
            case.add(
                name,
                "joint-life-assurance",
                &[COUPLE, terms, columns, &format!("term_years = {term}")],
                &["base_lapse = 0.03"],
            );
        }
        let values = case.run();
        for (name, _, status) in statuses {
            let kept = |year: i32| inforce_math::pow(0.97, f64::from(year)) * discount(f64::from(year));
            let claims = (0..term - 2)
                .map(|year| 1000.0 / 1.04 * kept(year) * (status(alive(year)) - status(alive(year + 1))));
            let premiums = (0..10).map(|year| 30.0 * kept(year) * status(alive(year)));
            assert_close(values.of(name, "death_outgo"), claims.sum(), 1e-11, name);
            assert_close(values.of(name, "premium_income"), premiums.sum(), 1e-11, name);
        }
    }
}

#[test]
fn a_policy_that_has_ended_is_refused_and_a_formula_for_one_life_is_queried() {
    let policy = [
        COUPLE,
        "months_in_force = 24, term_years = 20, sum_assured = 1, annual_premium = 0, pays_on = 'first death'",
    ];
    Case::new("annual", BASIS)
        .add("one", "joint-life-assurance", &[policy[0], policy[1], "second_alive = false"], &[])
        .is_refused("the policy has ended");
    Case::new("annual", "assume.mortality = 0.01")
        .add("one", "include \"joint-life-assurance\"\noverride mortality_rate = 2%", &policy, &[])
        .warns("the second does not follow");
}

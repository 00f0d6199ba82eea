//! Every built-in product on seeded dates, against a calendar's payments, on every step that it accepts.

use std::collections::BTreeMap;
use std::fmt::Write;

use inforce_math::pow;
use jiff::ToSpan;
use jiff::civil::{Date, date};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::sandbox::Sandbox;

const RATE: f64 = 0.05;
const POLICIES: usize = 16;
const MONTHLY_ONLY: [&str; 4] = ["disability-income", "mortgage-pool", "term-assurance", "universal-life"];

/// No decrements, and rates that no curve moves.
const ASSUME: &str = "mortality = 0.01\nmortality_stress = -1\nlapse_stress = -1\nwithdrawal_rate = 0\n\
    credited_floor = 0.03\ncredited_cap = 0.03\nlongest_term = 12\nmaturity_age = 52\nlast_age = 52\nfund_level = 1\n\
    accept_approximations = true";

/// One row of a policy file, with what a calendar says that each of its items pays after the valuation date.
struct Contract {
    columns: Vec<(&'static str, String)>,
    payments: Vec<(&'static str, Vec<(Date, f64)>)>,
}

struct Draw {
    random: ChaCha8Rng,
    today: Date,
}

impl Draw {
    /// A day within so many of today, very often at a month's end or on today's day of the month.
    fn day(&mut self, days: std::ops::Range<i32>) -> Date {
        loop {
            let day = self.today + self.random.random_range(days.clone()).days();
            let day = match self.random.random_range(0..4) {
                0 => day.last_of_month() - self.random.random_range(0..3).days(),
                1 => day.with().day(self.today.day().min(day.days_in_month())).build().unwrap(),
                _ => day,
            };
            if days.contains(&(day - self.today).get_days()) {
                return day;
            }
        }
    }

    fn frequency(&mut self) -> i32 {
        [1, 2, 4, 12][self.random.random_range(0..4)]
    }

    /// The days after today that are these numbers of months from issue.
    fn due(&self, issue: Date, months: impl Iterator<Item = i32>, amount: f64) -> Vec<(Date, f64)> {
        months.map(|months| (issue + months.months(), amount)).filter(|(day, _)| *day > self.today).collect()
    }

    /// An asset's payment dates, the earliest first, from the last that is not after today.
    fn schedule(&self, maturity: Date, frequency: i32) -> Vec<Date> {
        let mut days = vec![maturity];
        while days[0] > self.today {
            let day = maturity - (days.len() as i32 * 12 / frequency).months();
            days.insert(0, if maturity == maturity.last_of_month() { day.last_of_month() } else { day });
        }
        days
    }

    fn asset(&mut self, product: &str) -> Contract {
        let maturity = self.day(if product == "callable-bond" { 1100..3000 } else { 1..3000 });
        let frequency = if product == "mortgage-pool" { 12 } else { self.frequency() };
        let days = self.schedule(maturity, frequency);
        let level = |amount: f64, until: Date| {
            days[1..].iter().filter(|day| **day <= until).map(|day| (*day, amount)).collect()
        };
        let coupon = 20.0 / f64::from(frequency);
        let mut columns = vec![("maturity_date", maturity.to_string())];
        let mut set = |pairs: &[(&'static str, &str)]| {
            columns.extend(pairs.iter().map(|(name, value)| (*name, (*value).to_owned())))
        };
        if product.ends_with("bond") {
            set(&[("face", "100"), ("coupon_rate", "20%"), ("payments_per_year", &frequency.to_string())]);
        }
        let payments = match product {
            "deposit" => {
                set(&[("amount", "100"), ("deposit_rate", "3%")]);
                let interest = 100.0 * (pow(1.03, years(self.today, maturity)) - 1.0);
                vec![
                    ("interest_income", vec![(maturity, interest)]),
                    ("principal_income", vec![(maturity, 100.0)]),
                ]
            }
            "mortgage-pool" => {
                set(&[("principal", "100"), ("mortgage_rate", "0")]);
                vec![("principal_income", level(100.0 / (days.len() - 1) as f64, maturity))]
            }
            // A coupon of 20% is called at the first chance.
            "callable-bond" => {
                let first = if self.random.random_bool(0.3) { days[1] } else { self.day(-100..700) };
                set(&[("call_date", &first.to_string()), ("issuer_spread", "0")]);
                let call = if first > self.today { first } else { days[1] };
                let period = days.windows(2).find(|period| call < period[1]).unwrap();
                let accrued = coupon * years(period[0], call) / years(period[0], period[1]);
                vec![
                    ("coupon_income", level(coupon, call)),
                    ("call_income", vec![(call, 100.0 + accrued)]),
                    ("principal_income", vec![]),
                ]
            }
            _ => {
                if product == "floating-bond" {
                    set(&[("coupon_floor", "20%")]);
                }
                vec![
                    ("coupon_income", level(coupon, maturity)),
                    ("principal_income", vec![(maturity, 100.0)]),
                ]
            }
        };
        Contract { columns, payments }
    }

    fn liability(&mut self, product: &str) -> Contract {
        let from_issue = product.ends_with("spda") || product == "interest-sensitive-life";
        let starts_later = self.random.random_bool(0.3);
        let issue =
            if from_issue { self.today } else { self.day(if starts_later { 1..200 } else { -2500..1 }) };
        // All are aged 40 at issue, so those that run to an age run for 12 years.
        let is_payout = ["immediate-annuity", "joint-life-annuity"].contains(&product);
        let to_an_age = product.ends_with("whole-life") || is_payout;
        let term = if to_an_age { 144 } else { 12 * self.random.random_range(7..=12) };
        let any_day = (product.ends_with("contract") || product.ends_with("annuity") && !is_payout)
            && self.random.random_bool(0.5);
        let maturity = if any_day {
            self.day(if starts_later { 200..3000 } else { 1..3000 })
        } else {
            issue + term.months()
        };
        let frequency = self.frequency();
        let period = 12 / frequency as usize;
        let mut columns = vec![("issue_date", issue.to_string())];
        columns.extend((!to_an_age).then(|| ("maturity_date", maturity.to_string())));
        let mut set = |pairs: &[(&'static str, &str)]| {
            columns.extend(pairs.iter().map(|(name, value)| (*name, (*value).to_owned())))
        };
        set(&[("issue_age", "40"), ("payments_per_year", &frequency.to_string()), ("sum_assured", "1e6")]);
        set(&[("second_issue_age", "40"), ("single_premium", "1e6")]);
        let sale = ("single_premium_income", self.due(issue, 0..1, 1e6));
        // The months for which an account earns interest.
        let months = policy_months(issue, maturity) - policy_months(issue, self.today.max(issue));
        let payments = match product {
            "guaranteed-investment-contract" => {
                set(&[("principal", "1200"), ("contract_rate", "4%")]);
                let dates = (period as i32..)
                    .step_by(period)
                    .take_while(|months| issue + months.months() <= maturity);
                let mut interest = self.due(issue, dates.clone(), 4.0 * period as f64);
                interest.push((
                    maturity,
                    4.0 * (policy_months(issue, maturity) - f64::from(dates.last().unwrap_or(0))),
                ));
                vec![("interest_outgo", interest), ("maturity_outgo", vec![(maturity, 1200.0)]), sale]
            }
            "deferred-annuity" | "multi-year-guaranteed-annuity" => {
                set(&[("account_value", "1e6"), ("credited_rate", "3%"), ("guaranteed_rate", "0")]);
                set(&[("guarantee_years", "3"), ("reference_yield", "3%")]);
                vec![("maturity_outgo", vec![(maturity, 1e6 * pow(1.03, months / 12.0))]), sale]
            }
            _ if is_payout => {
                set(&[("annual_payment", "120000"), ("reversion", "0.5")]);
                let payments = self.due(issue, (period as i32..=term).step_by(period), 1e4 * period as f64);
                vec![("annuity_outgo", payments), sale]
            }
            "indexed-annuity" | "variable-annuity" => {
                // The index is credited its floor, and the funds earn cash, which is nil where sums are taken.
                set(&[("account_value", "1e6"), ("cap_rate", "3%"), ("index_floor", "3%")]);
                set(&[("minimum_value", "0"), ("minimum_rate", "0"), ("fund_value_fund", "1e6")]);
                let has_income = !any_day && self.random.random_bool(0.5);
                set(&[("income_base", if has_income { "1.2e6" } else { "0" }), ("income_age", "44")]);
                let anniversaries =
                    (12..).step_by(12).take_while(|months: &i32| issue + months.months() <= maturity);
                let credits = self.due(issue, anniversaries, 0.0).len() as f64;
                let (income, matured) = match (has_income, product) {
                    (true, _) => (self.due(issue, 49..=144, 3000.0), vec![]),
                    (_, "indexed-annuity") => {
                        (vec![], vec![("maturity_outgo", vec![(maturity, 1e6 * pow(1.03, credits))])])
                    }
                    _ => (vec![], vec![]),
                };
                [vec![("income_outgo", income), sale], matured].concat()
            }
            "disability-income" => {
                set(&[("annual_premium", "120000"), ("annual_benefit", "1.2e6"), ("deferred_months", "2")]);
                let is_claiming = issue < self.today && self.random.random_bool(0.5);
                let onset = self.day(-400..1);
                set(&[
                    ("status", if is_claiming { "disabled" } else { "active" }),
                    ("disability_date", &onset.to_string()),
                ]);
                if is_claiming {
                    let months = policy_months(onset, maturity);
                    let mut benefits = self.due(onset, 3..=months as i32, 1e5);
                    benefits.push((maturity, 1e5 * months.fract()));
                    vec![("benefit_outgo", benefits), ("premium_income", vec![])]
                } else {
                    vec![("premium_income", self.due(issue, (0..term).step_by(period), 1e4 * period as f64))]
                }
            }
            "joint-life-assurance" => {
                set(&[("annual_premium", "120000"), ("pays_on", "first death")]);
                vec![("premium_income", self.due(issue, (0..term).step_by(period), 1e4 * period as f64))]
            }
            "term-assurance" => {
                vec![("premium_income", self.due(issue, (0..term).step_by(period), 50.0 * period as f64))]
            }
            "universal-life" => {
                set(&[("plan", "a"), ("premium", "5000"), ("account_value", "0")]);
                vec![("premium_income", self.due(issue, 0..term, 5000.0))]
            }
            _ if from_issue => {
                set(&[("premium", "1e7"), ("treasury_rate", "3.5%"), ("benchmark_rate", "1.7%")]);
                let at_maturity = |yearly: f64, share: f64| {
                    vec![(maturity, 1e7 * share * pow(yearly, f64::from(term) / 12.0))]
                };
                match product {
                    "griffin-spda" => vec![("maturity_outgo", at_maturity(1.015 * 1.015, 1.0))],
                    "taiwan-spda" => vec![("maturity_outgo", at_maturity(1.03, 0.98))],
                    "taiwan-bond-cap-spda" => {
                        vec![("maturity_outgo", at_maturity(1.03, 0.99 * 1.017 / 1.03))]
                    }
                    _ => vec![
                        ("interest_outgo", self.due(issue, 12..=term, 12_500.0)),
                        ("maturity_outgo", at_maturity(1.0, 1.0)),
                    ],
                }
            }
            _ => {
                set(&[("annual_premium", "70000")]);
                vec![
                    ("premium_income", self.due(issue, (0..term).step_by(12), 7e4)),
                    ("maturity_outgo", vec![(maturity, 1e6)]),
                ]
            }
        };
        Contract { columns, payments }
    }
}

fn years(from: Date, to: Date) -> f64 {
    f64::from((to - from).get_days()) / 365.25
}

/// The months from issue to a day, the last of them in proportion to its days.
fn policy_months(issue: Date, day: Date) -> f64 {
    let whole = (0..).find(|months: &i32| issue + (months + 1).months() > day).unwrap();
    let [before, after] = [whole, whole + 1].map(|months| issue + months.months());
    f64::from(whole) + years(before, day) / years(before, after)
}

fn segment(sandbox: &Sandbox, product: &str, contracts: &[Contract]) -> String {
    let names: Vec<_> = contracts[0].columns.iter().map(|(name, _)| *name).collect();
    let mut file = format!("policy_id,count,{}\n", names.join(","));
    for (id, contract) in contracts.iter().enumerate() {
        let values: Vec<_> = contract.columns.iter().map(|(_, value)| value.as_str()).collect();
        writeln!(file, "{id},3,{}", values.join(",")).unwrap();
    }
    sandbox.write(&format!("{product}.csv"), file);
    let own = match product {
        "mortgage-pool" => "turnover = 0, refinancing = 0",
        "term-assurance" => "premium = 50",
        "disability-income" => "incidence = 0, recovery = 0, tracked_months = 2",
        "indexed-annuity" => "index_name = 'fund', rollup_rate = 0, steps_up = false",
        "variable-annuity" => "funds = ['fund'], rollup_rate = 0, steps_up = false",
        "universal-life" => {
            "premium_type = 'level', premium_load = 0, whole_life = false, charge_scale = 'none', surrender_charge = 0"
        }
        _ => "",
    };
    format!(
        "[[segment]]\nname = '{product}'\nproduct = '{product}'\npolicies = '{product}.csv'\nassume = {{ {own} }}\n"
    )
}

fn check_on(today: Date, seed: u64) {
    let (mut draw, sandbox) = (Draw { random: ChaCha8Rng::seed_from_u64(seed), today }, Sandbox::new());
    let books: Vec<(&str, Vec<Contract>)> =
        Vec::from_iter(inforce_formula::library::names().into_iter().map(|product| {
            let is_asset = product.ends_with("bond") || ["deposit", "mortgage-pool"].contains(&product);
            (
                product,
                (0..POLICIES)
                    .map(|_| if is_asset { draw.asset(product) } else { draw.liability(product) })
                    .collect(),
            )
        }));
    let mut monthly = BTreeMap::new();
    for step in ["monthly", "quarterly", "semiannual", "annual"] {
        let books: Vec<_> = books
            .iter()
            .filter(|(product, _)| step == "monthly" || !MONTHLY_ONLY.contains(product))
            .collect();
        let segments: String =
            books.iter().map(|(product, contracts)| segment(&sandbox, product, contracts)).collect();
        let fund = "count = 2\nequity.fund = { model = 'lognormal', volatility = 0 }";
        sandbox.write("valuation.toml", format!(
            "date = {today}\nstep = '{step}'\ncurve.flat = {RATE}\ndurations.effective = false\n[scenarios]\n{fund}\n\
             [assume]\n{ASSUME}\n{segments}[[variant]]\nname = 'sums'\ncurve.flat = 0"
        ));
        sandbox.succeed(&["run"]);
        let rows = sandbox.table("results/policy_values.parquet").filter("basis=deterministic").0;
        let key = |row: &BTreeMap<String, String>| {
            ["variant", "segment", "policy_id", "item"].map(|column| row[column].clone())
        };
        let values: BTreeMap<_, f64> =
            rows.iter().map(|row| (key(row), row["value"].parse().unwrap())).collect();
        if step == "monthly" {
            monthly.clone_from(&values);
        }
        for (product, contracts) in books {
            for (id, Contract { columns, payments }) in contracts.iter().enumerate() {
                let key =
                    |variant: &str, item: &str| [variant, product, &id.to_string(), item].map(String::from);
                let place = format!("{product} on {step} steps from {today}, {columns:?}");
                // A variable annuity promises no amount, but pays out its funds.
                let mut gross = if *product == "variable-annuity" { 3e6 } else { 0.0 };
                for (item, payments) in payments {
                    // Payments are level, so one too many or too few would show in the sum.
                    let sum = 3.0 * payments.iter().map(|(_, amount)| amount).sum::<f64>();
                    let found = values[&key("sums", item)];
                    assert!(
                        (found - sum).abs() <= 1e-9 * sum.max(1.0),
                        "{item} sums to {found}, not {sum}: {place}"
                    );
                    let discounted =
                        |(day, amount): &(Date, f64)| 3.0 * amount * pow(1.0 + RATE, -years(today, *day));
                    let (found, value) =
                        (values[&key("base", item)], payments.iter().map(discounted).sum::<f64>());
                    // A product that is valued from issue pays on whole months, up to three days from the calendar's.
                    let share = if columns[0].1 == today.to_string() {
                        5e-4
                    } else if step == "monthly" {
                        1e-5
                    } else {
                        2e-4
                    };
                    assert!(
                        (found - value).abs() <= share * value.max(1.0),
                        "{item} is worth {found}, not {value}: {place}"
                    );
                    gross += value;
                }
                // An income rider draws on the account once a step, and the run warns of that.
                if columns.contains(&("income_base", "1.2e6".into())) {
                    continue;
                }
                let [found, expected] = [&values, &monthly].map(|values| values[&key("base", "net_outgo")]);
                assert!(
                    (found - expected).abs() <= 1e-3 * gross,
                    "net outgo is {found}, and {expected} monthly: {place}"
                );
            }
        }
    }
}

#[test]
fn payments_follow_the_calendar_from_a_years_end() {
    check_on(date(2024, 12, 31), 1);
}

#[test]
fn payments_follow_the_calendar_from_the_middle_of_a_month() {
    check_on(date(2023, 6, 15), 2);
}

#[test]
fn payments_follow_the_calendar_from_a_day_that_february_lacks() {
    check_on(date(2025, 1, 30), 3);
}

#[test]
fn payments_follow_the_calendar_from_a_leap_day() {
    check_on(date(2024, 2, 29), 4);
}

//! A valuation of a few model points, each in a segment of its own, and the closed forms that they are held to.

use inforce_math::{exp, ln, pow};

use crate::sandbox::Sandbox;
use crate::table::Table;

/// What 1 in so many years is worth on the flat 4% curve of every case.
pub fn discount(years: f64) -> f64 {
    pow(1.04, -years)
}

/// Black and Scholes's put on an asset that pays `income` a year, compounded continuously.
pub fn put(spot: f64, strike: f64, years: f64, volatility: f64, income: f64) -> f64 {
    let (forward, deviation) = (spot * exp(-income * years) / discount(years), volatility * years.sqrt());
    let d = ln(forward / strike) / deviation;
    discount(years) * (strike * normal(deviation / 2.0 - d) - forward * normal(-deviation / 2.0 - d))
}

/// The normal distribution function, by Simpson's rule.
fn normal(x: f64) -> f64 {
    let density =
        |i: i32| exp(-0.5 * pow(x.abs() * f64::from(i) / 2000.0, 2.0)) / std::f64::consts::TAU.sqrt();
    let panels = (0..1000).map(|i| density(2 * i) + 4.0 * density(2 * i + 1) + density(2 * i + 2));
    0.5 + panels.sum::<f64>() * x / 6000.0
}

/// Two scenarios without chance, for the products that read an index or a fund.
pub const STILL_MARKET: &str = "scenarios.count = 2\nscenarios.equity = { fund.volatility = 0, \
    equity.volatility = 0, bond.volatility = 0 }\n";

/// Every liability on a table of mortality, with the columns and assumptions that it needs besides `LIFE`.
pub const LIFE_PRODUCTS: &[(&str, &str, &str)] = &[
    ("deferred-annuity", "credited_rate = 0.03, guaranteed_rate = 0.01", "maturity_age = 50"),
    (
        "disability-income",
        "annual_premium = 600, annual_benefit = 1e4, deferred_months = 3",
        "incidence = 0.02, recovery = 0.4, tracked_months = 6",
    ),
    ("endowment", "annual_premium = 9000", "longest_term = 10"),
    ("immediate-annuity", "annual_payment = 1200, certain_years = 2, escalation = 0.02", "last_age = 50"),
    (
        "indexed-annuity",
        "cap_rate = 0.06, minimum_value = 8750, minimum_rate = 0.01, index_change = 0, income_base = 1e4, income_age = 43",
        "last_age = 50",
    ),
    ("joint-life-annuity", "annual_payment = 1200, reversion = 0.6", "last_age = 50"),
    ("joint-life-assurance", "annual_premium = 600, pays_on = 'last survivor'", ""),
    (
        "multi-year-guaranteed-annuity",
        "credited_rate = 0.03, guaranteed_rate = 0.01, guarantee_years = 4, reference_yield = 0.045",
        "maturity_age = 50",
    ),
    ("participating-endowment", "annual_premium = 9000", "longest_term = 10, pricing_rate = 0.02"),
    ("participating-whole-life", "annual_premium = 9000", "longest_term = 10, maturity_age = 50"),
    ("term-assurance", "", "premium = 50"),
    (
        "universal-life",
        "plan = 'a', premium = 100",
        "premium_type = 'level', premium_load = 0, whole_life = false, charge_scale = 'none', surrender_charge = 0",
    ),
    (
        "variable-annuity",
        "fund_value_equity = 6000, fund_value_bond = 4000, death_guarantee = 1.2e4, maturity_guarantee = 1.1e4",
        "maturity_age = 50",
    ),
    ("whole-life", "annual_premium = 9000", "longest_term = 10, maturity_age = 50"),
];

pub const LIFE: &str = "sex = 'F', issue_age = 40, second_sex = 'M', second_issue_age = 40, term_years = 10, \
    sum_assured = 1e5, payments_per_year = 4, count = 3";

pub struct Case {
    pub sandbox: Sandbox,
    valuation: String,
    products: usize,
}

impl Case {
    /// `head` holds further top-level keys of the valuation.
    pub fn new(step: &str, head: &str) -> Self {
        let valuation = format!("step = '{step}'\ncurve.flat = 0.04\ndurations.effective = false\n{head}\n");
        Self { sandbox: Sandbox::new(), valuation, products: 0 }
    }

    /// Adds a segment of one policy. `product` is a built-in name, or the text of a product.
    pub fn add(&mut self, name: &str, product: &str, policy: &[&str], assume: &[&str]) -> &mut Self {
        let mut product = product.to_owned();
        if product.contains("include") {
            self.products += 1;
            self.sandbox.write(&format!("{}.product", self.products), &product);
            product = format!("{}.product", self.products);
        }
        let joined =
            |parts: &[&str]| Vec::from_iter(parts.iter().copied().filter(|part| !part.is_empty())).join(", ");
        self.then(&format!(
            "[[segment]]\nname = '{name}'\nproduct = '{product}'\npolicies = [{{ {} }}]\nassume = {{ {} }}",
            joined(policy),
            joined(assume)
        ))
    }

    /// Adds lines to the valuation.
    pub fn then(&mut self, lines: &str) -> &mut Self {
        self.valuation += &format!("{lines}\n");
        self.sandbox.write("valuation.toml", &self.valuation);
        self
    }

    #[track_caller]
    pub fn run(&self) -> Values {
        self.sandbox.succeed(&["run"]);
        Values(self.sandbox.table("results/present_values.parquet"))
    }

    #[track_caller]
    pub fn is_refused(&self, phrase: &str) {
        self.sandbox.refuse(&["run"], &[phrase]);
    }

    #[track_caller]
    pub fn warns(&self, phrase: &str) {
        let warnings = self.sandbox.warnings(&["check"]);
        assert!(warnings.contains(phrase), "no {phrase:?} in:\n{warnings}");
    }
}

pub struct Values(Table);

impl Values {
    /// An item's deterministic present value.
    #[track_caller]
    pub fn of(&self, segment: &str, item: &str) -> f64 {
        self.under("base", segment, item)
    }

    #[track_caller]
    pub fn under(&self, shock: &str, segment: &str, item: &str) -> f64 {
        self.0.number(&format!("shock={shock} basis=deterministic segment={segment} item={item}"), "value")
    }

    /// Asserts that an item's mean is within four standard errors of `exact`, and that this is a sharp test.
    #[track_caller]
    pub fn assert_mean(&self, segment: &str, item: &str, exact: f64, most_error: f64) {
        let row = format!("shock=base basis=stochastic segment={segment} item={item}");
        let [mean, error] = ["value", "std_error"].map(|column| self.0.number(&row, column));
        assert!(error <= most_error * exact.abs(), "{row}: an error of {error} in {exact}");
        assert!((mean - exact).abs() <= 4.0 * error, "{row}: {mean} ± {error}, not {exact}");
    }
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, share: f64, what: &str) {
    assert!((actual - expected).abs() <= share * expected.abs().max(1.0), "{what}: {actual}, not {expected}");
}

//! The example participating-endowment against Tsai and Ho's four tables.

use inforce_math::{exp, pow};

use crate::sandbox::Sandbox;
use crate::table::assert_near;

/// Policy years 16 to 20 without dividends, from the paper's Table 2.
const LATE_YEARS: [(&str, [f64; 5]); 6] = [
    ("deterministic-2", [5.05, 4.00, 2.97, 1.97, 0.98]),
    ("deterministic-4", [4.96, 3.92, 2.92, 1.93, 0.96]),
    ("deterministic-8", [4.80, 3.79, 2.81, 1.86, 0.93]),
    ("stochastic-2", [2.69, 2.46, 2.13, 1.66, 0.98]),
    ("stochastic-4", [2.63, 2.40, 2.08, 1.62, 0.96]),
    ("stochastic-8", [2.54, 2.32, 2.01, 1.57, 0.93]),
];

/// The example's policy without dividends, from policy year 10 on: its net outgo at each anniversary from
/// the start of `first_year`, just after that year's premium.
fn net_outgo(first_year: usize) -> Vec<f64> {
    let dying = |year: usize| 0.0005 + 3e-5 * pow(1.1, (34 + year) as f64);
    // An endowment and an annuity of 1 at 4%, after `years`.
    let factors = |years: usize| {
        (years + 1..=20).rev().fold((1.0, 0.0), |(assurance, annuity), year| {
            let q = dying(year);
            ((q + (1.0 - q) * assurance) / 1.04, 1.0 + (1.0 - q) * annuity / 1.04)
        })
    };
    let net_premium = 1e6 * factors(0).0 / factors(0).1;
    let (mut flows, mut in_force) = (vec![0.0], 1.0);
    for (step, year) in (first_year..=20).enumerate() {
        if step > 0 {
            flows[step] += in_force * (1000.0 * pow(1.02, step as f64) - 0.95 * 1.22 * net_premium);
        }
        let deaths = in_force * dying(year);
        let surrenders = (in_force - deaths) * if year == 10 { 0.03 } else { 0.02 };
        in_force -= deaths + surrenders;
        let reserve = 1e6 * factors(year).0 - net_premium * factors(year).1;
        flows.push(1e6 * deaths + surrenders * reserve + if year == 20 { 1e6 * in_force } else { 0.0 });
    }
    flows
}

/// The sensitivity of yearly flows to today's short rate, which is also its long-term level. A zero is worth
/// A exp(−B r) (Cox, Ingersoll and Ross 1985), so this is the mean of B weighted by value. B rises to just
/// under 1 / κ, and premiums, being negative weights at short terms, can lift the mean past that.
fn cir_duration(flows: &[f64], rate: f64) -> f64 {
    let (kappa, variance) = (0.3_f64, 0.05 * 0.05);
    let gamma = (kappa * kappa + 2.0 * variance).sqrt();
    let (mut value, mut slope) = (0.0, 0.0);
    for (years, flow) in (0..).map(f64::from).zip(flows) {
        let denominator = (gamma + kappa) * (exp(gamma * years) - 1.0) + 2.0 * gamma;
        let a = pow(
            2.0 * gamma * exp((gamma + kappa) * years / 2.0) / denominator,
            2.0 * kappa * rate / variance,
        );
        let b = 2.0 * (exp(gamma * years) - 1.0) / denominator;
        value += flow * a * exp(-b * rate);
        slope += flow * a * exp(-b * rate) * b;
    }
    slope / value
}

#[test]
fn the_endowment_has_the_durations_of_tsai_and_ho() {
    let sandbox = Sandbox::example("participating-endowment");
    sandbox.succeed(&["run", "valuation.toml", "--out", "out"]);
    let table = sandbox.table("out/group_durations.parquet");
    let by_year = |segment: &str, variant: &str| -> Vec<f64> {
        let rows = table.filter(&format!("segment={segment}-dividends variant={variant}"));
        (1..=20).map(|year| rows.number(&format!("label={year}"), "effective_duration")).collect()
    };

    for (variant, paper) in LATE_YEARS {
        for (ours, paper) in by_year("without", variant)[15..].iter().zip(paper) {
            assert_near(*ours, paper, 0.15);
        }
    }

    // Early on, where the value crosses zero, durations are negative or far beyond the term.
    assert!(by_year("without", "deterministic-2")[0] > 40.0);
    for variant in ["deterministic-4", "deterministic-8"] {
        let early = &by_year("without", variant)[..6];
        assert!(early[0] < 0.0 && early.iter().any(|years| *years > 60.0), "{variant}: {early:?}");
    }

    // A shock to the short rate dies away, so effective durations level off near 1 / mean reversion.
    // The scenarios reprice the curve, which leaves only the error of a central difference over 10 bp.
    for (variant, rate) in [("stochastic-2", 0.0198), ("stochastic-4", 0.0392), ("stochastic-8", 0.0770)] {
        for (year, ours) in (1..).zip(by_year("without", variant)).skip(9) {
            assert_near(ours, cir_duration(&net_outgo(year), rate), 1e-4);
        }
    }

    // Dividends leave the modified duration alone at 2%, halve it at 4% and all but remove it at 8%.
    for (variant, share) in [("deterministic-2", 1.0), ("deterministic-4", 0.5), ("deterministic-8", 0.0)] {
        for (with, without) in by_year("with", variant).iter().zip(by_year("without", variant)).skip(9) {
            assert_near(with / without, share, 0.05);
        }
    }
}

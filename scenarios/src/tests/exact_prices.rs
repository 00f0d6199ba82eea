//! Prices on the scenarios against QuantLib 1.44's and the closed forms.

use inforce_math::{exp, pow};

use super::*;
use crate::OptionTests;
use crate::equity::Heston;
use crate::pricing::{Claim, heston_prices};

/// (model, rate, ten-year calls on a spot of 100 at strikes 70, 100 and 140).
fn heston_cases() -> [(Heston, f64, [f64; 3]); 2] {
    let model =
        |[initial_variance, mean_reversion, long_term_variance, variance_volatility, correlation]: [f64;
             5]| Heston {
            initial_variance,
            long_term_variance,
            mean_reversion,
            variance_volatility,
            correlation,
        };
    [
        (model([0.065, 0.607, 0.07, 0.293, -0.757]), 0.02, [51.77402, 37.43648, 23.49760]),
        (model([0.04, 0.5, 0.04, 1.0, -0.9]), 0.0, [35.84977, 13.08467, 0.29577]),
    ]
}

const STRIKES: [f64; 3] = [70.0, 100.0, 140.0];

#[test]
fn hull_white_prices_bond_options_at_every_step_length() {
    for per_year in [1, 4, 12] {
        let expiry = 5 * per_year as usize;
        let grid = Grid { steps_per_year: per_year, steps: expiry + 1 };
        let block = generator(&flat(0.03), HULL_WHITE, grid, "yield_5").block(0..40_000).unwrap();
        let (deflators, yields) =
            (block.row(&block.discount, expiry - 1), block.row(&block.series[0], expiry));
        for (sign, exact) in [(-1.0, 0.025_612_74), (1.0, 0.026_222_11)] {
            let payoff = |s: usize| deflators[s] * (sign * (pow(1.0 + yields[s], -5.0) - 0.86)).max(0.0);
            assert_within_three_errors(sample(&block, payoff), exact);
        }
    }
}

#[test]
fn cir_prices_the_ten_year_zero_at_every_step_length_even_without_the_feller_condition() {
    for (r0, kappa, theta, sigma, exact) in [
        (0.02, 0.032, 0.0154, 0.038, 0.827_196_62),
        (0.02, 0.1, 0.02, 0.2, 0.856_735_80),
        (0.04, 0.3, 0.04, 0.06, 0.673_128_84),
    ] {
        let text = format!(
            "rates = {{ model = 'cir', initial_rate = {r0}, mean_reversion = {kappa}, long_term_rate = {theta}, \
             volatility = {sigma} }}"
        );
        let curve = settings(&text).own_curve().unwrap();
        assert_near(curve.discount(10.0), exact, 1e-8);
        for (per_year, count) in [(1, 200_000), (4, 40_000), (12, 20_000)] {
            let block = generator(&curve, &text, grid(per_year, 10), "").block(0..count).unwrap();
            assert_within_three_errors(
                Moments::of(block.row(&block.discount, block.steps - 1), false),
                exact,
            );
        }
    }
}

#[test]
fn the_heston_formula_gives_quantlibs_prices() {
    for (model, rate, exact) in heston_cases() {
        let claims = STRIKES.map(|strike| Claim::call(100.0 * exp(10.0 * rate), strike));
        for (price, exact) in heston_prices(&model, 10.0, &claims).into_iter().zip(exact) {
            assert_near(price * exp(-10.0 * rate), exact, 1e-5);
        }
    }
}

#[test]
fn heston_scenarios_with_substeps_price_ten_year_calls() {
    for (model, rate, exact) in heston_cases() {
        let Heston { initial_variance, long_term_variance, mean_reversion, variance_volatility, correlation } =
            model;
        let text = format!(
            "substeps = 12\n[equity.x]\nmodel = 'heston'\ninitial_variance = {initial_variance}\n\
             long_term_variance = {long_term_variance}\nmean_reversion = {mean_reversion}\n\
             variance_volatility = {variance_volatility}\nvariance_correlation = {correlation}"
        );
        let block = generator(&flat(rate), &text, grid(1, 10), "x_index").block(0..50_000).unwrap();
        let (deflators, levels) = (block.row(&block.discount, 9), block.row(&block.series[0], 9));
        for (strike, exact) in STRIKES.into_iter().zip(exact) {
            assert_within_three_errors(
                sample(&block, |s| deflators[s] * (100.0 * levels[s] - strike).max(0.0)),
                exact,
            );
        }
    }
}

#[test]
fn every_models_options_match_their_closed_forms() {
    for rates in [HULL_WHITE, G2, BLACK_DERMAN_TOY, CIR] {
        let text = format!("substeps = 8\n{rates}{ASSETS}");
        let series = names("yield_1 yield_10 stock_index tech_index");
        let mut options = OptionTests::new(&rising(), &settings(&text), grid(1, 11), &series).unwrap();
        options.add(&generator(&rising(), &text, grid(1, 11), &series.join(" ")).block(0..20_000).unwrap());
        let tests = options.tests();
        assert_eq!(tests.len(), 2 * 3 + 2 * 3 * 3);
        for test in tests {
            assert!(test.passed && test.std_error.unwrap() < 0.03 * test.expected, "{rates}{test:?}");
        }
    }
}

#[test]
fn options_fail_on_scenarios_with_the_wrong_volatility() {
    let mut options =
        OptionTests::new(&rising(), &settings(HULL_WHITE), grid(1, 6), &names("yield_1 yield_10")).unwrap();
    let calmer = generator(&rising(), &HULL_WHITE.replace("0.01", "0.008"), grid(1, 6), "yield_1 yield_10");
    options.add(&calmer.block(0..10_000).unwrap());
    assert_eq!(options.tests().iter().filter(|test| !test.passed).count(), 4);
}

#[test]
fn two_factors_part_short_and_long_yields_and_one_does_not() {
    let correlated = |rates| {
        let block = generator(&rising(), rates, grid(1, 2), "yield_0.25 yield_10").block(0..20_000).unwrap();
        correlation(block.row(&block.series[0], 1), block.row(&block.series[1], 1))
    };
    assert!(correlated(HULL_WHITE) > 0.9999);
    // From the factors' covariance after a year, and each yield's weights on them.
    let decayed = |rate: f64, years: f64| (1.0 - exp(-rate * years)) / rate;
    let (first, second) = (0.012 * 0.012 * decayed(1.0, 1.0), 0.009 * 0.009 * decayed(0.06, 1.0));
    let cross = -0.7 * 0.012 * 0.009 * decayed(0.53, 1.0);
    let covariance = |s: f64, t: f64| {
        let [a, b] = [s, t].map(|tenor| (decayed(0.5, tenor), decayed(0.03, tenor)));
        a.0 * b.0 * first + a.1 * b.1 * second + (a.0 * b.1 + a.1 * b.0) * cross
    };
    let exact = covariance(0.25, 10.0) / (covariance(0.25, 0.25) * covariance(10.0, 10.0)).sqrt();
    assert!(exact < 0.8);
    assert_near(correlated(G2), exact, 0.015);
}

#[test]
fn black_derman_toys_short_rate_has_the_volatility_of_its_date() {
    let text = "rates = { model = 'black-derman-toy', volatility = { 1 = 0.25, 5 = 0.15 } }";
    let block = generator(&rising(), text, grid(4, 6), "cash_return").block(0..20_000).unwrap();
    for (years, volatility) in [(1.0, 0.25), (3.0, 0.2), (5.0, 0.15_f64)] {
        let rates = block.row(&block.series[0], 4 * years as usize);
        let deviation =
            sample(&block, |s| inforce_math::ln(rates[s])).std_error().unwrap() * 20_000_f64.sqrt();
        assert_near(deviation / f64::sqrt(years), volatility, 0.004);
    }
}

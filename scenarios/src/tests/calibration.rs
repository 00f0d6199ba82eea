//! Calibrations find published parameters, and those that made their data.

use inforce_math::{exp, ln, pow};

use super::*;
use crate::calibration::*;
use crate::equity::Heston;
use crate::pricing::{Claim, Noncentral, heston_prices};
use crate::rates::Cir;

const BLACK: SwaptionTerms =
    SwaptionTerms { distribution: Distribution::Lognormal, payments_per_year: 1, mean_reversion: None };

/// The five swaptions of QuantLib's test suite (15 February 2002), on its dates and in its years of 365 days.
///
/// There, volatility runs from the trade date, but the curve and the model from the settlement date four days
/// later. The same variance over the model's time to expiry is a slightly higher volatility.
fn published_swaptions() -> [SwaptionQuote; 5] {
    let quote = |(expiry, delay, tenor, volatility): (f64, f64, f64, f64)| SwaptionQuote {
        delay: delay / 365.0,
        expiry: expiry / 365.0,
        tenor: tenor / 365.0,
        strike: None,
        volatility: volatility * (1.0 + 4.0 / expiry).sqrt(),
    };
    [
        (365.0, 2.0, 1826.0, 0.1148),
        (730.0, 4.0, 1463.0, 0.1108),
        (1098.0, 2.0, 1097.0, 0.1070),
        (1462.0, 2.0, 730.0, 0.1021),
        (1826.0, 2.0, 365.0, 0.1),
    ]
    .map(quote)
}

#[test]
fn hull_white_finds_the_published_parameters() {
    let curve = flat(0.048_758_25);
    let fit = fit_hull_white(&curve, &published_swaptions(), BLACK).unwrap();
    assert_near(fit.mean_reversion / 0.046_404_1, 1.0, 0.02);
    assert_near(fit.volatility / 0.005_799_12, 1.0, 0.02);
    let kept =
        fit_hull_white(&curve, &published_swaptions(), SwaptionTerms { mean_reversion: Some(0.05), ..BLACK });
    assert_near(kept.unwrap().volatility / 0.005_858_58, 1.0, 0.005);
}

#[test]
fn hull_white_recovers_the_model_behind_simulated_normal_quotes_on_a_negative_curve() {
    let curve = flat(-0.004);
    let series = "yield_1 yield_2 yield_3 yield_4 yield_5 yield_6 yield_7 yield_8";
    let block = generator(&curve, &format!("antithetic = true\n{HULL_WHITE}"), grid(1, 11), series)
        .block(0..100_000)
        .unwrap();
    let quote = |(expiry, tenor, offset): (usize, usize, f64)| {
        let annuity: f64 = (1..=tenor).map(|year| curve.discount((expiry + year) as f64)).sum();
        let forward = (curve.discount(expiry as f64) - curve.discount((expiry + tenor) as f64)) / annuity;
        let claim = Claim::out_of_the_money(forward, forward + offset);
        let payoff = |s: usize| {
            let bond = |year: usize| pow(1.0 + block.row(&block.series[year - 1], expiry)[s], -(year as f64));
            let swap = 1.0 - bond(tenor) - claim.strike * (1..=tenor).map(bond).sum::<f64>();
            block.row(&block.discount, expiry - 1)[s] * (claim.sign * swap).max(0.0)
        };
        let deviation =
            claim.implied_deviation(Distribution::Normal, sample(&block, payoff).mean() / annuity);
        let (expiry, tenor) = (expiry as f64, tenor as f64);
        SwaptionQuote {
            expiry,
            delay: 0.0,
            tenor,
            strike: Some(claim.strike),
            volatility: deviation / expiry.sqrt(),
        }
    };
    let quotes = [(1, 1, 0.0), (1, 8, -0.002), (10, 1, 0.005), (10, 8, 0.0)].map(quote);
    let fit = fit_hull_white(&curve, &quotes, SwaptionTerms { distribution: Distribution::Normal, ..BLACK })
        .unwrap();
    assert_near(fit.mean_reversion, 0.05, 0.003);
    assert_near(fit.volatility, 0.01, 1e-4);
    let black = fit_hull_white(&curve, &published_swaptions(), BLACK).unwrap_err();
    assert!(black.to_string().contains("use normal volatilities"), "{black}");
}

#[test]
fn heston_recovers_the_model_behind_its_quotes() {
    let model = Heston {
        initial_variance: 0.065,
        long_term_variance: 0.04,
        mean_reversion: 1.5,
        variance_volatility: 0.6,
        correlation: -0.7,
    };
    let quote = |(years, strike): (f64, f64)| {
        let claim = Claim::out_of_the_money(100.0 * exp(0.01 * years), strike);
        let deviation =
            claim.implied_deviation(Distribution::Lognormal, heston_prices(&model, years, &[claim])[0]);
        OptionQuote {
            spot: 100.0,
            strike,
            years,
            rate: 0.03,
            dividend_yield: 0.02,
            volatility: deviation / years.sqrt(),
        }
    };
    let terms =
        [0.25, 1.0, 4.0].into_iter().flat_map(|years| [85.0, 100.0, 115.0].map(|strike| (years, strike)));
    let fit = fit_heston(&terms.map(quote).collect::<Vec<_>>(), 1).unwrap();
    for ((_, found), exact) in fit.parameters.into_iter().zip([0.065, 0.04, 1.5, 0.6, -0.7]) {
        assert_near(found / exact, 1.0, 1e-3);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn heston_reaches_the_published_fit_to_the_dax() {
    let quote = |row: &Vec<String>| {
        let [spot, strike, days, rate, volatility] =
            [0, 1, 2, 3, 4].map(|at| row[at].parse::<f64>().unwrap());
        // The published fit rounds each expiry to whole weeks.
        OptionQuote {
            spot,
            strike,
            years: (days / 7.0).round() * 7.0 / 365.0,
            rate,
            dividend_yield: 0.0,
            volatility,
        }
    };
    let quotes: Vec<_> =
        shared_csv("calibration/dax_20020705_implied_vols.csv")[1..].iter().map(quote).collect();
    let fit = fit_heston(&quotes, 1).unwrap();

    assert_near(fit.squared_error, 177.2, 1.0);
    for ((_, found), quantlib) in
        fit.parameters.into_iter().zip([0.195_662, 0.074_591, 15.6627, 3.361_92, -0.511_492])
    {
        assert_near(found / quantlib, 1.0, 0.01);
    }
}

#[test]
fn the_cir_density_integrates_to_its_distribution_function_where_bessel_functions_overflow() {
    for (volatility, years, low, high) in
        [(0.2, 1.0, 0.01, 0.08), (0.05, 0.004, 0.029, 0.0305), (0.003, 1.0, 0.03, 0.0325)]
    {
        let model = Cir { initial_rate: 0.03, mean_reversion: 0.2, long_term_rate: 0.04, volatility };
        let rate = Noncentral::after(&model.step(years), 0.03);
        let width = (high - low) / 4000.0;
        let mass: f64 =
            (0..4000).map(|i| width * exp(rate.log_density(low + (f64::from(i) + 0.5) * width))).sum();
        assert!(mass > 0.5);
        assert_near(mass, rate.cdf(high) - rate.cdf(low), 1e-6);
    }
}

#[test]
fn cir_recovers_the_parameters_of_a_long_simulated_history() {
    let text = "rates = { model = 'cir', initial_rate = 0.04, mean_reversion = 0.3, long_term_rate = 0.04, volatility = 0.06 }";
    let block = generator(&settings(text).own_curve().unwrap(), text, grid(52, 400), "cash_return")
        .block(0..1)
        .unwrap();
    let history: Vec<_> = (0..)
        .zip(&block.series[0])
        .map(|(week, gain)| (f64::from(week) / 52.0, 52.0 * ln(1.0 + gain)))
        .collect();
    let fit = fit_cir(&history).unwrap();
    // The asymptotic standard errors: √(2κ/T), σ√(θ/T)/κ and σ/√(2n).
    for (estimate, (exact, error)) in
        fit.parameters.iter().zip([(0.3, 0.0387), (0.04, 0.002), (0.06, 0.000_294)])
    {
        assert_near(estimate.value, exact, 3.0 * error);
        assert_near(estimate.std_error.unwrap() / error, 1.0, 0.25);
    }
}

#[test]
fn cir_refuses_a_history_that_it_cannot_explain() {
    let mut history: Vec<_> = (0..50).map(|month| (f64::from(month) / 12.0, 0.03)).collect();
    assert!(matches!(fit_cir(&history[..5]), Err(CalibrationError::TooFew { .. })));
    assert!(matches!(fit_cir(&history), Err(CalibrationError::Unfit { .. })));
    history[7].1 = 0.0;
    assert!(matches!(fit_cir(&history), Err(CalibrationError::Observation { index: 7, .. })));
}

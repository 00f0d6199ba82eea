//! Curves give back what they were built from.

use inforce_math::{exp, pow};
use proptest::prelude::*;

use super::*;
use crate::{CurveError, SmithWilson};

/// The US Treasury's par yields on 31 December 2024, as (months, percent).
const TREASURY: [(f64, f64); 13] = [
    (1.0, 4.40),
    (2.0, 4.39),
    (3.0, 4.37),
    (4.0, 4.32),
    (6.0, 4.24),
    (12.0, 4.16),
    (24.0, 4.25),
    (36.0, 4.27),
    (60.0, 4.38),
    (84.0, 4.48),
    (120.0, 4.58),
    (240.0, 4.86),
    (360.0, 4.78),
];

/// Bootstraps (months, percent) and prices each bill and bond from its cash flows.
fn assert_reprices_at_par(quotes: &[(f64, f64)]) {
    let yields: Vec<_> = quotes.iter().map(|&(months, percent)| (months / 12.0, percent / 100.0)).collect();
    let curve = Curve::from_par_yields(&yields, 2).unwrap();
    for (years, rate) in yields {
        let coupons: f64 = (1..=(2.0 * years) as u32).map(|half| curve.discount(f64::from(half) / 2.0)).sum();
        let interest = if years < 0.5 { years * curve.discount(years) } else { 0.5 * coupons };
        assert_near(rate * interest + curve.discount(years), 1.0, 1e-13);
        assert_near(curve.par_yield(0.0, years), rate, 1e-13);
    }
}

#[test]
fn the_bootstrapped_curve_reprices_every_par_bond() {
    assert_reprices_at_par(&TREASURY);
    assert_reprices_at_par(&[(3.0, -0.7), (12.0, -0.65), (120.0, -0.3), (360.0, 0.1)]);
}

#[test]
#[ignore = "needs ../shared"]
fn every_treasury_curve_of_2024_reprices_its_par_bonds() {
    let rows = shared_csv("treasury/par_2024_quoted.csv");
    assert!(rows.len() > 100);
    for row in &rows[1..] {
        let quotes =
            TREASURY.iter().zip(&row[1..]).map(|(&(months, _), cell)| (months, cell.parse().unwrap()));
        assert_reprices_at_par(&quotes.collect::<Vec<_>>());
    }
}

#[test]
fn forward_rates_are_flat_between_points_and_beyond_them() {
    let curve = Curve::from_zero_rates(&[(5.0, 0.03), (1.0, -0.01)], Compounding::Annual).unwrap();
    assert_near(curve.discount(0.5), pow(0.99, -0.5), 1e-15);
    assert_near(curve.discount(5.0), pow(1.03, -5.0), 1e-15);
    let forward = pow(pow(1.03, 5.0) / 0.99, 0.25) - 1.0;
    for start in [1.0, 3.5, 80.0] {
        assert_near(curve.forward_rate(start, start + 1.0, Compounding::Annual), forward, 1e-14);
    }
    assert_near(Curve::flat(0.09, Compounding::Semiannual).unwrap().par_yield(3.0, 10.0), 0.09, 1e-14);
    assert_near(Curve::from_step_discounts(4, &[0.99, 0.97]).unwrap().discount(0.5), 0.97, 1e-15);
}

#[test]
fn bad_points_are_refused_with_their_cause() {
    let zeros = |points: &[(f64, f64)]| Curve::from_zero_rates(points, Compounding::Annual).unwrap_err();
    assert_eq!(zeros(&[]), CurveError::Empty);
    assert_eq!(zeros(&[(1.0, 4.5)]), CurveError::Rate { rate: 4.5 });
    assert_eq!(zeros(&[(0.0, 0.01)]), CurveError::Maturity { years: 0.0 });
    assert_eq!(zeros(&[(2.0, 0.01), (2.0, 0.02)]), CurveError::Duplicate { years: 2.0 });
    assert!(matches!(Curve::from_discount_factors(&[(1.0, -0.2)]), Err(CurveError::DiscountFactor { .. })));
    let impossible = Curve::from_par_yields(&[(20.0, 0.0), (30.0, 0.2)], 1);
    assert_eq!(impossible, Err(CurveError::NoParPrice { years: 30.0 }));
}

#[test]
fn smith_wilson_keeps_the_liquid_rates_and_converges_to_the_ultimate_rate() {
    let method =
        SmithWilson { ufr: 0.0345, last_liquid_point: Some(10.0), alpha: None, convergence_years: None };
    let curve = rising().extrapolated(&method).unwrap();
    for years in [1.0, 5.0, 10.0] {
        assert_near(curve.discount(years), rising().discount(years), 1e-13);
    }
    let gap = |years: f64| {
        curve.forward_rate(years - 0.01, years + 0.01, Compounding::Continuous) - inforce_math::ln(1.0345)
    };
    assert_near(gap(60.0).abs(), 1e-4, 1e-8);
    assert_near(gap(300.0), 0.0, 1e-9);
    let beyond = SmithWilson { last_liquid_point: Some(40.0), ..method };
    assert!(rising().extrapolated(&beyond).unwrap_err().to_string().contains("last_liquid_point"));
}

/// One of EIOPA's published curves, and its parameters.
struct Published {
    country: String,
    rates: Vec<(f64, f64)>,
    method: SmithWilson,
    vector: Vec<(f64, f64)>,
}

fn eiopa(kind: &str) -> Vec<Published> {
    let curves = shared_csv(&format!("eiopa/20221231_Curves_{kind}.csv"));
    let parameters = shared_csv(&format!("eiopa/20221231_Param_{kind}.csv"));
    let published = |column: usize| {
        let pair = |row: &Vec<String>, first: usize, second: usize| {
            row[first].parse().ok().zip(row[second].parse().ok())
        };
        let value = |name: &str| {
            parameters.iter().find(|row| row[0] == name).unwrap()[2 * column].parse::<f64>().unwrap()
        };
        Published {
            country: curves[0][column].clone(),
            rates: curves[1..].iter().filter_map(|row| pair(row, 0, column)).collect(),
            method: SmithWilson {
                ufr: value("UFR") / 100.0,
                last_liquid_point: Some(value("LLP")),
                alpha: Some(value("alpha")),
                convergence_years: None,
            },
            vector: parameters[7..].iter().filter_map(|row| pair(row, 2 * column - 1, 2 * column)).collect(),
        }
    };
    (1..curves[0].len()).map(published).collect()
}

fn worst_error_bp(curve: &Curve, rates: &[(f64, f64)]) -> f64 {
    assert_eq!(rates.len(), 150);
    rates
        .iter()
        .map(|&(years, rate)| 1e4 * (curve.zero_rate(years, Compounding::Annual) - rate).abs())
        .fold(0.0, f64::max)
}

#[test]
#[ignore = "needs ../shared"]
fn smith_wilson_reproduces_eiopas_curves_from_their_vectors() {
    let all: Vec<_> = ["no_VA", "VA"].into_iter().flat_map(eiopa).collect();
    assert_eq!(all.len(), 106);
    for Published { country, rates, method, vector } in all {
        let error = worst_error_bp(
            &Curve::from_smith_wilson(method.ufr, method.alpha.unwrap(), &vector).unwrap(),
            &rates,
        );
        assert!(error < 0.1, "{country}: {error} bp");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn smith_wilson_refits_the_euro_and_taiwan_curves_from_their_liquid_rates() {
    let all = eiopa("no_VA");
    for country in ["Euro", "Taiwan"] {
        let Published { rates, method, .. } = all.iter().find(|curve| curve.country == country).unwrap();
        let market = Curve::from_zero_rates(rates, Compounding::Annual).unwrap();
        for alpha in [method.alpha, None] {
            let error = worst_error_bp(
                &market.extrapolated(&SmithWilson { alpha, ..method.clone() }).unwrap(),
                rates,
            );
            assert!(error < 0.5, "{country}, alpha {alpha:?}: {error} bp");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_points_give_a_curve_through_them_or_an_error(
        points in prop::collection::vec((prop_oneof![0.01..60.0, any::<f64>()], -0.6..1.1), 0..6),
    ) {
        if let Ok(curve) = Curve::from_zero_rates(&points, Compounding::Continuous) {
            for &(years, rate) in &points {
                prop_assert!((curve.discount(years) / exp(-rate * years) - 1.0).abs() < 1e-9);
            }
        }
        if let Ok(curve) = Curve::from_par_yields(&points, 2) {
            for &(years, rate) in points.iter().filter(|(years, _)| *years > 0.01) {
                prop_assert!((curve.par_yield(0.0, years) - rate).abs() < 1e-9);
            }
        }
    }
}

//! Every model gives back the curve it was fitted to.

use super::*;
use crate::{ConsistencySummary, ScenarioError, consistency_warnings};

const SERIES: &str = "yield_0.25 yield_7.3 par_yield_5 cash_return stock_return tech_index bond_return \
                      ageing_opening mix_return";

/// Each model on rising, inverted and negative curves, and at zero mean reversion.
fn cases() -> Vec<(String, Curve)> {
    let curve = |rates: [f64; 3]| {
        Curve::from_zero_rates(&[(1.0, rates[0]), (5.0, rates[1]), (20.0, rates[2])], Compounding::Annual)
            .unwrap()
    };
    let (inverted, negative) = (curve([0.06, 0.045, 0.035]), curve([-0.008, -0.005, 0.002]));
    let displaced = BLACK_DERMAN_TOY.replace("0.2", "{ 1 = 0.2, 10 = 0.12 }, displacement = 0.03");
    let unreverting = [HULL_WHITE.replace("0.05", "0"), G2.replace("0.03", "0"), CIR.replace("0.1,", "0,")];
    let mut cases = vec![(BLACK_DERMAN_TOY.into(), rising()), (BLACK_DERMAN_TOY.into(), inverted.clone())];
    for rates in [HULL_WHITE, G2, CIR, &displaced] {
        cases.extend([rising(), inverted.clone(), negative.clone()].map(|curve| (rates.to_owned(), curve)));
    }
    cases.extend(unreverting.map(|rates| (rates, rising())));
    cases
}

#[test]
fn zero_volatility_reprices_the_curve_exactly() {
    let calm = "rate_volatility_change = -1\nequity_volatility_change = -1\n";
    for (rates, curve) in cases() {
        for moved in ["", "parallel_bp = -100", "solvency2 = 'up'"] {
            let settings = settings(&format!("substeps = 3\n{rates}{ASSETS}"));
            let generator = Generator::new(
                &curve,
                &settings,
                &shock(&format!("{calm}{moved}")),
                grid(4, 10),
                &names(SERIES),
            );
            let generator = generator.unwrap();
            let block = generator.block(5..6).unwrap();
            assert_blocks_near(&block, &generator.certainty_equivalent().unwrap(), 1e-12);
            assert_near(block.discount[39], generator.curve().discount(10.0), 1e-13);
            assert_near(
                block.series[1][8],
                generator.curve().forward_rate(2.0, 9.3, Compounding::Annual),
                1e-13,
            );
            assert_near(block.series[2][8], generator.curve().par_yield(2.0, 5.0), 1e-13);
        }
    }
}

#[test]
fn deflators_bonds_and_funds_are_martingales_before_and_after_a_shock() {
    let series = names(&SERIES.replace("par_yield_5", ""));
    for (seed, (rates, curve)) in cases().into_iter().enumerate() {
        for moved in ["", "parallel_bp = 150\nequity_change = -0.3"] {
            let settings = settings(&format!("seed = {seed}\n{rates}{ASSETS}"));
            let generator = Generator::new(&curve, &settings, &shock(moved), grid(2, 10), &series).unwrap();
            let summary = ConsistencySummary::of(&generator.block(0..8000).unwrap(), &series, 2, false);
            let tests = summary.tests(&generator.certainty_equivalent().unwrap());
            assert_eq!(tests.len(), 10 * 6 + 9 * 3);
            assert_eq!(consistency_warnings(&tests), [""; 0], "{rates}{moved}");
        }
    }
}

#[test]
fn rates_have_no_floor() {
    let block = generator(&flat(-0.005), HULL_WHITE, grid(1, 10), "yield_1").block(0..1000).unwrap();
    assert!(block.series[0].iter().any(|&rate| rate < -0.06));
}

#[test]
fn a_lognormal_rate_refuses_a_negative_forward_and_names_the_displacement() {
    let error =
        Generator::new(&flat(-0.005), &settings(BLACK_DERMAN_TOY), &Shock::default(), grid(1, 5), &[]);
    let error = error.unwrap_err();
    assert!(matches!(error, ScenarioError::NonPositiveForward { .. }));
    assert!(error.to_string().contains("displacement above 0.0050"), "{error}");
}

#[test]
fn a_volatile_lattice_stays_finite_and_fitted_for_decades() {
    let text = "rates = { model = 'black-derman-toy', volatility = 0.22 }";
    let series = names("yield_0.25 yield_30 par_yield_5");
    let generator = generator(&flat(0.09), text, grid(4, 24), &series.join(" "));
    let summary = ConsistencySummary::of(&generator.block(0..20_000).unwrap(), &series, 4, false);
    assert_eq!(consistency_warnings(&summary.tests(&generator.certainty_equivalent().unwrap())), [""; 0]);
}

#[test]
fn an_adjusted_set_reprices_the_curve_exactly_and_keeps_its_deflated_prices() {
    for rates in [HULL_WHITE, CIR, BLACK_DERMAN_TOY] {
        let block = |adjust: bool| {
            let text = format!("count = 300\nreprice_curve = {adjust}\n{rates}{ASSETS}");
            generator(&rising(), &text, grid(4, 10), "stock_index cash_return yield_0.25 yield_7")
                .block(0..300)
                .unwrap()
        };
        let (plain, adjusted) = (block(false), block(true));
        for step in 0..40_usize {
            let mean = Moments::of(adjusted.row(&adjusted.discount, step), false).mean();
            assert_near(mean, rising().discount(0.25 * (step + 1) as f64), 1e-13);
            let deflator =
                |s| step.checked_sub(1).map_or(1.0, |before| adjusted.row(&adjusted.discount, before)[s]);
            let bond =
                |s| deflator(s) * inforce_math::pow(1.0 + adjusted.row(&adjusted.series[3], step)[s], -7.0);
            assert_near(sample(&adjusted, bond).mean(), rising().discount(0.25 * step as f64 + 7.0), 1e-13);
        }
        for at in 0..300 * 40 {
            assert_near(
                adjusted.discount[at] * adjusted.series[0][at],
                plain.discount[at] * plain.series[0][at],
                1e-12,
            );
            assert_near(
                inforce_math::pow(1.0 + adjusted.series[1][at], 4.0),
                1.0 + adjusted.series[2][at],
                1e-12,
            );
        }
    }
}

//! Zero rates of any term, against closed forms and the series of a constant term.

use inforce_math::{exp, exp_m1, ln, ln_1p};

use super::*;
use crate::{Factors, Imported, SmithWilson, TermStructure, yield_name};

/// Each scenario's continuous zero rate, at the start of `step` or at its end. `names` are the block's.
fn rates(
    terms: &TermStructure,
    (block, names): (&Block, &[String]),
    step: usize,
    closing: bool,
    years: f64,
) -> Vec<f64> {
    let ((form, factors), at) = (terms.factors(closing), step + usize::from(closing));
    let mut rates = vec![terms.level(at, years); block.scenarios];
    let row = |factor: &String| {
        let values = block.row(&block.series[names.iter().position(|name| name == factor).unwrap()], step);
        values.iter().map(|value| if form == Factors::Yields { ln_1p(*value) } else { *value }).collect()
    };
    let rows: Vec<Vec<f64>> = factors.iter().map(row).collect();
    terms.add_factors(at, years, &rows.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut rates);
    rates
}

/// The whole set with the series in `list` and then its factors, their names, and its term structure.
fn set(
    curve: &Curve,
    text: &str,
    shock: &Shock,
    grid: Grid,
    list: &str,
) -> (Block, Vec<String>, TermStructure) {
    let settings = settings(&format!("count = 40\n{text}"));
    let names = [names(list), settings.factor_names(false), settings.factor_names(true)].concat();
    let block = Generator::new(curve, &settings, shock, grid, &names).unwrap().block(0..40).unwrap();
    (block, names, TermStructure::generated(curve, &settings, shock, grid).unwrap())
}

#[test]
fn any_term_agrees_with_the_series_of_that_term_under_every_model_and_shock() {
    let shocks = [
        "",
        "key_rate = { years = 5, bp = 40 }\nrate_volatility_change = 0.3",
        "solvency2 = 'down'",
        "rate_path_bp = { 0 = 50, 3 = 300 }\ncompounding = 'annual'",
    ];
    let initial_rate = CIR.replace("volatility", "shocks = 'initial-rate', volatility");
    let models = ["", HULL_WHITE, G2, CIR, BLACK_DERMAN_TOY]
        .into_iter()
        .flat_map(|model| shocks.map(|keys| (model, keys)));
    for (model, keys) in models.chain([(initial_rate.as_str(), "parallel_bp = 100")]) {
        for extra in ["", "substeps = 3", "reprice_curve = true"] {
            let list = "yield_0.25 yield_0.625 yield_7 yield_31 par_yield_0.25 par_yield_6.75";
            let (block, names, terms) =
                set(&rising(), &format!("{model}{extra}"), &shock(keys), grid(4, 5), list);
            for step in 0..20 {
                for (series, years) in block.series.iter().zip([0.25, 0.625, 7.0, 31.0]) {
                    let expected = block.row(series, step);
                    let closing = step
                        .checked_sub(1)
                        .map(|before| rates(&terms, (&block, &names), before, true, years));
                    for rates in
                        [rates(&terms, (&block, &names), step, false, years)].into_iter().chain(closing)
                    {
                        rates
                            .iter()
                            .zip(expected)
                            .for_each(|(rate, expected)| assert_near(exp_m1(*rate), *expected, 1e-10));
                    }
                }
                let count = terms.factors(false).1.len();
                let factors: Vec<_> =
                    block.series[6..6 + count].iter().map(|series| block.row(series, step)).collect();
                for (series, years) in block.series[4..].iter().zip([0.25, 6.75]) {
                    let mut yields = [0.0; 40];
                    terms.par_yields(step, years, &factors, &mut yields);
                    yields
                        .iter()
                        .zip(block.row(series, step))
                        .for_each(|(par, expected)| assert_near(*par, *expected, 1e-12));
                }
            }
        }
    }
}

/// Hull and White (1990): ln P = ln(forward price) − B x − σ² (1 − e^(−2at)) B² / 4a, where x is the short rate
/// less the forward rate.
#[test]
fn hull_white_prices_are_the_closed_form_down_to_a_term_of_nil() {
    let (block, names, terms) = set(&flat(0.03), HULL_WHITE, &Shock::default(), grid(12, 10), "");
    let (a, sigma, step) = (0.05, 0.01, 84);
    let short = rates(&terms, (&block, &names), step, false, 0.0);
    for (short, x) in short.iter().zip(block.row(&block.series[0], step)) {
        assert_near(*short, 0.03 + x, 1e-10);
    }
    for years in [1e-7, 0.003, 0.4173, 9.99, 150.0] {
        let b = -exp_m1(-a * years) / a;
        for (rate, short) in rates(&terms, (&block, &names), step, false, years).iter().zip(&short) {
            let convexity = sigma * sigma * -exp_m1(-2.0 * a * 7.0) * b * b / (4.0 * a);
            assert_near(*rate, 0.03 + (b * (short - 0.03) + convexity) / years, 2e-10);
        }
    }
}

/// Cox, Ingersoll and Ross (1985), equation 23.
#[test]
fn cir_prices_on_the_models_own_curve_are_the_papers() {
    let curve = settings(CIR).own_curve().unwrap();
    let (block, names, terms) = set(&curve, CIR, &Shock::default(), grid(4, 5), "");
    let (kappa, theta, variance): (f64, f64, f64) = (0.1, 0.02, 0.04);
    let gamma = (kappa * kappa + 2.0 * variance).sqrt();
    for years in [0.07, 3.21, 40.5] {
        let below = (gamma + kappa) * exp_m1(gamma * years) + 2.0 * gamma;
        let log_a =
            2.0 * kappa * theta / variance * ln(2.0 * gamma * exp(0.5 * (kappa + gamma) * years) / below);
        for (rate, short) in
            rates(&terms, (&block, &names), 13, false, years).iter().zip(block.row(&block.series[0], 13))
        {
            assert_near(-rate * years, log_a - 2.0 * exp_m1(gamma * years) / below * short, 1e-12);
        }
    }
}

#[test]
fn a_repriced_set_reprices_a_zero_of_any_term() {
    let unreverting = HULL_WHITE.replace("0.05", "0");
    let quick = G2.replace("0.5,", "3,");
    for (model, tolerance) in
        [(HULL_WHITE, 1e-10), (&quick, 1e-10), (CIR, 1e-10), (&unreverting, 1e-8), (BLACK_DERMAN_TOY, 1e-8)]
    {
        let (block, names, terms) =
            set(&rising(), &format!("{model}reprice_curve = true"), &Shock::default(), grid(12, 6), "");
        for (step, years) in [(0, 0.013), (17, 1.77), (40, 12.3456), (71, 0.3), (71, 29.9)] {
            let rates = rates(&terms, (&block, &names), step, true, years);
            let mean =
                sample(&block, |at| block.row(&block.discount, step)[at] * exp(-years * rates[at])).mean();
            assert_near(mean / rising().discount((step + 1) as f64 / 12.0 + years), 1.0, tolerance);
        }
    }
}

#[test]
fn a_term_between_a_lattices_dates_is_within_a_hundredth_of_a_basis_point_of_its_series() {
    let (block, names, terms) =
        set(&rising(), BLACK_DERMAN_TOY, &Shock::default(), grid(1, 12), "yield_0.2 yield_4.85");
    for (series, years) in block.series.iter().zip([0.2, 4.85]) {
        for (rate, expected) in
            rates(&terms, (&block, &names), 5, false, years).iter().zip(block.row(series, 5))
        {
            assert_near(exp_m1(*rate), *expected, 1e-6);
        }
    }
}

#[test]
fn a_lattice_says_why_it_cannot_reach_a_term() {
    let curve = Curve::from_zero_rates(&[(20.0, 0.03), (30.0, 0.01)], Compounding::Annual).unwrap();
    let (block, names, terms) = set(&curve, BLACK_DERMAN_TOY, &Shock::default(), grid(1, 5), "");
    assert!(rates(&terms, (&block, &names), 4, false, 16.0)[0].is_finite());
    assert!(rates(&terms, (&block, &names), 4, false, 16.5)[0].is_nan());
    assert!(terms.shortfall(4, 16.5).unwrap().to_string().contains("needs positive forward rates"));
}

#[test]
fn the_certain_scenario_has_the_forward_rates_of_a_curve_with_kinks_or_none() {
    let method = SmithWilson { ufr: 0.0345, last_liquid_point: None, alpha: None, convergence_years: None };
    let kinked =
        Curve::from_zero_rates(&[(0.26, 0.01), (1.001, 0.03), (7.33, 0.02)], Compounding::Annual).unwrap();
    for curve in [rising().extrapolated(&method).unwrap(), kinked] {
        let (shock, settings) = (shock("tenor_bp = { '2.71' = -50, 10 = 50 }"), ScenarioSettings::default());
        let terms = TermStructure::certain(&curve, &settings, &shock, grid(12, 3)).unwrap();
        let shocked = shock.move_curve(&curve);
        for (step, years) in (1..20_000).map(|turn| (turn % 37, turn as f64 * 0.00317)) {
            assert_near(
                -years * terms.level(step, years),
                shocked.log_forward(step as f64 / 12.0, years),
                1e-13,
            );
        }
    }
}

#[test]
fn a_files_yields_are_interpolated_at_constant_forward_rates_and_take_a_shock_at_the_term_itself() {
    let (names, grid) = ([1.0, 10.0].map(|years| yield_name(years, false)), grid(1, 1));
    let file = Block { scenarios: 1, steps: 1, discount: vec![0.97], series: vec![vec![0.02], vec![0.05]] };
    for (keys, bumps) in [("", [0.0; 4]), ("key_rate = { years = 5, bp = 10 }", [0.0, 0.0, 0.001, 0.0])] {
        let mut block = file.clone();
        Imported::new(&rising(), &shock(keys), grid, &names).unwrap().shock(&mut block);
        let terms = TermStructure::imported(&rising(), &shock(keys), grid, &names);
        let (short, long) = (ln(1.02), ln(1.05));
        let five = (short + 4.0 * (10.0 * long - short) / 9.0) / 5.0;
        for ((years, expected), bump) in
            [(0.0, short), (0.5, short), (5.0, five), (10.0, long)].into_iter().zip(bumps)
        {
            assert_near(rates(&terms, (&block, &names), 0, false, years)[0], expected + bump, 1e-11);
        }
        assert_eq!(terms.longest(), 10.0);
    }
}

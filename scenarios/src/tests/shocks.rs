//! Shocks move the curve, the models and imported scenarios as documented.

use inforce_math::exp;

use super::*;
use crate::Imported;

fn shocked(curve: &Curve, shock: &Shock) -> Curve {
    Generator::new(curve, &ScenarioSettings::default(), shock, grid(1, 1), &[]).unwrap().curve().clone()
}

fn rise_bp(shock: &Shock, years: f64, compounding: Compounding) -> f64 {
    1e4 * (shocked(&rising(), shock).zero_rate(years, compounding) - rising().zero_rate(years, compounding))
}

#[test]
fn basis_points_are_added_to_zero_rates_in_the_stated_compounding() {
    assert_near(rise_bp(&Shock::parallel("up", 100.0), 7.3, Compounding::Continuous), 100.0, 1e-10);
    let table = shock("tenor_bp = { 2 = -50, 10 = 30 }\ncompounding = 'annual'");
    for (years, bp) in [(0.5, -50.0), (6.0, -10.0), (40.0, 30.0)] {
        assert_near(rise_bp(&table, years, Compounding::Annual), bp, 1e-10);
    }
}

#[test]
fn key_rate_bumps_are_triangles_that_add_up_to_a_parallel_shock() {
    let keys = [1.0, 5.0, 10.0, 30.0];
    let bump =
        |key, years| rise_bp(&Shock::key_rate("key", &keys, key, 10.0), years, Compounding::Continuous);
    for (years, bp) in [(0.5, 0.0), (2.0, 2.5), (5.0, 10.0), (9.0, 2.0), (12.0, 0.0)] {
        assert_near(bump(5.0, years), bp, 1e-10);
        assert_near(keys.map(|key| bump(key, years * 3.0)).iter().sum(), 10.0, 1e-10);
    }
}

#[test]
fn solvency2_raises_rates_by_at_least_a_point_and_leaves_negative_ones_from_falling() {
    let rate = |base, direction, years| {
        let curve = Curve::flat(base, Compounding::Annual).unwrap();
        shocked(&curve, &shock(&format!("solvency2 = '{direction}'"))).zero_rate(years, Compounding::Annual)
    };
    assert_near(rate(0.05, "up", 2.5), 0.05 * 1.67, 1e-14);
    assert_near(rate(0.05, "down", 55.0), 0.05 * 0.755, 1e-14);
    assert_near(rate(0.005, "up", 10.0), 0.015, 1e-14);
    assert_near(rate(-0.005, "down", 10.0), -0.005, 1e-14);
}

#[test]
#[ignore = "needs ../shared"]
fn solvency2_shocks_match_eiopas_to_their_rounding() {
    let rows = shared_csv("eiopa/20221231_shocked_no_VA_extract.csv");
    assert_eq!(rows.len(), 601);
    for country in rows[1..].chunks(150) {
        let column = |at: usize| -> Vec<(f64, f64)> {
            country.iter().map(|row| (row[1].parse().unwrap(), row[at].parse().unwrap())).collect()
        };
        let base = Curve::from_zero_rates(&column(2), Compounding::Annual).unwrap();
        for (direction, at) in [("up", 3), ("down", 4)] {
            let curve = shocked(&base, &shock(&format!("solvency2 = '{direction}'")));
            for (years, rate) in column(at) {
                assert_near(curve.zero_rate(years, Compounding::Annual), rate, 0.5e-5 + 1e-12);
            }
        }
    }
}

#[test]
fn a_shock_to_the_initial_rate_gives_the_cir_model_started_there() {
    let text = CIR.replace(" }", ", shocks = 'initial-rate' }");
    let (curve, series) = (settings(&text).own_curve().unwrap(), "yield_5 cash_return");
    let moved = |bp| {
        Generator::new(&curve, &settings(&text), &Shock::parallel("r0", bp), grid(1, 20), &names(series))
    };
    let higher = CIR.replace("initial_rate = 0.02", "initial_rate = 0.03");
    let direct = generator(&settings(&higher).own_curve().unwrap(), &higher, grid(1, 20), series);
    assert_blocks_near(&moved(100.0).unwrap().block(0..50).unwrap(), &direct.block(0..50).unwrap(), 1e-12);
    assert!(moved(-300.0).unwrap_err().to_string().contains("below zero"));
}

#[test]
fn funds_take_the_shock_in_their_first_return() {
    let series = names("stock_return bond_return mix_index mix_opening");
    let keys = "parallel_bp = 100\nequity_change = -0.4";
    let generator =
        Generator::new(&flat(0.02), &settings(ASSETS), &shock(keys), grid(1, 2), &series).unwrap();
    let values = generator.certainty_equivalent().unwrap().series;
    assert_near(values[0][0], 0.6 * exp(0.03) - 1.0, 1e-15);
    assert_near(values[0][1], exp(0.03) - 1.0, 1e-15);
    assert_near(values[1][0], exp(-0.075 + 0.03) - 1.0, 1e-15);
    assert_near(values[2][1], (0.6 * exp(-0.075) + 0.3 * 0.6 + 0.1) * exp(0.06), 1e-14);
    assert_eq!(values[3][0], 1.0);
}

#[test]
fn a_volatility_shock_scales_the_models() {
    let text = format!("{HULL_WHITE}equity.x.volatility = 0.2");
    let keys = "rate_volatility_change = 1\nequity_volatility_change = -0.5";
    let shocked =
        Generator::new(&rising(), &settings(&text), &shock(keys), grid(1, 5), &names("x_index")).unwrap();
    let direct =
        generator(&rising(), &text.replace("0.01", "0.02").replace("0.2", "0.1"), grid(1, 5), "x_index");
    assert_eq!(shocked.block(0..10), direct.block(0..10));
}

#[test]
fn the_new_york_seven_move_todays_curve_along_their_paths() {
    let paths = shock("preset = 'new-york-seven'\ncompounding = 'annual'").expand().unwrap();
    let expected = [
        ("level", [0.0, 0.0, 0.0]),
        ("rising", [0.0, 1.5, 5.0]),
        ("up-down", [0.0, 3.0, 0.0]),
        ("pop-up", [3.0; 3]),
        ("falling", [0.0, -1.5, -5.0]),
        ("down-up", [0.0, -3.0, 0.0]),
        ("pop-down", [-3.0; 3]),
    ];
    assert_eq!(paths.len(), 7);
    for (path, (name, percent)) in paths.iter().zip(expected) {
        assert_eq!(path.name, format!("test-{name}"));
        let generator = Generator::new(
            &rising(),
            &settings(HULL_WHITE),
            path,
            grid(1, 15),
            &names("yield_5 cash_return"),
        )
        .unwrap();
        let block = generator.certainty_equivalent().unwrap();
        assert!(!generator.is_random());
        for (step, percent) in [0, 3, 12].into_iter().zip(percent) {
            assert_near(block.series[0][step], 0.03 + percent / 100.0, 1e-14);
            assert_near(block.series[1][step], 0.02 + percent / 100.0, 1e-14);
            assert_near(generator.curve().discount(step as f64 + 1.0), block.discount[step], 1e-14);
        }
    }
}

#[test]
fn a_shocked_import_of_hull_white_scenarios_equals_the_refitted_model() {
    let (series, grid) =
        (names("yield_5 cash_return stock_return stock_index stock_opening par_yield_10"), grid(4, 10));
    let (settings, twist) =
        (settings(&format!("{HULL_WHITE}{ASSETS}")), shock("tenor_bp = { 1 = 80, 10 = -30 }"));
    let refitted = Generator::new(&rising(), &settings, &twist, grid, &series).unwrap();
    let mut block =
        Generator::new(&rising(), &settings, &Shock::default(), grid, &series).unwrap().block(0..30).unwrap();
    let imported = Imported::new(&rising(), &twist, grid, &series).unwrap();
    let certain = refitted.certainty_equivalent().unwrap();
    assert_blocks_near(&imported.certainty_equivalent(&Block::zeroed(1, 40, 6)), &certain, 1e-13);
    imported.shock(&mut block);
    let mut expected = refitted.block(0..30).unwrap();
    // Par yields move by the change in the forward par yield, which is right to first order.
    assert_blocks_near(&block, &expected, 1e-3);
    block.series.pop();
    expected.series.pop();
    assert_blocks_near(&block, &expected, 1e-12);
}

#[test]
fn an_import_keeps_series_of_unknown_meaning_and_refuses_shocks_that_need_a_model() {
    let import = |keys| Imported::new(&rising(), &shock(keys), grid(1, 2), &names("inflation"));
    let mut block =
        Block { scenarios: 1, steps: 2, discount: vec![0.9, 0.8], series: vec![vec![0.02, 0.03]] };
    let imported = import("parallel_bp = 100").unwrap();
    assert_eq!(imported.unmoved(), ["inflation"]);
    assert_eq!(imported.certainty_equivalent(&block).series, [[0.02, 0.03]]);
    imported.shock(&mut block);
    assert_eq!(block.series, [[0.02, 0.03]]);
    assert!(
        import("equity_change = -0.2").unwrap_err().to_string().starts_with("shock.equity_change: cannot")
    );
}

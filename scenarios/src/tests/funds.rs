//! Indices and funds earn what their holdings do.

use inforce_math::{exp, ln, pow};

use super::*;

#[test]
fn bond_funds_earn_the_change_in_their_bonds_prices() {
    for rates in [HULL_WHITE, G2, BLACK_DERMAN_TOY, CIR] {
        let series = "bond_return yield_7.5 yield_6.5 ageing_index yield_2 ageing_return cash_return";
        let block =
            generator(&rising(), &format!("{rates}{ASSETS}"), grid(1, 9), series).block(3..4).unwrap();
        let [bond, bought, sold, ageing, two_years, ageing_return, cash] = &block.series[..] else {
            unreachable!()
        };
        for step in 0..8 {
            assert_near(
                1.0 + bond[step],
                pow(1.0 + bought[step], 7.5) / pow(1.0 + sold[step + 1], 6.5),
                1e-13,
            );
        }
        assert_near(ageing[3] * rising().discount(6.0), pow(1.0 + two_years[4], -2.0), 1e-13);
        assert_near(ageing[5] * rising().discount(6.0), 1.0, 1e-13);
        assert_eq!(ageing_return[6..], cash[6..]);
    }
}

#[test]
fn a_mix_is_rebalanced_at_every_simulation_step() {
    let series = "mix_return bond_return stock_return tech_return cash_return mix_index mix_opening";
    let block = |per_year, substeps| {
        let text = format!("substeps = {substeps}\n{CIR}{ASSETS}");
        generator(&rising(), &text, grid(per_year, 3), series).block(8..9).unwrap().series
    };
    let (monthly, annual) = (block(12, 1), block(1, 12));
    for (month, mix) in monthly[0].iter().enumerate() {
        let parts =
            [0.6, 0.2, 0.1, 0.1].iter().zip(&monthly[1..]).map(|(share, series)| share * series[month]);
        assert_near(*mix, parts.sum(), 1e-15);
    }
    assert_near(annual[5][2], monthly[5][35], 1e-13);
    assert_eq!(annual[6], [1.0, annual[5][0], annual[5][1]]);
}

#[test]
fn indices_have_the_stated_correlations() {
    let series = "stock_return tech_return yield_0.25";
    let block =
        generator(&rising(), &format!("{G2}{ASSETS}"), Grid { steps_per_year: 250, steps: 2 }, series);
    let block = block.block(0..40_000).unwrap();
    let (stock, tech) = (block.row(&block.series[0], 0), block.row(&block.series[1], 0));
    assert_near(correlation(stock, tech), 0.5, 0.012);
    assert_near(correlation(stock, block.row(&block.series[2], 1)), -0.3, 0.015);
}

#[test]
fn a_volatility_table_gives_each_expiry_its_volatility() {
    let block = generator(&flat(0.0), ASSETS, grid(2, 8), "stock_index").block(0..40_000).unwrap();
    // At three years, halfway between the variances at one and five.
    for (step, variance) in [(0, 0.5 * 0.0625), (1, 0.0625), (5, 0.13125), (9, 0.2), (15, 0.32)] {
        let levels = block.row(&block.series[0], step);
        assert_within_three_errors(
            sample(&block, |s| pow((ln(levels[s]) + 0.5 * variance).abs(), 2.0)),
            variance,
        );
    }
}

#[test]
fn a_risk_premium_raises_the_scenarios_but_not_the_certainty_equivalent() {
    let generator =
        generator(&flat(0.03), "equity.x = { volatility = 0, risk_premium = 0.04 }", grid(4, 5), "x_index");
    assert_near(generator.block(0..1).unwrap().series[0][19], exp(0.35), 1e-13);
    assert_near(generator.certainty_equivalent().unwrap().series[0][19], exp(0.15), 1e-13);
}

#[test]
fn a_product_can_tell_the_scenarios_from_the_certainty_equivalent() {
    let generator =
        generator(&rising(), &format!("reprice_curve = true\n{HULL_WHITE}"), grid(1, 2), "stochastic");
    assert_eq!(generator.block(0..1).unwrap().series, [[1.0; 2]]);
    assert_eq!(generator.certainty_equivalent().unwrap().series, [[0.0; 2]]);
}

//! Sobol sampling and slices' own scenarios: the same distribution as ever, with less error.

use inforce_math::{VectorPath, exp};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::{ConsistencySummary, ConsistencyTest, Design, OptionTests, Slice};

const SOBOL: &str = "sampling = 'sobol'\n";
const MODELS: [&str; 4] = [HULL_WHITE, G2, BLACK_DERMAN_TOY, CIR];
const SERIES: &str = "yield_1 yield_10 stock_index tech_index mix_return";

/// Every test of a set, its options' too, taken in blocks that cut across its scramblings.
fn market_tests(text: &str, grid: Grid, series: &str) -> Vec<ConsistencyTest> {
    let (settings, names) = (settings(text), names(series));
    let generator = generator(&rising(), text, grid, series);
    let mut options = OptionTests::new(&rising(), &settings, grid, &names).unwrap();
    let mut summary = ConsistencySummary::default();
    for first in (0..settings.count).step_by(200) {
        let block = generator.block(first..settings.count.min(first + 200)).unwrap();
        summary.merge(&ConsistencySummary::of_design(
            &block,
            &names,
            grid.steps_per_year,
            settings.design(),
            first,
        ));
        options.add(&block);
    }
    [summary.tests(&generator.certainty_equivalent().unwrap()), options.tests()].concat()
}

#[test]
fn every_model_meets_its_exact_prices_with_under_half_the_error() {
    for rates in MODELS {
        let tests = |sampling| {
            market_tests(&format!("{sampling}count = 4096\n{rates}{ASSETS}"), grid(12, 11), SERIES)
        };
        let (sobol, random) = (tests(SOBOL), tests(""));
        assert!(sobol.iter().all(|test| test.passed), "{rates}{:?}", sobol.iter().find(|test| !test.passed));
        // The geometric mean over the tests, of which the options are the hardest.
        let logs = sobol
            .iter()
            .zip(&random)
            .filter_map(|(a, b)| Some(inforce_math::ln(b.std_error? / a.std_error?)));
        let logs: Vec<_> = logs.filter(|log| log.is_finite()).collect();
        let gain = exp(2.0 * logs.iter().sum::<f64>() / logs.len() as f64);
        assert!(gain > 4.0, "{rates}: {gain}");
    }
}

#[test]
fn a_bridge_leaves_the_steps_independent_and_standard_normal() {
    // With no interest and a volatility of 1, a year's log return is a standard normal less one half.
    let text = format!("{SOBOL}count = 16384\nequity.x.volatility = 1");
    let block = generator(&flat(0.0), &text, grid(1, 70), "x_return").block(0..16384).unwrap();
    let normals = |step| {
        Vec::from_iter(block.row(&block.series[0], step).iter().map(|x| inforce_math::ln_1p(*x) + 0.5))
    };
    for step in [0, 7, 15, 16, 33, 68] {
        let (now, next) = (normals(step), normals(step + 1));
        assert_within_three_errors(sample(&block, |at| now[at]), 0.0);
        assert_within_three_errors(sample(&block, |at| now[at] * now[at]), 1.0);
        assert_near(correlation(&now, &next), 0.0, 3.0 / 128.0);
    }
}

#[test]
fn a_path_is_the_same_in_any_block_on_any_vector_path_and_for_any_horizon_or_series() {
    for rates in MODELS {
        let text = format!("{SOBOL}count = 150\n{rates}{ASSETS}");
        let long = generator(&rising(), &text, grid(4, 20), SERIES);
        let whole = long.block(0..150).unwrap();
        for vectors in VectorPath::available() {
            assert!(long.block_on(vectors, None, 0..150).unwrap() == whole, "{}", vectors.name());
        }
        let part = generator(&rising(), &text, grid(4, 3), "stock_index").block(37..120).unwrap();
        for step in 0..part.steps {
            assert_eq!(part.row(&part.series[0], step), &whole.row(&whole.series[2], step)[37..120]);
        }
    }
}

/// These are no reference values. They hold the paths still, as users' seeds must keep theirs.
#[test]
fn the_paths_are_pinned() {
    let last = |rates| {
        let generator =
            generator(&rising(), &format!("{SOBOL}count = 100\n{rates}{ASSETS}"), grid(4, 20), "tech_index");
        [
            generator.block(77..78),
            generator.block_of(Slice { owner: crate::name_hash("a"), index: 2 }, 77..78),
        ]
        .map(|block| block.unwrap().series[0][79])
    };
    assert_eq!(
        [G2, BLACK_DERMAN_TOY].map(last),
        [[6.834553822416168, 0.4246610063490765], [0.07680645291751395, 3.9447011697756027]]
    );
}

#[test]
fn each_slice_and_segment_has_independent_scenarios() {
    for sampling in ["", SOBOL] {
        let generator = generator(&rising(), &format!("{sampling}count = 14\n{HULL_WHITE}"), grid(1, 5), "");
        let last = |owner, index| generator.block_of(Slice { owner, index }, 3..4).unwrap().discount[4];
        let of = |owner, offset: usize| Vec::from_iter((0..900).map(|index| last(owner, index + offset)));
        assert_near(correlation(&of(1, 0), &of(1, 1)), 0.0, 0.1);
        assert_near(correlation(&of(1, 0), &of(2, 0)), 0.0, 0.1);
        assert_within_three_errors(Moments::of(&of(1, 0), false), rising().discount(5.0));
    }
}

/// A short option reads dimensions far apart in the bridge, where Sobol's sequence alone is at its worst.
#[test]
fn intervals_for_short_options_cover_black_and_scholes() {
    for (count, steps) in [(128, 3), (128, 12), (1024, 1), (1024, 7), (1024, 24)] {
        let covers = |seed: &u64| {
            let text =
                format!("{SOBOL}count = {count}\nseed = {seed}\n{HULL_WHITE}equity.x.volatility = 0.25");
            let grid = Grid { steps_per_year: 12, steps };
            let block = generator(&flat(0.0), &text, grid, "x_index").block(0..count).unwrap();
            let levels =
                block.row(&block.series[0], steps - 1).iter().zip(block.row(&block.discount, steps - 1));
            let puts = Vec::from_iter(levels.map(|(level, deflator)| (1.0 - level * deflator).max(0.0)));
            let tally = crate::tally::Tally::of(&puts, settings(&text).design(), 0);
            let exact = 2.0 * crate::pricing::normal_cdf(0.125 * grid.years(steps).sqrt()) - 1.0;
            (tally.mean() - exact).abs() <= 3.182 * tally.std_error().unwrap()
        };
        let covered = (0..300).filter(covers).count();
        assert!(covered >= 276, "{covered} of 300 for {count} scenarios and {steps} months");
    }
}

#[test]
fn sound_sobol_sets_raise_no_alarm_and_a_slight_drift_does() {
    for (count, rates) in [(3, G2), (30, CIR), (130, BLACK_DERMAN_TOY), (1000, HULL_WHITE)] {
        for seed in 0..40 {
            let text = format!("{SOBOL}count = {count}\nseed = {seed}\n{rates}equity.x.volatility = 0.25");
            let tests = market_tests(&text, grid(1, 30), "yield_10 x_return");
            assert!(
                tests.iter().all(|test| test.passed),
                "{text}\n{:?}",
                tests.iter().find(|test| !test.passed)
            );
        }
    }
    let passes = |sampling| {
        let text =
            format!("{sampling}count = 8192\nequity.x = {{ volatility = 0.15, risk_premium = 0.0004 }}");
        market_tests(&text, grid(1, 16), "x_return").iter().all(|test| test.passed)
    };
    assert!(passes("") && !passes(SOBOL));
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn any_count_falls_into_whole_draws_and_sections(digits in 0..27_u32, share in 1.0..2.0, antithetic: bool, is_sobol: bool) {
        let count = ((f64::from(1 << digits) * share) as usize).next_multiple_of(1 + usize::from(antithetic));
        let design = if is_sobol { Design::sobol(count) } else { Design { antithetic, points: None } };
        prop_assert!(design.draw().is_power_of_two() && (count < 14 || count.div_ceil(design.draw()) >= 4));
        let (sections, length) = design.sections(count);
        prop_assert!(sections > usize::from(count >= 4) && sections * length <= count);
        prop_assert!((length % design.draw() == 0 || count == 1) && (length <= 256 || length.is_power_of_two()));
    }
}

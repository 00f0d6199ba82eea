//! The market-consistency tests catch real faults, and do not cry wolf.

use super::*;
use crate::{ConsistencySummary, ConsistencyTest, consistency_warnings};

fn tests(text: &str, years: usize, count: usize, spoil: impl Fn(&mut Block)) -> Vec<ConsistencyTest> {
    let generator = generator(&rising(), text, grid(1, years), "yield_10 x_return");
    let mut block = generator.block(0..count).unwrap();
    spoil(&mut block);
    let summary = ConsistencySummary::of(&block, &names("yield_10 x_return"), 1, settings(text).antithetic);
    summary.tests(&generator.certainty_equivalent().unwrap())
}

#[test]
fn sound_sets_seldom_warn_even_when_small_and_skewed() {
    for (count, antithetic) in [(4, true), (10, false), (100, true), (1000, false)] {
        let warns = |seed: &u32| {
            let text =
                format!("seed = {seed}\nantithetic = {antithetic}\n{HULL_WHITE}equity.x.volatility = 0.25");
            !consistency_warnings(&tests(&text, 60, count, |_| ())).is_empty()
        };
        let alarms = (0..200).filter(warns).count();

        assert!(alarms <= 2, "{alarms} false alarms in 200 sets of {count}");
    }
}

#[test]
fn a_real_world_drift_and_a_wrong_deflator_are_each_named() {
    let text = format!("{HULL_WHITE}equity.x.volatility = 0.2");
    for premium in [0.02, -0.02] {
        let warnings = consistency_warnings(&tests(
            &format!("{text}\nequity.x.risk_premium = {premium}"),
            30,
            1000,
            |_| (),
        ));
        assert!(
            matches!(&warnings[..], [only] if only.contains("martingale test on x_return")),
            "{warnings:?}"
        );
    }
    let late = |block: &mut Block| block.discount[4000..].iter_mut().for_each(|deflator| *deflator *= 1.01);
    assert!(consistency_warnings(&tests(&text, 30, 1000, late))[0].contains("deflator test on discount"));
}

#[test]
fn blocks_merge_to_the_summary_of_the_whole_set() {
    let series = names("yield_10 stock_index mix_return");
    let generator =
        generator(&rising(), &format!("antithetic = true\n{G2}{ASSETS}"), grid(4, 5), &series.join(" "));
    let summary = |range| ConsistencySummary::of(&generator.block(range).unwrap(), &series, 4, true);
    let mut merged = ConsistencySummary::default();
    [0..64, 64..66, 66..500].into_iter().for_each(|range| merged.merge(&summary(range)));
    let certain = generator.certainty_equivalent().unwrap();
    let (parts, whole) = (merged.tests(&certain), summary(0..500).tests(&certain));
    assert_eq!(parts.len(), 19);
    for (parts, whole) in parts.iter().zip(whole) {
        assert_near(parts.value, whole.value, 1e-14);
        assert_near(parts.std_error.unwrap(), whole.std_error.unwrap(), 1e-14);
    }
}

#[test]
fn an_antithetic_pair_counts_as_one_draw() {
    let block = Block { scenarios: 4, steps: 1, discount: vec![0.5, 1.3, 0.9, 1.1], series: vec![] };
    let certain = Block { scenarios: 1, discount: vec![0.95], ..block.clone() };
    let test = &ConsistencySummary::of(&block, &[], 1, true).tests(&certain)[0];
    assert_near(test.value, 0.95, 1e-15);
    assert_near(test.std_error.unwrap(), 0.05, 1e-15);
}

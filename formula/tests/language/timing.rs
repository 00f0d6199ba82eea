//! Amounts that fall inside a step, and formulas read at another step.

use inforce_formula::program::Timing;
use jiff::ToSpan;
use jiff::civil::date;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::evaluate::{path, value};
use crate::{assert_refused, bind, files, formula, program, settings};

proptest! {
    #![proptest_config(Config { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_parts_of_an_amount_keep_its_total_and_its_mean_time(share in 0.0..=1.0_f64, steps_per_year in 1..30_u32) {
        let text = format!("horizon = 2\noutgo paid at {share} * t = if t > 0 then 7 else 3");
        let program = files(&[("my.product", &text)]).unwrap().bind(&settings(steps_per_year, &[])).unwrap();
        prop_assert_eq!(program.lines().count(), 1);
        let (mut total, mut moment) = (0.0, 0.0);
        for part in &program.items {
            let amount = value(&program, part.node, 1);
            prop_assert!(amount >= -1e-15);
            total += amount;
            moment += amount * match part.timing { Timing::Start => 0.0, Timing::Middle => 0.5, Timing::End => 1.0 };
        }
        prop_assert!((total - 7.0).abs() < 1e-14 && (moment - 7.0 * share).abs() < 1e-14);
    }

    #[test]
    fn a_date_lies_in_exactly_one_step_and_within_days_of_it(
        start in 0..1500_i32, days in 1..4000_i32, steps_per_year in prop::sample::select(vec![1, 2, 4, 12, 52, 365]),
    ) {
        let today = date(2023, 1, 1) + start.days();
        let day = today + days.days();
        let text = format!(
            "horizon = steps_to({day})\noutgo paid at time_in_step({day}) = if in_step({day}) then 1 else 0\n\
             balance due = if in_step({day}) then 1 else 0"
        );
        let settings = inforce_formula::Settings { date: Some(today), ..settings(steps_per_year, &[]) };
        let program = files(&[("my.product", &text)]).unwrap().bind(&settings).unwrap();
        let last = value(&program, program.horizon, 0) as usize - 1;
        let due = program.items.last().unwrap().node;
        prop_assert_eq!([last.wrapping_sub(1), last, last + 1].map(|step| step < 9999 && value(&program, due, step) == 1.0), [false, true, false]);
        prop_assert!(program.checks.iter().all(|check| value(&program, check.node, last) == 1.0));
    }
}

#[test]
fn a_constant_time_at_the_start_middle_or_end_is_not_split() {
    for (share, timing) in [("0", Timing::Start), ("1 / 2", Timing::Middle), ("1", Timing::End)] {
        let program = program(&format!("outgo paid at {share} = 5"));
        assert_eq!(Vec::from_iter(program.items.iter().map(|item| item.timing)), [timing]);
        assert!(program.checks.is_empty());
    }
    assert_eq!(program("end = 0\noutgo paid at end = 5").items[0].timing, Timing::End);
}

#[test]
fn a_time_that_is_no_number_is_refused_with_help() {
    assert_refused(bind("outgo paid at 2025-01-15 = 5", &[]), &["time_in_step"]);
    assert_refused(bind("outgo paid at midle = 5", &[]), &["did you mean `middle`"]);
    assert_refused(bind("outgo paid at = 5", &[]), &["a share of the step"]);
}

#[test]
fn a_formula_at_another_step_keeps_its_memory() {
    let text = "so_far = prev(so_far, 0) + 100\nyearly = 10 * t + so_far\nreport r = at_step(yearly, t + 2)";
    assert_eq!(path(&program(text)), [120.0, 230.0, 340.0, 450.0]);
}

#[test]
fn a_conditional_item_is_left_out_when_the_assumptions_rule_it_out() {
    let text =
        "assume share = 0\noutgo extra at start when share > 0 = 10 * share\noutgo paid at end = extra";
    assert_eq!(program(text).items.len(), 1);
    assert_eq!(path(&bind(text, &[("share", formula("0.5"))]).unwrap()), [5.0; 4]);
}

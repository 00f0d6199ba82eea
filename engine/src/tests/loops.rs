//! The loops where they are most strained: at the edges of the short formulas, and out of registers.

use std::fmt::Write;

use inforce_math::rates::{MONTHLY_GROWTH, MONTHLY_PROBABILITY};
use inforce_math::{growth, per_step};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

/// Converts each rate on a scenario of its own, in every length of row, between values that must not be disturbed.
fn assert_converted(function: &str, rates: &[f64], convert: fn(f64, u32) -> f64) {
    let text =
        format!("policy x: number\nmarket m\nhorizon = 1\nreport r = (m + x) * {function}(m * x) - (m - x)");
    let program = compile(&text, 12);
    let book = policies(&program, &[("x", numbers(&[1.0]))]);
    for scenarios in (16..=144).step_by(16) {
        // Most lanes are well inside the range, so that vectors with no fix-up come up too.
        let rate = |scenario: usize| {
            if scenario % 11 == 3 { rates[(scenario + scenarios) % rates.len()] } else { 0.1 }
        };
        let paths = Paths::new(scenarios, 1, |_, scenario| rate(scenario));
        let expected: Vec<f64> =
            (0..scenarios).map(rate).map(|m| (m + 1.0) * convert(m, 12) - (m - 1.0)).collect();
        assert_eq!(
            project(&program, &[], &book, &paths).unwrap().flows[0],
            expected,
            "{scenarios} scenarios"
        );
    }
}

#[test]
fn a_rate_at_or_past_the_edge_of_a_short_formula_is_converted_as_it_is_alone() {
    let high = MONTHLY_PROBABILITY.high;
    assert_converted(
        "per_step",
        &[
            0.0,
            -0.0,
            5e-324,
            high.next_down(),
            high,
            high.next_up(),
            0.9,
            1.0,
            0.51,
            0.75,
            0.75f64.next_up(),
            0.7,
            0.6,
            0.995,
            1f64.next_down(),
        ],
        per_step,
    );
    let edges =
        [MONTHLY_GROWTH.low, MONTHLY_GROWTH.high].map(|edge| [edge.next_down(), edge, edge.next_up()]);
    assert_converted("growth", &[edges.as_flattened(), &[-1.0, 40.0, 0.0]].concat(), growth);
}

#[test]
fn a_rate_that_has_no_conversion_is_a_fault_in_any_lane() {
    for (function, bad) in [("per_step", -1e-300), ("per_step", 1.0f64.next_up()), ("growth", -1.5)] {
        let program =
            compile(&format!("policy x: number\nmarket m\nhorizon = 1\nreport r = {function}(m * x)"), 12);
        let book = policies(&program, &[("x", numbers(&[1.0]))]);
        for lane in [0, 5, 63, 127] {
            let paths = Paths::new(128, 1, |_, scenario| if scenario == lane { bad } else { 0.1 });
            assert_eq!(project(&program, &[], &book, &paths).unwrap_err().scenario, Some(lane));
        }
    }
}

#[test]
fn a_product_with_far_more_states_and_lines_than_registers_passes_each_along() {
    const STATES: usize = 70;
    let mut text = "policy x: number\nmarket m\nhorizon = 3\n".to_owned();
    for state in 0..STATES {
        writeln!(text, "s{state} = prev(s{}, {state} * x) + m", (state + 1) % STATES).unwrap();
        writeln!(text, "outgo r{state} at start = s{state} * s{} + per_step(m * x / 4)", STATES - 1 - state)
            .unwrap();
    }
    let program = compile(&text, 12);
    let book = policies(&program, &[("x", numbers(&[1.0]))]);
    for scenarios in [1, 150] {
        let m = |scenario: usize| (scenario % 4) as f64;
        let projection = project(&program, &[], &book, &Paths::new(scenarios, 3, |_, s| m(s))).unwrap();
        for (line, flows) in projection.flows.iter().enumerate() {
            for (at, &flow) in flows.iter().enumerate() {
                let (step, m) = (at / scenarios, m(at % scenarios));
                let state = |state: usize| ((state + step) % STATES) as f64 + (step + 1) as f64 * m;
                assert_eq!(flow, state(line) * state(STATES - 1 - line) + per_step(m / 4.0, 12));
            }
        }
    }
}

#[test]
fn a_division_by_a_column_is_rounded_as_a_division_is() {
    let program = compile("policy x: number\nmarket m\nhorizon = 8\nreport r = m / x", 1);
    let random = &mut ChaCha8Rng::seed_from_u64(1);
    let mut number = || f64::from_bits(random.random_range(1e-100f64.to_bits()..1e100f64.to_bits()));
    let awkward = [12.0, -365.25, 2f64.next_down(), 1f64.next_up(), 49.0];
    for divisor in awkward.into_iter().chain([(); 25].map(|()| number())) {
        // A whole multiple must give its whole number, or `div` would be one short.
        let paths =
            Paths::new(128, 8, |step, scenario| if step == 0 { scenario as f64 * divisor } else { number() });
        let projection =
            project(&program, &[], &policies(&program, &[("x", numbers(&[divisor]))]), &paths).unwrap();
        assert_eq!(
            projection.flows[0],
            paths.series.iter().map(|m| m / divisor).collect::<Vec<_>>(),
            "{divisor}"
        );
    }
}

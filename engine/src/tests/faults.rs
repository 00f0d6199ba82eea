//! A value that cannot be computed stops the run where it is used, and nowhere else.

use super::*;

/// Projects 150 policies whose `x` is 1, except the 141st, on scenarios whose `m` is 1, except at one place.
fn run(formulas: &str, odd_x: f64, scenarios: usize) -> Result<Projection, Fault> {
    let program = compile(&format!("policy x: number\nmarket m\nhorizon = 4\n{formulas}"), 12);
    let mut xs = [1.0; 150];
    xs[140] = odd_x;
    let paths = Paths::new(
        scenarios,
        4,
        |step, scenario| if (step, scenario) == (2, scenarios - 1) { 5.0 } else { 1.0 },
    );
    project(&program, &[], &policies(&program, &[("x", numbers(&xs))]), &paths)
}

#[test]
fn a_division_by_zero_names_policy_scenario_step_and_line() {
    for scenarios in [1, 3, 135] {
        let fault = run("ratio = 1 / (x + m)\noutgo paid at end = 2 * ratio", -5.0, scenarios).unwrap_err();
        assert_eq!((fault.policy, fault.scenario, fault.step), (140, Some(scenarios - 1), Some(2)));
        assert_eq!((fault.origin.line, &fault.origin.quantity[..]), (4, "ratio"));
        assert!(fault.cause.starts_with("division by zero"), "{fault}");
    }
}

#[test]
fn no_operation_hides_a_fault() {
    let hiding_places = [
        "min(bad, 1)",
        "max(m, bad)",
        "min(bad, 1 / m)",
        "if bad > 0 then 1 else 2",
        "if bad == bad then m else 0",
        "if not (bad < 0) or m > 0 then 1 else 0",
        "1 / bad",
        "0 * bad",
        "exp(-abs(bad))",
        "m ^ bad",
        "per_step(clamp(bad, 0, 1))",
        "prev(bad, 0)",
    ];
    for (formula, scenarios) in hiding_places.into_iter().flat_map(|formula| [(formula, 1), (formula, 20)]) {
        for bad in ["1 / x", "m / x", "1 + ln(x)"] {
            let fault =
                run(&format!("bad = {bad}\nreport r = {formula}"), 0.0, scenarios).expect_err(formula);
            assert_eq!((fault.policy, &fault.origin.quantity[..]), (140, "bad"), "{formula}");
        }
    }
}

#[test]
fn a_fault_on_the_untaken_side_is_no_fault() {
    for scenarios in [1, 20] {
        let projection =
            run("ratio = m / x\nreport r = if x != 0 and ratio > 0 then ratio else 0", 0.0, scenarios)
                .unwrap();
        assert_eq!(projection.flows[0][0], 149.0);
    }
}

#[test]
fn a_failed_check_stops_the_run_with_its_message() {
    for (condition, step) in [("x < 2", 0), ("x * m < 12", 2)] {
        for scenarios in [1, 20] {
            let fault =
                run(&format!("report r = 1\ncheck {condition}, \"too much\""), 3.0, scenarios).unwrap_err();
            assert_eq!(
                (fault.policy, fault.step, &fault.cause[..]),
                (140, Some(step), "the check failed: too much")
            );
        }
    }
}

#[test]
fn a_check_on_a_table_alone_stops_the_run_though_no_policy_or_step_bears_on_it() {
    let charges = [table(vec![numbers(&[1.0])], numbers(&[0.07]))];
    for (condition, cause) in [("charge(1) <= 5%", "the check failed"), ("charge(2) > 0", "ends at 1")] {
        let text = format!("table charge(year)\nhorizon = 3\ncheck {condition}\noutgo paid at end = 1");
        let program = compile(&text, 12);
        for scenarios in [1, 20] {
            let paths = Paths::new(scenarios, 3, |_, _| 0.0);
            let fault = project(&program, &charges, &policies(&program, &[]), &paths).unwrap_err();
            assert!(fault.cause.contains(cause), "{fault}");
        }
    }
}

#[test]
fn overflow_never_reaches_a_result() {
    assert_eq!(
        run("report r = min(x * x * (t + 1), x * (t + 1))", 1e200, 1).unwrap_err().cause,
        "the result is too large to hold"
    );
    assert_eq!(run("report r = x * x", 1e200, 1).unwrap_err().cause, "the result is too large to hold");
    let doubled = run("report r = x * x\nreport twice = 2 * r", 1.2e154, 1).unwrap_err();
    assert_eq!((doubled.policy, &doubled.cause[..]), (140, "the result is too large to hold"));
    assert_eq!(run("report r = x * 1e308", 1.0, 1).unwrap_err().cause, "the amounts are too large to add up");
}

#[test]
fn steps_past_a_policys_horizon_are_not_looked_at() {
    let program = compile("policy n: integer\nhorizon = n\nreport r = 1 / (n - t)\ncheck t < n", 1);
    let book = policies(&program, &[("n", numbers(&[1.0, 2.0]))]);
    assert_eq!(project(&program, &[], &book, &Paths::new(1, 2, |_, _| 0.0)).unwrap().flows[0], [1.5, 1.0]);
}

#[test]
fn a_horizon_that_cannot_be_projected_is_refused() {
    let program = compile("policy n: integer\nhorizon = n\nreport r = 1", 1);
    for (steps, cause) in
        [(-1.0, "is -1 steps"), (2.5, "is 2.5 steps"), (201.0, "is 201 steps"), (4.0, "scenarios have 3")]
    {
        let book = policies(&program, &[("n", numbers(&[1.0, steps]))]);
        let fault = project(&program, &[], &book, &Paths::new(1, 3, |_, _| 0.0)).unwrap_err();
        assert!(fault.policy == 1 && fault.cause.contains(cause), "{fault}");
    }
}

#[test]
fn a_divisor_too_small_to_have_a_reciprocal_is_no_fault() {
    for scenarios in [1, 20] {
        let formulas = "small = x * 2 ^ -1000 * 2 ^ -60\nreport r = m * 3 * small / small";
        assert_eq!(run(formulas, 0.5, scenarios).unwrap().flows[0][0], 450.0);
    }
}

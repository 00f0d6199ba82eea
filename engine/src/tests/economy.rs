//! Each value is computed only as often as it varies.

use super::*;
use crate::compile::{LaneAxis, Outputs, Pipeline, Signature, Stage, Version, Versions, pipeline};
use crate::table::Part;
use crate::vector::{Area, Body, Function, Op, Region};

const ANNUITY: &str = "
    policy age: integer
    policy months: integer
    policy premium: number
    market m
    table mortality(age)
    horizon = 120
    anniversary = (months + t) mod 12 == 0
    credited = if anniversary then sqrt(ln(1 + m)) else prev(credited, 0.03)
    value = prev(value, exp(premium)) * growth(credited)
    unused = value ^ m
    outgo claims at end = value * per_step(mortality(age + (months + t) div 12))";

fn compiled(text: &str, keep: &[Keep], backend: Backend) -> Pipeline {
    let tables = [table(vec![numbers(&[0.0])], numbers(&[0.0]))];
    let model = Model::with_backend(compile(text, 12), &tables, backend).unwrap();
    pipeline(
        &model.linked,
        &model.analysis,
        backend,
        &Outputs::Items { lanes: LaneAxis::Scenarios, keep: keep.to_vec() },
    )
}

fn annuity(backend: Backend) -> Pipeline {
    compiled(ANNUITY, &[Keep::PolicyValues], backend)
}

fn when_none_holds(kernel: &Versions) -> Arc<Version> {
    kernel.of(&kernel.case(Signature { holds: 0, fails: u64::MAX }).unwrap())
}

/// The version that ran most lanes of the main kernel, in a book of policies with these values of `n`.
fn busiest(text: &str, n: &[f64], scenarios: usize) -> Arc<Version> {
    let mut model = Model::new(compile(text, 12), &[]).unwrap();
    model.tuning.patience = 0;
    let (book, paths) =
        (policies(model.program(), &[("n", numbers(n))]), Paths::new(scenarios, 120, |_, _| 0.1));
    let keep = vec![Keep::Totals; model.program().items.len()];
    let outcome =
        model.run(&book, &paths.market(model.program()), &keep, model.tuning, &mut |_, _| {}).unwrap();
    let (_, usages) = outcome.usages.into_iter().find(|(stage, _)| *stage == Stage::Main).unwrap();
    usages.into_iter().max_by_key(|usage| usage.lanes).unwrap().version
}

/// Each call, and whether it is memoised.
fn calls(kernel: &Versions) -> Vec<(Function, bool)> {
    let call = |body: &Body| {
        if let Body::Call(call) = body { Some((call.function, !call.memo.is_empty())) } else { None }
    };
    kernel.general.kernel.regions().iter().filter_map(|region| call(&region.body)).collect()
}

/// The arithmetic of each loop that has this many tests in its guard.
fn loops(version: &Version, tests: usize) -> Vec<Vec<Op>> {
    let arithmetic = |region: &Region| match &region.body {
        Body::Loop(code) => {
            code.iter().map(|instruction| instruction.op).filter(|&op| op != Op::Copy).collect()
        }
        Body::Call(call) => panic!("{call:?} is no loop"),
    };
    version.kernel.regions().iter().filter(|region| region.guard.len() == tests).map(arithmetic).collect()
}

#[test]
fn mortality_is_not_computed_per_scenario_nor_a_market_value_per_policy() {
    let pipeline = annuity(Backend::current());
    assert_eq!(calls(&pipeline.policy), [(Function::Exp, true)]);
    assert_eq!(calls(&pipeline.market), [(Function::Ln, false)]);
    let slow = loops(&when_none_holds(&pipeline.sweeps[0]), 0).concat().into_iter().filter(|op| op.is_slow());
    assert_eq!(slow.collect::<Vec<_>>(), [Op::Gather(0, Part::Below), Op::MonthlyProbability]);
    assert_eq!(calls(&pipeline.main), []);
    let guarded = loops(&pipeline.main.general, 1).concat();
    assert!(guarded.contains(&Op::MonthlyGrowth), "only at the start and on anniversaries");
}

#[test]
fn between_anniversaries_a_step_is_one_loop_of_the_arithmetic_that_changes() {
    let main = annuity(Backend::current()).main;
    for version in [&main.general, &when_none_holds(&main)] {
        assert_eq!(loops(version, 0), [[Op::Multiply, Op::Multiply, Op::Add, Op::MultiplyAdd]]);
    }
}

#[test]
fn most_steps_pay_for_neither_the_last_step_nor_a_check() {
    let text = "policy n: integer\nmarket m\nhorizon = 10 * n\ncheck t < 100
        lapses = per_step(m * n)
        outgo paid at end = lapses + (if last_step then sqrt(lapses) else 0)
        balance left = if last_step then 0 else lapses";
    let version = busiest(text, &[3.0], 16);
    assert_eq!(version.kernel.regions().len(), 1);
    assert_eq!(loops(&version, 0), [[Op::Multiply, Op::MonthlyProbability, Op::Add, Op::Add]]);
}

#[test]
fn a_policy_pays_for_no_option_but_its_own_however_the_file_mixes_them() {
    let text = "policy n: integer\nmarket m\nhorizon = 20
        value = prev(value, n) + m
        outgo paid at end = if n == 1 then value * value else value ^ 0.3";
    let book = [1.0, 1.0, 2.0].repeat(400);
    for scenarios in [1, 2, 16] {
        let version = busiest(text, &book, scenarios);
        assert!(loops(&version, 0).concat().contains(&Op::Multiply), "on {scenarios} scenarios");
        assert_eq!(version.kernel.regions().len(), 1, "on {scenarios} scenarios");
    }
}

#[test]
fn where_the_lanes_are_policies_most_steps_skip_what_only_anniversaries_move() {
    let text = "policy n: integer\nmarket m\nhorizon = 120
        rate = if (n + t) mod 12 == 0 then exp(m * n / 1000) - 1 else prev(rate, 0)
        outgo paid at end = growth(rate) * per_step(1 / (2 + (n + t) div 12))";
    let months_in_force: Vec<f64> = (0..1024).map(|policy| f64::from(policy * 7 % 60)).collect();
    let version = busiest(text, &months_in_force, 1);
    assert!(!loops(&version, 0).concat().iter().any(|op| op.is_slow()), "{version:?}");
}

#[test]
fn the_two_sides_of_a_choice_share_one_root() {
    let text = "policy n: integer\nmarket m\nhorizon = 12
        outgo paid at end = if m > n then 2 * (m - n) ^ 1.5 else -(n - m) ^ 1.5";
    let work = loops(&busiest(text, &[3.0], 16), 0).concat();
    assert_eq!(work.iter().filter(|&&op| op == Op::Sqrt).count(), 1);
}

#[test]
fn a_chosen_half_power_and_a_division_by_a_column_need_no_slow_operation_but_the_root() {
    let text = "policy n: integer\nmarket m\nhorizon = 120
        outgo paid at end = (m * n) ^ (if t < 12 then 2 else 2.5) / n";
    let work = loops(&busiest(text, &[3.0], 16), 0).concat();
    assert_eq!(work.into_iter().filter(|op| op.is_slow()).collect::<Vec<_>>(), [Op::Sqrt]);
}

#[test]
fn rates_that_are_often_above_a_half_leave_no_loop_for_a_fix_up() {
    let version =
        busiest("policy n: integer\nmarket m\nhorizon = 120\nreport r = per_step(m * n)", &[9.0; 8], 16);
    assert!(loops(&version, 0).concat().contains(&Op::AnyMonthlyProbability));
}

#[test]
fn a_look_ahead_keeps_the_history_of_only_what_crosses_its_sweep() {
    let text = "policy n: integer\nmarket m\nhorizon = n
        claims = prev(claims, n) * 0.99
        reserve = claims + next(reserve, 0) / 1.01
        others = sum(sqrt(k * n + t) * prev(m, 0) + prev(k * n + t, 0) * m for k in 1 to 10)
        outgo paid at end = m * reserve + others";
    assert_eq!(compiled(text, &[Keep::Totals], Backend::current()).rows[Area::History as usize], 2);
}

#[test]
fn a_line_that_is_not_kept_is_not_computed() {
    let text =
        "policy n: integer\nmarket m\nhorizon = n\nreport root = sqrt(m * n)\noutgo paid at end = m * n";
    let work = |keep: [Keep; 2]| loops(&compiled(text, &keep, Backend::current()).main.general, 0).concat();
    assert_eq!(work([Keep::Nothing, Keep::Totals]), [Op::Multiply, Op::Add]);
    assert_eq!(work([Keep::Nothing, Keep::PolicyValues]), [Op::Multiply, Op::Add, Op::MultiplyAdd]);
    assert!(work([Keep::Totals; 2]).contains(&Op::Sqrt));
}

#[test]
fn a_report_that_is_a_weighted_sum_of_other_lines_costs_no_work_by_policy() {
    let text = "policy n: integer\nmarket m\nhorizon = n
        income fees at end = m * n\noutgo claims at end = m / 3 + n
        report profit = fees - claims\nreport after_tax = profit - 25% * profit";
    let pipeline = compiled(text, &[Keep::PolicyValues; 4], Backend::current());
    assert_eq!(
        loops(&pipeline.main.general, 0).concat().len(),
        2 * 3,
        "each of two amounts and its two sums"
    );
    assert_eq!(pipeline.lines[3].totals, [(0, 0.75), (1, -0.75)]);
}

#[test]
#[cfg(target_arch = "x86_64")]
fn every_x86_vector_path_passes_its_self_test_and_runs_machine_code() {
    for backend in Backend::available() {
        assert_eq!(
            annuity(backend).main.general.kernel.is_machine_code(),
            backend.machine_code,
            "{backend:?}"
        );
    }
}

#[test]
fn a_state_that_only_an_option_reads_is_kept_up_only_for_the_policies_that_have_it() {
    let text = "policy n: integer\nmarket m\nhorizon = 120
        rider = sqrt(prev(rider, n) + m)
        outgo paid at end = if n == 2 and t > 60 then rider else m * n";
    for scenarios in [1, 16] {
        let has_root = |book: [f64; 3]| {
            loops(&busiest(text, &book.repeat(400), scenarios), 0).concat().contains(&Op::Sqrt)
        };
        assert_eq!([[1.0, 1.0, 2.0], [2.0; 3]].map(has_root), [false, true], "on {scenarios} scenarios");
    }
}

#[test]
fn a_condition_inside_rare_work_does_not_bring_that_work_into_every_step() {
    let text = "policy n: integer\nhorizon = 120
        outgo paid at end = if t mod 60 == 0 then norm_cdf(norm_cdf(n / (t + 1)) - 0.6) else 0";
    let outputs = Outputs::Items { lanes: LaneAxis::Policies, keep: vec![Keep::Totals] };
    let model = Model::new(compile(text, 12), &[]).unwrap();
    assert_eq!(calls(&pipeline(&model.linked, &model.analysis, Backend::current(), &outputs).sweeps[0]), []);
}

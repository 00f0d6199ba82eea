//! Each value is computed only as often as it varies.

use super::*;
use crate::compile::{LaneAxis, Outputs, Pipeline, pipeline};
use crate::vector::{Body, Function, Kernel, Op, Region, Version};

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

/// Each call, and whether it is memoised.
fn calls(kernel: &Kernel) -> Vec<(Function, bool)> {
    let call = |body: &Body| {
        if let Body::Call(call) = body { Some((call.function, !call.memo.is_empty())) } else { None }
    };
    let regions = kernel.versions().iter().flat_map(|version| &version.regions);
    regions.filter_map(|region| call(&region.body)).collect()
}

/// The arithmetic of each loop that has this many tests in its guard.
fn loops(version: &Version, tests: usize) -> Vec<Vec<Op>> {
    let arithmetic = |region: &Region| match &region.body {
        Body::Loop(code) => {
            code.iter().map(|instruction| instruction.op).filter(|&op| op != Op::Copy).collect()
        }
        Body::Call(call) => panic!("{call:?} is no loop"),
    };
    version.regions.iter().filter(|region| region.guard.len() == tests).map(arithmetic).collect()
}

#[test]
fn mortality_is_not_computed_per_scenario_nor_a_market_value_per_policy() {
    let pipeline = annuity(Backend::current());
    assert_eq!(calls(&pipeline.policy), [(Function::Exp, true)]);
    assert_eq!(calls(&pipeline.market), [(Function::Ln, false)]);
    assert_eq!(calls(&pipeline.sweeps[0]), [(Function::Lookup(0), true), (Function::PerStep, true)]);
    assert_eq!(calls(&pipeline.main), []);
    let guarded = loops(&pipeline.main.versions()[0], 1).concat();
    assert_eq!(guarded, [Op::MonthlyGrowth; 2], "at the start and on anniversaries");
}

#[test]
fn between_anniversaries_a_step_is_one_loop_of_the_arithmetic_that_changes() {
    for version in annuity(Backend::current()).main.versions() {
        assert_eq!(loops(version, 0), [[Op::Multiply, Op::Multiply, Op::Add, Op::MultiplyAdd]]);
    }
}

#[test]
fn the_fast_path_pays_for_neither_the_last_step_nor_a_check() {
    let text = "policy n: integer\nmarket m\nhorizon = n\ncheck t < 100
        lapses = per_step(m * n)
        outgo paid at end = lapses + (if last_step then sqrt(lapses) else 0)
        balance left = if last_step then 0 else lapses";
    let pipeline = compiled(text, &[Keep::Totals; 2], Backend::current());
    let [fast, general] = pipeline.main.versions() else { panic!("{:?}", pipeline.main) };
    assert_eq!(fast.regions.len(), 1);
    assert_eq!(loops(fast, 0), [[Op::Multiply, Op::MonthlyProbability, Op::Add, Op::Add]]);
    assert!(!fast.when.is_empty() && general.when.is_empty());
}

#[test]
fn a_line_that_is_not_kept_is_not_computed() {
    let text =
        "policy n: integer\nmarket m\nhorizon = n\nreport root = sqrt(m * n)\noutgo paid at end = m * n";
    let work =
        |keep: [Keep; 2]| loops(&compiled(text, &keep, Backend::current()).main.versions()[0], 0).concat();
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
        loops(&pipeline.main.versions()[0], 0).concat().len(),
        2 * 3,
        "each of two amounts and its two sums"
    );
    assert_eq!(pipeline.lines[3].totals, [(0, 0.75), (1, -0.75)]);
}

#[test]
#[cfg(target_arch = "x86_64")]
fn every_x86_vector_path_passes_its_self_test_and_runs_machine_code() {
    for backend in Backend::available() {
        assert_eq!(annuity(backend).main.is_machine_code(), backend.machine_code, "{backend:?}");
    }
}

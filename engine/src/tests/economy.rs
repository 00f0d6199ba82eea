//! Each value is computed only as often as it varies.

use super::*;
use crate::compile::{Lanes, Outputs, Pipeline, pipeline};
use crate::vector::{Body, Function, Kernel, Op, Segment};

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

fn annuity(backend: Backend) -> Pipeline {
    let tables = [table(vec![numbers(&[0.0])], numbers(&[0.0]))];
    let model = Model::with_backend(compile(ANNUITY, 12), &tables, backend).unwrap();
    pipeline(&model, Outputs::Items { lanes: Lanes::Scenarios, policy_values: true })
}

/// Each call, and whether it is skipped while its arguments rest.
fn calls(kernel: &Kernel) -> Vec<(Function, bool)> {
    let call = |body: &Body| {
        if let Body::Call(call) = body { Some((call.function, !call.remembered.is_empty())) } else { None }
    };
    kernel.segments().iter().filter_map(|segment| call(&segment.body)).collect()
}

#[test]
fn mortality_is_not_computed_per_scenario_nor_a_market_value_per_policy() {
    let pipeline = annuity(Backend::current());
    assert_eq!(calls(&pipeline.policy), [(Function::Exp, true)]);
    assert_eq!(calls(&pipeline.market), [(Function::Ln, false)]);
    assert_eq!(calls(&pipeline.sweeps[0]), [(Function::Lookup(0), true), (Function::PerStep, true)]);
    assert_eq!(calls(&pipeline.main), [(Function::Growth, false); 2], "at the start and on anniversaries");
}

#[test]
fn between_anniversaries_a_step_is_one_loop_of_the_arithmetic_that_changes() {
    let pipeline = annuity(Backend::current());
    let always = pipeline.main.segments().iter().filter(|segment| segment.guard.is_empty());
    let arithmetic = |segment: &Segment| match &segment.body {
        Body::Loop(code) => {
            code.iter().map(|instruction| instruction.op).filter(|&op| op != Op::Copy).collect()
        }
        Body::Call(call) => panic!("{call:?} runs at every step"),
    };
    let loops: Vec<Vec<Op>> = always.map(arithmetic).collect();
    assert_eq!(loops, [[Op::Multiply, Op::Multiply, Op::Add, Op::MultiplyAdd]]);
}

#[test]
#[cfg(target_arch = "x86_64")]
fn every_x86_vector_path_passes_its_probe_and_runs_machine_code() {
    for backend in Backend::available() {
        assert_eq!(annuity(backend).main.is_machine_code(), backend.machine_code, "{backend:?}");
    }
}

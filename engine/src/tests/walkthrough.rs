//! The worked example at the top of lib.rs shows what the compiler really makes.

use super::*;
use crate::compile::{LaneAxis, Outputs, Pipeline, Signature, pipeline};
use crate::vector::{Body, Instruction, Kernel, Op, Place, Test};

fn documentation() -> String {
    let lines = include_str!("../lib.rs").lines().filter_map(|line| line.strip_prefix("//! "));
    lines.flat_map(|line| [line, "\n"]).collect()
}

/// The product is the first string in the documentation.
fn example() -> Pipeline {
    let model = Model::new(compile(documentation().split('"').nth(1).unwrap(), 1), &[]).unwrap();
    let outputs = Outputs::Items { lanes: LaneAxis::Scenarios, keep: vec![Keep::Totals] };
    pipeline(&model.linked, &model.analysis, Backend::current(), &outputs)
}

fn row(place: &Place) -> String {
    format!("{:?}[{}]", place.area, place.row)
}

fn conditions(tests: &[Test]) -> String {
    let condition = |test: &Test| match test {
        Test::FirstStep => " if first step".to_owned(),
        Test::Mask { place, holds: true } => format!(" if {}", row(place)),
        Test::Mask { place, holds: false } => format!(" if not {}", row(place)),
    };
    tests.iter().map(condition).collect()
}

fn instructions(body: &Body) -> &[Instruction] {
    let Body::Loop(code) = body else { panic!("the example has no calls") };
    code
}

fn listing(kernel: &Kernel) -> String {
    let mut text = String::new();
    for region in kernel.regions() {
        text += &format!("loop{}\n", conditions(&region.guard));
        for Instruction { op, inputs, target, .. } in instructions(&region.body) {
            let inputs: Vec<_> = inputs.iter().map(row).collect();
            text += &format!("    {} = {op:?}({})\n", row(target), inputs.join(", "));
        }
    }
    text
}

#[test]
fn the_documented_versions_of_the_main_kernel_are_those_compiled() {
    let main = example().main;
    let none_holds = main.of(&main.case(Signature { holds: 0, fails: u64::MAX }).unwrap());
    for listing in [&main.general, &none_holds].map(|version| listing(&version.kernel)) {
        assert!(
            documentation().contains(&format!("```text\n{listing}```")),
            "lib.rs should show:\n{listing}"
        );
    }
}

#[test]
fn each_value_outside_the_main_kernel_has_its_documented_kernel_and_row() {
    let (pipeline, documentation) = (example(), documentation());
    let mut found = 0;
    for (name, kernel) in
        [("market", &pipeline.market), ("policy", &pipeline.policy), ("sweep", &pipeline.sweeps[0])]
    {
        for [computed, stored] in instructions(&kernel.general.kernel.regions()[0].body).as_chunks().0 {
            assert_eq!(stored.op, Op::Copy);
            let (op, end) =
                (format!("| `{:?}` |", computed.op), format!("| {name} | `{}` |", row(&stored.target)));
            assert!(
                documentation.lines().any(|line| line.contains(&op) && line.ends_with(&end)),
                "{op} ... {end}"
            );
            found += 1;
        }
    }
    assert_eq!(found, 4);
}

//! Tries generated code against the interpreter, once per process, on the processor that will run it.
//!
//! A project's tests run on a few processors and its users' valuations on many. If the two ever disagree,
//! the interpreter does the work.

use std::sync::OnceLock;

use inforce_math::VectorPath;

use super::MachineCode;
use crate::vector::code::{Area, Frame, GROUP, Instruction, Op, Place};
use crate::vector::interpreter;

const UNIFORM: [Area; 1] = [Area::Constants];
const ROWS: usize = 64;

pub(super) fn passes(path: VectorPath) -> bool {
    static VERDICTS: [OnceLock<bool>; 2] = [OnceLock::new(), OnceLock::new()];
    path.x86_lanes().is_some_and(|lanes| *VERDICTS[lanes / 8].get_or_init(|| agrees(path)))
}

fn agrees(path: VectorPath) -> bool {
    let code = every_operation();
    let Some(machine_code) = MachineCode::compile(&[&code], &UNIFORM, path) else { return false };
    let mut frame = Frame::default();
    for (index, area) in [Area::Market, Area::Own, Area::Scratch].into_iter().enumerate() {
        frame[area] = 1 + index * ROWS * Area::Own.stride();
    }
    frame[Area::FoldedSums] = frame[Area::Scratch] - GROUP;
    let samples = [2.5, -1.5, 0.0, f64::NAN, 0.1, 7.0, -0.0, 1e300, 2.5, 3.5, f64::INFINITY];
    let mut expected: Vec<f64> =
        samples.into_iter().cycle().take(1 + 3 * ROWS * Area::Own.stride()).collect();
    let mut actual = expected.clone();
    interpreter::run(path, &code, &UNIFORM, &mut expected, &frame, 3 * GROUP);
    machine_code.at(&frame, actual.len(), 3 * GROUP).run(0, &mut actual);
    let results = frame[Area::Own]..frame[Area::Scratch];
    let same = |(a, b): (&f64, &f64)| a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan();
    expected[results.clone()].iter().zip(&actual[results]).all(same)
}

/// Each operation on rows in memory and on a uniform value, with more results alive than there are registers.
fn every_operation() -> Vec<Instruction> {
    use Op::*;
    let place = |area, row| Place { area, row };
    let mask = place(Area::Scratch, ROWS - 1);
    let compare = vec![place(Area::Market, 0), place(Area::Market, 1)];
    let mut code = vec![Instruction { op: Less, inputs: compare, target: mask, keep: false }];
    let operations = [
        (1, &[Copy, Sqrt, Floor, RoundEven][..]),
        (
            2,
            &[
                Add,
                Subtract,
                Multiply,
                Divide,
                Min,
                Max,
                Less,
                LessOrEqual,
                Equal,
                NotEqual,
                Unordered,
                And,
                AndNot,
                Or,
                Xor,
            ],
        ),
        (3, &[Select, MultiplyAdd]),
    ];
    for (arity, op) in operations.into_iter().flat_map(|(arity, ops)| ops.iter().map(move |&op| (arity, op)))
    {
        for uniform in [false, true] {
            let row = code.len();
            let mut inputs: Vec<Place> = (0..arity).map(|input| place(Area::Market, row + input)).collect();
            if op == Select {
                inputs[0] = mask;
            }
            if uniform {
                inputs[arity - 1] = place(Area::Constants, 0);
            }
            code.push(Instruction { op, inputs, target: place(Area::Scratch, row), keep: false });
        }
    }
    let keep = |row| Instruction {
        op: Copy,
        inputs: vec![place(Area::Scratch, row)],
        target: place(Area::Own, row),
        keep: true,
    };
    let copies: Vec<_> = (1..code.len()).map(keep).collect();
    let sum = place(Area::FoldedSums, 0);
    let fold = Instruction { op: Xor, inputs: vec![place(Area::Market, 0), sum], target: sum, keep: true };
    [code, copies, vec![fold]].concat()
}

#[test]
fn every_operation_can_be_encoded_at_both_widths_whatever_this_processor_has() {
    use super::assembler::Width;
    for width in [Width::Avx2, Width::Avx512] {
        let bytes = super::registers::compile(&every_operation(), &UNIFORM, width).unwrap();
        assert_eq!(bytes.last(), Some(&0xc3), "a function ends with `ret`");
    }
}

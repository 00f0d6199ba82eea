//! Tries generated code against the interpreter, once per process, on the processor that will run it.
//!
//! A project's tests run on a few processors and its users' valuations on many. If the two ever disagree,
//! the interpreter does the work.

use std::sync::{Arc, OnceLock};

use inforce_formula::program::{Matching, TableKey, TableUse, Type};
use inforce_math::VectorPath;

use super::executable::MachineCode;
use crate::data::{Column, KeyColumn, Table};
use crate::symbols::Symbols;
use crate::table::{LinkedTable, Part, TableIndex};
use crate::vector::backend::Backend;
use crate::vector::code::{Area, Body, Call, FOLD, GRANULE, Instruction, Invocations, Place, Region, Test};
use crate::vector::context::KernelContext;
use crate::vector::interpreter;
use crate::vector::meter::Meter;
use crate::vector::operation::{Function, Op};

const UNIFORM: [Area; 1] = [Area::Constants];
/// Two for the results of each operation, and a few to spare.
const ROWS: usize = 2 * Op::ALL.len() + 12;

pub(super) fn passes(path: VectorPath) -> bool {
    static VERDICTS: [OnceLock<bool>; 2] = [OnceLock::new(), OnceLock::new()];
    path.x86_lanes().is_some_and(|lanes| *VERDICTS[lanes / 8].get_or_init(|| agrees(path)))
}

/// One that is short enough to be read as two vectors. A longer array is read by the conversion of any probability.
fn short_table() -> LinkedTable {
    let key = TableKey { name: String::new(), matching: Matching::Band, is_text: false };
    let declared = TableUse {
        name: String::new(),
        keys: vec![key],
        kind: Type::Number,
        default: None,
        rows: Vec::new(),
    };
    let column = Column::Numbers((0..14).map(f64::from).collect());
    let table = Table {
        source: String::new(),
        keys: vec![KeyColumn::Values { column: column.clone(), keep_last: false }],
        values: column,
    };
    LinkedTable::Rows(Arc::new(
        TableIndex::new(&declared, &table, &mut Symbols::default()).expect("its keys differ"),
    ))
}

fn context(path: VectorPath) -> KernelContext {
    let backend = Backend { path, machine_code: true };
    KernelContext { backend, steps_per_year: 12, tables: vec![short_table()], uniform: UNIFORM.to_vec() }
}

fn agrees(path: VectorPath) -> bool {
    let context = context(path);
    let regions = every_feature();
    let Some(machine_code) = MachineCode::compile(&regions, &context, 3 * GRANULE) else { return false };

    // Two invocations have their own halves of each row and their own constants. The second's is zero.
    let mut invocations = Invocations { count: 2, lanes: 3 * GRANULE, ..Invocations::default() };
    let size = ROWS * Area::State.stride();
    for (index, area) in [Area::Market, Area::State, Area::Scratch].into_iter().enumerate() {
        (invocations.first[area], invocations.spacing[area]) = (index * size, invocations.lanes);
    }
    invocations.spacing[Area::Constants] = 2;
    invocations.first[Area::FoldedSums] = invocations.first[Area::Scratch] - FOLD;
    let samples = [2.5, -1.5, 0.0, f64::NAN, 0.1, 0.7, -0.0, 1e300, 2.5, 0.25, f64::INFINITY];
    let mut expected = samples.repeat((3 * size).div_ceil(samples.len()));
    // A row that needs no fix-up, so that the short formulas are seen as they are.
    expected[GRANULE..][..5 * GRANULE]
        .iter_mut()
        .zip(0..)
        .for_each(|(rate, lane)| *rate = f64::from(lane) / 300.0);
    let mut actual = expected.clone();
    interpreter::run(&regions, &context, &mut expected, &invocations, &Meter::default());
    machine_code.run(&context, &mut actual, &invocations, &Meter::default());
    let results = invocations.first[Area::State]..invocations.first[Area::Scratch];
    let same = |(a, b): (&f64, &f64)| a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan();
    expected[results.clone()].iter().zip(&actual[results]).all(same)
}

fn place(area: Area, row: usize) -> Place {
    Place { area, row }
}

/// The first invocation does every operation, the second a call, and both the conregions.
fn every_feature() -> Vec<Region> {
    let (rates, state) = (place(Area::Market, 0), |row| place(Area::State, row));
    let convert = |op, target| Instruction { op, inputs: vec![rates], target, is_live_out: true };
    let conregions =
        vec![convert(Op::MonthlyProbability, state(ROWS - 2)), convert(Op::MonthlyGrowth, state(ROWS - 3))];
    let call = Call { function: Function::Exp, arguments: vec![rates], target: state(0), memo: Vec::new() };
    let region = |guard: &[Test], body| Region { guard: guard.to_vec(), body };
    let constant_is = |holds| Test::Mask { place: place(Area::Constants, 0), holds };
    vec![
        region(&[constant_is(true)], Body::Loop(every_operation())),
        region(&[constant_is(false)], Body::Call(call)),
        region(&[], Body::Loop(conregions)),
        region(&[Test::FirstStep], Body::Loop(vec![convert(Op::Copy, state(1))])),
    ]
}

/// Each operation on rows in memory and on a uniform value, with more results alive than there are registers.
fn every_operation() -> Vec<Instruction> {
    use Op::*;
    let mask = place(Area::Scratch, ROWS - 1);
    let compare = vec![place(Area::Market, 0), place(Area::Market, 1)];
    let mut code = vec![Instruction { op: Less, inputs: compare, target: mask, is_live_out: false }];
    // The conregions have a loop of their own, on rates that suit them.
    for &op in Op::ALL
        .iter()
        .chain([&Gather(0, Part::Below)])
        .filter(|op| !matches!(op, MonthlyProbability | MonthlyGrowth))
    {
        let arity = op.arity();
        for uniform in [false, true] {
            let row = code.len();
            let mut inputs: Vec<Place> = (0..arity).map(|input| place(Area::Market, row + input)).collect();
            if op == Select {
                inputs[0] = mask;
            }
            if uniform {
                inputs[arity - 1] = place(Area::Constants, 0);
            }
            code.push(Instruction { op, inputs, target: place(Area::Scratch, row), is_live_out: false });
        }
    }
    let store = |row| Instruction {
        op: Copy,
        inputs: vec![place(Area::Scratch, row)],
        target: place(Area::State, row),
        is_live_out: true,
    };
    let copies: Vec<_> = (1..code.len()).map(store).collect();
    let sum = place(Area::FoldedSums, 0);
    let fold =
        Instruction { op: Xor, inputs: vec![place(Area::Market, 0), sum], target: sum, is_live_out: true };
    [code, copies, vec![fold]].concat()
}

#[test]
fn every_feature_can_be_encoded_at_both_widths_whatever_this_processor_has() {
    use super::width::Width;
    for width in [Width::Avx2, Width::Avx512] {
        let context = context(VectorPath::current());
        let function = super::function::compile(&every_feature(), &context, width, 3 * GRANULE).unwrap();
        assert!(function.slots > super::registers::SAVED, "some values are spilled");
    }
}

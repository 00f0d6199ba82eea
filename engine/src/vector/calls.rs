//! The slow functions, over whole rows.

use std::time::Instant;

use inforce_formula::operations::finite_or_fault;
use inforce_math::{VectorPath, is_short_exponent, rows, short_power};

use super::code::{Call, FOLD, Frame};
use super::context::KernelContext;
use super::meter::Meter;
use super::operation::{Conversion, Function};
use crate::table::{LinkedTable, TableIndex};

/// A call with no more than this many needs no memory from the heap.
const FEW_ARGUMENTS: usize = 6;

/// `metered` has the index of the call's region.
pub(super) fn run(
    call: &Call,
    context: &KernelContext,
    memory: &mut [f64],
    frame: &Frame,
    lanes: usize,
    metered: (&Meter, usize),
) {
    let mut readings = metered.0.calls.borrow_mut();
    let timed = readings.get_mut(metered.1).map(|reading| (reading, Instant::now()));
    let is_slow = context.backend.path.run(
        #[inline(always)]
        || memoised(call, context, memory, frame, lanes),
    );
    if let Some((reading, start)) = timed {
        reading.seconds += start.elapsed().as_secs_f64();
        reading.is_slow |= is_slow;
    }
}

/// A monthly conversion of a row.
pub(super) fn convert_monthly(path: VectorPath, conversion: Conversion, results: &mut [f64], rates: &[f64]) {
    path.run(
        #[inline(always)]
        || match conversion {
            Conversion::Growth => rows::growth(results, rates, 12),
            Conversion::Probability => rows::per_step(results, rates, 12),
        },
    );
}

/// Returns whether it took the general power, as the functions below do.
#[inline(always)]
fn memoised(call: &Call, context: &KernelContext, memory: &mut [f64], frame: &Frame, lanes: usize) -> bool {
    let row = |place| frame.at(place)..frame.at(place) + lanes;
    let mut changes = u64::from(call.memo.is_empty());
    for (&now, &before) in call.arguments.iter().zip(&call.memo) {
        for (now, before) in memory[row(now)].iter().zip(&memory[row(before)]) {
            changes |= now.to_bits() ^ before.to_bits();
        }
    }
    if changes == 0 {
        return false;
    }

    // A call's target is never among the rows that it reads.
    let (below, rest) = memory.split_at_mut(frame.at(call.target));
    let (results, above) = rest.split_at_mut(lanes);
    let read = |place| match frame.at(place).checked_sub(below.len() + lanes) {
        Some(start) => &above[start..][..lanes],
        None => &below[row(place)],
    };
    let (mut few, mut many) = ([&[][..]; FEW_ARGUMENTS], Vec::new());
    let arguments = few.get_mut(..call.arguments.len()).unwrap_or_else(|| {
        many.resize(call.arguments.len(), &[][..]);
        &mut many
    });
    arguments.iter_mut().zip(&call.arguments).for_each(|(row, &place)| *row = read(place));
    let is_slow = compute(call.function, context, results, arguments);

    for (&now, &before) in call.arguments.iter().zip(&call.memo) {
        memory.copy_within(row(now), frame.at(before));
    }
    is_slow
}

#[inline(always)]
fn compute(function: Function, context: &KernelContext, results: &mut [f64], arguments: &[&[f64]]) -> bool {
    let mut is_slow = false;
    match function {
        Function::Exp => rows::exp(results, arguments[0]),
        Function::Ln => rows::ln(results, arguments[0]),
        Function::Power => is_slow = power(results, arguments[0], arguments[1]),
        Function::PerStep => rows::per_step(results, arguments[0], context.steps_per_year),
        Function::Growth => rows::growth(results, arguments[0], context.steps_per_year),
        Function::Lookup(table) => match &context.tables[table] {
            LinkedTable::Computed(table) => table.fill(arguments, results),
            LinkedTable::Rows(table) => search(table, results, arguments),
        },
    }
    if matches!(function, Function::Exp | Function::Ln | Function::Power) {
        results.iter_mut().for_each(|result| *result = finite_or_fault(*result));
    }
    is_slow
}

#[inline(always)]
fn is_uniform(row: &[f64]) -> bool {
    row.iter().fold(0, |differences, value| differences | value.to_bits() ^ row[0].to_bits()) == 0
}

#[inline(always)]
fn power(results: &mut [f64], bases: &[f64], exponents: &[f64]) -> bool {
    let lanes = results.len();
    let short = exponents.iter().filter(|&&y| is_short_exponent(y)).count();
    if short == lanes && is_uniform(exponents) {
        // With one exponent, the compiler leaves out the root and the reciprocal where there is none.
        let y = exponents[0];
        results.iter_mut().zip(bases).for_each(|(result, &x)| *result = short_power(x, y));
        return false;
    }
    if short < lanes && is_uniform(exponents) && is_uniform(bases) {
        rows::pow(&mut results[..FOLD], bases, exponents);
        results.fill(results[0]);
    } else if short < lanes {
        rows::pow(results, bases, exponents);
    }
    if short > 0 {
        for ((result, &x), &y) in results.iter_mut().zip(bases).zip(exponents) {
            let power = short_power(x, y);
            *result = if is_short_exponent(y) { power } else { *result };
        }
    }
    short < lanes
}

fn search(table: &TableIndex, results: &mut [f64], keys: &[&[f64]]) {
    // Neighbouring policies often have the same keys.
    let (mut point, mut last) = (vec![0.0; keys.len()], None);
    for (lane, result) in results.iter_mut().enumerate() {
        let mut differences = 0;
        for (key, row) in point.iter_mut().zip(keys) {
            differences |= std::mem::replace(key, row[lane]).to_bits() ^ row[lane].to_bits();
        }
        *result = *last.insert(last.filter(|_| differences == 0).unwrap_or_else(|| table.get(&point)));
    }
}

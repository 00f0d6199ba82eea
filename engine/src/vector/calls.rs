//! The slow functions, over whole rows.

use inforce_formula::operations::finite_or_fault;
use inforce_math::{VectorPath, rates};

use super::code::{Call, Frame, GRANULE, LANES};
use super::context::KernelContext;
use super::operation::{Conversion, Function};
use crate::table::LinkedTable;

/// When only some lanes of a row need computing, they are taken this many at a time.
const REDONE: usize = GRANULE / 2;

/// Sets each lane of `$results` to `$value`, in a loop that the compiler turns into vector code.
macro_rules! each_lane {
    ($results:ident, $arguments:ident, |$x:ident| $value:expr) => {
        for (result, &$x) in $results.iter_mut().zip($arguments) {
            *result = $value;
        }
    };
}

/// Sets the lanes where `$applies` holds to `$value`, and skips each strip that has none.
macro_rules! some_lanes {
    ($results:ident, $rates:ident, |$x:ident| $applies:expr => $value:expr) => {
        for (results, rates) in
            $results.as_chunks_mut::<REDONE>().0.iter_mut().zip($rates.as_chunks::<REDONE>().0)
        {
            if rates.iter().fold(false, |any, &$x| any | $applies) {
                for (result, &$x) in results.iter_mut().zip(rates) {
                    let value = $value;
                    *result = if $applies { value } else { *result };
                }
            }
        }
    };
}

/// A conversion of annual rates. A monthly row takes the short formula, and `$fix_up` sees to the lanes
/// outside its range.
macro_rules! convert {
    ($results:ident, $rates:ident, $steps_per_year:expr, $range:expr, $short:path, $general:path, $fix_up:block) => {
        match $steps_per_year {
            12 => {
                let mut margins = 0;
                each_lane!($results, $rates, |rate| {
                    margins |= $range.margin(rate);
                    $short(rate)
                });
                if margins < 0 $fix_up
            }
            1 => each_lane!($results, $rates, |rate| $general(rate, 1)),
            2 => each_lane!($results, $rates, |rate| $general(rate, 2)),
            4 => each_lane!($results, $rates, |rate| $general(rate, 4)),
            steps => each_lane!($results, $rates, |rate| $general(rate, steps)),
        }
    };
}

pub(super) fn run(call: &Call, context: &KernelContext, memory: &mut [f64], frame: &Frame, lanes: usize) {
    context.backend.path.run(
        #[inline(always)]
        || run_inline(call, context, memory, frame, lanes),
    );
}

/// A monthly conversion on a multiple of eight lanes.
pub(super) fn convert_monthly(path: VectorPath, conversion: Conversion, results: &mut [f64], rates: &[f64]) {
    path.run(
        #[inline(always)]
        || match conversion {
            Conversion::Growth => compute(Function::Growth, 12, results, rates, &[]),
            Conversion::Probability => compute(Function::PerStep, 12, results, rates, &[]),
        },
    );
}

#[inline(always)]
fn run_inline(call: &Call, context: &KernelContext, memory: &mut [f64], frame: &Frame, lanes: usize) {
    let row = |place| frame.at(place)..frame.at(place) + lanes;
    let mut changes = u64::from(call.memo.is_empty());
    for (&now, &before) in call.arguments.iter().zip(&call.memo) {
        for (now, before) in memory[row(now)].iter().zip(&memory[row(before)]) {
            changes |= now.to_bits() ^ before.to_bits();
        }
    }
    if changes == 0 {
        return;
    }

    let cells = &mut [0.0; LANES][..lanes];
    if let Function::Lookup(table) = call.function
        && let LinkedTable::Computed(table) = &context.tables[table]
    {
        let rows: Vec<_> = call.arguments.iter().map(|&place| &memory[row(place)]).collect();
        table.fill(&rows, cells);
        memory[row(call.target)].copy_from_slice(cells);
    } else if let Function::Lookup(table) = call.function
        && let LinkedTable::Rows(table) = &context.tables[table]
        && let Some(dense) = table.dense()
        && dense.locate(call.arguments.iter().map(|&place| &memory[row(place)]), cells)
    {
        dense.read(cells, &mut memory[row(call.target)]);
    } else {
        redo_stale_lanes(call, context, memory, frame, lanes);
    }
    for (&now, &before) in call.arguments.iter().zip(&call.memo) {
        memory.copy_within(row(now), frame.at(before));
    }
}

#[inline(always)]
fn redo_stale_lanes(call: &Call, context: &KernelContext, memory: &mut [f64], frame: &Frame, lanes: usize) {
    let row = |place| frame.at(place)..frame.at(place) + lanes;
    let mut list = [0; LANES];
    let is_unary = call.arguments.len() == 1 && !matches!(call.function, Function::Lookup(_));
    let always_whole = is_unary && call.memo.is_empty();
    let stale = if always_whole { &[] } else { stale_lanes(call, memory, frame, lanes, &mut list) };
    if always_whole || is_unary && 2 * stale.len() > lanes {
        let rows = memory.get_disjoint_mut([row(call.target), row(call.arguments[0])]);
        let [results, arguments] = rows.expect("a call's target is never its argument");
        compute(call.function, context.steps_per_year, results, arguments, &[]);
    } else if let Function::Lookup(table) = call.function {
        look_up(call, &context.tables[table], memory, frame, stale);
    } else {
        // The stale lanes are packed together, so that they fill whole vectors.
        let (mut packed, mut values) = ([[0.0; LANES]; 2], [0.0; LANES]);
        for (packed, &place) in packed.iter_mut().zip(&call.arguments) {
            let arguments = &memory[row(place)];
            packed.iter_mut().zip(stale).for_each(|(value, &lane)| *value = arguments[usize::from(lane)]);
        }
        let count = stale.len().next_multiple_of(REDONE);
        compute(call.function, context.steps_per_year, &mut values[..count], &packed[0], &packed[1]);
        let results = &mut memory[row(call.target)];
        stale.iter().zip(&values).for_each(|(&lane, &value)| results[usize::from(lane)] = value);
    }
}

fn look_up(call: &Call, table: &LinkedTable, memory: &mut [f64], frame: &Frame, lanes: &[u8]) {
    let (mut few, mut many) = ([0.0; 8], Vec::new());
    let keys = few.get_mut(..call.arguments.len()).unwrap_or_else(|| {
        many.resize(call.arguments.len(), 0.0);
        &mut many
    });
    // Neighbouring policies often have the same keys.
    let mut last = None;
    for lane in lanes.iter().map(|&lane| usize::from(lane)) {
        let mut differences = 0;
        for (key, &place) in keys.iter_mut().zip(&call.arguments) {
            let now = memory[frame.at(place) + lane];
            differences |= std::mem::replace(key, now).to_bits() ^ now.to_bits();
        }
        let value = last.filter(|_| differences == 0).unwrap_or_else(|| table.get(keys));
        memory[frame.at(call.target) + lane] = *last.insert(value);
    }
}

/// The lanes whose arguments are not those memoised; all of them for a call that is not memoised.
#[inline(always)]
fn stale_lanes<'a>(
    call: &Call,
    memory: &[f64],
    frame: &Frame,
    lanes: usize,
    list: &'a mut [u8; LANES],
) -> &'a [u8] {
    const WORD: usize = u64::BITS as usize;
    let mut count = 0;
    for first in (0..lanes).step_by(WORD) {
        let width = WORD.min(lanes - first);
        let mut stale = if call.memo.is_empty() { u64::MAX >> (WORD - width) } else { 0 };
        for (&now, &before) in call.arguments.iter().zip(&call.memo) {
            let (now, before) =
                (&memory[frame.at(now) + first..][..width], &memory[frame.at(before) + first..][..width]);
            for lane in 0..width {
                stale |= u64::from(now[lane].to_bits() != before[lane].to_bits()) << lane;
            }
        }
        while stale != 0 {
            list[count] = first as u8 + stale.trailing_zeros() as u8;
            count += 1;
            stale &= stale - 1;
        }
    }
    &list[..count]
}

#[inline(always)]
fn compute(
    function: Function,
    steps_per_year: u32,
    results: &mut [f64],
    arguments: &[f64],
    exponents: &[f64],
) {
    match function {
        Function::Exp => each_lane!(results, arguments, |x| finite_or_fault(inforce_math::exp(x))),
        Function::Ln => each_lane!(results, arguments, |x| finite_or_fault(inforce_math::ln(x))),
        Function::Power => {
            for ((result, &base), &exponent) in results.iter_mut().zip(arguments).zip(exponents) {
                *result = finite_or_fault(inforce_math::pow(base, exponent));
            }
        }
        Function::PerStep => convert!(
            results,
            arguments,
            steps_per_year,
            rates::MONTHLY_PROBABILITY,
            rates::usual_monthly_probability,
            rates::general_per_step,
            {
                let is_far = |q| (rates::MONTHLY_PROBABILITY.margin(q) < 0) & !rates::is_high_probability(q);
                some_lanes!(results, arguments, |q| rates::is_high_probability(q) => rates::high_monthly_probability(q));
                some_lanes!(results, arguments, |q| is_far(q) => rates::general_per_step(q, 12));
            }
        ),
        Function::Growth => convert!(
            results,
            arguments,
            steps_per_year,
            rates::MONTHLY_GROWTH,
            rates::usual_monthly_growth,
            rates::general_growth,
            {
                some_lanes!(results, arguments, |i| rates::MONTHLY_GROWTH.margin(i) < 0 => rates::general_growth(i, 12))
            }
        ),
        Function::Lookup(_) => unreachable!("a lookup reads its table"),
    }
}

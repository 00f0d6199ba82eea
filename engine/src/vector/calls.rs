//! The slow functions, over whole rows.

use std::sync::Arc;

use inforce_formula::operations::finite_or_fault;
use inforce_formula::program::{Binary, Unary};
use inforce_math::rates;

use super::code::{Call, Frame, GROUP, LANES};
use super::kernel::Context;
use crate::table::TableIndex;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    Exp,
    Ln,
    Power,
    PerStep,
    Growth,
    Lookup(usize),
}

impl Function {
    /// The result in one lane.
    pub fn apply(self, arguments: &[f64], steps_per_year: u32, tables: &[Arc<TableIndex>]) -> f64 {
        let unary = |function: Unary| function.apply(arguments[0], steps_per_year);
        match self {
            Self::Exp => unary(Unary::Exp),
            Self::Ln => unary(Unary::Ln),
            Self::PerStep => unary(Unary::PerStep),
            Self::Growth => unary(Unary::Growth),
            Self::Power => Binary::Power.apply(arguments[0], arguments[1]),
            Self::Lookup(table) => tables[table].get(arguments),
        }
    }
}

/// Sets each lane of `$results` to `$value`, in a loop that the compiler turns into vector code.
macro_rules! each_lane {
    ($results:ident, $arguments:ident, |$x:ident| $value:expr) => {
        for (result, &$x) in $results.iter_mut().zip($arguments) {
            *result = $value;
        }
    };
}

/// A conversion of annual rates. A monthly row takes the short formula, and lanes outside its range are redone.
macro_rules! convert {
    ($results:ident, $rates:ident, $steps_per_year:expr, $is_usual:path, $usual:path, $general:path) => {
        match $steps_per_year {
            12 => {
                let mut all_usual = true;
                each_lane!($results, $rates, |rate| {
                    all_usual &= $is_usual(rate);
                    $usual(rate)
                });
                let groups = $results.as_chunks_mut::<GROUP>().0.iter_mut().zip($rates.as_chunks::<GROUP>().0);
                for (results, rates) in groups.take(if all_usual { 0 } else { LANES }) {
                    if !rates.iter().all(|&rate| $is_usual(rate)) {
                        for (result, &rate) in results.iter_mut().zip(rates) {
                            let general = $general(rate, 12);
                            *result = if $is_usual(rate) { *result } else { general };
                        }
                    }
                }
            }
            1 => each_lane!($results, $rates, |rate| $general(rate, 1)),
            2 => each_lane!($results, $rates, |rate| $general(rate, 2)),
            4 => each_lane!($results, $rates, |rate| $general(rate, 4)),
            steps => each_lane!($results, $rates, |rate| $general(rate, steps)),
        }
    };
}

#[inline(always)]
pub(super) fn run(call: &Call, context: &Context, memory: &mut [f64], frame: &Frame, lanes: usize) {
    let row = |place| frame.at(place)..frame.at(place) + lanes;
    if !call.remembered.is_empty() {
        let mut changes = 0;
        for (&now, &before) in call.arguments.iter().zip(&call.remembered) {
            for (now, before) in memory[row(now)].iter().zip(&memory[row(before)]) {
                changes |= now.to_bits() ^ before.to_bits();
            }
        }
        if changes == 0 {
            return;
        }
    }

    if let Function::Lookup(table) = call.function {
        look_up(call, &context.tables[table], memory, frame, lanes);
    } else {
        let mut exponents;
        let exponents: &[f64] = match call.arguments.get(1) {
            Some(&place) => {
                exponents = [0.0; LANES];
                exponents[..lanes].copy_from_slice(&memory[row(place)]);
                &exponents
            }
            None => &[],
        };
        let rows = memory.get_disjoint_mut([row(call.target), row(call.arguments[0])]);
        let [results, arguments] = rows.expect("a call's target is never its argument");
        compute(call.function, context.steps_per_year, results, arguments, exponents);
    }
    for (&now, &before) in call.arguments.iter().zip(&call.remembered) {
        memory.copy_within(row(now), frame.at(before));
    }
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
            rates::is_usual_probability,
            rates::usual_monthly_probability,
            rates::general_per_step
        ),
        Function::Growth => convert!(
            results,
            arguments,
            steps_per_year,
            rates::is_usual_rate,
            rates::usual_monthly_growth,
            rates::general_growth
        ),
        Function::Lookup(_) => {}
    }
}

/// Looks up each lane whose keys have changed.
#[inline(always)]
fn look_up(call: &Call, table: &TableIndex, memory: &mut [f64], frame: &Frame, lanes: usize) {
    let mut stale = [u64::from(call.remembered.is_empty()); LANES];
    for (&now, &before) in call.arguments.iter().zip(&call.remembered) {
        let pairs = memory[frame.at(now)..][..lanes].iter().zip(&memory[frame.at(before)..]);
        for (stale, (now, before)) in stale.iter_mut().zip(pairs) {
            *stale |= now.to_bits() ^ before.to_bits();
        }
    }
    let (mut few, mut many) = ([0.0; 8], Vec::new());
    let keys = few.get_mut(..call.arguments.len()).unwrap_or_else(|| {
        many.resize(call.arguments.len(), 0.0);
        &mut many
    });
    for lane in (0..lanes).filter(|&lane| stale[lane] != 0) {
        for (key, &place) in keys.iter_mut().zip(&call.arguments) {
            *key = memory[frame.at(place) + lane];
        }
        memory[frame.at(call.target) + lane] = table.get(keys);
    }
}

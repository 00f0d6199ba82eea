//! A function of a step and a term, remembered at the terms that are whole steps.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use inforce_formula::operations::finite_or_fault;
use inforce_math::VectorPath;
use inforce_scenarios::Grid;

/// A term within this many steps of a whole number is taken to be it. `7 - months / 12` seldom is exactly, and
/// at maturity may be just below nil.
const ROUNDING: f64 = 1e-9;
/// Terms are remembered up to this many years, unless that would take more cells than this.
const MOST_YEARS: usize = 50;
const MOST_CELLS: usize = 1 << 21;

/// The first cell holds a fault, and the second is never filled.
const FAULT: usize = 0;
const NOT_KEPT: usize = 1;
const FIRST: usize = 2;

/// Adding this to a whole number leaves it in the low bits.
const TWO_TO_52: f64 = (1_u64 << 52) as f64;
const LANES: usize = 128;

/// The steps and the terms that have a value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Domain {
    pub grid: Grid,
    pub longest: f64,
}

impl Domain {
    /// The step and the term that these keys stand for.
    #[inline(always)]
    pub fn locate(&self, step: f64, years: f64) -> Option<(usize, f64)> {
        let (whole, is_whole) = self.whole_steps(years);
        let exact = if is_whole { whole / f64::from(self.grid.steps_per_year) + 0.0 } else { years };
        self.holds(step, years).then_some((step as usize, exact))
    }

    #[inline(always)]
    fn holds(&self, step: f64, years: f64) -> bool {
        let slack = 0.5 * ROUNDING / f64::from(self.grid.steps_per_year);
        (step >= 0.0) & (step <= self.grid.steps as f64) & (years >= -slack) & (years <= self.longest + slack)
    }

    #[inline(always)]
    fn whole_steps(&self, years: f64) -> (f64, bool) {
        let steps = years * f64::from(self.grid.steps_per_year);
        let whole = steps.round_ties_even();
        (whole, (steps - whole).abs() <= ROUNDING)
    }
}

/// Threads share it with no lock: any that finds a cell empty works out the same bits.
#[derive(Debug)]
pub(super) struct Memo {
    domain: Domain,
    /// The number of terms kept for each step.
    terms: usize,
    /// The complement of each value's bits, which leaves 0 for a cell that is empty.
    cells: Vec<AtomicU64>,
}

impl Memo {
    pub fn new(domain: Domain) -> Self {
        let steps = domain.grid.steps + 1;
        let terms = (MOST_YEARS * domain.grid.steps_per_year as usize + 1).min(MOST_CELLS / steps);
        let cells: Vec<_> = (0..FIRST + steps * terms).map(|_| AtomicU64::new(0)).collect();
        cells[FAULT].store(!f64::NAN.to_bits(), Relaxed);
        Self { domain, terms, cells }
    }

    /// The function in each lane, and NaN outside the domain. With no `steps`, each is 0.
    pub fn fill(
        &self,
        steps: Option<&[f64]>,
        years: &[f64],
        values: &mut [f64],
        function: impl Fn(usize, f64) -> f64,
    ) {
        for (chunk, (values, years)) in values.chunks_mut(LANES).zip(years.chunks(LANES)).enumerate() {
            let steps = steps.map_or(&[0.0; LANES][..], |steps| &steps[chunk * LANES..]);
            let mut places = [0; LANES];
            VectorPath::current().run(
                #[inline(always)]
                || {
                    for ((place, step), years) in places.iter_mut().zip(steps).zip(years) {
                        *place = self.place(*step, *years);
                    }
                    let (cells, mut least) = (&self.cells[..], u64::MAX);
                    for (value, place) in values.iter_mut().zip(&places) {
                        let bits = cells[*place as usize].load(Relaxed);
                        least = least.min(bits);
                        *value = f64::from_bits(!bits);
                    }
                    if least == 0 {
                        self.fill_gaps(&places, (steps, years), values, &function);
                    }
                },
            );
        }
    }

    #[inline(always)]
    fn place(&self, step: f64, years: f64) -> u32 {
        let (whole, is_whole) = self.domain.whole_steps(years);
        let kept = FIRST as f64 + step * self.terms as f64 + whole;
        let place = if is_whole & (whole < self.terms as f64) { kept } else { NOT_KEPT as f64 };
        let place = if self.domain.holds(step, years) { place } else { FAULT as f64 };
        (place + TWO_TO_52).to_bits() as u32
    }

    #[inline(always)]
    fn fill_gaps(
        &self,
        places: &[u32],
        (steps, years): (&[f64], &[f64]),
        values: &mut [f64],
        function: &impl Fn(usize, f64) -> f64,
    ) {
        // Neighbouring policies often have the same term.
        let mut last = (f64::NAN, f64::NAN, f64::NAN);
        for (((value, place), &step), &years) in values.iter_mut().zip(places).zip(steps).zip(years) {
            if value.to_bits() != u64::MAX {
                continue;
            }
            if (step, years) != (last.0, last.1) {
                let found = match self.domain.locate(step, years) {
                    Some((step, years)) => function(step, years),
                    None => f64::NAN,
                };
                last = (step, years, finite_or_fault(found));
            }
            *value = last.2;
            if *place as usize != NOT_KEPT {
                self.cells[*place as usize].store(!value.to_bits(), Relaxed);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(Config { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn a_remembered_value_is_the_functions_own_whatever_the_keys(
            keys in prop::collection::vec((-2..30_i32, prop_oneof![
                any::<f64>(),
                Just(f64::NAN),
                Just(f64::INFINITY),
                -1.0..70.0,
                (-3..800_i32, -2e-10..2e-10).prop_map(|(months, noise)| f64::from(months) / 12.0 + noise),
            ]), 1..300),
        ) {
            let domain = Domain { grid: Grid { steps_per_year: 12, steps: 24 }, longest: 60.0 };
            let (memo, function) = (Memo::new(domain), |step: usize, years: f64| 100.0 * step as f64 + years);
            let (steps, years): (Vec<f64>, Vec<f64>) = keys.iter().map(|&(step, years)| (f64::from(step), years)).unzip();
            for _ in 0..2 {
                let mut values = vec![0.0; keys.len()];
                memo.fill(Some(&steps), &years, &mut values, function);
                for ((value, step), years) in values.iter().zip(&steps).zip(&years) {
                    let expected = domain.locate(*step, *years).map_or(f64::NAN, |(step, years)| function(step, years));
                    prop_assert_eq!(value.to_bits(), expected.to_bits());
                    prop_assert!(value.is_nan() || (value - 100.0 * step - years).abs() < 1e-9);
                }
            }
        }
    }
}

//! Market-consistency tests: deflators against the curve, and deflated prices against today's.

use inforce_math::{VectorPath, exp, ln_1p};
use serde::{Deserialize, Serialize};

use crate::random::normal_quantile;
use crate::series::Series;
use crate::tally::Tally;
use crate::{Block, Design};

/// The chance that a sound set fails at least one of its tests.
const FALSE_ALARM: f64 = 0.001;

/// A relative error below this passes, as it may be rounding in a scenario file.
const IMMATERIAL: f64 = 1e-5;

/// What the tests need from some scenarios: the moments of each deflated price at each year's end.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ConsistencySummary {
    names: Vec<String>,
    steps_per_year: u32,
    prices: Vec<Deflated>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Deflated {
    test: String,
    series: String,
    /// (step from 1, the steps until the price is observed, its tally).
    dates: Vec<(usize, usize, Tally)>,
}

/// One comparison of a mean over the scenarios with its exact value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ConsistencyTest {
    /// `deflator`, `bond`, `martingale` or `option`.
    pub test: String,
    /// The series tested, or the option's terms.
    pub series: String,
    /// The step, from 1, whose value is tested.
    pub step: usize,
    /// When the price is observed.
    pub years: f64,
    /// The exact value.
    pub expected: f64,
    /// The mean over the scenarios.
    pub value: f64,
    /// The standard error of `value`; `None` for a single draw.
    pub std_error: Option<f64>,
    /// Whether sampling error explains the difference, given how many tests there are.
    pub passed: bool,
}

impl ConsistencySummary {
    /// Summarises a block whose series are called `names`. An antithetic block holds whole pairs.
    pub fn of(block: &Block, names: &[String], steps_per_year: u32, antithetic: bool) -> Self {
        Self::of_design(block, names, steps_per_year, Design { antithetic, points: None }, 0)
    }

    /// The same for a set of any design, whose block starts at the scenario `first`.
    pub fn of_design(
        block: &Block,
        names: &[String],
        steps_per_year: u32,
        design: Design,
        first: usize,
    ) -> Self {
        let row = |values: &[f64], step: usize| block.row(values, step).to_vec();
        let is_tested =
            |elapsed: usize| elapsed.is_multiple_of(steps_per_year as usize) || elapsed == block.steps;
        let deflated = |mut prices: Vec<f64>, step: usize, elapsed: usize| {
            prices.iter_mut().zip(row(&block.discount, elapsed - 1)).for_each(|(price, by)| *price *= by);
            (step + 1, elapsed, Tally::of(&prices, design, first))
        };
        let ends = || (0..block.steps).filter(|step| is_tested(step + 1));
        let starts = || (1..block.steps).filter(|&step| is_tested(step));
        let ones = || vec![1.0; block.scenarios];
        let dates = ends().map(|step| deflated(ones(), step, step + 1)).collect();
        let mut prices = vec![Deflated { test: "deflator".into(), series: "discount".into(), dates }];
        let mut tested = Vec::new();
        for (name, values) in names.iter().zip(&block.series) {
            let series = Series::parse(name);
            if let Some(Series::Return(asset) | Series::Index(asset) | Series::Opening(asset)) = series {
                if tested.contains(&asset) {
                    continue;
                }
                tested.push(asset);
            }
            let (test, dates) = match series {
                Some(Series::Yield(tenor)) => (
                    "bond",
                    starts()
                        .map(|step| deflated(bond_prices(row(values, step), tenor), step, step))
                        .collect(),
                ),
                Some(Series::Index(_)) => {
                    ("martingale", ends().map(|step| deflated(row(values, step), step, step + 1)).collect())
                }
                Some(Series::Opening(_)) => {
                    ("martingale", starts().map(|step| deflated(row(values, step), step, step)).collect())
                }
                Some(Series::Return(_)) => {
                    let mut levels = ones();
                    let grow = |(step, returns): (usize, &[f64])| {
                        levels.iter_mut().zip(returns).for_each(|(level, gain)| *level *= 1.0 + gain);
                        is_tested(step + 1).then(|| deflated(levels.clone(), step, step + 1))
                    };
                    (
                        "martingale",
                        values.chunks(block.scenarios.max(1)).enumerate().filter_map(grow).collect(),
                    )
                }
                _ => continue,
            };
            prices.push(Deflated { test: test.into(), series: name.clone(), dates });
        }
        Self { names: names.to_vec(), steps_per_year, prices }
    }

    /// Adds the next block of the same set. The default summary is that of no scenarios.
    pub fn merge(&mut self, next: &Self) {
        if self.prices.is_empty() {
            return self.clone_from(next);
        }
        for (mine, theirs) in self.prices.iter_mut().zip(&next.prices) {
            mine.dates.iter_mut().zip(&theirs.dates).for_each(|(mine, theirs)| mine.2.merge(&theirs.2));
        }
    }

    /// The tests. The exact values are those of the set's certainty-equivalent scenario, with the same series.
    pub fn tests(&self, certainty_equivalent: &Block) -> Vec<ConsistencyTest> {
        let exact = Self::of(certainty_equivalent, &self.names, self.steps_per_year, false);
        let count = self.prices.iter().map(|price| price.dates.len()).sum();
        let mut tests = Vec::new();
        for (price, exact) in self.prices.iter().zip(&exact.prices) {
            for (&(step, elapsed, ref tally), exact) in price.dates.iter().zip(&exact.dates) {
                let years = elapsed as f64 / f64::from(self.steps_per_year);
                let label = (price.test.clone(), price.series.clone());
                tests.push(ConsistencyTest::new(label, (step, years), exact.2.mean(), tally, count));
            }
        }
        tests
    }
}

/// Zero-coupon prices from annually compounded yields.
pub(crate) fn bond_prices(mut yields: Vec<f64>, tenor: f64) -> Vec<f64> {
    VectorPath::current().run(
        #[inline(always)]
        || {
            for value in &mut yields {
                *value = exp(-tenor * ln_1p(*value));
            }
        },
    );
    yields
}

impl ConsistencyTest {
    /// One of `family` tests, which share the chance of a false alarm equally (Bonferroni).
    pub(crate) fn new(
        (test, series): (String, String),
        (step, years): (usize, f64),
        expected: f64,
        tally: &Tally,
        family: usize,
    ) -> Self {
        let (value, std_error) = (tally.mean(), tally.std_error());
        let limit = -normal_quantile(0.5 * FALSE_ALARM / family as f64);
        let immaterial = (value - expected).abs() <= IMMATERIAL * expected.abs() + 1e-12;
        let passed = immaterial || std_error.is_none() || tally.admits(expected, limit);
        Self { test, series, step, years, expected, value, std_error, passed }
    }

    /// Allows for `reprice_curve`, which leaves deflators and bonds no sampling error.
    pub fn allow_for_repricing(&mut self) {
        if ["deflator", "bond"].contains(&self.test.as_str()) {
            self.std_error = self.std_error.and(Some(0.0));
        }
    }
}

/// One message for each series with a failed test, giving its worst.
pub fn consistency_warnings(tests: &[ConsistencyTest]) -> Vec<String> {
    let error = |test: &ConsistencyTest| (test.value / test.expected - 1.0).abs();
    let warning = |group: &[ConsistencyTest]| {
        let failed = || group.iter().filter(|test| !test.passed);
        let worst = failed().max_by(|a, b| error(a).total_cmp(&error(b)))?;
        Some(format!(
            "the scenarios fail the {} test on {} at {} of {} dates: at {:.2} years the mean deflated value is \
             {:.6} (standard error {:.6}) and should be {:.6}, so values on them are not market-consistent",
            worst.test,
            worst.series,
            failed().count(),
            group.len(),
            worst.years,
            worst.value,
            worst.std_error.unwrap_or(0.0),
            worst.expected
        ))
    };
    tests.chunk_by(|a, b| a.series == b.series).filter_map(warning).collect()
}

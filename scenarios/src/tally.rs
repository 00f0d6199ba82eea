//! The mean of a price over some scenarios, with the error that their design gives it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::Design;
use crate::moments::{Moments, skew_allowance, student_quantile};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tally {
    /// As if the scenarios, or their pairs, were independent.
    moments: Moments,
    /// Under Sobol sampling, the count and the sum of each part, by its scrambling and its own number.
    parts: BTreeMap<(usize, usize), (f64, f64)>,
}

impl Tally {
    /// Of the scenarios from `first`.
    pub fn of(values: &[f64], design: Design, first: usize) -> Self {
        let mut tally = Self { moments: Moments::of(values, design.antithetic), ..Self::default() };
        let (Some(points), size) = (design.points, design.part()) else { return tally };
        let (head, rest) = values.split_at((size - first % size).min(values.len()));
        for (number, part) in (first / size..).zip([head].into_iter().chain(rest.chunks(size))) {
            tally.parts.insert((number * size / points, number), (part.len() as f64, part.iter().sum()));
        }
        tally
    }

    pub fn merge(&mut self, other: &Self) {
        self.moments.merge(&other.moments);
        other.parts.iter().for_each(|(&key, part)| add(self.parts.entry(key).or_default(), part));
    }

    pub fn mean(&self) -> f64 {
        // An odd count ends in half a pair, which the moments would weigh as a whole one.
        let (count, sum) =
            self.parts.values().fold((0.0, 0.0), |total, part| (total.0 + part.0, total.1 + part.1));
        if self.parts.is_empty() { self.moments.mean() } else { sum / count }
    }

    /// The variance of the mean if these (count, sum) were independent, and how many equal ones would tell as much.
    fn variance<'a>(&self, draws: impl Iterator<Item = &'a (f64, f64)> + Clone) -> Option<(f64, f64)> {
        let count: f64 = draws.clone().map(|(own, _)| own).sum();
        let equal = count * count / draws.clone().map(|(own, _)| own * own).sum::<f64>();
        let mean = self.mean();
        let squares: f64 = draws.map(|(own, sum)| (sum - own * mean) / count).map(|x| x * x).sum();
        (equal > 1.0).then(|| (squares / (1.0 - 1.0 / equal), equal))
    }

    pub fn std_error(&self) -> Option<f64> {
        if self.parts.is_empty() {
            return self.moments.std_error();
        }
        let mut scramblings = BTreeMap::new();
        self.parts.iter().for_each(|((number, _), part)| add(scramblings.entry(number).or_default(), part));
        let (by_draws, by_parts) =
            (self.variance(scramblings.values())?, self.variance(self.parts.values())?);
        Some(Design::steadied(by_draws.0, by_parts.0).sqrt())
    }

    /// Whether the true mean could be `expected`, at the confidence of `limit` normal standard deviations.
    ///
    /// Sobol points must pass as independent scenarios would, and also by the spread of their parts, the scramblings
    /// being too few for such confidence. Parts can all agree where prices take few values, so that error is taken
    /// as at least that of one stray scenario in each.
    pub fn admits(&self, expected: f64, limit: f64) -> bool {
        let by_parts = || {
            let (variance, parts) = self.variance(self.parts.values())?;
            let count: f64 = self.parts.values().map(|(own, _)| own).sum();
            let error = variance.sqrt().max(self.moments.std_error()? * (parts / count).sqrt());
            // A part's mean is as skewed as a pair's may be.
            let allowed = student_quantile(limit, parts - 1.0) + skew_allowance((8.0 / parts).sqrt(), limit);
            (parts < count && error > 0.0).then(|| (self.mean() - expected).abs() <= allowed * error)
        };
        self.moments.admits(expected, limit) && by_parts() != Some(false)
    }
}

fn add(total: &mut (f64, f64), part: &(f64, f64)) {
    *total = (total.0 + part.0, total.1 + part.1);
}

//! The mean of a sample, and what it says about the true mean.

use inforce_math::{exp_m1, ln};
use serde::{Deserialize, Serialize};

/// The count, the mean, and the sums of squared and cubed deviations from it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Moments {
    count: f64,
    mean: f64,
    squares: f64,
    cubes: f64,
    /// Whether each draw is the mean of an antithetic pair.
    paired: bool,
}

impl Moments {
    /// Of `values`, or of the means of their pairs when `antithetic`.
    pub fn of(values: &[f64], antithetic: bool) -> Self {
        let draws =
            || values.chunks(1 + usize::from(antithetic)).map(|draw| 0.5 * (draw[0] + draw[draw.len() - 1]));
        let count = draws().len() as f64;
        let mut moments = Self {
            count,
            paired: antithetic,
            mean: draws().sum::<f64>() / count.max(1.0),
            ..Self::default()
        };
        for deviation in draws().map(|draw| draw - moments.mean) {
            moments.squares += deviation * deviation;
            moments.cubes += deviation * deviation * deviation;
        }
        moments
    }

    /// Pools two samples (Chan, Golub and LeVeque 1979; Pébay 2008).
    pub fn merge(&mut self, other: &Self) {
        let (a, b, gap) = (self.count, other.count, other.mean - self.mean);
        let count = (a + b).max(1.0);
        let between = gap * gap * a * b / count;
        self.cubes +=
            other.cubes + gap * (between * (a - b) + 3.0 * (a * other.squares - b * self.squares)) / count;
        self.squares += other.squares + between;
        self.mean += gap * (b / count);
        self.count = a + b;
        self.paired |= other.paired;
    }

    pub fn mean(&self) -> f64 {
        self.mean
    }

    pub fn std_error(&self) -> Option<f64> {
        (self.count > 1.0).then(|| (self.squares / (self.count - 1.0) / self.count).sqrt())
    }

    /// Whether the true mean could be `expected`, at the confidence of `limit` normal standard deviations.
    ///
    /// Prices are skewed, so a sample that misses their rare large values has both a low mean and a low standard
    /// error. A low mean is therefore judged on the log scale, and the limit has the skewness term of the t
    /// statistic's Cornish-Fisher expansion.
    pub fn admits(&self, expected: f64, limit: f64) -> bool {
        let Some(std_error) = self.std_error().filter(|&error| error > 0.0) else {
            // No scenario may reach an option that is nearly worthless.
            return self.mean == expected || (self.mean == 0.0 && expected * self.count < 1.0);
        };
        let is_low = 0.0 < self.mean && self.mean < expected;
        let t = if is_low { self.mean * ln(self.mean / expected) } else { self.mean - expected } / std_error;
        let student = student_quantile(limit, self.count - 1.0);
        // The skewness over √count. A sample understates it, so that of a lognormal with the same coefficient of
        // variation is used if larger.
        let variation = std_error * self.count.sqrt() / self.mean.abs();
        // A pair's mean is a function of a squared normal, whose own skewness is √8.
        let least = if self.paired { 8_f64.sqrt() } else { 0.0 };
        let lognormal = (least + variation * (3.0 + variation * variation)) / self.count.sqrt();
        let sampled = self.cubes / (self.squares * self.squares.sqrt());
        let skew = if t < 0.0 { sampled.max(lognormal) } else { (-sampled).max(0.0) };
        t.abs() <= student + skew_allowance(skew, limit)
    }
}

/// Student's quantile at the probability of a `normal` one, by inverting Wallace's (1959) approximation. At 95% it is
/// within 0.4% from five degrees of freedom, and errs high below.
pub fn student_quantile(normal: f64, freedom: f64) -> f64 {
    let widened = normal * (8.0 * freedom + 3.0) / (8.0 * freedom + 1.0);
    (freedom * exp_m1(widened * widened / freedom)).sqrt()
}

/// What the Cornish-Fisher expansion adds to a t statistic's `limit`, given the skewness of the mean.
pub(crate) fn skew_allowance(skew: f64, limit: f64) -> f64 {
    skew * (2.0 * limit * limit + 1.0) / 6.0
}

//! The scaled noncentral chi-squared distribution that a square-root process follows.

use libm::{exp, lgamma, log};

use crate::square_root::SquareRootStep;

/// `scale` times a noncentral chi-squared variable.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Noncentral {
    pub scale: f64,
    pub freedom: f64,
    pub noncentrality: f64,
}

impl Noncentral {
    /// The exact distribution after `step` from the value `from`.
    pub fn after(step: &SquareRootStep, from: f64) -> Self {
        let scale = 0.25 * step.spread;
        Self { scale, freedom: step.inflow / scale, noncentrality: step.decay * from / scale }
    }

    /// The distribution with its density multiplied by exp(−`slope` x), and normalised.
    pub fn tilted(self, slope: f64) -> Self {
        let shrink = 1.0 + 2.0 * slope * self.scale;
        Self { scale: self.scale / shrink, noncentrality: self.noncentrality / shrink, ..self }
    }

    /// The chance of a value up to a positive `x`: a Poisson mixture of gamma distributions. The work grows with
    /// the freedom and the noncentrality.
    pub fn cdf(self, x: f64) -> f64 {
        let (y, mean, shape) = (0.5 * x / self.scale, 0.5 * self.noncentrality, 0.5 * self.freedom);
        let term = |power: f64, base: f64| exp(power * log(base.max(1e-300)) - base - lgamma(power + 1.0));
        // The gamma distribution function of shape a is the sum of term(a + n, y) over n from 0.
        let mut mixed = 0.0;
        let mut sum_over = |n: f64| {
            mixed += term(n, mean);
            mixed * term(shape + n, y)
        };
        (0..(y + 12.0 * y.sqrt()) as u32 + 40).map(|n| sum_over(f64::from(n))).sum()
    }

    /// The log density at a positive `x`, for a positive noncentrality.
    pub fn log_density(self, x: f64) -> f64 {
        let (y, order) = (x / self.scale, 0.5 * self.freedom - 1.0);
        let gap = y.sqrt() - self.noncentrality.sqrt();
        -0.5 * gap * gap + 0.5 * order * log(y / self.noncentrality) - log(2.0 * self.scale)
            + log_scaled_bessel(order, (y * self.noncentrality).sqrt())
    }
}

/// ln(exp(−x) I(order, x)) for an order above −1, which stays in range where the Bessel function overflows.
fn log_scaled_bessel(order: f64, x: f64) -> f64 {
    let size = (order * order + x * x).sqrt();
    if size < 100.0 {
        let (mut term, mut sum, mut k) = (1.0, 1.0, 1.0);
        while term > 1e-17 * sum {
            term *= 0.25 * x * x / (k * (k + order));
            sum += term;
            k += 1.0;
        }
        return order * log(0.5 * x) - lgamma(order + 1.0) + log(sum) - x;
    }
    // Debye's uniform expansion.
    let p = order * order / (size * size);
    let third = (30375.0 + p * (-369603.0 + p * (765765.0 - 425425.0 * p))) / 414720.0;
    let second = (81.0 + p * (-462.0 + 385.0 * p)) / 1152.0;
    let series = 1.0 + ((3.0 - 5.0 * p) / 24.0 + (second + third / size) / size) / size;
    order * order / (size + x)
        + order * log(x / (order + size))
        + log(series / (std::f64::consts::TAU * size).sqrt())
}

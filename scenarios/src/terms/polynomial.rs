//! A polynomial through values at Chebyshev's points, which follows a smooth function closely.

use std::f64::consts::PI;

/// The `N` points from −1 to 1, both ends included.
pub(super) fn points<const N: usize>() -> [f64; N] {
    std::array::from_fn(|point| -libm::cos(PI * point as f64 / (N - 1) as f64))
}

/// Its coefficients, the constant first.
#[derive(Clone, Copy, Debug)]
pub(super) struct Polynomial<const N: usize>([f64; N]);

impl<const N: usize> Polynomial<N> {
    /// Through `values` at `points`, by the method of Björck and Pereyra (1970).
    pub fn through(points: &[f64; N], mut values: [f64; N]) -> Self {
        for order in 1..N {
            for at in (order..N).rev() {
                values[at] = (values[at] - values[at - 1]) / (points[at] - points[at - order]);
            }
        }
        for order in (0..N - 1).rev() {
            for at in order..N - 1 {
                values[at] -= points[order] * values[at + 1];
            }
        }
        Self(values)
    }

    #[inline(always)]
    pub fn at(&self, x: f64) -> f64 {
        let mut sum = self.0[N - 1];
        for below in 2..N + 1 {
            sum = sum * x + self.0[N - below];
        }
        sum
    }
}

//! One step of a square-root process by the quadratic-exponential scheme (Andersen 2008).
//!
//! The scheme matches the exact mean and variance and keeps the mass near zero, so it needs no Feller condition.

use inforce_math::ln;

use crate::drivers::Variates;
use crate::lanes::{LANES, Lanes, flagged, lanes};

/// Above this ratio of variance to squared mean, the exponential form is used.
const SWITCH: f64 = 1.5;

// How a step's exponential moment is found. Short steps take power series for 1 / (1 − x) and −ln(1 − x) / 2,
// which spare a division and a logarithm and are exact to about 1e-14 up to the limit.
const NO_MOMENT: u8 = 0;
const SERIES_MOMENT: u8 = 1;
const EXACT_MOMENT: u8 = 2;
const SERIES_LIMIT: f64 = 0.005;

/// A step from x whose mean is `inflow + decay x`, and whose variance is `spread (inflow / 2 + decay x)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SquareRootStep {
    pub inflow: f64,
    pub decay: f64,
    pub spread: f64,
}

impl SquareRootStep {
    #[inline(always)]
    fn moments(&self, from: f64) -> (f64, f64) {
        (self.decay.mul_add(from, self.inflow), self.spread * self.decay.mul_add(from, 0.5 * self.inflow))
    }

    /// The (centre, scale) of the quadratic form (√centre + √scale Z)².
    #[inline(always)]
    fn quadratic(mean: f64, variance: f64) -> (f64, f64) {
        let centre = non_negative(mean * mean - 0.5 * variance).sqrt();
        (centre, non_negative(mean - centre))
    }

    /// The (chance of a positive value, its mean) of the exponential form.
    #[inline(always)]
    fn exponential(mean: f64, variance: f64) -> (f64, f64) {
        let size = 0.5 * (variance / mean + mean);
        (mean / size, size)
    }

    /// Draws the next values.
    #[inline(always)]
    pub fn draw(&self, width: usize, from: &Lanes, variates: &Variates, next: &mut Lanes) {
        self.draw_with::<NO_MOMENT>(width, from, variates, next, (0.0, &mut [0.0; LANES]));
    }

    /// Draws the next values, and sets `log_moment` to each lane's ln E[exp(`tilt` × next value)].
    #[inline(always)]
    pub fn draw_tilted(
        &self,
        width: usize,
        from: &Lanes,
        variates: &Variates,
        next: &mut Lanes,
        (tilt, log_moment): (f64, &mut Lanes),
    ) {
        // The quadratic form's scale is at most half the spread, so this bounds the series' argument.
        if (tilt * self.spread).abs() < SERIES_LIMIT {
            self.draw_with::<SERIES_MOMENT>(width, from, variates, next, (tilt, log_moment));
        } else {
            self.draw_with::<EXACT_MOMENT>(width, from, variates, next, (tilt, log_moment));
        }
    }

    #[inline(always)]
    fn draw_with<const MOMENT: u8>(
        &self,
        width: usize,
        from: &Lanes,
        variates: &Variates,
        next: &mut Lanes,
        (tilt, log_moment): (f64, &mut Lanes),
    ) {
        let mut near_zero = 0;
        for lane in lanes(width) {
            let (mean, variance) = self.moments(from[lane]);
            let (centre, scale) = Self::quadratic(mean, variance);
            let z = variates.normal[lane];
            next[lane] = non_negative(scale.mul_add(z, 2.0 * (centre * scale).sqrt()).mul_add(z, centre));
            near_zero |= u64::from(variance > SWITCH * mean * mean) << lane;
            let x = 2.0 * tilt * scale;
            if MOMENT == SERIES_MOMENT {
                let inverse = x.mul_add(x.mul_add(x.mul_add(x.mul_add(x + 1.0, 1.0), 1.0), 1.0), 1.0);
                let log = x * x.mul_add(x.mul_add(x.mul_add(x.mul_add(0.1, 0.125), 1.0 / 6.0), 0.25), 0.5);
                log_moment[lane] = (tilt * centre).mul_add(inverse, log);
            } else if MOMENT == EXACT_MOMENT {
                log_moment[lane] = tilt * centre / (1.0 - x) - 0.5 * ln(1.0 - x);
            }
        }
        for lane in flagged(near_zero) {
            let (mean, variance) = self.moments(from[lane]);
            let (chance, size) = Self::exponential(mean, variance);
            let above = variates.chance_above(lane);
            next[lane] = if above < chance { size * ln(chance / above) } else { 0.0 };
            if MOMENT != NO_MOMENT {
                // Past this bound the moment is infinite, which the generator reports as an overflow.
                let room = non_negative(1.0 - tilt * size);
                log_moment[lane] = if room > 0.0 { ln(1.0 - chance + chance / room) } else { f64::NAN };
            }
        }
    }
}

#[inline(always)]
fn non_negative(x: f64) -> f64 {
    if x > 0.0 { x } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Seed;

    #[test]
    fn the_series_for_short_steps_gives_the_exact_moment() {
        let step = SquareRootStep { inflow: 1e-4, decay: 0.998, spread: 1e-3 };
        let mut variates =
            Variates::new(Seed { seed: 1, antithetic: false, slice: None }, "variance", 0, LANES);
        variates.advance();
        let from = std::array::from_fn(|lane| 1e-4 * (lane * lane) as f64);
        let (mut next, mut series, mut exact) = ([0.0; LANES], [0.0; LANES], [0.0; LANES]);
        let tilt = -0.999 * SERIES_LIMIT / step.spread;
        step.draw_tilted(LANES, &from, &variates, &mut next, (tilt, &mut series));
        step.draw_with::<EXACT_MOMENT>(LANES, &from, &variates, &mut next, (tilt, &mut exact));
        assert!(series.iter().zip(exact).all(|(series, exact)| (series - exact).abs() < 1e-13));
    }
}

//! One step of a square-root process by the quadratic-exponential scheme (Andersen 2008).
//!
//! The scheme matches the exact mean and variance and keeps the mass near zero, so it needs no Feller condition.

use inforce_math::ln;

use crate::lanes::{Lanes, flagged, lanes};
use crate::random::Draws;

/// Above this ratio of variance to squared mean, the exponential form is used.
const SWITCH: f64 = 1.5;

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

    /// Draws the next values. With `TILTED`, `log_moment` gets each lane's ln E[exp(`tilt` × next value)].
    #[inline(always)]
    pub fn draw<const TILTED: bool>(
        &self,
        width: usize,
        from: &Lanes,
        draws: &Draws,
        next: &mut Lanes,
        (tilt, log_moment): (f64, &mut Lanes),
    ) {
        let mut near_zero = 0;
        for lane in lanes(width) {
            let (mean, variance) = self.moments(from[lane]);
            let (centre, scale) = Self::quadratic(mean, variance);
            let z = draws.normal[lane];
            next[lane] = non_negative(scale.mul_add(z, 2.0 * (centre * scale).sqrt()).mul_add(z, centre));
            near_zero |= u64::from(variance > SWITCH * mean * mean) << lane;
            if TILTED {
                let room = 1.0 - 2.0 * tilt * scale;
                log_moment[lane] = tilt * centre / room - 0.5 * ln(room);
            }
        }
        for lane in flagged(near_zero) {
            let (mean, variance) = self.moments(from[lane]);
            let (chance, size) = Self::exponential(mean, variance);
            let above = 0.5 - draws.centred[lane];
            next[lane] = if above < chance { size * ln(chance / above) } else { 0.0 };
            if TILTED {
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

//! Random numbers: one ChaCha8 stream for each seed, risk driver and scenario.
//!
//! The key is the seed, a hash of the driver's name and any slice of policies; the stream number is the scenario,
//! or its antithetic pair. Each simulation step takes one 32-bit word, which the inverse distribution function
//! makes normal.

use inforce_math::ln;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::SeedableRng;

use crate::Slice;
use crate::lanes::{Lanes, flagged, lanes};

/// The seed, and how scenarios map to streams.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Seed {
    pub seed: u64,
    pub antithetic: bool,
    pub slice: Option<Slice>,
}

impl Seed {
    pub fn stream(self, name: &str, number: usize) -> ChaCha8Rng {
        let [owner, slice] = self.slice.map_or([0; 2], |slice| [slice.owner, slice.index as u64 + 1]);
        let mut key = [0; 32];
        key.copy_from_slice([self.seed, name_hash(name), owner, slice].map(u64::to_le_bytes).as_flattened());
        let mut stream = ChaCha8Rng::from_seed(key);
        stream.set_stream(number as u64);
        stream
    }
}

/// The FNV-1a hash, by which a name chooses its streams.
pub fn name_hash(name: &str) -> u64 {
    name.bytes()
        .fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3))
}

/// A word as a uniform, less one half.
#[inline(always)]
pub(crate) fn centred(word: i32) -> f64 {
    (f64::from(word) + 0.5) * (1.0 / 4_294_967_296.0)
}

/// The standard normals at the quantiles of some [`centred`] uniforms.
#[inline(always)]
pub(crate) fn normal_quantiles(width: usize, centred: &Lanes, normal: &mut Lanes) {
    let mut tails = 0;
    for lane in lanes(width) {
        normal[lane] = central_quantile(centred[lane]);
        tails |= u64::from(centred[lane].abs() > CENTRE) << lane;
    }
    for lane in flagged(tails) {
        normal[lane] = tail_quantile(centred[lane]);
    }
}

// Acklam's rational approximations to the normal quantile. Their relative error, 1.2e-9, is about the
// spacing of 32-bit uniforms, and the central one covers 95% of draws.
const CENTRE: f64 = 0.5 - 0.02425;
const CENTRAL_ABOVE: [f64; 6] = [
    -39.69683028665376,
    220.9460984245205,
    -275.9285104469687,
    138.357751867269,
    -30.66479806614716,
    2.506628277459239,
];
const CENTRAL_BELOW: [f64; 6] =
    [-54.47609879822406, 161.5858368580409, -155.6989798598866, 66.80131188771972, -13.28068155288572, 1.0];
const TAIL_ABOVE: [f64; 6] = [
    -0.007784894002430293,
    -0.3223964580411365,
    -2.400758277161838,
    -2.549732539343734,
    4.374664141464968,
    2.938163982698783,
];
const TAIL_BELOW: [f64; 6] =
    [0.0, 0.007784695709041462, 0.3224671290700398, 2.445134137142996, 3.754408661907416, 1.0];

#[inline(always)]
fn polynomial(c: &[f64; 6], x: f64) -> f64 {
    c[0].mul_add(x, c[1]).mul_add(x, c[2]).mul_add(x, c[3]).mul_add(x, c[4]).mul_add(x, c[5])
}

#[inline(always)]
fn central_quantile(centred: f64) -> f64 {
    let square = centred * centred;
    centred * polynomial(&CENTRAL_ABOVE, square) / polynomial(&CENTRAL_BELOW, square)
}

#[inline(always)]
fn tail_quantile(centred: f64) -> f64 {
    let x = (-2.0 * ln(0.5 - centred.abs())).sqrt();
    (polynomial(&TAIL_ABOVE, x) / polynomial(&TAIL_BELOW, x)).copysign(centred)
}

/// The standard normal quantile at a probability strictly between 0 and 1.
pub(crate) fn normal_quantile(probability: f64) -> f64 {
    let centred = probability - 0.5;
    if centred.abs() > CENTRE { tail_quantile(centred) } else { central_quantile(centred) }
}

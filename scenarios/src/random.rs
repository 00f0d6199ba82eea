//! Random numbers: one ChaCha8 stream for each seed, risk driver and scenario.
//!
//! The key is the seed and a hash of the driver's name; the stream number is the scenario, or its antithetic
//! pair. Each simulation step takes one 32-bit word, which the inverse distribution function makes normal.

use inforce_math::ln;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::lanes::{LANES, Lanes, flagged, lanes};

/// The words that ChaCha8 makes at a time.
const BATCH: usize = 64;

/// The seed, and how scenarios map to streams.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Seed {
    pub seed: u64,
    pub antithetic: bool,
}

/// One risk driver's draws for a tile of scenarios.
pub(crate) struct Draws {
    /// Each lane's stream, and the mask that mirrors its words.
    streams: Vec<(ChaCha8Rng, i32)>,
    words: Box<[[i32; LANES]; BATCH]>,
    used: usize,
    /// The current uniform draw, less one half.
    pub centred: Lanes,
    /// The standard normal at the same quantile.
    pub normal: Lanes,
}

impl Draws {
    pub fn new(seed: Seed, driver: &str, first: usize, width: usize) -> Self {
        let fnv = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.seed.to_le_bytes());
        key[8..16].copy_from_slice(&driver.bytes().fold(0xcbf2_9ce4_8422_2325, fnv).to_le_bytes());
        let stream = |scenario: usize| {
            let mut stream = ChaCha8Rng::from_seed(key);
            stream.set_stream((scenario >> u8::from(seed.antithetic)) as u64);
            (stream, -i32::from(seed.antithetic && scenario % 2 == 1))
        };
        Self {
            streams: (first..first + width).map(stream).collect(),
            words: Box::new([[0; LANES]; BATCH]),
            used: BATCH,
            centred: [0.0; LANES],
            normal: [0.0; LANES],
        }
    }

    fn refill(&mut self) {
        let mut bytes = [[0; 4]; BATCH];
        for (lane, (stream, mirror)) in lanes(LANES).zip(&mut self.streams) {
            stream.fill_bytes(bytes.as_flattened_mut());
            for (row, word) in self.words.iter_mut().zip(&bytes) {
                row[lane] = i32::from_le_bytes(*word) ^ *mirror;
            }
        }
        self.used = 0;
    }

    /// Moves on to the next simulation step's draws.
    #[inline(always)]
    pub fn advance(&mut self) {
        if self.used == BATCH {
            self.refill();
        }
        let words = &self.words[self.used];
        self.used += 1;
        let mut tails = 0;
        for lane in lanes(self.streams.len()) {
            let centred = (f64::from(words[lane]) + 0.5) * (1.0 / 4_294_967_296.0);
            self.centred[lane] = centred;
            self.normal[lane] = central_quantile(centred);
            tails |= u64::from(centred.abs() > CENTRE) << lane;
        }
        for lane in flagged(tails) {
            self.normal[lane] = tail_quantile(self.centred[lane]);
        }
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

//! Scrambled Sobol points, with Joe and Kuo's direction numbers.
//!
//! Each scrambling is Owen's, by the hash in sobol_burley, and then a random digital shift, which makes every
//! point exactly uniform. Both are seeded from a ChaCha stream. The points come in mirrored pairs, without which a
//! nearly linear value would gain nothing on antithetic random numbers.
//!
//! Among many dimensions, some two always move almost together, with or against each other as the scrambling falls.
//! A few scramblings may then all fall the same way, and agree on a wrong value. So only the first, well-spread
//! dimensions are used, in groups that each take the points in an order of their own (Owen's Latin supercube).

use std::ops::Range;

use rand_chacha::rand_core::Rng;
use sobol_burley::parts::{hash, owen_scramble_rev, sobol_rev};

use crate::lanes::{LANES, Lanes, lanes};
use crate::random::{Seed, centred};

/// The most dimensions in a group.
const WIDEST_GROUP: usize = 64;

/// The points of a tile of scenarios.
pub(crate) struct Points {
    width: usize,
    /// The binary digits of a position.
    digits: u32,
    /// The dimensions in a group.
    group: usize,
    /// For each group, each lane's position in its scrambling.
    positions: Vec<[u32; LANES]>,
    /// The lanes of each scrambling, and its seed and its shift for each dimension.
    scramblings: Vec<(Range<usize>, Vec<[u32; 2]>)>,
}

/// Flips each binary digit by those above it. That keeps each part of a scrambling together, and each pair.
fn shuffled(position: u32, digits: u32, seed: u32) -> u32 {
    let flip = |digit: u32| (hash(seed ^ hash((position | 1 << digits) >> (digit + 1))) & 1) << digit;
    (0..digits).fold(position, |shuffled, digit| shuffled ^ flip(digit))
}

impl Points {
    /// For the `width` scenarios from `first`, in scramblings of `points`, which is a power of two.
    pub fn new(seed: Seed, points: usize, dimensions: usize, first: usize, width: usize) -> Self {
        // Up to here, any two dimensions put equal numbers of points in every box of an eighth of their square.
        let (group, digits) = ((points / 8).saturating_sub(1).clamp(2, WIDEST_GROUP), points.ilog2());
        let mut positions = vec![[0; LANES]; dimensions.div_ceil(group)];
        let scrambling = |number: usize| {
            let own = (number * points).max(first) - first..((number + 1) * points - first).min(width);
            let (mut stream, mut keys) = (seed.stream("scramblings", number), Vec::new());
            for positions in &mut positions {
                let order = stream.next_u32();
                own.clone().for_each(|lane| {
                    positions[lane] = shuffled(((first + lane) % points) as u32, digits, order)
                });
                keys.extend((0..group).map(|_| [stream.next_u32(), stream.next_u32()]));
            }
            (own, keys)
        };
        let scramblings = (first / points..(first + width).div_ceil(points)).map(scrambling).collect();
        Self { width, digits, group, positions, scramblings }
    }

    /// Each lane's coordinate in one dimension, less one half. Words here have their binary digits reversed.
    #[inline(always)]
    pub fn coordinates(&self, dimension: usize, out: &mut Lanes) {
        let (mut words, mut seeds, mut shifts) = ([0; LANES], [0; LANES], [0; LANES]);
        for (own, keys) in &self.scramblings {
            seeds[own.clone()].fill(keys[dimension][0]);
            shifts[own.clone()].fill(keys[dimension][1]);
        }
        let positions = &self.positions[dimension / self.group];
        for digit in 0..self.digits {
            let direction = sobol_rev(1 << (31 - digit), (dimension % self.group) as u32);
            for lane in lanes(self.width) {
                words[lane] ^= direction & ((positions[lane] >> digit) & 1).wrapping_neg();
            }
        }
        for lane in lanes(self.width) {
            let (word, seed, shift) = (words[lane], seeds[lane], shifts[lane]);
            // Points 0 and 1, 2 and 3 and so on differ in their first digit alone. To mirror the other digits by
            // it is a nested scrambling too, so the pairs are antithetic and the points as even as before.
            let later = ((owen_scramble_rev(word >> 1, seed) << 1) ^ shift) & !1;
            let scrambled = later ^ ((word ^ shift) & 1).wrapping_neg();
            out[lane] = centred((scrambled.reverse_bits() ^ (1 << 31)) as i32);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DIMENSIONS: usize = 100;

    fn coordinates(dimension: usize) -> Lanes {
        let mut out = [0.0; LANES];
        Points::new(Seed { seed: 3, antithetic: true, slice: None }, LANES, DIMENSIONS, LANES, LANES)
            .coordinates(dimension, &mut out);
        out
    }

    /// The definition of a (0, 6, 2)-net, which the first two dimensions of Sobol's sequence make.
    #[test]
    fn every_box_of_a_sixty_fourth_of_the_square_holds_one_point() {
        let [x, y] = [0, 1].map(coordinates);
        for across in (0..=6).map(|digits| f64::from(1 << digits)) {
            let cell = |at: usize| (((x[at] + 0.5) * across) as u8, ((y[at] + 0.5) * 64.0 / across) as u8);
            assert_eq!((0..LANES).map(cell).collect::<std::collections::BTreeSet<_>>().len(), LANES);
        }
    }

    #[test]
    fn points_mirror_each_other_and_stay_stratified_in_every_dimension() {
        for dimension in 0..DIMENSIONS {
            let x = coordinates(dimension);
            assert!(x.chunks(2).all(|pair| pair[0] == -pair[1]));
            assert_eq!(x.iter().fold(0_u64, |seen, x| seen | 1 << ((x + 0.5) * 64.0) as u32), u64::MAX);
        }
    }

    /// Signs that agreed in every point, or in none, would give a correlation of ±0.64.
    #[test]
    fn no_two_dimensions_move_together() {
        let all: Vec<_> = (0..DIMENSIONS).map(coordinates).collect();
        for (at, x) in all.iter().enumerate() {
            for y in &all[..at] {
                let agreeing = x.iter().zip(y).filter(|(x, y)| *x * *y > 0.0).count();
                assert!((1..LANES).contains(&agreeing));
            }
        }
    }
}

//! Minimisation within bounds: differential evolution to find the basin, and a simplex to reach its floor.

use inforce_math::{exp, ln};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use rayon::prelude::*;

/// The values that a parameter may take. Positive ones are searched on a log scale.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds(pub f64, pub f64);

impl Bounds {
    /// The parameter at a coordinate. Coordinates outside 0 to 1 are reflected, so every one is allowed.
    fn at(self, coordinate: f64) -> f64 {
        let share = 1.0 - (coordinate.rem_euclid(2.0) - 1.0).abs();
        let Self(low, high) = self;
        if low > 0.0 { low * exp(share * ln(high / low)) } else { low + share * (high - low) }
    }

    fn coordinate(self, value: f64) -> f64 {
        let (Self(low, high), value) = (self, value.max(self.0).min(self.1));
        if low > 0.0 { ln(value / low) / ln(high / low) } else { (value - low) / (high - low) }
    }

    /// Whether a fit has stopped at either end.
    pub fn binds(self, value: f64) -> bool {
        !(1e-4..=1.0 - 1e-4).contains(&self.coordinate(value))
    }
}

/// A cost to minimise over `N` parameters.
pub(super) struct Search<const N: usize, F> {
    pub bounds: [Bounds; N],
    pub cost: F,
}

/// Coordinates, and the cost there.
type Point<const N: usize> = ([f64; N], f64);

impl<const N: usize, F: Fn([f64; N]) -> f64 + Sync> Search<N, F> {
    fn parameters(&self, coordinates: [f64; N]) -> [f64; N] {
        std::array::from_fn(|i| self.bounds[i].at(coordinates[i]))
    }

    fn point(&self, coordinates: [f64; N]) -> Point<N> {
        let cost = (self.cost)(self.parameters(coordinates));
        (coordinates, if cost.is_nan() { f64::INFINITY } else { cost })
    }

    /// The best of a population evolved by the current-to-best rule (Storn and Price 1997). Each generation is
    /// drawn before it is judged, so threads do not change the result.
    pub fn evolve(&self, seed: u64, generations: usize) -> [f64; N] {
        let size = 6 * N;
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut uniform = move || f64::from(random.next_u32()) / 4_294_967_296.0;
        let judge = |trials: Vec<[f64; N]>| -> Vec<Point<N>> {
            trials.into_par_iter().map(|at| self.point(at)).collect()
        };
        let best = |all: &[Point<N>]| {
            all.iter().fold(all[0], |best, next| if next.1 < best.1 { *next } else { best }).0
        };
        let mut population = judge((0..size).map(|_| std::array::from_fn(|_| uniform())).collect());
        for _ in 0..generations {
            let leader = best(&population);
            let trial = |(own, _): &Point<N>| {
                let [a, b] = [(); 2].map(|()| population[(uniform() * size as f64) as usize].0);
                let weight = 0.5 + 0.4 * uniform();
                std::array::from_fn(|i| {
                    let moved = own[i] + weight * (leader[i] - own[i] + a[i] - b[i]);
                    if uniform() < 0.9 && (0.0..=1.0).contains(&moved) { moved } else { own[i] }
                })
            };
            let trials = judge(population.iter().map(trial).collect());
            population
                .iter_mut()
                .zip(trials)
                .filter(|(own, trial)| trial.1 < own.1)
                .for_each(|(own, trial)| *own = trial);
        }
        self.parameters(best(&population))
    }

    /// The local minimum near `start`, by Nelder and Mead's simplex, restarted once in case it collapsed.
    pub fn polish(&self, start: [f64; N]) -> [f64; N] {
        let start = std::array::from_fn(|i| self.bounds[i].coordinate(start[i]));
        self.parameters(self.simplex(self.simplex(start, 0.03), 0.001))
    }

    fn simplex(&self, start: [f64; N], size: f64) -> [f64; N] {
        let corner =
            |axis| self.point(std::array::from_fn(|i| start[i] + if i == axis { size } else { 0.0 }));
        let mut corners: Vec<Point<N>> = (0..=N).map(corner).collect();
        let towards = |from: [f64; N], to: [f64; N], share: f64| {
            self.point(std::array::from_fn(|i| from[i] + share * (to[i] - from[i])))
        };
        for _ in 0..400 * N {
            corners.sort_by(|a, b| a.1.total_cmp(&b.1));
            let (best, worst) = (corners[0], corners[N]);
            if corners.iter().all(|(at, _)| at.iter().zip(best.0).all(|(a, b)| (a - b).abs() < 1e-6)) {
                break;
            }
            let centre =
                std::array::from_fn(|i| corners[..N].iter().map(|(at, _)| at[i]).sum::<f64>() / N as f64);
            let reflected = towards(centre, worst.0, -1.0);
            let next = if reflected.1 < best.1 {
                Some(towards(centre, worst.0, -2.0))
                    .filter(|expanded| expanded.1 < reflected.1)
                    .or(Some(reflected))
            } else if reflected.1 < corners[N - 1].1 {
                Some(reflected)
            } else {
                let side = if reflected.1 < worst.1 { -0.5 } else { 0.5 };
                Some(towards(centre, worst.0, side))
                    .filter(|contracted| contracted.1 < reflected.1.min(worst.1))
            };
            match next {
                Some(next) => corners[N] = next,
                None => corners[1..].iter_mut().for_each(|corner| *corner = towards(best.0, corner.0, 0.5)),
            }
        }
        corners[0].0
    }

    /// The names of the parameters that stopped at a bound.
    pub fn at_bounds(&self, names: [&'static str; N], values: [f64; N]) -> Vec<&'static str> {
        (0..N).filter(|&i| self.bounds[i].binds(values[i])).map(|i| names[i]).collect()
    }
}

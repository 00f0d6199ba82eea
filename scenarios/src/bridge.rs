//! Bridges, which spend the first dimensions of a Sobol point on the broad shape of each driver's path.
//!
//! The first dimension gives a driver's level after 16 years, the next its level after 8, then 32, 4, 12 and so
//! on, each given those around it. Pseudo-random numbers fill the steps between.
//! These *nodes* follow from the models and the length of a step, so a path is the same whatever the horizon.

use inforce_math::exp;

use crate::lanes::{LANES, Lanes, lanes};
use crate::random::normal_quantiles;
use crate::sobol::Points;
use crate::{EquityModel, Grid, RateModel, ScenarioSettings};

/// The date of the first node.
const FIRST_YEARS: usize = 16;
/// A book is taken to run off at this pace, which sets how much later dates matter.
const RUN_OFF_YEARS: f64 = 8.0;
const DIMENSIONS_PER_DRIVER: usize = 64;
const MOST_DIMENSIONS: usize = 256;

/// One driver's nodes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bridge {
    /// Whether the driver moves a lattice, so that its level is a count of upward moves.
    is_binomial: bool,
    /// Each after those that it lies between.
    nodes: Vec<Node>,
}

/// Its dates are in simulation steps.
#[derive(Clone, Copy, Debug)]
struct Node {
    dimension: usize,
    before: usize,
    at: usize,
    after: Option<usize>,
}

impl Node {
    /// Roughly the share of a liability's variance that it explains.
    fn importance(self, grid: Grid) -> f64 {
        let (start, end) = (grid.years(self.before), grid.years(self.after.unwrap_or(self.at)));
        // A node with none after it also moves all that follows.
        let reach = if self.after.is_some() { 1.0 } else { 4.0 };
        reach * (end - start) * (end - start) * exp(-0.5 * (start + end) / RUN_OFF_YEARS)
    }

    fn children(self) -> impl Iterator<Item = Self> {
        let between = |before: usize, after: usize| {
            (after - before > 1).then(|| Self {
                before,
                at: before.midpoint(after),
                after: Some(after),
                ..self
            })
        };
        let beyond = Self { before: self.at, at: 2 * self.at, ..self };
        let later = self.after.map_or(Some(beyond), |after| between(self.at, after));
        between(self.before, self.at).into_iter().chain(later)
    }
}

/// Every driver that the settings have, with its weight. No parameter's size counts, so shocks change no path.
fn weighted_drivers(settings: &ScenarioSettings) -> Vec<(String, f64)> {
    let mut drivers = Vec::new();
    let model = settings.rates.as_ref().map(|rates| rates.model);
    drivers.extend(model.map(|_| ("rates".to_owned(), 1.0)));
    drivers.extend((model == Some(RateModel::G2)).then(|| ("rates.second".to_owned(), 0.5)));
    for ((name, index), rank) in settings.equity.iter().zip(1..) {
        // Earlier indices carry what later ones have in common with them.
        let weight = 1.0 / f64::from(rank);
        drivers.push((format!("equity.{name}"), weight));
        drivers.extend(
            (index.model == EquityModel::Heston).then(|| (format!("equity.{name}.variance"), weight)),
        );
    }
    drivers
}

/// A bridge for each of the drivers called `names`, on the simulation's own grid.
pub(crate) fn bridges(settings: &ScenarioSettings, names: &[String], grid: Grid) -> Vec<Bridge> {
    let drivers = weighted_drivers(settings);
    let is_lattice = settings.rates.as_ref().is_some_and(|rates| rates.model == RateModel::BlackDermanToy);
    let empty = |name: &String| Bridge { is_binomial: is_lattice && name == "rates", nodes: Vec::new() };
    let mut bridges: Vec<_> = names.iter().map(empty).collect();
    let first = Node { dimension: 0, before: 0, at: FIRST_YEARS * grid.steps_per_year as usize, after: None };
    let candidate = |driver: usize, node: Node| (drivers[driver].1 * node.importance(grid), driver, node);
    let mut candidates: Vec<_> = (0..drivers.len()).map(|driver| candidate(driver, first)).collect();
    for dimension in 0..MOST_DIMENSIONS.min(DIMENSIONS_PER_DRIVER * drivers.len()) {
        let better = |best: usize, at: usize| if candidates[at].0 > candidates[best].0 { at } else { best };
        let (_, driver, node) = candidates.remove((0..candidates.len()).fold(0, better));
        candidates.extend(node.children().map(|child| candidate(driver, child)));
        if let Some(at) = names.iter().position(|name| *name == drivers[driver].0) {
            bridges[at].nodes.extend((node.before < grid.steps).then_some(Node { dimension, ..node }));
        }
    }
    bridges
}

impl Bridge {
    /// The dimensions that it reaches to.
    pub fn dimensions(&self) -> usize {
        self.nodes.last().map_or(0, |node| node.dimension + 1)
    }

    /// The levels at its nodes for a tile of points.
    #[inline(always)]
    pub fn course(&self, points: &Points, width: usize) -> Course {
        let mut dates: Vec<_> = self.nodes.iter().map(|node| node.at).chain([0]).collect();
        dates.sort_unstable();
        let position = |date: usize| dates.partition_point(|&known| known < date);
        let mut levels = vec![[0.0; LANES]; dates.len()];
        let (mut centred, mut level) = ([0.0; LANES], [0.0; LANES]);
        for node in &self.nodes {
            points.coordinates(node.dimension, &mut centred);
            let from = &levels[position(node.before)];
            let to = &levels[position(node.after.unwrap_or(node.before))];
            let (first, span) =
                ((node.at - node.before) as f64, node.after.map(|at| (at - node.before) as f64));
            if self.is_binomial {
                for lane in lanes(width) {
                    let known = span.map(|span| (span, to[lane] - from[lane]));
                    level[lane] = from[lane] + upward_moves(0.5 + centred[lane], first, known);
                }
            } else {
                normal_quantiles(width, &centred, &mut level);
                let share = span.map_or(0.0, |span| first / span);
                let deviation = (first * (1.0 - share)).sqrt();
                for lane in lanes(width) {
                    level[lane] = from[lane] + share * (to[lane] - from[lane]) + deviation * level[lane];
                }
            }
            levels[position(node.at)] = level;
        }
        Course { is_binomial: self.is_binomial, dates, levels, next: 1, step: 0, level: [0.0; LANES] }
    }
}

/// The quantile at `share` of the upward moves in the `first` steps of a fair walk. That is binomial, or else
/// hypergeometric where the (steps, upward moves) of a longer stretch are `known`.
fn upward_moves(share: f64, first: f64, known: Option<(f64, f64)>) -> f64 {
    const NEGLIGIBLE: f64 = 1e-15;
    let (lowest, middle, highest) = match known {
        Some((span, ups)) => ((first + ups - span).max(0.0), (first * ups / span).round(), first.min(ups)),
        None => (0.0, (0.5 * first).floor(), first),
    };
    // The chance of one more than `count`, over that of `count`.
    let ratio = |count: f64| {
        let given = known.map_or(1.0, |(span, ups)| (ups - count) / (span - ups - first + count + 1.0));
        given * (first - count) / (count + 1.0)
    };
    let (mut count, mut weight, mut total) = (middle, 1.0, 1.0);
    while count < highest && weight > NEGLIGIBLE {
        (weight, count) = (weight * ratio(count), count + 1.0);
        total += weight;
    }
    (count, weight) = (middle, 1.0);
    while count > lowest && weight > NEGLIGIBLE {
        (weight, count) = (weight / ratio(count - 1.0), count - 1.0);
        total += weight;
    }
    let mut below = weight;
    while below < share * total && count < highest {
        (weight, count) = (weight * ratio(count), count + 1.0);
        below += weight;
    }
    count
}

/// The levels that a driver must pass through in a tile, and how far it has come.
pub(crate) struct Course {
    pub is_binomial: bool,
    dates: Vec<usize>,
    levels: Vec<Lanes>,
    /// The position of the node ahead.
    next: usize,
    step: usize,
    level: Lanes,
}

impl Course {
    /// Turns one step's independent values into those that lead to the node ahead: normals, or on a lattice
    /// uniforms less one half, whose sign is the move. Either keeps its distribution, and its independence.
    #[inline(always)]
    pub fn steer(&mut self, width: usize, values: &mut Lanes) {
        let Some(&date) = self.dates.get(self.next) else { return };
        let (target, steps) = (&self.levels[self.next], (date - self.step) as f64);
        if self.is_binomial {
            for lane in lanes(width) {
                let chance = (target[lane] - self.level[lane]) / steps;
                let excess = values[lane] - (0.5 - chance);
                values[lane] = 0.5 * excess / if excess > 0.0 { chance } else { 1.0 - chance };
                self.level[lane] += if excess > 0.0 { 1.0 } else { 0.0 };
            }
        } else {
            let (share, deviation) = (1.0 / steps, (1.0 - 1.0 / steps).sqrt());
            for lane in lanes(width) {
                values[lane] = share * (target[lane] - self.level[lane]) + deviation * values[lane];
                self.level[lane] += values[lane];
            }
        }
        self.step += 1;
        self.next += usize::from(self.step == date);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn upward_moves_have_the_binomial_and_hypergeometric_distributions() {
        let tally = |slots: u32, first, known| {
            let mut counts = [0; 5];
            for slot in 0..slots {
                counts[upward_moves((f64::from(slot) + 0.5) / f64::from(slots), first, known) as usize] += 1;
            }
            counts
        };
        assert_eq!(tally(16, 4.0, None), [1, 4, 6, 4, 1]);
        // Of the 35 ways to choose 4 of 7 moves, 5 of them upward: C(5, k) × C(2, 4 − k).
        assert_eq!(tally(35, 4.0, Some((7.0, 5.0))), [0, 0, 10, 20, 5]);
        assert_eq!(tally(3, 4.0, Some((7.0, 0.0))), [3, 0, 0, 0, 0]);
    }
}

//! The risk drivers of a simulation, and the variates that each gives step by step.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::Rng;

use crate::bridge::{Bridge, Course, bridges};
use crate::lanes::{LANES, Lanes, lanes};
use crate::pricing::normal_cdf;
use crate::random::{Seed, centred, normal_quantiles};
use crate::sobol::Points;
use crate::{Grid, ScenarioSettings, Slice};

/// The words that ChaCha8 makes at a time.
const BATCH: usize = 64;

#[derive(Clone, Debug)]
pub(crate) struct Drivers {
    seed: Seed,
    names: Vec<String>,
    /// Under Sobol sampling, the points in a scrambling and each driver's bridge.
    sobol: Option<(usize, Vec<Bridge>)>,
}

impl Drivers {
    /// `grid` is the simulation's own.
    pub fn new(settings: &ScenarioSettings, names: Vec<String>, grid: Grid) -> Self {
        let design = settings.design();
        let points = design.points.filter(|_| !names.is_empty());
        Self {
            seed: Seed { seed: settings.seed, antithetic: design.antithetic, slice: None },
            sobol: points.map(|points| (points, bridges(settings, &names, grid))),
            names,
        }
    }

    /// Each driver's variates for the `width` scenarios from `first`.
    #[inline(always)]
    pub fn start(&self, slice: Option<Slice>, first: usize, width: usize) -> Vec<Variates> {
        let seed = Seed { slice, ..self.seed };
        let mut all: Vec<_> = self.names.iter().map(|name| Variates::new(seed, name, first, width)).collect();
        if let Some((points, bridges)) = &self.sobol {
            let dimensions = bridges.iter().map(Bridge::dimensions).max().unwrap_or(0);
            let points = Points::new(seed, *points, dimensions, first, width);
            for (variates, bridge) in all.iter_mut().zip(bridges) {
                variates.course = Some(bridge.course(&points, width));
            }
        }
        all
    }
}

/// One risk driver's variates for a tile of scenarios.
pub(crate) struct Variates {
    /// Each lane's stream, and the mask that mirrors its words.
    streams: Vec<(ChaCha8Rng, i32)>,
    words: Box<[[i32; LANES]; BATCH]>,
    used: usize,
    course: Option<Course>,
    /// The uniform behind the current variate, less one half.
    centred: Lanes,
    /// The current standard normal.
    pub normal: Lanes,
}

impl Variates {
    pub fn new(seed: Seed, driver: &str, first: usize, width: usize) -> Self {
        let stream = |scenario: usize| {
            let mirror = -i32::from(seed.antithetic && scenario % 2 == 1);
            (seed.stream(driver, scenario >> u8::from(seed.antithetic)), mirror)
        };
        Self {
            streams: (first..first + width).map(stream).collect(),
            words: Box::new([[0; LANES]; BATCH]),
            used: BATCH,
            course: None,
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

    /// Moves on to the next simulation step.
    #[inline(always)]
    pub fn advance(&mut self) {
        if self.used == BATCH {
            self.refill();
        }
        let (words, width) = (&self.words[self.used], self.streams.len());
        self.used += 1;
        for lane in lanes(width) {
            self.centred[lane] = centred(words[lane]);
        }
        if let Some(course) = self.course.as_mut().filter(|course| course.is_binomial) {
            course.steer(width, &mut self.centred);
        }
        normal_quantiles(width, &self.centred, &mut self.normal);
        if let Some(course) = self.course.as_mut().filter(|course| !course.is_binomial) {
            course.steer(width, &mut self.normal);
        }
    }

    /// The chance of a variate above a lane's current one.
    #[inline(always)]
    pub fn chance_above(&self, lane: usize) -> f64 {
        if self.course.is_some() { normal_cdf(-self.normal[lane]) } else { 0.5 - self.centred[lane] }
    }
}

//! How the scenarios behind a figure fall into independent draws, and what follows for its error.

use inforce_common::Market;
use inforce_scenarios::Design;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Layout {
    /// The scenarios that the figure is the mean of.
    count: usize,
    /// Those that its error is measured on: all of them, or the sections of a repriced set.
    sampled: usize,
    /// The scenarios in a draw. The last may have fewer.
    draw: usize,
    /// The scenarios behind each number that is kept. They divide a draw.
    part: usize,
    /// Whether the draws are sections.
    is_repriced: bool,
}

impl Layout {
    pub(crate) fn new(count: usize, design: Design) -> Self {
        Self { count, sampled: count, draw: design.draw(), part: design.part(), is_repriced: false }
    }

    /// For a market, given that of its sections if it is repriced.
    pub(crate) fn of(market: &Market, sections: Option<&Market>) -> Self {
        match sections.and_then(|sections| Some((sections.scenarios, sections.section?))) {
            Some((sampled, draw)) => {
                Self { count: market.scenarios, sampled, draw, part: draw, is_repriced: true }
            }
            None => Self::new(market.scenarios, market.design()),
        }
    }

    /// What each part of the sampled scenarios adds to the error of the mean.
    pub(crate) fn parts(self, values: &[f64]) -> Vec<f64> {
        // Measuring from the first gives exactly zero when all are equal.
        let offsets = |some: &[f64]| some.iter().map(|value| value - values[0]).sum::<f64>();
        let mean = offsets(values) / self.sampled as f64;
        let divisor = (self.sampled as f64 * self.count as f64).sqrt();
        values.chunks(self.part).map(|part| (offsets(part) - mean * part.len() as f64) / divisor).collect()
    }

    /// The same parts in another layout, if its draws are made up of this one's.
    pub(crate) fn recast(self, parts: &[f64], other: Self) -> Option<Vec<f64>> {
        let shape = |layout: Self| (layout.sampled.div_ceil(layout.part), layout.draw / layout.part);
        // Draws of the same number come from the same streams, whatever their length. Sections do not.
        if !self.is_repriced && !other.is_repriced && shape(self) == shape(other) {
            return Some(parts.to_vec());
        }
        let fits = other.part.is_multiple_of(self.part) && other.draw.is_multiple_of(self.draw);
        (fits && self.count == other.count && self.sampled >= other.sampled).then(|| {
            let kept = &parts[..other.sampled.div_ceil(self.part)];
            let mean = kept.iter().sum::<f64>() / kept.len() as f64;
            let scale = (self.sampled as f64 / other.sampled as f64).sqrt();
            let joined = kept.chunks(other.part / self.part);
            joined.map(|some| scale * some.iter().map(|part| part - mean).sum::<f64>()).collect()
        })
    }

    /// The number of equal draws that would tell as much as these, were they of `size` scenarios.
    fn draws_of(self, size: usize) -> f64 {
        let [whole, rest] = [self.sampled / size, self.sampled % size].map(|count| count as f64);
        (self.sampled as f64 * self.sampled as f64) / (whole * size as f64 * size as f64 + rest * rest)
    }

    pub(crate) fn degrees_of_freedom(self) -> usize {
        self.draws_of(self.draw).round() as usize - 1
    }

    fn variance_by(self, size: usize, parts: &[f64]) -> f64 {
        let sums = parts.chunks(size / self.part).map(|some| some.iter().sum::<f64>());
        sums.map(|sum| sum * sum).sum::<f64>() / (1.0 - 1.0 / self.draws_of(size))
    }

    fn variance(self, parts: &[f64]) -> f64 {
        Design::steadied(self.variance_by(self.draw, parts), self.variance_by(self.part, parts))
    }

    /// `None` unless there are two draws or more.
    pub(crate) fn std_error(self, parts: &[f64]) -> Option<f64> {
        (self.sampled > self.draw).then(|| self.variance(parts).sqrt())
    }

    /// The count at which the error would be half. That is four times as many independent scenarios. More Sobol
    /// scenarios also make longer scramblings, which are taken to gain as these did on their parts, up to a
    /// variance that falls with the square of the count.
    pub(crate) fn count_to_halve(self, parts: &[f64]) -> usize {
        let gain = self.variance_by(self.part, parts) / self.variance(parts);
        if self.part == self.draw || gain.is_nan() {
            return 4 * self.count;
        }
        let power = (libm::log(gain) / libm::log((self.draw / self.part) as f64)).clamp(0.0, 1.0);
        let is_enough = |&count: &usize| {
            let longer = Design::sobol(count).draw() as f64 / self.draw as f64;
            count as f64 * libm::pow(longer, power) >= 4.0 * self.count as f64
        };
        let counts = (self.count.next_multiple_of(self.draw)..4 * self.count).step_by(self.draw);
        counts
            .filter(|&count| count % Design::sobol(count).draw() == 0)
            .find(is_enough)
            .unwrap_or(4 * self.count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random(count: usize, antithetic: bool) -> Layout {
        Layout::new(count, Design { antithetic, points: None })
    }

    #[test]
    fn a_scrambling_is_one_draw_however_many_parts_are_kept() {
        let layout = Layout::new(64, Design::sobol(64));
        let error = |step: f64| {
            let values: Vec<_> =
                (0..64).map(|at| step * f64::from(at / 16) + f64::from(at / 2 % 2)).collect();
            layout.std_error(&layout.parts(&values)).unwrap()
        };
        // The four scramblings of 16 average 0.5 to 3.5, whose sample variance is 5/3.
        assert!((error(1.0) - (5.0_f64 / 3.0 / 4.0).sqrt()).abs() < 1e-14);
        assert_eq!(layout.degrees_of_freedom(), 3);
        // When they agree, the 32 parts of 0 and 1 give a variance of 1/124, of which a sixteenth is kept.
        assert!((error(0.0) - (1.0_f64 / 124.0 / 16.0).sqrt()).abs() < 1e-14);
    }

    #[test]
    fn scenarios_join_into_the_sections_of_a_repriced_set() {
        let values = [1.0, 4.0, 2.0, 9.0, 3.0, 5.0, 8.0, 0.0, 7.0];
        let sections = Layout { count: 9, sampled: 8, draw: 4, part: 4, is_repriced: true };
        let joined = random(9, false).recast(&random(9, false).parts(&values), sections).unwrap();
        assert!(joined.iter().zip(sections.parts(&values[..8])).all(|(a, b)| (a - b).abs() < 1e-14));
        assert_eq!(sections.recast(&joined, random(9, false)), None);
    }

    #[test]
    fn halving_takes_four_times_the_scenarios_or_twice_where_scramblings_gain_most() {
        assert_eq!(random(4, true).count_to_halve(&[1.0, -1.0]), 16);
        let layout = Layout::new(1024, Design::sobol(1024));
        let cancelling: Vec<_> =
            (0..32).map(|at| if at % 2 == 0 { 1.0 } else { -1.0 + 1e-3 * f64::from(at) }).collect();
        assert_eq!(layout.count_to_halve(&cancelling), 2048);
        let agreeing: Vec<_> = (0..32).map(|at| if at < 16 { 1.0 } else { -1.0 }).collect();
        assert_eq!(layout.count_to_halve(&agreeing), 4096);
    }
}

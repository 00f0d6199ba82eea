//! Monte Carlo figures that carry their sampling error through arithmetic.
//!
//! A figure keeps a number for each independent draw, or part of one, and their sum moves as the figure does to first order (the
//! delta method). A difference of figures on the same scenarios therefore gets the small error that common
//! random numbers give it, and a total gets the error of the total.

use inforce_common::{Basis, add_scaled};

use crate::layout::Layout;

/// A value and its sampling noise.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Estimate {
    pub(crate) value: f64,
    noise: Noise,
}

#[derive(Clone, Debug, PartialEq)]
enum Noise {
    /// No scenarios went into the figure.
    Absent,
    Draws(Layout, Vec<f64>),
    /// The figure mixes sets of different sizes, whose draws cannot be paired.
    Unknown,
}

impl Estimate {
    pub(crate) fn exact(value: f64) -> Self {
        Self { value, noise: Noise::Absent }
    }

    /// The mean of `scenarios`, with the noise of the `sampled` ones: the same, or a repriced set's sections.
    pub(crate) fn mean(scenarios: &[f64], sampled: &[f64], layout: Layout) -> Self {
        let value = scenarios.iter().sum::<f64>() / scenarios.len() as f64;
        Self { value, noise: Noise::Draws(layout, layout.parts(sampled)) }
    }

    /// A function of other figures, given its value and its derivative with respect to each.
    pub(crate) fn derived<'a>(value: f64, slopes: impl IntoIterator<Item = (f64, &'a Self)>) -> Self {
        let mut noise = Noise::Absent;
        for (slope, figure) in slopes {
            match (&mut noise, &figure.noise) {
                (_, Noise::Absent) => {}
                (Noise::Absent, Noise::Draws(layout, parts)) => {
                    noise = Noise::Draws(*layout, parts.iter().map(|part| slope * part).collect())
                }
                (Noise::Draws(own, sums), Noise::Draws(layout, parts)) => {
                    if own == layout {
                        add_scaled(sums, slope, parts);
                    } else if let Some(parts) = layout.recast(parts, *own) {
                        add_scaled(sums, slope, &parts);
                    } else if let Some(mut sums) = own.recast(sums, *layout) {
                        add_scaled(&mut sums, slope, parts);
                        noise = Noise::Draws(*layout, sums);
                    } else {
                        noise = Noise::Unknown;
                    }
                }
                _ => noise = Noise::Unknown,
            }
        }
        Self { value, noise }
    }

    pub(crate) fn weighted_sum<'a>(
        terms: impl IntoIterator<Item = (f64, &'a Self), IntoIter: Clone>,
    ) -> Self {
        let terms = terms.into_iter();
        Self::derived(terms.clone().map(|(weight, figure)| weight * figure.value).sum(), terms)
    }

    pub(crate) fn sum<'a>(terms: impl IntoIterator<Item = &'a Self, IntoIter: Clone>) -> Self {
        Self::weighted_sum(terms.into_iter().map(|figure| (1.0, figure)))
    }

    /// The figure as it stands on a basis. One scenario has no sampling error, though the spread that it is
    /// valued at may have been solved on many.
    pub(crate) fn on(self, basis: Basis) -> Self {
        if basis == Basis::Deterministic { Self::exact(self.value) } else { self }
    }

    pub(crate) fn scaled(&self, factor: f64) -> Self {
        Self::weighted_sum([(factor, self)])
    }

    pub(crate) fn minus(&self, other: &Self) -> Self {
        Self::weighted_sum([(1.0, self), (-1.0, other)])
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        Self::derived(self.value * other.value, [(other.value, self), (self.value, other)])
    }

    /// The quotient, unless `other` is zero.
    pub(crate) fn over(&self, other: &Self) -> Option<Self> {
        let ratio = self.value / other.value;
        ratio
            .is_finite()
            .then(|| Self::derived(ratio, [(1.0 / other.value, self), (-ratio / other.value, other)]))
    }

    /// `None` unless the figure rests on two draws or more.
    pub(crate) fn std_error(&self) -> Option<f64> {
        self.draws().and_then(|(layout, parts)| layout.std_error(parts))
    }

    pub(crate) fn draws(&self) -> Option<(Layout, &[f64])> {
        if let Noise::Draws(layout, parts) = &self.noise { Some((*layout, parts)) } else { None }
    }

    /// The mean of independent scenarios, or of their pairs.
    #[cfg(test)]
    pub(crate) fn of(scenarios: &[f64], antithetic: bool) -> Self {
        let design = inforce_scenarios::Design { antithetic, points: None };
        Self::mean(scenarios, scenarios, Layout::new(scenarios.len(), design))
    }
}

/// The value of a figure that may not exist.
pub(crate) fn value(figure: &Option<Estimate>) -> Option<f64> {
    figure.as_ref().map(|figure| figure.value)
}

/// The standard error of a figure that may not exist.
pub(crate) fn error(figure: &Option<Estimate>) -> Option<f64> {
    figure.as_ref().and_then(Estimate::std_error)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_antithetic_pair_is_one_draw() {
        let scenarios = [0.0, 2.0, 1.0, 5.0];
        // The pairs average 1 and 3: a sample variance of 2 over two draws.
        assert_eq!(Estimate::of(&scenarios, true).std_error(), Some(1.0));
        assert_eq!(Estimate::of(&scenarios, false).std_error(), Some((14.0_f64 / 3.0 / 4.0).sqrt()));
    }

    #[test]
    fn shared_noise_cancels_in_a_difference_and_a_ratio() {
        let base = Estimate::of(&[1.0, 3.0], false);
        assert_eq!(Estimate::of(&[2.0, 4.0], false).minus(&base).std_error(), Some(0.0));
        assert_eq!(base.scaled(4.0).over(&base).unwrap().std_error(), Some(0.0));
    }

    #[test]
    fn no_error_is_made_up() {
        assert_eq!(Estimate::exact(1.0).std_error(), None);
        assert_eq!(Estimate::of(&[1.0, 2.0], true).std_error(), None);
        let (two, three) = (Estimate::of(&[1.0, 2.0], false), Estimate::of(&[1.0, 2.0, 4.0], false));
        assert_eq!(two.minus(&three).std_error(), None);
        assert_eq!(two.over(&Estimate::exact(0.0)), None);
    }
}

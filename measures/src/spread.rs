//! Values at a spread over the curve, and the spread that gives a value (Griffin 1990, section II).
//!
//! Flows are already deflated at risk-free rates, and lie on a grid of half steps: point 2k is the start of
//! step k, 2k + 1 its middle and 2k + 2 its end.

use std::fmt;

use inforce_common::add_into;

use crate::estimate::Estimate;
use crate::fixed;

/// Basis points in a unit.
pub(crate) const BP: f64 = 10_000.0;

/// Spreads are sought within this distance of zero.
const WIDEST: f64 = 0.5;
/// The intervals in which several solutions are sought.
const SCAN_INTERVALS: usize = 100;
const TOLERANCE: f64 = 1e-14;

/// Mean deflated cash flows, e(t).
#[derive(Clone, Debug, Default)]
pub(crate) struct Flows {
    pub(crate) points: Vec<f64>,
    /// The same flows lumped at a few times, in years, with their sampling noise.
    pub(crate) knots: Vec<(f64, Estimate)>,
}

impl Flows {
    pub(crate) fn pooled<'a>(parts: impl Iterator<Item = &'a Self>) -> Self {
        let mut pool = Self::default();
        for part in parts {
            add_into(&mut pool.points, &part.points);
            pool.knots.extend_from_slice(&part.knots);
        }
        pool
    }
}

/// Why flows have no single spread.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum NoSpread {
    None,
    Several(Vec<f64>),
    /// Nothing is paid after the valuation date, so the spread has no effect.
    Immediate,
}

impl fmt::Display for NoSpread {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => {
                write!(formatter, "no solution: no spread within ±{}% gives this value", WIDEST * 100.0)
            }
            Self::Immediate => formatter.write_str("no solution: nothing is paid after the valuation date"),
            Self::Several(spreads) => {
                let spreads: Vec<_> = spreads.iter().map(|spread| fixed(spread * BP, 1) + " bp").collect();
                write!(formatter, "several solutions: {}", spreads.join(" and "))
            }
        }
    }
}

/// Flows valued at one spread.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Price {
    pub(crate) value: f64,
    /// The value's derivative with respect to the spread.
    pub(crate) slope: f64,
    /// The value with every point counted as positive.
    pub(crate) gross: f64,
}

impl Price {
    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            slope: self.slope + other.slope,
            gross: self.gross + other.gross,
        }
    }
}

/// A curve's forward rates, to which spreads are added.
pub(crate) struct Forwards {
    half_step_years: f64,
    /// The compounding periods in a year, m; `None` when continuous.
    periods: Option<f64>,
    /// m + f for each step.
    bases: Vec<f64>,
}

impl Forwards {
    /// `discount` is the curve's discount factor at the end of each step.
    pub(crate) fn new(discount: &[f64], steps_per_year: u32, periods: Option<f64>) -> Self {
        let (steps_per_year, m) = (f64::from(steps_per_year), periods.unwrap_or(1.0));
        let starts = [1.0].iter().chain(discount);
        let bases = starts.zip(discount).map(|(start, end)| m * libm::pow(start / end, steps_per_year / m));
        Self { half_step_years: 0.5 / steps_per_year, periods, bases: bases.collect() }
    }

    /// At each point, the further discount that `spread` brings, and the derivative of its logarithm.
    fn weights(&self, spread: f64) -> impl Iterator<Item = (f64, f64)> {
        let half_steps = self.bases.iter().flat_map(move |base| {
            let (log_factor, slope) = match self.periods {
                Some(m) => (m * libm::log1p(spread / base), m / (base + spread)),
                None => (spread, 1.0),
            };
            [(libm::exp(-log_factor * self.half_step_years), -slope * self.half_step_years); 2]
        });
        [(1.0, 0.0)].into_iter().chain(half_steps).scan((1.0, 0.0), |so_far, (factor, slope)| {
            *so_far = (so_far.0 * factor, so_far.1 + slope);
            Some(*so_far)
        })
    }

    pub(crate) fn price(&self, points: &[f64], spread: f64) -> Price {
        points.iter().zip(self.weights(spread)).fold(Price::default(), |total, (flow, (weight, slope))| {
            let value = flow * weight;
            total.plus(Price { value, slope: value * slope, gross: value.abs() })
        })
    }

    /// The value of `flows` at `spread`, with the noise of both.
    pub(crate) fn value(&self, flows: &Flows, spread: &Estimate) -> Estimate {
        self.moment(flows, spread, |_| 1.0)
    }

    /// The Macaulay duration of `flows` at `spread`.
    pub(crate) fn mean_term(&self, flows: &Flows, spread: &Estimate) -> Option<Estimate> {
        self.moment(flows, spread, |years| years).over(&self.value(flows, spread))
    }

    fn moment(&self, flows: &Flows, spread: &Estimate, factor: impl Fn(f64) -> f64) -> Estimate {
        let timed =
            flows.points.iter().enumerate().map(|(at, flow)| flow * factor(at as f64 * self.half_step_years));
        let price = self.price(&timed.collect::<Vec<_>>(), spread.value);
        let reach = if flows.knots.is_empty() { 0 } else { flows.points.len() };
        let weights: Vec<f64> = self.weights(spread.value).take(reach).map(|(weight, _)| weight).collect();
        let knots = flows.knots.iter().map(|(years, lump)| {
            let position = years / self.half_step_years;
            let before = (position as usize).min(reach - 2);
            let weight =
                weights[before] + (weights[before + 1] - weights[before]) * (position - before as f64);
            (weight * factor(*years), lump)
        });
        Estimate::derived(price.value, knots.chain([(price.slope, spread)]))
    }

    /// The spread at which `flows` are worth `target`, with the noise of both.
    pub(crate) fn required_spread(&self, flows: &Flows, target: &Estimate) -> Result<Estimate, NoSpread> {
        let spread = self.solve(&flows.points, target.value)?;
        let slope = self.price(&flows.points, spread).slope;
        let value = self.value(flows, &Estimate::exact(spread));
        Ok(Estimate::derived(spread, [(1.0 / slope, target), (-1.0 / slope, &value)]))
    }

    pub(crate) fn solve(&self, points: &[f64], target: f64) -> Result<f64, NoSpread> {
        if points.iter().skip(1).all(|&flow| flow == 0.0) {
            return Err(NoSpread::Immediate);
        }
        let counted = (1..points.len()).filter(|&at| !is_outweighed(points, at)).map(|at| points[at]);
        let net = [points[0] - target].into_iter().chain(counted);
        let mut signs: Vec<bool> = net.filter(|&flow| flow != 0.0).map(|flow| flow > 0.0).collect();
        signs.dedup();
        let gap = |spread| {
            let price = self.price(points, spread);
            Price { value: price.value - target, ..price }
        };
        // By Descartes' rule, flows that change sign once have one solution at most.
        let intervals = if signs.len() <= 2 { 1 } else { SCAN_INTERVALS };
        let mut probes: Vec<(f64, Price)> = Vec::new();
        for edge in 0..=intervals {
            let spread = WIDEST * (2.0 * edge as f64 / intervals as f64 - 1.0);
            let price = gap(spread);
            // Two close solutions lie either side of a turning point.
            if let Some(&(last, before)) = probes.last()
                && intervals > 1
                && before.slope * price.slope < 0.0
            {
                let turn = crossing(last, spread, |spread| (gap(spread).slope, f64::NAN));
                probes.push((turn, gap(turn)));
            }
            probes.push((spread, price));
        }
        let brackets = probes.windows(2).filter(|pair| (pair[0].1.value > 0.0) != (pair[1].1.value > 0.0));
        let solutions: Vec<f64> = brackets
            .filter(|pair| pair[0].1.value.is_finite() && pair[1].1.value.is_finite())
            .map(|pair| {
                crossing(pair[0].0, pair[1].0, |spread| {
                    let price = gap(spread);
                    (price.value, price.slope)
                })
            })
            .collect();
        match solutions[..] {
            [] => Err(NoSpread::None),
            [spread] => Ok(spread),
            _ => Err(NoSpread::Several(solutions)),
        }
    }
}

/// Whether a flow is too small beside one within a step of it to turn the value at any spread. A date just
/// outside its step leaves such a flow, of the opposite sign.
fn is_outweighed(points: &[f64], at: usize) -> bool {
    let near = &points[at.saturating_sub(2).max(1)..points.len().min(at + 3)];
    near.iter().any(|flow| flow.abs() > 8.0 * points[at].abs())
}

/// Where a function, given with its slope, changes sign between `low` and `high`. Newton's steps are taken
/// while they stay inside the bracket, and halvings otherwise.
fn crossing(mut low: f64, mut high: f64, function: impl Fn(f64) -> (f64, f64)) -> f64 {
    let starts_positive = function(low).0 > 0.0;
    let mut guess = low.midpoint(high);
    for _ in 0..400 {
        let (value, slope) = function(guess);
        if (value > 0.0) == starts_positive {
            low = guess;
        } else {
            high = guess;
        }
        let next = guess - value / slope;
        if (next - guess).abs() < TOLERANCE {
            return next;
        }
        guess = if low < next && next < high { next } else { low.midpoint(high) };
        if high - low < TOLERANCE {
            break;
        }
    }
    guess
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Annual steps on a flat curve, and amounts at the ends of years 1, 2 and so on.
    fn flat(rate: f64, periods: Option<f64>, amounts: &[f64]) -> (Forwards, Vec<f64>) {
        let discount: Vec<f64> =
            (1..=amounts.len()).map(|year| libm::pow(1.0 + rate, -(year as f64))).collect();
        let ends = amounts.iter().zip(&discount).flat_map(|(amount, discount)| [0.0, amount * discount]);
        (Forwards::new(&discount, 1, periods), [0.0].into_iter().chain(ends).collect())
    }

    #[test]
    fn a_par_bond_has_its_coupon_less_the_curve_as_spread_and_macaulays_term() {
        let (forwards, points) = flat(0.04, Some(1.0), &[6.0, 6.0, 6.0, 6.0, 106.0]);
        let flows = Flows { points, knots: Vec::new() };
        let spread = forwards.required_spread(&flows, &Estimate::exact(100.0)).unwrap();
        assert!((spread.value - 0.02).abs() < 1e-13);
        let macaulay = 1.06 / 0.06 * (1.0 - libm::pow(1.06, -5.0));
        assert!((forwards.mean_term(&flows, &spread).unwrap().value - macaulay).abs() < 1e-12);
    }

    #[test]
    fn the_spread_is_quoted_in_the_valuations_compounding() {
        let price = 100.0 * libm::pow(1.07, -3.0);
        let semiannual = 2.0 * (1.07_f64.sqrt() - 1.04_f64.sqrt());
        for (periods, expected) in [(Some(2.0), semiannual), (None, libm::log(1.07 / 1.04))] {
            let (forwards, points) = flat(0.04, periods, &[0.0, 0.0, 100.0]);
            assert!((forwards.solve(&points, price).unwrap() - expected).abs() < 1e-13);
        }
    }

    #[test]
    fn a_net_asset_has_no_spread() {
        let (forwards, points) = flat(0.04, Some(1.0), &[-5.0, -5.0]);
        assert_eq!(forwards.solve(&points, 100.0), Err(NoSpread::None));
        assert_eq!(forwards.solve(&[100.0, 0.0, 0.0], 100.0), Err(NoSpread::Immediate));
    }

    #[test]
    fn both_solutions_are_found_however_close() {
        for (first, second) in [(0.1, 0.2), (0.0312, 0.0318)] {
            // (x − a)(x − b) = 0 with x = 1 + s.
            let (a, b) = (1.0 + first, 1.0 + second);
            let (forwards, points) = flat(0.0, Some(1.0), &[a + b, -a * b]);
            let Err(NoSpread::Several(found)) = forwards.solve(&points, 1.0) else { panic!("one or none") };
            assert!(found.len() == 2 && (found[0] - first).abs() < 1e-9 && (found[1] - second).abs() < 1e-9);
        }
    }

    #[test]
    fn the_error_of_a_zero_coupon_spread_is_the_relative_error_of_its_value_over_its_term() {
        let (forwards, points) = flat(0.0, None, &[0.0, 0.0, 0.0, 100.0]);
        let flows = Flows { points, knots: vec![(4.0, Estimate::of(&[98.0, 102.0], false))] };
        let spread = forwards.required_spread(&flows, &Estimate::exact(80.0)).unwrap();
        assert!((spread.std_error().unwrap() - 0.02 / 4.0).abs() < 1e-14);
        assert!(forwards.value(&flows, &spread).std_error().unwrap() < 1e-12);
    }
}

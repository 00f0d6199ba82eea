//! The seven rate paths of New York's Regulation 126 (11 NYCRR 95.10(d)), and the three falling ones as the Special
//! Considerations Letter of 16 June 2025 modifies them.

use serde::{Deserialize, Serialize};

/// Each path's name, with its (years, basis points).
pub(crate) const SEVEN: [(&str, &[(f64, f64)]); 7] = [
    ("level", &[(0.0, 0.0)]),
    ("rising", &[(0.0, 0.0), (10.0, 500.0)]),
    ("up-down", &[(0.0, 0.0), (5.0, 500.0), (10.0, 0.0)]),
    ("pop-up", &[(0.0, 300.0)]),
    ("falling", &[(0.0, 0.0), (10.0, -500.0)]),
    ("down-up", &[(0.0, 0.0), (5.0, -500.0), (10.0, 0.0)]),
    ("pop-down", &[(0.0, -300.0)]),
];

/// A rate at or below this falls at a quarter of the pace. The allowance keeps rounding from deciding.
const LOW_RATE: f64 = 0.025;
const ALLOWANCE: f64 = 1e-12;

/// A path that each tenor follows from its own rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Fall {
    Falling,
    DownUp,
    PopDown,
}

impl Fall {
    /// The rate after `years` of a tenor that is at `rate` today, when the five-year rate is `five_year`.
    pub fn rate_after(self, years: f64, rate: f64, five_year: f64) -> f64 {
        let fallen = match self {
            Self::Falling => stepped(rate, 0.004, years.min(10.0)),
            Self::DownUp => stepped(rate, 0.008, years.min(10.0 - years).max(0.0)),
            Self::PopDown => {
                let within = rate.clamp(LOW_RATE, 2.0 * LOW_RATE);
                rate - (within - LOW_RATE + (2.0 * LOW_RATE - within) / 4.0)
            }
        };
        let floor = (rate - five_year / 2.0).max(0.0);
        fallen.max(floor.min(rate))
    }
}

/// A rate that has fallen for some years, evenly within each.
fn stepped(rate: f64, yearly: f64, years: f64) -> f64 {
    (0..years.ceil() as u32).fold(rate, |rate, year| {
        let fall = if rate <= LOW_RATE + ALLOWANCE { yearly / 4.0 } else { yearly };
        rate - fall * (years - f64::from(year)).min(1.0)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn percent(fall: Fall, years: u32, rate: f64, five_year: f64) -> f64 {
        (fall.rate_after(years.into(), rate / 100.0, five_year / 100.0) * 1e6).round() / 1e4
    }

    #[test]
    fn low_rates_fall_at_a_quarter_of_the_pace() {
        let path = |fall| Vec::from_iter((1..=11).map(|years| percent(fall, years, 4.0, 20.0)));
        assert_eq!(path(Fall::Falling), [3.6, 3.2, 2.8, 2.4, 2.3, 2.2, 2.1, 2.0, 1.9, 1.8, 1.8]);
        assert_eq!(path(Fall::DownUp), [3.2, 2.4, 2.2, 2.0, 1.8, 2.0, 2.2, 2.4, 3.2, 4.0, 4.0]);
        assert_eq!([6.0, 4.0, 2.0].map(|rate| percent(Fall::PopDown, 0, rate, 20.0)), [3.5, 2.25, 1.375]);
    }

    #[test]
    fn no_rate_falls_by_more_than_half_the_five_year_rate_or_below_nil() {
        assert_eq!(percent(Fall::Falling, 10, 3.97, 2.86), 2.54);
        assert_eq!([0.5, -0.2].map(|rate| percent(Fall::Falling, 10, rate, 2.86)), [0.0, -0.2]);
    }
}

//! The ways in which a shock moves a curve.

use serde::{Deserialize, Serialize};

use crate::by_tenor::interpolate;
use crate::new_york::Fall;
use crate::rates::Cir;
use crate::{ByTenor, Compounding, Curve, Direction};

/// The maturities of Regulation (EU) 2015/35, articles 166 and 167, are 1 to 20 years and then 90.
const SOLVENCY2_UP_PERCENT: [u8; 21] =
    [70, 70, 64, 59, 55, 52, 49, 47, 44, 42, 39, 37, 35, 34, 33, 31, 30, 29, 27, 26, 20];
const SOLVENCY2_DOWN_PERCENT: [u8; 21] =
    [75, 65, 56, 50, 46, 42, 39, 36, 33, 31, 30, 29, 28, 28, 27, 28, 28, 28, 29, 29, 20];

/// A change to every zero rate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Shift {
    /// An amount by maturity, added to zero rates quoted with this compounding.
    Added { amounts: ByTenor, compounding: Compounding },
    /// A relative change by maturity, of the basic rates alone.
    Scaled { changes: ByTenor, compounding: Compounding },
    /// The least that the basic rates may be, by maturity.
    Floored { floors: ByTenor, compounding: Compounding },
    /// Where one of New York's paths has taken each rate after some years.
    NewYork { fall: Fall, after: f64, five_year: f64, compounding: Compounding },
    /// The standard formula's interest rate stress, of the basic rates alone.
    Solvency2(Direction),
    /// What a change in this model's initial rate does to its bond prices.
    InitialRate { model: Cir, change: f64 },
}

impl Shift {
    /// The log discount factor at `years` after the shift of `curve`.
    pub(super) fn apply(&self, years: f64, log_discount: f64, curve: &Curve) -> f64 {
        let basic = |rate: f64| rate - curve.volatility_adjustment(years);
        let requote = |compounding: Compounding, change: &dyn Fn(f64) -> f64| {
            -years * compounding.to_continuous(change(compounding.from_continuous(-log_discount / years)))
        };
        match self {
            Self::Added { amounts, compounding } => requote(*compounding, &|rate| rate + amounts.at(years)),
            Self::Scaled { changes, compounding } => {
                requote(*compounding, &|rate| rate + changes.at(years) * basic(rate))
            }
            Self::Floored { floors, compounding } => {
                requote(*compounding, &|rate| rate + (floors.at(years) - basic(rate)).max(0.0))
            }
            Self::NewYork { fall, after, five_year, compounding } => {
                requote(*compounding, &|rate| fall.rate_after(*after, rate, *five_year))
            }
            Self::Solvency2(Direction::Up) => requote(Compounding::Annual, &|rate| {
                rate + (stress(&SOLVENCY2_UP_PERCENT, years) * basic(rate).abs()).max(0.01)
            }),
            Self::Solvency2(Direction::Down) => requote(Compounding::Annual, &|rate| {
                rate - stress(&SOLVENCY2_DOWN_PERCENT, years) * basic(rate).max(0.0)
            }),
            Self::InitialRate { model, change } => log_discount - model.bond(years).slope * change,
        }
    }
}

fn stress(percent: &[u8; 21], years: f64) -> f64 {
    let points: [_; 21] =
        std::array::from_fn(|i| (if i == 20 { 90.0 } else { i as f64 + 1.0 }, f64::from(percent[i]) / 100.0));
    interpolate(&points, years)
}

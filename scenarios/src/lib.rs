//! Yield curves, shocks, rate and equity models, and their calibration. This crate does no I/O.
//!
//! A [`Generator`] turns a [`Curve`], the [`ScenarioSettings`] and a [`Shock`] into any range of scenarios:
//!
//! ```
//! use inforce_scenarios::{Compounding, Curve, Generator, Grid, ScenarioSettings, Shock};
//!
//! let curve = Curve::flat(0.03, Compounding::Annual)?;
//! let settings: ScenarioSettings =
//!     toml::from_str("rates = { model = 'hull-white', mean_reversion = 0.05, volatility = 0.01 }")?;
//! let grid = Grid { steps_per_year: 12, steps: 120 };
//! let generator = Generator::new(&curve, &settings, &Shock::default(), grid, &["yield_5".into()])?;
//! let block = generator.block(0..64)?;
//! assert!((block.series[0][0] - 0.03).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod assets;
mod block;
mod bridge;
mod by_tenor;
pub mod calibration;
mod compounding;
mod consistency;
mod curve;
mod curve_move;
mod drivers;
mod equity;
mod error;
mod generator;
mod imported;
mod lanes;
mod model;
mod moments;
mod new_york;
mod options;
mod pricing;
mod random;
mod rates;
mod repricing;
mod sampling;
mod series;
mod settings;
mod shock;
mod simulation;
mod sobol;
mod solve;
mod square_root;
mod tally;
mod terms;
#[cfg(test)]
mod tests;
mod unlikely;

pub use block::{Block, Grid};
pub use by_tenor::ByTenor;
pub use compounding::Compounding;
pub use consistency::{ConsistencySummary, ConsistencyTest, consistency_warnings};
pub use curve::{Curve, CurveError, SmithWilson};
pub use error::{ScenarioError, SettingError};
pub use generator::Generator;
pub use imported::Imported;
pub use moments::student_quantile;
pub use options::OptionTests;
pub use random::name_hash;
pub use sampling::{Design, Sampling, Slice};
pub use series::{follows_from_curve, is_private_series, yield_name};
pub use settings::{
    EquityModel, EquitySettings, FundSettings, RateModel, RateSettings, ScenarioSettings, ShockTarget,
};
pub use shock::{Direction, KeyRate, Preset, Shock};
pub use terms::{Factors, TermStructure};

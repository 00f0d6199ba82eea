//! Interest rate models fitted to a curve, on a grid of simulation steps.
//!
//! Cash is the bond that matures one simulation step ahead, rolled over. Each step is drawn under that bond's
//! forward measure, so deflated bond prices are martingales at any step length and no integral of the short
//! rate has to be approximated.

mod cir;
mod gaussian;
mod lattice;

use inforce_math::{exp, exp_m1};

use crate::drivers::Variates;
use crate::lanes::{LANES, Lanes, lanes};
use crate::model::Rates;
use crate::square_root::SquareRootStep;
use crate::{ByTenor, Curve, Grid, ScenarioError, Shock};
pub(crate) use cir::Cir;
use gaussian::GaussianStep;
pub(crate) use gaussian::{Factor, Gaussian};
pub(crate) use lattice::{Lattice, Lognormal};

/// The integral of exp(−`rate` s) for s from 0 to `years`.
pub(crate) fn decayed(rate: f64, years: f64) -> f64 {
    if (rate * years).abs() < 1e-17 { years } else { -exp_m1(-rate * years) / rate }
}

/// The model's two state variables in each lane. A lattice keeps its node in the first.
pub(crate) type State = [Lanes; 2];

/// A log price of `constant − slopes · state`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Affine {
    pub constant: f64,
    pub slopes: [f64; 2],
}

impl Affine {
    #[inline(always)]
    fn at(&self, state: &State, lane: usize) -> f64 {
        self.constant - self.slopes[0] * state[0][lane] - self.slopes[1] * state[1][lane]
    }
}

/// The price of some fixed payments at one time, as a function of the state.
#[derive(Clone, Debug)]
pub(crate) enum Price {
    Bond(Affine),
    /// (amount, bond).
    Bonds(Vec<(f64, Affine)>),
    /// The log price at each node.
    Nodes(Vec<f64>),
}

impl Price {
    /// The logarithm of the price in each lane.
    #[inline(always)]
    pub fn log(&self, width: usize, state: &State, out: &mut Lanes) {
        match self {
            Self::Bond(bond) => {
                for lane in lanes(width) {
                    out[lane] = bond.at(state, lane);
                }
            }
            Self::Bonds(bonds) => {
                let mut total = [0.0; LANES];
                for (amount, bond) in bonds {
                    for lane in lanes(width) {
                        total[lane] += amount * exp(bond.at(state, lane));
                    }
                }
                for lane in lanes(width) {
                    out[lane] = inforce_math::ln(total[lane]);
                }
            }
            Self::Nodes(logs) => {
                for lane in lanes(width) {
                    out[lane] = logs[state[0][lane] as usize];
                }
            }
        }
    }
}

/// How the state moves over a simulation step.
#[derive(Clone, Debug)]
pub(crate) enum Motion {
    Still,
    Gaussian(GaussianStep),
    SquareRoot { initial: f64, step: SquareRootStep },
    Binomial,
}

impl Motion {
    /// The names of the risk drivers. The first one's normal is the surprise in the short rate.
    pub fn drivers(&self) -> &'static [&'static str] {
        match self {
            Self::Still => &[],
            Self::Gaussian(step) if step.has_second_factor() => &["rates", "rates.second"],
            _ => &["rates"],
        }
    }

    pub fn start(&self) -> State {
        let first = if let Self::SquareRoot { initial, .. } = self { *initial } else { 0.0 };
        [[first; LANES], [0.0; LANES]]
    }

    /// Moves the state over simulation step `at`. `variates` starts with those of [`Self::drivers`].
    #[inline(always)]
    pub fn advance(&self, width: usize, at: usize, variates: &[Variates], state: &mut State) {
        match self {
            Self::Still => {}
            Self::Gaussian(step) => step.advance(width, at, variates, state),
            Self::SquareRoot { step, .. } => {
                let from = state[0];
                step.draw(width, &from, &variates[0], &mut state[0]);
            }
            Self::Binomial => {
                for lane in lanes(width) {
                    state[0][lane] += if variates[0].normal[lane] > 0.0 { 1.0 } else { 0.0 };
                }
            }
        }
    }
}

/// A model fitted to a curve, which prices bonds at each simulation step.
pub(crate) struct Fitted<'a> {
    curve: &'a Curve,
    grid: Grid,
    kind: Kind<'a>,
}

enum Kind<'a> {
    Forwards,
    /// The curve at the start of each step, and after the last.
    Path(Vec<Curve>),
    Gaussian(&'a Gaussian),
    Cir(&'a Cir),
    Lattice(Lattice),
}

impl<'a> Fitted<'a> {
    /// Fits `rates` for bonds that mature up to `reach` years from the valuation date.
    pub fn new(rates: &'a Rates, curve: &'a Curve, grid: Grid, reach: f64) -> Result<Self, ScenarioError> {
        let kind = match rates {
            Rates::Forwards => Kind::Forwards,
            Rates::Gaussian(model) => Kind::Gaussian(model),
            Rates::Cir(model) => Kind::Cir(model),
            Rates::Lognormal(model) => Kind::Lattice(Lattice::fit(model, curve, grid, reach)?),
        };
        Ok(Self { curve, grid, kind })
    }

    /// Today's zero rates at all times, plus the basis points of `path` quoted as `shock` says.
    pub fn along_path(shock: &Shock, path: &ByTenor, curve: &'a Curve, grid: Grid) -> Self {
        let at = |step| shock.along(path, curve, grid.years(step));
        Self { curve, grid, kind: Kind::Path((0..=grid.steps).map(at).collect()) }
    }

    pub fn grid(&self) -> Grid {
        self.grid
    }

    pub fn motion(&self) -> Motion {
        match &self.kind {
            Kind::Forwards | Kind::Path(_) => Motion::Still,
            Kind::Gaussian(model) => Motion::Gaussian(model.step(self.grid)),
            Kind::Cir(model) => {
                Motion::SquareRoot { initial: model.initial_rate, step: model.step(self.grid.years(1)) }
            }
            Kind::Lattice(_) => Motion::Binomial,
        }
    }

    /// The price, after `at` simulation steps, of one paid `tenor` years later.
    pub fn bond(&self, at: usize, tenor: f64) -> Price {
        match &self.kind {
            Kind::Lattice(lattice) => Price::Nodes(lattice.log_values(self.curve, at, &[(tenor, 1.0)])),
            _ => Price::Bond(self.affine(at, tenor)),
        }
    }

    /// The price, after `at` simulation steps, of these (years later, positive amount) payments.
    pub fn payments(&self, at: usize, payments: &[(f64, f64)]) -> Price {
        match &self.kind {
            Kind::Lattice(lattice) => Price::Nodes(lattice.log_values(self.curve, at, payments)),
            _ => Price::Bonds(
                payments.iter().map(|&(tenor, amount)| (amount, self.affine(at, tenor))).collect(),
            ),
        }
    }

    /// On a lattice, today's price of a call that expires after `at` simulation steps on a bond of `tenor`.
    pub fn lattice_call(&self, at: usize, tenor: f64, strike: f64) -> Option<f64> {
        let Kind::Lattice(lattice) = &self.kind else { return None };
        let bonds = lattice.log_values(self.curve, at, &[(tenor, 1.0)]);
        Some(
            lattice
                .value_today(at, &bonds.iter().map(|&log| (exp(log) - strike).max(0.0)).collect::<Vec<_>>()),
        )
    }

    fn affine(&self, at: usize, tenor: f64) -> Affine {
        let years = self.grid.years(at);
        let forward = self.curve.log_forward(years, tenor);
        let (constant, slopes) = match &self.kind {
            Kind::Forwards | Kind::Lattice(_) => (forward, [0.0; 2]),
            Kind::Path(curves) => (curves[at].log_discount(tenor), [0.0; 2]),
            Kind::Gaussian(model) => (forward - 0.5 * model.bond_variance(years, tenor), model.slopes(tenor)),
            Kind::Cir(model) => (model.log_constant(years, tenor, forward), [model.bond(tenor).slope, 0.0]),
        };
        Affine { constant, slopes }
    }
}

//! A curve that is quick to read at any time.
//!
//! A Smith-Wilson curve takes two exponentials for each maturity that it was fitted to, and a shock adds more.
//! So each month gets a polynomial when it is first read. That is kept only if it meets the curve to within
//! rounding, which it does not in a month where the forward rate jumps.

use std::sync::OnceLock;

use super::polynomial::{Polynomial, points};
use crate::series::LONGEST_TERM;
use crate::{Curve, Grid};

const PIECES_A_YEAR: f64 = 12.0;
const POINTS: usize = 6;
/// The most by which a piece may miss a log discount factor between its points.
const TOLERANCE: f64 = 2e-14;
/// Below this term, in years, even that would show in a rate.
const SHORT_TERM: f64 = 0.02;

#[derive(Debug)]
pub(super) struct FittedCurve {
    curve: Curve,
    /// The time and the log discount factor at the start of each step, and after the last.
    starts: Vec<(f64, f64)>,
    pieces: Vec<OnceLock<Option<Polynomial<POINTS>>>>,
}

impl FittedCurve {
    pub fn new(curve: Curve, grid: Grid) -> Self {
        let start = |step| (grid.years(step), curve.log_discount(grid.years(step)));
        let pieces = ((grid.years(grid.steps) + LONGEST_TERM) * PIECES_A_YEAR) as usize;
        Self { starts: (0..=grid.steps).map(start).collect(), pieces: vec![OnceLock::new(); pieces], curve }
    }

    pub fn exact(&self) -> &Curve {
        &self.curve
    }

    /// The log of the forward price, after `step` steps, of one paid `years` later.
    #[inline(always)]
    pub fn log_forward(&self, step: usize, years: f64) -> f64 {
        let (start, log_discount) = self.starts[step];
        let position = (start + years) * PIECES_A_YEAR;
        let index = position as u32;
        let piece = match self.pieces.get(index as usize) {
            Some(piece) if years >= SHORT_TERM => piece.get_or_init(|| self.fit(index.into())),
            _ => &None,
        };
        match piece {
            Some(piece) => piece.at(2.0 * (position - f64::from(index)) - 1.0) - log_discount,
            None => self.curve.log_discount(start + years) - log_discount,
        }
    }

    #[cold]
    fn fit(&self, index: f64) -> Option<Polynomial<POINTS>> {
        let exact = |x: f64| self.curve.log_discount((index + 0.5 * (x + 1.0)) / PIECES_A_YEAR);
        let points = points();
        let piece = Polynomial::through(&points, points.map(exact));
        let mut between = points.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
        between.all(|x| (piece.at(x) - exact(x)).abs() <= TOLERANCE).then_some(piece)
    }
}

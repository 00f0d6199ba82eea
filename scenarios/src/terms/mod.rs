//! Zero rates of any term, at any step, from a few series of a scenario.
//!
//! With the series as *factors*, the continuous zero rate after `step` steps for a term of `years` is
//!
//! ```text
//! level(step, years) + Σ loading(factor, years) × factor
//! ```
//!
//! Only the factors differ by scenario, so a policy pays one multiplication and one addition for each. Where
//! rates are not linear in them, or a term reads only two of many, [`TermStructure::add_factors`] gives the sum.
//!
//! | rates | factors |
//! |---|---|
//! | The curve's forwards, or a rate path | None |
//! | Hull-White, G2++ and CIR | The model's state |
//! | From a file | Its yields as continuous rates, with constant forward rates between their terms |
//! | Black-Derman-Toy | The lattice's node |

mod fitted_curve;
mod nodes;
mod polynomial;
mod sample;

use inforce_math::{VectorPath, exp, exp_m1};

use self::fitted_curve::FittedCurve;
use self::nodes::Nodes;
use self::sample::SampleConvexity;
use crate::curve::coupon_dates;
use crate::generator::ShockedModels;
use crate::model::Rates;
use crate::rates::{Cir, Gaussian};
use crate::series::{LONGEST_TERM, Series, factor_name};
use crate::solve::dot;
use crate::{ByTenor, Curve, Grid, ScenarioError, ScenarioSettings, Shock};

/// Below this term, in years, rounding would swamp a rate. It is extrapolated from this term and twice it.
const SHORTEST_TERM: f64 = 1e-5;

/// How rates of every term follow from a scenario's factors.
#[derive(Debug)]
pub struct TermStructure {
    curve: FittedCurve,
    grid: Grid,
    kind: Kind,
    /// With `reprice_curve`, what takes the place of the model's own convexity.
    sample: Option<SampleConvexity>,
}

#[derive(Debug)]
enum Kind {
    Forwards,
    /// The curve at the start of each step, and after the last.
    Path(Vec<Curve>),
    /// With the factors' covariance at each step.
    Gaussian(Gaussian, Vec<[[f64; 2]; 2]>),
    Cir(Cir),
    Lattice(Box<Nodes>),
    File {
        terms: Vec<f64>,
        /// The curve before the shock, if that moves it.
        unshocked: Option<FittedCurve>,
    },
}

/// How a scenario's factors enter its zero rates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Factors {
    /// Each series times its [`TermStructure::loading`].
    Linear,
    /// The series are yields, and `ln(1 + yield)` goes to [`TermStructure::add_factors`].
    Yields,
    /// The one series goes to [`TermStructure::add_factors`].
    Node,
}

impl ScenarioSettings {
    /// The series that hold the factors of a [`TermStructure::generated`], at each step's start or at its end.
    pub fn factor_names(&self, closing: bool) -> Vec<String> {
        let count = Rates::check(self.rates.as_ref()).map_or(0, |rates| factor_count(&rates));
        (0..count).map(|factor| factor_name(factor, closing)).collect()
    }
}

fn factor_count(rates: &Rates) -> usize {
    match rates {
        Rates::Forwards => 0,
        Rates::Gaussian(model) if model.factors[1].volatility > 0.0 => 2,
        Rates::Gaussian(_) | Rates::Cir(_) | Rates::Lognormal(_) => 1,
    }
}

impl TermStructure {
    /// Of the certainty-equivalent scenario that these settings give, which has no factors.
    ///
    /// # Errors
    /// [`ScenarioError::Setting`] for a bad setting or shock.
    pub fn certain(
        curve: &Curve,
        settings: &ScenarioSettings,
        shock: &Shock,
        grid: Grid,
    ) -> Result<Self, ScenarioError> {
        let (_, today) = ShockedModels::new(curve, settings, shock, grid)?;
        let kind = shock.rate_path_bp.as_ref().map_or(Kind::Forwards, |path: &ByTenor| {
            Kind::Path((0..=grid.steps).map(|step| shock.along(path, &today, grid.years(step))).collect())
        });
        Ok(Self::of(today, grid, kind))
    }

    /// Of the scenarios that a [`Generator`](crate::Generator) gives for the same arguments. With
    /// `reprice_curve`, this simulates the whole set's rates once.
    ///
    /// # Errors
    /// As [`Generator::new`](crate::Generator::new).
    pub fn generated(
        curve: &Curve,
        settings: &ScenarioSettings,
        shock: &Shock,
        grid: Grid,
    ) -> Result<Self, ScenarioError> {
        if shock.rate_path_bp.is_some() {
            return Self::certain(curve, settings, shock, grid);
        }
        let (market, today) = ShockedModels::new(curve, settings, shock, grid)?;
        let kind = match market.rates() {
            Rates::Forwards => return Ok(Self::of(today, grid, Kind::Forwards)),
            Rates::Gaussian(model) => {
                Kind::Gaussian(*model, (0..=grid.steps).map(|at| model.covariance(grid.years(at))).collect())
            }
            Rates::Cir(model) => Kind::Cir(*model),
            Rates::Lognormal(model) => {
                Kind::Lattice(Box::new(Nodes::new(model, &today, grid, settings.substeps)))
            }
        };
        let mut terms = Self::of(today, grid, kind);
        if settings.reprice_curve && grid.steps > 0 {
            let states = market.closing_states(terms.curve.exact())?;
            if let Kind::Lattice(nodes) = &mut terms.kind {
                nodes.weigh(&states, settings.repriced())?;
            } else {
                let slopes = |years| [0, 1].map(|factor| terms.slope(factor, years));
                terms.sample = Some(SampleConvexity::new(&states, settings.repriced(), grid, slopes)?);
            }
        }
        Ok(terms)
    }

    /// Of a set from a file, whose series are called `names`, after [`Imported::shock`](crate::Imported::shock).
    /// Its terms are those of the zero rates among them, or of the closing ones if there are any.
    pub fn imported(curve: &Curve, shock: &Shock, grid: Grid, names: &[String]) -> Self {
        let (mut opening, mut closing) = (Vec::new(), Vec::new());
        for name in names {
            match Series::parse(name) {
                Some(Series::Yield(years)) => opening.push(years),
                Some(Series::ClosingYield(years)) => closing.push(years),
                _ => {}
            }
        }
        let mut terms = if closing.is_empty() { opening } else { closing };
        terms.sort_by(f64::total_cmp);
        terms.dedup();
        let shocked = shock.move_curve(curve);
        let unshocked = (shocked != *curve).then(|| FittedCurve::new(curve.clone(), grid));
        Self::of(shocked, grid, Kind::File { terms, unshocked })
    }

    fn of(curve: Curve, grid: Grid, kind: Kind) -> Self {
        Self { curve: FittedCurve::new(curve, grid), grid, kind, sample: None }
    }

    /// How the factors enter, and the series that hold them at each step's start or at its end.
    pub fn factors(&self, closing: bool) -> (Factors, Vec<String>) {
        let states = |count| (0..count).map(|factor| factor_name(factor, closing)).collect();
        match &self.kind {
            Kind::Forwards | Kind::Path(_) => (Factors::Linear, Vec::new()),
            Kind::Gaussian(model, _) => (Factors::Linear, states(factor_count(&Rates::Gaussian(*model)))),
            Kind::Cir(_) => (Factors::Linear, states(1)),
            Kind::Lattice(_) => (Factors::Node, states(1)),
            Kind::File { terms, .. } => {
                (Factors::Yields, terms.iter().map(|years| crate::yield_name(*years, closing)).collect())
            }
        }
    }

    /// The longest term that has a rate, in years.
    pub fn longest(&self) -> f64 {
        match &self.kind {
            Kind::File { terms, .. } => terms.last().copied().unwrap_or(0.0),
            _ => LONGEST_TERM,
        }
    }

    /// The zero rate where every factor is nil. `step` is at most the grid's number of steps, and `years` is from
    /// 0 to [`Self::longest`].
    #[inline(always)]
    pub fn level(&self, step: usize, years: f64) -> f64 {
        // With one scenario this is called for each policy and step, so the usual case is kept short.
        if matches!(self.kind, Kind::Forwards) && years >= SHORTEST_TERM {
            return -self.curve.log_forward(step, years) / years;
        }
        self.any_level(step, years)
    }

    fn any_level(&self, step: usize, years: f64) -> f64 {
        match self.sample.as_ref().filter(|_| step > 0) {
            Some(sample) => {
                per_year(years, |years| -self.curve.log_forward(step, years)) + sample.at(step, years)
            }
            None => self.own_level(step, years),
        }
    }

    /// The level that the model gives, whether or not the set is repriced.
    fn own_level(&self, step: usize, years: f64) -> f64 {
        let (forward, start) = (|years| self.curve.log_forward(step, years), self.grid.years(step));
        per_year(years, |years| match &self.kind {
            Kind::Forwards | Kind::Lattice(_) => -forward(years),
            Kind::Path(curves) => -curves[step].log_discount(years),
            Kind::Gaussian(model, covariances) => {
                let slopes = model.slopes(years);
                0.5 * dot(&slopes, &covariances[step].map(|row| dot(&row, &slopes))) - forward(years)
            }
            Kind::Cir(model) => -model.log_constant(start, years, forward(years)),
            Kind::File { unshocked: None, .. } => 0.0,
            // The factors carry the shock at the file's terms. This is what interpolating them misses of it.
            Kind::File { terms, unshocked: Some(unshocked) } => {
                let gain = |years| forward(years) - unshocked.log_forward(step, years);
                let carried = shares(terms, years).map(|(factor, share)| share * gain(terms[factor]));
                carried[0] + carried[1] - gain(years)
            }
        })
    }

    /// The rise in the zero rate of a term for a unit rise in a factor that is [`Factors::Linear`].
    pub fn loading(&self, factor: usize, years: f64) -> f64 {
        // A slope loses no digits however short the term.
        let years = years.max(1e-12);
        self.slope(factor, years) / years
    }

    /// The fall in the log price.
    fn slope(&self, factor: usize, years: f64) -> f64 {
        match &self.kind {
            Kind::Gaussian(model, _) => model.slope(factor, years),
            Kind::Cir(model) if factor == 0 => model.bond(years).slope,
            _ => 0.0,
        }
    }

    /// Adds to each of `rates` what the factors add to the level, given a row of each. A rate becomes NaN where
    /// a lattice has no such node, or for the reason that [`Self::shortfall`] gives.
    pub fn add_factors(&self, step: usize, years: f64, factors: &[&[f64]], rates: &mut [f64]) {
        VectorPath::current().run(
            #[inline(always)]
            || self.add((step, years.max(1e-12)), true, factors, rates),
        );
    }

    #[inline(always)]
    fn add(&self, (step, years): (usize, f64), is_repriced: bool, factors: &[&[f64]], rates: &mut [f64]) {
        let slopes = match &self.kind {
            Kind::Lattice(lattice) => {
                return lattice.add(self.curve.exact(), (step, years), is_repriced, factors[0], rates);
            }
            Kind::File { terms, .. } => shares(terms, years).map(|(at, share)| (at, share * terms[at])),
            _ => [0, 1].map(|at| (at, self.slope(at, years))),
        };
        for (at, slope) in slopes {
            let loading = slope / years;
            for (rate, value) in rates.iter_mut().zip(factors.get(at).copied().unwrap_or_default()) {
                *rate += loading * value;
            }
        }
    }

    /// Why a lattice cannot reach a term, if it cannot.
    pub fn shortfall(&self, step: usize, years: f64) -> Option<ScenarioError> {
        let Kind::Lattice(lattice) = &self.kind else { return None };
        lattice.shortfall(self.curve.exact(), step, years)
    }

    /// The par yield with half-yearly coupons in each of some scenarios, given a row of each factor. Like the
    /// series `par_yield_N`, it is left alone by `reprice_curve`.
    pub fn par_yields(&self, step: usize, years: f64, factors: &[&[f64]], yields: &mut [f64]) {
        let (mut rates, mut annuities) = (vec![0.0; yields.len()], vec![0.0; yields.len()]);
        VectorPath::current().run(
            #[inline(always)]
            || {
                for (back, (term, accrual)) in coupon_dates(years.max(1e-12), 2).enumerate() {
                    rates.fill(self.own_level(step, term));
                    self.add((step, term), false, factors, &mut rates);
                    for (annuity, rate) in annuities.iter_mut().zip(&rates) {
                        *annuity += accrual * exp(-term * rate);
                    }
                    if back == 0 {
                        for (discount, rate) in yields.iter_mut().zip(&rates) {
                            *discount = -exp_m1(-term * rate);
                        }
                    }
                }
                yields.iter_mut().zip(&annuities).for_each(|(discount, annuity)| *discount /= annuity);
            },
        );
    }
}

/// An amount that is nil at a term of 0, over its term.
fn per_year(years: f64, amount: impl Fn(f64) -> f64) -> f64 {
    let rate = |years| amount(years) / years;
    if years >= SHORTEST_TERM {
        return rate(years);
    }
    let (near, far) = (rate(SHORTEST_TERM), rate(2.0 * SHORTEST_TERM));
    near + (far - near) * (years / SHORTEST_TERM - 1.0)
}

/// The two of `terms` whose log prices make up that of another term, each with its share.
fn shares(terms: &[f64], years: f64) -> [(usize, f64); 2] {
    match terms.partition_point(|term| *term < years).min(terms.len() - 1) {
        0 => [(0, 0.0), (0, years / terms[0])],
        above => {
            let share = (years - terms[above - 1]) / (terms[above] - terms[above - 1]);
            [(above - 1, 1.0 - share), (above, share)]
        }
    }
}

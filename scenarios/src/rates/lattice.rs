//! The binomial lattice of Black, Derman and Toy (1990), fitted to the curve by forward induction.
//!
//! After i steps of length h and j rises, the simple rate for the next step, plus the displacement, is
//! u(i) exp(σ(i h) √h (2j − i)).

use inforce_math::{VectorPath, exp, exp_m1, ln, pow};

use crate::solve::{dot, root};
use crate::{ByTenor, Curve, Grid, ScenarioError, SettingError};

/// The lattice takes memory and time as the square and the cube of its steps.
const MOST_STEPS: usize = 2500;

/// The outermost nodes would reach rates that overflow a yield, so the force of interest stops here. The fit
/// allows for it.
const HIGHEST_FORCE: f64 = 3.0;

#[derive(Clone, Debug)]
pub(crate) struct Lognormal {
    pub volatility: ByTenor,
    pub displacement: f64,
}

#[derive(Debug)]
pub(crate) struct Lattice {
    grid: Grid,
    /// By step and node, the price of one paid a step later.
    discounts: Vec<Vec<f64>>,
    /// By step and node, the price today of one paid at that node.
    state_prices: Vec<Vec<f64>>,
}

impl Lattice {
    pub fn fit(model: &Lognormal, curve: &Curve, grid: Grid, reach: f64) -> Result<Self, ScenarioError> {
        let length = grid.years(1);
        let steps = (reach / length - 1e-6).ceil() as usize;
        if steps > MOST_STEPS {
            return Err(Self::too_long(grid, steps));
        }
        let forward = |step| (grid.years(step), forward(curve, grid, step));
        let lowest = (0..steps).map(forward).min_by(|a, b| a.1.total_cmp(&b.1));
        if let Some((years, forward)) = lowest.filter(|(_, forward)| forward + model.displacement <= 0.0) {
            return Err(ScenarioError::NonPositiveForward { years, forward });
        }
        let most_growth = exp(HIGHEST_FORCE * length);
        let mut lattice = Self { grid, discounts: Vec::new(), state_prices: vec![vec![1.0]] };
        for step in 0..steps {
            let spacing = model.volatility.at(grid.years(step)) * length.sqrt();
            let ratio = |rises: usize| exp((spacing * (2.0 * rises as f64 - step as f64)).min(300.0));
            let ratios: Vec<f64> = (0..=step).map(ratio).collect();
            let discounts = |log_median: f64| -> Vec<f64> {
                let median = exp(log_median);
                let growth = |ratio| 1.0 + (median * ratio - model.displacement) * length;
                ratios.iter().map(|ratio| 1.0 / growth(ratio).min(most_growth)).collect()
            };
            let (prices, target) = (&lattice.state_prices[step], curve.discount(grid.years(step + 1)));
            let log_median = root(|guess| dot(prices, &discounts(guess)) / target - 1.0, -60.0, 60.0);
            let discounts = discounts(log_median.ok_or_else(|| {
                let problem = format!("no lattice fits the curve at {:.2} years", grid.years(step));
                SettingError::new("scenarios.rates.volatility", problem)
            })?);
            let half = |node: usize| prices.get(node).map_or(0.0, |price| 0.5 * price * discounts[node]);
            let next =
                (0..=step + 1).map(|node| half(node) + node.checked_sub(1).map_or(0.0, half)).collect();
            lattice.state_prices.push(next);
            lattice.discounts.push(discounts);
        }
        Ok(lattice)
    }

    /// The most steps that [`Self::fit`] would take on.
    pub fn most_steps(model: &Lognormal, curve: &Curve, grid: Grid) -> usize {
        (0..MOST_STEPS).take_while(|&step| forward(curve, grid, step) + model.displacement > 0.0).count()
    }

    pub fn too_long(grid: Grid, steps: usize) -> ScenarioError {
        let problem = format!(
            "Black-Derman-Toy would need {steps} lattice steps to reach {:.0} years, and the limit is \
             {MOST_STEPS}; use fewer sub-steps or a longer step",
            grid.years(steps)
        );
        SettingError::new("scenarios.substeps", problem).into()
    }

    /// The value today of an amount at each node after `at` steps.
    pub fn value_today(&self, at: usize, amounts: &[f64]) -> f64 {
        dot(&self.state_prices[at], amounts)
    }

    /// At each node after `at` steps, the log value of these (years later, amount) payments.
    pub fn log_values(&self, curve: &Curve, at: usize, payments: &[(f64, f64)]) -> Vec<f64> {
        let mut values = self.roll_back(curve, at, payments, |_, _| {});
        VectorPath::current().run(
            #[inline(always)]
            || {
                for value in &mut values {
                    *value = ln(*value);
                }
            },
        );
        values
    }

    /// The values themselves. `each` sees those of the payments still due at every step on the way, the last first.
    pub fn roll_back(
        &self,
        curve: &Curve,
        at: usize,
        payments: &[(f64, f64)],
        mut each: impl FnMut(usize, &[f64]),
    ) -> Vec<f64> {
        let per_year = f64::from(self.grid.steps_per_year);
        let step_of = |tenor: f64| at + (tenor * per_year + 1e-6) as usize;
        let mut due: Vec<_> =
            payments.iter().map(|&(tenor, amount)| (step_of(tenor), tenor, amount)).collect();
        due.sort_by_key(|&(step, ..)| step);
        let last = due.last().map_or(at, |&(step, ..)| step);
        let (mut values, mut later) = (vec![0.0; last + 1], vec![0.0; last + 1]);
        VectorPath::current().run(
            #[inline(always)]
            || {
                for step in (at..=last).rev() {
                    if step < last {
                        std::mem::swap(&mut values, &mut later);
                        let successors = later.iter().zip(&later[1..]);
                        for ((value, discount), (down, up)) in
                            values.iter_mut().zip(&self.discounts[step]).zip(successors)
                        {
                            *value = 0.5 * discount * (down + up);
                        }
                    }
                    while let Some((_, tenor, amount)) = due.pop_if(|payment| payment.0 == step) {
                        let wait = tenor - self.grid.years(step - at);
                        self.add_payment(curve, step, wait, amount, &mut values[..=step]);
                    }
                    each(step, &values[..=step]);
                }
            },
        );
        values.truncate(at + 1);
        values.shrink_to_fit();
        values
    }

    /// Adds the value at `step` of an amount paid `wait` years later, before the next step. It is discounted
    /// at each node's rate, and scaled so that its value today is the curve's.
    fn add_payment(&self, curve: &Curve, step: usize, wait: f64, amount: f64, values: &mut [f64]) {
        let fraction = wait / self.grid.years(1);
        if fraction <= 1e-6 {
            values.iter_mut().for_each(|value| *value += amount);
            return;
        }
        let partial: Vec<f64> = self.discounts[step].iter().map(|&whole| pow(whole, fraction)).collect();
        let scale = amount * curve.discount(self.grid.years(step) + wait) / self.value_today(step, &partial);
        values.iter_mut().zip(partial).for_each(|(value, discount)| *value += scale * discount);
    }
}

/// The simple forward rate over a step.
fn forward(curve: &Curve, grid: Grid, step: usize) -> f64 {
    exp_m1(-curve.log_forward(grid.years(step), grid.years(1))) / grid.years(1)
}

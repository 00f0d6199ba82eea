//! Least squares on the powers and products of a few variables.

use inforce_common::{add_scaled, sum};

/// The most terms: four variables to the fifth degree.
const MOST_TERMS: usize = 126;
/// A term is left out when the earlier ones explain all but this share of it.
const REDUNDANT: f64 = 1e-11;

/// A fitted polynomial.
pub struct Polynomial {
    /// Each variable's mean and the inverse of its standard deviation, which keep the equations well scaled.
    scales: Vec<(f64, f64)>,
    /// Each term after the constant, as an earlier term times a variable.
    terms: Vec<(usize, usize)>,
    coefficients: Vec<f64>,
}

impl Polynomial {
    /// The polynomial in `variables` that is nearest to `targets` at some rows, or `None` if there are no rows.
    pub fn fit(variables: &[Vec<f64>], rows: &[usize], targets: &[f64], degree: usize) -> Option<Self> {
        rows.first()?;
        let scales =
            variables.iter().map(|values| scale(rows.iter().map(|row| values[*row]).collect())).collect();
        let mut fitted = Self { scales, terms: terms(variables.len(), degree), coefficients: Vec::new() };
        let size = 1 + fitted.terms.len();
        let (mut products, mut right) = (vec![vec![0.0; size]; size], vec![0.0; size]);
        for (row, target) in rows.iter().zip(targets) {
            let basis = fitted.basis(variables, *row);
            for (term, products) in products.iter_mut().enumerate() {
                add_scaled(products, basis[term], &basis[..=term]);
            }
            add_scaled(&mut right, *target, &basis[..size]);
        }
        fitted.coefficients = solve(products, right);
        Some(fitted)
    }

    /// Its value at one row of the variables.
    pub fn at(&self, variables: &[Vec<f64>], row: usize) -> f64 {
        dot(&self.coefficients, &self.basis(variables, row))
    }

    fn basis(&self, variables: &[Vec<f64>], row: usize) -> [f64; MOST_TERMS] {
        let mut basis = [1.0; MOST_TERMS];
        for (index, (earlier, variable)) in self.terms.iter().enumerate() {
            let (mean, scale) = self.scales[*variable];
            basis[index + 1] = basis[*earlier] * (variables[*variable][row] - mean) * scale;
        }
        basis
    }
}

fn scale(values: Vec<f64>) -> (f64, f64) {
    let mean = sum(&values) / values.len() as f64;
    let deviation = (values.iter().map(|value| (value - mean) * (value - mean)).sum::<f64>()
        / values.len() as f64)
        .sqrt();
    // A variable that differs only by rounding says nothing.
    (mean, if deviation > 1e-12 * mean.abs() { 1.0 / deviation } else { 0.0 })
}

/// Every product of up to `degree` variables, once each, the lower degrees first.
fn terms(variables: usize, degree: usize) -> Vec<(usize, usize)> {
    let (mut terms, mut previous) = (Vec::<(usize, usize)>::new(), 0..1_usize);
    for _ in 0..degree {
        for earlier in previous.clone() {
            let last_variable = earlier.checked_sub(1).map_or(0, |index| terms[index].1);
            terms.extend((last_variable..variables).map(|variable| (earlier, variable)));
        }
        previous = previous.end..terms.len() + 1;
    }
    terms
}

/// Solves the normal equations, given their lower triangle, by Cholesky's method. A redundant term gets 0.
fn solve(mut lower: Vec<Vec<f64>>, mut right: Vec<f64>) -> Vec<f64> {
    let divide = |value: f64, pivot: f64| if pivot > 0.0 { value / pivot } else { 0.0 };
    for i in 0..right.len() {
        for j in 0..i {
            lower[i][j] = divide(lower[i][j] - dot(&lower[i][..j], &lower[j][..j]), lower[j][j]);
        }
        let unexplained = lower[i][i] - dot(&lower[i][..i], &lower[i][..i]);
        lower[i][i] = if unexplained > REDUNDANT * lower[i][i] { unexplained.sqrt() } else { 0.0 };
        right[i] = divide(right[i] - dot(&lower[i][..i], &right[..i]), lower[i][i]);
    }
    for i in (0..right.len()).rev() {
        let later: f64 = (i + 1..right.len()).map(|j| lower[j][i] * right[j]).sum();
        right[i] = divide(right[i] - later, lower[i][i]);
    }
    right
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_polynomial_is_recovered_despite_a_constant_and_a_repeated_variable() {
        let x: Vec<f64> = (0..60).map(|n| 1000.0 + f64::from(n % 10)).collect();
        let y: Vec<f64> = (0..60).map(|n| 0.01 * f64::from(n / 10)).collect();
        let targets: Vec<f64> = x.iter().zip(&y).map(|(x, y)| 3.0 - x * y + 500.0 * y * y * y).collect();
        let variables = [x.clone(), vec![0.1; 60], y, x];
        let fitted = Polynomial::fit(&variables, &Vec::from_iter(0..60), &targets, 3).unwrap();
        for (row, target) in targets.iter().enumerate() {
            assert!((fitted.at(&variables, row) - target).abs() < 1e-8);
        }
    }

    #[test]
    fn the_largest_polynomial_fills_the_basis() {
        assert_eq!(1 + terms(4, 5).len(), MOST_TERMS);
    }
}

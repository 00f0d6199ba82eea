//! Roots of one equation and solutions of linear systems.

/// The point between `low` and `high` where `f` changes sign, to the last bits; `None` if it does not.
///
/// False position with the Illinois rule, bisecting whenever three tries fail to halve the bracket.
pub(crate) fn root(mut f: impl FnMut(f64) -> f64, mut low: f64, mut high: f64) -> Option<f64> {
    let (mut at_low, mut at_high) = (f(low), f(high));
    if at_low == 0.0 || at_high == 0.0 {
        return Some(if at_low == 0.0 { low } else { high });
    }
    if at_low.is_nan() || at_high.is_nan() || (at_low < 0.0) == (at_high < 0.0) {
        return None;
    }
    let negative_at_low = at_low < 0.0;
    let (mut moved_low, mut width) = (None, high - low);
    for round in 1..=400 {
        let mut x = low + (high - low) * (at_low / (at_low - at_high));
        let stalled = round % 4 == 0 && high - low > 0.5 * std::mem::replace(&mut width, high - low);
        if stalled || !(low < x && x < high) {
            x = 0.5 * (low + high);
        }
        let value = f(x);
        if value == 0.0 || high - low <= 4.0 * f64::EPSILON * x.abs().max(1e-3) {
            return Some(x);
        }
        let on_low_side = (value < 0.0) == negative_at_low;
        let damping = if moved_low == Some(on_low_side) { 0.5 } else { 1.0 };
        if on_low_side {
            (low, at_low, at_high) = (x, value, at_high * damping);
        } else {
            (high, at_high, at_low) = (x, value, at_low * damping);
        }
        moved_low = Some(on_low_side);
    }
    Some(0.5 * (low + high))
}

/// The lower Cholesky factor of a symmetric matrix, of which only the lower triangle is read; `None` unless
/// the matrix is positive semidefinite. A pivot within `tolerance` of zero counts as zero.
pub(crate) fn cholesky(matrix: &[Vec<f64>], tolerance: f64) -> Option<Vec<Vec<f64>>> {
    let mut factor: Vec<Vec<f64>> = Vec::new();
    for (i, given) in matrix.iter().enumerate() {
        let mut row = Vec::with_capacity(i + 1);
        for (j, above) in factor.iter().enumerate() {
            let rest = given[j] - dot(&row, above);
            if above[j] == 0.0 && rest.abs() > tolerance {
                return None;
            }
            row.push(if above[j] == 0.0 { 0.0 } else { rest / above[j] });
        }
        let pivot = given[i] - dot(&row, &row);
        if pivot.is_nan() || pivot < -tolerance {
            return None;
        }
        row.push(if pivot <= tolerance { 0.0 } else { pivot.sqrt() });
        factor.push(row);
    }
    Some(factor)
}

/// The solution of `matrix x = right`; `None` unless the matrix is symmetric positive definite.
pub(crate) fn linear(matrix: &[Vec<f64>], right: &[f64]) -> Option<Vec<f64>> {
    let factor = cholesky(matrix, 0.0)?;
    let mut x = Vec::with_capacity(right.len());
    for (i, row) in factor.iter().enumerate() {
        x.push((right[i] - dot(&x, row)) / row[i]);
    }
    for i in (0..x.len()).rev() {
        let later: f64 = (i + 1..x.len()).map(|j| factor[j][i] * x[j]).sum();
        x[i] = (x[i] - later) / factor[i][i];
    }
    x.iter().all(|value| value.is_finite()).then_some(x)
}

/// The sum of products over the shorter of the two.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

//! Arithmetic on rows of numbers, in an order that is the same on every machine. The loops are inlined, so that
//! they get their caller's vector instructions.

/// The sum of a row. Eight running totals let the additions overlap.
#[inline(always)]
pub fn sum(values: &[f64]) -> f64 {
    let (whole, rest) = values.as_chunks::<8>();
    let mut totals = [0.0; 8];
    for values in whole {
        totals.iter_mut().zip(values).for_each(|(total, value)| *total += value);
    }
    totals.iter().chain(rest).sum()
}

/// Adds `values` to `total` entry by entry, lengthening `total` with zeros where it is the shorter.
pub fn add_into(total: &mut Vec<f64>, values: &[f64]) {
    if total.len() < values.len() {
        total.resize(values.len(), 0.0);
    }
    add_scaled(total, 1.0, values);
}

/// Adds `scale × values` to `total` entry by entry.
#[inline(always)]
pub fn add_scaled(total: &mut [f64], scale: f64, values: &[f64]) {
    total.iter_mut().zip(values).for_each(|(sum, value)| *sum += scale * value);
}

/// Adds `scale × values × weights` to `total` entry by entry.
#[inline(always)]
pub fn add_products(total: &mut [f64], scale: f64, values: &[f64], weights: &[f64]) {
    total
        .iter_mut()
        .zip(values)
        .zip(weights)
        .for_each(|((sum, value), weight)| *sum += scale * value * weight);
}

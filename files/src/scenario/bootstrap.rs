//! A zero rate from par yields with half-yearly coupons.
//!
//! It is the rate of `Curve::from_par_yields`, with constant forward rates between the terms. A set has millions of
//! curves, so this takes only terms that fall on coupon dates, for which Newton's method needs a few products.

use inforce_math::{exp, exp_m1, ln_1p};

const MOST_ITERATIONS: usize = 50;

/// Whether a par yield of this term can be used: it is a bill's, or ends on a coupon date.
pub(super) fn is_usable(years: f64) -> bool {
    years > 0.0 && years <= 100.0 && (years < 0.5 || (2.0 * years).fract() == 0.0)
}

/// The yearly zero rate for `tenor`, from (years, par yield) in order. It is NaN if no curve fits them.
pub(super) fn zero_rate(yields: impl Iterator<Item = (f64, f64)>, tenor: f64) -> f64 {
    // The last term so far, its log discount factor, and the sum of the factors at the coupon dates up to it.
    let (mut start, mut log_discount, mut annuity) = (0.0_f64, 0.0, 0.0);
    for (end, coupon) in yields {
        let forward = if end < 0.5 {
            (ln_1p(coupon * end) + log_discount) / (end - start)
        } else {
            let (first, discount) = (((2.0 * start).floor() + 1.0) / 2.0 - start, exp(log_discount));
            let coupons = (2.0 * (end - start - first)).round() as usize + 1;
            let (mut forward, mut fitted) = (coupon, f64::NAN);
            for _ in 0..MOST_ITERATIONS {
                let (half_year, mut factor) = (exp(-forward / 2.0), discount * exp(-forward * first));
                let (mut sum, mut timed, mut last) = (0.0, 0.0, 0.0);
                for coupon in 0..coupons {
                    (sum, timed, last) =
                        (sum + factor, timed + factor * (first + coupon as f64 / 2.0), factor);
                    factor *= half_year;
                }
                let above_par = coupon / 2.0 * (annuity + sum) + last - 1.0;
                if above_par.abs() < 1e-14 {
                    (fitted, annuity) = (forward, annuity + sum);
                    break;
                }
                forward += above_par / (coupon / 2.0 * timed + last * (end - start));
            }
            fitted
        };
        if tenor <= end {
            return exp_m1((forward * (tenor - start) - log_discount) / tenor);
        }
        (start, log_discount) = (end, log_discount - forward * (end - start));
    }
    f64::NAN
}

//! Discount factors from the yields of bonds priced at par.

use inforce_math::exp;

use super::{Curve, CurveError, Shape, along, ordered, plausible};
use crate::solve::root;

/// The (years, length of the accrual period) of a bond's coupons, last first. The first period may be short.
pub(crate) fn coupon_dates(maturity: f64, per_year: u32) -> impl Iterator<Item = (f64, f64)> {
    let per_year = f64::from(per_year.max(1));
    let count = ((maturity * per_year - 1e-9).ceil() as u32).max(1);
    (0..count)
        .map(move |back| maturity - f64::from(back) / per_year)
        .map(move |at| (at, at.min(1.0 / per_year)))
}

impl Curve {
    /// From (years, par yield) pairs in any order, so that each bond is worth exactly par.
    ///
    /// A maturity within one coupon period is a bill, whose yield is simple interest. US Treasury yields have
    /// two coupons a year.
    ///
    /// # Errors
    /// [`CurveError`] for no points, a bad or repeated maturity, a yield outside −50% to 100%, or yields that
    /// no positive discount factors fit.
    pub fn from_par_yields(yields: &[(f64, f64)], coupons_per_year: u32) -> Result<Self, CurveError> {
        let mut points = vec![(0.0, 0.0)];
        for (maturity, coupon) in ordered(yields)? {
            let coupon = plausible(coupon)?;
            let known = points.len();
            let above_par = |zero_rate: f64| {
                points.truncate(known);
                points.push((maturity, -zero_rate * maturity));
                let coupons = coupon_dates(maturity, coupons_per_year);
                let annuity: f64 = coupons.map(|(years, accrual)| accrual * exp(along(&points, years))).sum();
                coupon * annuity + exp(-zero_rate * maturity) - 1.0
            };
            let lowest = (-600.0 / maturity).max(-1.0);
            let zero_rate = root(above_par, lowest, 2.0).ok_or(CurveError::NoParPrice { years: maturity })?;
            points[known].1 = -zero_rate * maturity;
        }
        Ok(Self::of(Shape::Points(points)))
    }
}

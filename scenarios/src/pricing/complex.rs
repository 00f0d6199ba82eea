//! Complex arithmetic that gives the same bits everywhere, which libraries built on the platform's do not.

use std::ops::{Add, Div, Mul, Sub};

#[derive(Clone, Copy, Debug)]
pub(super) struct Complex {
    pub re: f64,
    pub im: f64,
}

impl Complex {
    pub fn real(re: f64) -> Self {
        Self { re, im: 0.0 }
    }

    pub fn norm_squared(self) -> f64 {
        self.re * self.re + self.im * self.im
    }

    pub fn exp(self) -> Self {
        let (im, re) = libm::sincos(self.im);
        Self { re, im } * libm::exp(self.re)
    }

    /// The principal logarithm of one more than this, exact for small values.
    pub fn ln_1p(self) -> Self {
        Self {
            re: 0.5 * libm::log1p(2.0 * self.re + self.norm_squared()),
            im: libm::atan2(self.im, 1.0 + self.re),
        }
    }

    /// The principal square root of a number whose real part is positive.
    pub fn sqrt(self) -> Self {
        let re = (0.5 * (self.norm_squared().sqrt() + self.re)).sqrt();
        Self { re, im: 0.5 * self.im / re }
    }
}

impl Add for Complex {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl Sub for Complex {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl Mul for Complex {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self { re: self.re * other.re - self.im * other.im, im: self.re * other.im + self.im * other.re }
    }
}

impl Mul<f64> for Complex {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }
}

impl Div for Complex {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        self * Self { re: other.re, im: -other.im } * other.norm_squared().recip()
    }
}

//! Each function against 128-bit arithmetic over its whole domain, against IEEE 754 at the edges, and
//! against itself on every vector path.

use astro_float_num::{BigFloat, Consts, RoundingMode};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{VectorPath, exp, exp_m1, growth, ln, ln_1p, per_step, pow, rows, short_power};

const BITS: usize = 128;
const NEAREST: RoundingMode = RoundingMode::ToEven;
const SAMPLES: usize = 250;
const STEPS_PER_YEAR: [u32; 5] = [1, 2, 4, 12, 50];

const EDGES: [f64; 17] = [
    0.0,
    -0.0,
    1.0,
    -1.0,
    0.5,
    -0.5,
    2.0,
    -2.0,
    3.0,
    -3.0,
    5e-324,
    1e300,
    -1e300,
    f64::MAX,
    f64::MIN,
    f64::INFINITY,
    f64::NEG_INFINITY,
];

struct Reference(Consts);

fn big(x: f64) -> BigFloat {
    // Scaling first keeps a subnormal out of the conversion.
    const SCALE: f64 = (1u64 << 60) as f64;
    if x.is_subnormal() {
        big(x * SCALE).div(&big(SCALE), BITS, NEAREST)
    } else {
        BigFloat::from_f64(x, BITS)
    }
}

impl Reference {
    fn exp(&mut self, x: &BigFloat) -> BigFloat {
        x.exp(BITS, NEAREST, &mut self.0)
    }

    fn ln(&mut self, x: &BigFloat) -> BigFloat {
        x.ln(BITS, NEAREST, &mut self.0)
    }

    // Below 2^-60 the next term of either series is beyond a hundredth of an ulp.
    fn exp_m1(&mut self, x: &BigFloat) -> BigFloat {
        if x.exponent() < Some(-60) { x.clone() } else { self.exp(x).sub(&big(1.0), BITS, NEAREST) }
    }

    fn ln_1p(&mut self, x: &BigFloat) -> BigFloat {
        if x.exponent() < Some(-60) { x.clone() } else { self.ln(&x.add(&big(1.0), BITS, NEAREST)) }
    }

    /// `ln(1 + rate) / steps`
    fn force(&mut self, rate: f64, steps: u32) -> BigFloat {
        self.ln_1p(&big(rate)).div(&big(steps.into()), BITS, NEAREST)
    }
}

/// Values spread evenly from `low` to `high`.
fn evenly(low: f64, high: f64) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(low.to_bits() ^ high.to_bits());
    (0..SAMPLES).map(|_| random.random_range(low..high)).chain([low, high]).collect()
}

/// Values spread evenly over the exponents from `low` to `high`, which have one sign.
fn by_exponent(low: f64, high: f64) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(low.to_bits());
    (0..SAMPLES)
        .map(|_| f64::from_bits(random.random_range(low.to_bits()..high.to_bits())))
        .chain([low, high])
        .collect()
}

#[track_caller]
fn assert_within<X: Copy + std::fmt::Debug>(
    ulps: f64,
    arguments: &[X],
    ours: impl Fn(X) -> f64,
    exact: impl Fn(&mut Reference, X) -> BigFloat,
) {
    let mut reference = Reference(Consts::new().unwrap());
    for &x in arguments {
        let (value, exact) = (ours(x), exact(&mut reference, x));
        let ulp =
            (value.abs() - value.abs().next_down()).max(value.abs().next_up().min(f64::MAX) - value.abs());
        let error = big(value).sub(&exact, BITS, NEAREST).div(&big(ulp), BITS, NEAREST).abs();
        assert!(error <= big(ulps), "at {x:?}, {value:e} is {error} ulp from {exact}");
    }
}

#[test]
fn exp_is_within_one_ulp_from_underflow_to_overflow() {
    let arguments =
        [evenly(-746.0, 709.78), evenly(-1.0, 1.0), evenly(-746.0, -707.0), by_exponent(5e-324, 1.0)];
    assert_within(1.0, &arguments.concat(), exp, |exact, x| exact.exp(&big(x)));
}

#[test]
fn exp_m1_is_within_two_ulp() {
    let arguments =
        [evenly(-50.0, 709.78), evenly(-1.1, 1.1), by_exponent(5e-324, 1.0), by_exponent(-5e-324, -700.0)];
    assert_within(2.0, &arguments.concat(), exp_m1, |exact, x| exact.exp_m1(&big(x)));
}

#[test]
fn logarithms_are_within_one_and_a_half_ulp_from_subnormal_to_largest() {
    let arguments =
        [by_exponent(5e-324, f64::MAX), by_exponent(5e-324, 1e-307), evenly(0.5, 2.0), evenly(0.999, 1.001)];
    assert_within(1.5, &arguments.concat(), ln, |exact, x| exact.ln(&big(x)));
    let arguments =
        [by_exponent(5e-324, f64::MAX), by_exponent(-1e-20, (-1f64).next_up()), evenly(-0.9, 2.0)];
    assert_within(1.5, &arguments.concat(), ln_1p, |exact, x| exact.ln_1p(&big(x)));
}

#[test]
fn pow_is_within_one_and_a_half_ulp_even_where_the_exponent_magnifies_the_logarithm() {
    let bases = [by_exponent(5e-324, f64::MAX), evenly(0.7, 1.42), evenly(0.99, 1.01)].concat();
    let logs = evenly(-744.0, 709.0);
    let mut arguments: Vec<_> =
        bases.iter().zip(logs.iter().cycle()).map(|(&x, log)| (x, log / libm::log(x))).collect();
    arguments.extend(evenly(0.5, 1.5).into_iter().zip(evenly(-100.0, 100.0)));
    assert_within(
        1.5,
        &arguments,
        |(x, y)| pow(x, y),
        |exact, (x, y)| {
            let log = exact.ln(&big(x));
            exact.exp(&log.mul(&big(y), BITS, NEAREST))
        },
    );
}

#[test]
fn a_short_power_is_within_four_ulp() {
    let bases = [by_exponent(1e-100, 1e100), evenly(0.5, 2.0)].concat();
    let exponents = (-6..=6).filter(|&halves| halves != 0).map(|halves| f64::from(halves) / 2.0);
    assert_within(
        4.0,
        &bases.into_iter().zip(exponents.cycle()).collect::<Vec<_>>(),
        |(x, y)| short_power(x, y),
        |exact, (x, y)| {
            let log = exact.ln(&big(x));
            exact.exp(&log.mul(&big(y), BITS, NEAREST))
        },
    );
    assert_eq!([short_power(-2.0, 3.0), short_power(0.0, 2.5), short_power(4.0, -0.5)], [-8.0, 0.0, 0.5]);
    assert!(short_power(-2.0, 2.5).is_nan() && short_power(f64::NAN, 0.5).is_nan());
}

#[test]
fn whole_powers_that_fit_are_exact() {
    for base in (-30..=30_i64).filter(|&base| base != 0) {
        for (exponent, power) in
            (0..60).map_while(|n| Some((n, base.checked_pow(n).filter(|p| p.abs() < 1 << 53)?)))
        {
            assert_eq!(pow(base as f64, exponent.into()), power as f64, "{base}^{exponent}");
        }
    }
}

#[test]
fn per_step_is_within_five_ulp_for_every_probability() {
    let arguments = [
        evenly(0.0, 0.5),
        evenly(0.5f64.next_up(), 0.75),
        evenly(0.5, 1f64.next_down()),
        by_exponent(5e-324, 0.5),
        by_exponent(1.2e-16, 0.5).iter().map(|left| 1.0 - left).collect(),
    ]
    .concat();
    for steps in STEPS_PER_YEAR {
        assert_within(
            5.0,
            &arguments,
            |q| per_step(q, steps),
            |exact, q| {
                let force = exact.force(-q, steps);
                exact.exp_m1(&force).neg()
            },
        );
        assert_eq!([per_step(0.0, steps), per_step(1.0, steps)], [0.0, 1.0]);
        assert!(
            [-1e-300, 1f64.next_up(), f64::INFINITY, f64::NAN].iter().all(|&q| per_step(q, steps).is_nan())
        );
    }
}

#[test]
fn growth_is_within_two_ulp_for_every_rate() {
    let arguments =
        [evenly(-0.2, 0.3), evenly((-1f64).next_up(), 3.0), by_exponent(1e-20, f64::MAX)].concat();
    for steps in STEPS_PER_YEAR {
        assert_within(
            2.0,
            &arguments,
            |i| growth(i, steps),
            |exact, i| {
                let force = exact.force(i, steps);
                exact.exp(&force)
            },
        );
        assert_eq!([growth(0.0, steps), growth(-1.0, steps)], [1.0, 0.0]);
        assert!(
            [(-1f64).next_down(), f64::NEG_INFINITY, f64::NAN].iter().all(|&i| growth(i, steps).is_nan())
        );
    }
}

#[test]
fn edges_are_those_of_the_c_library() {
    let same = |a: f64, b: f64| {
        a.is_nan() && b.is_nan()
            || a.to_bits() == b.to_bits()
            || a.is_normal() && a.to_bits().abs_diff(b.to_bits()) <= 1
    };
    for x in EDGES.into_iter().chain([709.79, 710.5, -745.2, f64::NAN]) {
        let pairs = [
            (exp(x), libm::exp(x)),
            (exp_m1(x), libm::expm1(x)),
            (ln(x), libm::log(x)),
            (ln_1p(x), libm::log1p(x)),
        ];
        assert!(pairs.iter().all(|&(ours, theirs)| same(ours, theirs)), "at {x}: {pairs:?}");
    }
    for x in EDGES {
        for y in EDGES {
            assert!(same(pow(x, y), libm::pow(x, y)), "{x:e}^{y:e} is {:e}", pow(x, y));
        }
        assert!(pow(x, f64::NAN).is_nan() && pow(f64::NAN, x).is_nan());
    }
}

#[test]
fn every_vector_path_gives_the_scalar_bits() {
    #[inline(always)]
    fn all(x: f64) -> [u64; 7] {
        let bits = |value: f64| if value.is_nan() { 0 } else { value.to_bits() };
        [
            bits(exp(x)),
            bits(exp_m1(x)),
            bits(ln(x)),
            bits(ln_1p(x)),
            bits(pow(x, 1.7)),
            bits(per_step(x, 12)),
            bits(growth(x, 12)),
        ]
    }
    let arguments = [evenly(-2.0, 2.0), by_exponent(5e-324, f64::MAX), EDGES.to_vec()].concat();
    let scalar: Vec<_> = arguments.iter().map(|&x| all(std::hint::black_box(x))).collect();
    for path in VectorPath::available() {
        let mut results = vec![[0; 7]; arguments.len()];
        path.run(
            #[inline(always)]
            || {
                for (result, &x) in results.iter_mut().zip(&arguments) {
                    *result = all(x);
                }
            },
        );
        assert!(results == scalar, "{}", path.name());
    }
}

#[test]
fn a_row_gives_each_lane_the_bits_that_it_has_alone() {
    let mixed = [evenly(-2.0, 2.0), by_exponent(5e-324, f64::MAX), EDGES.to_vec(), vec![f64::NAN]].concat();
    let bits = |value: f64| if value.is_nan() { 1 } else { (value + 0.0).to_bits() };
    for x in [evenly(0.0, 0.3), mixed].iter().flat_map(|all| all.chunks(rows::LONGEST)) {
        let y: Vec<f64> = x.iter().rev().copied().collect();
        for (path, steps) in
            VectorPath::available().into_iter().flat_map(|path| STEPS_PER_YEAR.map(|steps| (path, steps)))
        {
            let mut results = [(); 5].map(|()| vec![0.0; x.len()]);
            path.run(
                #[inline(always)]
                || {
                    rows::exp(&mut results[0], x);
                    rows::ln(&mut results[1], x);
                    rows::pow(&mut results[2], x, &y);
                    rows::per_step(&mut results[3], x, steps);
                    rows::growth(&mut results[4], x, steps);
                },
            );
            for (lane, (&x, &y)) in x.iter().zip(&y).enumerate() {
                let alone = [exp(x), ln(x), pow(x, y), per_step(x, steps), growth(x, steps)];
                assert_eq!(
                    results.each_ref().map(|row| bits(row[lane])),
                    alone.map(bits),
                    "{x}, {y}, {steps}"
                );
            }
        }
    }
}

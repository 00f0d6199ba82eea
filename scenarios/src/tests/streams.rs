//! A scenario is the same path however it is asked for.

use inforce_math::VectorPath;

use super::*;
use crate::random::normal_quantile;

const SERIES: &str = "yield_5 par_yield_2 mix_return tech_index";

fn path(block: &Block, values: &[f64], scenario: usize) -> Vec<f64> {
    (0..block.steps).map(|step| block.row(values, step)[scenario]).collect()
}

#[test]
fn a_scenario_is_the_same_in_any_block_and_on_any_vector_path() {
    for rates in [HULL_WHITE, G2, BLACK_DERMAN_TOY, CIR] {
        let text = format!("substeps = 20\nantithetic = true\n{rates}{ASSETS}");
        let generator = generator(&rising(), &text, grid(4, 8), SERIES);
        let whole = generator.block(0..150).unwrap();
        for vectors in VectorPath::available() {
            assert!(generator.block_on(vectors, None, 0..150).unwrap() == whole, "{}", vectors.name());
        }
        for range in [17..18, 3..90, 127..150] {
            let part = generator.block(range.clone()).unwrap();
            for (at, scenario) in range.enumerate() {
                assert_eq!(path(&part, &part.discount, at), path(&whole, &whole.discount, scenario));
                assert_eq!(path(&part, &part.series[2], at), path(&whole, &whole.series[2], scenario));
            }
        }
    }
}

#[test]
fn a_scenario_is_the_same_whatever_the_count_the_horizon_and_the_other_series() {
    for rates in [HULL_WHITE, BLACK_DERMAN_TOY, CIR] {
        let block = |count, years, series| {
            generator(&rising(), &format!("count = {count}\n{rates}{ASSETS}"), grid(12, years), series)
                .block(16..17)
                .unwrap()
        };
        let (short, long) = (block(20, 3, "tech_index"), block(5000, 9, SERIES));
        assert_eq!(short.series[0], long.series[3][..36]);
        assert_eq!(short.discount, long.discount[..36]);
    }
}

#[test]
fn a_shock_keeps_the_random_numbers() {
    let block = |keys| {
        let settings = settings(&format!("{HULL_WHITE}{ASSETS}"));
        Generator::new(&rising(), &settings, &shock(keys), grid(1, 10), &names("stock_index"))
            .unwrap()
            .block(0..20)
            .unwrap()
    };
    let (base, up) = (block(""), block("parallel_bp = 100"));
    for at in 0..200 {
        assert_near(
            up.discount[at] / base.discount[at],
            inforce_math::exp(-0.01 * (at / 20 + 1) as f64),
            1e-14,
        );
        assert_near(up.discount[at] * up.series[0][at], base.discount[at] * base.series[0][at], 1e-13);
    }
}

#[test]
fn antithetic_pairs_mirror_each_other() {
    let block = |text: &str| generator(&flat(0.0), text, grid(1, 1), "x_index").block(0..200).unwrap();
    let plain = block("equity.x.volatility = 0.2");
    let paired = block("antithetic = true\nequity.x.volatility = 0.2");
    for (pair, alone) in paired.series[0].chunks(2).zip(&plain.series[0]) {
        assert_eq!(pair[0], *alone);
        assert_near(pair[0] * pair[1], inforce_math::exp(-0.04), 1e-15);
    }
}

#[test]
fn the_normal_quantile_inverts_the_distribution_function() {
    for z in (0..=630).map(|hundredths| f64::from(hundredths) / 100.0) {
        let probability = 0.5 * libm::erfc(z / std::f64::consts::SQRT_2);
        assert_near(normal_quantile(probability), -z, if z < 5.0 { 1e-8 } else { 1e-7 });
    }
}

/// The words were computed by a separate implementation of ChaCha8, written from Bernstein's specification.
#[test]
fn the_streams_are_pinned() {
    let mut variates = crate::drivers::Variates::new(
        crate::random::Seed { seed: 42, antithetic: false, slice: None },
        "rates",
        16,
        1,
    );
    let mut next = || {
        variates.advance();
        ((0.5 - variates.chance_above(0)) * 4_294_967_296.0 - 0.5) as i32
    };
    let words: Vec<_> = (0..200).map(|_| next()).collect();
    assert_eq!([words[0], words[1], words[199]], [-1_882_212_603, 736_395_894, 1_546_651_756]);
}

/// A change to these bits changes every user's results, and belongs in a release's notes.
#[test]
fn the_paths_are_pinned() {
    let last = |rates| {
        let block = generator(&rising(), &format!("seed = 42\n{rates}{ASSETS}"), grid(12, 10), "mix_index")
            .block(16..17)
            .unwrap();
        [block.discount[119], block.series[0][119]]
    };
    assert_eq!(
        [HULL_WHITE, G2, BLACK_DERMAN_TOY, CIR].map(last),
        [
            [0.7889011608409977, 1.4652261992115332],
            [0.6804627252822708, 1.4865942803267929],
            [0.7788469732728993, 1.4947505173705498],
            [0.8049097284560985, 1.4809922967385374]
        ]
    );
}

//! Any valuation file gives its variants or a message, and never a panic.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Document, Place, ValuationKeys, setups};

const KEYS: &str = "step date curve curve.flat scenarios scenarios.count scenarios.file scenarios.rates.model name on \
    product policies assume.x tables.x assets side segment.a.assets grid.x seek durations.key_rates output parallel_bp";
const VALUES: &str = r#"1 -1.5 nan 1e999 true false "a" "base" "monthly" 2024-12-31 10:00:00 [] [1,"a"] [[1]] [{}] {} {file="a"} 1%"#;
const HEADERS: &str = "[[segment]] [[variant]] [[shock]] [segment] [scenarios] [variant.scenarios] [output]";

fn word(words: &'static str) -> impl Strategy<Value = &'static str> {
    prop::sample::select(words.split_whitespace().collect::<Vec<_>>())
}

fn read(text: String) -> Result<usize, usize> {
    let mut document =
        Document::parse("valuation.toml", text, Vec::new()).map_err(|problems| problems.len())?;
    let mut problems = Vec::new();
    let keys: ValuationKeys = document.read(&[Place::default()], &mut problems).ok_or(problems.len())?;
    Ok(setups(&keys, &mut document, &mut problems).len())
}

proptest! {
    #![proptest_config(Config { cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_lines_give_variants_or_a_message(
        lines in prop::collection::vec(
            prop_oneof![
                20 => (word(KEYS), word(VALUES)).prop_map(|(key, value)| format!("{key} = {value}")),
                8 => word(HEADERS).prop_map(String::from),
                1 => ".{0,12}",
            ],
            0..8,
        ),
    ) {
        let (Ok(count) | Err(count)) = read(lines.join("\n"));
        prop_assert!(count > 0);
    }
}

//! Each way of matching a key, on a table whose edges are ragged.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::ModelError;
use crate::table::LinkedTable;

/// Men have ages 40, 41 and 45; women 41 and 42.
fn ragged() -> Arc<Table> {
    let keys = vec![numbers(&[45.0, 41.0, 40.0, 42.0, 41.0]), texts(&["M", "M", "M", "F", "F"])];
    table(keys, numbers(&[10.0, 2.0, 1.0, 30.0, 20.0]))
}

fn look_up(declaration: &str, rows: Arc<Table>, sex: &str, age: f64) -> Result<f64, Fault> {
    let text = format!(
        "policy sex: text\npolicy age: number\ntable {declaration}\nhorizon = 1\nreport r = q(age, sex)"
    );
    let program = compile(&text, 12);
    let book = policies(&program, &[("sex", texts(&[sex])), ("age", numbers(&[age]))]);
    project(&program, &[rows], &book, &Paths::new(1, 1, |_, _| 0.0)).map(|projection| projection.flows[0][0])
}

#[test]
fn each_matching_rule_looks_only_among_the_rows_of_its_text_key() {
    let cases = [
        ("q(age, sex)", " m ", 41.0, Some(2.0)),
        ("q(age, sex)", "M", 40.5, None),
        ("q(age, sex)", "F", 45.0, None),
        ("q(age clamp, sex)", "F", 45.0, Some(30.0)),
        ("q(age clamp, sex)", "F", 40.0, Some(20.0)),
        ("q(age clamp, sex)", "M", 43.0, None),
        ("q(age band, sex)", "M", 44.9, Some(2.0)),
        ("q(age band, sex)", "M", 99.0, Some(10.0)),
        ("q(age band, sex)", "F", 40.0, None),
        ("q(age interpolate, sex)", "M", 42.0, Some(4.0)),
        ("q(age interpolate, sex)", "F", 0.0, Some(20.0)),
        ("q(age, sex): number default 7", "X", 41.0, Some(7.0)),
    ];
    for (declaration, sex, age, expected) in cases {
        assert_eq!(look_up(declaration, ragged(), sex, age).ok(), expected, "{declaration} at {sex} {age}");
    }
}

#[test]
fn a_missing_key_is_named_with_what_the_table_has() {
    let cause = |sex, age| look_up("q(age, sex)", ragged(), sex, age).unwrap_err().cause;
    assert_eq!(cause("F", 43.0), "it reaches age 43, but the table rates.csv ends at 42 for sex \"F\"");
    assert_eq!(cause("M", 39.0), "it needs age 39, but the table rates.csv starts at 40 for sex \"M\"");
    assert_eq!(cause("Male", 41.0), "the table rates.csv has no sex \"Male\"");
}

#[test]
fn a_table_may_ignore_a_key_and_keep_its_last_value() {
    let ages = KeyColumn::Values { column: numbers(&[40.0, 41.0]), keep_last: true };
    let rows = Arc::new(Table {
        source: String::new(),
        keys: vec![ages, KeyColumn::Any],
        values: numbers(&[1.0, 2.0]),
    });
    assert_eq!(look_up("q(age, sex)", rows.clone(), "anything", 120.0), Ok(2.0));
    assert!(look_up("q(age, sex)", rows, "M", 39.0).is_err());
}

#[test]
fn rows_that_contradict_each_other_are_refused() {
    let program = compile("policy sex: text\ntable q(sex)\nhorizon = 1\nreport r = q(sex)", 1);
    let error = Model::new(program, &[table(vec![texts(&["M", "m"])], numbers(&[1.0, 2.0]))]).unwrap_err();
    assert_eq!(
        error,
        ModelError::ConflictingRows { file: "rates.csv".to_owned(), keys: "sex \"M\"".to_owned() }
    );
}

#[test]
fn a_random_table_gives_rows_of_lanes_what_it_gives_one_key_at_a_time() {
    let random = &mut ChaCha8Rng::seed_from_u64(1);
    let (mut compared, mut laid_out) = (0, 0);
    for _ in 0..150 {
        let [first, second] = [(); 2].map(|()| *["", "clamp", "band", "interpolate"].choose(random).unwrap());
        let default = *["", "default 99"].choose(random).unwrap();
        let text = format!(
            "policy x: number\npolicy y: number\ntable rates(a {first}, b {second}) {default}\nhorizon = 1\nreport r = rates(x + t, y)"
        );
        let program = compile(&text, 1);
        let (rows, scale) = (random.random_range(0..12), *[0.5, 1.0, 400.0].choose(random).unwrap());
        let mut key = |scale: f64| match random.random_range(0..6) {
            0 => KeyColumn::Any,
            kind => {
                let cells = (0..rows).map(|_| scale * f64::from(random.random_range(-3..6)));
                KeyColumn::Values { column: Column::Numbers(cells.collect()), keep_last: kind == 1 }
            }
        };
        let keys = vec![key(1.0), key(scale)];
        let values = Column::Numbers((0..rows).map(|row| f64::from(row) / 7.0).collect());
        let tables = [Arc::new(Table { source: String::new(), keys, values })];
        let Ok(model) = Model::new(program.clone(), &tables) else { continue };
        let LinkedTable::Rows(index) = &model.linked.tables[0] else { panic!("it has rows") };
        laid_out += usize::from(index.layout.is_some());

        let whole: Vec<f64> = (-5..8).map(f64::from).chain([-0.0, 1e300, -1e300, 400.0, 930.0]).collect();
        let any = [&whole[..], &[-77.5, 0.5, 1.25, -2.3, 1e-300]].concat();
        for samples in [whole, any] {
            let pairs = samples.iter().flat_map(|&a| samples.iter().map(move |&b| [a, b]));
            let (found, missing): (Vec<_>, Vec<_>) = pairs.partition(|keys| !index.get(keys).is_nan());
            let run = |pairs: &[[f64; 2]]| {
                let column = |at: usize| Column::Numbers(pairs.iter().map(|keys| keys[at]).collect());
                let paths = Paths { scenarios: 1, discount: vec![1.0], series: Vec::new() };
                model.project(
                    &policies(&program, &[("x", column(0)), ("y", column(1))]),
                    &paths.market(&program),
                    true,
                )
            };
            let expected: Vec<f64> = found.iter().map(|keys| index.get(keys)).collect();
            assert_eq!(run(&found).unwrap().policy_values[0], expected, "{index:?}");
            compared += found.len();
            for keys in missing.choose(random).into_iter().chain(missing.last()) {
                assert!(run(&[*keys]).is_err(), "{keys:?} in {index:?}");
            }
        }
    }
    assert!(compared > 10_000 && laid_out > 40, "only {compared} values were compared, in {laid_out} arrays");
}

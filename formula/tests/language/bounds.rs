//! Ranges on columns, assumptions and tables.

use inforce_formula::{Bounded, BoundedValues, Extras, Override};

use crate::{assert_refused, bind, files, program, settings};

const INPUTS: &str = "policy age: integer, usually 0 to 115
policy unread: number, from 0
assume multiple = 1, from 0,
    usually 0.5 to 10
table lapse(year band): rate = [4%, 2%], from 0 to 100%
horizon = 4
outgo x at end = age * multiple * lapse(t + 1)";

fn bounded(texts: &[(&str, &str)], assume: &[(&str, Override)]) -> Vec<Bounded> {
    files(texts).unwrap().bind_fully(&settings(12, assume), &Extras::default()).unwrap().bounded
}

#[test]
fn a_binding_gives_the_ranges_of_the_inputs_that_are_read() {
    let inputs = bounded(&[("p", INPUTS)], &[]);
    let found: Vec<_> =
        inputs.iter().map(|input| (input.values, input.possible.clone(), input.usual.clone())).collect();
    let expected = [
        (BoundedValues::Column(0), None, Some(0.0..=115.0)),
        (BoundedValues::Constant(1.0), Some(0.0..=f64::INFINITY), Some(0.5..=10.0)),
        (BoundedValues::Table(0), Some(0.0..=1.0), None),
    ];
    assert_eq!(found, expected);
}

#[test]
fn a_range_outlasts_a_valuations_value_and_a_bare_override() {
    let texts = [("own.product", "include \"p.product\"\noverride multiple = 110"), ("p.product", INPUTS)];
    let inputs = bounded(&texts, &[("lapse", Override::Number(0.5))]);
    let values: Vec<_> = inputs[1..].iter().map(|input| input.values).collect();
    assert_eq!(values, [110.0, 0.5].map(BoundedValues::Constant));
}

#[test]
fn the_words_of_a_range_are_still_names() {
    program("from = 1\nusually = 2\nto = max(from, usually)\noutgo x at end = min(to, from)");
}

#[test]
fn a_range_that_cannot_apply_is_refused() {
    for (line, phrase) in [
        ("a = 1, from 0", "only a column, an assumption or a table of numbers"),
        ("policy a: text, from 0", "only a column, an assumption or a table of numbers"),
        ("assume a = 1, from 0 to t", "a plain number"),
        ("assume a = 1, usually 2 to 1", "from its lower end"),
    ] {
        assert_refused(bind(&format!("{line}\noutgo x at end = 1"), &[]), &[phrase]);
    }
}

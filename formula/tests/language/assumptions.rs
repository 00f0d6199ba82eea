//! What a valuation may set.

use inforce_formula::Override::{Boolean, Date, List, Number};
use inforce_formula::program::{Type, Value};
use inforce_formula::{Override, Program};

use crate::evaluate::path;
use crate::{assert_refused, bind, files, formula};

const PRODUCT: &str = r#"
    assume spread = 1%
    assume term: integer = 10
    assume capped = false
    assume basis: one of "low", "high" = "low"
    assume start = 2024-01-01
    table charge(year band): rate = [7%, 0%]
    total = spread + (if capped then 10 else 0) + (if basis == "high" then 100 else 0)
    report x = total + term * (start - 2024-01-01)
    report y = charge(t + 1)
"#;

#[track_caller]
fn with(name: &str, value: Override) -> Program {
    bind(PRODUCT, &[(name, value)]).unwrap_or_else(|errors| panic!("{errors}"))
}

#[test]
fn assumptions_are_listed_with_their_types() {
    let listed = files(&[("my.product", &format!("{PRODUCT}\nhorizon = 1"))]).unwrap().assumptions();
    let kinds: Vec<_> = listed.iter().map(|assumption| assumption.kind).collect();
    assert_eq!(kinds, [Type::Rate, Type::Integer, Type::Boolean, Type::Text, Type::Date]);
    assert_eq!((listed[0].name.as_str(), listed[0].default.as_deref()), ("spread", Some("1%")));
}

#[test]
fn each_kind_of_value_replaces_the_default() {
    assert_eq!(path(&with("spread", Number(-1.25e-9)))[0], -1.25e-9);
    assert_eq!(path(&with("spread", formula("1.5%")))[0], 0.015);
    assert_eq!(path(&with("spread", formula("t / term"))), [0.0, 0.1, 0.2, 0.3]);
    assert_eq!(path(&with("capped", Boolean(true)))[0], 10.01);
    assert_eq!(path(&with("basis", formula("High")))[0], 100.01);
    assert_eq!(path(&with("basis", formula("=if capped then \"low\" else \"high\"")))[0], 100.01);
    assert_eq!(path(&with("start", Date(jiff::civil::date(2024, 1, 3))))[0], 20.01);
}

#[test]
fn the_later_of_two_values_counts() {
    let program = bind(PRODUCT, &[("spread", formula("nonsense(")), ("spread", Number(0.5))]).unwrap();
    assert_eq!(path(&program)[0], 0.5);
}

#[test]
fn a_table_takes_rows_or_a_formula_of_its_keys() {
    let values =
        |program: Program| program.tables[0].rows.iter().map(|row| row.value.clone()).collect::<Vec<_>>();
    let expected = [Value::Number(0.05), Value::Number(0.04)];
    assert_eq!(values(with("charge", List(vec![Number(0.05), formula("4%")]))), expected);
    assert_eq!(values(with("charge", formula("{1: 5%, 4: 4%}"))), expected);
    let mut program = with("charge", formula("year / 2"));
    assert!(program.tables.is_empty());
    program.items.remove(0);
    assert_eq!(path(&program), [0.5, 1.0, 1.5, 2.0]);
}

#[test]
fn a_wrong_value_is_refused_under_its_name() {
    for (name, value, phrase) in [
        ("spred", Number(0.01), "did you mean `spread`?"),
        ("total", Number(1.0), "it is a formula"),
        ("spread", Number(4.5), "ambiguous"),
        ("spread", Number(f64::NAN), "not a finite number"),
        ("spread", Boolean(true), "expected a number"),
        ("spread", formula("1,5%"), "decimal point"),
        ("spread", formula(" "), "is empty"),
        ("spread", List(vec![]), "rows belong to a table"),
        ("term", Number(2.5), "whole number"),
        ("basis", formula("hihg"), "did you mean `high`?"),
        ("charge", List(vec![Number(7.0)]), "ambiguous"),
        ("charge", List(vec![formula("1,5%")]), "expected `)`"),
    ] {
        let result = bind(PRODUCT, &[(name, value)]);
        assert_refused(result.clone(), &[phrase]);
        assert_eq!(result.unwrap_err().0[0].assumption.as_deref(), Some(name));
    }
    assert_refused(bind(PRODUCT, &[("spread", formula("total"))]), &["spread → total → spread"]);
}

#[test]
fn every_needed_assumption_without_a_value_is_named() {
    let text = "assume a: rate\nassume tenor: number\nassume unread: rate\nreport x = a + yield(tenor)";
    let errors = bind(text, &[]).unwrap_err();
    let causes: Vec<_> = errors.0.iter().map(|error| error.message.split(": ").nth(1).unwrap()).collect();
    assert_eq!(causes, ["the assumption `a` has no value", "the assumption `tenor` has no value"]);
}

//! Seeded property tests.

use inforce_formula::Program;
use inforce_formula::program::Node;
use jiff::ToSpan;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::evaluate::path;
use crate::{bind, formula, program};

/// An expression written with as few brackets as the documented precedence allows, with its value at
/// `t = 2`, worked out here. `None` is a fault.
#[derive(Clone, Debug)]
struct Written {
    text: String,
    strength: u8,
    value: Option<f64>,
}

impl Written {
    fn at_least(&self, strength: u8) -> String {
        if self.strength < strength { format!("({})", self.text) } else { self.text.clone() }
    }

    fn join(&self, operator: &str, strength: u8, right: &Self, value: Option<f64>) -> Self {
        let text = format!("{} {operator} {}", self.at_least(strength), right.at_least(strength + 1));
        Self { text, strength, value: value.filter(|value| value.is_finite()) }
    }
}

fn arithmetic(left: &Written, operator: &str, right: &Written) -> Written {
    let value = left.value.zip(right.value).map(|(a, b)| match operator {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => a / b,
        "div" => (a / b).floor(),
        _ => a - b * (a / b).floor(),
    });
    left.join(operator, if matches!(operator, "+" | "-") { 5 } else { 6 }, right, value)
}

fn condition(number: BoxedStrategy<Written>) -> impl Strategy<Value = Written> {
    let operator = select(vec!["<", "<=", ">", ">=", "==", "!="]);
    let comparison = (number.clone(), operator, number).prop_map(|(left, operator, right)| {
        let value = left.value.zip(right.value).map(|(a, b)| match operator {
            "<" => a < b,
            "<=" => a <= b,
            ">" => a > b,
            ">=" => a >= b,
            "==" => a == b,
            _ => a != b,
        });
        left.join(operator, 4, &right, value.map(f64::from))
    });
    comparison.prop_recursive(2, 4, 2, |inner| {
        (inner.clone(), 0..3, inner).prop_map(|(a, choice, b)| match choice {
            0 => a.join("or", 1, &b, if a.value == Some(0.0) { b.value } else { a.value }),
            1 => a.join("and", 2, &b, if a.value == Some(1.0) { b.value } else { a.value }),
            _ => Written {
                text: format!("not {}", a.at_least(3)),
                strength: 3,
                value: a.value.map(|a| 1.0 - a),
            },
        })
    })
}

fn number() -> impl Strategy<Value = Written> {
    let atoms = vec![("0", 0.0), ("1", 1.0), ("3", 3.0), ("0.7", 0.7), ("25%", 0.25), ("t", 2.0)];
    let atom = select(atoms).prop_map(|(text, value)| Written {
        text: text.to_owned(),
        strength: 9,
        value: Some(value),
    });
    atom.prop_recursive(4, 24, 2, |inner| {
        let operator = select(vec!["+", "-", "*", "/", "div", "mod"]);
        prop_oneof![
            6 => (inner.clone(), operator, inner.clone()).prop_map(|(a, operator, b)| arithmetic(&a, operator, &b)),
            1 => inner.clone().prop_map(|a| Written {
                text: format!("-{}", a.at_least(7)),
                strength: 7,
                value: a.value.map(|a| -a),
            }),
            1 => inner.clone().prop_map(|a| Written {
                text: format!("{} ^ 2", a.at_least(9)),
                strength: 8,
                value: a.value.map(|a| a * a),
            }),
            1 => (condition(inner.clone()), inner.clone(), inner).prop_map(|(test, a, b)| Written {
                text: format!("if {} then {} else {}", test.text, a.text, b.text),
                strength: 0,
                value: test.value.and_then(|truth| if truth == 1.0 { a.value } else { b.value }),
            }),
        ]
    })
}

const SOUND: &str = r#"policy s : one of "M" , "F" = "M"
    assume r = 1%
    table m ( s , a band ) : rate default 0 = { "M" : [ 1% , r ] }
    function f ( a , b = 2 ) = prev ( a , b ) + round ( a , b )
    v = next ( v , 0 ) + m ( s , t ) + year ( step_end_date )
    y = if s == "F" and not last_step then lag ( y , 2 , 0 ) else sum ( yield ( k ) for k in 1 to 3 )
    outgo x at end = f ( y ) * initial ( v ) ^ 2 div 3
    report q = loss ( a = r , b = [ r , 2 ] , c = t ) + cte ( funds.x , r ) + last_run.x + total ( g."x" )
    check x >= 0 , "negative""#;

/// A sound product with a few of its words replaced by others of its words.
fn damaged() -> impl Strategy<Value = String> {
    let words: Vec<_> = SOUND.split(' ').filter(|word| !word.is_empty()).collect();
    let replacement =
        select(words.iter().copied().chain(["", "\n", "override", "1e308", "\""]).collect::<Vec<_>>());
    prop::collection::vec((0..words.len(), replacement), 0..3).prop_map(move |edits| {
        let mut words = words.clone();
        edits.into_iter().for_each(|(at, word)| words[at] = word);
        words.join(" ")
    })
}

fn operands_come_first(program: &Program) -> bool {
    program.nodes.iter().enumerate().all(|(at, node)| match node {
        Node::Unary(_, x) => x.index() < at,
        Node::Binary(_, a, b) => a.max(b).index() < at,
        Node::If { condition, then, otherwise } => condition.max(then).max(otherwise).index() < at,
        Node::Lookup { table, keys } => {
            keys.len() == program.tables[*table].keys.len() && keys.iter().all(|key| key.index() < at)
        }
        Node::Prev { of, first: edge } | Node::Next { of, last: edge } => {
            edge.index() < at && of.index() < program.nodes.len()
        }
        Node::Column(column) => *column < program.columns.len(),
        Node::Series(series) => *series < program.series.len(),
        Node::Number(number) => number.is_finite(),
        Node::Text(_) | Node::Step => true,
    })
}

#[test]
fn the_product_that_is_damaged_starts_sound() {
    assert!(operands_come_first(&program(SOUND)));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 120,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn precedence_and_folding_agree_with_a_direct_evaluation(written in number()) {
        for text in [written.text.clone(), written.text.replace("not", "NOT").replace("then", "THEN").replace('t', "2").to_lowercase()] {
            let value = path(&program(&format!("report x = {text}")))[2];
            prop_assert_eq!(Some(value).filter(|value| value.is_finite()), written.value, "{}", text);
        }
    }

    #[test]
    fn any_text_gives_a_program_or_an_error(
        characters in prop::collection::vec(any::<char>(), 0..40),
        near_misses in "[a-c0-9\"#%()=:,.\\[\\]{}e_ \t\r\n保\u{301}-]{0,60}",
        damaged in damaged(),
    ) {
        let characters: String = characters.into_iter().collect();
        let as_products = [&characters, &near_misses, &damaged].map(|text| bind(text, &[]));
        let as_values = [bind(SOUND, &[("r", formula(&characters))]), bind(SOUND, &[("m", formula(&near_misses))])];
        for result in as_products.into_iter().chain(as_values) {
            match result {
                Ok(program) => prop_assert!(operands_come_first(&program)),
                Err(errors) => prop_assert!(!errors.to_string().is_empty()),
            }
        }
    }

    #[test]
    fn date_arithmetic_agrees_with_a_calendar_library(days in -150_000..150_000_i32, months in -600..600_i32) {
        let day = jiff::civil::date(2000, 2, 29) + days.days();
        let (later, year, month) = (day + months.months(), day.year(), day.month());
        let text = format!(
            "report x = if year({day}) == {year} and month({day}) == {month} and date({year}, {month}, day({day})) == {day}
                 and add_months({day}, {months}) == {later} and months_between({day}, {later}) == {months}
                 and months_between({day}, {later} - 1) == {months} - 1 then 1 else 0"
        );
        prop_assert_eq!(path(&program(&text))[0], 1.0);
    }
}

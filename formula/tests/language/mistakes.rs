//! What is refused, and how it is worded.

use inforce_formula::compile;

use crate::{assert_refused, bind, refused};

#[test]
fn a_mistake_shows_its_line_and_the_near_name() {
    let shown = bind("credited = 2%\nreport x = 1 + creditted", &[]).unwrap_err().to_string();
    let expected = [
        "my.product, line 2: nothing is called `creditted`",
        "  |",
        "2 | report x = 1 + creditted",
        "  |                ^^^^^^^^^",
        "  help: did you mean `credited`?",
    ];
    assert_eq!(shown.lines().collect::<Vec<_>>(), expected);
}

#[test]
fn every_mistake_is_reported_once_in_one_pass() {
    let text = "a = max(1,\nb = a + missing\nc = b + true\nd = d\nasume e = 1\nreport x = a + b + c + d + e";
    let errors = bind(text, &[]).unwrap_err();
    let places: Vec<_> = errors.0.iter().map(|error| error.message.split(':').next().unwrap()).collect();
    assert_eq!(
        places,
        (1..=5).map(|line| format!("my.product, line {line}")).collect::<Vec<_>>(),
        "{errors}"
    );
}

#[test]
fn a_cycle_is_spelt_out() {
    refused("a = b + 1\nb = f(2)\nfunction f(k) = k * a\nreport x = a", &["f → a → b → f", "prev(a, first)"]);
    refused("report x = prev(1, x)", &["x → x"]);
    assert_refused(
        compile("horizon = if last_step then 1 else 2\nreport x = 1", 1),
        &["line 1", "last_step → horizon"],
    );
}

#[test]
fn slips_of_syntax_are_named() {
    refused("report x = if t = 0 then 1 else 0", &["`==`"]);
    refused("report x = if 0 < t < 2 then 1 else 0", &["`and`"]);
    refused("report x = if t > 0 then 1", &["expected `else`"]);
    refused("report x = 1,5", &["decimal point"]);
    refused("report x = 2t", &["`*`"]);
    refused("report x = year(2024-2-1)", &["is not a date"]);
    refused("report x = year(2023-02-29)", &["is not a date"]);
    refused("report x = 1e999", &["out of range"]);
    refused("outgo x = 1", &["`at end`"]);
    refused("report x = 1\nf(a) = a", &["`function`"]);
    refused("policy age\nreport x = age", &["line 1", "expected a type"]);
    refused("policy age: int\nreport x = age", &["the types are"]);
}

#[test]
fn types_must_agree() {
    refused("report x = 1 + (t > 0)", &["expected a number", "then 1 else 0"]);
    refused("report x = if t then 1 else 0", &["expected true or false"]);
    refused("report x = valuation_date", &["but this is a date"]);
    refused("report x = year(valuation_date + valuation_date)", &["but this is a date"]);
    refused("y = prev(y > 0, 1)\nreport x = y", &["expected a number"]);
    refused("table m(key)\nreport x = m(1) + m(\"a\")", &["but this is a text"]);
    refused("table m(key band)\nreport x = m(\"a\")", &["matched exactly"]);
    refused("report x = prev(x)", &["`prev(x, first)`"]);
    refused("report x = _half_even(1)", &["no function or table"]);
}

#[test]
fn a_text_is_checked_against_the_choices() {
    let sex = "policy sex: one of \"male\", \"female\"\n";
    refused(&format!("{sex}report x = if \"femal\" == sex then 1 else 0"), &["`female`?"]);
    refused("policy sex: one of \"M\", \"F\" = \"U\"\nreport x = 1", &["\"U\" is not one of \"M\", \"F\""]);
    refused(&format!("{sex}y: one of \"male\" = sex\nreport x = 1"), &["may be other than"]);
}

#[test]
fn a_name_is_defined_once() {
    refused("a = 1\na = 2\nreport x = a", &["line 2", "first is at my.product, line 1"]);
    refused("t = 1\nreport x = t", &["built in"]);
    refused("function round(a) = a\nreport x = 1", &["built in"]);
    refused("outgo net_outgo at end = 1", &["reported for every product"]);
    refused("earnings a = 1\nearnings b = 1", &["already `a`"]);
    refused("table m(k) = {1: 2, 1: 3}\nreport x = m(t)", &["same key"]);
}

#[test]
fn a_product_needs_a_horizon_of_the_policy_alone_and_an_item() {
    assert_refused(compile("report x = 1", 1), &["no `horizon`"]);
    assert_refused(compile("horizon = 1", 1), &["reports nothing"]);
    assert_refused(compile("horizon = 10 - t\nreport x = 1", 1), &["not on the step"]);
    assert_refused(
        compile("horizon = 100 * yield(1)\nreport x = 1", 1),
        &["not on the step or the scenario"],
    );
}

#[test]
fn next_cannot_read_a_scenario_or_share_a_cycle_with_prev() {
    refused("a = prev(b, 0)\nb = yield(5)\nreport x = next(a, 0)", &["line 3", "yield_5"]);
    refused("a = prev(x, 0)\nreport x = next(a, 0)", &["both `prev` and `next`", "a, x"]);
    assert!(bind("a = prev(a, 1) * 0.9\nb = next(b, 0) + a\nreport x = prev(x, b) * yield(1)", &[]).is_ok());
}

#[test]
fn some_arguments_must_be_constant() {
    refused("report x = yield(-1)", &["0 years or more"]);
    refused("report x = lag(x, 0, 1)", &["from 1"]);
    refused("report x = sum(k for k in 1 to 2.5)", &["whole number"]);
    refused("report x = min(k for k in 1 to 0)", &["empty"]);
    refused("policy a: number = t\nreport x = a", &["a default must be"]);
}

#[test]
fn a_check_on_constants_fails_before_any_policy_is_read() {
    refused(
        "check steps_per_year == 1, \"needs annual steps\"\nreport x = 1",
        &["line 1", "needs annual steps"],
    );
}

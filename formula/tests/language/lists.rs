//! Lists, `in` and `&`.

use inforce_formula::Override::{List, Number};
use proptest::prelude::*;

use crate::evaluate::path;
use crate::{assert_refused, bind, formula, program, refused, seeded};

fn holds(condition: &str) -> Vec<f64> {
    path(&program(&format!("report x = if {condition} then 1 else 0")))
}

#[test]
fn in_takes_numbers_dates_and_texts() {
    assert_eq!(holds("t + 1 in [1, 4] or t in []"), [1.0, 0.0, 0.0, 1.0]);
    assert_eq!(holds("t not in 1 to 2"), [1.0, 0.0, 0.0, 1.0]);
    assert_eq!(holds("valuation_date + t in [2025-01-01]"), [0.0, 1.0, 0.0, 0.0]);
    assert_eq!(holds("\"m \" in [\"F\", \"M\"]"), [1.0; 4]);
    assert_eq!(
        holds("all(t >= k for k in [1, 2]) and any(t == j * k for j in 1 to 3, k in [1])"),
        [0.0, 0.0, 1.0, 1.0]
    );
}

#[test]
fn in_is_still_a_name() {
    let text =
        "assume in = 2\nto = 3\nlist = 1\nreport x = if\n  t in [in, list] and in in in to to then in else 0";
    assert_eq!(path(&program(text)), [0.0, 2.0, 2.0, 0.0]);
}

#[test]
fn a_list_of_texts_is_checked_against_the_choices() {
    let text = "policy plan: one of \"gold\", \"basic\"\nassume rich = [\"gold\"]\nreport x = if plan in ";
    refused(&format!("{text}[\"glod\"] then 1 else 0"), &["did you mean `gold`?"]);
    refused(&format!("{text}[1] then 1 else 0"), &["expected a text"]);
    let misspelt = [("rich", List(vec![formula("basci")]))];
    assert_refused(bind(&format!("{text}rich then 1 else 0"), &misspelt), &["assumption rich", "`basic`?"]);
}

#[test]
fn a_bare_number_is_a_list_only_where_it_counts_the_entries() {
    let sum = |default: &str| {
        bind(&format!("assume l = {default}\nreport x = sum(k for k in l)"), &[("l", Number(4.0))])
    };
    assert_eq!(path(&sum("1 to 2").unwrap())[0], 10.0);
    assert_refused(sum("[1, 7]"), &["expected a list"]);
    assert_refused(sum("60 to 65"), &["expected a list"]);
}

#[test]
fn constants_are_joined_and_unknown_texts_are_not() {
    assert_eq!(program("report x = market(\"fund_\" & 1 + 2 & \"_return\")").series, ["fund_3_return"]);
    let table = "table q(class)\npolicy sex: one of \"M\", \"F\"\npolicy code: text\nreport x = ";
    refused(&format!("{table}q(sex & code)"), &["possible values are not known", "one of"]);
    refused(&format!("{table}if sex & \"N\" == \"MS\" then 1 else 0"), &["not one of \"MN\", \"FN\""]);
    refused("report x = if (t > 0) & true then 1 else 0", &["write `and`"]);
    refused(
        "a[k in 0 to 99]: text = if k == 0 then \"x\" else a[k - 1] & a[k - 1]\nreport x = market(a[99])",
        &["1000 bytes"],
    );
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn in_agrees_with_a_search(from in -2..3, length in 0..7, extra in prop::option::of(-2..3)) {
        let list: Vec<i32> = (from..from + length).chain(extra).collect();
        let expected = [-1.0, 0.5, 2.0, 3.5].map(|x| f64::from(list.iter().any(|entry| f64::from(*entry) == x)));
        prop_assert_eq!(holds(&format!("1.5 * t - 1 in {list:?}")), expected);
    }
}

//! Tables from sheets and from the valuation file.

use inforce_engine::KeyColumn;
use inforce_formula::program::Type;

use crate::folder::{Folder, table_rows};

const BY_SEX: &str = "sex: text, age";

fn rows(contents: &str, settings: &str, keys: &str) -> Vec<String> {
    table_rows(&Folder::with("t", contents).table(&format!("{{ file = 't', {settings} }}"), keys).clean())
}

#[test]
fn long_wide_split_inline_and_prophet_layouts_give_the_same_rows() {
    let expected = ["F 40 0.001", "F 41 0.0015", "M 40 0.002"];
    let files = [
        ("Age,Sex,qx\n40,M,0.002\n40,F,0.001\n41,f,0.0015\n", ""),
        ("sex,age,q\nM,40,0.002\nF,40,0.001\n,41,0.0015\n", ""),
        ("age,F,M\n40,0.001,0.002\n41,0.0015\n", ""),
        ("age,F,M,Notes\n40,0.001,0.002,checked\n41,0.0015,,\n", ""),
        ("sex,40,41\nM,0.002,\nF,0.001,0.0015\n", ""),
        (",40,41\nM,0.002,\nF,0.001,0.0015\n", "across = 'age'"),
        (
            "x,Male,Female\n40,2,1\n41,,1.5\n",
            "per = 1000, columns.age = 'x', recode.sex = { male = 'M', female = 'F' }",
        ),
        ("age,M,F\n40,0.2,0.1\n41,,0.15\n", "percent = true"),
        ("1 Mortality\n!2,age,M,F\n*,40,0.002,0.001\n*,41,,0.0015\n\u{1a}##END##\n", ""),
        (
            "basis,sex,age,rate\nold,M,40,9\n,F,40,9\nnew,M,40,0.002\nnew,F,40,0.001\nnew,,41,0.0015\n",
            "filter.basis = 'new'",
        ),
    ];
    for (contents, settings) in files {
        assert_eq!(rows(contents, settings, BY_SEX), expected, "{contents}");
    }
    let folder = Folder::with("m", "age,q\n40,2\n").and("f", "age,q\n40,1\n41,1.5\n");
    for written in [
        "{ files = { M = 'm', F = 'f' }, per = 1000 }",
        "[['M', 40, '0.2%'], ['F', 40, 0.001], ['F', 41, 0.0015]]",
        "{ files = { M = [{ age = 40, value = 0.002 }], F = { first = 40, values = [0.001, 0.0015] } } }",
    ] {
        assert_eq!(table_rows(&folder.table(written, BY_SEX).clean()), expected, "{written}");
    }
}

#[test]
fn a_misspelt_key_is_never_taken_for_a_table_that_lacks_it() {
    for contents in [
        "age,sx,rate\n40,1,0.002\n",
        "age,gender,rate\n40,1,0.002\n",
        "age,sx,per_mille\n40,1,2\n",
        "age,rate\n40,0.002\n",
    ] {
        Folder::with("t", contents)
            .table("'t'", BY_SEX)
            .refused(&["there is no column sex", "ignore = [\"sex\"]"]);
    }
    assert_eq!(rows("age,rate\n40,0.002\n", "ignore = ['sex']", BY_SEX), ["* 40 0.002"]);
    assert_eq!(table_rows(&Folder::empty().table("0.01", BY_SEX).clean()), ["* * 0.01"]);
}

#[test]
fn the_value_is_chosen_among_several_columns() {
    let folder = Folder::with("t", "plan,load,charge\nA,0.1,\nB,0,type_1\n");
    folder.table("'t'", "plan: text").refused(&["any of the columns load, charge", "value = "]);
    assert_eq!(
        table_rows(&folder.table("{ file = 't', value = 'load' }", "plan: text").clean()),
        ["A 0.1", "B 0"]
    );
    let texts = folder.table_of(Type::Text, "{ file = 't', value = 'charge' }", "plan: text").clean();
    assert_eq!(table_rows(&texts), ["B type_1"]);
}

#[test]
fn two_values_for_the_same_keys_name_both_lines() {
    let folder = Folder::with("t", "age,smoker,rate\n40,N,0.002\n41,N,0.003\n40,S,0.004\n");
    folder.table("'t'", "age").refused(&["t, line 4: the same age as at line 2 has another value"]);
}

#[test]
fn a_filter_follows_a_key_that_is_blank_where_it_repeats() {
    let contents = "term,age,rate\n10,40,1\n,41,2\n20,40,3\n,41,4\n";
    assert_eq!(rows(contents, "filter.term = 20", "term, age"), ["20 40 3", "20 41 4"]);
    assert_eq!(rows(contents, "filter.age = 41", "term, age"), ["10 41 2", "20 41 4"]);
}

#[test]
fn beyond_last_extends_the_keys_that_grow() {
    let table = Folder::empty()
        .table("{ rows = [['M', 40, 0, 1]], beyond = 'last' }", "sex: text, issue_age, duration");
    let extends = |key: &KeyColumn| matches!(key, KeyColumn::Values { keep_last: true, .. });
    assert_eq!(table.clean().keys.iter().map(extends).collect::<Vec<_>>(), [false, false, true]);
}

#[test]
fn mistakes_in_a_table_source_are_named() {
    let folder = Folder::with("t", "age,rate\n40,\n");
    for (written, phrase) in [
        ("'t'", "the table has no values"),
        ("{ file = 't', rows = [[1, 2]] }", "give one of"),
        ("[[1, 2, 3]]", "row 1: the row has 3 values, where [age, value] is needed"),
        ("{ values = [1, 2] }", "first = 0"),
        ("{ file = 't', ignore = ['sex'] }", "not one of its keys"),
        ("{ file = 't', base_year = 2012 }", "need an `improvement` scale"),
    ] {
        folder.table(written, "age").refused(&[phrase]);
    }
    folder.table_of(Type::Rate, "[[40, 4.5]]", "age").refused(&["ambiguous as a rate"]);
}

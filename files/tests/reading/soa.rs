//! The SOA's formats: select and ultimate tables, scales and generational mortality.

use inforce_engine::KeyColumn;

use crate::folder::{Folder, assert_close, rate, table_rows};

/// An XTbML file of tables given as their axes and the contents of `Values`.
pub fn xtbml(tables: &[(&[&str], &str)]) -> String {
    let table = |(axes, values): &(&[&str], &str)| {
        let axes: String = axes.iter().map(|axis| format!("<AxisDef id=\"{axis}\"/>")).collect();
        format!(
            "<Table><MetaData><ScalingFactor>0</ScalingFactor>{axes}</MetaData>\n<Values>{values}</Values></Table>"
        )
    };
    format!("\u{feff}<?xml version=\"1.0\"?><XTbML>{}</XTbML>", tables.iter().map(table).collect::<String>())
}

const SELECT: &str = "<Axis t='1'><Axis><Y t='1'>0.11</Y><Y t='2'>0.12</Y></Axis></Axis>\
    <Axis t=' 2 '><Axis><Y t='1'/><Y t='2'>2.2E-1</Y></Axis></Axis>";
const ULTIMATE: &str = "<Axis><Y t='3'>0.3</Y><Y t='4'>0.4</Y></Axis>";
pub const EXPORT: &str = "Table Name:,Test\n\nTable # ,1,\n\"Row, Column (if applicable)->id:\",Age,Duration\n\n\
    Row\\Column,1,2\n1,0.11,0.12\n2,,0.22\n\nTable # ,2,\n\"Row, Column (if applicable)->id:\",Age,\n\nRow\\Column,1,\n3,0.3,\n4,0.4,\n";

pub fn select_and_ultimate() -> String {
    xtbml(&[(&["Age", "Duation"], SELECT), (&["Age", "Duration"], ULTIMATE)])
}

#[test]
fn select_rates_run_into_the_ultimate_under_any_two_keys() {
    let from_zero = select_and_ultimate().replace("<Y t='1'", "<Y t='0'").replace("<Y t='2'", "<Y t='1'");
    for contents in [&select_and_ultimate(), &from_zero, EXPORT] {
        let folder = Folder::with("t", contents);
        let by_duration = table_rows(&folder.table("'t'", "issue_age, duration").clean());
        assert_eq!(by_duration[2..], ["1 0 0.11", "1 1 0.12", "1 2 0.3", "1 3 0.4", "2 1 0.22", "2 2 0.4"]);
        assert_eq!(rate(&folder.table("'t'", "policy_year, age").clean(), "2 3"), Some(0.22));
        assert_eq!(rate(&folder.table("'t'", "age, issue_age").clean(), "3 1"), Some(0.3));
    }
}

#[test]
fn a_select_table_by_age_alone_must_ask_for_the_ultimate() {
    let folder = Folder::with("t", select_and_ultimate());
    folder.table("'t'", "age").refused(&["select table", "part = \"ultimate\""]);
    assert_eq!(
        table_rows(&folder.table("{ file = 't', part = 'ultimate' }", "age").clean()),
        ["3 0.3", "4 0.4"]
    );
}

#[test]
fn beyond_last_does_not_invent_select_rates() {
    let table = Folder::with("t", select_and_ultimate())
        .table("{ file = 't', beyond = 'last' }", "age, duration")
        .clean();
    assert!(matches!(
        table.keys[..],
        [KeyColumn::Values { keep_last: true, .. }, KeyColumn::Values { keep_last: false, .. }]
    ));
}

#[test]
fn an_aggregate_table_serves_select_keys_and_warns_of_a_missing_sex() {
    let folder = Folder::with("t", xtbml(&[(&["Age"], ULTIMATE)]));
    assert_eq!(table_rows(&folder.table("'t'", "age, duration").clean()), ["3 * 0.3", "4 * 0.4"]);
    assert_eq!(rate(&folder.table("'t'", "issue_age, policy_year").clean(), "2 3"), Some(0.4));
    assert_eq!(rate(&folder.table("'t'", "sex: text, age").warned("does not vary by sex"), "* 3"), Some(0.3));
    folder.table("'t'", "x").refused(&["varies by age, which is not among the keys x"]);
    assert_eq!(rate(&folder.table("{ file = 't', columns.x = 'age' }", "x").clean(), "4"), Some(0.4));
}

#[test]
fn tables_that_overlap_are_chosen_by_number_and_others_are_joined() {
    let lapses = |rate| format!("<Axis><Y t='1'>{rate}</Y></Axis>");
    let folder =
        Folder::with("overlap", xtbml(&[(&["Duration"], &lapses(0.1)), (&["Duration"], &lapses(0.2))]))
            .and("apart", xtbml(&[(&["Age"], &lapses(0.1)), (&["Age"], ULTIMATE)]));
    folder.table("'overlap'", "duration").refused(&["part = 1", "2: duration 1 to 1"]);
    assert_eq!(table_rows(&folder.table("{ file = 'overlap', part = 2 }", "duration").clean()), ["0 0.2"]);
    assert_eq!(table_rows(&folder.table("'apart'", "age").clean()), ["1 0.1", "3 0.3", "4 0.4"]);
}

#[test]
fn improvement_compounds_from_the_base_year_and_keeps_the_scales_last_rates() {
    let by_year = "<Axis t='3'><Axis><Y t='2001'>0.1</Y><Y t='2002'>0.5</Y></Axis></Axis>";
    let folder = Folder::with("base", select_and_ultimate())
        .and("scale", xtbml(&[(&["Age", "Year"], by_year)]))
        .and("flat", "age,M,F\n3,0.1,0.2\n")
        .and("sexes", "age,M,F\n4,0.4,0.3\n");
    let improved = |settings: &str, keys: &str, at: &str| {
        rate(&folder.table(&format!("{{ base_year = 2000, {settings} }}"), keys).clean(), at).unwrap()
    };
    let scale = "improvement = { file = 'scale', holds = 'as-written' }";
    let (ultimate, select) =
        (&format!("file = 'base', part = 'ultimate', {scale}"), &format!("file = 'base', {scale}"));
    let rates = [
        improved(ultimate, "age, year", "3 2000"),
        improved(ultimate, "year, age", "2003 4"),
        improved(ultimate, "birth_year, age", "1998 4"),
        improved(select, "issue_age, duration, year", "2 1 2001"),
        improved("file = 'sexes', improvement = 'flat', to_year = 2002", "sex: text, age", "F 4"),
    ];
    assert_close(&rates, &[0.3, 0.4 * 0.9 * 0.5 * 0.5, 0.4 * 0.9 * 0.5, 0.22 * 0.9, 0.3 * 0.8 * 0.8]);
    let unconfirmed = "{ file = 'sexes', improvement = { file = 'scale', ignore = ['sex'] }, base_year = 2000, to_year = 2001 }";
    folder.table(unconfirmed, "sex: text, age").warned("improves by 50% a year");
    folder.table(&format!("{{ base_year = 1990, {ultimate} }}"), "age, year").refused(&["starts in 2001"]);
}

#[test]
fn inspect_lists_every_rate_with_the_files_own_keys() {
    let expected = "table,age,duration,value\n1,1,1,0.11\n1,1,2,0.12\n1,2,2,0.22\n2,3,,0.3\n2,4,,0.4\n";
    for contents in [&select_and_ultimate(), EXPORT] {
        assert_eq!(Folder::with("t", contents).clean_csv("'t'").clean(), expected);
    }
    let factors = Folder::with("t", "!2,age,M,F\n*,40,0.2,\n").clean_csv("'t'").clean();
    assert_eq!(factors, "age,column,value\n40,M,0.2\n");
}

#[test]
fn damaged_xtbml_is_refused_at_its_line() {
    let whole = select_and_ultimate();
    for (contents, phrase) in [
        (whole.replace("0.3", "O.3"), "line 3: \"O.3\" is not a number"),
        (whole.replace("</XTbML>", ""), "ends in the middle"),
        (whole.replace(">0</Scaling", ">3</Scaling"), "scaling factor is 3"),
        ("<html></html>".to_owned(), "not XTbML"),
    ] {
        Folder::with("t", contents).table("'t'", "age, duration").refused(&[phrase]);
    }
}

//! What an extract says of its policies beside the columns that are read, and where each help text leads.

use std::sync::Arc;

use arrow_array::{Float64Array, StringArray};

use crate::folder::{Folder, columns, parquet, source};

fn beside(heading: &str, cells: [&str; 3]) -> Folder {
    let [a, b, c] = cells;
    Folder::with("p", format!("id,x,{heading}\nA,10,{a}\nB,20,{b}\nC,40,{c}\n"))
}

#[track_caller]
fn assert_confirmed(folder: &Folder, settings: &str, declared: &str, key: &str) {
    assert_eq!(folder.rows(settings, declared).advice("confirm"), format!("confirm = [{key:?}]"));
    let written = source(&format!("{{ file = 'p', {settings} }}")).unwrap();
    folder
        .read(|reader| {
            reader.confirm(&[key.to_owned()]);
            reader.policies(&written, &columns(declared), &[])
        })
        .clean();
}

#[test]
fn policies_that_have_ended_are_not_valued_in_silence() {
    let folder = beside("Policy Status", ["In force", "Lapsed", "Death claim"]);
    let outcome = folder.rows("", "x");
    assert_eq!(folder.rows(&outcome.advice("filter"), "x").clean(), "A 10");
    outcome.warned("2 of the rows are marked Lapsed, Death claim");
    assert_confirmed(&folder, "", "x", "policies.status");
    beside("POL_STAT", ["1", "1", "4"]).rows("", "x").warned("statuses 1, 4");
    beside("status", ["A", "a", ""]).rows("", "x").clean();
    beside("status", ["In force", "Paid up", "Lapse pending"]).rows("", "x").clean();
    beside("smoker_status", ["S", "N", "N"]).rows("", "x").clean();

    let texts = |texts: [&str; 2]| Arc::new(StringArray::from(texts.to_vec()));
    let amounts = Arc::new(Float64Array::from(vec![1.0, 2.0]));
    let file =
        parquet(vec![("status", texts(["active", "matured"])), ("id", texts(["A", "B"])), ("x", amounts)]);
    assert_eq!(Folder::with("p", file).rows("", "x").warned("marked matured"), "A 1, B 2");
}

#[test]
fn currencies_are_not_added_in_silence() {
    let folder = beside("CCY", ["USD", "JPY", "usd"]);
    folder.rows("", "x").warned("amounts in USD, JPY are added");
    assert_eq!(folder.rows("filter.CCY = 'USD'", "x").clean(), "A 10, C 40");
    beside("currency", ["EUR", "EUR", "EUR"]).rows("", "x").clean();
    let signed = beside("y", ["$1", "2 €", "3"]);
    signed.rows("", "y").warned("amounts in $, € are added");
    assert_confirmed(&signed, "", "y", "policies.currency");
    beside("y", ["$1", "($2)", "3"]).rows("", "y").clean();
}

#[test]
fn a_heading_that_contradicts_the_products_name_is_queried() {
    let mapped = |name: &str, heading: &str| {
        (beside(heading, ["100", "0", "0"]), format!("columns.{name} = '{heading}'"))
    };
    for (name, heading, meant) in [
        ("annual_payment", "Monthly pension", 1200),
        ("annual_payment", "annual_payment (per month)", 1200),
        ("annual_premium", "QuarterlyPrem", 400),
        ("annual_premium", "Semi-annual premium", 200),
        ("face", "Par (cents)", 1),
    ] {
        let (folder, settings) = mapped(name, heading);
        let advice = folder.rows(&settings, name).advice("units");
        assert_eq!(
            folder.rows(&format!("{settings}, {advice}"), name).clean(),
            format!("A {meant}, B 0, C 0"),
            "{heading}"
        );
    }
    for (name, heading) in
        [("issue_age", "Current age"), ("term_years", "Remaining term"), ("price", "Dirty price")]
    {
        let (folder, settings) = mapped(name, heading);
        assert_confirmed(&folder, &settings, name, &format!("policies.{name}"));
    }
    for (name, heading) in [
        ("annual_premium", "Annual premium paid monthly"),
        ("months_to_maturity", "Remaining term"),
        ("premium", "Monthly premium"),
    ] {
        let (folder, settings) = mapped(name, heading);
        folder.rows(&settings, name).clean();
    }
}

#[test]
fn a_row_of_nines_is_queried() {
    beside("y", ["5", "999999999", "7"]).rows("", "y").warned("999999999 is read as an amount");
    let folder = beside("y", ["5", "-9999", "7"]);
    assert_eq!(folder.rows("recode.y = { '-9999' = 0 }", "y").clean(), "A 5, B 0, C 7");
    assert_confirmed(&folder, "", "y", "policies.y");
    beside("y", ["5", "99999", "-99"]).rows("", "y").clean();
    beside("benefit_cap", ["5", "999999999", "7"]).rows("", "benefit_cap").clean();
}

#[test]
fn a_stated_number_of_records_is_held_against_the_rows() {
    let titled = |title: &str| Folder::with("p", format!("{title}\nid,x\nA,1\nB,2\n"));
    titled("Record count: 250").rows("", "x").warned("has 250 records, but 2 were read");
    assert_confirmed(&titled("RECORDS=1"), "", "x", "policies.records");
    for title in ["Records: 2", "Records: 4", "Records of 2024", "Policies: 900"] {
        titled(title).rows("", "x").clean();
    }
}

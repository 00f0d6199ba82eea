//! Mapping, filtering, ids and control totals.

use std::sync::Arc;

use arrow_array::{Float64Array, Int64Array};
use inforce_files::{ControlTotals, PolicySource, Severity, TableSource};
use inforce_formula::program::Value;

use crate::folder::{Folder, cell, columns, parquet, policy_rows, source};

const EXTRACT: &str = "Contract,Plan,Status,Issued,AV\n\
    A1,SPDA,active,2019-05-01,100.10\nA2,FPDA,Active,2021-05-01,200.20\n\
    A3,spda,lapsed,2022-05-01,unknown\nA4,SPDA ,ACTIVE,2023-05-01,400.40\n";

fn filtered(filter: &str) -> Vec<String> {
    let written =
        format!("{{ file = 'p', columns = {{ policy_id = 'contract' }}, filter = {{ {filter} }} }}");
    let outcome = Folder::with("p", EXTRACT).policies(&written, "plan: text");
    let is_queried = !outcome.messages.is_empty();
    let file = if is_queried { outcome.warned("marked lapsed") } else { outcome.clean() };
    let ids: Vec<_> = file.ids.iter().map(String::from).collect();
    assert_eq!(is_queried, ids.contains(&"A3".to_owned()));
    ids
}

#[test]
fn one_extract_is_mapped_filtered_and_totalled() {
    let written = "{ file = 'p', columns = { policy_id = 'Contract', value = 'AV' }, constants = { floor = '1%' }, \
        filter = { plan = 'SPDA', status = 'active' } }";
    let file = Folder::with("p", EXTRACT).policies(written, "value, floor: rate").clean();
    assert_eq!(policy_rows(&file), ["A1 100.1 0.01", "A4 400.4 0.01"]);
    let sums = vec![("value".to_owned(), 500.5)];
    assert_eq!(file.totals, ControlTotals { read: 4, filtered_out: 2, valued: 2, sums });
}

#[test]
fn a_filter_takes_lists_exclusions_and_bounds() {
    assert_eq!(filtered("policy_id = ['a2', 'A3']"), ["A2", "A3"]);
    assert_eq!(filtered("status = { not = 'lapsed' }"), ["A1", "A2", "A4"]);
    assert_eq!(filtered("issued = { min = 2021-05-01, below = 2023-05-01 }"), ["A2", "A3"]);
    assert_eq!(filtered("av = { not = 'unknown', above = 100.1, max = 400.4 }"), ["A2", "A4"]);
}

#[test]
fn a_filter_never_drops_a_row_that_it_cannot_judge() {
    let read = |filter| {
        Folder::with("p", EXTRACT)
            .policies(&format!("{{ file = 'p', number_rows = true, filter = {filter} }}"), "plan: text")
    };
    read("{ av = { min = 0 } }").refused(&["line 4, column AV", "\"unknown\" is not a number"]);
    read("{ plan = 'SPIA' }").refused(&["the filter leaves none of its 4 rows"]);
    read("{ plna = 'SPDA' }").refused(&["there is no column plna", "the nearest is Plan"]);
    assert_eq!(
        read("{ plan = ['SPDA', 'FDPA'] }").warned("no row has the filter's value \"FDPA\"").totals.valued,
        3
    );
}

#[test]
fn every_problem_is_reported_in_one_pass_the_first_few_of_each_kind() {
    let rows: String = (1..=9).map(|id| format!("{},4S,\n", id.min(8))).collect();
    let outcome = Folder::with("p", format!("policy_id,age,value\n{rows}"))
        .policies("'p'", "age: integer, value, sex: text");
    assert_eq!(outcome.messages.matches("is not a whole number").count(), 5);
    outcome.refused(&[
        "error: p, line 1: there is no column sex",
        "error: p, line 2, column age: \"4S\" is not a whole number",
        "error: p, line 2, column value: the cell is empty",
        "and 4 more like these (9 in all)",
        "error: p, line 10: duplicate policy id \"8\", first used at line 9",
    ]);
}

#[test]
fn a_file_read_twice_is_hashed_and_reported_once() {
    Folder::with("p", "abc").read(|reader| {
        for _ in 0..2 {
            reader.policies(&"p".into(), &columns("x"), &[]);
        }
        assert_eq!(reader.problems().count(Severity::Error), 2);
        let [file] = reader.files() else { panic!("{:?}", reader.files()) };
        // The BLAKE3 authors' value for "abc".
        assert_eq!((file.bytes, &file.blake3[..16]), (3, "6437b3ac38465133"));
        None::<()>
    });
}

#[test]
fn ids_that_differ_in_leading_zeros_are_distinct() {
    let file = Folder::with("p", "policy_id,x\n01,1\n1,2\n=\"001\",3\n").policies("'p'", "x").clean();
    assert_eq!(policy_rows(&file), ["01 1", "1 2", "001 3"]);
}

#[test]
fn a_row_of_totals_is_not_valued() {
    let folder = Folder::with("p", "policy_id,x\nA,1\nB,2\nTotal,3\n");
    folder.policies("'p'", "x").refused(&["line 4", "last_row = 3"]);
    assert_eq!(folder.policies("{ file = 'p', last_row = 3 }", "x").clean().totals.sums[0].1, 3.0);
}

#[test]
fn codes_and_blanks_take_the_values_given_them() {
    let mut declared = columns("sex: text, loan, smoker: boolean");
    declared[0].choices = vec!["M".to_owned(), "F".to_owned()];
    let folder = Folder::with("p", "id,sex,loan,smoker,agent\n1,m,,Y,North\n2,2,5,no,\n");
    let read = |written: &str| {
        folder.read(|reader| reader.policies(&source(written).unwrap(), &declared, &["agent".to_owned()]))
    };
    read("'p'").refused(&["\"2\" is not one of M, F", "recode.sex", "blanks = { loan = ... }"]);
    let file = read("{ file = 'p', recode.sex = { 2 = 'F' }, blanks = { loan = 0 } }").clean();
    assert_eq!(policy_rows(&file), ["1 M 0 1", "2 F 5 0"]);
    assert_eq!([cell(&file.labels[0], 0), cell(&file.labels[0], 1)], ["North", "(blank)"]);
}

#[test]
fn a_misspelling_never_falls_back_on_a_default_in_silence() {
    let mut declared = columns("guaranteed_rate");
    declared[0].default = Some(Value::Number(0.0));
    let folder = Folder::with("near", "id,guaranted_rate\n1,0.03\n").and("none", "id,other\n1,0.03\n");
    let read =
        |written: &str| folder.read(|reader| reader.policies(&source(written).unwrap(), &declared, &[]));
    assert_eq!(policy_rows(&read("'none'").warned("its default is used; not read are other")), ["1 0"]);
    read("'near'").warned("there is one called guaranted_rate");
    read("{ file = 'none', constants = { guaranted_rate = 0.03 } }")
        .refused(&["did you mean guaranteed_rate?"]);
}

#[test]
fn policies_may_be_written_inline() {
    let file = Folder::empty()
        .policies("[{ x = 1, on = 1970-01-03 }, { on = '1970-01-04', x = '5%' }]", "x, on: date");
    assert_eq!(policy_rows(&file.clean()), ["1 1 2", "2 0.05 3"]);
}

#[test]
fn an_unknown_key_is_refused_with_the_known_ones() {
    let message = source::<PolicySource>("{ file = 'p', shete = 'x' }").unwrap_err().to_string();
    assert!(message.contains("unknown field `shete`") && message.contains("`sheet`"), "{message}");
    let message = source::<PolicySource>("{ file = 'p', filter.age = { mni = 1 } }").unwrap_err().to_string();
    assert!(message.contains("unknown field `mni`"), "{message}");
}

#[test]
fn the_schema_allows_a_bare_path_and_refuses_unknown_keys() {
    let schema = schemars::schema_for!(TableSource).to_value();
    assert_eq!(schema["type"], serde_json::json!(["object", "string", "array", "number"]));
    assert_eq!(schema["additionalProperties"], false);
    assert_eq!(schema["title"], "TableSource");
}

#[test]
fn a_missing_file_suggests_its_neighbour() {
    Folder::with("policies.csv", "")
        .policies("'polices.csv'", "x")
        .refused(&["no such file", "did you mean policies.csv?"]);
}

#[test]
fn files_of_many_batches_are_read_whole_and_in_order() {
    const COUNT: i64 = 40_000;
    let ids = || (1..=COUNT).rev();
    let csv: String = ids().map(|id| format!("{id},é,{id}.25\r\n")).collect();
    let typed = parquet(vec![
        ("id", Arc::new(Int64Array::from_iter_values(ids()))),
        ("x", Arc::new(Float64Array::from_iter_values(ids().map(|id| id as f64 + 0.25)))),
    ]);
    let folder = Folder::with("csv", format!("id,note,x\r\n{csv}")).and("parquet", typed);
    let (from_csv, from_parquet) =
        (folder.policies("'csv'", "x").clean(), folder.policies("'parquet'", "x").clean());
    assert_eq!(from_csv.totals.sums[0].1, (COUNT * (COUNT + 1) / 2 + COUNT / 4) as f64);
    assert!(from_csv.ids == from_parquet.ids && from_csv.policies == from_parquet.policies);
    let repeated = folder.and("csv", format!("id,note,x\r\n{csv}39999,,1"));
    repeated
        .policies("'csv'", "x")
        .refused(&["line 40002: duplicate policy id \"39999\", first used at line 3"]);
}

#[test]
fn a_cell_is_the_percentage_that_it_shows_even_when_the_sign_is_only_a_label() {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let sheet = workbook.add_worksheet().write_row(0, 0, ["id", "fee"]).unwrap();
    for (row, (held, format)) in (1..).zip([(0.005, "0.00%"), (0.5, "0.00\"%\""), (0.5, "0.00\\%")]) {
        let format = rust_xlsxwriter::Format::new().set_num_format(format);
        sheet.write(row, 0, row).unwrap().write_with_format(row, 1, held, &format).unwrap();
    }
    let folder = Folder::with("p.xlsx", workbook.save_to_buffer().unwrap());
    let file = folder.policies("'p.xlsx'", "fee: rate").clean();
    assert_eq!(file.policies.columns, [inforce_engine::Column::Numbers(vec![0.005; 3])]);
}

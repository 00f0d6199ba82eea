//! Every row is valued once, or is named in a message: totals, stray quotation marks, rows outside the data, and
//! several rows for one policy.

use inforce_formula::program::{Matching, TableKey, TableUse, Type, Value};

use crate::folder::{Folder, columns, source, table_rows};

const BOOK: &str = "policy_id,premium\nA,100\nB,200\n";

#[test]
fn a_total_is_refused_under_any_usual_label_and_each_remedy_gives_the_book() {
    for label in ["Total (2 policies)", "Subtotal", "Sub-total:", "GRAND TOTAL", "小計", "合计", "Summe"]
    {
        let folder = Folder::with("p", format!("{BOOK}{label},300\n"));
        let refused = folder.rows("", "premium");
        for remedy in ["skip", "last_row"] {
            assert_eq!(folder.rows(&refused.advice(remedy), "premium").clean(), "A 100, B 200");
        }
        refused.refused(&["line 4: this row is a total"]);
    }
}

#[test]
fn a_total_is_refused_above_a_footer_and_where_rows_are_numbered() {
    Folder::with("p", format!("{BOOK}Total,300\nPrinted,2024\n"))
        .rows("", "premium")
        .refused(&["line 4: this row is a total"]);
    Folder::with("p", "id,name,premium\n1,Al,100\n2,Bo,200\n3,Total,300\n")
        .rows("", "premium")
        .refused(&["line 4: this row is a total"]);
    let unnamed = Folder::with("p", "plan,premium\nTerm,100\nTerm,200\nTotal,300\n");
    unnamed.rows("number_rows = true", "premium").refused(&["line 4: this row is a total"]);
}

#[test]
fn subtotals_among_the_policies_are_skipped_and_never_cut_the_book_short() {
    let text = "plan,policy_id,age,premium\nTerm,A,40,100\nTerm Total,,,100\nWhole,B,50,200\nWhole Total,,,200\nGrand Total,,,300\n";
    let folder = Folder::with("p", text);
    let refused = folder.rows("", "age, premium");
    assert!(
        !refused.messages.contains("last_row") && !refused.messages.contains("empty"),
        "{}",
        refused.messages
    );
    assert_eq!(folder.rows(&refused.advice("skip"), "age, premium").clean(), "A 40 100, B 50 200");
    folder.rows("last_row = 2", "age, premium").warned("line 4: this row looks like data");
}

#[test]
fn a_label_that_could_be_a_name_is_a_total_only_if_it_adds_up() {
    let total = Folder::with("p", format!("{BOOK}Total premium,300\n"));
    let refused = total.rows("", "premium");
    assert_eq!(total.rows(&refused.advice("filter"), "premium").clean(), "A 100, B 200");
    refused.refused(&["line 4: this row is a total"]);

    let fund = Folder::with("p", format!("{BOOK}Total Return Fund,50\n"));
    let doubted = fund.rows("skip = ['totals']", "premium");
    assert_eq!(fund.rows(&doubted.advice("keep"), "premium").clean(), "A 100, B 200, Total Return Fund 50");
    assert_eq!(doubted.warned("may be a total"), "A 100, B 200, Total Return Fund 50");
}

#[test]
fn a_row_that_is_the_sum_of_the_others_is_queried_whatever_its_label() {
    for (text, line, expected) in [
        (format!("{BOOK}Portefeuille,300\n"), "line 4", "A 100, B 200"),
        ("id,premium\n0,11\n1,1\n2,2\n3,3\n4,5\n".into(), "line 2", "1 1, 2 2, 3 3, 4 5"),
    ] {
        let folder = Folder::with("p", text);
        let doubted = folder.rows("", "premium");
        assert_eq!(folder.rows(&doubted.advice("filter"), "premium").clean(), expected);
        doubted
            .warned(&format!("{line}: this row is valued as a policy, but it has an amount that is the sum"));
    }
}

#[test]
fn sound_books_that_resemble_totals_give_no_message() {
    Folder::with("p", format!("{BOOK}C,300\n")).rows("", "premium").clean();
    Folder::with("p", "id,loan\n1,500\n2,0\n3,0\n4,0\n5,500\n").rows("", "loan").clean();
    Folder::with("p", "id,count,x\n1,4,70\n2,1,50\n3,1,20\n4,1,30\n5,1,40\n").rows("", "count, x").clean();
    Folder::with("p", "id,premium\nSUM-1,100\nTOTAL2,100\n").rows("", "premium").clean();
    Folder::with("p", "plan,premium\nTotal Protect,100\nTotal Protect,100\n")
        .rows("number_rows = true", "premium")
        .clean();
}

#[test]
fn a_stray_quotation_mark_never_swallows_rows() {
    for names in [["\"Bud Smith", "Al", "\"Cy\""], ["Al", "\"", "\""], ["\"Bud", "Al", "Cy"]] {
        for ends in ["\n", "\r\n"] {
            let rows: String =
                (1..).zip(names).map(|(id, name)| format!("A{id},{id}00,{name}{ends}")).collect();
            let folder = Folder::with("p", format!("id,x,name{ends}{rows}"));
            let refused = folder.rows("", "x");
            assert_eq!(folder.rows(&refused.advice("quoting"), "x").clean(), "A1 100, A2 200, A3 300");
            refused.refused(&["a quotation mark opens a cell"]);
        }
    }
    Folder::with("p", "id,name,x\n1,\"Bud,5\n2,Al\",6\n").rows("", "x").refused(&["line 2", "joins 2 rows"]);
}

#[test]
fn an_address_on_two_lines_is_one_cell() {
    let folder = Folder::with("p", "id,address,x\n1,\"1 Main St,\nTown, State\",5\n");
    assert_eq!(folder.rows("", "x").clean(), "1 5");
}

#[test]
fn a_last_row_that_the_book_has_outgrown_is_queried() {
    let folder = Folder::with("p", format!("{BOOK}C,50\nTotal,350\n"));
    let doubted = folder.rows("last_row = 3", "premium");
    assert_eq!(
        folder.rows(&format!("last_row = 3, {}", doubted.advice("skip")), "premium").clean(),
        "A 100, B 200"
    );
    doubted.warned("line 4: this row looks like data, but it is below `last_row = 3`");
    Folder::with("p", format!("{BOOK}\nRiders\npolicy_id,cover\nA,5\n"))
        .rows("last_row = 3", "premium")
        .clean();
}

#[test]
fn a_policy_sorted_above_the_header_is_queried() {
    let folder = Folder::with("p", "A,40,100\npolicy_id,age,premium\nB,50,200\n");
    let doubted = folder.rows("", "age, premium");
    assert_eq!(folder.rows(&doubted.advice("skip"), "age, premium").clean(), "B 50 200");
    doubted.warned("line 1: this row looks like data, but it is above the header");
    Folder::with("p", format!("Policies,2\n{BOOK}")).rows("", "premium").clean();
    Folder::with("p", "year,lapse,charge\n1,0.1,0.07\n\nid,age,premium\n7,50,200\n")
        .rows("", "age, premium")
        .clean();
    Folder::with("p", "1,2,3\nid,age,premium\n7,50,200\n").rows("", "age, premium").clean();
}

#[test]
fn a_column_that_has_lost_its_heading_does_not_fall_on_a_default_in_silence() {
    let mut declared = columns("x, count");
    declared[1].default = Some(Value::Number(1.0));
    for contents in [crate::folder::workbook(&[("Data", "id,x,\nA,5,20")]), "id,,x\nA,20,5\n".into()] {
        let read = Folder::with("p", contents)
            .read(|reader| reader.policies(&source("'p'").unwrap(), &declared, &[]));
        read.warned("its default is used; not read are column");
    }
}

#[test]
fn each_remedy_for_a_row_with_no_id_keeps_the_policies_below_it() {
    let folder = Folder::with("p", "contract,x\nA,1\n,9\nB,2\n");
    let columns = "columns.policy_id = 'contract'";
    let remedy = folder.rows(columns, "x").advice("filter");
    assert_eq!(folder.rows(&format!("{columns}, {remedy}"), "x").clean(), "A 1, B 2");
    assert_eq!(Folder::with("p", "id,x\nA,1\n,9\nB,2\n").rows(&remedy, "x").clean(), "A 1, B 2");
    folder.rows(&format!("{columns}, last_row = 2"), "x").warned("line 4: this row looks like data");
}

#[test]
fn the_rows_of_one_policy_are_added_up_where_the_source_says_so() {
    let folder = Folder::with("p", "policy_id,sex,age,cover\nA,M,40,100\nB,F,50,10\nA,M,40,100\nA,M,40,50\n");
    let declared = "sex: text, age, cover";
    let sum = folder.rows("", declared).advice("sum").replace("...", "cover");
    assert_eq!(folder.rows(&sum, declared).clean(), "A M 40 250, B F 50 10");
    let totals = folder.policies(&format!("{{ file = 'p', {sum} }}"), declared).clean().totals;
    assert_eq!((totals.read, totals.filtered_out, totals.valued, totals.sums[1].1), (4, 0, 2, 260.0));
    folder.rows("sum = ['age']", declared).refused(&["line 5, column cover", "another value at line 2"]);
    folder.rows("sum = ['sex']", declared).refused(&["the amounts are age, cover"]);
}

#[test]
fn a_filter_does_not_drop_a_blank_that_stands_for_a_kept_value_in_silence() {
    let folder = Folder::with("p", "id,status\nA,active\nB,\nC,lapsed\n");
    folder.rows("blanks.status = 'active', filter.status = 'active'", "status: text").warned("line 3");
    let rows = folder.rows("blanks.status = 'active', filter.status = ['active', '']", "status: text");
    assert_eq!(rows.clean(), "A active, B active");
}

#[test]
fn a_header_that_is_repeated_is_named_and_can_be_skipped() {
    let folder = Folder::with("p", format!("{BOOK}policy_id,premium\nC,50\n"));
    let refused = folder.rows("", "premium");
    assert_eq!(folder.rows(&refused.advice("skip"), "premium").clean(), "A 100, B 200, C 50");
    assert_eq!(
        folder.rows("last_row = 3", "premium").warned("line 5: this row looks like data"),
        "A 100, B 200"
    );
    refused.refused(&["line 4: this row repeats the header"]);
}

#[test]
fn a_filter_does_not_drop_the_rows_under_a_label_in_silence() {
    let folder = Folder::with("p", "plan,id,x\nTerm,A,1\n,B,2\nWhole,C,4\n");
    let doubted = folder.rows("filter.plan = 'Term'", "x");
    let settled = |meaning| {
        folder
            .rows(&format!("filter.plan = 'Term', {}", doubted.advice("blanks").replace("...", meaning)), "x")
    };
    assert_eq!(settled("'Other'").clean(), "A 1");
    settled("'Term'").warned("add \"\" to the filter's list");
    doubted.warned("line 3, column plan: the cell is empty, so the filter leaves its row out");
    Folder::with("p", "id,x,live\nA,1,Y\nB,2,\n").rows("filter.live = 'Y'", "x").clean();
    Folder::with("p", "id,x,plan\nA,1,Term\nB,2,Whole\nTotal,3,\n").rows("filter.plan = 'Term'", "x").clean();
}

#[test]
fn a_table_by_policy_adds_up_its_riders_and_never_merges_them_in_silence() {
    for (second, sum, phrase) in [(50, "A 150", "error"), (100, "A 200", "warning")] {
        let folder = Folder::with("t", format!("policy_id,cover\nA,100\nB,10\nA,{second}\n"));
        let read = |settings: &str| folder.table(&format!("{{ file = 't', {settings} }}"), "policy_id: text");
        assert!(
            read("").messages.starts_with(&format!("{phrase}: t, line 4: this policy has a value at line 2"))
        );
        assert_eq!(table_rows(&read(&read("").advice("sum")).clean()), [sum, "B 10"]);
        assert_eq!(
            read("sum = []").value.map(|table| table_rows(&table)[0].clone()),
            (second == 100).then(|| "A 100".to_owned())
        );
    }
}

#[test]
fn an_empty_value_is_not_filled_from_the_band_before_it_in_silence() {
    let read = |text: &str, settings: &str, matching| {
        let keys = vec![TableKey { name: "year".to_owned(), matching, is_text: false }];
        let table =
            TableUse { name: "charge".to_owned(), keys, kind: Type::Rate, default: None, rows: Vec::new() };
        let source = source(&format!("{{ file = 't', {settings} }}")).unwrap();
        Folder::with("t", text).read(|reader| reader.table_without_gaps(&source, &table))
    };
    for (nil, remedy) in [("", "blanks"), ("-", "recode")] {
        let text = format!("year,rate\n1,2%\n2,1%\n3,{nil}\n4,{nil}\n");
        let doubted = read(&text, "", Matching::Band);
        assert_eq!(
            table_rows(&read(&text, &doubted.advice(remedy), Matching::Band).clean()),
            ["1 0.02", "2 0.01", "3 0", "4 0"]
        );
        doubted.warned("line 4, column rate: there is no value here");
        read(&text, "", Matching::Exact).clean();
        read(&text.replace("1%", "0"), "", Matching::Band).clean();
    }
}

#[test]
fn a_default_is_queried_only_beside_a_column_that_could_hold_it() {
    let mut declared = columns("x, count");
    declared[1].default = Some(Value::Number(1.0));
    let folder = Folder::with("p", "id,holder,x,lives\nA,Ann,5,\nB,Bo,6,2\n");
    let read =
        |written: &str| folder.read(|reader| reader.policies(&source(written).unwrap(), &declared, &[]));
    read("'p'").warned("not read are lives\n");
    read("{ file = 'p', filter.id = 'A' }").clean();
}

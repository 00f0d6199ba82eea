//! The choice of a workbook's sheet, and what its cells hide: rows, formulas, merges and number formats.

use std::io::{Cursor, Read, Write};

use inforce_formula::program::Value;
use rust_xlsxwriter::{Format, Formula, Workbook, Worksheet};

use crate::folder::{Folder, columns, open_workbook, source, workbook};

const BOOK: &str = "policy_id,plan,age,x\nA,Term,40,1\nB,Term,50,2\nC,Whole,60,4";

fn changed(change: impl FnOnce(&mut Worksheet)) -> Vec<u8> {
    let mut workbook = open_workbook(&[("Data", BOOK)]);
    change(workbook.worksheet_from_index(0).unwrap());
    workbook.save_to_buffer().unwrap()
}

/// A workbook with a text replaced in all its parts.
fn rewritten(workbook: &[u8], old: &str, new: &str) -> Vec<u8> {
    let (mut from, mut to) =
        (zip::ZipArchive::new(Cursor::new(workbook)).unwrap(), zip::ZipWriter::new(Cursor::new(Vec::new())));
    for index in 0..from.len() {
        let (mut part, mut text) = (from.by_index(index).unwrap(), String::new());
        part.read_to_string(&mut text).unwrap();
        to.start_file(String::from_utf8_lossy(part.name_raw()), zip::write::SimpleFileOptions::default())
            .unwrap();
        to.write_all(text.replace(old, new).as_bytes()).unwrap();
    }
    to.finish().unwrap().into_inner()
}

#[test]
fn an_optional_column_does_not_decide_between_two_sheets() {
    let mut declared = columns("age, x, count");
    declared[2].default = Some(Value::Number(1.0));
    let folder = Folder::with(
        "p",
        workbook(&[("Q3", "policy_id,age,x,count\nA,40,1,2"), ("Q4", "policy_id,age,x,No\nA,40,1,3")]),
    );
    folder
        .read(|reader| reader.policies(&source("'p'").unwrap(), &declared, &[]))
        .refused(&["several sheets could be meant: Q3, Q4"]);
}

#[test]
fn a_sheet_that_comes_near_or_goes_on_without_a_header_is_named() {
    for (other, phrase) in [
        ("policy_id,plan,age,y\nD,Term,40,1", "has such columns too"),
        ("D,Term,40,1\nE,Term,41,1", "seems to go on"),
    ] {
        let folder = Folder::with("p", workbook(&[("One", BOOK), ("Two", other)]));
        let doubted = folder.rows("", "age, x");
        assert_eq!(folder.rows(&doubted.advice("sheet"), "age, x").clean(), "A 40 1, B 50 2, C 60 4");
        doubted.warned(&format!("only the sheet One is read, but the sheet Two {phrase}"));
    }
}

#[test]
fn sheets_about_other_things_give_no_message() {
    let sheets = [
        ("Notes", "Run by,finance\nDate,2024-12-31"),
        ("Data", BOOK),
        ("Riders", "policy_id,cover\nA,5"),
        ("Rates", "age,qx\n40,0.1"),
    ];
    Folder::with("p", workbook(&sheets)).rows("", "age, x").clean();
}

#[test]
fn a_hidden_sheet_that_has_the_columns_is_named() {
    let with_hidden = |shown| {
        let mut workbook = open_workbook(&[("Shown", shown), ("Q4", BOOK)]);
        workbook.worksheet_from_index(1).unwrap().set_hidden(true);
        Folder::with("p", workbook.save_to_buffer().unwrap())
    };
    assert_eq!(with_hidden("policy_id,x\nZ,9").rows("", "x").warned("the hidden sheet Q4"), "Z 9");
    let folder = with_hidden("Read me");
    let refused = folder.rows("", "x");
    assert_eq!(folder.rows(&refused.advice("sheet"), "x").clean(), "A 1, B 2, C 4");
    refused.refused(&["Q4, is hidden"]);
}

#[test]
fn hidden_policies_are_valued_with_a_warning_until_the_source_decides() {
    let folder =
        Folder::with("p", changed(|sheet| _ = sheet.set_row_hidden(2).unwrap().set_row_hidden(9).unwrap()));
    let doubted = folder.rows("", "x");
    assert_eq!(folder.rows(&doubted.advice("keep"), "x").clean(), "A 1, B 2, C 4");
    assert_eq!(folder.rows(&doubted.advice("skip"), "x").clean(), "A 1, C 4");
    assert_eq!(doubted.warned("row 3: this row is hidden"), "A 1, B 2, C 4");
    assert_eq!(folder.rows("filter.plan = 'Whole'", "x").clean(), "C 4");
}

#[test]
fn a_formula_that_was_never_calculated_is_neither_empty_nor_zero() {
    let zeros =
        changed(|sheet| (0..4).for_each(|column| _ = sheet.write(4, column, Formula::new("=Z9")).unwrap()));
    for contents in
        [rewritten(&zeros, "</f><v>0</v>", "</f><v/>"), rewritten(&zeros, "</f><v>0</v>", "</f>"), zeros]
    {
        let folder = Folder::with("p", contents);
        let cause = "the cell is a formula with no saved value";
        folder.rows("blanks.x = 0", "x").refused(&["cell D5, column x", cause]);
        folder.rows("filter.plan = 'Term'", "x").refused(&["cell B5, column plan", cause]);
        folder.table("{ file = 'p', value = 'x' }", "age").refused(&["cell D5, column x", cause]);
    }
}

#[test]
fn a_formula_gives_the_value_that_was_saved_with_it() {
    let saved = changed(|sheet| {
        sheet.write(1, 3, Formula::new("=0").set_result("0")).unwrap();
        sheet.write(2, 3, Formula::new("=7").set_result("7")).unwrap();
    });
    assert_eq!(Folder::with("p", saved).rows("", "x").clean(), "A 0, B 7, C 4");
    let zero = changed(|sheet| _ = sheet.write(1, 3, Formula::new("=0")).unwrap());
    assert_eq!(
        Folder::with("p", rewritten(&zero, " fullCalcOnLoad=\"1\"", "")).rows("", "x").clean(),
        "A 0, B 2, C 4"
    );
}

#[test]
fn a_merged_label_is_that_of_each_of_its_rows() {
    let merged = changed(|sheet| _ = sheet.merge_range(1, 1, 2, 1, "Term", &Format::new()).unwrap());
    assert_eq!(Folder::with("p", merged).rows("filter.plan = 'Term'", "x").clean(), "A 1, B 2");
}

#[test]
fn a_filter_does_not_drop_a_row_whose_cell_is_an_error() {
    let failed = changed(|sheet| _ = sheet.write(2, 1, Formula::new("=NA()").set_result("#N/A")).unwrap());
    let folder = Folder::with("p", failed);
    folder.rows("filter.plan = 'Term'", "x").refused(&["cell B3", "#N/A"]);
    assert_eq!(folder.rows("filter.plan.not = '#N/A'", "x").clean(), "A 1, C 4");
}

#[test]
fn a_number_format_is_read_by_its_grammar() {
    // Each cell is read with bare numbers in percent, so only one that says its own unit is not divided.
    for (held, format, expected) in [
        (3.5, "0.00_%", "0.035"),
        (3.5, "0.00*%", "0.035"),
        (3.5, "#,##0\" (100% share)\"", "0.035"),
        (0.035, "0.0%;[Red]\\(0.0%\\)", "0.035"),
        (-0.035, "\"a;b\"0.0;0.0%", "-0.035"),
        (3.5, "0.0;-0.0%", "0.035"),
        (3.5, "[<1]0.0%;0.0", "0.035"),
        (0.5, "[<1]0.0%;0.0", "0.5"),
        (3.5, "0.0\" % p.a.\"", "0.035"),
        (0.035, "[$-409]0.0%_)", "0.035"),
    ] {
        let mut workbook = Workbook::new();
        let (sheet, shown) = (
            workbook.add_worksheet().write_row(0, 0, ["id", "x", "y"]).unwrap(),
            Format::new().set_num_format(format),
        );
        sheet.write_with_format(1, 0, 7, &Format::new().set_num_format("[Blue]000;@")).unwrap();
        sheet.write_with_format(1, 1, held, &shown).unwrap().write_with_format(1, 2, held, &shown).unwrap();
        let rows = Folder::with("p", workbook.save_to_buffer().unwrap())
            .rows("percent = ['x']", "x: rate, y")
            .clean();
        let amount = if format.contains("p.a.") { 0.035 } else { held };
        assert_eq!(rows, format!("007 {expected} {amount}"), "{format}");
    }
}

#[test]
fn an_archive_that_is_no_workbook_is_named_for_what_it_is() {
    for (part, phrase) in [("policies.csv", "zip archive"), ("content.xml", "OpenDocument")] {
        let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
        archive.start_file(part, zip::write::SimpleFileOptions::default()).unwrap();
        Folder::with("p", archive.finish().unwrap().into_inner()).rows("", "x").refused(&[phrase]);
    }
}

#[test]
fn an_amount_that_is_only_shown_in_thousands_is_not_multiplied() {
    let shown = changed(|sheet| {
        sheet
            .write(0, 3, "x ($000)")
            .unwrap()
            .write_with_format(1, 3, 1250, &Format::new().set_num_format("#,##0.0,"))
            .unwrap();
    });
    assert_eq!(Folder::with("p", shown).rows("", "x").clean(), "A 1250, B 2000, C 4000");
}

#[test]
fn inspect_shows_a_column_that_has_no_heading() {
    assert_eq!(
        Folder::with("p", workbook(&[("Data", "id,x\nA,1,5\nB,2\nC,3")])).clean_csv("'p'").clean(),
        "id,x,\nA,1,5\nB,2,\nC,3,\n"
    );
}

//! Files and cells that cannot be read, and whose message names the cause.

use crate::folder::Folder;

#[test]
fn a_cell_that_is_no_number_is_told_what_it_looks_like() {
    for (cell, help) in [
        ("98-16", "32nds, write it in the file as a decimal: 98.5"),
        ("101-08+", "101.265625"),
        ("4 1/4", "decimal: 4.25"),
        ("2 years", "recode.x = { \"2 years\" = ... }"),
        ("5-Mar", "a band such as 3-5"),
    ] {
        Folder::with("p", format!("id,x\nA,{cell}\n")).rows("", "x").refused(&[help]);
    }
    let band = crate::folder::workbook(&[("S", "year,value\n1,0.1\n2024-03-05,0.05")]);
    Folder::with("t", band).table("'t'", "year").refused(&["a band such as 3-5"]);
}

#[test]
fn two_delimiters_in_one_file_are_named() {
    let folder = Folder::with("t", "sex,age,geo\t2022\t2023\nM,40,FR\t0.1\t0.2\nM,41,FR\t0.1\t0.2\n");
    for settings in ["", "delimiter = ','"] {
        let written = format!("{{ file = 't', value = '2023', {settings} }}");
        folder.table(&written, "age").refused(&["mixes two delimiters"]);
    }
}

#[test]
fn a_row_a_day_under_unknown_terms_is_named() {
    let folder = Folder::with("c", "Date,ZC025YR,ZC050YR\n2024-12-31,0.03,0.031\n");
    folder.curve("{ file = 'c' }", "2024-12-31").refused(&["a row a day", "ZC025YR"]);
}

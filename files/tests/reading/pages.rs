//! Reports that are printed in pages, and the rows that `last_row` cuts off.

use crate::folder::{Folder, workbook};

fn page(number: u32, row: &str) -> String {
    format!(
        "ACME LIFE   RUN 01/03/2025   PAGE {number}\n\nPOLICY ID   SEX   AGE   PREMIUM\n---------   ---   ---   -------\n{row}\n"
    )
}

fn report() -> Folder {
    let first = page(1, "A1          M      40    100.00\nA2          F      45    150.00");
    let second = page(2, "B1          F      50    200.00\nB2          M      55    250.00");
    Folder::with("p", format!("{first}\u{c}{second}\n*** END OF REPORT ***\n"))
}

#[test]
fn the_help_for_a_banner_reads_every_page() {
    let refused = report().rows("", "premium");
    assert!(!refused.messages.contains("stop above"), "{}", refused.messages);
    assert_eq!(report().rows(&refused.advice("skip"), "premium").clean(), "A1 100, A2 150, B1 200, B2 250");
}

#[test]
fn a_workbooks_banners_and_page_numbers_are_skipped_with_its_headers() {
    let sheet = "Annuities in force\nid,premium\nA,1\nPage 1 of 2\nAnnuities in force\nid,premium\nPage 7,2";
    let folder = Folder::with("p", workbook(&[("S", sheet)]));
    assert_eq!(folder.rows("skip = ['headers']", "premium").clean(), "A 1, Page 7 2");
}

#[test]
fn a_page_below_last_row_is_named() {
    report().rows("skip = ['headers'], last_row = 6", "premium").warned("line 11: this row looks like data");
}

#[test]
fn data_far_below_last_row_is_named() {
    let others = "R,5\n".repeat(40_000);
    let folder = Folder::with("p", format!("id,premium\nA,1\nid,cover\n{others}id,premium\nB,2\n"));
    folder.rows("last_row = 2", "premium").warned("line 40005: this row looks like data");
}

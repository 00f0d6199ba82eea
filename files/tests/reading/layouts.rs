//! Tables side by side, columns lined up with spaces, and codes for no value.

use inforce_formula::program::Type;

use crate::folder::{Folder, table_rows, workbook};

const SIDE_BY_SIDE: &str = "Life table,,,,,,\nMen,,,,Women,,\nage,mx,qx,,age,mx,qx\n\
    65,0.0121,0.012,,65,0.00803,0.008\n66,0.0131,0.013,,66,0.00904,0.009\n,,,,67,0.0101,0.01\n";

fn rates(folder: &Folder, settings: &str) -> Vec<String> {
    table_rows(&folder.table_of(Type::Rate, &format!("{{ file = 't', {settings} }}"), "age").clean())
}

#[test]
fn a_table_beside_another_is_chosen_as_the_help_says() {
    for contents in [workbook(&[("Table", SIDE_BY_SIDE)]), SIDE_BY_SIDE.into()] {
        let folder = Folder::with("t", contents);
        let refused = folder.table("'t'", "age");
        assert_eq!(rates(&folder, &refused.advice("block = \"A")), ["65 0.012", "66 0.013"]);
        assert_eq!(rates(&folder, &refused.advice("block = \"E")), ["65 0.008", "66 0.009", "67 0.01"]);
        refused.refused(&["called age (columns A, E)", "`block = \"A:C\"` (Men), `block = \"E:G\"` (Women)"]);
        assert_eq!(rates(&folder, "columns.age = 'E', value = 'G'"), ["65 0.008", "66 0.009", "67 0.01"]);
    }
}

#[test]
fn each_file_of_a_table_may_be_a_block_of_one_sheet() {
    let written = "{ files = { M = { file = 't', block = 'A:C' }, F = { file = 't', block = 'E:G' } } }";
    let table = Folder::with("t", SIDE_BY_SIDE).table(written, "sex: text, age").clean();
    assert_eq!(table_rows(&table), ["F 65 0.008", "F 66 0.009", "F 67 0.01", "M 65 0.012", "M 66 0.013"]);
}

#[test]
fn a_cell_in_a_block_is_named_by_its_place_in_the_sheet() {
    let folder = Folder::with("t", workbook(&[("Table", &SIDE_BY_SIDE.replace("0.009\n", "none\n"))]));
    folder.table("{ file = 't', block = 'E:G' }", "age").refused(&["cell G5, column qx"]);
}

#[test]
fn a_heading_that_has_gone_is_not_taken_for_a_columns_letter() {
    let folder = Folder::with("p", "id,x,y\n1,2,3\n");
    folder.rows("columns.x = 'C'", "x").refused(&["there is no column C", "write \"column C\""]);
    assert_eq!(folder.rows("columns.x = 'column C'", "x").clean(), "1 3");
}

#[test]
fn columns_lined_up_with_spaces_are_read_under_any_title() {
    let life = "Nowhere, period life table, men\tRevised 2023;  version 6\n\n\
        \x20 Year   Age       mx       qx       lx\n  ----   ---       --       --       --\n\
        \x20 2021    65  0.02020  0.02000   75,000\n  2021    66  0.02122  0.02100   73,500\n\
        \x20 2022    65  0.01919  0.01900   76,000\n";
    for settings in ["", ", delimiter = ' '"] {
        assert_eq!(
            rates(&Folder::with("t", life), &format!("filter.year = 2021{settings}")),
            ["65 0.02", "66 0.021"]
        );
    }
    assert_eq!(rates(&Folder::with("t", "age qx\r\n65 0.02\r\n66 0.021"), ""), ["65 0.02", "66 0.021"]);
}

#[test]
fn lined_up_cells_may_hold_a_space_or_be_empty() {
    let text = "Policy No  Holder      Loan  Sum Assured\nA1         Ann Lee     10.5         1000\n\
        A2         Bo Chen                  2000\nA3         Cy Young    30.5         3000\n";
    let rows = Folder::with("p", text).rows("blanks.loan = 0", "holder: text, loan, sum_assured");
    assert_eq!(rows.clean(), "A1 Ann Lee 10.5 1000, A2 Bo Chen 0 2000, A3 Cy Young 30.5 3000");
}

#[test]
fn a_lined_up_rate_stays_under_its_own_heading() {
    let text = "age      0      1\n 40         0.002\n 41  0.003  0.004\n 42  0.005\n";
    let table = Folder::with("t", text).table("'t'", "age, duration").clean();
    assert_eq!(table_rows(&table), ["40 1 0.002", "41 0 0.003", "41 1 0.004", "42 0 0.005"]);
    let unplaced = text.replace(" 40         0.002", " 40     0.0020");
    Folder::with("t", unplaced).table("'t'", "age, duration").refused(&["line 2", "this row has 2"]);
}

#[test]
fn spaces_within_the_cells_of_a_csv_file_divide_nothing() {
    assert_eq!(
        Folder::with("p", "policy id\nPlan 1\nPlan 2\n").rows("constants.x = 1", "x").clean(),
        "Plan 1 1, Plan 2 1"
    );
    assert_eq!(Folder::with("p", "id,x\n1,1 234.5\n2,2 345.5\n").rows("", "x").clean(), "1 1234.5, 2 2345.5");
    let gaps = Folder::with("p", "id note x\n1  5\n2 a 6\n");
    assert_eq!(gaps.rows("delimiter = ' '", "x").clean(), "1 5, 2 6");
}

#[test]
fn a_code_for_no_value_is_no_row_of_a_table() {
    for code in ["NA", "n/a", "-", ".", "..", "ND", "—", "NULL"] {
        let folder = Folder::with("t", format!("age,2000,2020\n65,0.019,0.014\n99,{code},0.38\n"));
        assert_eq!(rates(&folder, "value = '2000'"), ["65 0.019"], "{code}");
    }
    let folder = Folder::with("t", "age,qx\n65,0.019\n66,-\n99,x\n");
    assert_eq!(rates(&folder, "recode.value = { x = '', '-' = 0 }"), ["65 0.019", "66 0"]);
}

#[test]
fn a_failed_lookup_is_not_a_code_for_no_value() {
    Folder::with("t", "age,qx\n65,0.019\n66,#N/A\n")
        .table("'t'", "age")
        .refused(&["line 3", "is not a number"]);
}

#[test]
fn a_policys_missing_value_is_never_made_nil_unasked() {
    let folder = Folder::with("p", "id,Loan Amount\n1,5\n2,NA\n");
    let columns = "columns.loan = 'Loan Amount', blanks.loan = 0";
    let refused = folder.rows(columns, "loan");
    assert_eq!(folder.rows(&format!("{columns}, {}", refused.advice("filter")), "loan").clean(), "1 5");
    let recode = refused.advice("recode").replace("...", "7");
    assert_eq!(folder.rows(&format!("{columns}, {recode}"), "loan").clean(), "1 5, 2 7");
    refused.refused(&["line 3", "marks a missing value"]);
}

#[test]
fn a_dash_among_quotes_is_no_quote_and_never_a_rate_of_zero() {
    let text = "Interest Rate,,,,(Unit : %)\nDate,1Y,10Y,30Y,40Y\n2006/12/28,0.6,1.7,2.3,-\n2006/12/29,0.6,1.7,2.3,-\n";
    let folder = Folder::with("dashes", text).and("gaps", text.replace('-', ""));
    let expected = folder.curve("'gaps'", "2006-12-29").clean();
    assert!((expected.discount(40.0) - 0.374248).abs() < 1e-6);
    assert_eq!(folder.curve("'dashes'", "2006-12-29").clean(), expected);
    let recoded = folder.curve("{ file = 'dashes', recode.rate = { '-' = 0 } }", "2006-12-29");
    assert_eq!(recoded.warned("the quote is skipped"), expected);
}

#[test]
fn a_text_with_bare_carriage_returns_has_its_lines() {
    let text = Folder::with("p", "# note\rhorizon = 1\r").read(|reader| reader.text("p"));
    assert_eq!(text.clean(), "# note\nhorizon = 1\n");
}

#[test]
fn a_report_of_fixed_widths_is_cut_by_position() {
    let right = "   id       holder sex     x\n0  A1      Ann Lee   F  10.5\n1  A2  Bo van Chen   M 200.5\n"
        .to_owned();
    let left = "id  holder   sex x\nA1  Ann Lee  F   10.5\nA2  Bob Chen M   200.5\n".to_owned();
    for (text, second) in [(right, "Bo van Chen"), (left, "Bob Chen")] {
        let rows =
            Folder::with("p", format!("Policies in force\n\n{text}")).rows("", "holder: text, sex: text, x");
        assert_eq!(rows.clean(), format!("A1 Ann Lee F 10.5, A2 {second} M 200.5"));
    }
}

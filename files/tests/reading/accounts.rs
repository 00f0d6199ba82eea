//! The account of what was understood of a file.

use crate::folder::{Folder, columns, source, workbook};

#[test]
fn the_account_gives_the_sheet_the_rows_and_each_columns_unit_and_range() {
    let data = "Extract\n\nContract,Status,Holder,AV,Credited (%),Issued\nA1,active,Ann,100.5,4.1,2019-05-01\n\
        A2,lapsed,Bo,7,3,2020-01-01\nA3,active,Cy,,2.6,2021-05-01\nTotal,,,107.5,,";
    let written = "{ file = 'p', columns = { policy_id = 'Contract', value = 'AV' }, blanks.value = 0, \
        constants.floor = '1%', filter.status = 'active', skip = ['totals'] }";
    let accounts = Folder::with("p", workbook(&[("Notes", "Read me"), ("Q4", data)])).read(|reader| {
        for _ in 0..2 {
            reader.policies(
                &source(written).unwrap(),
                &columns("value, credited: rate, floor: rate, issued: date"),
                &[],
            )?;
            reader.note("p", "as at", "2024-12-31");
        }
        Some(reader.accounts().iter().map(ToString::to_string).collect::<String>())
    });
    let expected = "p, sheet Q4
  format:      Excel workbook, header in row 3
  sheet:       Q4
  all sheets:  Notes, Q4
  rows:        3 read, 2 used
  left out:    1 by Status (lapsed); the totals in row 7
  not read:    Holder
  as at:       2024-12-31
  value        0 to 100.5; from AV; 1 empty
  credited     2.6% to 4.1%; from Credited (%); in percent
  floor        1% for every row
  issued       2019-05-01 to 2021-05-01
  policy_id    ids; from Contract
";
    assert_eq!(accounts.clean(), expected);
}
